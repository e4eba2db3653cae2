/*
 * service.h
 *	  How the index serves one condition on one column.
 *
 * The scan does what this says, and the cost model prices it, so the two cannot disagree.
 */
#ifndef BLOCKTREE_KEY_SERVICE_H
#define BLOCKTREE_KEY_SERVICE_H

#include "key/key.h"

#include "utils/lsyscache.h"

/* How much of the column is read. */
typedef enum Reach
{
	REACH_SEEK,		   /* a range that has little but matches */
	REACH_PRUNED_WALK, /* what a prefix, an automaton or grams do not rule out */
	REACH_WHOLE_WALK
} Reach;

/* Who has the last word on what is read, in order of cost. */
typedef enum Judge
{
	JUDGE_RANGE,   /* nobody: it all matches */
	JUDGE_TEST,	   /* the scan, once for each distinct value */
	JUDGE_EXECUTOR /* a recheck of each row */
} Judge;

typedef struct Condition
{
	Strategy strategy;
	Oid collation;
	Oid type;	   /* of the operand; InvalidOid for the column's own */
	Datum operand; /* looked at only if it is a pattern */
	int operands;  /* how many the condition has, of which any may hold */
} Condition;

typedef struct Service
{
	Reach reach;
	Judge judge;

	/* For a pattern: only those parts of it that this column can use. */
	Pattern pattern;
} Service;

/* The result is allocated in the current memory context, and may point into the operand. */
extern Service service_for(const KeyLayout *layout, int column, const Condition *condition);

/* Who judges a condition that a range turns out not to settle. */
extern Judge service_judge_of_test(const KeyLayout *layout, int column);

/* Are a column's values equal under this collation exactly when their encodings are? */
static inline bool
service_knows_equality(const KeyLayout *layout, int column, Oid collation)
{
	return !OidIsValid(collation) || collation == C_COLLATION_OID ||
		   collation == layout->index->rd_indcollation[column] ||
		   get_collation_isdeterministic(collation);
}

#endif
