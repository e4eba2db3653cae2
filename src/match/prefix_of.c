/*
 * prefix_of.c
 *	  The automaton for @^.  Its state is the number of bytes matched.
 */
#include "match/pattern.h"

typedef struct PrefixOf
{
	Automaton automaton;
	Bytes value;
} PrefixOf;

static Verdict
prefix_of_start(Automaton *automaton, void *state)
{
	*(uint32 *) state = 0;
	return VERDICT_ALIVE;
}

static Verdict
prefix_of_step(Automaton *automaton, const void *from, pg_wchar previous, pg_wchar c, void *to)
{
	Bytes value = ((PrefixOf *) automaton)->value;
	uint32 matched = *(const uint32 *) from;

	*(uint32 *) to = matched + 1;
	return matched < value.len && value.data[matched] == c ? VERDICT_ALIVE : VERDICT_DEAD;
}

static bool
prefix_of_accepts(Automaton *automaton, const void *state)
{
	return true;
}

Automaton *
prefix_of_automaton(Bytes value)
{
	PrefixOf *result = palloc(sizeof(PrefixOf));

	result->automaton =
		(Automaton){sizeof(uint32), true, prefix_of_start, prefix_of_step, prefix_of_accepts};
	result->value = value;
	return &result->automaton;
}
