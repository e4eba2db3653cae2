/*
 * rank_request.c
 *	  From the operand of STRATEGY_RANK to a scorer.
 */
#include "opclass/rank_request.h"

Scorer *
rank_request_scorer(const KeyLayout *layout, int column, Strategy strategy, Datum operand)
{
	const RankRequest *request = (const RankRequest *) DatumGetPointer(operand);
	Scorer *scorer;

	if (strategy != STRATEGY_RANK)
		elog(ERROR, "unrecognized strategy number for an order: %d", strategy);
	scorer = request->make_scorer(request);
	scorer->wanted = request->wanted;
	return scorer;
}
