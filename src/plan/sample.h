/*
 * sample.h
 *	  Trying a compiled pattern on the values in a column's statistics.
 *
 * How far a pattern prunes depends on the data: "https://www.%x" rules out no URL.
 */
#ifndef BLOCKTREE_PLAN_SAMPLE_H
#define BLOCKTREE_PLAN_SAMPLE_H

#include "opclass/opclass.h"

#include "nodes/pathnodes.h"

typedef struct Sample
{
	Bytes *values;	 /* encoded, and in order */
	int count;		 /* never 0 */
	bool is_made_up; /* for want of statistics */
} Sample;

/* The sample of a string column's values, or of the terms of a column that has many. */
extern Sample sample_of_column(PlannerInfo *root, const IndexOptInfo *index,
							   const KeyLayout *layout, int column);

/*
 * The share of a column's "terms" distinct values that a walk for this pattern visits, when the
 * share "matching" match.  The operand's text is needed if the pattern has an NFA for grams.
 */
extern double sample_walked_share(Sample sample, const Pattern *pattern, Bytes operand,
								  double terms, double matching);

/* The share of a collated column's values whose weights start in one of these ways. */
extern double sample_share_with_weights(PlannerInfo *root, const IndexOptInfo *index,
										const KeyLayout *layout, int column, const Bytes *starts,
										int count);

#endif
