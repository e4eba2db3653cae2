/*
 * term_work.c
 *	  Estimating the class's own query over terms, from how common each of them is.
 *
 * The operator's selectivity says only what is left at the end.  "!a" reads every row, and
 * "tags <@ '{a,b}'" returns all that have either.
 */
#include "plan/term_work.h"

#include <float.h>
#include <math.h>

#include "catalog/pg_statistic.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/memutils.h"
#include "utils/selfuncs.h"

#include "opclass/seek_operators.h"
#include "plan/prefix_visits.h"
#include "plan/term_census.h"
#include "scan/conditions.h"
#include "scan/score_plan.h"

#define UNKNOWN_LOOKUPS 2
#define UNKNOWN_CHOICES 10

/* An operand that a class takes apart, as into trigrams, has more terms than an array's has. */
#define UNKNOWN_PARTS 6

/* Of an array of operands, so many stand for all. */
#define MAX_OPERANDS_TRIED 16

/* The terms of a query beyond this many are taken to be rare. */
#define MAX_TERMS_SOUGHT 32

/* What is known of a column's terms: a census, or else the commonest, from its statistics. */
typedef struct Terms
{
	const WorkColumn *column;
	double matching; /* the operator's own estimate */
	TermCensus *census;
	Bytes *terms;
	const float4 *shares;
	int count;
	int sought;
	int matched; /* by the last that was sought */
} Terms;

/* A condition comes again at once for another kind of scan. */
typedef struct LastWork
{
	MemoryContextCallback expiry;
	const PlannerGlobal *owner;
	const Expr *condition; /* lives as long as this does */
	Oid index;
	int column;
	TermWork work;
} LastWork;

static LastWork *last_work;

/* ANALYZE lists a value's elements, which are its terms only if SQL can name those. */
static bool
statistics_list_terms(const OpClass *opclass)
{
	return opclass->sql_terms != NULL;
}

static void
read_common_terms(Terms *known)
{
	const WorkColumn *column = known->column;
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
		known->count = Min(slot.nvalues, slot.nnumbers);
		known->shares = slot.numbers;
		known->terms = palloc(known->count * sizeof(Bytes));
		buf_init(&encoded, CurrentMemoryContext);
		for (int i = 0; i < known->count; i++)
		{
			codec->encode(slot.values[i], &encoded);
			known->terms[i].len = (uint32) (encoded.len - start);
			start = encoded.len;
		}

		/* The buffer has moved as it grew. */
		for (int i = known->count - 1; i >= 0; i--)
		{
			start -= known->terms[i].len;
			known->terms[i].data = encoded.data + start;
		}
	}
	ReleaseVariableStats(statistics);
}

/* The share of the rows with a term, or with any that has a prefix. */
static double
share_having(Terms *known, Bytes term, bool whole)
{
	double lacking = 1 - RARE_TERM_SHARE;

	known->matched = 0;
	for (int i = known->sought++ < MAX_TERMS_SOUGHT ? 0 : known->count; i < known->count; i++)
		if (whole ? bytes_equal(known->terms[i], term) : bytes_starts_with(known->terms[i], term))
		{
			lacking *= 1 - known->shares[i];
			known->matched++;
		}
	return 1 - lacking;
}

/* The statistics list only common terms, which tell little of how many rare ones start alike. */
static double
terms_to_open(const Terms *known, const TermQuery *pattern)
{
	const WorkColumn *column = known->column;
	double guess = terms_under_prefix(column, (double) known->matched / Max(known->count, 1));
	ScorerOperand prefix = {.is_prefix = true};
	TermCensus *census;
	double terms;

	if (pattern->strategy != STRATEGY_STARTS_WITH || known->sought > MAX_TERMS_SOUGHT)
		return guess;
	prefix.term = varlena_bytes(PG_DETOAST_DATUM_PACKED(pattern->operand));
	census = census_begin(column);
	if (!census_terms_before_later(census, score_plan_leaf(&prefix, column->number), &terms))
		terms = guess;
	census_end(census);
	return terms;
}

static TermWork
estimate_leaf(Terms *known, const TermQuery *query)
{
	TermWork work = {.lookups = 1};

	if (known->census != NULL && (query->kind == TERMS_HAS || query->kind == TERMS_RANGE))
	{
		TermCount count = census_count(known->census, query);

		work.read = count.share;
		work.walked = query->kind == TERMS_RANGE ? count.terms : 0;
	}
	else if (query->kind == TERMS_HAS)
		work.read = share_having(known, query->term, true);
	else if (query->kind == TERMS_PATTERN && query->strategy == STRATEGY_STARTS_WITH)
		work.read =
			share_having(known, varlena_bytes(PG_DETOAST_DATUM_PACKED(query->operand)), false);
	else if (query->kind == TERMS_NONE || query->kind == TERMS_RANGE)
		work.read = RARE_TERM_SHARE;
	work.returned = work.read;
	work.gathered = query->kind == TERMS_PATTERN ? work.read : 0;

	/* With later columns, each term of a pattern takes a seek before the first row comes. */
	if (query->kind == TERMS_PATTERN && known->column->layout->has_later_columns)
		work.walked = terms_to_open(known, query);
	else if (known->column->layout->has_later_columns)
		work.walked /= KEYS_PER_TERM;
	else if (query->is_hint && query->select == NULL)
		work.hinted = work.walked;
	return work;
}

static int
compare_returned(const void *a, const void *b)
{
	double left = ((const TermWork *) a)->returned;
	double right = ((const TermWork *) b)->returned;

	return (left > right) - (left < right);
}

/*
 * The terms of one operand tend to occur together, as a word's trigrams do.  So where their shares
 * are counted, each further one narrows an AND by less.
 */
static double
share_with_all(const Terms *known, TermWork *parts, int count)
{
	double share = 1;
	double weight = 1;

	qsort(parts, count, sizeof(TermWork), compare_returned);
	for (int i = 0; i < count; i++)
	{
		share *= known->census != NULL ? pow(parts[i].returned, weight) : parts[i].returned;
		weight = Max(weight / 2, DBL_EPSILON);
	}
	return share;
}

/* A row that scores enough has one of the rarest terms.  The others are only probed. */
static TermWork
estimate_scored(Terms *known, const TermQuery *query)
{
	const Scorer *scorer = query->scorer;
	TermWork *parts = palloc(scorer->count * sizeof(TermWork));
	TermWork work = {.lookups = scorer->count};

	for (int i = 0; i < scorer->count; i++)
		parts[i] = estimate_leaf(known, term_query_has(scorer->operands[i].term));
	qsort(parts, scorer->count, sizeof(TermWork), compare_returned);
	for (int i = 0; i < scorer->count && i <= scorer->count * (1 - query->least); i++)
		work.read += parts[i].read;
	work.returned = Min(work.read, known->matching);
	work.visits = prefix_visits(known->column, scorer->operands, scorer->count, known->matching);
	return work;
}

/* As the scan does, take the rarest operands until the function cannot do without all of those. */
static void
estimate_decided(const Terms *known, const TermQuery *query, TermWork *parts, TermWork *work)
{
	int count = list_length(query->operands);
	uint8 *has = memset(palloc(count), TRUTH_NO, count);
	double sum = 0;

	if (query->allows(query->arg, has))
	{
		work->read = 1;
		work->returned = Max(1 - work->returned, known->matching);
		return;
	}
	memset(has, TRUTH_MAYBE, count);
	for (int taken = 0; query->allows(query->arg, has); taken++)
	{
		int rarest = -1;

		if (taken == MAX_TERMS_SOUGHT)
		{
			sum = work->read;
			break;
		}
		for (int i = 0; i < count; i++)
			if (has[i] == TRUTH_MAYBE && (rarest < 0 || parts[i].read < parts[rarest].read))
				rarest = i;
		if (rarest < 0)
			break;
		has[rarest] = TRUTH_NO;
		sum += parts[rarest].read;
	}
	work->read = sum;
	work->returned =
		Max(Min(Min(sum, work->returned), known->matching), share_with_all(known, parts, count));
}

static TermWork
estimate_query(Terms *known, const TermQuery *query)
{
	int count = list_length(query->operands);
	bool is_and = query->kind == TERMS_AND;
	TermWork work = {.read = is_and};
	TermWork *parts;

	check_stack_depth();
	if (query->kind == TERMS_SCORED)
		return estimate_scored(known, query);
	if (count == 0 && !is_and && query->kind != TERMS_OR && query->kind != TERMS_DECIDED)
		return estimate_leaf(known, query);

	parts = palloc(count * sizeof(TermWork));
	for (int i = 0; i < count; i++)
	{
		TermWork part = parts[i] = estimate_query(known, list_nth(query->operands, i));

		work.lookups += part.lookups;
		work.walked += part.walked;
		work.hinted += part.hinted;
		work.visits += part.visits;
		work.gathered += part.gathered;
		work.read = is_and ? Min(work.read, part.read) : work.read + part.read;
		work.returned += part.returned * (1 - work.returned);
	}
	if (is_and)
		work.returned = share_with_all(known, parts, count);
	else if (query->kind == TERMS_NOT)
	{
		work.read = 1;
		work.returned = 1 - work.returned;
	}
	else if (query->kind == TERMS_DECIDED)
		estimate_decided(known, query, parts, &work);
	return work;
}

/*
 * The operator's own estimate has read the statistics, and to read them again takes longer than
 * finding the first rows in an order.  So where that estimate tells enough, take the terms to be as
 * common as each other.
 */
static bool
follows_from_matching(const Terms *known, const TermQuery *query, TermWork *work)
{
	int count = list_length(query->operands);
	double matching = known->matching;
	ListCell *cell;

	foreach (cell, query->operands)
		if (((const TermQuery *) lfirst(cell))->kind != TERMS_HAS)
			return false;
	if (query->kind == TERMS_HAS)
		*work = (TermWork){1, matching, matching};
	else if (query->kind == TERMS_OR && count > 0)
		*work = (TermWork){count, count * (1 - pow(1 - matching, 1.0 / count)), matching};
	else if (query->kind == TERMS_AND && count > 0 && known->column->layout->has_later_columns)
		*work = (TermWork){count, pow(matching, 1.0 / count), matching};
	else
		return false;
	return true;
}

static TermWork
work_of_constants(const WorkColumn *column, Strategy strategy, const Datum *operands, int count,
				  double matching)
{
	const OpClass *opclass = column->layout->columns[column->number].opclass;
	const KeyLayout *layout = column->layout;
	Terms known = {column, matching};
	bool rechecks = false;
	TermQuery *query = term_query_make(TERMS_OR, NIL);
	TermWork work;

	for (int i = 0; i < count; i++)
		query->operands = lappend(query->operands, opclass->query(layout, column->number, strategy,
																  operands[i], &rechecks));
	while ((query->kind == TERMS_AND || query->kind == TERMS_OR) &&
		   list_length(query->operands) == 1)
		query = linitial(query->operands);
	if (!statistics_list_terms(opclass))
		known.census = census_begin(column);
	else if (!rechecks && follows_from_matching(&known, query, &work))
		return work;
	else
		read_common_terms(&known);

	work = estimate_query(&known, query);
	work.rechecks = rechecks;
	if (known.census != NULL)
	{
		work.is_counted = census_is_informed(known.census);
		census_end(known.census);
	}
	if (!work.is_counted)
		work.returned = rechecks ? Max(work.returned, matching) : matching;
	return work;
}

/* For "column operator ANY (array)". */
static TermWork
work_of_array(const WorkColumn *column, Strategy strategy, Datum array, double matching)
{
	ScanKeyData key = {.sk_flags = SK_SEARCHARRAY, .sk_argument = array};
	Datum *operands;
	int count = conditions_operands(&key, &operands);
	int tried = Min(count, MAX_OPERANDS_TRIED);
	double times = (double) count / Max(tried, 1);
	TermWork work;

	for (int i = 0; i < tried; i++)
		operands[i] = operands[(int64) i * count / tried];
	work = work_of_constants(column, strategy, operands, tried,
							 1 - pow(1 - matching, 1 / Max(times, 1)));
	work.lookups *= times;
	work.read *= times;
	work.walked *= times;
	work.hinted *= times;
	work.gathered *= times;
	work.returned = 1 - pow(1 - work.returned, times);
	return work;
}

/* How many values an operand offers, if it is a list of them. */
static double
count_choices(Node *operand)
{
	if (IsA(operand, ArrayExpr))
		return list_length(((ArrayExpr *) operand)->elements);
	return type_is_array(exprType(operand)) ? UNKNOWN_CHOICES : 1;
}

/* A seek operator's row, of which perhaps only the last member, the value, is not known. */
static TermWork
work_of_unknown_row(const WorkColumn *column, const RowExpr *row, double matching)
{
	const KeyLayout *layout = column->layout;
	TermWork work = {UNKNOWN_LOOKUPS, matching, matching, .rechecks = true};
	RowExpr *blanked = copyObject(unconstify(RowExpr *, row));
	Node *value = llast(row->args);
	const TermQuery *choices = NULL;
	const Const *operand;
	TermCensus *census;
	double share;

	llast(blanked->args) = makeNullConst(exprType(value), -1, exprCollation(value));
	operand = (const Const *) estimate_expression_value(column->root, (Node *) blanked);
	if (IsA(operand, Const))
		choices = layout->columns[column->number].opclass->query(
			layout, column->number, STRATEGY_CHOICES, operand->constvalue, &work.rechecks);
	if (choices == NULL)
	{
		/* It may be a range of a term for each row, which is walked before the first comes. */
		work.walked = column->index->tuples * (column->root->tuple_fraction > 0 ? 1 : matching);
		return work;
	}

	census = census_begin(column);
	work.is_counted = census_mean_share(census, choices->operands, &share);
	census_end(census);
	if (work.is_counted)
		work.read = work.returned = Min(share * count_choices(value), 1);
	return work;
}

static TermWork
work_of_call(const WorkColumn *column, Expr *call, double matching)
{
	bool is_array = IsA(call, ScalarArrayOpExpr);
	Oid operator_id = is_array ? ((ScalarArrayOpExpr *) call)->opno : ((OpExpr *) call)->opno;
	Strategy strategy =
		(Strategy) get_op_opfamily_strategy(operator_id, column->index->opfamily[column->number]);
	Node *operand = estimate_expression_value(
		column->root,
		lsecond(is_array ? ((ScalarArrayOpExpr *) call)->args : ((OpExpr *) call)->args));
	const Const *constant = (const Const *) operand;
	TermWork work = {UNKNOWN_LOOKUPS, matching, matching};

	if (IsA(constant, Const) && constant->constisnull)
		return work;
	if (IsA(constant, Const))
		return is_array ? work_of_array(column, strategy, constant->constvalue, matching)
						: work_of_constants(column, strategy, &constant->constvalue, 1, matching);
	if (seek_operator_is_called(call) && IsA(operand, RelabelType) &&
		IsA(((RelabelType *) operand)->arg, RowExpr))
		return work_of_unknown_row(column, (RowExpr *) ((RelabelType *) operand)->arg, matching);

	if (!statistics_list_terms(column->layout->columns[column->number].opclass))
	{
		work.lookups = UNKNOWN_PARTS * (is_array ? count_choices(operand) : 1);
		work.rechecks = true;
	}
	return work;
}

static void
forget_last_work(void *expired)
{
	if (last_work == expired)
		last_work = NULL;
}

static LastWork *
last_work_of(PlannerInfo *root)
{
	if (last_work == NULL || last_work->owner != root->glob)
	{
		MemoryContext context = GetMemoryChunkContext(root->glob);

		last_work = MemoryContextAllocZero(context, sizeof(LastWork));
		last_work->owner = root->glob;
		last_work->expiry = (MemoryContextCallback){.func = forget_last_work, .arg = last_work};
		MemoryContextRegisterResetCallback(context, &last_work->expiry);
	}
	return last_work;
}

TermWork
term_work(const WorkColumn *column, Expr *condition, double matching)
{
	TermWork work = {UNKNOWN_LOOKUPS, matching, matching};
	LastWork *last = last_work_of(column->root);
	MemoryContext caller;

	if (!IsA(condition, OpExpr) && !IsA(condition, ScalarArrayOpExpr))
		return work;
	if (last->condition == condition && last->index == column->index->indexoid &&
		last->column == column->number)
		return last->work;

	/* The garbage goes at once: a query over many partitions leaves some for each. */
	caller = MemoryContextSwitchTo(
		AllocSetContextCreate(CurrentMemoryContext, "blocktree estimate", ALLOCSET_DEFAULT_SIZES));
	work = work_of_call(column, condition, matching);
	MemoryContextDelete(MemoryContextSwitchTo(caller));
	work.read = Max(work.read, work.returned);
	if (GetMemoryChunkContext(condition) == GetMemoryChunkContext(last))
		*last = (LastWork){last->expiry,   last->owner, condition, column->index->indexoid,
						   column->number, work};
	return work;
}
