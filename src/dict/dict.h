/*
 * dict.h
 *	  An immutable term dictionary opened for reading, and its metadata (tmd).
 */
#ifndef BLOCKTREE_DICT_DICT_H
#define BLOCKTREE_DICT_DICT_H

#include "dict/fst.h"

/* What is written.  Every earlier version is read. */
#define DICT_FORMAT_VERSION 3

/* tmd keeps this much of the smallest and largest term. */
#define DICT_BOUND_SIZE 128

/*
 * Bounds on the TIDs of a dictionary.  They are stored densely, as
 * block * stride + offset - 1.
 */
typedef struct TidSpace
{
	uint32 last_block;
	uint32 stride; /* the largest offset */
} TidSpace;

typedef struct TermBound
{
	uint32 len;
	uint8 bytes[DICT_BOUND_SIZE];
} TermBound;

typedef struct DictMeta
{
	uint32 version; /* that dict_open read; a writer always stores DICT_FORMAT_VERSION */
	uint64 terms;
	uint64 postings;
	uint64 blocks;
	uint64 root_block;
	FstState root;
	TidSpace tids;
	TermBound smallest;
	TermBound largest;
	bool has_values; /* beside its TIDs */
} DictMeta;

/* For a filter that knows terms by something other than bytes_hash() of all their bytes. */
typedef struct TermHasher TermHasher;
struct TermHasher
{
	uint64 (*hash)(const TermHasher *hasher, Bytes term);
};

static inline uint64
term_hash(const TermHasher *hasher, Bytes term)
{
	return hasher != NULL ? hasher->hash(hasher, term) : bytes_hash(term);
}

#define DICT_TRIM_KEY_SIZE 252

/* The terms before "first" are no longer in a dictionary, and their pages may be gone. */
typedef struct DictTrim
{
	uint64 tim_start;	   /* a block's address; the blocks before it have only such terms */
	uint64 postings_start; /* the lists whose roots lie before it are those of such terms */
	uint32 first_len;
	uint8 first[DICT_TRIM_KEY_SIZE];
} DictTrim;

typedef struct Dict
{
	StreamReader *streams;
	DictMeta meta;
	uint64 dense_limit; /* above every dense TID */
	int dense_bits;
	const TermHasher *hasher; /* for dict_verify; dict_open leaves NULL */
	const DictTrim *trim;	  /* likewise */
} Dict;

/* Read and verify tmd. */
extern bool dict_open(Dict *dict, StreamReader *streams);

/* Write tmd, after all other streams. */
extern void dict_write_meta(StreamWriter *streams, const DictMeta *meta);

/* Could a term lie between low and high, both included? */
extern bool dict_may_overlap(const Dict *dict, Bytes low, Bytes high);

static inline bool
dict_term_is_trimmed(const Dict *dict, Bytes term)
{
	return unlikely(dict->trim != NULL) &&
		   bytes_compare(term, bytes_make(dict->trim->first, dict->trim->first_len)) < 0;
}

/* The address of the first block that can be read. */
static inline uint64
dict_tim_start(const Dict *dict)
{
	return unlikely(dict->trim != NULL) ? dict->trim->tim_start : 0;
}

static inline Bytes
term_bound_bytes(const TermBound *bound)
{
	return bytes_make(bound->bytes, bound->len);
}

static inline void
term_bound_set(TermBound *bound, Bytes term)
{
	bound->len = Min(term.len, DICT_BOUND_SIZE);
	memcpy(bound->bytes, term.data, bound->len);
}

static inline void
tid_space_include(TidSpace *space, Tid tid)
{
	space->last_block = Max(space->last_block, TID_BLOCK(tid));
	space->stride = Max(space->stride, TID_OFFSET(tid));
}

static inline void
tid_space_unite(TidSpace *space, TidSpace other)
{
	tid_space_include(space, TID_MAKE(other.last_block, other.stride));
}

static inline uint64
tid_space_limit(TidSpace space)
{
	return ((uint64) space.last_block + 1) * space.stride;
}

static inline uint64
tid_to_dense(TidSpace space, Tid tid)
{
	return (uint64) TID_BLOCK(tid) * space.stride + TID_OFFSET(tid) - 1;
}

static inline Tid
dict_tid(const Dict *dict, uint64 dense)
{
	uint32 stride = dict->meta.tids.stride;

	if (unlikely(dense >= dict->dense_limit))
		stream_corrupt(dict->streams, "a TID lies outside the segment's range");

	/* Many CPUs divide 32-bit numbers several times faster. */
	if (likely(dense <= PG_UINT32_MAX))
		return TID_MAKE((uint32) dense / stride, (uint32) dense % stride + 1);
	return TID_MAKE(dense / stride, dense % stride + 1);
}

#endif
