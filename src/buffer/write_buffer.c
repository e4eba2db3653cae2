/*
 * write_buffer.c
 *	  Finding an entry's leaf, and starting and sealing a buffer.
 */
#include "buffer/write_buffer.h"

#include "miscadmin.h"

#include "buffer/leaf_append.h"
#include "buffer/leaf_rewrite.h"
#include "page/claim.h"
#include "host/fault.h"
#include "page/free_space.h"
#include "page/recent_buffer.h"

typedef enum AddOutcome
{
	ADD_DONE,
	ADD_LEAF_FULL,
	ADD_BUFFER_FULL,
	ADD_RETRY
} AddOutcome;

/* Lock the root of a buffer that was active a moment ago.  InvalidBuffer if it no longer is. */
static Buffer
lock_active_root(IndexHandle *handle, const Source *source, int mode)
{
	Buffer root = recent_buffer_read(handle->index, source->root, NULL);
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
	Buffer leaf = recent_buffer_read(handle->index, link.block, NULL);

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

/* What try_add does about a leaf that cannot take the entry. */
typedef enum WhenFull
{
	FULL_SUSPECT,  /* list the leaf's entries that may be dead */
	FULL_MAKE_ROOM /* for a retry, dropping those that are */
} WhenFull;

static AddOutcome
try_add(IndexHandle *handle, const Source *source, Entry entry, WhenFull when_full,
		DeadEntries *dead)
{
	Buffer root = lock_active_root(
		handle, source, when_full == FULL_MAKE_ROOM ? BUFFER_LOCK_EXCLUSIVE : BUFFER_LOCK_SHARE);
	AddOutcome outcome = ADD_LEAF_FULL;
	LeafAppend append;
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
	append = leaf_append_begin(leaf, &entry);
	if (leaf_append_extend(handle->index, &append))
	{
		leaf_append_finish(handle->index, &append, 1);
		outcome = ADD_DONE;
	}
	else if (when_full == FULL_SUSPECT)
		dead_entries_suspect(dead, source->token, buffer_page(handle->index, leaf));
	else
	{
		LockedLeaf locked = {handle, source->id, root, position, leaf};

		outcome = leaf_make_room(&locked, entry, dead) ? ADD_RETRY : ADD_BUFFER_FULL;
	}
	UnlockReleaseBuffer(leaf);
	UnlockReleaseBuffer(root);
	return outcome;
}

/* Append the entry, or make room for a retry. */
static AddOutcome
add_or_make_room(IndexHandle *handle, const Source *source, Entry entry)
{
	DeadEntries dead;
	AddOutcome outcome = try_add(handle, source, entry, FULL_SUSPECT, &dead);

	if (outcome != ADD_LEAF_FULL)
		return outcome;

	/* Between the locks: this may read many heap pages, while the root would stop all users. */
	dead_entries_confirm(&dead, handle);
	return try_add(handle, source, entry, FULL_MAKE_ROOM, &dead);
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

/*
 * Append the first of the entries in one record, and return how many.  The leaves are locked in
 * the order of their positions, which cannot change while the root is locked, so two inserters
 * cannot wait for each other.
 */
static size_t
append_entries(IndexHandle *handle, const Source *source, BufferPage root, const Entry *entries,
			   size_t count)
{
	LeafAppend appends[MAX_APPENDED_LEAVES];
	int last = -1; /* the position of the last leaf */
	int leaves = 0;
	size_t taken;

	for (taken = 0; taken < count && leaf_entry_size(entries[taken]) <= LEAF_MAX_KEY; taken++)
	{
		int position = root_search(root, entries[taken], false);

		if (position < last || (position > last && leaves == MAX_APPENDED_LEAVES))
			break;
		if (position > last)
		{
			LeafLink link = root_link(root, position);

			/* Locking a leaf twice would never end. */
			for (int i = 0; i < leaves; i++)
				if (BufferGetBlockNumber(appends[i].leaf) == link.block)
					page_corrupt(root.index, root.block, "a link to a buffer leaf is invalid");
			appends[leaves++] = leaf_append_begin(lock_leaf(handle, source, link), &entries[taken]);
		}
		last = position;
		if (!leaf_append_extend(handle->index, &appends[leaves - 1]))
			break;
	}
	if (taken > 0)
		leaf_append_finish(handle->index, appends, leaves - (appends[leaves - 1].count == 0));
	while (leaves > 0)
		UnlockReleaseBuffer(appends[--leaves].leaf);
	return taken;
}

size_t
write_buffer_try_add(IndexHandle *handle, Source *active, const Entry *entries, size_t count)
{
	size_t added = 0;
	size_t taken;
	Buffer root;

	if (active->id == 0 && !directory_active_buffer(handle, active))
		return 0;
	root = lock_active_root(handle, active, BUFFER_LOCK_SHARE);
	if (!BufferIsValid(root))
		return 0;

	/* The root stays locked until the entries are in, as in try_add. */
	count = Min(count, WRITE_BUFFER_BATCH);
	do
	{
		taken = append_entries(handle, active, buffer_page(handle->index, root), entries + added,
							   count - added);
		added += taken;
	} while (taken > 0 && added < count);
	UnlockReleaseBuffer(root);
	return added;
}

BufferOutcome
write_buffer_add(IndexHandle *handle, Source *active, Entry entry)
{
	bool sealed = false;

	Assert(leaf_entry_size(entry) <= LEAF_MAX_KEY);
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
		outcome = add_or_make_room(handle, active, entry);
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

/* False if the buffer is sealed or full. */
static bool
divide_at(IndexHandle *handle, const Source *source, Bytes key)
{
	Buffer buffer = lock_active_root(handle, source, BUFFER_LOCK_EXCLUSIVE);
	LockedLeaf locked = {handle, source->id, buffer};
	bool has_room = true;
	BufferPage root;
	Entry below;

	if (!BufferIsValid(buffer))
		return false;
	root = buffer_page(handle->index, buffer);
	locked.position = root_search(root, (Entry){key, TID_BEFORE_ALL}, false);
	below = root_separator(root, locked.position);

	/* Another inserter's split may have chosen the same separator. */
	if (entry_compare(below.key, below.tid, key, TID_BEFORE_ALL) < 0)
	{
		locked.leaf = lock_leaf(handle, source, root_link(root, locked.position));
		has_room = leaf_divide(&locked, key);
		UnlockReleaseBuffer(locked.leaf);
	}
	UnlockReleaseBuffer(buffer);
	return has_room;
}

void
write_buffer_divide(IndexHandle *handle, List *bounds)
{
	ListCell *cell;
	Source active;

	if (bounds == NIL || !directory_active_buffer(handle, &active))
		return;
	foreach (cell, bounds)
	{
		CHECK_FOR_INTERRUPTS();
		if (handle->pause != NULL)
			handle->pause(handle);
		if (!divide_at(handle, &active, *(const Bytes *) lfirst(cell)))
			break;
		fault_point("leaf-divided");
	}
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
		deleted +=
			leaf_vacuum(&(LockedLeaf){handle, buffer->id, root, position, leaf}, is_dead, arg);
		worn = page_trailer(BufferGetPage(leaf))->number > LAST_ACTIVE_GENERATION;
		UnlockReleaseBuffer(leaf);
		UnlockReleaseBuffer(root);
		if (worn)
			write_buffer_seal(handle, buffer);
		fault_point("leaf-vacuumed");
	}
	return deleted;
}
