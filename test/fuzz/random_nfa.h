/*
 * random_nfa.h
 *	  Turns a fuzzer's input into an NFA of any shape, and into values that often match it.
 *
 * PostgreSQL's compiler of regular expressions cannot be linked without a server.
 * These stand for whatever it may produce.
 */
#ifndef BLOCKTREE_TEST_RANDOM_NFA_H
#define BLOCKTREE_TEST_RANDOM_NFA_H

#include "match/nfa.h"

#include "harness.h"

#define MAX_VALUE_CHARACTERS 1100

typedef struct Value
{
	int count;
	pg_wchar characters[MAX_VALUE_CHARACTERS];
	Bytes bytes; /* followed by DICT_SLACK */
} Value;

typedef enum Outcome
{
	OUTCOME_FAILS,
	OUTCOME_MATCHES,
	OUTCOME_UNKNOWN /* it met a character that has no class */
} Outcome;

extern Nfa *read_nfa(Parser *input);

/* The value starts with some of the characters that it had. */
extern void read_value(Parser *input, const Nfa *nfa, Value *value);

/* Follow every arc for every character. */
extern Outcome simulate(const Nfa *nfa, const Value *value);

extern int LLVMFuzzerTestOneInput(const uint8 *data, size_t size);

#endif
