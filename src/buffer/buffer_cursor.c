/*
 * buffer_cursor.c
 *	  Copying leaves out of a write buffer, and sorting them.
 *
 * Separators are never removed, so the one that bounds a leaf remains a place
 * to continue from, whatever splits in the meantime.
 */
#include "buffer/buffer_cursor.h"

#include "dict/substring.h"

/* Each copied record is preceded by its place, for kill marks. */
#define PLACE_SIZE 8

/* Most seeks want only a few terms, so one copies about so many entries, and not a whole leaf. */
#define FIRST_ENTRIES 16

#define NEVER_TRIM SIZE_MAX

/* Which entries to copy: those with low <= key < high; or, given its hash, with key = low. */
typedef struct Window
{
	Bytes low;
	Bytes high;
	const uint64 *hash;
	size_t trim_at; /* this many copies */
	bool trimmed;
} Window;

void
buffer_cursor_init(BufferCursor *cursor, IndexHandle *handle, const Source *source,
				   bool ignore_killed)
{
	*cursor = (BufferCursor){.handle = handle, .source = *source, .ignore_killed = ignore_killed};
	buf_init(&cursor->records, CurrentMemoryContext);
	buf_init(&cursor->items, CurrentMemoryContext);
	buf_init(&cursor->fence, CurrentMemoryContext);
	buf_init(&cursor->next_fence, CurrentMemoryContext);
	buf_init(&cursor->start, CurrentMemoryContext);
	buf_init(&cursor->cut, CurrentMemoryContext);
}

static bool
lock_page(BufferCursor *cursor, BlockNumber block, PageKind kind, BufferPage *page)
{
	*page = (BufferPage){cursor->handle->index, block,
						 handle_lock_page(cursor->handle, block, cursor->source.id, kind)};
	cursor->gone = page->page == NULL;
	return !cursor->gone;
}

/*
 * Lock the leaf at the fence, and move the fence to its far side.  The old
 * fence's key is left in next_fence.
 */
static bool
lock_next_leaf(BufferCursor *cursor, bool backward, BufferPage *leaf)
{
	LeafLink tried = {InvalidBlockNumber, 0};
	Entry far = {BYTES_EMPTY, TID_BEFORE_ALL};
	ByteBuf old_fence;

	for (;;)
	{
		BufferPage root;
		LeafLink link;
		int position;

		if (!lock_page(cursor, cursor->source.root, PAGE_BUFFER_ROOT, &root))
			return false;
		if (cursor->verify)
			page_verify_checksum(root.index, cursor->handle->pinned);
		position =
			root_search(root, (Entry){buf_bytes(&cursor->fence), cursor->fence_tid}, backward);
		link = root_link(root, position);
		cursor->more = backward ? position > 0 : position + 1 < root_count(root);
		if (cursor->more)
			far = root_separator(root, backward ? position : position + 1);
		buf_set(&cursor->next_fence, cursor->more ? far.key : BYTES_EMPTY);
		handle_unlock(cursor->handle);

		/*
		 * The root is unlocked, so the leaf may split before we lock it, and then no longer
		 * reaches to the fence that we copied.  Its generation tells.  A split changes both
		 * pages at once, so if the root gives the same wrong link twice, that is damage.
		 */
		if (!lock_page(cursor, link.block, PAGE_BUFFER_LEAF, leaf))
			return false;
		if (page_trailer(leaf->page)->number == link.generation)
			break;
		handle_unlock(cursor->handle);
		if (link.block == tried.block && link.generation == tried.generation)
			page_corrupt(leaf->index, link.block,
						 "a buffer leaf and its root disagree on its generation");
		tried = link;
	}
	old_fence = cursor->fence;
	cursor->fence = cursor->next_fence;
	cursor->next_fence = old_fence;
	cursor->fence_tid = far.tid;
	if (cursor->verify)
		leaf_verify(*leaf);
	return true;
}

static void
copy_entry(BufferCursor *cursor, Entry entry, uint64 place)
{
	uint8 *record = buf_extend(&cursor->records, PLACE_SIZE + SORT_TID_SIZE + entry.key.len);
	SortItem *item = (SortItem *) buf_extend(&cursor->items, sizeof(SortItem));

	store_le64(record, place);
	sort_put_tid(record + PLACE_SIZE, entry.tid);
	memcpy(record + PLACE_SIZE + SORT_TID_SIZE, entry.key.data, entry.key.len);
	item->offset = (uint32) (record + PLACE_SIZE - cursor->records.data);
	item->len = entry.key.len;
}

static void
forget_items(BufferCursor *cursor)
{
	cursor->records.len = cursor->items.len = 0;
	cursor->count = cursor->term_first = cursor->term_end = 0;
}

/* Keys that arrive in order stay so in their leaf. */
static bool
copies_are_sorted(const uint8 *records, const SortItem *items, size_t count)
{
	for (size_t i = 1; i < count; i++)
		if (entry_compare(sort_item_key(records, &items[i - 1]),
						  sort_item_tid(records, &items[i - 1]), sort_item_key(records, &items[i]),
						  sort_item_tid(records, &items[i])) >= 0)
			return false;
	return true;
}

/* Sort what was copied, and stand before the first term in the cursor's direction. */
static void
sort_copies(BufferCursor *cursor)
{
	size_t count = cursor->items.len / sizeof(SortItem);

	if (!copies_are_sorted(cursor->records.data, (const SortItem *) cursor->items.data, count))
	{
		SortItem *items = (SortItem *) buf_reserve(&cursor->items, 2 * cursor->items.len);

		sort_items(cursor->records.data, items, items + count, count);
		count = sort_drop_repeats(cursor->records.data, items, count);
	}
	cursor->count = (int) count;
	cursor->items.len = count * sizeof(SortItem);
	cursor->term_first = cursor->term_end = cursor->backward ? cursor->count : 0;
}

static inline const SortItem *
item_at(const BufferCursor *cursor, int position)
{
	return (const SortItem *) cursor->items.data + position;
}

static inline Bytes
key_at(const BufferCursor *cursor, int position)
{
	return sort_item_key(cursor->records.data, item_at(cursor, position));
}

/* Drop the farthest copies, and narrow the window so that no other entry of their terms comes. */
static void
trim_copies(BufferCursor *cursor, Window *window)
{
	SortItem *items;
	int cut;

	sort_copies(cursor);
	items = (SortItem *) cursor->items.data;
	cut = cursor->backward ? cursor->count - FIRST_ENTRIES : FIRST_ENTRIES;
	while (cut > 0 && cut < cursor->count &&
		   bytes_equal(key_at(cursor, cut - 1), key_at(cursor, cut)))
		cut += cursor->backward ? -1 : 1;
	if (cut <= 0 || cut >= cursor->count)
	{
		window->trim_at = NEVER_TRIM;
		return;
	}

	buf_set(&cursor->cut, key_at(cursor, cut));
	*(cursor->backward ? &window->low : &window->high) = buf_bytes(&cursor->cut);
	window->trimmed = true;
	cursor->count = cursor->backward ? cursor->count - cut : cut;
	if (cursor->backward)
		memmove(items, items + cut, cursor->count * sizeof(SortItem));
	cursor->items.len = cursor->count * sizeof(SortItem);
	window->trim_at = cursor->count + FIRST_ENTRIES;
}

static inline bool
is_in_window(const BufferCursor *cursor, const Window *window, Bytes key)
{
	if (window->hash != NULL)
		return bytes_equal(key, window->low);

	/* The far end rules out most entries. */
	if (cursor->backward
			? bytes_compare(key, window->low) < 0 || bytes_compare(key, window->high) >= 0
			: bytes_compare(key, window->high) >= 0 || bytes_compare(key, window->low) < 0)
		return false;
	return term_guide_substring_fits(cursor->guide, key);
}

static void
copy_leaf(BufferCursor *cursor, BufferPage leaf, Window *window)
{
	const uint64 *hash = window->hash;
	uint64 first_place = leaf_first_place(leaf);
	const uint64 *dead =
		cursor->ignore_killed ? killed_unit(cursor->source.token, first_place) : NULL;
	const LeafSlot *slots = leaf_slots(leaf.page);
	uint32 tag = hash != NULL ? leaf_key_tag(*hash) : 0;
	int count = leaf_count(leaf.page);

	if (count > 1 << KILLED_UNIT_BITS)
		page_corrupt(leaf.index, leaf.block, "a buffer leaf has too many entries");
	for (int start = 0; start < count; start += 64)
	{
		int size = Min(count - start, 64);
		uint64 wanted = (PG_UINT64_MAX >> (64 - size)) & ~(dead != NULL ? dead[start / 64] : 0);
		bool any = hash == NULL;

		for (int i = 0; wanted != 0 && hash != NULL && i < size; i++)
			any |= SLOT_KEY_TAG(slots[start + i]) == tag;
		for (; any && wanted != 0; wanted &= wanted - 1)
		{
			int slot = start + pg_rightmost_one_pos64(wanted);
			Entry entry;

			if (hash != NULL && SLOT_KEY_TAG(slots[slot]) != tag)
				continue;
			entry = leaf_entry(leaf, slot);
			if (!is_in_window(cursor, window, entry.key))
				continue;
			copy_entry(cursor, entry, first_place + slot);
			if (cursor->items.len / sizeof(SortItem) == window->trim_at)
				trim_copies(cursor, window);
		}
	}
	handle_unlock(cursor->handle);
}

/* The guide's bounds, less the terms that are behind the fence. */
static Window
window_from_fence(BufferCursor *cursor)
{
	Window window = {cursor->guide->low, cursor->guide->high, NULL,
					 cursor->briefly ? 2 * FIRST_ENTRIES : NEVER_TRIM};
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

/* Copy whole terms from the fence on: up to a separator between two, or "briefly" just a few. */
static bool
load_terms(BufferCursor *cursor)
{
	Window window = window_from_fence(cursor);

	forget_items(cursor);
	do
	{
		BufferPage leaf;

		if (!lock_next_leaf(cursor, cursor->backward, &leaf))
			return false;
		copy_leaf(cursor, leaf, &window);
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
	sort_copies(cursor);
	cursor->briefly &= cursor->count == 0;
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
	cursor->briefly = true;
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
buffer_cursor_find(BufferCursor *cursor, Bytes term, uint64 hash, bool backward)
{
	Window window = {term, term, &hash, NEVER_TRIM};

	forget_items(cursor);
	cursor->backward = backward;
	buf_set(&cursor->fence, term);
	cursor->fence_tid = TID_BEFORE_ALL;
	do
	{
		BufferPage leaf;

		if (!lock_next_leaf(cursor, false, &leaf))
			return false;
		copy_leaf(cursor, leaf, &window);
	} while (cursor->more && bytes_equal(buf_bytes(&cursor->fence), term));
	sort_copies(cursor);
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

		if (!lock_next_leaf(&cursor, false, &leaf))
			return false;
		for (int slot = 0; slot < leaf_count(leaf.page); slot++)
		{
			Entry entry = leaf_entry(leaf, slot);

			if (entry_compare(entry.key, entry.tid, buf_bytes(&cursor.next_fence), low_tid) < 0 ||
				(cursor.more && entry_compare(entry.key, entry.tid, buf_bytes(&cursor.fence),
											  cursor.fence_tid) >= 0))
				page_corrupt(leaf.index, leaf.block,
							 "a buffered entry lies outside its leaf's range");
			tid_space_include(&stats->tids, entry.tid);
			stats->entries++;
			stats->bytes += SORT_TID_SIZE + entry.key.len;
		}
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
