/*
 * buffer_cursor.c
 *	  Stepping through the terms and rows that are copied out of a write buffer.
 */
#include "buffer/buffer_cursor.h"

#include "utils/memutils.h"

#include "buffer/leaf_copy.h"
#include "buffer/leaf_walk.h"

/*
 * Most seeks want only a few terms, so one copies about so many entries.  A walk that goes on
 * copies more at a time, and from the third time on whole leaves.
 */
#define FIRST_ENTRIES 4
#define SECOND_ENTRIES 32

void
buffer_cursor_init(BufferCursor *cursor, IndexHandle *handle, const Source *source,
				   bool ignore_killed)
{
	*cursor = (BufferCursor){.handle = handle, .source = *source, .ignore_killed = ignore_killed};
	cursor->context = CurrentMemoryContext;
	buf_init(&cursor->records, CurrentMemoryContext);
	buf_init(&cursor->items, CurrentMemoryContext);
	buf_init(&cursor->fence, CurrentMemoryContext);
	buf_init(&cursor->next_fence, CurrentMemoryContext);
	buf_init(&cursor->start, CurrentMemoryContext);
	buf_init(&cursor->cut, CurrentMemoryContext);
}

static void
forget_items(BufferCursor *cursor)
{
	cursor->records.len = cursor->items.len = 0;
	cursor->count = cursor->term_first = cursor->term_end = 0;
}

/* The guide's bounds, less the terms that are behind the fence. */
static Window
window_from_fence(BufferCursor *cursor)
{
	Window window = {cursor->guide->low, cursor->guide->high, 3 * (size_t) cursor->wanted};
	Bytes start;

	/* The key and a zero byte is the first that follows the key. */
	buf_set(&cursor->start, buf_bytes(&cursor->fence));
	if (cursor->fence_tid == TID_AFTER_ALL)
		buf_append_byte(&cursor->start, 0);
	start = buf_bytes(&cursor->start);
	if (cursor->backward && bytes_compare(start, window.high) < 0)
		window.high = start;
	else if (!cursor->backward && bytes_compare(start, window.low) > 0)
		window.low = start;
	return window;
}

/* Copy whole terms from the fence on: up to a separator between two, or just those wanted. */
static bool
load_terms(BufferCursor *cursor)
{
	Window window = window_from_fence(cursor);

	forget_items(cursor);
	do
	{
		BufferPage leaf;

		if (!leaf_walk_lock_next(cursor, cursor->backward, &leaf))
			return false;
		leaf_copy_window(cursor, leaf, &window);
		if (cursor->more && cursor->backward)
			cursor->more = entry_compare(buf_bytes(&cursor->fence), cursor->fence_tid, window.low,
										 TID_BEFORE_ALL) > 0;
		else if (cursor->more)
			cursor->more = bytes_compare(buf_bytes(&cursor->fence), window.high) < 0;
	} while (cursor->more && cursor->fence_tid != TID_BEFORE_ALL);

	if (window.trimmed)
	{
		buf_set(&cursor->fence, buf_bytes(&cursor->cut));
		cursor->fence_tid = TID_BEFORE_ALL;
		cursor->more = true;
	}
	leaf_copy_sort(cursor);
	if (cursor->count > 0)
		cursor->wanted = cursor->wanted == FIRST_ENTRIES ? SECOND_ENTRIES : ALL_ENTRIES;
	return true;
}

/* Take the next term among the copies. */
static bool
step_term(BufferCursor *cursor)
{
	int first = cursor->backward ? cursor->term_first - 1 : cursor->term_end;
	int end = first + 1;

	if (first < 0 || end > cursor->count)
		return false;
	while (cursor->backward && first > 0 &&
		   bytes_equal(key_at(cursor, first - 1), key_at(cursor, first)))
		first--;
	while (!cursor->backward && end < cursor->count &&
		   bytes_equal(key_at(cursor, end), key_at(cursor, first)))
		end++;
	cursor->term_first = first;
	cursor->term_end = end;
	return true;
}

bool
buffer_cursor_next(BufferCursor *cursor)
{
	const TermGuide *guide = cursor->guide;

	for (;;)
	{
		if (!step_term(cursor))
		{
			if (!cursor->more || !load_terms(cursor))
				return false;
		}
		else if (guide->dead_prefix == NULL ||
				 guide->dead_prefix(guide, buffer_cursor_term(cursor), true) == GUIDE_VIABLE)
			return true;
	}
}

/* Pass over the copied terms that are short of the target, and take the next. */
static bool
next_from(BufferCursor *cursor, Bytes target, bool inclusive)
{
	int threshold = cursor->backward == inclusive ? 1 : 0;
	int low = 0;
	int high = cursor->count;

	while (low < high)
	{
		int middle = (low + high) / 2;

		if (bytes_compare(key_at(cursor, middle), target) < threshold)
			low = middle + 1;
		else
			high = middle;
	}
	cursor->term_first = cursor->term_end = low;
	return buffer_cursor_next(cursor);
}

static bool
load_from(BufferCursor *cursor, Bytes target, bool inclusive)
{
	buf_set(&cursor->fence, target);
	cursor->fence_tid = cursor->backward == inclusive ? TID_AFTER_ALL : TID_BEFORE_ALL;
	return load_terms(cursor) && buffer_cursor_next(cursor);
}

bool
buffer_cursor_seek(BufferCursor *cursor, const TermGuide *guide, Bytes target, bool backward,
				   bool inclusive)
{
	cursor->guide = guide;
	cursor->backward = backward;
	cursor->wanted = FIRST_ENTRIES;
	return load_from(cursor, target, inclusive);
}

bool
buffer_cursor_skip(BufferCursor *cursor, Bytes target, bool inclusive)
{
	int order = cursor->more ? bytes_compare(target, buf_bytes(&cursor->fence)) : 0;

	if (!cursor->more || (cursor->backward ? order >= 0 : order < 0))
		return next_from(cursor, target, inclusive);
	return load_from(cursor, target, inclusive);
}

bool
buffer_cursor_find(BufferCursor *cursor, Bytes term, uint64 hash, const NeededRows *rows,
				   bool backward)
{
	forget_items(cursor);
	cursor->backward = backward;
	buf_set(&cursor->fence, term);
	cursor->fence_tid = rows->first;
	do
	{
		BufferPage leaf;

		if (!leaf_walk_lock_next(cursor, false, &leaf))
			return false;
		leaf_copy_term(cursor, leaf, term, hash, rows);
	} while (cursor->more && cursor->fence_tid < rows->end &&
			 bytes_equal(buf_bytes(&cursor->fence), term));
	if (rows->to_count)
		cursor->count = (int) (cursor->items.len / sizeof(SortItem));
	else
		leaf_copy_sort(cursor);
	cursor->term_first = 0;
	cursor->term_end = cursor->count;
	return cursor->count > 0;
}

Bytes
buffer_cursor_term(const BufferCursor *cursor)
{
	return key_at(cursor, cursor->term_first);
}

void
buffer_cursor_start_rows(BufferCursor *cursor, Tid after)
{
	const uint8 *records = cursor->records.data;

	cursor->row_first = cursor->term_first;
	cursor->row_end = cursor->term_end;
	while (cursor->backward && cursor->row_first < cursor->row_end &&
		   sort_item_tid(records, item_at(cursor, cursor->row_end - 1)) >= after)
		cursor->row_end--;
	while (!cursor->backward && cursor->row_first < cursor->row_end &&
		   sort_item_tid(records, item_at(cursor, cursor->row_first)) <= after)
		cursor->row_first++;
}

int
buffer_cursor_read(BufferCursor *cursor, EntryRef *rows, int max)
{
	const uint8 *records = cursor->records.data;
	int count = Min(max, cursor->row_end - cursor->row_first);

	for (int i = 0; i < count; i++)
	{
		const SortItem *item =
			item_at(cursor, cursor->backward ? --cursor->row_end : cursor->row_first++);

		rows[i] = (EntryRef){sort_item_tid(records, item), cursor->source.token,
							 load_le64(records + item->offset - PLACE_SIZE)};
	}
	return count;
}

/* The first of the current term's items that is not below a TID, or the one after them. */
static int
first_row_from(const BufferCursor *cursor, Tid tid)
{
	int low = cursor->term_first;
	int high = cursor->term_end;

	while (low < high)
	{
		int middle = (low + high) / 2;

		if (sort_item_tid(cursor->records.data, item_at(cursor, middle)) < tid)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

PostingValue
buffer_cursor_value(const BufferCursor *cursor, Tid tid)
{
	int position = first_row_from(cursor, tid);

	Assert(position < cursor->term_end);
	return entry_value(sort_item_entry(cursor->records.data, item_at(cursor, position)));
}

void
buffer_cursor_visit(const BufferCursor *cursor, PostingVisitor *visitor)
{
	PostingRun *run = &visitor->run;
	int position = first_row_from(cursor, visitor->first);
	size_t target = 0;

	do
	{
		posting_run_clear(run);
		for (; position < cursor->term_end && run->count < POSTINGS_CHUNK; position++)
		{
			Entry entry = sort_item_entry(cursor->records.data, item_at(cursor, position));
			PostingValue value;

			if (entry.tid >= visitor->end)
				break;
			if (visitor->targets != NULL)
			{
				target = posting_visitor_seek(visitor, target, entry.tid);
				if (target == visitor->target_count || visitor->targets[target] != entry.tid)
					continue;
			}
			value = entry_value(entry);
			posting_run_pick_next(run, entry.tid, target);
			value_table_add(&run->values, &value);
		}
		if (run->count > 0)
			visitor->take(visitor, run);
	} while (run->count == POSTINGS_CHUNK);
}

static void
count_leaf(BufferStats *stats, Page leaf)
{
	stats->entries += leaf_count(leaf);
	stats->bytes += PAGE_CONTENT_END - ((PageHeader) leaf)->pd_upper;
}

bool
buffer_measure(IndexHandle *handle, const Source *source, BufferStats *stats)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree measure", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	BufferCursor cursor;
	BufferPage leaf;

	buffer_cursor_init(&cursor, handle, source, false);
	*stats = (BufferStats){0};
	cursor.more = true;
	while (cursor.more && leaf_walk_lock_next(&cursor, false, &leaf))
	{
		count_leaf(stats, leaf.page);
		handle_unlock(handle);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return !cursor.gone;
}

bool
buffer_verify(IndexHandle *handle, const Source *source, BufferStats *stats, PageVisitor visit,
			  void *arg)
{
	BufferCursor cursor;

	buffer_cursor_init(&cursor, handle, source, false);
	cursor.verify = true;
	*stats = (BufferStats){0};
	do
	{
		Tid low_tid = cursor.fence_tid;
		BufferPage leaf;

		if (!leaf_walk_lock_next(&cursor, false, &leaf))
			return false;
		leaf_verify(leaf);
		for (int slot = 0; slot < leaf_count(leaf.page); slot++)
		{
			Entry entry = leaf_entry(leaf, slot);

			if (entry_compare(entry.key, entry.tid, buf_bytes(&cursor.next_fence), low_tid) < 0 ||
				(cursor.more && entry_compare(entry.key, entry.tid, buf_bytes(&cursor.fence),
											  cursor.fence_tid) >= 0))
				page_corrupt(leaf.index, leaf.block,
							 "a buffered entry lies outside its leaf's range");
			tid_space_include(&stats->tids, entry.tid);
		}
		count_leaf(stats, leaf.page);
		handle_unlock(handle);
		if (visit != NULL)
			visit(leaf.block, PAGE_BUFFER_LEAF, arg);
	} while (cursor.more);
	if (visit != NULL)
		visit(source->root, PAGE_BUFFER_ROOT, arg);
	return true;
}

bool
buffer_visit_pages(IndexHandle *handle, const Source *source, PageVisitor visit, void *arg)
{
	BufferPage root = {handle->index, source->root,
					   handle_lock_page(handle, source->root, source->id, PAGE_BUFFER_ROOT)};
	PGAlignedBlock copy;

	if (root.page == NULL)
		return false;
	memcpy(copy.data, root.page, BLCKSZ);
	handle_unlock(handle);
	root.page = copy.data;
	for (int position = 0; position < root_count(root); position++)
		visit(root_link(root, position).block, PAGE_BUFFER_LEAF, arg);
	visit(source->root, PAGE_BUFFER_ROOT, arg);
	return true;
}
