/*
 * search.c
 *	  Seeking from range to range, and testing the terms in between.
 *
 * When a column of the current key lies outside its ranges, the nearest key that
 * could match follows from the columns before it.  That one rule serves arrays,
 * several conditions on a column, and columns with no condition at all.
 */
#include "scan/search.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "insert/bulk.h"
#include "merge/read_demand.h"
#include "page/directory.h"
#include "page/repertoire_page.h"
#include "read/predicate.h"
#include "scan/edges.h"

/*
 * A seek takes as long as this many steps.  After a failure, steps are tried again so much
 * later.
 */
#define STEPS_PER_SEEK 12
#define SEEKS_BETWEEN_TRIALS 16

/* A long nested loop asks for a merge while it can still gain by it. */
#define SEEKS_BETWEEN_REPORTS 4096

typedef enum Fit
{
	FIT_INSIDE,
	FIT_SEEK, /* to "target" */
	FIT_FINISHED
} Fit;

/* The longest dead prefix of a value over all operands: beyond it, all are dead. */
static uint32
test_dead_prefix(const Test *test, Bytes value, bool whole)
{
	uint32 longest = 0;

	for (int i = 0; i < test->count && longest != GUIDE_VIABLE; i++)
	{
		uint32 dead = matcher_dead_prefix(test->matchers[i], value, whole);

		longest = Max(longest, dead);
	}
	return longest;
}

/* Run a column's automata over its part of a key.  Escaped values are left to the tests. */
static uint32
column_dead_prefix(const Conditions *conditions, int column, Bytes value, bool whole)
{
	const KeyColumn *stored = &conditions->layout.columns[column];

	if (stored->marked && (value.len == 0 || value.data[0] != stored->mark))
		return GUIDE_VIABLE;
	value = bytes_from(value, stored->marked);
	if ((value.len > 0 && value.data[0] == KEY_ESCAPE) ||
		(stored->codec->encoding == ENCODING_BINARY && !stored->open))
		return GUIDE_VIABLE;

	for (int i = 0; i < conditions->test_count; i++)
	{
		const Test *test = &conditions->tests[i];
		uint32 dead = test->column == column && test->matchers != NULL
						  ? test_dead_prefix(test, value, whole)
						  : GUIDE_VIABLE;

		if (dead != GUIDE_VIABLE)
			return stored->marked + dead;
	}
	return GUIDE_VIABLE;
}

static bool
in_ranges(RangeSet set, Bytes rest, int *position)
{
	*position = range_set_find(set, rest);
	return *position < set.count && bytes_compare(set.ranges[*position].low, rest) <= 0;
}

/* dead_prefix casts the guide that it is given to the search around it. */
StaticAssertDecl(offsetof(Search, guide) == 0, "the guide must be first in a Search");

static uint32
dead_prefix(const TermGuide *guide, Bytes bytes, bool whole)
{
	const Conditions *conditions = &((const Search *) guide)->conditions;
	uint32 start = 0;

	for (int column = 0; column < conditions->test_columns; column++)
	{
		Bytes rest = bytes_from(bytes, start);
		const KeyColumn *stored = &conditions->layout.columns[column];
		uint32 size = stored->open ? KEY_INCOMPLETE : key_column_size(stored, rest);
		uint32 dead;
		int position;

		if (conditions_lack_column(conditions, column))
			continue;
		if (size == KEY_INCOMPLETE)
		{
			dead = column_dead_prefix(conditions, column, rest, whole && stored->open);
			return dead == GUIDE_VIABLE ? dead : start + dead;
		}
		if (!conditions->has_row_bounds && !in_ranges(conditions->ranges[column], rest, &position))
			return start + size;
		dead = column_dead_prefix(conditions, column, bytes_head(rest, size - 1), true);
		if (dead != GUIDE_VIABLE)
			return start + dead;
		start += size;
	}
	return GUIDE_VIABLE;
}

void
search_open(Search *search, Relation index, bool ignore_killed)
{
	/* This backend may be holding back the entries of rows that the search can see. */
	bulk_insert_store();
	conditions_init(&search->conditions, index);
	repertoire_require(&search->conditions.layout);
	if (search->conditions.layout.has_terms)
		directory_load_layout(&search->conditions.layout);
	handle_open(&search->handle, index);
	entry_cursor_init(&search->cursor, &search->handle, ignore_killed);
	buf_init(&search->target, CurrentMemoryContext);
	search->test_context = NULL;
}

static void
report_extra_seeks(Search *search)
{
	Snapshot snapshot = search->handle.snapshot;

	/* Other searches are those of writers and checks, which would only make more sources. */
	if (snapshot != NULL && IsMVCCSnapshot(snapshot))
		read_demand_add(&search->handle, search->cursor.extra_seeks);
	search->cursor.extra_seeks = 0;
}

void
search_close(Search *search)
{
	if (search->cursor.extra_seeks > 0)
		report_extra_seeks(search);
	entry_cursor_release(&search->cursor);
	handle_close(&search->handle);
}

/* Is this a scan that must take predicate locks, and then look afresh? */
static inline bool
is_serializable(const Search *search)
{
	return IsolationIsSerializable() && search->handle.snapshot != NULL;
}

static void
lock_conditions(Search *search)
{
	const Conditions *conditions = &search->conditions;
	IndexHandle *handle = &search->handle;

	if (conditions->stable_columns < conditions->layout.count)
		predicate_lock_prefix(
			handle->index, handle->snapshot,
			key_head(&conditions->layout, search->guide.low,
					 Min(conditions->pinned_columns, conditions->stable_columns)));
	else if (conditions->impossible)
		return;
	else if (conditions->names_one_key)
		predicate_lock_key(handle->index, handle->snapshot, search->guide.low);
	else if (conditions->probe_count == 0)
		predicate_lock_range(handle->index, handle->snapshot, search->guide.low,
							 search->guide.high);
	for (int probe = 0; probe < conditions->probe_count; probe++)
		predicate_lock_key(handle->index, handle->snapshot,
						   conditions_probe(conditions, probe, &search->target));

	/*
	 * Give up the directory copy, so that the next is taken after the locks.  An inserter that
	 * checked before them has stored its entry, but perhaps in a source that the old copy
	 * lacks.  Then neither would notice the other.
	 */
	entry_cursor_reset(&search->cursor, true);
}

bool
search_find(Search *search, Bytes key, bool backward)
{
	if (is_serializable(search))
	{
		/* Lock, and then take a new directory copy, as in lock_conditions. */
		predicate_lock_key(search->handle.index, search->handle.snapshot, key);
		entry_cursor_reset(&search->cursor, true);
	}
	Assert(!is_serializable(search) || !search->cursor.loaded);
	return entry_cursor_find(&search->cursor, key, backward);
}

void
search_set_keys(Search *search, ScanKey keys, int count)
{
	conditions_compile(&search->conditions, keys, count);
	search_use_conditions(search);
}

void
search_lock_prefix(Search *search, Bytes prefix)
{
	if (!is_serializable(search))
		return;

	/* Lock, and then take a new directory copy, as in lock_conditions. */
	predicate_lock_prefix(search->handle.index, search->handle.snapshot, prefix);
	entry_cursor_reset(&search->cursor, true);
}

static inline void
set_guide(Search *search)
{
	Conditions *conditions = &search->conditions;

	search->guide =
		(TermGuide){buf_bytes(&conditions->low), buf_bytes(&conditions->high),
					conditions->substring, conditions->has_matchers ? dead_prefix : NULL};
	search->guide.grams = conditions->grams;
	search->guide.substring_at_end = conditions->substring_at_end;
	if (conditions->names_one_key)
	{
		search->hash = bytes_hash(search->guide.low);
		search->guide.hash = &search->hash;
	}
	if (conditions->test_count > 0 && search->test_context == NULL)
		search->test_context = AllocSetContextCreate(search->cursor.context, "blocktree tests",
													 ALLOCSET_DEFAULT_SIZES);
}

void
search_use_conditions(Search *search)
{
	set_guide(search);
	if (is_serializable(search))
		lock_conditions(search);
}

void
search_use_conditions_within(Search *search, Bytes low, Bytes high)
{
	set_guide(search);
	search_set_bounds(search, low, high);
}

void
search_set_bounds(Search *search, Bytes low, Bytes high)
{
	search->guide.low = low;
	search->guide.high = high;
}

/* The automata have just read the term, so asking them costs less than any operator. */
static bool
is_proven(const Search *search, const Test *test)
{
	const KeyLayout *layout = &search->conditions.layout;
	Bytes value;

	if (test->matchers == NULL || layout->columns[test->column].codec->spell != NULL ||
		!key_column_encoding(layout, search_term(search), test->column, &value))
		return false;
	for (int operand = 0; operand < test->count; operand++)
		if (matcher_proves(test->matchers[operand], value))
			return true;
	return false;
}

/* Call the operators, once for the term however many rows it has. */
static bool
passes_tests(Search *search)
{
	const Conditions *conditions = &search->conditions;
	MemoryContext caller = MemoryContextSwitchTo(search->test_context);
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	bool decoded = false;
	bool passes = true;
	for (int i = 0; i < conditions->test_count && passes; i++)
	{
		Test *test = &conditions->tests[i];

		if (test->guides_only || is_proven(search, test))
			continue;
		if (!decoded)
			key_decode(&conditions->layout, search_term(search), conditions->test_columns, values,
					   isnull);
		decoded = true;
		passes = false;
		for (int operand = 0; operand < test->count && !passes && !isnull[test->column]; operand++)
		{
			CHECK_FOR_INTERRUPTS();
			passes = DatumGetBool(FunctionCall2Coll(&test->function, test->key->sk_collation,
													values[test->column], test->operands[operand]));
		}
		search->failed_column = test->column;
	}
	MemoryContextSwitchTo(caller);
	MemoryContextReset(search->test_context);
	return passes;
}

/* Make the target the next range of a column, or failing that past the columns before it. */
static Fit
target_next_range(Search *search, Bytes before, RangeSet set, int position)
{
	buf_set(&search->target, before);
	if (search->backward)
	{
		if (position > 0)
			buf_append(&search->target, set.ranges[position - 1].high);
		return search->target.len > 0 ? FIT_SEEK : FIT_FINISHED;
	}
	if (position == set.count)
		return buf_skip_prefix(&search->target) ? FIT_SEEK : FIT_FINISHED;
	buf_append(&search->target, set.ranges[position].low);
	return FIT_SEEK;
}

/* Make the target the next value, if an edge rules out this one. */
static pg_noinline Fit
fit_to_edges(Search *search)
{
	const KeyLayout *layout = &search->conditions.layout;
	const Edge *edge = edges_find_barrier(search->conditions.edges, layout, search_term(search));

	if (edge == NULL)
		return FIT_INSIDE;
	buf_set(&search->target, key_head(layout, search_term(search), edge->column + 1));
	return search->backward || key_pass_value(&layout->columns[edge->column], &search->target)
			   ? FIT_SEEK
			   : FIT_FINISHED;
}

static inline Fit
fit_to_ranges(Search *search)
{
	const Conditions *conditions = &search->conditions;
	Bytes key = search_term(search);
	uint32 start = 0;

	if (search->backward ? bytes_compare(key, search->guide.low) < 0
						 : bytes_compare(key, search->guide.high) >= 0)
		return FIT_FINISHED;
	for (int column = 0; column < conditions->range_columns; column++)
	{
		Bytes rest = bytes_from(key, start);
		uint32 size;
		int position;

		if (unlikely(conditions_lack_column(conditions, column)))
			continue;
		if (!in_ranges(conditions->ranges[column], rest, &position))
			return target_next_range(search, bytes_head(key, start), conditions->ranges[column],
									 position);
		size = key_column_size(&conditions->layout.columns[column], rest);
		start += Min(size, rest.len);
	}
	return likely(conditions->edges == NIL) ? FIT_INSIDE : fit_to_edges(search);
}

/* Where a leading column's values have few keys each, the target is a few steps away. */
static bool
go_to_target(Search *search)
{
	const TermGuide *guide = &search->guide;
	Bytes target = buf_bytes(&search->target);

	CHECK_FOR_INTERRUPTS();
	if (search->seeks_until_trial > 0)
		search->seeks_until_trial--;
	else if (!term_guide_skips(guide) && guide->grams == NULL)
	{
		for (int step = 0; step < STEPS_PER_SEEK; step++)
		{
			if (!entry_cursor_next(&search->cursor))
				return false;
			if ((bytes_compare(search_term(search), target) < 0) == search->backward)
				return true;
		}
		search->seeks_until_trial = SEEKS_BETWEEN_TRIALS;
	}
	return entry_cursor_skip(&search->cursor, target, !search->backward);
}

/* The keys of one term share its fate, however many values the later columns have. */
static bool
leave_failed_key(Search *search)
{
	const KeyLayout *layout = &search->conditions.layout;

	if (likely(!layout->has_later_columns) || search->failed_column >= layout->first_later_column)
		return entry_cursor_next(&search->cursor);
	buf_set(&search->target, key_head(layout, search_term(search), search->failed_column + 1));
	return (search->backward || buf_skip_prefix(&search->target)) && go_to_target(search);
}

/* From the term that the cursor has reached, go on to one that matches. */
static inline bool
settle(Search *search, bool on_term)
{
	while (on_term)
	{
		Fit fit = fit_to_ranges(search);

		if (fit == FIT_FINISHED)
			return false;
		if (fit == FIT_SEEK)
			on_term = go_to_target(search);
		else if (search->conditions.test_count == 0 || passes_tests(search))
			return true;
		else
			on_term = leave_failed_key(search);
	}
	return false;
}

static bool
next_probe(Search *search)
{
	const Conditions *conditions = &search->conditions;

	for (;;)
	{
		search->probe += search->backward ? -1 : 1;
		if (search->probe < 0 || search->probe >= conditions->probe_count)
			return false;
		CHECK_FOR_INTERRUPTS();
		if (entry_cursor_find(&search->cursor,
							  conditions_probe(conditions, search->probe, &search->target),
							  search->backward) &&
			(conditions->test_count == 0 || passes_tests(search)) &&
			(conditions->edges == NIL || fit_to_edges(search) == FIT_INSIDE))
			return true;
	}
}

/* The number of probes that are less than the key, or with "or_equal" not greater. */
static int
probes_before(Search *search, Bytes key, bool or_equal)
{
	int low = 0;
	int high = search->conditions.probe_count;

	while (low < high)
	{
		int middle = low + (high - low) / 2;

		if (bytes_compare(conditions_probe(&search->conditions, middle, &search->target), key) <
			(or_equal ? 1 : 0))
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

bool
search_first(Search *search, bool backward, const Bytes *from)
{
	const TermGuide *guide = &search->guide;

	if (unlikely(search->cursor.extra_seeks >= SEEKS_BETWEEN_REPORTS))
		report_extra_seeks(search);
	search->backward = backward;
	search->seeks_until_trial = SEEKS_BETWEEN_TRIALS;
	if (search->conditions.impossible)
		return false;
	if (search->conditions.probe_count > 0)
	{
		if (from != NULL)
			search->probe = probes_before(search, *from, backward) - !backward;
		else
			search->probe = backward ? search->conditions.probe_count : -1;
		return next_probe(search);
	}
	if (from != NULL)
		return settle(search, entry_cursor_seek(&search->cursor, guide, *from, backward, true));
	return settle(search,
				  entry_cursor_seek(&search->cursor, guide, backward ? guide->high : guide->low,
									backward, !backward));
}

bool
search_next(Search *search)
{
	if (search->conditions.probe_count > 0)
		return next_probe(search);
	return settle(search, entry_cursor_next(&search->cursor));
}

bool
search_takes_all(const Search *search, Bytes *end)
{
	const Conditions *conditions = &search->conditions;
	int position;

	if (conditions->probe_count > 0 || conditions->range_columns > 1 || conditions->test_count > 0)
		return false;
	*end = search->guide.high;
	if (conditions->edges != NIL && !edges_are_clear(conditions->edges, search_term(search), end))
		return false;
	if (conditions->range_columns == 0)
		return true;
	if (!in_ranges(conditions->ranges[0], search_term(search), &position))
		return false;
	if (bytes_compare(conditions->ranges[0].ranges[position].high, *end) < 0)
		*end = conditions->ranges[0].ranges[position].high;
	return true;
}

bool
search_skip(Search *search, Bytes target)
{
	Assert(search->conditions.probe_count == 0);
	return settle(search, entry_cursor_skip(&search->cursor, target, !search->backward));
}

bool
search_approach(Search *search, Bytes target)
{
	Assert(search->conditions.probe_count == 0);
	if (!search->cursor.on_term)
		return false;
	if ((bytes_compare(search_term(search), target) < 0) == search->backward)
		return settle(search, true);
	buf_set(&search->target, target);
	return settle(search, go_to_target(search));
}
