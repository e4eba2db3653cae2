/*
 * cost.c
 *	  amcostestimate.
 *
 * A scan pays for its seeks, for the terms that it walks, and for the rows that
 * it returns.  A pattern can walk far more than it returns, but it walks each
 * distinct term once, and that costs much less than a heap row.
 */
#include "plan/cost.h"

#include <float.h>
#include <math.h>

#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "tsearch/ts_type.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "key/key.h"
#include "key/strategy.h"
#include "match/fuzzy.h"

/* In units of cpu_operator_cost.  btree charges 50 for each level that it descends. */
#define SEEK_COST 100
#define TERM_COST 0.5

/*
 * The same for testing a term: by LIKE, by comparing it under a locale, and by any other
 * operator.
 */
#define LIKE_TEST_COST 1
#define COLLATED_TEST_COST 5
#define OTHER_TEST_COST 3.5

/*
 * Those are priced to compete with a sequential scan, for whose operators the planner charges
 * as little.  Beside the price of a page, a test takes this many times as long.
 */
#define TEST_UNDERPRICING 7

/* The share of a dictionary that is left after each literal character of an anchored pattern. */
#define SHARE_PER_LITERAL 0.2
#define MAX_LITERALS 6

/* The share of the stripes that is left after each literal character beyond the second. */
#define STRIPES_PER_LITERAL 0.15
#define MIN_STRIPE_SHARE 0.0005
#define LARGE_SCRIPTS_START 0x2E80

/* Matches cluster, but stripes are walked whole and some have all the grams by chance. */
#define STRIPES_PER_MATCH 4

/*
 * Of an index with many terms for a row: the part that is terms, and that one in every
 * row takes.
 */
#define SHARE_OF_THE_TERMS 0.3
#define SHARE_OF_A_COMMON_TERM 0.05
#define POSTINGS_PER_PAGE 1000

/* What reading every heap page in order saves, at the default page costs. */
#define MAX_ORDER_DISCOUNT 0.75

/* A fuzzy search walks about this many terms, times this for each edit. */
#define FUZZY_WALK 1000.0
#define FUZZY_WALK_PER_EDIT 8.0

/* The nearest few keys take a walk of at most this many terms, and each row adds a share of it. */
#define NEAREST_WALK 50000.0
#define NEAREST_WALK_PER_ROW 0.1

/* Measuring a term's distance.  All the passes together measure each about three times. */
#define DISTANCE_COST 20
#define NEAREST_PASSES 3

/* What one index column's conditions do to the walk. */
typedef struct ColumnWalk
{
	double share;	  /* of the keys under each value of the columns before */
	double ranges;	  /* how many separate ones */
	double test_cost; /* for each term walked */
	bool restricted;
	bool pinned; /* to single values */
} ColumnWalk;

static double
literal_share(Bytes pattern, const char *wildcards, const char *ends)
{
	int literals = 0;

	for (uint32 i = 0;
		 i < pattern.len && literals < MAX_LITERALS && strchr(ends, pattern.data[i]) == NULL; i++)
		literals += strchr(wildcards, pattern.data[i]) == NULL;
	return pow(SHARE_PER_LITERAL, literals);
}

/*
 * The share of the stripes that have a pattern's grams.  The statistics know how many
 * rows match a common substring.  Beyond that, each literal character helps.
 */
static double
stripe_share(int strategy, Bytes pattern, double matching)
{
	const char *special = strategy <= STRATEGY_ILIKE ? "%_" : ".*+?|()[]{}^$\\";
	double share = 1;
	double run = 0;

	while (pattern.len > 0)
	{
		pg_wchar c;
		uint32 size = read_character(pattern, false, &c);

		/* A character of a large script says as much as two of an alphabet. */
		run = c < 0x80 && strchr(special, (int) c) != NULL
				  ? 0
				  : run + (c < LARGE_SCRIPTS_START ? 1 : 2);
		share = Min(share, pow(STRIPES_PER_LITERAL, run - 2));
		pattern = bytes_from(pattern, Max(size, 1));
	}
	return Max(share, Max(matching * STRIPES_PER_MATCH, MIN_STRIPE_SHARE));
}

/* The share of the terms walked for one operand, whose own selectivity is "matching". */
static double
operand_share(int strategy, bool has_grams, Oid collation, Node *operand, double matching,
			  double tuples)
{
	const Const *constant =
		IsA(operand, Const) && !((Const *) operand)->constisnull ? (Const *) operand : NULL;
	Bytes pattern;
	double share;

	if (strategy_is_collated(strategy))
		return compat_collation_is_bytewise(collation) ? matching : 1;
	if (strategy == STRATEGY_FUZZY)
		return FUZZY_WALK *
			   pow(FUZZY_WALK_PER_EDIT,
				   constant != NULL ? fuzzy_query_from_datum(constant->constvalue).max_edits : 1) /
			   tuples;

	/* An unknown pattern is taken to be anchored.  If it is not, a walk is still no disaster. */
	if (constant == NULL || strategy < STRATEGY_LIKE || strategy > STRATEGY_IREGEX)
		return matching;
	pattern = varlena_bytes(PG_DETOAST_DATUM_PACKED(constant->constvalue));
	if (strategy <= STRATEGY_ILIKE)
	{
		const uint8 *percent = memchr(pattern.data, '%', pattern.len);
		bool only_prefix = memchr(pattern.data, '_', pattern.len) == NULL &&
						   (percent == NULL || percent == pattern.data + pattern.len - 1);

		if (only_prefix)
			return matching;
		share = literal_share(pattern, "_", "%");
	}
	else
		share = pattern.len > 0 && pattern.data[0] == '^'
					? literal_share(pattern, "^()?:|[]-\\.", "*+{")
					: 1;
	return has_grams ? Min(share, stripe_share(strategy, pattern, matching)) : share;
}

static bool
column_has_grams(const IndexOptInfo *index, int column, int strategy)
{
	return strategy >= STRATEGY_LIKE && index->opcintype[column] == TEXTOID &&
		   key_type_of_class(
			   TEXTOID, get_opfamily_proc(index->opfamily[column], TEXTOID, TEXTOID, KEY_TYPE_PROC))
			   ->has_grams;
}

/* The same for an array: the sum over its elements, if they are known. */
static double
array_share(int strategy, bool has_grams, ScalarArrayOpExpr *clause, Node *operand, double matching,
			double tuples, double *ranges)
{
	const Const *constant = (const Const *) operand;
	Const element = {.xpr.type = T_Const};
	ArrayIterator iterator;
	ArrayType *array;
	double share = 0;

	*ranges = IsA(operand, ArrayExpr) ? list_length(((ArrayExpr *) operand)->elements) : 10;
	if (!IsA(operand, Const) || constant->constisnull)
		return operand_share(strategy, has_grams, clause->inputcollid, operand, matching, tuples);
	array = DatumGetArrayTypeP(constant->constvalue);
	*ranges = Max(ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)), 1);
	if (strategy <= STRATEGY_GREATER)
		return matching;
	iterator = array_create_iterator(array, 0, NULL);
	while (array_iterate(iterator, &element.constvalue, &element.constisnull))
		share += operand_share(strategy, has_grams, clause->inputcollid, (Node *) &element,
							   matching / *ranges, tuples);
	array_free_iterator(iterator);
	return share;
}

static double
clause_share(PlannerInfo *root, const IndexOptInfo *index, int column, RestrictInfo *restriction,
			 ColumnWalk *walk)
{
	double matching =
		clause_selectivity(root, (Node *) restriction, (int) index->rel->relid, JOIN_INNER, NULL);
	double tuples = Max(index->tuples, 1);
	Expr *clause = restriction->clause;
	double share = matching;
	int strategy = STRATEGY_LESS;

	if (IsA(clause, OpExpr))
	{
		OpExpr *call = (OpExpr *) clause;

		strategy = get_op_opfamily_strategy(call->opno, index->opfamily[column]);
		if (strategy > STRATEGY_GREATER)
			share = operand_share(
				strategy, column_has_grams(index, column, strategy), call->inputcollid,
				estimate_expression_value(root, lsecond(call->args)), matching, tuples);
	}
	else if (IsA(clause, ScalarArrayOpExpr))
	{
		ScalarArrayOpExpr *call = (ScalarArrayOpExpr *) clause;

		strategy = get_op_opfamily_strategy(call->opno, index->opfamily[column]);
		share = array_share(strategy, column_has_grams(index, column, strategy), call,
							estimate_expression_value(root, lsecond(call->args)), matching, tuples,
							&walk->ranges);
	}
	else if (IsA(clause, NullTest) && ((NullTest *) clause)->nulltesttype == IS_NULL)
		strategy = STRATEGY_EQUAL;
	walk->pinned |= strategy == STRATEGY_EQUAL;
	if (share > matching)
		walk->test_cost += strategy == STRATEGY_LIKE		? LIKE_TEST_COST
						   : strategy_is_collated(strategy) ? COLLATED_TEST_COST
															: OTHER_TEST_COST;

	/* A negative result says that the clause walks no more than it matches. */
	return share > matching ? Min(share, 1) : -1;
}

/* Is the index given an operator that only says where to look, and has no estimate of its own? */
static bool
is_seek_hint(const IndexClause *clause)
{
	const OpExpr *given =
		(const OpExpr *) ((const RestrictInfo *) linitial(clause->indexquals))->clause;

	return clause->lossy && IsA(given, OpExpr) && exprType(lsecond(given->args)) == INTERNALOID;
}

/*
 * The conditions to estimate a clause by.  A range that the planner derived from
 * a pattern is judged as that pattern, or a difference between the two estimates
 * could make it look cheaper than giving the index the pattern itself.
 */
static List *
conditions_to_judge(const IndexOptInfo *index, const IndexClause *clause)
{
	const OpExpr *original = (const OpExpr *) clause->rinfo->clause;

	if (is_seek_hint(clause) || (clause->lossy && IsA(original, OpExpr) &&
								 op_in_opfamily(original->opno, index->opfamily[clause->indexcol])))
		return list_make1(clause->rinfo);
	return clause->indexquals;
}

/* The share of the table's rows that the index returns. */
static Selectivity
returned_share(PlannerInfo *root, const IndexPath *path, List *quals)
{
	IndexOptInfo *index = path->indexinfo;
	Selectivity share = clauselist_selectivity(root, add_predicate_to_index_quals(index, quals),
											   (int) index->rel->relid, JOIN_INNER, NULL);
	List *judged = NIL;
	bool lossy = false;
	Selectivity least;
	ListCell *cell;

	foreach (cell, path->indexclauses)
	{
		judged = list_concat(judged, conditions_to_judge(index, lfirst(cell)));
		lossy |= ((const IndexClause *) lfirst(cell))->lossy;

		if (is_seek_hint(lfirst(cell)))
			share = 0;
	}
	if (!lossy)
		return share;
	least = clauselist_selectivity(root, add_predicate_to_index_quals(index, judged),
								   (int) index->rel->relid, JOIN_INNER, NULL);
	return Max(share, least);
}

static ColumnWalk
walk_column(PlannerInfo *root, const IndexPath *path, int column)
{
	ColumnWalk walk = {.share = 1, .ranges = 1};
	List *bounding = NIL;
	ListCell *cell;

	foreach (cell, path->indexclauses)
	{
		const IndexClause *clause = lfirst(cell);
		List *quals;
		ListCell *qual;

		if (clause->indexcol != column)
			continue;
		walk.restricted = true;
		quals = conditions_to_judge(path->indexinfo, clause);
		foreach (qual, quals)
		{
			double share = clause_share(root, path->indexinfo, column, lfirst(qual), &walk);

			if (share < 0)
				bounding = lappend(bounding, lfirst(qual));
			else
				walk.share *= share;
		}
	}
	walk.share *=
		clauselist_selectivity(root, bounding, (int) path->indexinfo->rel->relid, JOIN_INNER, NULL);
	return walk;
}

/* A column's number of distinct values, and how well its order follows the heap's. */
static double
column_statistics(PlannerInfo *root, const IndexOptInfo *index, int column, double *correlation)
{
	const TargetEntry *entry = list_nth(index->indextlist, column);
	VariableStatData statistics;
	AttStatsSlot slot;
	bool is_default;
	double distinct;

	examine_variable(root, (Node *) entry->expr, (int) index->rel->relid, &statistics);
	distinct = get_variable_numdistinct(&statistics, &is_default);
	if (column == 0 && HeapTupleIsValid(statistics.statsTuple) &&
		get_attstatsslot(&slot, statistics.statsTuple, STATISTIC_KIND_CORRELATION, InvalidOid,
						 ATTSTATSSLOT_NUMBERS))
	{
		*correlation = slot.numbers[0] * (index->nkeycolumns > 1 ? 0.75 : 1);
		free_attstatsslot(&slot);
	}
	ReleaseVariableStats(statistics);
	return distinct;
}

/* Can the index seek for this restriction in its first column? */
static bool
seeks_for(IndexOptInfo *index, const RestrictInfo *restriction)
{
	const OpExpr *call = (const OpExpr *) restriction->clause;
	int strategy;

	if (!IsA(call, OpExpr) || list_length(call->args) != 2 ||
		(index->indpred != NIL && !index->predOK))
		return false;
	strategy = get_op_opfamily_strategy(call->opno, index->opfamily[0]);
	return strategy > 0 && strategy <= STRATEGY_GREATER &&
		   (match_index_to_operand(linitial(call->args), 0, index) ||
			match_index_to_operand(lsecond(call->args), 0, index));
}

/* The rows that other indexes could find by the restrictions which this path does not use. */
static double
rows_by_other_indexes(PlannerInfo *root, const IndexPath *path)
{
	const RelOptInfo *rel = path->indexinfo->rel;
	List *served = NIL;
	ListCell *cell;
	ListCell *index;

	foreach (cell, rel->baserestrictinfo)
		if (!is_redundant_with_indexclauses(lfirst(cell), path->indexclauses))
			foreach (index, rel->indexlist)
				if (seeks_for(lfirst(index), lfirst(cell)))
					served = list_append_unique_ptr(served, lfirst(cell));
	return rel->tuples * clauselist_selectivity(root, served, (int) rel->relid, JOIN_INNER, NULL);
}

/* What the conditions on a column with many terms read in each scope. */
typedef struct TermWork
{
	double lookups;
	double share;
} TermWork;

static double
count_lookups(Node *operand)
{
	const Const *constant = (const Const *) operand;

	if (!IsA(operand, Const) || constant->constisnull)
		return IsA(operand, ArrayExpr) ? list_length(((ArrayExpr *) operand)->elements) : 2;
	if (constant->consttype == TSQUERYOID)
		return (DatumGetTSQuery(constant->constvalue)->size + 1) / 2.0;
	if (type_is_array(constant->consttype))
	{
		ArrayType *array = DatumGetArrayTypeP(constant->constvalue);

		return ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
	}
	return 1;
}

static TermWork
term_work(PlannerInfo *root, const IndexPath *path, double returned, double scopes_share)
{
	const IndexOptInfo *index = path->indexinfo;
	int column = index->nkeycolumns - 1;
	TermWork work = {1, Min(returned / Max(scopes_share, returned + DBL_MIN), 1) *
							SHARE_OF_A_COMMON_TERM};
	ListCell *cell;

	foreach (cell, path->indexclauses)
	{
		const IndexClause *clause = lfirst(cell);
		const OpExpr *call =
			(const OpExpr *) ((const RestrictInfo *) linitial(clause->indexquals))->clause;
		Node *operand;
		int strategy;

		if (clause->indexcol != column || !IsA(call, OpExpr))
			continue;
		operand = estimate_expression_value(root, lsecond(call->args));
		strategy = get_op_opfamily_strategy(call->opno, index->opfamily[column]);
		work.lookups += count_lookups(operand);
		if (strategy_is_pattern(strategy))
			work.share +=
				SHARE_OF_THE_TERMS * operand_share(strategy, false, call->inputcollid, operand,
												   returned, Max(index->tuples, 1));
	}
	work.share = Min(work.share, 1);
	return work;
}

/*
 * Rows in TID order are still scattered, where a correlation of 1 would say that they
 * are neighbours.  The planner discounts random reads by its square.  This one makes the
 * discount that of a bitmap scan: the root of the share of the pages that are read.
 */
static double
tid_order_correlation(const RelOptInfo *rel, double rows)
{
	return pow(Min(2 * rows / (2 * Max(rel->pages, 1) + rows), 1) * MAX_ORDER_DISCOUNT *
				   MAX_ORDER_DISCOUNT,
			   0.25);
}

void
blocktree_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
						Cost *total_cost, Selectivity *selectivity, double *correlation,
						double *pages)
{
	IndexOptInfo *index = path->indexinfo;
	List *quals = get_quals_from_indexclauses(path->indexclauses);
	bool has_terms = term_class_find(index->opcintype[index->nkeycolumns - 1]) != NULL;
	double tuples = Max(index->tuples, 1);
	double index_pages = Max(index->pages, 1);
	double share = 1;  /* of the index that is walked */
	double groups = 1; /* the distinct values of the columns so far, within that share */
	double seeks = 1;
	double terms = 1;
	double test_cost = 0;
	double random_cost;
	double sequential_cost;
	double fetched;
	double rows;

	*correlation = 0;
	for (int column = 0; column < index->nkeycolumns - has_terms; column++)
	{
		ColumnWalk walk = walk_column(root, path, column);
		double distinct = column_statistics(root, index, column, correlation);

		/* A condition narrows the walk only if seeking in each group beats reading it. */
		if (walk.restricted &&
			(column == 0 || groups * walk.ranges * SEEK_COST < share * tuples * TERM_COST))
		{
			share *= walk.share;
			seeks = groups * walk.ranges;
		}
		groups *= walk.pinned ? walk.ranges : Max(distinct * walk.share, 1);
		terms = Min(terms * distinct, tuples);
		test_cost += walk.test_cost;
	}

	*selectivity = returned_share(root, path, quals);
	rows = Min(*selectivity * index->rel->tuples, tuples);
	if (has_terms)
	{
		TermWork work = term_work(root, path, *selectivity, share);

		/* Rows come in TID order within each scope. */
		*correlation = groups <= 1 ? tid_order_correlation(index->rel, rows) : 0;
		seeks = groups * work.lookups;
		share *= work.share;
		terms = index_pages * POSTINGS_PER_PAGE;
	}
	*pages = Max(ceil(share * index_pages), Min(seeks, index_pages));

	/* A walk reads pages nearly in file order. */
	get_tablespace_page_costs(index->reltablespace, &random_cost, &sequential_cost);
	fetched =
		loop_count > 1
			? index_pages_fetched(*pages * loop_count, index->pages, index_pages, root) / loop_count
			: *pages;
	*startup_cost = index_other_operands_eval_cost(root, quals) + SEEK_COST * cpu_operator_cost;
	*total_cost = *startup_cost + fetched * (sequential_cost + (random_cost - sequential_cost) *
																   Min(seeks / *pages, 1));
	*total_cost += ((seeks - 1) * SEEK_COST +
					share * terms * (TERM_COST * Max(list_length(quals), 1) + test_cost)) *
				   cpu_operator_cost;
	*total_cost += rows * cpu_index_tuple_cost;

	/* Tests that a filter after another index would not have to make are charged in full. */
	if (test_cost > 0)
		*total_cost += Max(share * terms - rows_by_other_indexes(root, path), 0) * test_cost *
					   (TEST_UNDERPRICING - 1) * cpu_operator_cost;

	if (path->indexorderbys != NIL)
	{
		double walked = share * terms;
		double first = Min(walked / 4, NEAREST_WALK);

		/*
		 * The planner would spread the passes evenly over the rows, but the first rows
		 * need most.
		 */
		first = Min(first * (1 + Max(root->limit_tuples, 0) * NEAREST_WALK_PER_ROW),
					walked * NEAREST_PASSES);
		*startup_cost += first * DISTANCE_COST * cpu_operator_cost;
		*total_cost += walked * (NEAREST_PASSES * DISTANCE_COST + SEEK_COST) * cpu_operator_cost;
	}
}
