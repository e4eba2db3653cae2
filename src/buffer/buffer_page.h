/*
 * buffer_page.h
 *	  The two kinds of page in a write buffer: a sorted root over partly sorted leaves.
 *
 * The functions take a locked page that has passed page_is_owned, and check
 * every offset that they follow.
 */
#ifndef BLOCKTREE_BUFFER_BUFFER_PAGE_H
#define BLOCKTREE_BUFFER_BUFFER_PAGE_H

#include "page/page.h"

#include "dict/sort.h"
#include "page/killed.h"

typedef struct BufferPage
{
	Relation index;
	BlockNumber block;
	Page page;
} BufferPage;

static inline BufferPage
buffer_page(Relation index, Buffer buffer)
{
	return (BufferPage){index, BufferGetBlockNumber(buffer), BufferGetPage(buffer)};
}

typedef struct LeafLink
{
	BlockNumber block;
	uint32 generation;
} LeafLink;

/* The keys of the separators and entries that are returned point into the page. */
extern int root_count(BufferPage root);
extern Entry root_separator(BufferPage root, int position);
extern LeafLink root_link(BufferPage root, int position);

/* The last leaf whose separator is at or before the entry, or with "strictly" before it. */
extern int root_search(BufferPage root, Entry entry, bool strictly);

extern bool root_has_room(BufferPage root, Entry separator);

/* These change a working copy of the page.  The caller then sets its checksum. */
extern void root_insert(Page page, int position, Entry separator, BlockNumber leaf);
extern void root_set_generation(Page page, int position, uint32 generation);

static inline int
leaf_count(Page page)
{
	return (int) (page_content_size(page) / sizeof(LeafSlot));
}

static inline const LeafSlot *
leaf_slots(Page page)
{
	return (const LeafSlot *) page_content(page);
}

#define LEAF_MAX_ENTRIES ((int) (BLCKSZ / (sizeof(LeafSlot) + SORT_TID_SIZE)))

/* How many of its first entries are known to be in order. */
static inline int
leaf_ordered(BufferPage leaf)
{
	if (unlikely(leaf_count(leaf.page) > LEAF_MAX_ENTRIES ||
				 page_trailer(leaf.page)->ordered > leaf_count(leaf.page)))
		page_corrupt(leaf.index, leaf.block, "a buffer leaf has too many entries");
	return page_trailer(leaf.page)->ordered;
}

static inline bool
leaf_is_closed(Page page)
{
	return (page_trailer(page)->flags & PAGE_CLOSED) != 0;
}

/* Higher generations would repeat the places of lower ones. */
#define LEAF_MAX_GENERATION (PG_UINT32_MAX >> KILLED_UNIT_BITS)

/* No entry has this slot.  Its kill mark stands for all of a closed leaf. */
#define LEAF_WHOLE_SLOT ((1 << KILLED_UNIT_BITS) - 1)

StaticAssertDecl(LEAF_MAX_ENTRIES <= LEAF_WHOLE_SLOT, "a leaf must fit in a unit of kill marks");

/* The place of a leaf's first slot, for kill marks. */
static inline uint64
link_first_place(LeafLink link)
{
	return (uint64) link.block << 32 | (uint32) (link.generation << KILLED_UNIT_BITS);
}

static inline uint64
leaf_first_place(BufferPage leaf)
{
	return link_first_place((LeafLink){leaf.block, page_trailer(leaf.page)->number});
}

/* "killed" is a leaf's unit of kill marks, or NULL. */
static inline bool
slot_is_killed(const uint64 *killed, int slot)
{
	return killed != NULL && (killed[(unsigned) slot / 64] >> (unsigned) slot % 64 & 1) != 0;
}

/* Eleven bits of a key's bytes_hash(), which let a lookup pass over other keys. */
static inline uint32
leaf_key_tag(uint64 hash)
{
	return (uint32) (hash >> 53);
}

/* In a leaf, a value is followed by its size: the high bits if there are any, and the low seven. */
#define VALUE_SIZE_CONTINUES 0x80

/* The bytes of an entry in a leaf, without its TID and slot. */
static inline uint32
leaf_entry_size(Entry entry)
{
	return entry.key.len + entry.value_len + (entry.value_len > 0) +
		   (entry.value_len >= VALUE_SIZE_CONTINUES);
}

/* Take the value off the end of what was read as an entry's key. */
extern void leaf_split_value(BufferPage leaf, Entry *entry);

static inline Entry
leaf_entry(BufferPage leaf, int slot)
{
	const LeafSlot *slots = leaf_slots(leaf.page);
	uint32 start = SLOT_OFFSET(slots[slot]);
	uint32 end = slot == 0 ? PAGE_CONTENT_END : SLOT_OFFSET(slots[slot - 1]);
	Entry entry;

	if (unlikely(end > PAGE_CONTENT_END || start + SORT_TID_SIZE > end ||
				 end - start > SORT_TID_SIZE + LEAF_MAX_KEY))
		page_corrupt(leaf.index, leaf.block, "a buffered entry lies outside its page");
	entry.tid = load_le64((const uint8 *) leaf.page + start) & (TID_AFTER_ALL - 1);
	entry.key = bytes_make(leaf.page + start + SORT_TID_SIZE, end - start - SORT_TID_SIZE);
	entry.value_len = 0;
	if (unlikely(entry.tid & SORT_HAS_VALUE))
		leaf_split_value(leaf, &entry);
	if (unlikely(TID_OFFSET(entry.tid) == 0 || !BlockNumberIsValid(TID_BLOCK(entry.tid))))
		page_corrupt(leaf.index, leaf.block, "a buffered entry has an invalid TID");
	return entry;
}

/* Check every entry against the check bits in its slot, and the order of the ordered ones. */
extern void leaf_verify(BufferPage leaf);

extern bool leaf_has_room(Page page, Entry entry);

/* Whether all of its entries are in order, and this one comes after them. */
extern bool leaf_continues_order(BufferPage leaf, Entry entry);
extern void leaf_append(Page page, Entry entry, bool continues_order);

/* The first of the ordered slots whose key is at least this one, or the slot after them. */
extern int leaf_search(BufferPage leaf, Bytes key);

#endif
