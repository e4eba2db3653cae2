/*
 * fuzzy.c
 *	  Edit distance, a row of the table for each character.
 *
 * Only cells within max_edits of the diagonal can matter, so a state holds that
 * band of the current row, and for transpositions of the row before.  Cell b of
 * row i is the distance to the first i + b - max_edits characters of the word.
 */
#include "match/fuzzy.h"

#include "access/htup_details.h"
#include "executor/executor.h"
#include "miscadmin.h"

typedef struct Fuzzy
{
	Automaton automaton;
	FuzzyQuery query;
	pg_wchar *word;
	int length;
	int band;
	uint8 *scratch; /* two states, for fuzzy_matches */
} Fuzzy;

typedef struct FuzzyState
{
	int32 row;
	uint16 cells[FLEXIBLE_ARRAY_MEMBER];
} FuzzyState;

void
fuzzy_check_edits(int max_edits)
{
	if (max_edits < 0 || max_edits > FUZZY_MAX_EDITS)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("max_edits %d is out of range", max_edits),
						errhint("Use a value between 0 and %d.", FUZZY_MAX_EDITS)));
}

FuzzyQuery
fuzzy_query_from_datum(Datum datum)
{
	HeapTupleHeader tuple = DatumGetHeapTupleHeader(datum);
	Datum fields[4];
	const text *word;
	FuzzyQuery query;

	for (int i = 0; i < (int) lengthof(fields); i++)
	{
		bool is_null;

		fields[i] = GetAttributeByNum(tuple, (AttrNumber) (i + 1), &is_null);
		if (is_null)
			ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
							errmsg("a fuzzy query cannot have a null field"),
							errhint("Make the query with blocktree_fuzzy().")));
	}
	word = DatumGetTextPP(fields[0]);
	query =
		(FuzzyQuery){bytes_make(VARDATA_ANY(word), VARSIZE_ANY_EXHDR(word)),
					 DatumGetInt32(fields[1]), DatumGetBool(fields[2]), DatumGetBool(fields[3])};
	fuzzy_check_edits(query.max_edits);
	return query;
}

static bool
fuzzy_accepts(Automaton *automaton, const void *state)
{
	const Fuzzy *fuzzy = (const Fuzzy *) automaton;
	const FuzzyState *here = state;
	int cell = fuzzy->length - here->row + fuzzy->query.max_edits;

	return cell >= 0 && cell < fuzzy->band && here->cells[cell] <= fuzzy->query.max_edits;
}

static Verdict
verdict_if_alive(Fuzzy *fuzzy, const FuzzyState *state)
{
	return fuzzy->query.prefix && fuzzy_accepts(&fuzzy->automaton, state) ? VERDICT_OPEN
																		  : VERDICT_ALIVE;
}

static Verdict
fuzzy_start(Automaton *automaton, void *state)
{
	Fuzzy *fuzzy = (Fuzzy *) automaton;
	FuzzyState *first = state;
	int too_far = fuzzy->query.max_edits + 1;

	first->row = 0;
	for (int cell = 0; cell < fuzzy->band; cell++)
	{
		int column = cell - fuzzy->query.max_edits;

		first->cells[cell] = (uint16) (column >= 0 && column <= fuzzy->length ? column : too_far);
		first->cells[fuzzy->band + cell] = (uint16) too_far;
	}
	return verdict_if_alive(fuzzy, first);
}

static Verdict
fuzzy_step(Automaton *automaton, const void *from, pg_wchar previous, pg_wchar c, void *to)
{
	Fuzzy *fuzzy = (Fuzzy *) automaton;
	const uint16 *above = ((const FuzzyState *) from)->cells;
	const int band = fuzzy->band;
	const int too_far = fuzzy->query.max_edits + 1;
	FuzzyState *next = to;
	int left = too_far;
	int best = too_far;

	next->row = ((const FuzzyState *) from)->row + 1;
	for (int cell = 0; cell < band; cell++)
	{
		int column = next->row + cell - fuzzy->query.max_edits;
		int distance = too_far;

		if (column == 0)
			distance = next->row;
		else if (column > 0 && column <= fuzzy->length)
		{
			distance = Min(above[cell] + (fuzzy->word[column - 1] != c), left + 1);
			if (cell + 1 < band)
				distance = Min(distance, above[cell + 1] + 1);
			if (fuzzy->query.transpositions && column > 1 && fuzzy->word[column - 2] == c &&
				fuzzy->word[column - 1] == previous)
				distance = Min(distance, above[band + cell] + 1);
		}
		left = Min(distance, too_far);
		best = Min(best, left);
		next->cells[cell] = (uint16) left;
		next->cells[band + cell] = above[cell];
	}
	return best == too_far ? VERDICT_DEAD : verdict_if_alive(fuzzy, next);
}

Automaton *
fuzzy_automaton(FuzzyQuery query)
{
	Fuzzy *fuzzy = palloc(sizeof(Fuzzy));
	int band = 2 * query.max_edits + 1;
	size_t state_size = offsetof(FuzzyState, cells) + sizeof(uint16) * 2 * band;

	fuzzy->automaton = (Automaton){state_size, false, fuzzy_start, fuzzy_step, fuzzy_accepts};
	fuzzy->query = query;
	fuzzy->band = band;
	fuzzy->word = palloc(((size_t) query.word.len + 1) * sizeof(pg_wchar));
	fuzzy->length =
		pg_mb2wchar_with_len((const char *) query.word.data, fuzzy->word, (int) query.word.len);
	fuzzy->scratch = palloc(2 * state_size);
	return &fuzzy->automaton;
}

bool
fuzzy_matches(Automaton *automaton, Bytes value)
{
	uint8 *state = ((Fuzzy *) automaton)->scratch;
	uint8 *other = state + automaton->state_size;
	Verdict verdict = fuzzy_start(automaton, state);
	pg_wchar previous = 0;

	while (verdict == VERDICT_ALIVE && value.len > 0)
	{
		uint8 *from = state;
		pg_wchar c;
		uint32 size = read_character(value, false, &c);

		CHECK_FOR_INTERRUPTS();
		state = other;
		other = from;
		verdict = fuzzy_step(automaton, from, previous, c, state);
		previous = c;
		value = bytes_from(value, Max(size, 1));
	}
	return verdict == VERDICT_OPEN || (verdict == VERDICT_ALIVE && fuzzy_accepts(automaton, state));
}
