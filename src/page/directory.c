/*
 * directory.c
 *	  Reading and changing the directory.
 */
#include "page/directory.h"

#include "common/pg_prng.h"
#include "miscadmin.h"

#include "opclass/opclass.h"

#include "page/recent_buffer.h"

#define DIRECTORY_OWNER 0
#define HISTORY_START (PAGE_CONTENT_END - sizeof(MergeHistory))

static size_t
directory_size(const Directory *directory)
{
	return offsetof(Directory, sources) + (size_t) directory->count * sizeof(Source);
}

void
directory_create(Relation index, ForkNumber fork, uint32 flags)
{
	Directory directory = {.magic = DIRECTORY_MAGIC,
						   .version = DICT_FORMAT_VERSION,
						   .next_id = DIRECTORY_OWNER + 1,
						   .flags = flags};

	/* TRUNCATE may build anew in the same file, with no invalidation. */
	if (index->rd_amcache != NULL)
		pfree(index->rd_amcache);
	index->rd_amcache = NULL;
	page_create_fixed(index, fork, DIRECTORY_BLOCK, DIRECTORY_OWNER, PAGE_DIRECTORY,
					  bytes_make(&directory, directory_size(&directory)));
}

static Directory *
lock_unverified(IndexHandle *handle, int mode)
{
	if (!BufferIsValid(handle->directory))
		handle->directory = recent_buffer_read(handle->index, DIRECTORY_BLOCK, NULL);

	/* Page locks do not nest.  During an edit, look at its own copy of the directory. */
	Assert(!holds_directory_lock(handle));
	LockBuffer(handle->directory, mode);
	return (Directory *) page_content(BufferGetPage(handle->directory));
}

static Directory *
lock_directory(IndexHandle *handle, int mode)
{
	Directory *directory = lock_unverified(handle, mode);
	Relation index = handle->index;

	if (directory->magic != DIRECTORY_MAGIC)
		page_corrupt(index, DIRECTORY_BLOCK, "the page is not a blocktree directory");
	if (directory->version == 0 || directory->version > DICT_FORMAT_VERSION)
		ereport(
			ERROR,
			(errcode(ERRCODE_INDEX_CORRUPTED),
			 errmsg("index \"%s\" has unknown format version %u at block %u",
					RelationGetRelationName(index), directory->version, DIRECTORY_BLOCK),
			 errdetail("This release of blocktree reads format versions up to %d.",
					   DICT_FORMAT_VERSION),
			 errhint(
				 "Install the release that wrote the index, or rebuild the index with REINDEX.")));
	if (!page_is_owned(index, handle->directory, DIRECTORY_OWNER, PAGE_DIRECTORY) ||
		directory->count > DIRECTORY_MAX_SOURCES ||
		directory_size(directory) != page_content_size(BufferGetPage(handle->directory)))
		page_corrupt(index, DIRECTORY_BLOCK, "the directory is malformed");
	page_verify_checksum(index, handle->directory);
	return directory;
}

static void
unlock_directory(IndexHandle *handle)
{
	LockBuffer(handle->directory, BUFFER_LOCK_UNLOCK);
}

void
directory_read(IndexHandle *handle, Directory *copy)
{
	const Directory *directory = lock_directory(handle, BUFFER_LOCK_SHARE);

	memcpy(copy, directory, directory_size(directory));
	unlock_directory(handle);
}

void
directory_load_layout(KeyLayout *layout)
{
	Relation index = layout->index;

	if (!opclass_wants_values(layout))
		return;

	/* The flags last as long as the index's file, and a new file invalidates this. */
	if (index->rd_amcache == NULL)
	{
		IndexHandle handle;
		uint32 flags;

		handle_open(&handle, index);
		flags = lock_directory(&handle, BUFFER_LOCK_SHARE)->flags;
		unlock_directory(&handle);
		handle_close(&handle);
		index->rd_amcache = MemoryContextAlloc(index->rd_indexcxt, sizeof(flags));
		*(uint32 *) index->rd_amcache = flags;
	}
	layout->has_values = (*(const uint32 *) index->rd_amcache & DIRECTORY_HAS_VALUES) != 0;
}

MergeHistory
directory_history(IndexHandle *handle)
{
	MergeHistory history = {.worker_launched = 0};
	size_t start;
	Page page;

	lock_directory(handle, BUFFER_LOCK_SHARE);
	page = BufferGetPage(handle->directory);
	start = Max(((PageHeader) page)->pd_upper, HISTORY_START);
	memcpy((char *) &history + (start - HISTORY_START), page + start, PAGE_CONTENT_END - start);
	unlock_directory(handle);
	return history;
}

void
directory_test_snapshot(IndexHandle *handle)
{
	/* Every VACUUM pass changes this page, so its LSN speaks for the whole index. */
	lock_unverified(handle, BUFFER_LOCK_SHARE);
	compat_test_old_snapshot(handle->snapshot, handle->index, BufferGetPage(handle->directory));
	unlock_directory(handle);
}

uint64
directory_epoch(IndexHandle *handle)
{
	/* A damaged epoch differs from the caller's, which then reads the whole page. */
	uint64 epoch = lock_unverified(handle, BUFFER_LOCK_SHARE)->epoch;

	unlock_directory(handle);
	return epoch;
}

bool
directory_active_buffer(IndexHandle *handle, Source *buffer)
{
	const Directory *directory = lock_directory(handle, BUFFER_LOCK_SHARE);
	bool found = false;

	for (uint32 i = 0; i < directory->count && !found; i++)
	{
		found = directory->sources[i].kind == SOURCE_BUFFER;
		if (found)
			*buffer = directory->sources[i];
	}
	unlock_directory(handle);
	return found;
}

bool
directory_owner_is_live(IndexHandle *handle, uint64 owner)
{
	const Directory *directory = lock_directory(handle, BUFFER_LOCK_SHARE);
	bool live = owner == REPERTOIRE_OWNER;

	/*
	 * Jobs count, or a writer would lose the pages that it has yet to publish.  A cleared page
	 * has the directory's owner, 0, which must not match the deletes_id of a source with no
	 * bitmap.
	 */
	for (uint32 i = 0; i < directory->count && owner != DIRECTORY_OWNER; i++)
		live |= directory->sources[i].id == owner || directory->sources[i].deletes_id == owner ||
				source_trim_owner(&directory->sources[i]) == owner;
	unlock_directory(handle);
	return live;
}

Source *
directory_find(Directory *directory, uint64 id)
{
	for (uint32 i = 0; i < directory->count; i++)
		if (directory->sources[i].id == id)
			return &directory->sources[i];
	return NULL;
}

int
directory_count(const Directory *directory, SourceKind kind)
{
	int count = 0;

	for (uint32 i = 0; i < directory->count; i++)
		count += directory->sources[i].kind == kind;
	return count;
}

static int
compare_sizes(const void *a, const void *b)
{
	uint64 left = source_live_postings(a);
	uint64 right = source_live_postings(b);

	return (left > right) - (left < right);
}

void
directory_sort(Directory *directory)
{
	qsort(directory->sources, directory->count, sizeof(Source), compare_sizes);
}

Directory *
directory_edit(IndexHandle *handle, DirectoryEdit *edit)
{
	edit->handle = handle;
	edit->record = GenericXLogStart(handle->index);
	lock_directory(handle, BUFFER_LOCK_EXCLUSIVE);
	edit->page = GenericXLogRegisterBuffer(edit->record, handle->directory, 0);
	edit->directory = (Directory *) page_content(edit->page);

	/* An older index needs no conversion, but its own release could not read what follows. */
	edit->directory->version = DICT_FORMAT_VERSION;
	return edit->directory;
}

MergeHistory *
directory_edit_history(DirectoryEdit *edit)
{
	PageHeader header = (PageHeader) edit->page;

	if (header->pd_upper > HISTORY_START)
		memset(edit->page + HISTORY_START, 0, header->pd_upper - HISTORY_START);
	header->pd_upper = HISTORY_START;
	return (MergeHistory *) (edit->page + HISTORY_START);
}

void
directory_commit(DirectoryEdit *edit)
{
	page_set_content_size(edit->page, directory_size(edit->directory));
	page_set_checksum(edit->page);
	GenericXLogFinish(edit->record);
	unlock_directory(edit->handle);
}

void
directory_cancel(DirectoryEdit *edit)
{
	GenericXLogAbort(edit->record);
	unlock_directory(edit->handle);
}

Source *
directory_add(Directory *directory, SourceKind kind)
{
	Source *source = &directory->sources[directory->count];

	Assert(directory->count < DIRECTORY_MAX_SOURCES);
	directory->count++;

	/*
	 * Ids never repeat, which is what makes the owner check a proof.  They do repeat between
	 * indexes and their copies, so caches go by the random token.  A new source starts with
	 * the current pass number, since a running pass need not see entries that came after it
	 * began.
	 */
	*source = (Source){.id = directory->next_id++,
					   .token = pg_prng_uint64(&pg_global_prng_state),
					   .pass = directory->pass,
					   .root = InvalidBlockNumber,
					   .deletes_root = InvalidBlockNumber,
					   .kind = kind};
	return source;
}

Source *
directory_get(DirectoryEdit *edit, uint64 id)
{
	Source *source = directory_find(edit->directory, id);

	if (source == NULL)
		page_corrupt(edit->handle->index, DIRECTORY_BLOCK,
					 "a source in use is missing from the directory");
	return source;
}

void
directory_remove(DirectoryEdit *edit, uint64 id)
{
	Source *source = directory_get(edit, id);

	*source = edit->directory->sources[--edit->directory->count];
}

void
directory_report_stolen_page(IndexHandle *handle, BlockNumber block)
{
	page_corrupt(handle->index, block,
				 "the page does not belong to the buffer or segment that links to it");
}
