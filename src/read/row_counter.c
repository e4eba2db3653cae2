/*
 * row_counter.c
 *	  Stored counts, and a memory of the heap pages that the visibility map does not cover.
 *
 * A segment's counts are exact if every heap page that it can point to is all-visible,
 * by the same argument as for one row: read the map, and then find the epoch unchanged.
 */
#include "read/row_counter.h"

#include "access/heapam.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "storage/predicate.h"

#include "page/directory.h"

/* Reading the map for this many heap pages costs about as much as counting one row. */
#define PAGES_PER_ROW 4

/* A heap page is judged whole once this many of its rows have been asked about. */
#define VISITS_BEFORE_WHOLE_PAGE 3
#define PAGE_WORDS ((MaxHeapTuplesPerPage + 63) / 64)

/* What an MVCC snapshot sees at a TID never changes, so this needs no epoch. */
typedef struct KnownPage
{
	BlockNumber block;
	uint32 visits;
	uint64 visible[PAGE_WORDS];
} KnownPage;

struct RowCounter
{
	Visibility *visibility;
	BlockNumber heap_pages;
	uint64 rows_read;
	uint64 next_survey; /* of the map, at this many rows read */
	uint64 heap_visits;
	bool table_is_locked; /* against serializable writers */
	KnownPage *pages;	  /* by block number, modulo their count */
	size_t page_count;
};

RowCounter *
row_counter_create(Visibility *visibility)
{
	RowCounter *counter = MemoryContextAllocZero(visibility->cursor->context, sizeof(RowCounter));

	counter->visibility = visibility;
	counter->next_survey = ROW_COUNTER_MAX_ROWS;
	return counter;
}

static void
survey_map(RowCounter *counter)
{
	Visibility *visibility = counter->visibility;
	EntryCursor *cursor = visibility->cursor;
	BlockNumber end = 0;

	/* No row is locked by being counted unread, and the deletion of any would change the count. */
	PredicateLockRelation(visibility->heap, visibility->snapshot);
	counter->table_is_locked = true;

	counter->heap_pages = RelationGetNumberOfBlocks(visibility->heap);
	counter->next_survey = Max(counter->heap_pages / PAGES_PER_ROW, 2 * counter->rows_read);
	if (counter->rows_read < counter->heap_pages / PAGES_PER_ROW)
		return;

	while (end < counter->heap_pages && visibility_page_is_all_visible(visibility, end))
		end++;

	/*
	 * After the map, as in visibility_screen.  If a pass has ended since the directory was
	 * copied, the open segments may still count rows that it removed.
	 */
	if (directory_epoch(cursor->handle) == cursor->epoch)
		entry_cursor_mark_all_visible(cursor,
									  end == counter->heap_pages ? InvalidBlockNumber : end);
}

static void
judge_page(Visibility *visibility, KnownPage *known)
{
	Buffer buffer = ReadBuffer(visibility->heap, known->block);
	OffsetNumber last;

	memset(known->visible, 0, sizeof(known->visible));
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	last = Min(PageGetMaxOffsetNumber(BufferGetPage(buffer)), MaxHeapTuplesPerPage);
	for (int i = 0; i < last; i++)
	{
		ItemPointerData pointer = tid_to_pointer(TID_MAKE(known->block, i + 1));
		HeapTupleData tuple;

		if (heap_hot_search_buffer(&pointer, visibility->heap, buffer, visibility->snapshot, &tuple,
								   NULL, true))
			known->visible[i / 64] |= UINT64CONST(1) << i % 64;
	}
	UnlockReleaseBuffer(buffer);
}

/* Under SERIALIZABLE, looking at other rows of a page would find conflicts that are none. */
static bool
remembers_pages(RowCounter *counter)
{
	Visibility *visibility = counter->visibility;

	if (counter->pages == NULL &&
		++counter->heap_visits > Max(counter->heap_pages / 16, ROW_COUNTER_MAX_ROWS) &&
		!IsolationIsSerializable() && visibility->heap->rd_tableam == GetHeapamTableAmRoutine())
	{
		counter->page_count = Min((size_t) RelationGetNumberOfBlocks(visibility->heap) + 1,
								  (size_t) work_mem * 1024 / sizeof(KnownPage));
		counter->pages = MemoryContextAllocExtended(visibility->cursor->context,
													counter->page_count * sizeof(KnownPage),
													MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	}
	return counter->pages != NULL;
}

static inline bool
is_visible(RowCounter *counter, const EntryRef *row)
{
	BlockNumber block = TID_BLOCK(row->tid);
	unsigned bit = TID_OFFSET(row->tid) - 1;
	KnownPage *known;

	if (!remembers_pages(counter) || bit >= MaxHeapTuplesPerPage)
		return visibility_check(counter->visibility, row);

	/* A page keeps its slot, or two that share one could each be judged for every few rows. */
	known = &counter->pages[block < counter->page_count ? block : block % counter->page_count];
	if (known->visits == 0)
		known->block = block;
	if (known->block != block ||
		(known->visits < VISITS_BEFORE_WHOLE_PAGE && ++known->visits < VISITS_BEFORE_WHOLE_PAGE))
		return visibility_check(counter->visibility, row);
	if (known->visits == VISITS_BEFORE_WHOLE_PAGE)
	{
		judge_page(counter->visibility, known);
		known->visits++;
	}
	return known->visible[bit / 64] >> bit % 64 & 1;
}

/*
 * Under SERIALIZABLE the first rows are read, which locks only them, so that a small count
 * does not conflict with every writer.  What the map said before the table was locked is stale.
 */
static bool
map_suffices(const RowCounter *counter, const EntryRef *row)
{
	return counter->table_is_locked &&
		   visibility_page_is_all_visible(counter->visibility, TID_BLOCK(row->tid));
}

uint64
row_counter_count(RowCounter *counter, const EntryRef *rows, const bool *certain, int count)
{
	bool serializable = IsolationIsSerializable();
	uint64 visible = 0;

	CHECK_FOR_INTERRUPTS();
	for (int i = 0; i < count; i++)
		visible += (certain[i] && (!serializable || map_suffices(counter, &rows[i]))) ||
				   is_visible(counter, &rows[i]);
	visibility_leave_heap(counter->visibility);
	counter->rows_read += count;
	if (counter->rows_read >= counter->next_survey)
		survey_map(counter);
	return visible;
}

uint64
row_counter_count_unscreened(RowCounter *counter, uint64 epoch, const EntryRef *rows, int count)
{
	bool certain[ROW_COUNTER_MAX_ROWS];

	Assert(count <= ROW_COUNTER_MAX_ROWS);
	visibility_screen(counter->visibility, epoch, rows, count, certain);
	return row_counter_count(counter, rows, certain, count);
}

bool
row_counter_take_stored(RowCounter *counter, uint64 *rows)
{
	return entry_cursor_count_all_visible(counter->visibility->cursor, rows);
}
