/*
 * conditions.h
 *	  Scan keys, compiled into ranges to seek to and tests to run on each term.
 */
#ifndef BLOCKTREE_SCAN_CONDITIONS_H
#define BLOCKTREE_SCAN_CONDITIONS_H

#include "opclass/opclass.h"

#include "access/skey.h"

#include "scan/ranges.h"
#include "match/grams.h"

/* A scan key that ranges cannot answer alone.  It holds if it does for any operand. */
typedef struct Test
{
	ScanKey key;
	int column;
	int count;
	Datum *operands;
	Matcher **matchers; /* one for each operand, or NULL */
	bool guides_only;	/* the operator is left to the executor */

	/*
	 * The key's operator.  What it caches goes with the compilation: the key's own fn_extra is
	 * overwritten by each rescan, so its memory would be lost.
	 */
	FmgrInfo function;
} Test;

typedef struct Conditions
{
	KeyLayout layout;
	MemoryContext context; /* reset by each compilation */

	bool impossible;
	bool needs_recheck; /* some key is left to the executor */

	/* Every matching key lies between these. */
	ByteBuf low;
	ByteBuf high;
	Bytes substring;
	bool substring_at_end;
	ScanKey substring_key; /* if having the substring is all that this asks */
	GramQuery *grams;	   /* or NULL */

	/*
	 * If the conditions name whole keys, this many of them.  They differ in
	 * probe_column, or if that is -1 the only one is "low".
	 */
	int probe_count;
	int probe_column;

	/* With a payload they name no whole key, but may name all the rest of one: "low". */
	bool names_one_key;

	/* Columns from range_columns on have no ranges, or none that low and high do not imply. */
	int range_columns;
	RangeSet ranges[INDEX_MAX_KEYS];
	uint32 absent_columns; /* those with many terms, but for the one whose keys are wanted */
	bool has_row_bounds;   /* some ranges reach past their column */

	int test_count;
	int test_columns; /* how many columns the tests need decoded */
	Test *tests;
	bool has_matchers;

	List *edges; /* of Edge */

	/*
	 * The column after these has ranges for the rows that the repertoire covers.  A matching row
	 * that is inserted later may lie outside them, even if they are "impossible".
	 */
	int stable_columns;
	int pinned_columns; /* at least so many have just one value, which "low" starts with */
} Conditions;

extern void conditions_init(Conditions *conditions, Relation index);

/* The keys must outlive the result. */
extern void conditions_compile(Conditions *conditions, ScanKey keys, int count);

/* The keys of one column with many terms. */
typedef struct TermPart
{
	Bytes scope;
	int column;

	/* With "has_range", only those whose terms have first <= encoding < end, as range_of_terms. */
	bool has_range;
	Bytes first;
	Bytes end;
} TermPart;

/* The same within that part of the index, for keys on its column and on the later ones. */
extern void conditions_compile_in_part(Conditions *conditions, const TermPart *part, ScanKey keys,
									   int count);

static inline bool
conditions_lack_column(const Conditions *conditions, int column)
{
	return (conditions->absent_columns >> column & 1) != 0;
}

/*
 * For conditions on the later columns alone: those of every matching row have low <= key < high.
 * Returns true if every such row matches.
 */
extern bool conditions_bound_later_columns(const Conditions *conditions, ByteBuf *low,
										   ByteBuf *high);

/* A key's operands, without nulls, which match nothing. */
extern int conditions_operands(ScanKey key, Datum **operands);

/* Let an automaton prune a column's values.  The caller judges those that remain. */
extern void conditions_add_guide(Conditions *conditions, int column, Automaton *automaton);

/* The columns, a bit for each, in which the keys that are found may be out of order. */
extern uint32 conditions_unsorted_columns(const Conditions *conditions);

/* Spell out one of the whole keys.  They ascend with "number". */
extern Bytes conditions_probe(const Conditions *conditions, int number, ByteBuf *key);

#endif
