/*
 * leaf_rewrite.c
 *	  Sorting a leaf's entries, choosing where to cut them, and writing them back.
 */
#include "buffer/leaf_rewrite.h"

#include "host/settings.h"
#include "page/free_space.h"

/* If so many of the last entries to arrive all sort in the upper half, the keys are ascending. */
#define RECENT_ENTRIES 16

/* The shortest separator that lies after "left" and not after "right". */
static Entry
separator_between(Entry left, Entry right)
{
	if (bytes_equal(left.key, right.key))
		return right;
	return (Entry){bytes_head(right.key, bytes_shared(left.key, right.key) + 1), TID_BEFORE_ALL};
}

/* A leaf's entries, sorted, and where to cut them. */
typedef struct SplitPlan
{
	BufferPage leaf;
	SortItem *items;
	int count;
	int cut;	 /* the entries from here on move to the new leaf */
	bool closes; /* no more are expected before the cut */
	Entry separator;
} SplitPlan;

static Entry
planned_entry(const SplitPlan *plan, int position)
{
	return sort_item_entry((const uint8 *) plan->leaf.page, &plan->items[position]);
}

static Entry
separator_at(const SplitPlan *plan, int cut)
{
	return separator_between(planned_entry(plan, cut - 1), planned_entry(plan, cut));
}

static void
begin_plan(SplitPlan *plan)
{
	leaf_verify(plan->leaf);
	plan->items = palloc(2 * leaf_count(plan->leaf.page) * sizeof(SortItem));
}

static void
keep_slot(SplitPlan *plan, int slot)
{
	plan->items[plan->count++] = (SortItem){0, SLOT_OFFSET(leaf_slots(plan->leaf.page)[slot]),
											leaf_entry(plan->leaf, slot).key.len};
}

/* Sort the entries that were kept, and drop those that repeat. */
static void
sort_plan(SplitPlan *plan)
{
	const uint8 *page = (const uint8 *) plan->leaf.page;

	sort_items(page, plan->items, plan->items + plan->count, plan->count);
	plan->count = (int) sort_drop_repeats(page, plan->items, plan->count);
}

/* Where the first of the recent arrivals sorts.  Later entries lie lower in the page. */
static int
first_recent(const SplitPlan *plan)
{
	uint32 offset = SLOT_OFFSET(leaf_slots(plan->leaf.page)[plan->count - RECENT_ENTRIES]);
	int position = 0;

	while (plan->items[position].offset > offset)
		position++;
	return position;
}

/* Cut so that the leaf stays nearly full, if the keys ascend.  False if they do not. */
static bool
choose_late_cut(SplitPlan *plan, Entry incoming)
{
	int count = plan->count;
	Entry last = planned_entry(plan, count - 1);

	/* The keys of several clients arrive only roughly in order, so keep room for stragglers. */
	if (count >= 2 * RECENT_ENTRIES && count - leaf_ordered(plan->leaf) >= RECENT_ENTRIES / 2)
	{
		Entry first;

		plan->cut = first_recent(plan);
		first = planned_entry(plan, plan->cut);
		if (plan->cut >= count / 2 &&
			entry_compare(first.key, first.tid, incoming.key, incoming.tid) < 0)
		{
			plan->separator = separator_at(plan, plan->cut);
			return true;
		}
	}
	if (entry_compare(last.key, last.tid, incoming.key, incoming.tid) >= 0)
		return false;
	plan->cut = count;
	plan->separator = separator_between(last, incoming);
	return true;
}

/* Near the middle, take the shortest separator, so that the root holds more. */
static void
choose_middle_cut(SplitPlan *plan)
{
	int count = plan->count;

	plan->cut = Max(count * 2 / 5, 1);
	plan->separator = separator_at(plan, plan->cut);
	for (int cut = plan->cut + 1; cut <= count * 3 / 5; cut++)
	{
		Entry separator = separator_at(plan, cut);

		if (separator.tid == TID_BEFORE_ALL &&
			(plan->separator.tid != TID_BEFORE_ALL || separator.key.len < plan->separator.key.len))
		{
			plan->cut = cut;
			plan->separator = separator;
		}
	}
}

static void
fill_leaf(Page page, uint64 owner, uint32 generation, const SplitPlan *plan, int first, int end)
{
	page_init(page, owner, PAGE_BUFFER_LEAF, generation);
	for (int position = first; position < end; position++)
		leaf_append(page, planned_entry(plan, position), true);
}

static uint32
next_generation(const LockedLeaf *locked)
{
	return page_trailer(BufferGetPage(locked->leaf))->number + 1;
}

/* Rewrite a leaf, open, with the plan's entries. */
static void
compact_leaf(const LockedLeaf *locked, const SplitPlan *plan)
{
	GenericXLogState *record = GenericXLogStart(locked->handle->index);
	Page page = GenericXLogRegisterBuffer(record, locked->root, 0);

	/*
	 * Entries change slots, and a kill mark names an entry by its leaf's generation and its slot.
	 * Without a new generation, old kill marks would hide live entries.
	 */
	root_set_generation(page, locked->position, next_generation(locked));
	page_set_checksum(page);
	fill_leaf(GenericXLogRegisterBuffer(record, locked->leaf, GENERIC_XLOG_FULL_IMAGE),
			  locked->owner, next_generation(locked), plan, 0, plan->count);
	GenericXLogFinish(record);
}

/* Split a leaf in one record.  False if the buffer is full. */
static bool
split_leaf(const LockedLeaf *locked, const SplitPlan *plan)
{
	Relation index = locked->handle->index;
	BufferPage root = buffer_page(index, locked->root);
	uint32 generation = next_generation(locked);
	GenericXLogState *record;
	Buffer sibling;
	Page page;

	if (root_count(root) >= settings_buffer_pages(index) || !root_has_room(root, plan->separator))
		return false;

	/*
	 * Take the page before changing anything, since a full disk is an error.  Root and leaf
	 * then get their new generation in one record.  A reader that read the root earlier sees
	 * the leaf's differ, and so does not miss the entries that moved.
	 */
	sibling = free_space_take(locked->handle);
	record = GenericXLogStart(index);
	page = GenericXLogRegisterBuffer(record, locked->root, 0);
	root_set_generation(page, locked->position, generation);
	root_insert(page, locked->position + 1, plan->separator, BufferGetBlockNumber(sibling));
	page_set_checksum(page);
	if (plan->cut == plan->count)
	{
		page = GenericXLogRegisterBuffer(record, locked->leaf, 0);
		page_trailer(page)->number = generation;
	}
	else
	{
		page = GenericXLogRegisterBuffer(record, locked->leaf, GENERIC_XLOG_FULL_IMAGE);
		fill_leaf(page, locked->owner, generation, plan, 0, plan->cut);
	}
	if (plan->closes)
		page_trailer(page)->flags |= PAGE_CLOSED;
	fill_leaf(GenericXLogRegisterBuffer(record, sibling, GENERIC_XLOG_FULL_IMAGE), locked->owner, 0,
			  plan, plan->cut, plan->count);
	GenericXLogFinish(record);
	UnlockReleaseBuffer(sibling);
	return true;
}

bool
leaf_make_room(const LockedLeaf *locked, Entry incoming, const DeadEntries *dead)
{
	SplitPlan plan = {.leaf = buffer_page(locked->handle->index, locked->leaf)};
	bool has_room = leaf_has_room(plan.leaf.page, incoming);
	int droppable = dead_entries_in(dead, plan.leaf);
	int count = leaf_count(plan.leaf.page);
	bool made = true;

	if (next_generation(locked) > LAST_ACTIVE_GENERATION)
		return false;
	page_verify_checksum(plan.leaf.index, locked->root);

	/* When keys arrive in order, leave the leaf as it is and start an empty one. */
	if (droppable == 0 && !has_room && count > 0 && leaf_continues_order(plan.leaf, incoming))
	{
		plan.cut = plan.count = count;
		plan.closes = true;
		plan.separator = separator_between(leaf_entry(plan.leaf, count - 1), incoming);
		return split_leaf(locked, &plan);
	}

	begin_plan(&plan);
	for (int slot = 0, dropped = 0; slot < count; slot++)
	{
		if (dropped < droppable && dead->slots[dropped] == slot)
			dropped++;
		else
			keep_slot(&plan, slot);
	}
	sort_plan(&plan);

	/* Repeats go before any split, since no separator could lie between them. */
	if (plan.count < count || has_room)
		compact_leaf(locked, &plan);
	else
	{
		plan.closes = choose_late_cut(&plan, incoming);
		if (!plan.closes)
			choose_middle_cut(&plan);
		made = split_leaf(locked, &plan);
	}
	pfree(plan.items);
	return made;
}

bool
leaf_divide(const LockedLeaf *locked, Bytes key)
{
	SplitPlan plan = {.leaf = buffer_page(locked->handle->index, locked->leaf),
					  .separator = {key, TID_BEFORE_ALL}};
	bool made;

	if (next_generation(locked) > LAST_ACTIVE_GENERATION)
		return false;
	page_verify_checksum(plan.leaf.index, locked->root);
	begin_plan(&plan);
	for (int slot = 0; slot < leaf_count(plan.leaf.page); slot++)
		keep_slot(&plan, slot);
	sort_plan(&plan);
	while (plan.cut < plan.count && bytes_compare(planned_entry(&plan, plan.cut).key, key) < 0)
		plan.cut++;
	made = split_leaf(locked, &plan);
	pfree(plan.items);
	return made;
}

int
leaf_vacuum(const LockedLeaf *locked, IndexBulkDeleteCallback is_dead, void *arg)
{
	SplitPlan plan = {.leaf = buffer_page(locked->handle->index, locked->leaf)};
	int count = leaf_count(plan.leaf.page);
	int deleted;

	begin_plan(&plan);
	for (int slot = 0; slot < count; slot++)
	{
		Tid tid = leaf_entry(plan.leaf, slot).tid;
		ItemPointerData pointer;

		ItemPointerSet(&pointer, TID_BLOCK(tid), TID_OFFSET(tid));
		if (!is_dead(&pointer, arg))
			keep_slot(&plan, slot);
	}
	deleted = count - plan.count;
	if (deleted > 0)
	{
		sort_plan(&plan);
		compact_leaf(locked, &plan);
	}
	pfree(plan.items);
	return deleted;
}
