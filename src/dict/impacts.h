/*
 * impacts.h
 *	  The best that some postings have: a bound on their scores, whatever the formula.
 */
#ifndef BLOCKTREE_DICT_IMPACTS_H
#define BLOCKTREE_DICT_IMPACTS_H

#include "dict/posting_value.h"

#define IMPACTS_MAX 6

/* Longer rows count as this long, which keeps a skip node within a page. */
#define IMPACT_MAX_LENGTH 16383

typedef struct Impact
{
	uint16 frequency;
	uint16 length;
} Impact;

/*
 * For each posting, some pair has at least its frequency and at most its row's length.  Both
 * ascend.  Markers have no pairs.
 */
typedef struct Impacts
{
	int count;
	Labels labels; /* the highest of all, and whether any are mixed */
	uint64 total;  /* of the frequencies; not kept for a single chunk */
	Impact pairs[IMPACTS_MAX + 1];
} Impacts;

#define NO_IMPACTS ((Impacts){.count = 0})

static inline Labels
labels_unite(Labels a, Labels b)
{
	return Max(a & LABELS_HIGHEST, b & LABELS_HIGHEST) | ((a | b) & LABELS_MIXED);
}

/* No posting with this frequency has a shorter row.  0 if there can be no such posting. */
static inline uint32
impacts_least_length(const Impacts *impacts, uint32 frequency)
{
	for (int i = 0; i < impacts->count; i++)
		if (impacts->pairs[i].frequency >= frequency)
			return impacts->pairs[i].length;
	return 0;
}

extern void impacts_add_pair(Impacts *impacts, Impact pair);

static inline void
impacts_add(Impacts *impacts, uint32 flags, uint32 frequency, uint32 length)
{
	uint32 least = impacts_least_length(impacts, frequency);

	impacts->total += frequency;
	if (flags & VALUE_ROW)
		return;
	if (flags & (LABELS_HIGHEST | LABELS_MIXED))
		impacts->labels = labels_unite(impacts->labels, (Labels) flags);
	length = Min(Max(length, frequency), IMPACT_MAX_LENGTH);
	if (least == 0 || length < least)
		impacts_add_pair(impacts, (Impact){(uint16) frequency, (uint16) length});
}

extern void impacts_unite(Impacts *impacts, const Impacts *other);

/* These leave out the total. */
extern void impacts_write(const Impacts *impacts, ByteBuf *out);
extern void impacts_parse(Parser *parser, Impacts *impacts);

#endif
