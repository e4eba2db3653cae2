/*
 * matcher.c
 *	  Running an automaton over strings that share prefixes.
 */
#include "match/automaton.h"

/* Past this many bytes every string is viable, which bounds the stack of states. */
#define MAX_DEPTH 1024

/* What is known after a whole number of characters. */
typedef struct Step
{
	uint32 end; /* in bytes */
	pg_wchar last;
	Verdict verdict;
	uint32 state[FLEXIBLE_ARRAY_MEMBER];
} Step;

struct Matcher
{
	Automaton *automaton;
	size_t step_size;
	ByteBuf steps;
	ByteBuf seen;
};

Matcher *
matcher_create(Automaton *automaton)
{
	Matcher *matcher = palloc(sizeof(Matcher));
	Step *first;

	matcher->automaton = automaton;
	matcher->step_size = INTALIGN(offsetof(Step, state) + automaton->state_size);
	buf_init(&matcher->steps, CurrentMemoryContext);
	buf_init(&matcher->seen, CurrentMemoryContext);
	first = (Step *) buf_extend(&matcher->steps, matcher->step_size);
	first->end = 0;
	first->last = 0;
	first->verdict = automaton->start(automaton, first->state);
	return matcher;
}

static inline Step *
top_step(const Matcher *matcher)
{
	return (Step *) (matcher->steps.data + matcher->steps.len - matcher->step_size);
}

uint32
matcher_dead_prefix(Matcher *matcher, Bytes value, bool whole)
{
	Automaton *automaton = matcher->automaton;
	uint32 shared = bytes_shared(buf_bytes(&matcher->seen), value);
	Step *top;

	while (top_step(matcher)->end > shared)
		matcher->steps.len -= matcher->step_size;
	top = top_step(matcher);
	matcher->seen.len = top->end;

	while (top->verdict == VERDICT_ALIVE && top->end < value.len)
	{
		pg_wchar c;
		uint32 size = read_character(bytes_from(value, top->end), automaton->bytewise, &c);
		const Step *below;

		if (size == 0 || top->end >= MAX_DEPTH)
			return GUIDE_VIABLE;
		for (uint32 i = 0; i < size; i++)
			buf_append_byte(&matcher->seen, value.data[top->end + i]);
		top = (Step *) buf_extend(&matcher->steps, matcher->step_size);
		below = (const Step *) ((const uint8 *) top - matcher->step_size);
		top->end = below->end + size;
		top->last = c;
		top->verdict = automaton->step(automaton, below->state, below->last, c, top->state);
	}

	if (top->verdict == VERDICT_DEAD)
		return top->end;
	if (whole && top->verdict == VERDICT_ALIVE && !automaton->accepts(automaton, top->state))
		return value.len + 1;
	return GUIDE_VIABLE;
}
