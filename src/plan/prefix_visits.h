/*
 * prefix_visits.h
 *	  How often a scorer's walk steps to a term of a prefix.
 *
 * A prefix has no bound, and each window visits all of its terms.  So the work grows with their
 * number times that of their postings, and with less memory.
 */
#ifndef BLOCKTREE_PLAN_PREFIX_VISITS_H
#define BLOCKTREE_PLAN_PREFIX_VISITS_H

#include "plan/clause_work.h"

#include "opclass/scorer.h"

/* In units of cpu_operator_cost: one step, and looking for the term's postings in the window. */
#define VISIT_PRICE 20

/* For a query that this share of the rows match.  0 if one window will do, or if it is not known.
 */
extern double prefix_visits(const WorkColumn *column, const ScorerOperand *operands, int count,
							double matching);

#endif
