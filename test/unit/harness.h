/*
 * harness.h
 *	  A host for dict/ that needs no server: streams in memory, an arena that
 *	  frees everything at once, and seeded random keys.
 */
#ifndef BLOCKTREE_TEST_HARNESS_H
#define BLOCKTREE_TEST_HARNESS_H

#include <setjmp.h>

#include "dict/dict_writer.h"
#include "dict/stripes.h"

/* Use the C library's own, so that nothing of PostgreSQL has to be linked. */
#undef printf
#undef qsort

/* Free all that dict_alloc has returned. */
extern void harness_reset(void);

typedef struct MemoryStreams
{
	StreamReader reader;
	StreamWriter writer;
	ByteBuf bytes[STREAM_COUNT];
	uint8 *view;			/* a copy of one page, so that ASan sees overruns and stale pointers */
	bool locked;			/* a tim or postings page awaits its release */
	int64 reads_until_gone; /* negative for never */
	uint64 tim_reads;
	jmp_buf *on_corruption; /* NULL if corruption is a test failure */
} MemoryStreams;

extern MemoryStreams *memory_streams_create(void);

/* Make what was written readable. */
extern void memory_streams_finish(MemoryStreams *streams);

typedef struct Pair
{
	Bytes key;
	Tid tid;
} Pair;

extern int pair_compare(const void *a, const void *b);

/* The first byte of a key chooses among these: plain, frequencies, labels, positions, markers. */
#define VALUE_KINDS 5

/* A value that depends on nothing but the pair.  "positions" has room for MAX_FREQUENCY. */
extern PostingValue value_of_pair(Pair pair, TermPosition *positions);

/* Build and open a dictionary of sorted pairs, with those values if the options say so. */
extern MemoryStreams *build_dict(const Pair *pairs, size_t count, DictOptions options, bool filter,
								 Dict *dict);

/* A stripes stream, and what was written to it. */
typedef struct StripeModel
{
	MemoryStreams *streams;
	Bytes *separators;
	uint64 count;
	Part *parts;
	uint64 part_count;
	uint32 *alphabet;
	uint32 alphabet_size;
} StripeModel;

/* After the first stripe, one begins at each distinct key.  The rest is random. */
extern StripeModel build_stripes(const Pair *pairs, size_t count);

extern void random_seed(uint64 seed);
extern uint64 random_below(uint64 limit);

/* Keys of several kinds, which between them reach every codec and node layout. */
enum
{
	KEYS_DEEP,
	KEYS_WIDE,
	KEYS_WORDS,
	KEYS_PATHS,
	KEYS_HEX,
	KEYS_LONG,
	KEYS_REPEATED,
	KEY_KINDS
};

extern Bytes random_key(int kind);

/* Sorted distinct pairs.  Returns their number, at most "count". */
extern size_t random_pairs(int kind, size_t count, Pair **pairs);

extern void expectation_failed(const char *condition, const char *file, int line)
	__attribute__((noreturn));

#define EXPECT(condition) \
	((condition) ? (void) 0 : expectation_failed(#condition, __FILE__, __LINE__))

#endif
