/*
 * clause_work.c
 *	  Asking how a condition is served, with whatever is known of its operands.
 */
#include "plan/clause_work.h"

#include <math.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/memutils.h"

#include "plan/sample.h"

/*
 * The planner charges a sequential scan one cpu_operator_cost for any operator.  These are the
 * prices for testing a term that compete fairly with that.
 */
#define LIKE_LIST_PRICE 1
#define COLLATED_LIST_PRICE 5

/* Before its test, a text in a locale's order must be decoded.  A sequential scan is spared that.
 */
#define DECODING_PRICE 12

/* What those tests take, in units of about 7 ns. */
#define SUBSTRING_TRUE_PRICE 2
#define AUTOMATON_TRUE_PRICE 8
#define LIKE_TRUE_PRICE 10
#define COMPARISON_TRUE_PRICE 25
#define OPERATOR_TRUE_PRICE 50

/* How many terms a fuzzy search for an unknown word visits. */
#define UNKNOWN_FUZZY_WALK 8000

#define UNKNOWN_ARRAY_LENGTH 10

/* Of a longer array of patterns, this many stand for all: the loosest of each stretch. */
#define MAX_PATTERNS_TRIED 8

/* With later columns, a page has the keys of about so many terms. */
#define TERMS_PER_PAGE_WITH_LATER 40

static double
true_price(const Condition *condition, const Service *service)
{
	if (strategy_is_collated(condition->strategy) || condition->strategy == STRATEGY_FUZZY)
		return COMPARISON_TRUE_PRICE;
	if (service->pattern.substring.len > 0)
		return SUBSTRING_TRUE_PRICE;
	if (service->pattern.automaton != NULL)
		return AUTOMATON_TRUE_PRICE;
	return condition->strategy == STRATEGY_LIKE && service->pattern.prefix.len > 0
			   ? LIKE_TRUE_PRICE
			   : OPERATOR_TRUE_PRICE;
}

/* Add the work for one operand, which stands for "weight" of them. */
static void
add_service(ClauseWork *work, const Condition *condition, const Service *service, double share,
			double weight)
{
	work->reach = Max(work->reach, service->reach);
	work->judge = Max(work->judge, service->judge);
	work->share += share * weight;
	if (service->reach == REACH_SEEK)
		return;
	work->list_price +=
		weight * (condition->strategy == STRATEGY_LIKE		  ? LIKE_LIST_PRICE
				  : strategy_is_collated(condition->strategy) ? COLLATED_LIST_PRICE
															  : SLOW_OPERATOR_LIST_PRICE);

	/* A substring is searched for only if it is the one operand. */
	work->true_price +=
		weight * Max(true_price(condition, service), condition->operands > 1 ? LIKE_TRUE_PRICE : 0);
}

double
terms_under_prefix(const WorkColumn *column, double share)
{
	return column->index->pages * TERMS_PER_PAGE_WITH_LATER * pow(share, 1.5);
}

static double
terms_of_seek(const WorkColumn *column, Bytes prefix, Sample *sample)
{
	int having = 0;

	if (sample->count == 0)
		*sample = sample_of_column(column->root, column->index, column->layout, column->number);
	for (int i = 0; i < sample->count; i++)
		having += bytes_starts_with(sample->values[i], prefix);
	return terms_under_prefix(column, (double) having / sample->count);
}

static void
add_pattern(ClauseWork *work, const WorkColumn *column, const Condition *condition, double matching,
			double weight, Sample *sample)
{
	Service service = opclass_serve(column->layout, column->number, condition);
	double share = service.reach == REACH_SEEK ? matching : 1;

	if (service.start_count > 0)
		share = Max(sample_share_with_weights(column->root, column->index, column->layout,
											  column->number, service.starts, service.start_count),
					matching);
	else if (service.reach == REACH_PRUNED_WALK)
	{
		if (column->trust == TRUST_PREFIX)
			service.pattern.nfa = NULL;
		if (sample->count == 0)
			*sample = sample_of_column(column->root, column->index, column->layout, column->number);
		if (!sample->is_made_up || column->trust > TRUST_CONSTANTS)
			share =
				sample_walked_share(*sample, &service.pattern,
									service.pattern.nfa != NULL
										? varlena_bytes(PG_DETOAST_DATUM_PACKED(condition->operand))
										: BYTES_EMPTY,
									column->terms, matching);
	}
	add_service(work, condition, &service, share, weight);
	if (column->layout->has_later_columns && column->layout->columns[column->number].has_terms)
		work->opened += weight * (service.reach == REACH_SEEK
									  ? terms_of_seek(column, service.pattern.prefix, sample)
									  : terms_under_prefix(column, 1) * share);
	if (service.judge == JUDGE_TEST &&
		key_column_has_ties(&column->layout->columns[column->number]))
	{
		work->list_price = Max(work->list_price, DECODING_PRICE);
		work->true_price = Max(work->true_price, DECODING_PRICE + LIKE_TRUE_PRICE);
	}
}

static void
add_known_patterns(ClauseWork *work, const WorkColumn *column, Condition condition,
				   const Const *operand, bool is_array, double matching)
{
	int step = (condition.operands + MAX_PATTERNS_TRIED - 1) / MAX_PATTERNS_TRIED;
	Sample sample = {NULL, 0};
	Datum loosest = (Datum) 0;
	Datum pattern;
	ArrayIterator iterator;
	bool isnull;

	if (!is_array)
	{
		condition.operand = operand->constvalue;
		add_pattern(work, column, &condition, matching, 1, &sample);
		return;
	}
	iterator = array_create_iterator(DatumGetArrayTypeP(operand->constvalue), 0, NULL);
	for (int i = 0; array_iterate(iterator, &pattern, &isnull); i++)
	{
		if (!isnull &&
			(loosest == (Datum) 0 || pattern_looks_looser(condition.strategy, pattern, loosest)))
			loosest = pattern;
		if (loosest != (Datum) 0 && ((i + 1) % step == 0 || i + 1 == condition.operands))
		{
			condition.operand = loosest;
			add_pattern(work, column, &condition, matching / condition.operands, i % step + 1,
						&sample);
			loosest = (Datum) 0;
		}
	}
	array_free_iterator(iterator);
}

static void
add_unknown_patterns(ClauseWork *work, const WorkColumn *column, Condition condition, Node *operand,
					 double matching)
{
	Sample sample = {NULL, 0};
	Service fuzzy = {REACH_PRUNED_WALK, JUDGE_TEST};

	if (condition.strategy == STRATEGY_FUZZY)
	{
		add_service(work, &condition, &fuzzy,
					column->layout->columns[column->number].inverted
						? 1
						: Max(UNKNOWN_FUZZY_WALK / column->terms, matching),
					condition.operands);
		return;
	}
	work->is_guess = true;
	condition.operand = pattern_stand_in(condition.strategy, operand, column->trust);
	add_pattern(work, column, &condition, matching / condition.operands, condition.operands,
				&sample);
}

static int
count_operands(Node *array)
{
	const Const *constant = (const Const *) array;
	ArrayType *value;

	if (IsA(array, ArrayExpr))
		return Max(list_length(((ArrayExpr *) array)->elements), 1);
	if (!IsA(array, Const) || constant->constisnull)
		return UNKNOWN_ARRAY_LENGTH;
	value = DatumGetArrayTypeP(constant->constvalue);
	return Max(ArrayGetNItems(ARR_NDIM(value), ARR_DIMS(value)), 1);
}

static ClauseWork
work_of_operator(const WorkColumn *column, Expr *call, Strategy strategy, Node *operand,
				 double matching)
{
	bool is_array = IsA(call, ScalarArrayOpExpr);
	Condition condition = {strategy, exprInputCollation((Node *) call), InvalidOid, (Datum) 0,
						   is_array ? count_operands(operand) : 1};
	ClauseWork work = {.is_equality = strategy == STRATEGY_EQUAL, .ranges = condition.operands};

	if (!strategy_is_pattern(strategy))
	{
		Service service = opclass_serve(column->layout, column->number, &condition);

		add_service(&work, &condition, &service, 1, condition.operands);
	}
	else if (!IsA(operand, Const))
		add_unknown_patterns(&work, column, condition, operand, matching);
	else if (!((Const *) operand)->constisnull)
		add_known_patterns(&work, column, condition, (Const *) operand, is_array, matching);
	work.share = Min(work.share, 1);
	return work;
}

static ClauseWork
work_of_constant_pattern(const WorkColumn *column, Expr *call, Strategy strategy, Node *operand,
						 double matching)
{
	MemoryContext caller;
	ClauseWork work;

	if (work_cache_find(column, call, &work, sizeof(work)))
		return work;

	/* The automata go at once: a query over many partitions compiles one for each. */
	caller = MemoryContextSwitchTo(
		AllocSetContextCreate(CurrentMemoryContext, "blocktree estimate", ALLOCSET_DEFAULT_SIZES));
	work = work_of_operator(column, call, strategy, operand, matching);
	MemoryContextDelete(MemoryContextSwitchTo(caller));
	work_cache_add(column, call, &work, sizeof(work));
	return work;
}

static Strategy
strategy_of(const IndexOptInfo *index, int column, const Expr *call)
{
	return (Strategy) get_op_opfamily_strategy(IsA(call, OpExpr)
												   ? ((const OpExpr *) call)->opno
												   : ((const ScalarArrayOpExpr *) call)->opno,
											   index->opfamily[column]);
}

bool
clause_is_plain_seek(const IndexOptInfo *index, int column, Expr *condition, ClauseWork *work)
{
	Strategy strategy;

	*work = (ClauseWork){.ranges = 1};
	if (!IsA(condition, OpExpr) && !IsA(condition, ScalarArrayOpExpr))
	{
		work->is_equality =
			IsA(condition, NullTest) && ((NullTest *) condition)->nulltesttype == IS_NULL;
		return true;
	}
	strategy = strategy_of(index, column, condition);
	work->is_equality = strategy == STRATEGY_EQUAL;

	/* A condition that the family lacks was the source of one that it has. */
	return strategy == 0 || strategy > STRATEGY_PREFIX_OF ||
		   (strategy <= STRATEGY_GREATER && IsA(condition, OpExpr));
}

ClauseWork
clause_work(const WorkColumn *column, Expr *condition, double matching)
{
	Strategy strategy = strategy_of(column->index, column->number, condition);
	Node *operand = estimate_expression_value(
		column->root, lsecond(IsA(condition, OpExpr) ? ((OpExpr *) condition)->args
													 : ((ScalarArrayOpExpr *) condition)->args));

	if (strategy_is_pattern(strategy) && IsA(operand, Const))
		return work_of_constant_pattern(column, condition, strategy, operand, matching);
	return work_of_operator(column, condition, strategy, operand, matching);
}
