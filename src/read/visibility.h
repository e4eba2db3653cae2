/*
 * visibility.h
 *	  Deciding which index entries a snapshot sees, mostly without the heap.
 *
 * An all-visible page proves a TID visible only if VACUUM has not removed that TID
 * since the scan copied the directory.  VACUUM advances the epoch before it
 * touches the heap, so an unchanged epoch proves that.
 */
#ifndef BLOCKTREE_READ_VISIBILITY_H
#define BLOCKTREE_READ_VISIBILITY_H

#include "read/entry_cursor.h"

#include "access/tableam.h"

/* Keys come in no heap order, so one pinned page of the map would change at most rows. */
#define VISIBILITY_MAP_PINS 4

typedef struct MapPin
{
	Buffer buffer;
	BlockNumber number; /* of the map page, if "bits" is set */
	const volatile uint8 *bits;
} MapPin;

typedef struct Visibility
{
	EntryCursor *cursor;
	Relation heap;
	Snapshot snapshot;
	MapPin pins[VISIBILITY_MAP_PINS];
	IndexFetchTableData *fetch; /* its own is NULL until the heap is needed, as the slot is */
	bool borrows_fetch;
	TupleTableSlot *slot;
} Visibility;

extern void visibility_open(Visibility *visibility, EntryCursor *cursor, Relation heap,
							Snapshot snapshot);

/*
 * Read the heap as the executor's scan does.  That then finds the row's page pinned and pruned,
 * and the scan holds no more of the heap than a btree's.
 */
static inline void
visibility_borrow_fetch(Visibility *visibility, IndexFetchTableData *fetch)
{
	Assert(visibility->fetch == NULL || visibility->fetch == fetch);
	visibility->fetch = fetch;
	visibility->borrows_fetch = true;
}

/* Release the pins on the visibility map and on the index.  They are taken again when needed. */
extern void visibility_unpin(Visibility *visibility);

extern void visibility_close(Visibility *visibility);

/*
 * Mark the rows that are certainly visible.  "epoch" is the cursor's from before
 * it read the first of them.
 */
extern void visibility_screen(Visibility *visibility, uint64 epoch, const EntryRef *rows, int count,
							  bool *certain);

/* What the map says, which counts only if the epoch is then found unchanged. */
extern bool visibility_page_is_all_visible(Visibility *visibility, BlockNumber block);

/* As visibility_check, but until the next call the row cannot be pruned, nor its TID reused. */
extern bool visibility_hold(Visibility *visibility, const EntryRef *row);

/* Ask the heap about one of the others. */
extern bool visibility_check(Visibility *visibility, const EntryRef *row);

/* Call after a run of checks: a pin held by an idle cursor would keep VACUUM from that page. */
static inline void
visibility_leave_heap(Visibility *visibility)
{
	if (visibility->fetch != NULL && !visibility->borrows_fetch)
		table_index_fetch_reset(visibility->fetch);
}

static inline ItemPointerData
tid_to_pointer(Tid tid)
{
	ItemPointerData pointer;

	ItemPointerSet(&pointer, TID_BLOCK(tid), TID_OFFSET(tid));
	return pointer;
}

static inline Tid
tid_from_pointer(ItemPointer pointer)
{
	return TID_MAKE(ItemPointerGetBlockNumber(pointer), ItemPointerGetOffsetNumber(pointer));
}

#endif
