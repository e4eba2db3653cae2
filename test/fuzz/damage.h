/*
 * damage.h
 *	  Turns a fuzzer's input into a valid dictionary with one stream damaged.
 *
 * Random bytes would fail the first check and reach nothing behind it.  So an
 * input picks a sample, an operation and a probe, and lists edits to the stream.
 */
#ifndef BLOCKTREE_TEST_DAMAGE_H
#define BLOCKTREE_TEST_DAMAGE_H

#include "harness.h"

/* The probe is a pair that the undamaged dictionary holds. */
typedef void (*Operation)(const Dict *dict, Pair probe);

typedef struct DamageTarget
{
	Stream stream;
	size_t (*make_pairs)(int sample, Pair **pairs);
	const Operation *operations;
	int operation_count;
	bool has_values;
} DamageTarget;

/* The operation must return or report corruption, and without edits it must return. */
extern int damage_and_run(const DamageTarget *target, Bytes input);

/* Samples with keys of every kind. */
extern size_t varied_pairs(int sample, Pair **pairs);

/* Operations that more than one target needs. */
extern void look_up(const Dict *dict, Pair probe);
extern void walk_both_ways(const Dict *dict, Pair probe);
extern void walk_guided(const Dict *dict, Pair probe);
extern void verify(const Dict *dict, Pair probe);

extern int LLVMFuzzerTestOneInput(const uint8 *data, size_t size);

#endif
