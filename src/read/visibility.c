/*
 * visibility.c
 *	  The visibility map, the vacuum epoch and the heap.
 */
#include "read/visibility.h"

#include "access/visibilitymap.h"
#include "executor/tuptable.h"
#include "miscadmin.h"

#include "page/directory.h"

/* The layout of the map, which is part of PostgreSQL's on-disk format. */
#define BLOCKS_PER_MAP_PAGE \
	((BLCKSZ - MAXALIGN(SizeOfPageHeaderData)) * BITS_PER_BYTE / BITS_PER_HEAPBLOCK)

void
visibility_open(Visibility *visibility, EntryCursor *cursor, Relation heap, Snapshot snapshot)
{
	*visibility = (Visibility){.cursor = cursor, .heap = heap, .snapshot = snapshot};
}

void
visibility_unpin(Visibility *visibility)
{
	for (int i = 0; i < VISIBILITY_MAP_PINS; i++)
		if (BufferIsValid(visibility->pins[i].buffer))
		{
			ReleaseBuffer(visibility->pins[i].buffer);
			visibility->pins[i] = (MapPin){.buffer = InvalidBuffer};
		}
	handle_close(visibility->cursor->handle);
}

void
visibility_close(Visibility *visibility)
{
	visibility_unpin(visibility);
	if (visibility->slot != NULL)
		ExecDropSingleTupleTableSlot(visibility->slot);
	if (visibility->fetch != NULL && !visibility->borrows_fetch)
		table_index_fetch_end(visibility->fetch);
}

/* VM_ALL_VISIBLE, without its call for each row when the page is pinned already. */
static inline bool
is_all_visible(Visibility *visibility, BlockNumber block)
{
	BlockNumber number = block / BLOCKS_PER_MAP_PAGE;
	uint32 bit = block % BLOCKS_PER_MAP_PAGE * BITS_PER_HEAPBLOCK;
	MapPin *pin = &visibility->pins[number % VISIBILITY_MAP_PINS];
	bool all_visible;

	if (likely(pin->bits != NULL && pin->number == number))
		return pin->bits[bit / BITS_PER_BYTE] >> bit % BITS_PER_BYTE & VISIBILITYMAP_ALL_VISIBLE;
	pin->bits = NULL;
	all_visible = VM_ALL_VISIBLE(visibility->heap, block, &pin->buffer);
	pin->number = number;
	if (BufferIsValid(pin->buffer))
		pin->bits = (const uint8 *) PageGetContents(BufferGetPage(pin->buffer));
	return all_visible;
}

bool
visibility_page_is_all_visible(Visibility *visibility, BlockNumber block)
{
	return is_all_visible(visibility, block);
}

void
visibility_screen(Visibility *visibility, uint64 epoch, const EntryRef *rows, int count,
				  bool *certain)
{
	EntryCursor *cursor = visibility->cursor;
	bool any = false;
	uint64 now;

	for (int i = 0; i < count; i++)
	{
		certain[i] = is_all_visible(visibility, TID_BLOCK(rows[i].tid));
		any |= certain[i];
	}
	if (!any)
		return;

	/* Read the epoch after the visibility map: VACUUM changes them in the opposite order. */
	now = directory_epoch(cursor->handle);

	/*
	 * A pass has ended since these rows' sources were listed, so a page may be all-visible
	 * just because one of the rows is gone from it.  Leave them all to the heap.  The new
	 * directory copy lets the next batch use the map again.
	 */
	if (now != epoch)
		memset(certain, 0, count * sizeof(bool));
	if (now != cursor->epoch)
		entry_cursor_refresh(cursor);
}

bool
visibility_hold(Visibility *visibility, const EntryRef *row)
{
	ItemPointerData pointer = tid_to_pointer(row->tid);
	bool call_again = false;
	bool all_dead = false;
	bool visible;

	/* The heap may take long, and no writer of the index should wait for that. */
	Assert(!holds_page_lock(visibility->cursor->handle));
	CHECK_FOR_INTERRUPTS();
	if (visibility->slot == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(visibility->cursor->context);

		visibility->slot = table_slot_create(visibility->heap, NULL);
		if (!visibility->borrows_fetch)
			visibility->fetch = compat_begin_fetch(visibility->heap);
		MemoryContextSwitchTo(caller);
	}
	visible = table_index_fetch_tuple(visibility->fetch, &pointer, visibility->snapshot,
									  visibility->slot, &call_again, &all_dead);

	if (all_dead && visibility->cursor->ignore_killed)
		killed_mark(row);
	return visible;
}

bool
visibility_check(Visibility *visibility, const EntryRef *row)
{
	bool visible = visibility_hold(visibility, row);

	/* The fetch keeps its own pin, since the next row is often on the same page. */
	ExecClearTuple(visibility->slot);
	return visible;
}
