/*
 * term_sample.h
 *	  The terms of some of the values in a column's statistics.
 */
#ifndef BLOCKTREE_PLAN_TERM_SAMPLE_H
#define BLOCKTREE_PLAN_TERM_SAMPLE_H

#include "plan/clause_work.h"

/* One member for each value.  NIL if there are none: ANALYZE keeps no value of over 1 kB. */
extern List *term_sample_read(const WorkColumn *column);

/* The share of the rows that satisfy a TERMS_HAS or a TERMS_RANGE. */
extern double term_sample_share(const List *specimens, const TermQuery *leaf);

#endif
