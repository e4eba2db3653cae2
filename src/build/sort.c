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
external_sort_init(ExternalSort *sort, FileSet *files, int writer, size_t budget, uint64 expected)
{
	*sort =
		(ExternalSort){.files = files, .writer = writer, .budget = budget, .totals.tids.stride = 1};
	buf_init(&sort->runs, CurrentMemoryContext);
	sort->area_size = MAXALIGN_DOWN(Max(Min(Min(budget, expected), MAX_AREA), MIN_AREA));
	sort->area = palloc(sort->area_size);
	ask_for_huge_pages(sort->area, sort->area_size);
}

void
external_sort_close(ExternalSort *sort)
{
	if (sort->own_files != NULL)
		dsm_detach(sort->own_files);
}

static SortItem *
area_items(const ExternalSort *sort)
{
	return (SortItem *) (sort->area + sort->area_size) - sort->count;
}

static void
sort_area(ExternalSort *sort)
{
	SortItem *items = area_items(sort);

	/* They lie in reverse.  In heap order, the TIDs of equal keys are already sorted. */
	for (size_t i = 0; i < sort->count / 2; i++)
	{
		SortItem item = items[i];

		items[i] = items[sort->count - 1 - i];
		items[sort->count - 1 - i] = item;
	}
	sort_items(sort->area, items, items - sort->count, sort->count);
}

static void
drain_area(ExternalSort *sort, PairSink sink, void *arg)
{
	const SortItem *items = area_items(sort);

	for (size_t i = 0; i < sort->count; i++)
	{
		Entry entry = sort_item_entry(sort->area, &items[i]);

		if (i + PREFETCH_DISTANCE < sort->count)
		{
			const SortItem *ahead = &items[i + PREFETCH_DISTANCE];

			__builtin_prefetch(sort->area + ahead->offset);
			__builtin_prefetch(sort->area + ahead->offset + ahead->len);
		}
		CHECK_FOR_INTERRUPTS();
		sink(entry.key, entry.tid, entry.value_len, arg);
	}
	sort->count = sort->used = 0;
}

static void
begin_run(ExternalSort *sort, RunWriter *writer)
{
	RunName name = {sort->writer, sort->totals.runs++};

	/* A shared file set needs no sharing to be useful: an error or an exit deletes it. */
	if (sort->files == NULL)
	{
		SharedFileSet *shared;

		sort->own_files = dsm_create(sizeof(SharedFileSet), 0);
		shared = dsm_segment_address(sort->own_files);
		SharedFileSetInit(shared, sort->own_files);
		sort->files = &shared->fs;
	}
	run_writer_open(writer, sort->files, name);
	buf_append(&sort->runs, bytes_make(&name, sizeof(name)));
}

static void
spill(ExternalSort *sort)
{
	RunWriter writer;

	sort_area(sort);
	begin_run(sort, &writer);
	drain_area(sort, run_writer_add, &writer);
	run_writer_close(&writer);
}

void
external_sort_add(ExternalSort *sort, Bytes key, Tid tid, uint32 value_len)
{
	Entry entry = {key, tid, value_len};
	size_t size = sort_record_size(entry);

	/* The sort needs a spare item for each. */
	if (sort->used + size + DICT_SLACK + (sort->count + 1) * 2 * sizeof(SortItem) > sort->area_size)
		spill(sort);
	sort_put_record(sort->area + sort->used, entry);
	sort->count++;
	*area_items(sort) = (SortItem){0, (uint32) sort->used, key.len};
	sort->used += size;

	sort->totals.pairs++;
	sort->totals.longest_key = Max(sort->totals.longest_key, key.len);
	tid_space_include(&sort->totals.tids, tid);
}

void
external_sort_spill_all(ExternalSort *sort)
{
	if (sort->count > 0)
		spill(sort);
	if (sort->area != NULL)
		pfree(sort->area);
	sort->area = NULL;
}

void
external_sort_adopt(ExternalSort *sort, int writer, const SortTotals *totals)
{
	for (RunName name = {writer, 0}; name.number < totals->runs; name.number++)
		buf_append(&sort->runs, bytes_make(&name, sizeof(name)));
	sort->totals.rows += totals->rows;
	sort->totals.pairs += totals->pairs;
	sort->totals.longest_key = Max(sort->totals.longest_key, totals->longest_key);
	tid_space_unite(&sort->totals.tids, totals->tids);
}

static size_t
run_count(const ExternalSort *sort)
{
	return sort->runs.len / sizeof(RunName);
}

void
external_sort_finish(ExternalSort *sort)
{
	size_t fan_in = sort->budget / (RUN_READER_MEMORY + (size_t) 5 * sort->totals.longest_key);

	if (run_count(sort) == 0)
	{
		if (sort->area != NULL)
			sort_area(sort);
		return;
	}
	external_sort_spill_all(sort);

	/* Merge the oldest runs, and no more of them than the last merge requires. */
	fan_in = Max(Min(fan_in, MAX_FAN_IN), MIN_FAN_IN);
	while (run_count(sort) > fan_in)
	{
		size_t count = Min(fan_in, run_count(sort) - fan_in + 1);
		RunWriter writer;

		begin_run(sort, &writer);
		runs_merge(sort->files, (const RunName *) sort->runs.data, (int) count, run_writer_add,
				   &writer);
		run_writer_close(&writer);
		sort->runs.len -= count * sizeof(RunName);
		memmove(sort->runs.data, sort->runs.data + count * sizeof(RunName), sort->runs.len);
	}
}

void
external_sort_drain(ExternalSort *sort, PairSink sink, void *arg)
{
	if (run_count(sort) > 0)
		runs_merge(sort->files, (const RunName *) sort->runs.data, (int) run_count(sort), sink,
				   arg);
	else if (sort->area != NULL)
		drain_area(sort, sink, arg);
}
