/*
 * sort.c
 *	  An external merge sort over the radix sort.
 */
#include "build/sort.h"

#include <sys/mman.h>

#include "miscadmin.h"
#include "storage/sharedfileset.h"

/* Room for the longest key.  And beyond the upper limit, cache misses outweigh fewer runs. */
#define MIN_AREA ((size_t) 256 * 1024)
#define MAX_AREA ((size_t) 256 * 1024 * 1024)

#define HUGE_PAGE_SIZE ((size_t) 2 * 1024 * 1024)

#define MIN_FAN_IN 8
#define MAX_FAN_IN 400
#define PREFETCH_DISTANCE 16

/* The sort reads all over its area, so small pages cost it a fault each and many TLB misses. */
static void
ask_for_huge_pages(uint8 *area, size_t size)
{
#ifdef MADV_HUGEPAGE
	size_t skipped = -(uintptr_t) area % HUGE_PAGE_SIZE;

	if (size >= 16 * HUGE_PAGE_SIZE)
		(void) madvise(area + skipped, TYPEALIGN_DOWN(HUGE_PAGE_SIZE, size - skipped),
					   MADV_HUGEPAGE);
#endif
}

void
spool_init(Spool *spool, FileSet *files, int writer, size_t budget, uint64 expected)
{
	*spool = (Spool){.files = files, .writer = writer, .budget = budget, .totals.tids.stride = 1};
	buf_init(&spool->runs, CurrentMemoryContext);
	spool->area_size = MAXALIGN_DOWN(Max(Min(Min(budget, expected), MAX_AREA), MIN_AREA));
	spool->area = palloc(spool->area_size);
	ask_for_huge_pages(spool->area, spool->area_size);
}

void
spool_close(Spool *spool)
{
	if (spool->own_files != NULL)
		dsm_detach(spool->own_files);
}

static SortItem *
spool_items(const Spool *spool)
{
	return (SortItem *) (spool->area + spool->area_size) - spool->count;
}

static void
sort_area(Spool *spool)
{
	SortItem *items = spool_items(spool);

	/* They lie in reverse.  In heap order, the TIDs of equal keys are already sorted. */
	for (size_t i = 0; i < spool->count / 2; i++)
	{
		SortItem item = items[i];

		items[i] = items[spool->count - 1 - i];
		items[spool->count - 1 - i] = item;
	}
	sort_items(spool->area, items, items - spool->count, spool->count);
}

static void
drain_area(Spool *spool, PairSink sink, void *arg)
{
	const SortItem *items = spool_items(spool);

	for (size_t i = 0; i < spool->count; i++)
	{
		if (i + PREFETCH_DISTANCE < spool->count)
		{
			const SortItem *ahead = &items[i + PREFETCH_DISTANCE];

			__builtin_prefetch(spool->area + ahead->offset);
			__builtin_prefetch(spool->area + ahead->offset + ahead->len);
		}
		CHECK_FOR_INTERRUPTS();
		sink(sort_item_key(spool->area, &items[i]), sort_item_tid(spool->area, &items[i]), arg);
	}
	spool->count = spool->used = 0;
}

static void
begin_run(Spool *spool, RunWriter *writer)
{
	RunName name = {spool->writer, spool->totals.runs++};

	/* A shared file set needs no sharing to be useful: an error or an exit deletes it. */
	if (spool->files == NULL)
	{
		SharedFileSet *shared;

		spool->own_files = dsm_create(sizeof(SharedFileSet), 0);
		shared = dsm_segment_address(spool->own_files);
		SharedFileSetInit(shared, spool->own_files);
		spool->files = &shared->fs;
	}
	run_writer_open(writer, spool->files, name);
	buf_append(&spool->runs, bytes_make(&name, sizeof(name)));
}

static void
spill(Spool *spool)
{
	RunWriter writer;

	sort_area(spool);
	begin_run(spool, &writer);
	drain_area(spool, run_writer_add, &writer);
	run_writer_close(&writer);
}

void
spool_add(Spool *spool, Bytes key, Tid tid)
{
	size_t size = SORT_TID_SIZE + key.len;

	/* The sort needs a spare item for each. */
	if (spool->used + size + DICT_SLACK + (spool->count + 1) * 2 * sizeof(SortItem) >
		spool->area_size)
		spill(spool);
	sort_put_tid(spool->area + spool->used, tid);
	memcpy(spool->area + spool->used + SORT_TID_SIZE, key.data, key.len);
	spool->count++;
	*spool_items(spool) = (SortItem){0, (uint32) spool->used, key.len};
	spool->used += size;

	spool->totals.pairs++;
	spool->totals.longest_key = Max(spool->totals.longest_key, key.len);
	tid_space_include(&spool->totals.tids, tid);
}

void
spool_spill_all(Spool *spool)
{
	if (spool->count > 0)
		spill(spool);
	if (spool->area != NULL)
		pfree(spool->area);
	spool->area = NULL;
}

void
spool_adopt(Spool *spool, int writer, const SpoolTotals *totals)
{
	for (RunName name = {writer, 0}; name.number < totals->runs; name.number++)
		buf_append(&spool->runs, bytes_make(&name, sizeof(name)));
	spool->totals.pairs += totals->pairs;
	spool->totals.longest_key = Max(spool->totals.longest_key, totals->longest_key);
	tid_space_unite(&spool->totals.tids, totals->tids);
}

static size_t
run_count(const Spool *spool)
{
	return spool->runs.len / sizeof(RunName);
}

void
spool_sort(Spool *spool)
{
	size_t fan_in = spool->budget / (RUN_READER_MEMORY + (size_t) 5 * spool->totals.longest_key);

	if (run_count(spool) == 0)
	{
		if (spool->area != NULL)
			sort_area(spool);
		return;
	}
	spool_spill_all(spool);

	/* Merge the oldest runs, and no more of them than the last merge requires. */
	fan_in = Max(Min(fan_in, MAX_FAN_IN), MIN_FAN_IN);
	while (run_count(spool) > fan_in)
	{
		size_t count = Min(fan_in, run_count(spool) - fan_in + 1);
		RunWriter writer;

		begin_run(spool, &writer);
		runs_merge(spool->files, (const RunName *) spool->runs.data, (int) count, run_writer_add,
				   &writer);
		run_writer_close(&writer);
		spool->runs.len -= count * sizeof(RunName);
		memmove(spool->runs.data, spool->runs.data + count * sizeof(RunName), spool->runs.len);
	}
}

void
spool_drain(Spool *spool, PairSink sink, void *arg)
{
	if (run_count(spool) > 0)
		runs_merge(spool->files, (const RunName *) spool->runs.data, (int) run_count(spool), sink,
				   arg);
	else if (spool->area != NULL)
		drain_area(spool, sink, arg);
}
