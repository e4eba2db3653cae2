/*
 * candidates.h
 *	  The first rows that some lists have in a window, in the order of (later columns, TID).
 *
 * "Key" here means the later columns alone.  A window starts after the last one's end.  It ends
 * where the conditions do, until it holds too many rows: then it is cut, for all lists at once.
 */
#ifndef BLOCKTREE_SCAN_CANDIDATES_H
#define BLOCKTREE_SCAN_CANDIDATES_H

#include "read/entry_cursor.h"

#include "port/pg_bswap.h"

#include "dict/iterator.h"

/* Some consecutive entries of one term. */
typedef struct EntryRun
{
	int count;
	uint32 head_size; /* of what comes before the later columns */
	ByteBuf keys;
	KeySpan spans[POSTINGS_CHUNK];
	EntryRef rows[POSTINGS_CHUNK];
} EntryRun;

/* A point in the order. */
typedef struct Spot
{
	uint64 lead; /* the key's first bytes as a number, which ascends in the scan's direction */
	Place place;
	Bytes key;
} Spot;

typedef struct Candidate
{
	uint64 lead;
	Place place;
	KeySpan key;
	uint32 lists; /* the union of the flags with which it was added */
} Candidate;

typedef struct Limit
{
	bool is_set;
	ByteBuf key;
	Place place;
} Limit;

typedef struct Candidates
{
	bool backward;
	Limit start; /* excluded */
	Limit end;	 /* included */

	/* A window is cut once it has this many rows, or bytes of keys. */
	size_t most_rows;
	size_t most_bytes;

	ByteBuf rows; /* of Candidate */
	ByteBuf keys;
	ByteBuf spare;
	bool sorted; /* and distinct */

	/* The list that is being added. */
	uint32 flag;
	size_t list_rows;
	size_t list_bytes;
} Candidates;

/* A window holds up to twice its limits, and sorting it takes as much again. */
#define CANDIDATE_BYTES (4 * sizeof(Candidate))

/* Its memory lies in the current context. */
extern void candidates_init(Candidates *candidates);

/* Empty the window, and let it start after "end" if that is set, or else before all rows. */
extern void candidates_move_on(Candidates *candidates);

extern void limit_set(Limit *limit, Bytes key, Place place);

static inline void
candidates_begin_list(Candidates *candidates, uint32 flag)
{
	candidates->flag = flag;
	candidates->list_rows = candidates->list_bytes = 0;
}

/* Add the list's next rows, which lie after the start.  False if the window has no room for more.
 */
extern bool candidates_add(Candidates *candidates, const EntryRun *run);

/* Leave the rows sorted, distinct and within the window, which shrinks to fit its limits. */
extern void candidates_settle(Candidates *candidates);

static inline size_t
candidates_count(const Candidates *candidates)
{
	return candidates->rows.len / sizeof(Candidate);
}

static inline Candidate *
candidate_at(const Candidates *candidates, size_t number)
{
	return (Candidate *) candidates->rows.data + number;
}

static inline Bytes
candidate_key(const Candidates *candidates, const Candidate *candidate)
{
	return bytes_make(candidates->keys.data + candidate->key.start, candidate->key.len);
}

/* The key must be followed by DICT_SLACK. */
static inline Spot
spot_make(Bytes key, Place place, bool backward)
{
	uint64 bytes = load_le64(key.data);

	if (key.len < sizeof(uint64))
		bytes &= ((uint64) 1 << key.len * BITS_PER_BYTE) - 1;
	bytes = pg_bswap64(bytes);
	return (Spot){backward ? ~bytes : bytes, place, key};
}

static inline Spot
spot_in_run(const EntryRun *run, int row, bool backward)
{
	KeySpan span = run->spans[row];

	return spot_make(
		bytes_make(run->keys.data + span.start + run->head_size, span.len - run->head_size),
		place_of(run->rows[row].tid, backward), backward);
}

static inline Spot
spot_of_candidate(const Candidates *candidates, const Candidate *candidate)
{
	return (Spot){candidate->lead, candidate->place, candidate_key(candidates, candidate)};
}

static inline int
spot_compare_keys(Spot a, Spot b, bool backward)
{
	if (a.lead != b.lead)
		return a.lead < b.lead ? -1 : 1;
	if (a.key.len == b.key.len && a.key.len <= sizeof(uint64))
		return 0;
	return backward ? bytes_compare(b.key, a.key) : bytes_compare(a.key, b.key);
}

static inline int
spot_compare(Spot a, Spot b, bool backward)
{
	int order = spot_compare_keys(a, b, backward);

	return order != 0 ? order : (a.place > b.place) - (a.place < b.place);
}

#endif
