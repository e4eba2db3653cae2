/*
 * batch.h
 *	  The state of a scan, and filling it with rows a batch at a time.  Private to scan/.
 */
#ifndef BLOCKTREE_SCAN_BATCH_H
#define BLOCKTREE_SCAN_BATCH_H

#include "scan/search.h"

#include "access/relscan.h"

#include "read/row_counter.h"
#include "scan/index_tuple.h"
#include "scan/nearest.h"
#include "scan/pins.h"
#include "scan/term_scan.h"

/* Batches start small for the sake of LIMIT, and double. */
#define FIRST_BATCH_ROWS 4
#define MAX_BATCH_ROWS 128
#define MAX_BATCH_KEY_BYTES 32768

typedef struct Batch
{
	uint64 serial;
	uint64 epoch; /* from before its first row was read */
	int limit;
	int count;
	int next; /* the current row is the one before */
	ByteBuf keys;
	KeySpan spans[MAX_BATCH_ROWS];
	bool certain[MAX_BATCH_ROWS]; /* known to be visible */
	Row rows[MAX_BATCH_ROWS];
} Batch;

typedef struct Position
{
	bool valid;
	ByteBuf key;
	Row row;
	uint64 serial; /* of the batch that had it */
	int next;
} Position;

typedef struct ScanWork
{
	MemoryContext context;
	bool compiled; /* for the current keys */
	bool started;  /* the search continues where the batch ends */
	bool on_term;
	bool backward;
	bool confirms_rows;
	uint64 searches;
	PinPermit permit;
	Position mark;
	Position resume;
	ByteBuf group; /* for groups.c */
	TupleMaker tuples;
	Visibility visibility;
	Search search;
	TermScan *terms;	 /* if rows have many */
	Nearest *nearest;	 /* if the rows are ordered by distance */
	RowCounter *counter; /* once rows have been counted */
	Batch batch;
} ScanWork;

static inline Bytes
batch_key(const Batch *batch, int row)
{
	return bytes_make(batch->keys.data + batch->spans[row].start, batch->spans[row].len);
}

static inline void
batch_drop(ScanWork *state)
{
	state->batch.count = state->batch.next = 0;
	state->batch.keys.len = 0;
	state->batch.serial++;
}

/* Start the search in the scan's direction, after "resume" if that is valid. */
extern void batch_start(IndexScanDesc scan, ScanWork *state, bool to_the_end);

/* Returns false at the end of the scan. */
extern bool batch_fill(IndexScanDesc scan, ScanWork *state);

/* Call before the executor sees a result: it raises "snapshot too old". */
extern void batch_test_snapshot(ScanWork *state);

#endif
