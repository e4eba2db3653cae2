/*
 * nfa.c
 *	  The subset construction, one transition at a time.
 */
#include "match/nfa.h"

#include "utils/hsearch.h"

/* When either runs out, new transitions lead to DFA_OPEN. */
#define DFA_MAX_STATES 4096
#define DFA_MAX_TRANSITIONS (1 << 20)

#define DFA_DEAD (-1)
#define DFA_OPEN (-2)
#define DFA_MATCH (-3)
#define DFA_UNKNOWN (-4)

typedef struct DfaState
{
	Bitmapset *members; /* the hash key */
	int32 number;
	bool accepting;
} DfaState;

typedef struct Dfa
{
	Automaton automaton;
	Nfa nfa;
	MemoryContext context;
	int *first_arc; /* of each NFA state, and one past the last */
	HTAB *by_members;
	ByteBuf states;		 /* of DfaState */
	ByteBuf transitions; /* of int32, a row for each state */
} Dfa;

static int32
state_for(Dfa *dfa, Bitmapset *members)
{
	size_t count = dfa->states.len / sizeof(DfaState);
	DfaState *state;
	int32 *row;

	if (bms_is_empty(members))
		return DFA_DEAD;
	if (dfa->nfa.open_state >= 0 && bms_is_member(dfa->nfa.open_state, members))
		return dfa->nfa.exact ? DFA_MATCH : DFA_OPEN;
	state = hash_search(dfa->by_members, &members, HASH_FIND, NULL);
	if (state != NULL)
		return state->number;
	if (count >= DFA_MAX_STATES || count * dfa->nfa.class_count >= DFA_MAX_TRANSITIONS)
		return DFA_OPEN;

	members = bms_copy(members);
	state = hash_search(dfa->by_members, &members, HASH_ENTER, NULL);
	state->number = (int32) count;
	state->accepting = bms_overlap(members, dfa->nfa.accepting);
	buf_append(&dfa->states, bytes_make(state, sizeof(DfaState)));
	row = (int32 *) buf_extend(&dfa->transitions, dfa->nfa.class_count * sizeof(int32));
	for (int kind = 0; kind < dfa->nfa.class_count; kind++)
		row[kind] = DFA_UNKNOWN;
	return state->number;
}

static int32
compute_transition(Dfa *dfa, int32 from, int kind)
{
	MemoryContext caller = MemoryContextSwitchTo(dfa->context);
	const Bitmapset *members = ((const DfaState *) dfa->states.data)[from].members;
	const NfaArc *arcs = (const NfaArc *) dfa->nfa.arcs.data;
	Bitmapset *targets = NULL;
	int32 to;

	for (int member = -1; (member = bms_next_member(members, member)) >= 0;)
		for (int arc = dfa->first_arc[member]; arc < dfa->first_arc[member + 1]; arc++)
			if (arcs[arc].kind == kind || arcs[arc].kind == CLASS_ANY)
				targets = bms_add_member(targets, arcs[arc].to);
	to = state_for(dfa, targets);
	bms_free(targets);
	MemoryContextSwitchTo(caller);
	return to;
}

static inline Verdict
enter_state(int32 number, void *state)
{
	*(int32 *) state = number;
	if (number >= 0)
		return VERDICT_ALIVE;
	if (number == DFA_DEAD)
		return VERDICT_DEAD;
	return number == DFA_MATCH ? VERDICT_MATCH : VERDICT_OPEN;
}

static Verdict
dfa_start(Automaton *automaton, void *state)
{
	Dfa *dfa = (Dfa *) automaton;

	return enter_state(state_for(dfa, dfa->nfa.initial), state);
}

static Verdict
dfa_step(Automaton *automaton, const void *from, pg_wchar previous, pg_wchar c, void *to)
{
	Dfa *dfa = (Dfa *) automaton;
	int32 number = *(const int32 *) from;
	int kind = dfa->nfa.classify(dfa->nfa.arg, previous, c);
	size_t cell;
	int32 next;

	if (kind == CLASS_ANY)
		return VERDICT_OPEN;
	cell = (size_t) number * dfa->nfa.class_count + kind;
	next = ((int32 *) dfa->transitions.data)[cell];
	if (next == DFA_UNKNOWN)
	{
		next = compute_transition(dfa, number, kind);
		((int32 *) dfa->transitions.data)[cell] = next;
	}
	return enter_state(next, to);
}

static bool
dfa_accepts(Automaton *automaton, const void *state)
{
	return ((const DfaState *) ((Dfa *) automaton)->states.data)[*(const int32 *) state].accepting;
}

void
nfa_index_arcs(const Nfa *nfa, int *first_arc)
{
	const NfaArc *arcs = (const NfaArc *) nfa->arcs.data;
	int arc_count = (int) (nfa->arcs.len / sizeof(NfaArc));

	for (int state = 0, arc = 0; state <= nfa->state_count; state++)
	{
		while (arc < arc_count && arcs[arc].from < state)
			arc++;
		first_arc[state] = arc;
	}
}

Automaton *
nfa_automaton(const Nfa *nfa, bool bytewise)
{
	HASHCTL control = {.keysize = sizeof(Bitmapset *),
					   .entrysize = sizeof(DfaState),
					   .hash = bitmap_hash,
					   .match = bitmap_match,
					   .hcxt = CurrentMemoryContext};
	Dfa *dfa = palloc(sizeof(Dfa));

	dfa->automaton =
		(Automaton){sizeof(int32),		 bytewise,		  dfa_start, dfa_step, dfa_accepts,
					.exact = nfa->exact, .numbered = true};
	dfa->nfa = *nfa;
	dfa->context = CurrentMemoryContext;
	dfa->by_members = hash_create("blocktree DFA states", 32, &control,
								  HASH_ELEM | HASH_FUNCTION | HASH_COMPARE | HASH_CONTEXT);
	buf_init(&dfa->states, CurrentMemoryContext);
	buf_init(&dfa->transitions, CurrentMemoryContext);
	dfa->first_arc = palloc((nfa->state_count + 1) * sizeof(int));
	nfa_index_arcs(nfa, dfa->first_arc);

	return &dfa->automaton;
}
