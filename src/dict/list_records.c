/*
 * list_records.c
 *	  Going down through skip nodes, and decoding a chunk's TIDs.
 */
#include "dict/list_records.h"

bool
list_descend(const Dict *dict, const Postings *postings, const Tid *tid, uint64 *chunk,
			 uint64 *address)
{
	StreamReader *streams = dict->streams;
	int levels = list_levels(postings);
	uint64 start = 0; /* the first chunk under this node */

	*address = postings->address;
	for (int shift = (levels - 1) * POSTINGS_CHUNK_BITS; shift >= 0; shift -= POSTINGS_CHUNK_BITS)
	{
		int count = node_children(postings, start, shift);
		int child = 0;
		Ascending firsts;
		Ascending addresses;
		Parser parser;

		if (!stream_view(streams, STREAM_POSTINGS, *address, &parser))
			return false;
		firsts = parse_ascending(&parser, count);
		addresses = parse_ascending(&parser, count);
		if (parser.failed)
			stream_corrupt(streams, "a skip node overruns its page");

		if (tid == NULL)
			child = (int) ((*chunk - start) >> shift);
		else
			for (int step = POSTINGS_CHUNK / 2; step > 0; step /= 2)
				if (child + step < count &&
					dict_tid(dict, ascending_get(firsts, child + step)) <= *tid)
					child += step;
		*address = ascending_get(addresses, child);
		start += (uint64) child << shift;
		streams->release(streams);
	}
	*chunk = start;
	return true;
}

/* Turn ascending dense TIDs into ordinary ones.  The lists of grams have a stride of 1. */
static inline void
spread_tids(const Dict *dict, uint64 *values, int count)
{
	uint64 stride = dict->meta.tids.stride;
	uint64 last = values[count - 1];
	uint64 inverse;

	if (values[0] > last || last >= dict->dense_limit || last >= PG_UINT32_MAX / stride)
	{
		for (int i = 0; i < count; i++)
			values[i] = dict_tid(dict, values[i]);
		return;
	}

	/* While TID * stride < 2^32, the inverse's rounding cannot reach the quotient. */
	inverse = (UINT64CONST(1) << 32) / stride + 1;
	for (int i = 0; i < count; i++)
		values[i] += (values[i] * inverse >> 32) * (TID_MAKE(1, 0) - stride) + 1;
}

void
chunk_decode(const Dict *dict, const Chunk *chunk, Tid *tids)
{
	const uint8 *low_bits = chunk->low_bits;
	Parser unary = parser_make(chunk->unary);
	int gaps = chunk->count - 1;
	int width = chunk->width;
	uint64 dense = chunk->first;
	uint64 word = 0;	 /* the unread one bits of the unary word */
	uint64 next_bit = 0; /* the position after that word */
	uint64 previous = 0; /* the position after the last one bit */

	tids[0] = dense;
	for (int i = 0; i < gaps; i++)
	{
		uint64 position;

		for (; word == 0; next_bit += 64)
		{
			size_t size = Min(parser_rest(&unary).len, 8);

			if (size == 0 || next_bit > (uint64) CHUNK_MAX_UNARY_BITS)
				stream_corrupt(dict->streams, "a posting chunk ends early");
			word = load_le64(parse_span(&unary, size));
		}
		position = next_bit - 64 + pg_rightmost_one_pos64(word);
		word &= word - 1;
		dense += ((position - previous) << width) + bits_get(low_bits, i, width) + 1;
		previous = position + 1;
		tids[i + 1] = dense;
	}
	spread_tids(dict, tids, gaps + 1);
}
