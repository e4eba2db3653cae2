/*
 * work_cache.h
 *	  Working out a condition with constants once, however many paths have it.
 */
#ifndef BLOCKTREE_PLAN_WORK_CACHE_H
#define BLOCKTREE_PLAN_WORK_CACHE_H

#include "opclass/stand_in.h"

#include "nodes/pathnodes.h"

/* The column that a condition is on. */
typedef struct WorkColumn
{
	PlannerInfo *root;
	const IndexOptInfo *index;
	const KeyLayout *layout;
	int number;
	double terms; /* its distinct values */
	PatternTrust trust;
} WorkColumn;

/* Copy out what has lately been added for an equal condition, while planning the same statement. */
extern bool work_cache_find(const WorkColumn *column, const Expr *condition, void *work,
							size_t size);
extern void work_cache_add(const WorkColumn *column, const Expr *condition, const void *work,
						   size_t size);

#endif
