/*
 * matcher.c
 *	  Running an automaton over strings that share prefixes.
 */
#include "match/automaton.h"

/* Past this many bytes every string is viable, which bounds the stack of states. */
#define MAX_DEPTH 1024

/* Steps on ASCII characters between this many numbered states are remembered. */
#define MAX_SHORTCUT_STATES 255
#define NO_SHORTCUT 255
#define ASCII_SIZE 128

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
	ByteBuf shortcuts; /* for each state and character, the next state */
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
	buf_init(&matcher->shortcuts, CurrentMemoryContext);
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

static void
add_shortcut(Matcher *matcher, uint32 from, pg_wchar c, uint32 to)
{
	if (c >= ASCII_SIZE || from >= MAX_SHORTCUT_STATES || to >= MAX_SHORTCUT_STATES)
		return;
	while (matcher->shortcuts.len <= (size_t) from * ASCII_SIZE)
		memset(buf_extend(&matcher->shortcuts, ASCII_SIZE), NO_SHORTCUT, ASCII_SIZE);
	matcher->shortcuts.data[from * ASCII_SIZE + c] = (uint8) to;
}

/* Go on from a live step for as long as the steps are known. */
static inline Step *
take_shortcuts(Matcher *matcher, Step *top, Bytes value)
{
	const uint8 *shortcuts = matcher->shortcuts.data;
	size_t states = matcher->shortcuts.len / ASCII_SIZE;
	size_t step_size = matcher->step_size;
	uint32 state = top->state[0];

	for (uint32 at = top->end; at < value.len && state < states && value.data[at] < ASCII_SIZE;
		 at++)
	{
		uint8 c = value.data[at];

		state = shortcuts[state * ASCII_SIZE + c];
		if (state == NO_SHORTCUT)
			break;
		top = (Step *) ((uint8 *) top + step_size);
		*top = (Step){at + 1, c, VERDICT_ALIVE};
		top->state[0] = state;
	}
	return top;
}

/* Push a step for each whole character, until there is a verdict. */
static inline Step *
read_on(Matcher *matcher, Bytes value)
{
	Automaton *automaton = matcher->automaton;
	uint32 start = top_step(matcher)->end;
	Step *top;

	buf_reserve(&matcher->steps, matcher->steps.len + (value.len - start) * matcher->step_size);
	for (top = top_step(matcher); top->verdict == VERDICT_ALIVE;)
	{
		Step *below = automaton->numbered ? take_shortcuts(matcher, top, value) : top;
		uint32 size;
		pg_wchar c;

		top = below;
		if (below->end == value.len ||
			(size = read_character(bytes_from(value, below->end), automaton->bytewise, &c)) == 0)
			break;
		top = (Step *) ((uint8 *) below + matcher->step_size);
		top->end = below->end + size;
		top->last = c;
		top->verdict = automaton->step(automaton, below->state, below->last, c, top->state);
		if (automaton->numbered && top->verdict == VERDICT_ALIVE)
			add_shortcut(matcher, below->state[0], c, top->state[0]);
	}
	matcher->steps.len = (uint8 *) top - matcher->steps.data + matcher->step_size;
	buf_append(&matcher->seen, bytes_make(value.data + start, top->end - start));
	return top;
}

uint32
matcher_dead_prefix(Matcher *matcher, Bytes value, bool whole)
{
	Automaton *automaton = matcher->automaton;
	uint32 shared = bytes_shared(buf_bytes(&matcher->seen), value);
	Step *top = top_step(matcher);

	while (top->end > shared)
		top = (Step *) ((uint8 *) top - matcher->step_size);
	matcher->steps.len = (uint8 *) top - matcher->steps.data + matcher->step_size;
	matcher->seen.len = top->end;
	if (top->verdict == VERDICT_ALIVE && top->end < value.len)
		top = read_on(matcher, bytes_head(value, MAX_DEPTH));

	if (top->verdict == VERDICT_DEAD)
		return top->end;
	if (whole && top->verdict == VERDICT_ALIVE && top->end == value.len &&
		!automaton->accepts(automaton, top->state))
		return value.len + 1;
	return GUIDE_VIABLE;
}

bool
matcher_proves(Matcher *matcher, Bytes value)
{
	const Step *top;

	if (!matcher->automaton->exact || matcher_dead_prefix(matcher, value, true) != GUIDE_VIABLE)
		return false;
	top = top_step(matcher);
	return top->verdict == VERDICT_MATCH ||
		   (top->verdict == VERDICT_ALIVE && top->end == value.len);
}
