/*
 * buffer_page.c
 *	  Layout of the write buffer's pages.
 *
 * The root is an ordinary slotted page.  Its trailer's "number" is the highest
 * block it links to, which exposes a damaged link without a checksum.
 */
#include "buffer/buffer_page.h"

static void
put_tid(uint8 *to, Tid tid)
{
	uint8 word[8];

	store_le64(word, tid);
	memcpy(to, word, SORT_TID_SIZE);
}

int
root_count(BufferPage root)
{
	int count = (int) (page_content_size(root.page) / sizeof(ItemIdData));

	if (count == 0)
		page_corrupt(root.index, root.block, "a write buffer has no leaves");
	return count;
}

static inline const Separator *
root_item(BufferPage root, int position, uint32 *key_len)
{
	ItemId item = PageGetItemId(root.page, position + FirstOffsetNumber);
	uint32 offset = ItemIdGetOffset(item);
	uint32 size = ItemIdGetLength(item);

	if (unlikely(offset % sizeof(uint32) != 0 || size < offsetof(Separator, key) ||
				 offset + size > PAGE_CONTENT_END))
		page_corrupt(root.index, root.block, "a separator lies outside its page");
	*key_len = size - offsetof(Separator, key);
	return (const Separator *) (root.page + offset);
}

Entry
root_separator(BufferPage root, int position)
{
	uint32 key_len;
	const Separator *separator = root_item(root, position, &key_len);
	const uint8 *tid = (const uint8 *) separator + offsetof(Separator, tid);

	return (Entry){bytes_make(separator->key, key_len), load_le64(tid) & (TID_AFTER_ALL - 1)};
}

LeafLink
root_link(BufferPage root, int position)
{
	uint32 key_len;
	const Separator *separator = root_item(root, position, &key_len);

	if (separator->leaf > page_trailer(root.page)->number || !BlockNumberIsValid(separator->leaf) ||
		separator->leaf == root.block)
		page_corrupt(root.index, root.block, "a link to a buffer leaf is invalid");
	return (LeafLink){separator->leaf, separator->generation};
}

int
root_search(BufferPage root, Entry entry, bool strictly)
{
	int low = 0;
	int high = root_count(root);

	while (high - low > 1)
	{
		int middle = (low + high) / 2;
		Entry separator = root_separator(root, middle);

		if (entry_compare(separator.key, separator.tid, entry.key, entry.tid) < (strictly ? 0 : 1))
			low = middle;
		else
			high = middle;
	}
	return low;
}

bool
root_has_room(BufferPage root, Entry separator)
{
	return PageGetFreeSpace(root.page) >= MAXALIGN(offsetof(Separator, key) + separator.key.len);
}

void
root_insert(Page page, int position, Entry separator, BlockNumber leaf)
{
	size_t size = offsetof(Separator, key) + separator.key.len;
	Separator *item = palloc0(MAXALIGN(size));

	item->leaf = leaf;
	put_tid(item->tid, separator.tid);
	memcpy(item->key, separator.key.data, separator.key.len);
	if (PageAddItem(page, (Item) item, size, position + FirstOffsetNumber, false, false) ==
		InvalidOffsetNumber)
		elog(ERROR, "could not add a separator to a blocktree write buffer");
	page_trailer(page)->number = Max(page_trailer(page)->number, leaf);
	pfree(item);
}

void
root_set_generation(Page page, int position, uint32 generation)
{
	((Separator *) (page + ItemIdGetOffset(PageGetItemId(page, position + FirstOffsetNumber))))
		->generation = generation;
}

void
leaf_split_value(BufferPage leaf, Entry *entry)
{
	const uint8 *end = entry->key.data + entry->key.len;
	uint32 size = end[-1];
	Parser parser;

	if (size >= VALUE_SIZE_CONTINUES)
		size += (end[-2] - 1) * VALUE_SIZE_CONTINUES;
	entry->tid &= SORT_TID_MASK;
	entry->value_len = Min(size, PACKED_VALUE_MAX);
	size = leaf_entry_size(*entry) - entry->key.len;
	if (size > entry->key.len)
		page_corrupt(leaf.index, leaf.block, "a buffered value lies outside its entry");
	entry->key.len -= size;
	parser = parser_make(bytes_from(entry_bytes(*entry), entry->key.len));
	(void) value_parse(&parser);
	if (parser.failed || parser.next != parser.end)
		page_corrupt(leaf.index, leaf.block, "a buffered value is malformed");
}

static LeafSlot
make_slot(uint32 offset, Entry entry)
{
	uint64 check = entry.tid ^ entry.tid >> 24;

	if (entry.value_len > 0)
		check ^= bytes_hash(bytes_from(entry_bytes(entry), entry.key.len));
	return SLOT_MAKE(offset, leaf_key_tag(bytes_hash(entry.key)),
					 (uint8) (check ^ check >> 8 ^ check >> 16));
}

void
leaf_verify(BufferPage leaf)
{
	const LeafSlot *slots = leaf_slots(leaf.page);
	int count = leaf_count(leaf.page);
	int ordered = leaf_ordered(leaf);
	Entry last = {BYTES_EMPTY, TID_BEFORE_ALL};

	for (int slot = 0; slot < count; slot++)
	{
		Entry entry = leaf_entry(leaf, slot);

		if (slots[slot] != make_slot(SLOT_OFFSET(slots[slot]), entry))
			page_corrupt(leaf.index, leaf.block, "a buffered entry does not match its check bits");
		if (slot < ordered && entry_compare(last.key, last.tid, entry.key, entry.tid) >= 0)
			page_corrupt(leaf.index, leaf.block, "buffered entries are out of order");
		last = entry;
	}
	if (page_content_size(leaf.page) % sizeof(LeafSlot) != 0 ||
		((PageHeader) leaf.page)->pd_upper !=
			(count > 0 ? SLOT_OFFSET(slots[count - 1]) : PAGE_CONTENT_END))
		page_corrupt(leaf.index, leaf.block, "a buffer leaf's header does not match its entries");
}

bool
leaf_has_room(Page page, Entry entry)
{
	return PageGetExactFreeSpace(page) >= sizeof(LeafSlot) + SORT_TID_SIZE + leaf_entry_size(entry);
}

bool
leaf_continues_order(BufferPage leaf, Entry entry)
{
	int count = leaf_count(leaf.page);
	Entry last;

	if (count == 0 || leaf_ordered(leaf) < count)
		return count == 0;
	last = leaf_entry(leaf, count - 1);
	return entry_compare(last.key, last.tid, entry.key, entry.tid) < 0;
}

void
leaf_append(Page page, Entry entry, bool continues_order)
{
	PageHeader header = (PageHeader) page;
	uint8 *end = (uint8 *) page + header->pd_upper;
	LeafSlot slot;

	header->pd_upper -= SORT_TID_SIZE + leaf_entry_size(entry);
	put_tid((uint8 *) page + header->pd_upper, sort_record_tid(entry));
	memcpy(page + header->pd_upper + SORT_TID_SIZE, entry.key.data, entry_bytes(entry).len);
	if (entry.value_len >= VALUE_SIZE_CONTINUES)
	{
		end[-2] = (uint8) (entry.value_len / VALUE_SIZE_CONTINUES);
		end[-1] = (uint8) (entry.value_len | VALUE_SIZE_CONTINUES);
	}
	else if (entry.value_len > 0)
		end[-1] = (uint8) entry.value_len;
	slot = make_slot(header->pd_upper, entry);
	memcpy(page + header->pd_lower, &slot, sizeof(slot));
	header->pd_lower += sizeof(slot);
	if (continues_order)
		page_trailer(page)->ordered = (uint16) leaf_count(page);
}

int
leaf_search(BufferPage leaf, Bytes key)
{
	int low = 0;
	int high = leaf_ordered(leaf);

	while (low < high)
	{
		int middle = (low + high) / 2;

		if (bytes_compare(leaf_entry(leaf, middle).key, key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}
