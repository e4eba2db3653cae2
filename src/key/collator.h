/*
 * collator.h
 *	  What a collation's library says of a text: its weights, and its order.
 *
 * A text's weights are the first level of its sort key, or under a nondeterministic collation
 * all of it.  A text never sorts before one with lower weights.  The first level is all that
 * can be trusted of glibc, whose later levels disagree with its own comparisons.
 */
#ifndef BLOCKTREE_KEY_COLLATOR_H
#define BLOCKTREE_KEY_COLLATOR_H

#include "host/compat.h"

#include "mb/pg_wchar.h"

#include "dict/base.h"

/* Ends a level of a sort key.  All weights are greater. */
#define LEVEL_END 0x01

/* Lower weights cut short still keep the order, so no more than this are stored. */
#define MAX_FIRST_LEVEL 1024

/* Characters whose codes differ only in their low bits form a block. */
#define BLOCK_BITS 10

#define LETTER_MAX_WEIGHTS 10
#define LETTER_CACHE_SIZE 4096

/* ICU leaves out a first byte that repeats the one before, and ends such a series with these. */
#define SERIES_END_DOWN 0x03
#define SERIES_END_UP 0xFF

/* A character, with the first level that it has alone. */
typedef struct Letter
{
	pg_wchar code;
	uint8 len;	/* over LETTER_MAX_WEIGHTS if they do not fit */
	uint8 lead; /* their first byte, if it starts a series; or 0 */
	uint8 weights[LETTER_MAX_WEIGHTS];
} Letter;

/* A process has one for each collation, and like PostgreSQL keeps it for good. */
typedef struct Collator
{
	Oid collation;
	bool deterministic;
	bool is_trusted;
	struct Collator *next;

	/* The text that was last weighed, and the result. */
	bool has_last;
	ByteBuf text;
	ByteBuf weights;
	bool is_regular; /* a WeightWalk is known to get through it */

	/* These are made when first needed. */
	Letter *letters;
	struct BlockPrint *prints;
	struct Predictor *predictor; /* collated.c's */
} Collator;

/* For a collation that is not byte order. */
extern Collator *collator_get(Oid collation);

/* Valid until the collator is next used. */
extern Bytes collator_weigh(Collator *collator, Bytes text);

/* The order of "<". */
extern int collator_compare(const Collator *collator, Bytes a, Bytes b);

/* A hash of the weights of all characters in a block. */
extern uint64 collator_fingerprint(Collator *collator, uint32 block);

/* Do the weights of some awkward strings agree with their order? */
extern bool collator_is_trustworthy(Collator *collator);

/* Append a character.  False if the database's encoding has none with this code. */
extern bool append_character(ByteBuf *text, pg_wchar code);

extern void collator_weigh_letter(Collator *collator, Bytes character, pg_wchar code);

/* Valid until the next is asked for.  For a deterministic collation. */
static inline const Letter *
collator_letter(Collator *collator, Bytes character, pg_wchar code)
{
	if (unlikely(collator->letters == NULL ||
				 collator->letters[code % LETTER_CACHE_SIZE].code != code))
		collator_weigh_letter(collator, character, code);
	return &collator->letters[code % LETTER_CACHE_SIZE];
}

/*
 * A walk along a text's weights, a character at a time.  It supposes that each has the weights
 * that it has alone.  That is a guess, which fails at a contraction, and nothing may rely on it
 * without comparing.
 */
typedef struct WeightWalk
{
	Bytes rest;
	uint8 lead; /* of the series that is under way, or 0 */
} WeightWalk;

/*
 * What a letter adds to the weights of the text before it: *end unless that is 0, and then the
 * result.  Updates *lead.
 */
static inline Bytes
letter_adds(const Letter *letter, uint8 *lead, uint8 *end)
{
	Bytes own = bytes_make(letter->weights, letter->len);

	Assert(letter->len <= LETTER_MAX_WEIGHTS);
	*end = 0;
	if (own.len == 0)
		return own;
	if (*lead == own.data[0])
		own = bytes_from(own, 1);
	else if (*lead != 0)
		*end = own.data[0] < *lead ? SERIES_END_DOWN : SERIES_END_UP;
	*lead = letter->lead;
	return own;
}

/* Step over a letter's weights.  False, and the walk is of no more use, if others come next. */
static inline bool
weight_walk_step(WeightWalk *walk, const Letter *letter)
{
	uint32 at = 0;
	Bytes added;
	uint8 end;

	if (letter->len > LETTER_MAX_WEIGHTS)
		return false;
	added = letter_adds(letter, &walk->lead, &end);
	if (added.len + (end != 0) > walk->rest.len || (end != 0 && walk->rest.data[at++] != end))
		return false;
	for (uint32 i = 0; i < added.len; i++)
		if (walk->rest.data[at++] != added.data[i])
			return false;
	walk->rest = bytes_from(walk->rest, at);
	return true;
}

#endif
