/*
 * later_reader.h
 *	  Reading a term's entries in an index with later columns.
 *
 * There a term is the head of many keys, and its rows are in the order of (later columns, TID).
 * Each function reads one list: the rows of a query's leaf, or those with a marker.
 */
#ifndef BLOCKTREE_SCAN_LATER_READER_H
#define BLOCKTREE_SCAN_LATER_READER_H

#include "scan/term_walk.h"

#include "read/subtree.h"
#include "scan/candidates.h"

/* The rows with any of a leaf's terms; or unless it is NOT_A_MARKER, with a marker of its column.
 */
typedef struct RowList
{
	const TermQuery *leaf;
	Marker marker;
} RowList;

typedef struct LaterReader
{
	TermReader *terms;
	Candidates window;

	/* The later columns of every matching row have low <= key < high. */
	ByteBuf low;
	ByteBuf high;
	bool bounds_decide;
	ScanKey keys; /* on the later columns */
	int key_count;

	/* The keys that are wanted of the current term, whose head the term reader has. */
	TermGuide guide;
	ByteBuf from;
	ByteBuf to;
	ByteBuf target;
	EntryRun run;

	/* For the current targets. */
	bool may_sweep;
	bool has_sought; /* filled in */
	SoughtRows sought;
} LaterReader;

/* Its memory lies in the current context. */
extern void later_reader_init(LaterReader *reader, TermReader *terms);

/*
 * Take those of a scan's keys that are on the later columns.  Returns whether rows need a recheck.
 * It allocates in the current context, which must last as long as the keys.
 */
extern bool later_reader_set_keys(LaterReader *reader, ScanKey keys, int count);

static inline bool
later_reader_may_match(const LaterReader *reader)
{
	return reader->key_count == 0 ||
		   bytes_compare(buf_bytes(&reader->low), buf_bytes(&reader->high)) < 0;
}

/* Add the list's rows that satisfy those keys to the window, with a flag. */
extern void later_reader_gather(LaterReader *reader, RowList list, uint32 flag);

/* Flag the targets that are in the list.  A target's place is its number in the window, plus one.
 */
extern void later_reader_mark(LaterReader *reader, RowList list, const PostingTargets *targets);

/*
 * Count up to "most" of one term's rows from the window's start on.  "first" and "last" are set to
 * the first and last of them, if there are any.
 */
extern int later_reader_sample(LaterReader *reader, RowList list, int most, Limit *first,
							   Limit *last);

#endif
