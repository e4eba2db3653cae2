/*
 * conditions.c
 *	  Compiling scan keys.
 */
#include "scan/conditions.h"

#include "miscadmin.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "read/entry_cursor.h"
#include "scan/edges.h"
#include "scan/row_ranges.h"

void
conditions_init(Conditions *conditions, Relation index)
{
	key_layout_init(&conditions->layout, index);
	conditions->context = AllocSetContextCreate(CurrentMemoryContext, "blocktree conditions",
												ALLOCSET_START_SMALL_SIZES);
	buf_init(&conditions->low, CurrentMemoryContext);
	buf_init(&conditions->high, CurrentMemoryContext);
}

/* The values that can satisfy a condition.  Asks for a test if that is wider than was thought. */
static Range
range_of_service(Conditions *conditions, int number, const Condition *condition, Service *service)
{
	const KeyLayout *layout = &conditions->layout;
	const KeyColumn *column = &layout->columns[number];
	bool exact = true;
	Range range;

	if (service->reach == REACH_WHOLE_WALK)
		return range_of_any_value(column);
	if (strategy_is_pattern(condition->strategy))
		return range_of_string(column, service->pattern.prefix,
							   service->pattern.shape == PATTERN_EQUAL);
	range = range_of_comparison(column, condition->strategy, condition->operand, condition->type,
								&exact);
	if (!exact && key_column_has_ties(column) && condition->operands == 1)
		conditions->edges =
			lappend(conditions->edges, edge_create(layout, number, BYTES_EMPTY, number,
												   condition->strategy, condition->operand));
	else if (!exact)
		service->judge = opclass_judge_of_test(layout, number);
	return range;
}

static void
add_starts(Conditions *conditions, int number, const Service *service, ByteBuf *ranges)
{
	for (int i = 0; i < service->start_count; i++)
		*(Range *) buf_extend(ranges, sizeof(Range)) =
			range_of_string(&conditions->layout.columns[number], service->starts[i], false);
	conditions->stable_columns = Min(conditions->stable_columns, number);
}

int
conditions_operands(ScanKey key, Datum **operands)
{
	ArrayType *array;
	bool *nulls;
	int16 length;
	bool by_value;
	char alignment;
	int count;
	int kept = 0;

	*operands = &key->sk_argument;
	if (key->sk_flags & SK_ISNULL)
		return 0;
	if (!(key->sk_flags & SK_SEARCHARRAY))
		return 1;
	array = DatumGetArrayTypeP(key->sk_argument);
	get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
	deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, operands, &nulls,
					  &count);
	for (int i = 0; i < count; i++)
		if (!nulls[i])
			(*operands)[kept++] = (*operands)[i];
	return kept;
}

/* The substring is sought in the encoded key, where some bytes are escaped. */
static void
offer_substring(Conditions *conditions, ScanKey key, const Pattern *pattern)
{
	Bytes substring = pattern->substring;
	for (uint32 i = 0; i < substring.len; i++)
		if (substring.data[i] <= 1 || substring.data[i] == KEY_ESCAPE)
			return;
	if (substring.len <= conditions->substring.len)
		return;
	conditions->substring = substring;
	conditions->substring_at_end = pattern->substring_at_end;
	conditions->substring_key = pattern->substring_decides ? key : NULL;
}

/* A walk gives only keys with the substring, so a key that is one string needs no test for it. */
static void
drop_substring_test(Conditions *conditions)
{
	const KeyLayout *layout = &conditions->layout;
	int kept = 0;

	if (layout->count > 1 || !layout->columns[0].open || layout->has_terms ||
		conditions->probe_count > 0)
		return;
	for (int i = 0; i < conditions->test_count; i++)
		if (conditions->tests[i].key != conditions->substring_key)
			conditions->tests[kept++] = conditions->tests[i];
	conditions->test_count = kept;
}

static RangeSet
compile_operator(Conditions *conditions, ScanKey key)
{
	const KeyLayout *layout = &conditions->layout;
	Test test = {key, key->sk_attno - 1, 0, NULL, NULL, false};
	Condition condition = {key->sk_strategy, key->sk_collation, key->sk_subtype};
	Judge judge = JUDGE_RANGE;
	const Nfa **patterns = NULL;
	int automata = 0;
	ByteBuf ranges;
	RangeSet set;

	test.count = condition.operands = conditions_operands(key, &test.operands);
	buf_init(&ranges, CurrentMemoryContext);
	(void) buf_reserve(&ranges, test.count * sizeof(Range));
	for (int i = 0; i < test.count; i++)
	{
		Service service;

		CHECK_FOR_INTERRUPTS();
		condition.operand = test.operands[i];
		service = opclass_serve(layout, test.column, &condition);
		if (unlikely(service.start_count > 0))
			add_starts(conditions, test.column, &service, &ranges);
		else
			*(Range *) buf_extend(&ranges, sizeof(Range)) =
				range_of_service(conditions, test.column, &condition, &service);
		judge = Max(judge, service.judge);
		if (test.count == 1)
			offer_substring(conditions, key, &service.pattern);
		if (service.pattern.nfa != NULL)
		{
			if (patterns == NULL)
				patterns = palloc0(test.count * sizeof(Nfa *));
			patterns[i] = service.pattern.nfa;
		}
		if (service.pattern.automaton != NULL)
		{
			if (automata++ == 0)
				test.matchers = palloc(test.count * sizeof(Matcher *));
			test.matchers[i] = matcher_create(service.pattern.automaton);
		}
	}

	if (patterns != NULL)
		conditions->grams = gram_query_add(conditions->grams, patterns, test.count);
	if (automata < test.count)
		test.matchers = NULL;

	test.guides_only = judge == JUDGE_EXECUTOR;
	conditions->needs_recheck |= judge == JUDGE_EXECUTOR;
	if (judge == JUDGE_TEST || test.matchers != NULL)
	{
		fmgr_info_copy(&test.function, &key->sk_func, CurrentMemoryContext);
		conditions->has_matchers |= test.matchers != NULL;
		conditions->test_columns = Max(conditions->test_columns, test.column + 1);
		conditions->tests[conditions->test_count++] = test;
	}

	set = (RangeSet){(Range *) ranges.data, (int) (ranges.len / sizeof(Range))};
	range_set_normalise(&set);
	return set;
}

static RangeSet
only_range(Range range)
{
	RangeSet set = {palloc(sizeof(Range)), 1};

	set.ranges[0] = range;
	return set;
}

static RangeSet
compile_key(Conditions *conditions, ScanKey key)
{
	const KeyColumn *column = &conditions->layout.columns[key->sk_attno - 1];

	if (key->sk_flags & SK_SEARCHNULL)
		return only_range(range_of_null(column));
	if (key->sk_flags & SK_SEARCHNOTNULL)
		return only_range(range_of_any_value(column));
	if (strategy_is_row_bound(key->sk_strategy))
	{
		conditions->has_row_bounds = true;
		return ranges_of_row_bound(&conditions->layout, key, &conditions->edges);
	}
	return compile_operator(conditions, key);
}

static bool
is_all_points(RangeSet set)
{
	for (int i = 0; i < set.count; i++)
		if (!set.ranges[i].point)
			return false;
	return true;
}

/* Derive the overall bounds, and see whether lookups can replace a walk. */
static void
summarise(Conditions *conditions)
{
	const RangeSet *sets = conditions->ranges;
	int columns = conditions->layout.count;
	int pinned = 0;

	conditions->low.len = 0;
	for (; pinned + 1 < conditions->range_columns; pinned++)
	{
		if (conditions_lack_column(conditions, pinned))
			continue;
		if (sets[pinned].count != 1 || !sets[pinned].ranges[0].point)
			break;
		buf_append(&conditions->low, sets[pinned].ranges[0].low);
	}
	if (conditions->edges != NIL)
		edges_pin(conditions->edges, &conditions->layout, buf_bytes(&conditions->low), pinned);
	conditions->pinned_columns = Min(pinned, conditions->layout.first_term_column);
	buf_set(&conditions->high, buf_bytes(&conditions->low));
	buf_append(&conditions->low, sets[pinned].ranges[0].low);
	buf_append(&conditions->high, sets[pinned].ranges[sets[pinned].count - 1].high);

	conditions->probe_count = !conditions->layout.has_later_columns;
	conditions->probe_column = 0;
	for (int column = 0; column < columns && conditions->probe_count > 0; column++)
	{
		if (!is_all_points(sets[column]) || (sets[column].count > 1 && conditions->probe_count > 1))
			conditions->probe_count = 0;
		else if (sets[column].count > 1)
		{
			conditions->probe_count = sets[column].count;
			conditions->probe_column = column;
		}
	}
	if (conditions->layout.has_payload)
	{
		conditions->names_one_key = conditions->probe_count == 1;
		conditions->probe_count = 0;
	}

	if (pinned + 1 >= conditions->range_columns && sets[pinned].count == 1)
		conditions->range_columns = 0;
}

/* The commonest case, one value for each column, needs no ranges and no allocation. */
static bool
compile_lookup(Conditions *conditions, ScanKey keys, int count)
{
	if (count != conditions->layout.count || conditions->layout.has_payload)
		return false;

	conditions->low.len = 0;
	for (int i = 0; i < count; i++)
	{
		const KeyColumn *column = &conditions->layout.columns[i];
		const KeyCodec *type;

		if (keys[i].sk_attno != i + 1 || keys[i].sk_strategy != STRATEGY_EQUAL ||
			(keys[i].sk_flags & (SK_ISNULL | SK_SEARCHARRAY)) ||
			!key_knows_equality(&conditions->layout, i, keys[i].sk_collation) ||
			(type = key_codec_of_operand(column->codec, keys[i].sk_subtype)) == NULL)
			return false;
		key_append_value(column, type, keys[i].sk_argument, &conditions->low);
	}
	conditions->probe_count = 1;
	conditions->probe_column = -1;
	return true;
}

/* Is the key an inequality on the first column, which its range decides? */
static inline bool
is_plain_bound(const KeyLayout *layout, ScanKey key)
{
	Condition condition = {key->sk_strategy, key->sk_collation, key->sk_subtype, key->sk_argument,
						   1};
	Service service;

	if (key->sk_attno != 1 || key->sk_flags != 0 || key->sk_strategy == STRATEGY_EQUAL ||
		key->sk_strategy > STRATEGY_COLLATED_GREATER)
		return false;
	service = opclass_serve(layout, 0, &condition);
	return service.reach == REACH_SEEK && service.judge == JUDGE_RANGE;
}

/* The next commonest, a lower and an upper bound, needs no sets of ranges to intersect. */
static bool
compile_between(Conditions *conditions, ScanKey keys, int count)
{
	const KeyLayout *layout = &conditions->layout;
	const KeyColumn *column = &layout->columns[0];
	Range *ranges;

	if (count != 2 || !is_plain_bound(layout, &keys[0]) || !is_plain_bound(layout, &keys[1]) ||
		strategy_is_less(keys[0].sk_strategy) == strategy_is_less(keys[1].sk_strategy))
		return false;
	for (ScanKey key = keys; key < keys + count; key++)
		if (!bound_of_comparison(column, key->sk_strategy, key->sk_argument, key->sk_subtype,
								 comparison_is_upper_bound(column, key->sk_strategy)
									 ? &conditions->high
									 : &conditions->low))
			return false;

	ranges = palloc(2 * sizeof(Range));
	ranges[0] = (Range){buf_bytes(&conditions->low), buf_bytes(&conditions->high), false};
	ranges[1] = (Range){BYTES_EMPTY, KEY_AFTER_ALL, false};
	for (int i = 0; i < layout->count; i++)
		conditions->ranges[i] = (RangeSet){&ranges[i > 0], 1};
	conditions->tests = palloc(sizeof(Test)); /* for conditions_add_guide */
	conditions->impossible = bytes_compare(ranges[0].low, ranges[0].high) >= 0;
	return true;
}

static void
confine_to_part(Conditions *conditions, const TermPart *part)
{
	const KeyLayout *layout = &conditions->layout;
	RangeSet *terms = &conditions->ranges[part->column];
	uint32 start = 0;

	for (int column = 0; column < layout->first_term_column; column++)
	{
		Bytes value = bytes_from(key_head(layout, part->scope, column + 1), start);

		conditions->ranges[column] = only_range(range_of_encoded(&layout->columns[column], value));
		start += value.len;
	}
	conditions->range_columns = part->column + 1;
	if (!part->has_range)
		return;
	*terms = only_range(range_of_terms(layout, part->column, part->first, part->end));
	conditions->impossible = bytes_compare(terms->ranges[0].low, terms->ranges[0].high) >= 0;
}

static void
compile_ranges(Conditions *conditions, const TermPart *part, ScanKey keys, int count)
{
	RangeSet everything = only_range((Range){BYTES_EMPTY, KEY_AFTER_ALL, false});

	conditions->tests = palloc((count + 1) * sizeof(Test));
	for (int column = 0; column < conditions->layout.count; column++)
		conditions->ranges[column] = everything;
	if (part != NULL)
		confine_to_part(conditions, part);
	for (int i = 0; i < count; i++)
	{
		RangeSet *column = &conditions->ranges[keys[i].sk_attno - 1];
		RangeSet set = compile_key(conditions, &keys[i]);

		*column = column->ranges == everything.ranges ? set : range_set_intersect(*column, set);
		conditions->range_columns = Max(conditions->range_columns, keys[i].sk_attno);
		conditions->impossible |= column->count == 0;
	}
	if (conditions->impossible)
		return;
	summarise(conditions);
	if (conditions->substring_key != NULL)
		drop_substring_test(conditions);
}

/* The column with many terms that the keys are on, or else the first. */
static int
named_term_column(const KeyLayout *layout, ScanKey keys, int count)
{
	for (int i = 0; i < count; i++)
		if (layout->columns[keys[i].sk_attno - 1].has_terms)
			return keys[i].sk_attno - 1;
	return layout->first_term_column;
}

static inline void
compile(Conditions *conditions, const TermPart *part, ScanKey keys, int count)
{
	const KeyLayout *layout = &conditions->layout;
	MemoryContext caller = MemoryContextSwitchTo(conditions->context);

	MemoryContextReset(conditions->context);
	conditions->impossible = conditions->needs_recheck = conditions->has_matchers = false;
	conditions->range_columns = conditions->test_count = conditions->test_columns = 0;
	conditions->has_row_bounds = conditions->names_one_key = false;
	conditions->substring = BYTES_EMPTY;
	conditions->substring_at_end = false;
	conditions->substring_key = NULL;
	conditions->grams = NULL;
	conditions->edges = NIL;
	conditions->pinned_columns = 0;
	conditions->stable_columns = conditions->layout.count;
	conditions->probe_count = 0;
	conditions->absent_columns = 0;
	if (unlikely(layout->has_several_term_columns))
		conditions->absent_columns = key_other_term_columns(
			layout, part != NULL ? part->column : named_term_column(layout, keys, count));
	if (part != NULL ||
		(!compile_lookup(conditions, keys, count) && !compile_between(conditions, keys, count)))
		compile_ranges(conditions, part, keys, count);
	MemoryContextSwitchTo(caller);
}

void
conditions_compile(Conditions *conditions, ScanKey keys, int count)
{
	compile(conditions, NULL, keys, count);
}

void
conditions_compile_in_part(Conditions *conditions, const TermPart *part, ScanKey keys, int count)
{
	compile(conditions, part, keys, count);
}

static bool
is_everything(RangeSet set)
{
	return set.count == 1 && set.ranges[0].low.len == 0 &&
		   bytes_equal(set.ranges[0].high, KEY_AFTER_ALL);
}

bool
conditions_bound_later_columns(const Conditions *conditions, ByteBuf *low, ByteBuf *high)
{
	const RangeSet *set = conditions->ranges + conditions->layout.first_later_column;
	const RangeSet *last = conditions->ranges + conditions->layout.count - 1;
	bool decide = conditions->test_count == 0 && conditions->edges == NIL;

	buf_set(low, BYTES_EMPTY);
	buf_set(high, BYTES_EMPTY);

	/* Under SERIALIZABLE, the terms must be locked against a row that these ranges could miss. */
	if (conditions->impossible && conditions->stable_columns < conditions->layout.count)
	{
		buf_set(high, KEY_AFTER_ALL);
		return false;
	}
	if (conditions->impossible)
		return true;
	for (; set < last && set->count == 1 && set->ranges[0].point; set++)
		buf_append(low, set->ranges[0].low);
	buf_set(high, buf_bytes(low));
	buf_append(low, set->ranges[0].low);
	buf_append(high, set->ranges[set->count - 1].high);

	/* A row comparison makes several ranges with no gap between them. */
	for (int i = 1; i < set->count; i++)
		decide &= bytes_equal(set->ranges[i - 1].high, set->ranges[i].low);
	while (set++ < last)
		decide &= is_everything(*set);
	return decide;
}

void
conditions_add_guide(Conditions *conditions, int column, Automaton *automaton)
{
	Matcher **matcher;

	if (conditions->probe_count > 0 || conditions->layout.columns[column].inverted)
		return;
	matcher = palloc(sizeof(Matcher *));
	*matcher = matcher_create(automaton);
	conditions->tests[conditions->test_count++] = (Test){NULL, column, 1, NULL, matcher, true};
	conditions->test_columns = Max(conditions->test_columns, column + 1);
	conditions->has_matchers = true;
}

/* Can the ranges hold two values of one tie? */
static bool
may_split_a_tie(const KeyColumn *column, RangeSet set)
{
	for (int i = 0; i < set.count; i++)
		if (!set.ranges[i].point ||
			(i > 0 && bytes_starts_with(set.ranges[i].low,
										key_column_tie_head(column, set.ranges[i - 1].low))))
			return true;
	return false;
}

uint32
conditions_unsorted_columns(const Conditions *conditions)
{
	uint32 columns = 0;

	if (conditions->impossible || conditions->probe_count == 1)
		return 0;
	for (int i = 0; i < conditions->layout.count; i++)
		if (key_column_has_ties(&conditions->layout.columns[i]) &&
			may_split_a_tie(&conditions->layout.columns[i], conditions->ranges[i]))
			columns |= 1U << i;
	return columns;
}

Bytes
conditions_probe(const Conditions *conditions, int number, ByteBuf *key)
{
	if (conditions->probe_column < 0)
		return buf_bytes(&conditions->low);
	key->len = 0;
	for (int column = 0; column < conditions->layout.count; column++)
		buf_append(
			key,
			conditions->ranges[column].ranges[column == conditions->probe_column ? number : 0].low);
	return buf_bytes(key);
}
