/*
 * write_buffer.c
 *	  Appending to a leaf, splitting it, and starting and sealing a buffer.
 */
#include "buffer/write_buffer.h"

#include "access/xloginsert.h"
#include "miscadmin.h"

#include "buffer/dead_entries.h"
#include "page/claim.h"
#include "host/fault.h"
#include "page/free_space.h"
#include "host/settings.h"

#define LEAF_MAX_ENTRIES (BLCKSZ / (sizeof(LeafSlot) + SORT_TID_SIZE))

/* A buffer is sealed past this.  VACUUM can then go on to delete a leaf's entries one by one. */
#define LAST_ACTIVE_GENERATION (LEAF_MAX_GENERATION - LEAF_MAX_ENTRIES - 1)

typedef enum AddOutcome
{
	ADD_DONE,
	ADD_LEAF_FULL,
	ADD_BUFFER_FULL,
	ADD_RETRY
} AddOutcome;

/* The head of a fragment in a generic WAL record: these bytes of the page follow. */
typedef struct Fragment
{
	OffsetNumber offset;
	OffsetNumber length;
} Fragment;

/*
 * Append an entry, and log it as GenericXLogFinish would.  That function finds
 * the three changed ranges by copying and comparing the page, which would take
 * longer than all the rest of an insert.
 */
static void
append_and_log(Relation index, Buffer leaf, Entry entry)
{
	Page page = BufferGetPage(leaf);
	PageHeader header = (PageHeader) page;

	START_CRIT_SECTION();
	leaf_append(page, entry);
	MarkBufferDirty(leaf);
	if (RelationNeedsWAL(index))
	{
		Fragment changes[] = {
			{offsetof(PageHeaderData, pd_lower), 2 * sizeof(LocationIndex)},
			{header->pd_lower - sizeof(LeafSlot), sizeof(LeafSlot)},
			{header->pd_upper, SORT_TID_SIZE + entry.key.len},
		};
		XLogRecPtr lsn;

		XLogBeginInsert();
		XLogRegisterBuffer(0, leaf, REGBUF_STANDARD);
		for (size_t i = 0; i < lengthof(changes); i++)
		{
			XLogRegisterBufData(0, (char *) &changes[i], sizeof(Fragment));
			XLogRegisterBufData(0, page + changes[i].offset, changes[i].length);
		}

		/* PageSetLSN evaluates its argument twice before PostgreSQL 16. */
		lsn = XLogInsert(RM_GENERIC_ID, 0);
		PageSetLSN(page, lsn);
	}
	END_CRIT_SECTION();
}

/* Lock the root of a buffer that was active a moment ago.  InvalidBuffer if it no longer is. */
static Buffer
lock_active_root(IndexHandle *handle, const Source *source, int mode)
{
	Buffer root = ReadBuffer(handle->index, source->root);
	Source active;

	/*
	 * The root is the first page in the lock order.  Test the seal under its lock, and not in
	 * the directory: the caller's entry may be so old that the buffer has been sealed, flushed
	 * and its root reused.
	 */
	Assert(!holds_page_lock(handle));
	LockBuffer(root, mode);
	if (page_is_owned(handle->index, root, source->id, PAGE_BUFFER_ROOT) &&
		!(page_trailer(BufferGetPage(root))->flags & PAGE_SEALED))
		return root;
	UnlockReleaseBuffer(root);

	/* The flag and the directory change in one record, so here they cannot disagree. */
	if (directory_active_buffer(handle, &active) && active.id == source->id)
		page_corrupt(handle->index, source->root,
					 "the page is not the root of the active write buffer");
	return InvalidBuffer;
}

static Buffer
lock_leaf(IndexHandle *handle, const Source *source, LeafLink link)
{
	Buffer leaf = ReadBuffer(handle->index, link.block);

	/* A damaged link to the directory would lock it out of order. */
	if (link.block == DIRECTORY_BLOCK)
		directory_report_stolen_page(handle, link.block);

	/*
	 * The caller holds the root, of a buffer that is unsealed or that it has claimed.  No flush
	 * can have retired that, so a leaf with another owner is damage.
	 */
	Assert(!holds_directory_lock(handle));
	LockBuffer(leaf, BUFFER_LOCK_EXCLUSIVE);
	if (!page_is_owned(handle->index, leaf, source->id, PAGE_BUFFER_LEAF))
		directory_report_stolen_page(handle, link.block);
	return leaf;
}

/* The shortest separator that lies after "left" and not after "right". */
static Entry
separator_between(Entry left, Entry right)
{
	if (bytes_equal(left.key, right.key))
		return right;
	return (Entry){bytes_head(right.key, bytes_shared(left.key, right.key) + 1), TID_BEFORE_ALL};
}

/* A full leaf, sorted, and where to cut it. */
typedef struct SplitPlan
{
	const uint8 *page;
	SortItem *items;
	int count;
	int cut; /* the entries from here on move to the new leaf */
	Entry separator;
} SplitPlan;

static Entry
planned_entry(const SplitPlan *plan, int position)
{
	return (Entry){sort_item_key(plan->page, &plan->items[position]),
				   sort_item_tid(plan->page, &plan->items[position])};
}

static Entry
separator_at(const SplitPlan *plan, int cut)
{
	return separator_between(planned_entry(plan, cut - 1), planned_entry(plan, cut));
}

/* Sort the leaf's entries, and drop those that are dead or repeat. */
static void
begin_split(SplitPlan *plan, IndexHandle *handle, const Source *source, BufferPage leaf)
{
	bool dead[LEAF_MAX_ENTRIES];
	int count = 0;

	leaf_verify(leaf);
	dead_entries_find(handle, source->token, leaf, dead);
	plan->page = (const uint8 *) leaf.page;
	plan->items = palloc(2 * LEAF_MAX_ENTRIES * sizeof(SortItem));
	for (int slot = 0; slot < leaf_count(leaf.page); slot++)
		if (!dead[slot])
			plan->items[count++] = (SortItem){0, SLOT_OFFSET(leaf_slots(leaf.page)[slot]),
											  leaf_entry(leaf, slot).key.len};
	sort_items(plan->page, plan->items, plan->items + count, count);
	plan->count = (int) sort_drop_repeats(plan->page, plan->items, count);
}

static void
choose_cut(SplitPlan *plan, Entry incoming)
{
	int count = plan->count;
	Entry last;

	/* When keys arrive in order, leave the leaf full and start an empty one. */
	last = planned_entry(plan, count - 1);
	if (entry_compare(last.key, last.tid, incoming.key, incoming.tid) < 0)
	{
		plan->cut = count;
		plan->separator = separator_between(last, incoming);
		return;
	}

	/* Near the middle, take the shortest separator, so that the root holds more. */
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
		leaf_append(page, planned_entry(plan, position));
}

/* Rewrite a leaf without the dropped entries.  No separator could lie between repeats. */
static void
compact_leaf(Relation index, uint64 owner, Buffer root, int position, Buffer leaf,
			 const SplitPlan *plan)
{
	uint32 generation = page_trailer(BufferGetPage(leaf))->number + 1;
	GenericXLogState *record = GenericXLogStart(index);
	Page page = GenericXLogRegisterBuffer(record, root, 0);

	/*
	 * Entries change slots, and a kill mark names an entry by its leaf's generation and its slot.
	 * Without a new generation, old kill marks would hide live entries.
	 */
	root_set_generation(page, position, generation);
	page_set_checksum(page);
	fill_leaf(GenericXLogRegisterBuffer(record, leaf, GENERIC_XLOG_FULL_IMAGE), owner, generation,
			  plan, 0, plan->count);
	GenericXLogFinish(record);
}

/* Split a leaf in one record.  Both pages are locked exclusively.  False if the buffer is full. */
static bool
split_leaf(IndexHandle *handle, const Source *source, Buffer root, int position, Buffer leaf,
		   Entry incoming)
{
	Relation index = handle->index;
	uint64 owner = source->id;
	uint32 generation = page_trailer(BufferGetPage(leaf))->number + 1;
	GenericXLogState *record;
	SplitPlan plan;
	Buffer sibling;
	Page page;

	if (root_count(buffer_page(index, root)) >= settings_buffer_pages(index) ||
		generation > LAST_ACTIVE_GENERATION)
		return false;
	page_verify_checksum(index, root);
	begin_split(&plan, handle, source, buffer_page(index, leaf));
	if (plan.count < leaf_count(BufferGetPage(leaf)))
	{
		compact_leaf(index, owner, root, position, leaf, &plan);
		pfree(plan.items);
		return true;
	}
	choose_cut(&plan, incoming);
	if (!root_has_room(buffer_page(index, root), plan.separator))
	{
		pfree(plan.items);
		return false;
	}

	/*
	 * Take the page before changing anything, since a full disk is an error.  Root and leaf
	 * then get their new generation in one record.  A reader that read the root earlier sees
	 * the leaf's differ, and so does not miss the entries that moved.
	 */
	sibling = free_space_take(handle);
	record = GenericXLogStart(index);
	page = GenericXLogRegisterBuffer(record, root, 0);
	root_set_generation(page, position, generation);
	root_insert(page, position + 1, plan.separator, BufferGetBlockNumber(sibling));
	page_set_checksum(page);
	if (plan.cut == plan.count)
		page_trailer(GenericXLogRegisterBuffer(record, leaf, 0))->number = generation;
	else
		fill_leaf(GenericXLogRegisterBuffer(record, leaf, GENERIC_XLOG_FULL_IMAGE), owner,
				  generation, &plan, 0, plan.cut);
	fill_leaf(GenericXLogRegisterBuffer(record, sibling, GENERIC_XLOG_FULL_IMAGE), owner, 0, &plan,
			  plan.cut, plan.count);
	GenericXLogFinish(record);

	UnlockReleaseBuffer(sibling);
	pfree(plan.items);
	return true;
}

/* Append the entry if its leaf has room.  Otherwise, with "may_split", make room for a retry. */
static AddOutcome
try_add(IndexHandle *handle, const Source *source, Entry entry, bool may_split)
{
	Buffer root =
		lock_active_root(handle, source, may_split ? BUFFER_LOCK_EXCLUSIVE : BUFFER_LOCK_SHARE);
	AddOutcome outcome = ADD_DONE;
	int position;
	Buffer leaf;

	if (!BufferIsValid(root))
		return ADD_RETRY;
	position = root_search(buffer_page(handle->index, root), entry, false);
	leaf = lock_leaf(handle, source, root_link(buffer_page(handle->index, root), position));

	/*
	 * Keep the root locked until the entry is in.  Otherwise the buffer could be sealed and
	 * flushed without it, or a split could move the entry's range to another leaf.
	 */
	Assert(!(page_trailer(BufferGetPage(root))->flags & PAGE_SEALED));
	if (leaf_has_room(BufferGetPage(leaf), entry.key))
		append_and_log(handle->index, leaf, entry);
	else if (!may_split)
		outcome = ADD_LEAF_FULL;
	else
		outcome =
			split_leaf(handle, source, root, position, leaf, entry) ? ADD_RETRY : ADD_BUFFER_FULL;
	UnlockReleaseBuffer(leaf);
	UnlockReleaseBuffer(root);
	return outcome;
}

/* Start a buffer, unless another backend just has.  False if the directory is full. */
static bool
start_buffer(IndexHandle *handle)
{
	Directory seen;
	DirectoryEdit edit;
	Source *source;
	Buffer root;
	Buffer leaf;
	Page page;
	bool started;

	/*
	 * Claim, and only then look.  All who met the sealed buffer come here at once, and each
	 * but the first must find the new one, or several would be active.  The directory's own
	 * lock cannot do this, since the pages must be taken before it.
	 */
	claim_wait(handle, CLAIM_NEW_BUFFER);
	directory_read(handle, &seen);
	started = directory_count(&seen, SOURCE_BUFFER) > 0;
	if (started || seen.count >= DIRECTORY_DATA_LIMIT)
	{
		claim_release(handle, CLAIM_NEW_BUFFER);
		return started;
	}

	/*
	 * Both pages stay locked until the record that lists their owner, or they would still look
	 * free.  Jobs are listed without our claim, so test again that the directory has room.
	 */
	root = free_space_take(handle);
	leaf = free_space_take(handle);
	started = directory_edit(handle, &edit)->count < DIRECTORY_DATA_LIMIT;
	if (started)
	{
		Assert(claim_is_held(handle, CLAIM_NEW_BUFFER));
		source = directory_add(edit.directory, SOURCE_BUFFER);
		source->root = BufferGetBlockNumber(root);
		page_init(GenericXLogRegisterBuffer(edit.record, leaf, GENERIC_XLOG_FULL_IMAGE), source->id,
				  PAGE_BUFFER_LEAF, 0);
		page = GenericXLogRegisterBuffer(edit.record, root, GENERIC_XLOG_FULL_IMAGE);
		page_init(page, source->id, PAGE_BUFFER_ROOT, 0);
		root_insert(page, 0, (Entry){BYTES_EMPTY, TID_BEFORE_ALL}, BufferGetBlockNumber(leaf));
		page_set_checksum(page);
		directory_commit(&edit);
	}
	else
		directory_cancel(&edit);
	UnlockReleaseBuffer(leaf);
	UnlockReleaseBuffer(root);
	claim_release(handle, CLAIM_NEW_BUFFER);
	fault_point("buffer-started");
	return started;
}

void
write_buffer_seal(IndexHandle *handle, const Source *buffer)
{
	Buffer root = lock_active_root(handle, buffer, BUFFER_LOCK_EXCLUSIVE);
	DirectoryEdit edit;
	Page page;

	if (!BufferIsValid(root))
		return;
	page_verify_checksum(handle->index, root);

	/*
	 * The exclusive lock has waited out every inserter, and later ones will see the flag.  A
	 * flush goes by the directory, so one record changes both.  This needs no claim: nobody
	 * replaces a buffer that is not sealed.
	 */
	directory_edit(handle, &edit);
	directory_get(&edit, buffer->id)->kind = SOURCE_SEALED;
	page = GenericXLogRegisterBuffer(edit.record, root, 0);
	page_trailer(page)->flags |= PAGE_SEALED;
	page_set_checksum(page);
	directory_commit(&edit);
	UnlockReleaseBuffer(root);
	fault_point("buffer-sealed");
}

bool
write_buffer_try_add(IndexHandle *handle, Source *active, Entry entry)
{
	return (active->id != 0 || directory_active_buffer(handle, active)) &&
		   try_add(handle, active, entry, false) == ADD_DONE;
}

BufferOutcome
write_buffer_add(IndexHandle *handle, Source *active, Entry entry)
{
	bool sealed = false;

	Assert(entry.key.len <= LEAF_MAX_KEY);
	for (;;)
	{
		AddOutcome outcome;

		CHECK_FOR_INTERRUPTS();
		if (active->id == 0 && !directory_active_buffer(handle, active))
		{
			if (!start_buffer(handle))
				return BUFFER_DIRECTORY_FULL;
			continue;
		}
		outcome = try_add(handle, active, entry, true);
		if (outcome == ADD_DONE)
			return sealed ? BUFFER_ADDED_AFTER_SEAL : BUFFER_ADDED;
		if (outcome == ADD_BUFFER_FULL)
		{
			write_buffer_seal(handle, active);
			sealed = true;
		}
		active->id = 0;
	}
}

/* Both pages are locked exclusively.  Returns how many entries were dead. */
static int
vacuum_leaf(IndexHandle *handle, uint64 owner, Buffer root, int position, Buffer buffer,
			IndexBulkDeleteCallback is_dead, void *arg)
{
	BufferPage leaf = buffer_page(handle->index, buffer);
	SortItem items[LEAF_MAX_ENTRIES];
	SplitPlan plan = {.page = (const uint8 *) leaf.page, .items = items};
	int count = leaf_count(leaf.page);

	leaf_verify(leaf);
	for (int slot = 0; slot < count; slot++)
	{
		Entry entry = leaf_entry(leaf, slot);
		ItemPointerData pointer;

		ItemPointerSet(&pointer, TID_BLOCK(entry.tid), TID_OFFSET(entry.tid));
		if (!is_dead(&pointer, arg))
			items[plan.count++] =
				(SortItem){0, SLOT_OFFSET(leaf_slots(leaf.page)[slot]), entry.key.len};
	}
	if (plan.count < count)
		compact_leaf(handle->index, owner, root, position, buffer, &plan);
	return count - plan.count;
}

uint64
write_buffer_vacuum(IndexHandle *handle, const Source *buffer, IndexBulkDeleteCallback is_dead,
					void *arg)
{
	uint64 deleted = 0;
	bool more = true;

	/* The claim keeps out a flush, which could copy a dead entry from a leaf not yet reached. */
	Assert(claim_is_held(handle, buffer->id));

	/* A split moves entries and leaves only to later positions, so none is passed over. */
	for (int position = 0; more; position++)
	{
		Buffer root;
		Buffer leaf;
		bool worn;

		CHECK_FOR_INTERRUPTS();
		if (handle->pause != NULL)
			handle->pause(handle);

		/*
		 * Take the locks of a split, since rewriting a leaf changes its generation in the
		 * root.  Take them anew for each leaf, so that inserters wait for only one.
		 */
		root = ReadBuffer(handle->index, buffer->root);
		LockBuffer(root, BUFFER_LOCK_EXCLUSIVE);
		if (!page_is_owned(handle->index, root, buffer->id, PAGE_BUFFER_ROOT))
			directory_report_stolen_page(handle, buffer->root);
		page_verify_checksum(handle->index, root);
		more = position + 1 < root_count(buffer_page(handle->index, root));
		leaf = lock_leaf(handle, buffer, root_link(buffer_page(handle->index, root), position));
		deleted += vacuum_leaf(handle, buffer->id, root, position, leaf, is_dead, arg);
		worn = page_trailer(BufferGetPage(leaf))->number > LAST_ACTIVE_GENERATION;
		UnlockReleaseBuffer(leaf);
		UnlockReleaseBuffer(root);
		if (worn)
			write_buffer_seal(handle, buffer);
		fault_point("leaf-vacuumed");
	}
	return deleted;
}
