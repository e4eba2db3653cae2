/*
 * list_records.h
 *	  What a term block says of a posting list, and a long one's records: chunks and skip nodes.
 */
#ifndef BLOCKTREE_DICT_LIST_RECORDS_H
#define BLOCKTREE_DICT_LIST_RECORDS_H

#include "dict/dict.h"

#define POSTINGS_INLINE_MAX 8
#define POSTINGS_CHUNK_BITS 7
#define POSTINGS_CHUNK (1 << POSTINGS_CHUNK_BITS)

/* Enough for a list of every possible TID. */
#define POSTINGS_MAX_LEVELS 6

/* The address of a short list whose values are all plain. */
#define POSTINGS_NO_VALUES PG_UINT64_MAX

typedef struct Postings
{
	uint64 count;
	uint64 ordinal;	   /* of the first posting within the dictionary */
	uint64 address;	   /* of a long list's root, or of the record with a short list's values */
	uint32 value_slot; /* for that record: see inline_values.h */
	Tid tids[POSTINGS_INLINE_MAX];
} Postings;

#define DENSE_MAX_BITS 48

/*
 * A chunk whose gaps have no low bits is a bitmap, in which a TID is found without decoding the
 * others.  So the markers' chunks are written that way while they take at most this many bits.
 */
#define CHUNK_MAX_UNARY_BITS (POSTINGS_CHUNK * 12)

typedef struct Ascending
{
	uint64 base;
	int width;
	const uint8 *packed;
} Ascending;

static inline Ascending
parse_ascending(Parser *parser, int count)
{
	Ascending array;

	array.base = parse_varint(parser);
	array.width = (int) parse_bounded(parser, BITS_MAX_WIDTH);
	array.packed = parse_span(parser, bits_size(count, array.width));
	return array;
}

static inline uint64
ascending_get(Ascending array, int index)
{
	return array.base + bits_get(array.packed, index, array.width);
}

/* How many levels of skip nodes a list has. */
static inline int
list_levels(const Postings *postings)
{
	return (bits_needed((postings->count - 1) / POSTINGS_CHUNK) + POSTINGS_CHUNK_BITS - 1) /
		   POSTINGS_CHUNK_BITS;
}

/* The children of the node that starts at a chunk, and has 2^shift chunks under each. */
static inline int
node_children(const Postings *postings, uint64 start, int shift)
{
	return (int) Min((((postings->count - 1) / POSTINGS_CHUNK - start) >> shift) + 1,
					 POSTINGS_CHUNK);
}

static inline int
chunk_postings(const Postings *postings, uint64 chunk)
{
	return (int) Min(postings->count - chunk * POSTINGS_CHUNK, POSTINGS_CHUNK);
}

/* It points into the page that it was parsed from. */
typedef struct Chunk
{
	uint64 address;
	int count;
	uint64 first; /* dense */
	Parser values;
	int width;
	const uint8 *low_bits;
	Bytes unary; /* and the rest of the page */
} Chunk;

static inline void
chunk_parse(const Dict *dict, Parser *parser, uint64 address, int count, Chunk *chunk)
{
	chunk->address = address;
	chunk->count = count;
	chunk->first = parse_varint(parser);
	chunk->values = *parser;
	if (dict->meta.has_values)
		(void) parse_span(parser, parse_varint(parser) >> 1); /* see value_record.c */
	chunk->width = (int) parse_bounded(parser, DENSE_MAX_BITS);
	chunk->low_bits = parse_span(parser, bits_size(count - 1, chunk->width));
	chunk->unary = parser_rest(parser);
	if (parser->failed)
		stream_corrupt(dict->streams, "a posting chunk overruns its page");
}

extern void chunk_decode(const Dict *dict, const Chunk *chunk, Tid *tids);

/*
 * Find a chunk's address.  With a TID, choose the last chunk that starts at or
 * before it and set *chunk; without, go to chunk *chunk.  False if gone.
 */
extern bool list_descend(const Dict *dict, const Postings *postings, const Tid *tid, uint64 *chunk,
						 uint64 *address);

#endif
