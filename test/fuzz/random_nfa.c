/*
 * random_nfa.c
 *	  Making NFAs and values, and running the one over the other.
 */
#include "random_nfa.h"

#define MAX_STATES 16
#define CLASSES 6

static const pg_wchar alphabet[] = {'a', 'b', 'c', 'A', '/', 0x0436, 0x65E5, 0x1F600};

static int
classify(void *arg, pg_wchar previous, pg_wchar c)
{
	size_t letter = 0;

	while (alphabet[letter] != c)
		letter++;
	return ((const int *) arg)[letter];
}

/* Most arcs lead to the next state, or no match would need any gram. */
static void
read_arcs(Parser *input, Nfa *nfa, int state)
{
	for (bool more = true, first = true; more; first = false)
	{
		unsigned byte = parse_byte(input);
		int kind = (int) (byte % 8);
		int to = first && state + 1 < nfa->state_count ? state + 1
													   : (int) (byte >> 3) % nfa->state_count;

		if (kind <= CLASSES)
			nfa_add_arc(nfa, state, kind == CLASSES ? CLASS_ANY : kind, to);
		more = byte >= 160;
	}
}

Nfa *
read_nfa(Parser *input)
{
	Nfa *nfa = palloc0(sizeof(Nfa));
	int *classes = palloc(lengthof(alphabet) * sizeof(int));
	unsigned flags = parse_byte(input);
	unsigned others = parse_byte(input);
	int count = (int) (parse_byte(input) % MAX_STATES) + 1;

	for (size_t letter = 0; letter < lengthof(alphabet); letter++)
		classes[letter] = (int) letter % CLASSES;
	if (flags % 8 == 7)
		classes[others % lengthof(alphabet)] = CLASS_ANY;

	*nfa = (Nfa){.state_count = count,
				 .class_count = CLASSES,
				 .initial = bms_make_singleton(0),
				 .accepting = bms_make_singleton(count - 1),
				 .open_state = (flags & 8) ? count - 1 : -1,
				 .exact = true,
				 .classify = classify,
				 .arg = classes};
	if (flags >> 5 == 7)
		nfa->initial = bms_add_member(nfa->initial, (int) others % count);
	if (flags >> 5 == 6)
		nfa->accepting = bms_add_member(nfa->accepting, (int) others % count);
	buf_init(&nfa->arcs, NULL);
	if (flags & 16)
		nfa_add_arc(nfa, 0, CLASS_ANY, 0);
	for (int state = 0; state < count; state++)
		read_arcs(input, nfa, state);
	return nfa;
}

/* The letter of one of a state's arcs, which is then followed. */
static size_t
follow_arc(const Nfa *nfa, unsigned choice, int *state)
{
	int first_arc[MAX_STATES + 1];
	NfaArc arc;

	nfa_index_arcs(nfa, first_arc);
	if (first_arc[*state + 1] == first_arc[*state])
		return choice % lengthof(alphabet);
	arc = ((const NfaArc *) nfa->arcs
			   .data)[first_arc[*state] + choice % (first_arc[*state + 1] - first_arc[*state])];
	*state = arc.to;
	if (arc.kind == CLASS_ANY)
		return choice % lengthof(alphabet);
	return arc.kind + (choice & 64 && arc.kind + CLASSES < (int) lengthof(alphabet) ? CLASSES : 0);
}

void
read_value(Parser *input, const Nfa *nfa, Value *value)
{
	unsigned header = parse_byte(input);
	int added = header == 255 ? MAX_VALUE_CHARACTERS : (int) (header % 16);
	unsigned byte = 0;
	int state = 0;
	char *encoded;

	value->count = (header & 16) ? Max(value->count - (int) (header >> 5), 0) : 0;
	for (int i = 0; i < added && value->count < MAX_VALUE_CHARACTERS; i++)
	{
		if (i < 16)
			byte = parse_byte(input);
		value->characters[value->count++] =
			alphabet[byte >= 224 ? byte % lengthof(alphabet) : follow_arc(nfa, byte, &state)];
		if (state == nfa->state_count - 1 && (header & 32))
			break;
	}
	encoded = palloc0((size_t) value->count * MAX_MULTIBYTE_CHAR_LEN + DICT_SLACK);
	value->bytes =
		bytes_make(encoded, pg_wchar2mb_with_len(value->characters, encoded, value->count));
}

Outcome
simulate(const Nfa *nfa, const Value *value)
{
	const NfaArc *arcs = (const NfaArc *) nfa->arcs.data;
	uint32 accepting = 0;
	uint32 states = 0;

	for (int state = 0; state < nfa->state_count; state++)
	{
		states |= (uint32) bms_is_member(state, nfa->initial) << state;
		accepting |= (uint32) bms_is_member(state, nfa->accepting) << state;
	}
	for (int i = 0; states != 0; i++)
	{
		uint32 next = 0;
		int kind;

		if (nfa->open_state >= 0 && (states >> nfa->open_state & 1))
			return OUTCOME_MATCHES;
		if (i == value->count)
			return (states & accepting) != 0 ? OUTCOME_MATCHES : OUTCOME_FAILS;
		kind = classify(nfa->arg, 0, value->characters[i]);
		if (kind == CLASS_ANY)
			return OUTCOME_UNKNOWN;
		for (size_t arc = 0; arc < nfa->arcs.len / sizeof(NfaArc); arc++)
			if ((states >> arcs[arc].from & 1) &&
				(arcs[arc].kind == kind || arcs[arc].kind == CLASS_ANY))
				next |= 1U << arcs[arc].to;
		states = next;
	}
	return OUTCOME_FAILS;
}
