/*
 * leaf_copy.c
 *	  Searching a leaf's ordered entries, and sifting the others.
 */
#include "buffer/leaf_copy.h"

#include "dict/iterator.h"
#include "dict/substring.h"

#define TAG_GROUP 16

/* Every key in some range has, at this offset, eight bytes between "low" and low + span. */
typedef struct Sieve
{
	uint32 offset;
	uint64 low;
	uint64 span;
} Sieve;

static void
copy_entry(BufferCursor *cursor, Entry entry, uint64 place)
{
	uint8 *record = buf_extend(&cursor->records, PLACE_SIZE + sort_record_size(entry));
	SortItem *item = (SortItem *) buf_extend(&cursor->items, sizeof(SortItem));

	store_le64(record, place);
	sort_put_record(record + PLACE_SIZE, entry);
	item->offset = (uint32) (record + PLACE_SIZE - cursor->records.data);
	item->len = entry.key.len;
}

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

void
leaf_copy_sort(BufferCursor *cursor)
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

static inline size_t
count_copies(const BufferCursor *cursor)
{
	return cursor->items.len / sizeof(SortItem);
}

/* Bring the window's far end in.  The next load starts there. */
static void
narrow_window(BufferCursor *cursor, Window *window, Bytes end)
{
	buf_set(&cursor->cut, end);
	*(cursor->backward ? &window->low : &window->high) = buf_bytes(&cursor->cut);
	window->trimmed = true;
}

/* Drop the farthest copies, and narrow the window so that no other entry of their terms comes. */
static void
trim_copies(BufferCursor *cursor, Window *window)
{
	SortItem *items;
	int cut;

	leaf_copy_sort(cursor);
	items = (SortItem *) cursor->items.data;
	cut = cursor->backward ? cursor->count - cursor->wanted : cursor->wanted;
	while (cut > 0 && cut < cursor->count &&
		   bytes_equal(key_at(cursor, cut - 1), key_at(cursor, cut)))
		cut += cursor->backward ? -1 : 1;
	if (cut <= 0 || cut >= cursor->count)
	{
		window->trim_at = ALL_ENTRIES;
		return;
	}

	narrow_window(cursor, window, key_at(cursor, cut));
	cursor->count = cursor->backward ? cursor->count - cut : cut;
	if (cursor->backward)
		memmove(items, items + cut, cursor->count * sizeof(SortItem));
	cursor->items.len = cursor->count * sizeof(SortItem);
	window->trim_at = cursor->count + 2 * (size_t) cursor->wanted;
}

static inline bool
is_beyond(const BufferCursor *cursor, const Window *window, Bytes key)
{
	return cursor->backward ? bytes_compare(key, window->low) < 0
							: bytes_compare(key, window->high) >= 0;
}

static inline bool
is_behind(const BufferCursor *cursor, const Window *window, Bytes key)
{
	return cursor->backward ? bytes_compare(key, window->high) >= 0
							: bytes_compare(key, window->low) < 0;
}

/* Of the slots from "from" to the end of its group of 64, those below "end" with no kill mark. */
static inline uint64
live_slots(const uint64 *killed, int from, int end)
{
	int start = from / 64 * 64;
	uint64 slots = PG_UINT64_MAX << (from - start) & PG_UINT64_MAX >> (64 - Min(end - start, 64));

	return killed != NULL ? slots & ~killed[start / 64] : slots;
}

/* The first of the ordered slots from this one on that has no kill mark, or one outside them. */
static inline int
pass_killed(const uint64 *killed, int slot, int ordered, bool backward)
{
	while (slot >= 0 && slot < ordered && slot_is_killed(killed, slot))
	{
		if (killed[slot / 64] != PG_UINT64_MAX)
			slot += backward ? -1 : 1;
		else
			slot = slot / 64 * 64 + (backward ? -1 : 64);
	}
	return slot;
}

/* Copy from the leaf's ordered entries, and end the window once enough are copied. */
static void
copy_ordered(BufferCursor *cursor, BufferPage leaf, const uint64 *killed, Window *window)
{
	bool backward = cursor->backward;
	int ordered = leaf_ordered(leaf);
	int slot = backward ? leaf_search(leaf, window->high) - 1 : leaf_search(leaf, window->low);
	int left = cursor->wanted;
	Bytes last = BYTES_EMPTY;

	for (; (slot = pass_killed(killed, slot, ordered, backward)) >= 0 && slot < ordered;
		 slot += backward ? -1 : 1)
	{
		Entry entry = leaf_entry(leaf, slot);

		if (is_beyond(cursor, window, entry.key))
			break;

		/* What earlier leaves have given lies before these entries, and so stays in the window. */
		if (left <= 0 && !bytes_equal(entry.key, last))
		{
			narrow_window(cursor, window, backward ? last : entry.key);
			break;
		}
		if (term_guide_substring_fits(cursor->guide, entry.key))
		{
			copy_entry(cursor, entry, leaf_first_place(leaf) + slot);
			last = entry.key;
			left--;
		}
	}
}

/* Eight bytes of a key as a number, with zeros past its end.  Reads up to seven bytes past it. */
static inline uint64
key_word(const uint8 *key, uint32 len, uint32 offset)
{
	if (len >= offset + 8)
		return pg_bswap64(load_le64(key + offset));
	if (len <= offset)
		return 0;
	return pg_bswap64(load_le64(key + offset)) & ~(PG_UINT64_MAX >> 8 * (len - offset));
}

static uint64
bound_word(Bytes bound, uint32 offset)
{
	uint8 padded[8] = {0};

	memcpy(padded, bound.data + offset, Min(bound.len - offset, sizeof(padded)));
	return pg_bswap64(load_le64(padded));
}

/*
 * The keys of a leaf are alike, and differ from those in a narrow window about where its two
 * ends part.  The fence is at the far side of the leaf, and so bounds an open window.
 */
static Sieve
sieve_for(const BufferCursor *cursor, const Window *window)
{
	Bytes fence = buf_bytes(&cursor->fence);
	Bytes low = window->low;
	Bytes high = window->high;
	Sieve sieve;

	if (cursor->more && !is_beyond(cursor, window, fence) && !is_behind(cursor, window, fence))
		*(cursor->backward ? &low : &high) = fence;
	sieve.offset = bytes_shared(low, high);
	sieve.offset -= Min(sieve.offset, 5);
	sieve.low = bound_word(low, sieve.offset);
	sieve.span = bound_word(high, sieve.offset) - sieve.low;
	return sieve;
}

/* False only if the entry is outside the sieve's range.  leaf_entry reports any that is damaged. */
static inline bool
passes_sieve(const Sieve *sieve, Page page, int slot)
{
	const LeafSlot *slots = leaf_slots(page);
	uint32 start = SLOT_OFFSET(slots[slot]) + SORT_TID_SIZE;
	uint32 end = slot == 0 ? PAGE_CONTENT_END : SLOT_OFFSET(slots[slot - 1]);

	/* An entry with a value ends past its key, so its word says nothing. */
	return end > PAGE_CONTENT_END || start > end ||
		   key_word((const uint8 *) page + start, end - start, sieve->offset) - sieve->low <=
			   sieve->span ||
		   (load_le64((const uint8 *) page + start - SORT_TID_SIZE) & SORT_HAS_VALUE) != 0;
}

static void
copy_unordered(BufferCursor *cursor, BufferPage leaf, const uint64 *killed, Window *window)
{
	int count = leaf_count(leaf.page);
	Sieve sieve = sieve_for(cursor, window);

	for (int from = leaf_ordered(leaf); from < count; from = from / 64 * 64 + 64)
	{
		for (uint64 live = live_slots(killed, from, count); live != 0; live &= live - 1)
		{
			int slot = from / 64 * 64 + pg_rightmost_one_pos64(live);
			Entry entry;

			if (!passes_sieve(&sieve, leaf.page, slot))
				continue;
			entry = leaf_entry(leaf, slot);
			if (is_beyond(cursor, window, entry.key) || is_behind(cursor, window, entry.key) ||
				!term_guide_substring_fits(cursor->guide, entry.key))
				continue;
			copy_entry(cursor, entry, leaf_first_place(leaf) + slot);
			if (count_copies(cursor) >= window->trim_at)
			{
				trim_copies(cursor, window);
				sieve = sieve_for(cursor, window);
			}
		}
	}
}

/* Unlock a leaf that has been read, and remember if there is no need to read it again. */
static void
finish_leaf(BufferCursor *cursor, BufferPage leaf, const uint64 *killed)
{
	EntryRef whole = {0, cursor->source.token, leaf_first_place(leaf) + LEAF_WHOLE_SLOT};
	int count = leaf_count(leaf.page);
	bool is_dead = killed != NULL && leaf_is_closed(leaf.page);

	for (int from = 0; is_dead && from < count; from += 64)
		is_dead = live_slots(killed, from, count) == 0;
	handle_unlock(cursor->handle);
	if (is_dead)
		killed_mark(&whole);
}

void
leaf_copy_window(BufferCursor *cursor, BufferPage leaf, Window *window)
{
	const uint64 *killed = cursor_kill_marks(cursor, leaf_first_place(leaf));

	copy_ordered(cursor, leaf, killed, window);
	if (leaf_ordered(leaf) < leaf_count(leaf.page))
		copy_unordered(cursor, leaf, killed, window);
	finish_leaf(cursor, leaf, killed);
}

/* A fixed length lets the compiler test them all at once.  Some may lie past the last slot. */
static inline bool
group_has_tag(const LeafSlot *slots, uint32 tag)
{
	uint32 any = 0;

	for (int i = 0; i < TAG_GROUP; i++)
		any |= SLOT_KEY_TAG(slots[i]) == tag;
	return any != 0;
}

/* By its TID alone.  leaf_entry reports an entry that lies outside its page. */
static inline bool
may_be_needed(Page page, int slot, const NeededRows *rows)
{
	uint32 start = SLOT_OFFSET(leaf_slots(page)[slot]);
	size_t before;
	Tid tid;

	if (start > PAGE_CONTENT_END)
		return true;
	tid = load_le64((const uint8 *) page + start) & SORT_TID_MASK;
	if (tid < rows->first || tid >= rows->end || rows->only == NULL)
		return tid >= rows->first && tid < rows->end;
	before = places_before(rows->only, rows->count, tid);
	return before < rows->count && rows->only[before] == tid;
}

/* The term's tag finds its entries sooner than a search would. */
void
leaf_copy_term(BufferCursor *cursor, BufferPage leaf, Bytes term, uint64 hash,
			   const NeededRows *rows)
{
	const uint64 *killed = cursor_kill_marks(cursor, leaf_first_place(leaf));
	const LeafSlot *slots = leaf_slots(leaf.page);
	uint32 tag = leaf_key_tag(hash);
	int count = leaf_count(leaf.page);

	if (count > LEAF_MAX_ENTRIES)
		page_corrupt(leaf.index, leaf.block, "a buffer leaf has too many entries");
	for (int from = 0; from < count; from += TAG_GROUP)
	{
		uint64 live;

		if (!group_has_tag(slots + from, tag))
			continue;
		live = live_slots(killed, from, Min(from + TAG_GROUP, count));
		for (; live != 0; live &= live - 1)
		{
			int slot = from / 64 * 64 + pg_rightmost_one_pos64(live);
			Entry entry;

			if (SLOT_KEY_TAG(slots[slot]) != tag || !may_be_needed(leaf.page, slot, rows))
				continue;
			entry = leaf_entry(leaf, slot);
			if (bytes_equal(entry.key, term))
				copy_entry(cursor, entry, leaf_first_place(leaf) + slot);
		}
	}
	finish_leaf(cursor, leaf, killed);
}
