/*
 * scan_method.h
 *	  The state of a scan, and the table of what differs between kinds of scan.  Private to scan/.
 *
 * A method finds the rows, a batch at a time.  Handing them out, visibility, index tuples, turning
 * round and marks are the same for all.
 */
#ifndef BLOCKTREE_SCAN_SCAN_METHOD_H
#define BLOCKTREE_SCAN_SCAN_METHOD_H

#include "scan/search.h"

#include "access/relscan.h"

#include "scan/index_tuple.h"
#include "scan/key_group.h"
#include "scan/pins.h"

/* Batches start small for the sake of LIMIT, and grow. */
#define FIRST_BATCH_ROWS 4
#define MAX_BATCH_ROWS 128
#define MAX_BATCH_KEY_BYTES 32768

/* Going back for a group's other rows costs a seek, so this many groups lie between two tries. */
#define GROUPS_BEFORE_HEADS 32

typedef struct Batch
{
	uint64 serial;
	uint64 epoch; /* from before its first row was read */
	int limit;
	int count;
	int next; /* the current row is the one before */

	/*
	 * A grouped scan may get just the first row of each group, its head.  Unless the caller then
	 * passes over the group, the scan must go back for the others.
	 */
	bool of_heads;
	int passed;		/* what "next" was when the caller last did so */
	uint64 *others; /* for a count: how many visible rows follow each head */

	ByteBuf keys;
	KeySpan spans[MAX_BATCH_ROWS];
	bool certain[MAX_BATCH_ROWS]; /* known to be visible */
	EntryRef rows[MAX_BATCH_ROWS];
} Batch;

typedef struct Position
{
	bool valid;
	ByteBuf key;
	EntryRef row;
	uint64 serial; /* of the batch that had it */
	int next;
} Position;

typedef struct ScanMethod ScanMethod;

typedef struct ScanWork
{
	const ScanMethod *method;
	void *own; /* the method's state */
	IndexScanDesc scan;
	MemoryContext context;
	bool compiled; /* for the current keys */
	bool started;  /* the method continues where the batch ends */
	bool more;	   /* and may have rows to give */
	bool backward;
	bool confirms_rows;
	int groups_before_heads; /* how many more must be passed before batches are of heads */
	uint64 searches;
	PinPermit permit;
	Position mark;
	Position resume;
	KeyGroup group; /* for groups.c */
	TupleMaker tuples;
	Visibility visibility;
	Search search;
	RowCounter *counter; /* once rows have been counted */
	Batch batch;
} ScanWork;

struct ScanMethod
{
	/* Optional: make the method's own state, in the current memory context. */
	void *(*open)(ScanWork *state);

	/* Compile the scan's keys.  Returns whether the executor must recheck the rows. */
	bool (*set_keys)(ScanWork *state);

	/*
	 * Start in the scan's direction, after "resume" if that is valid, and set "more".  With
	 * "to_the_end" no caller will stop early.
	 */
	void (*start)(ScanWork *state, bool to_the_end);

	/*
	 * Fill the empty batch with at least one row and at most its limit, unless none is left.
	 * Set the batch's epoch, and "more".
	 */
	void (*next_batch)(ScanWork *state);

	/*
	 * Optional, for a grouped scan.  The batch is used up, and "group" is that of its last row.
	 * Pass over the group's remaining rows.  With "count", return how many are visible.
	 */
	uint64 (*pass_group)(ScanWork *state, bool count);

	/* Optional: the executor is about to work elsewhere.  It may never return unless "busy". */
	void (*rest)(ScanWork *state, bool busy);

	/* Optional: release what deleting the memory would not. */
	void (*end)(ScanWork *state);

	bool goes_backward;
	bool reads_ahead;	/* finding a row too many costs little, so batches may grow */
	bool names_entries; /* each row is one entry, from which a search can be resumed */
};

static inline Bytes
batch_key(const Batch *batch, int row)
{
	return bytes_make(batch->keys.data + batch->spans[row].start, batch->spans[row].len);
}

static inline void
batch_drop(ScanWork *state)
{
	state->batch.count = state->batch.next = 0;
	state->batch.of_heads = false;
	state->batch.keys.len = 0;
	state->batch.serial++;
}

#endif
