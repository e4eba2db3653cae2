/*
 * prefix_visits.c
 *	  Estimating the windows, and counting the terms.
 */
#include "plan/prefix_visits.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "plan/term_census.h"
#include "scan/score_plan.h"
#include "scan/score_walk.h"

/* With so many terms under its prefixes, a walk with the usual windows loses to any other plan. */
#define MAX_TERMS_COUNTED 32768

static double
count_windows(TermCensus *census, const WorkColumn *column, const ScorerOperand *operands,
			  int count, double matching)
{
	size_t memory = Min((size_t) work_mem * 1024, MaxAllocSize) / SCORE_WALK_SHARE;
	double rows = column->index->rel->tuples;
	double postings = 0;
	double per_row = 0;

	for (int i = 0; i < count; i++)
	{
		TermCount found = census_count(census, score_plan_leaf(&operands[i], column->number));

		rows = Min(rows, found.rows);
		if (operands[i].is_prefix && found.rows > 0)
		{
			postings += found.postings;
			per_row += found.postings / found.rows;
		}
	}

	/* An AND or a phrase looks at the rows of its rarest operand, however few of them match. */
	rows = Max(rows, matching * column->index->rel->tuples);
	return Min(rows * per_row, postings) / (double) score_walk_window(operands, count, memory);
}

double
prefix_visits(const WorkColumn *column, const ScorerOperand *operands, int count, double matching)
{
	int first = 0;
	TermCensus *census;
	double windows;
	double terms = 0;

	while (first < count && !operands[first].is_prefix)
		first++;
	if (first == count)
		return 0;
	census = census_begin(column);
	windows = count_windows(census, column, operands, count, matching);

	/* A few terms do not tell how many follow.  Counting them takes less than one window does. */
	for (int i = first; windows > 1 && i < count && terms < MAX_TERMS_COUNTED; i++)
		if (operands[i].is_prefix)
			terms += census_walk(census, score_plan_leaf(&operands[i], column->number),
								 MAX_TERMS_COUNTED - terms);
	census_end(census);
	return terms * windows;
}
