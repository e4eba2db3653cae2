/*
 * term_work.h
 *	  What a condition on a column with many terms makes a scan read.
 */
#ifndef BLOCKTREE_PLAN_TERM_WORK_H
#define BLOCKTREE_PLAN_TERM_WORK_H

#include "plan/clause_work.h"

/* The shares are of the table's rows. */
typedef struct TermWork
{
	double lookups;
	double read;	 /* the candidates, which are then sought in the other terms' lists */
	double returned; /* those that pass */
	bool rechecks;
	bool is_counted; /* "returned" is better founded than the operator's own estimate */
	double walked;	 /* the number of terms in its ranges */
	double hinted;	 /* those of them that a scan passes over if it has few candidates */
	double visits;	 /* to the terms of prefixes, for their positions */
	double gathered; /* the postings of its prefixes, which are read before the first row comes */
} TermWork;

/* For a condition that is not a pattern.  "matching" is the share that satisfy it. */
extern TermWork term_work(const WorkColumn *column, Expr *condition, double matching);

#endif
