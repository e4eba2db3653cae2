/*
 * term_work.c
 *	  Estimating the class's own query over terms, from the statistics of the commonest ones.
 *
 * The operator's selectivity says only what is left at the end.  "!a" reads every row, and
 * "tags <@ '{a,b}'" returns all that have either.
 */
#include "plan/term_work.h"

#include "catalog/pg_statistic.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"

#define UNKNOWN_LOOKUPS 2
#define RARE_TERM_SHARE 0.001

/* The terms of a query beyond this many are taken to be rare. */
#define MAX_TERMS_SOUGHT 32

typedef struct CommonTerms
{
	Bytes *terms;
	const float4 *shares;
	int count;
	int sought;
} CommonTerms;

static void
read_common_terms(CommonTerms *common, const WorkColumn *column)
{
	const KeyCodec *codec = column->layout->columns[column->number].codec;
	const TargetEntry *entry = list_nth(column->index->indextlist, column->number);
	VariableStatData statistics;
	AttStatsSlot slot;
	ByteBuf encoded;
	size_t start = 0;

	examine_variable(column->root, (Node *) entry->expr, (int) column->index->rel->relid,
					 &statistics);
	if (HeapTupleIsValid(statistics.statsTuple) && statistics.acl_ok &&
		get_attstatsslot(&slot, statistics.statsTuple, STATISTIC_KIND_MCELEM, InvalidOid,
						 ATTSTATSSLOT_VALUES | ATTSTATSSLOT_NUMBERS))
	{
		common->count = Min(slot.nvalues, slot.nnumbers);
		common->shares = slot.numbers;
		common->terms = palloc(common->count * sizeof(Bytes));
		buf_init(&encoded, CurrentMemoryContext);
		for (int i = 0; i < common->count; i++)
		{
			codec->encode(slot.values[i], &encoded);
			common->terms[i].len = (uint32) (encoded.len - start);
			start = encoded.len;
		}

		/* The buffer has moved as it grew. */
		for (int i = common->count - 1; i >= 0; i--)
		{
			start -= common->terms[i].len;
			common->terms[i].data = encoded.data + start;
		}
	}
	ReleaseVariableStats(statistics);
}

/* The share of the rows with a term, or with any that has a prefix. */
static double
share_having(CommonTerms *common, Bytes term, bool whole)
{
	double lacking = 1 - RARE_TERM_SHARE;

	for (int i = common->sought++ < MAX_TERMS_SOUGHT ? 0 : common->count; i < common->count; i++)
		if (whole ? bytes_equal(common->terms[i], term) : bytes_starts_with(common->terms[i], term))
			lacking *= 1 - common->shares[i];
	return 1 - lacking;
}

static TermWork
estimate_query(CommonTerms *common, const TermQuery *query)
{
	bool is_or = query->kind == TERMS_OR;
	TermWork work = {0, !is_or, !is_or};
	ListCell *cell;

	check_stack_depth();
	if (query->kind == TERMS_HAS)
		work.read = share_having(common, query->term, true);
	else if (query->kind == TERMS_PATTERN && query->strategy == STRATEGY_STARTS_WITH)
		work.read =
			share_having(common, varlena_bytes(PG_DETOAST_DATUM_PACKED(query->operand)), false);
	else if (query->kind == TERMS_NONE || query->kind == TERMS_RANGE)
		work.read = RARE_TERM_SHARE;
	if (query->kind != TERMS_AND && query->kind != TERMS_OR && query->kind != TERMS_NOT)
		return (TermWork){1, work.read, work.read};

	foreach (cell, query->operands)
	{
		TermWork part = estimate_query(common, lfirst(cell));

		work.lookups += part.lookups;
		if (query->kind == TERMS_NOT)
			work.returned = 1 - part.returned;
		else if (is_or)
		{
			work.read += part.read;
			work.returned += part.returned * (1 - work.returned);
		}
		else
		{
			work.read = Min(work.read, part.read);
			work.returned *= part.returned;
		}
	}
	return work;
}

static TermWork
work_of_constant(const WorkColumn *column, Strategy strategy, Datum operand, double matching)
{
	const KeyLayout *layout = column->layout;
	CommonTerms common = {NULL};
	bool rechecks = false;
	TermQuery *query =
		opclass_of_terms(layout)->query(layout, column->number, strategy, operand, &rechecks);
	TermWork work;

	/* The operator's own estimate has read the statistics for one term already. */
	while (query->kind != TERMS_NOT && list_length(query->operands) == 1)
		query = linitial(query->operands);
	if (query->kind == TERMS_HAS && !rechecks)
		return (TermWork){1, matching, matching};

	read_common_terms(&common, column);
	work = estimate_query(&common, query);
	work.rechecks = rechecks;
	return work;
}

TermWork
term_work(const WorkColumn *column, Expr *condition, double matching)
{
	TermWork work = {UNKNOWN_LOOKUPS, matching, matching};
	const Const *operand;

	if (!IsA(condition, OpExpr))
		return work;
	operand = (const Const *) estimate_expression_value(column->root,
														lsecond(((OpExpr *) condition)->args));
	if (!IsA(operand, Const) || operand->constisnull)
		return work;

	work =
		work_of_constant(column,
						 (Strategy) get_op_opfamily_strategy(
							 ((OpExpr *) condition)->opno, column->index->opfamily[column->number]),
						 operand->constvalue, matching);
	work.returned = work.rechecks ? Max(work.returned, matching) : matching;
	work.read = Max(work.read, work.returned);
	return work;
}
