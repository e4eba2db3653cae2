/*
 * term_census.h
 *	  How common a term is, where the column's statistics do not list its terms.
 *
 * The index knows, and a few lookups cost less than a wrong plan.  Where it cannot be asked, or a
 * range is too long to count, the terms of the values in the statistics stand in.
 */
#ifndef BLOCKTREE_PLAN_TERM_CENSUS_H
#define BLOCKTREE_PLAN_TERM_CENSUS_H

#include "plan/clause_work.h"

/* For a term that no statistics have seen. */
#define RARE_TERM_SHARE 0.001

/* With later columns, a term has about so many keys. */
#define KEYS_PER_TERM 10

typedef struct TermCensus TermCensus;

typedef struct TermCount
{
	double share; /* of the rows; in a range, one with several of its terms may count for each */
	double terms; /* that a scan walks to find them */

	/* Only census_count sets these, and only for a leaf that it has counted. */
	double postings;
	double rows; /* that have any of them */
} TermCount;

/* It lives in the current memory context, and holds pins until it is ended. */
extern TermCensus *census_begin(const WorkColumn *column);
extern void census_end(TermCensus *census);

/* For TERMS_HAS and TERMS_RANGE.  However often it is called, it reads a bounded amount. */
extern TermCount census_count(TermCensus *census, const TermQuery *leaf);

/* The terms of a range, up to about so many, by walking it.  0 if the index cannot be asked. */
extern double census_walk(TermCensus *census, const TermQuery *leaf, double most);

/* With later columns, about how many terms a range has.  False if the index cannot be asked. */
extern bool census_terms_before_later(TermCensus *census, const TermQuery *range, double *terms);

/* The mean share of the terms in some TERMS_RANGEs.  False if it is not known. */
extern bool census_mean_share(TermCensus *census, const List *ranges, double *share);

/* Does anything but guesswork stand behind the counts so far? */
extern bool census_is_informed(const TermCensus *census);

#endif
