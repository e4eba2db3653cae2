/*
 * parallel.c
 *	  Choosing split keys from the FST of the largest segment.
 */
#include "scan/parallel.h"

#include "storage/condition_variable.h"
#include "utils/wait_event.h"

#include "page/directory.h"

#define MAX_SUBRANGES 128
#define MIN_SUBRANGE_BYTES (STREAM_PAGE_SIZE * UINT64CONST(2))

typedef enum SplitState
{
	SPLITS_UNCHOSEN,
	SPLITS_CHOOSING,
	SPLITS_READY
} SplitState;

typedef struct SharedScan
{
	pg_atomic_uint32 state;
	pg_atomic_uint32 taken;
	ConditionVariable chosen;
	uint32 split_count;
	TermBound splits[MAX_SUBRANGES - 1];
} SharedScan;

Size
blocktree_estimate_parallel_scan(COMPAT_PARALLEL_ESTIMATE_ARGS)
{
	return sizeof(SharedScan);
}

void
blocktree_init_parallel_scan(void *area)
{
	SharedScan *shared = area;

	pg_atomic_init_u32(&shared->state, SPLITS_UNCHOSEN);
	pg_atomic_init_u32(&shared->taken, 0);
	ConditionVariableInit(&shared->chosen);
}

void
blocktree_parallel_rescan(IndexScanDesc scan)
{
	SharedScan *shared = compat_parallel_state(scan);

	pg_atomic_write_u32(&shared->state, SPLITS_UNCHOSEN);
	pg_atomic_write_u32(&shared->taken, 0);
}

static bool
open_largest_segment(IndexHandle *handle, Segment *segment)
{
	const Source *largest = NULL;
	Directory directory;

	directory_read(handle, &directory);
	for (uint32 i = 0; i < directory.count; i++)
		if (directory.sources[i].kind == SOURCE_SEGMENT &&
			(largest == NULL || directory.sources[i].pages > largest->pages))
			largest = &directory.sources[i];
	return largest != NULL && segment_open(segment, handle, largest, false);
}

/* Any ascending keys are correct, so a segment that goes away just leaves fewer. */
static void
choose_splits(SharedScan *shared, Search *search)
{
	const Conditions *conditions = &search->conditions;
	Bytes previous = buf_bytes(&conditions->low);
	uint32 tied = conditions_unsorted_columns(conditions);
	Segment segment;
	const Dict *dict = &segment.dict;
	uint64 first;
	uint64 last;
	uint64 count;

	shared->split_count = 0;
	if (conditions->impossible || conditions->probe_count > 0 ||
		!open_largest_segment(&search->handle, &segment) ||
		!fst_address_near(dict->streams, dict->meta.root, previous, &first) ||
		!fst_address_near(dict->streams, dict->meta.root, buf_bytes(&conditions->high), &last) ||
		last <= first)
		return;

	/* Where keys repeat, most of the work is in postings, taken as evenly spread. */
	count = (last - first) *
			(1 + dict->streams->length[STREAM_POSTINGS] / dict->streams->length[STREAM_TIM]) /
			MIN_SUBRANGE_BYTES;
	count = Min(count, MAX_SUBRANGES);
	for (uint64 i = 1; i < count && fst_input_near(dict->streams, dict->meta.root,
												   first + (last - first) * i / count,
												   DICT_BOUND_SIZE, &search->target);
		 i++)
	{
		Bytes key = buf_bytes(&search->target);

		/* One participant must sort all of a tie. */
		if (tied != 0)
			key = key_tie_head(&conditions->layout, key, pg_rightmost_one_pos32(tied));
		if (bytes_compare(key, previous) > 0 &&
			bytes_compare(key, buf_bytes(&conditions->high)) < 0)
		{
			term_bound_set(&shared->splits[shared->split_count], key);
			previous = term_bound_bytes(&shared->splits[shared->split_count++]);
		}
	}
}

/* The first participant to arrive chooses.  If it fails, the query ends for all. */
static void
await_splits(SharedScan *shared, Search *search)
{
	uint32 expected = SPLITS_UNCHOSEN;

	/*
	 * All must use the same splits, though each has its own directory copy.  They divide keys
	 * and not sources, so no flush or merge moves an entry to another's share.  The exchange
	 * is a barrier: the splits are written before anyone can see SPLITS_READY.
	 */
	if (pg_atomic_compare_exchange_u32(&shared->state, &expected, SPLITS_CHOOSING))
	{
		choose_splits(shared, search);
		(void) pg_atomic_exchange_u32(&shared->state, SPLITS_READY);
		ConditionVariableBroadcast(&shared->chosen);
	}
	while (pg_atomic_read_u32(&shared->state) != SPLITS_READY)
		ConditionVariableSleep(&shared->chosen, PG_WAIT_EXTENSION);
	ConditionVariableCancelSleep();
}

bool
parallel_scan_next_range(IndexScanDesc scan, Search *search, bool backward)
{
	SharedScan *shared = compat_parallel_state(scan);
	Bytes low = buf_bytes(&search->conditions.low);
	Bytes high = buf_bytes(&search->conditions.high);
	uint32 number;

	await_splits(shared, search);
	number = pg_atomic_fetch_add_u32(&shared->taken, 1);
	if (number > shared->split_count)
		return false;
	if (backward)
		number = shared->split_count - number;
	if (number > 0 && bytes_compare(term_bound_bytes(&shared->splits[number - 1]), low) > 0)
		low = term_bound_bytes(&shared->splits[number - 1]);
	if (number < shared->split_count &&
		bytes_compare(term_bound_bytes(&shared->splits[number]), high) < 0)
		high = term_bound_bytes(&shared->splits[number]);
	search_set_bounds(search, low, high);
	return true;
}

bool
parallel_scan_take_all(IndexScanDesc scan)
{
	return pg_atomic_fetch_add_u32(&((SharedScan *) compat_parallel_state(scan))->taken, 1) == 0;
}
