/*
 * score_plan.h
 *	  Which of a scorer's operands a row must have one of, to reach a score.
 *
 * Only those, the essential ones, need be read through.  The others can be probed for the rows that
 * they offer.  This is the MaxScore method.  If the query requires some operands, the rarest of
 *those is enough.
 */
#ifndef BLOCKTREE_SCAN_SCORE_PLAN_H
#define BLOCKTREE_SCAN_SCORE_PLAN_H

#include "scan/term_walk.h"

/* Those of a prefix are not counted. */
#define UNCOUNTED_ROWS 1e12

typedef struct PlannedOperand
{
	int number; /* the scorer's */
	const TermQuery *leaf;
	bool is_required;
	double rows;
	double most;		 /* of its gains; infinite if that is not known */
	double after;		 /* that of all the operands that follow it in the plan */
	double rows_through; /* its rows and those of all before it, once "most" is known */
} PlannedOperand;

typedef struct ScorePlan
{
	TermReader *reader;
	const Scorer *scorer;
	int column;
	TermQuery **leaves; /* by number */
	bool *required;		/* likewise: every row of the query has it */
	int required_count;
	bool needs_operand; /* every row of the query has some */
	bool is_implied;	/* a row with the required ones, or if there are none with any, is one */

	/* The operands that the scope has: the essential ones, and then the others, best first. */
	PlannedOperand *operands;
	int count;
	int essential;
	double essential_rows;
	bool knows_most;

	double least;	/* the score that all this is for */
	double too_few; /* no row with no more gains reaches it; negative if any row may */
} ScorePlan;

/* The term or the range of terms that an operand stands for. */
extern TermQuery *score_plan_leaf(const ScorerOperand *operand, int column);

/* Its memory lies in the current context. */
extern void score_plan_init(ScorePlan *plan, TermReader *reader, int column, const Scorer *scorer,
							const TermQuery *query);

/* Count the operands' rows in the reader's scope. */
extern void score_plan_begin(ScorePlan *plan);

/* Plan for a score.  That reorders the operands. */
extern void score_plan_aim(ScorePlan *plan, double least);

/* The "too_few" for another score. */
extern double score_plan_too_few(const ScorePlan *plan, double least);

/* A score that so many rows with an operand are likely to reach, or minus infinity. */
extern double score_plan_guess(const ScorePlan *plan, size_t rows);

#endif
