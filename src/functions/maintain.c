/*
 * maintain.c
 *	  blocktree_check and blocktree_merge.
 */
#include "page/repertoire_page.h"
#include "read/each_source.h"

#include "common/pg_prng.h"
#include "miscadmin.h"
#include "tcop/utility.h"

#include "dict/verify.h"
#include "functions/heap_check.h"
#include "opclass/opclass.h"
#include "buffer/buffer_cursor.h"
#include "segment/gram_verify.h"
#include "merge/full_merge.h"
#include "vacuum/shrinkage.h"

PG_FUNCTION_INFO_V1(blocktree_check);
PG_FUNCTION_INFO_V1(blocktree_merge);

typedef struct PageCheck
{
	IndexHandle *handle;
	uint64 owner;
	uint64 pages;
	BlockNumber stolen;
} PageCheck;

static void
check_page(BlockNumber block, PageKind kind, void *arg)
{
	PageCheck *check = arg;

	check->pages++;
	if (handle_lock_page(check->handle, block, check->owner, kind) == NULL)
	{
		check->stolen = block;
		return;
	}
	page_verify_checksum(check->handle->index, check->handle->pinned);
	handle_unlock(check->handle);
}

/* Check the owner, kind and checksum of each page, and count them. */
static bool
check_pages(StreamSet *set, Segment *with_parts, uint64 *pages)
{
	PageCheck check = {set->handle, set->owner, 0, InvalidBlockNumber};

	if (!stream_set_visit_pages(set, check_page, &check) ||
		(with_parts != NULL && !segment_visit_parts(with_parts, check_page, &check)))
		return false;
	*pages = check.pages;
	if (BlockNumberIsValid(check.stolen))
		set->handle->last_block = check.stolen;
	return !BlockNumberIsValid(check.stolen);
}

static bool
check_deletions(Segment *segment)
{
	const Source *source = &segment->source;
	uint64 deleted = 0;
	uint64 pages;

	if (source->deletes_id != 0 && !check_pages(&segment->deletes, NULL, &pages))
		return false;
	if (source->trims > 0)
	{
		uint64 *present;

		/* The postings that it has lost count as deleted. */
		if (!segment_find_untrimmed(segment, &present, &deleted))
			return false;
		deleted = source->postings - deleted;
	}
	for (uint64 number = 0; source->trims == 0 && number * 64 < source->postings; number++)
	{
		CHECK_FOR_INTERRUPTS();
		if (!segment_load_word(segment, number))
			return false;
		deleted += pg_popcount64(segment->word);
	}
	if (deleted != source->deleted)
		page_corrupt(segment->streams.handle->index, DIRECTORY_BLOCK,
					 "the count of deleted postings differs from the bitmap");
	return true;
}

static bool
check_source(IndexHandle *handle, const Source *source, void *layout)
{
	Source uncached = *source;
	BufferStats stats;
	Segment segment;
	uint64 pages;

	if (source->kind != SOURCE_SEGMENT)
		return buffer_verify(handle, source, &stats, NULL, NULL);

	/* Under a new token nothing is in this backend's cache, so the index itself is read. */
	uncached.token = pg_prng_uint64(&pg_global_prng_state);
	if (!segment_open(&segment, handle, &uncached, false) ||
		!check_pages(&segment.streams, &segment, &pages))
		return false;
	if (pages != source->pages)
		page_corrupt(handle->index, source->root,
					 "the count of a segment's pages differs from the directory");
	segment.dict.hasher = key_hasher(layout);
	return check_deletions(&segment) && dict_verify(&segment.dict, CurrentMemoryContext) &&
		   (!segment_has_stripes(&segment) || source->trims > 0 || gram_verify(&segment, layout));
}

Datum
blocktree_check(PG_FUNCTION_ARGS)
{
	Target target = target_open_owned(PG_GETARG_OID(0), AccessShareLock);
	KeyLayout layout;

	key_layout_init(&layout, target.index);
	repertoire_require(&layout);
	each_source(target.index, (SourceVisitor){NULL, check_source}, &layout);
	if (target.index->rd_index->indisunique)
		heap_check_unique(target);
	if (PG_GETARG_BOOL(1))
		heap_check(target);
	target_close(target);
	PG_RETURN_VOID();
}

Datum
blocktree_merge(PG_FUNCTION_ARGS)
{
	Target target;
	IndexHandle handle;

	PreventCommandDuringRecovery("blocktree_merge()");
	target = target_open_owned(PG_GETARG_OID(0), RowExclusiveLock);
	handle_open(&handle, target.index);
	full_merge(&handle);
	shrinkage_note_full_merge(&handle);
	handle_close(&handle);
	target_close(target);
	PG_RETURN_VOID();
}
