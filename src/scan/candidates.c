/*
 * candidates.c
 *	  Piling up sorted lists, and merging them when the window is too full.
 */
#include "scan/candidates.h"

#include "miscadmin.h"

void
candidates_init(Candidates *candidates)
{
	ByteBuf *buffers[] = {&candidates->start.key, &candidates->end.key, &candidates->rows,
						  &candidates->keys, &candidates->spare};

	for (size_t i = 0; i < lengthof(buffers); i++)
		buf_init(buffers[i], CurrentMemoryContext);
	candidates->start.is_set = candidates->end.is_set = false;
}

void
candidates_move_on(Candidates *candidates)
{
	Limit spent = candidates->start;

	candidates->start = candidates->end;
	candidates->end = spent;
	candidates->end.is_set = false;
	candidates->rows.len = candidates->keys.len = 0;
	candidates->sorted = true;
}

void
limit_set(Limit *limit, Bytes key, Place place)
{
	limit->is_set = true;
	limit->place = place;
	buf_set(&limit->key, key);
}

static inline int
compare(const Candidates *candidates, const Candidate *a, const Candidate *b)
{
	return spot_compare(spot_of_candidate(candidates, a), spot_of_candidate(candidates, b),
						candidates->backward);
}

static inline bool
is_beyond_end(const Candidates *candidates, Spot spot)
{
	const Limit *end = &candidates->end;
	bool backward = candidates->backward;

	return end->is_set &&
		   spot_compare(spot, spot_make(buf_bytes(&end->key), end->place, backward), backward) > 0;
}

static void
cut_after(Candidates *candidates, const Candidate *last)
{
	limit_set(&candidates->end, candidate_key(candidates, last), last->place);
}

static const Candidate *
end_of_ascent(const Candidates *candidates, const Candidate *row, const Candidate *end)
{
	if (row < end)
		for (row++; row < end && compare(candidates, row - 1, row) < 0;)
			row++;
	return row;
}

/* Merge two neighbouring ascents into "out", and return where it has got to. */
static Candidate *
merge(const Candidates *candidates, const Candidate *left, const Candidate *middle,
	  const Candidate *end, Candidate *out)
{
	const Candidate *right = middle;

	while (left < middle && right < end)
	{
		int order = compare(candidates, left, right);

		*out = order <= 0 ? *left++ : *right++;
		if (order == 0)
			out->lists |= right++->lists;
		out++;
	}
	memcpy(out, left, (middle - left) * sizeof(Candidate));
	out += middle - left;
	memcpy(out, right, (end - right) * sizeof(Candidate));
	return out + (end - right);
}

static void
swap_with_spare(Candidates *candidates, ByteBuf *buffer)
{
	ByteBuf old = *buffer;

	*buffer = candidates->spare;
	candidates->spare = old;
}

/* Halve the number of ascents, and return how many are left at most. */
static size_t
merge_pairs(Candidates *candidates)
{
	const Candidate *row = candidate_at(candidates, 0);
	const Candidate *end = row + candidates_count(candidates);
	Candidate *out = (Candidate *) buf_reserve(&candidates->spare, candidates->rows.len);
	size_t merged = 0;

	CHECK_FOR_INTERRUPTS();
	for (; row < end; merged++)
	{
		const Candidate *middle = end_of_ascent(candidates, row, end);
		const Candidate *after = end_of_ascent(candidates, middle, end);

		out = merge(candidates, row, middle, after, out);
		row = after;
	}
	candidates->spare.len = (uint8 *) out - candidates->spare.data;
	swap_with_spare(candidates, &candidates->rows);
	return merged;
}

/* Give up the keys of rows that are gone, and the rows whose keys find no room. */
static void
pack_keys(Candidates *candidates)
{
	ByteBuf *packed = &candidates->spare;
	size_t count = candidates_count(candidates);
	size_t kept = 0;

	packed->len = 0;
	for (; kept < count && packed->len < candidates->most_bytes; kept++)
	{
		Candidate *row = candidate_at(candidates, kept);
		Bytes key = candidate_key(candidates, row);

		row->key.start = (uint32) packed->len;
		copy_with_slack(buf_extend(packed, key.len), key.data, key.len);
	}
	buf_set(&candidates->keys, buf_bytes(packed));
	candidates->rows.len = kept * sizeof(Candidate);
	if (kept < count)
		cut_after(candidates, candidate_at(candidates, kept - 1));
}

void
candidates_settle(Candidates *candidates)
{
	size_t count;

	while (!candidates->sorted)
		candidates->sorted = merge_pairs(candidates) <= 1;

	/* A later list may have cut the window before some of these. */
	count = candidates_count(candidates);
	while (count > 0 &&
		   is_beyond_end(candidates,
						 spot_of_candidate(candidates, candidate_at(candidates, count - 1))))
		count--;
	if (count > candidates->most_rows)
	{
		count = candidates->most_rows;
		cut_after(candidates, candidate_at(candidates, count - 1));
	}
	candidates->rows.len = count * sizeof(Candidate);
	if (candidates->keys.len > 2 * candidates->most_bytes)
		pack_keys(candidates);
}

bool
candidates_add(Candidates *candidates, const EntryRun *run)
{
	bool backward = candidates->backward;
	size_t earlier = candidates_count(candidates);
	size_t bytes = candidates->keys.len;
	int count = run->count;
	Candidate *added;
	bool has_room;

	while (count > 0 && is_beyond_end(candidates, spot_in_run(run, count - 1, backward)))
		count--;
	if (count == 0)
		return run->count == 0;

	added = (Candidate *) buf_extend(&candidates->rows, count * sizeof(Candidate));
	for (int i = 0; i < count; i++)
	{
		Spot spot = spot_in_run(run, i, backward);
		KeySpan key = {(uint32) candidates->keys.len, spot.key.len};

		if (i > 0 && run->spans[i].start == run->spans[i - 1].start)
			key = added[i - 1].key;
		else
			copy_with_slack(buf_extend(&candidates->keys, key.len), spot.key.data, key.len);
		added[i] = (Candidate){spot.lead, spot.place, key, candidates->flag};
	}
	candidates->sorted &= earlier == 0 || compare(candidates, added - 1, added) < 0;

	/* One list can fill the window by itself, and that is known without sorting. */
	candidates->list_rows += count;
	candidates->list_bytes += candidates->keys.len - bytes;
	has_room = candidates->list_rows < candidates->most_rows &&
			   candidates->list_bytes < candidates->most_bytes;
	if (!has_room)
		cut_after(candidates, added + count - 1);
	if (earlier + count > 2 * candidates->most_rows ||
		candidates->keys.len > 2 * candidates->most_bytes)
		candidates_settle(candidates);
	return has_room && count == run->count;
}
