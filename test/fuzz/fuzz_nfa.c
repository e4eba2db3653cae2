/*
 * fuzz_nfa.c
 *	  The automaton of a regular expression, against a simulation of its NFA.
 */
#include "random_nfa.h"

/* The matcher reads no further than this, and so few characters cannot fill the DFA. */
#define EXACT_VALUE_BYTES 1000
#define EXACT_CHARACTERS 4000

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	Parser input = parser_make(bytes_make(data, size));
	const Nfa *nfa = read_nfa(&input);
	Matcher *matcher = matcher_create(nfa_automaton(nfa, false));
	Value value = {.count = 0};
	int characters = 0;

	while (input.next < input.end)
	{
		Outcome outcome;
		uint32 dead;
		bool proven;

		read_value(&input, nfa, &value);
		characters += value.count;
		outcome = simulate(nfa, &value);
		dead = matcher_dead_prefix(matcher, value.bytes, true);
		proven = matcher_proves(matcher, value.bytes);
		EXPECT(dead == GUIDE_VIABLE || (outcome == OUTCOME_FAILS && dead <= value.bytes.len + 1));
		EXPECT(!proven || outcome == OUTCOME_MATCHES);
		if (value.bytes.len < EXACT_VALUE_BYTES && characters < EXACT_CHARACTERS)
			EXPECT((dead != GUIDE_VIABLE) == (outcome == OUTCOME_FAILS) &&
				   proven == (outcome == OUTCOME_MATCHES));

		/* A block's prefix can end anywhere, even inside a character. */
		for (uint32 len = 0; outcome != OUTCOME_FAILS && len <= value.bytes.len;
			 len += 1 + len / 16)
			EXPECT(matcher_dead_prefix(matcher, bytes_head(value.bytes, len), false) ==
				   GUIDE_VIABLE);
	}
	harness_reset();
	return 0;
}
