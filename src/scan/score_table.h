/*
 * score_table.h
 *	  Some rows, and what the index has of a scorer's terms for each.
 *
 * The rows are either given, or are those that some operands have in a range of TIDs.  The other
 * operands are then probed.  The reader must go forward.
 */
#ifndef BLOCKTREE_SCAN_SCORE_TABLE_H
#define BLOCKTREE_SCAN_SCORE_TABLE_H

#include "scan/term_walk.h"

#include "scan/hit_list.h"

/* The most bytes that a term of a row takes, with the row, while they are sorted. */
#define SCORE_TABLE_BYTES_PER_HIT 96

#define NO_HIT PG_UINT32_MAX

typedef struct TableRow
{
	double gains; /* of its hits so far */
	uint32 hits;  /* the last of them, or NO_HIT */
	bool is_null;
	RowSize size;
} TableRow;

/* Rows in order of their TIDs, which lie apart so that they can be targets. */
typedef struct RowSet
{
	ByteBuf tids;
	ByteBuf rows;
	size_t count;
} RowSet;

typedef struct ScoreTable
{
	PostingVisitor visitor; /* must be first: its functions cast it back */
	TermReader *reader;
	Scorer *scorer;
	int column;
	size_t memory;

	/* More was read than the memory holds.  What is there is then of no use. */
	bool overflowed;

	/* The terms of prefixes that have been visited.  To go past the most is an overflow too. */
	uint64 visits;
	uint64 most_visits;

	RowSet set;
	HitList list;
	ByteBuf details;
	ByteBuf names;
	size_t terms_read;
	ByteBuf terms; /* of the row that was last asked for */

	/* For the term that is being read. */
	int operand;
	uint32 detail; /* NO_HIT until it has a hit */
	double others; /* the most that the other operands can add */
	double least;
} ScoreTable;

static inline Tid *
row_set_tids(const RowSet *set)
{
	return (Tid *) set->tids.data;
}

static inline TableRow *
row_set_rows(const RowSet *set)
{
	return (TableRow *) set->rows.data;
}

extern void row_set_init(RowSet *set, MemoryContext context);

/* Make it empty, with room for so many rows. */
extern void row_set_reserve(RowSet *set, size_t count);

/* There must be room.  A set can be filtered by emptying it and adding its own rows again. */
static inline void
row_set_add(RowSet *set, Tid tid, TableRow row)
{
	row_set_tids(set)[set->count] = tid;
	row_set_rows(set)[set->count++] = row;
}

extern void score_table_init(ScoreTable *table, MemoryContext context, TermReader *reader,
							 int column, Scorer *scorer, size_t memory);

/* Start again, with these rows or none. */
extern void score_table_reset(ScoreTable *table, const Tid *tids, size_t count);

/*
 * Read the hits of an operand, which is this leaf, with first <= TID < end.  Those that could
 * not score "least", even with the others' gains, may be left out.
 */
extern void score_table_read(ScoreTable *table, int operand, const TermQuery *leaf, Tid first,
							 Tid end, double others, double least);

/* After the last read, make rows of the hits.  Those with no more than "too_few" are left out. */
extern void score_table_group(ScoreTable *table, double too_few);

/* Add an operand's hits to the rows.  If it is required, drop those that have none. */
extern void score_table_probe(ScoreTable *table, int operand, const TermQuery *leaf,
							  bool is_required);

/* Fill in "size", or "is_null". */
extern void score_table_find_sizes(ScoreTable *table);
extern void score_table_find_nulls(ScoreTable *table);

/* The gains of a row whose size is known. */
extern double score_table_gains(const ScoreTable *table, const TableRow *row);

/* It lasts until the next call. */
extern ScoredRow score_table_row(ScoreTable *table, const TableRow *row);

#endif
