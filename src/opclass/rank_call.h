/*
 * rank_call.h
 *	  For the planner: a call of ts_rank, ts_rank_cd or blocktree_bm25, and the ORDER BY operator
 *	  that makes a scan return rows in its descending order.
 */
#ifndef BLOCKTREE_OPCLASS_RANK_CALL_H
#define BLOCKTREE_OPCLASS_RANK_CALL_H

#include "opclass/opclass.h"

#include "nodes/pathnodes.h"

typedef enum RankFunction
{
	RANK_FREQUENCY, /* ts_rank */
	RANK_COVER_DENSITY,
	RANK_BM25
} RankFunction;

typedef struct RankCall
{
	RankFunction function;
	Node *document;
	Node *query;
	Node *normalization; /* but for BM25 */
	Node *source;		 /* only for BM25 */
	List *arguments;	 /* of the request's function, but for its last two */
} RankCall;

/* What a scan must do for each row that matches, as ScoredOrder has it. */
typedef struct RankWork
{
	double postings;
	double score_price;
	double looseness;
	const ScorerOperand *operands; /* those of the query, if it is known and has a prefix */
	int count;
} RankWork;

/* Is this the descending order of floating-point numbers? */
extern bool rank_call_sorts_best_first(const PathKey *key);

extern bool rank_call_recognize(const Expr *expression, RankCall *call);

extern RankWork rank_call_estimate(PlannerInfo *root, const RankCall *call, bool has_positions);

/*
 * "document operator request", or NULL if the extension's version lacks the operator.  "wanted" is
 * how many rows the query will take, or 0 if that is not known until it runs.
 */
extern Expr *rank_call_order_by(const RankCall *call, Oid family, const Query *query,
								double wanted);

#endif
