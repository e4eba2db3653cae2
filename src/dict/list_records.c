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

/* Where the first "count" one bits lie, each less the number of those before it. */
static inline void
decode_unary(const Dict *dict, Bytes unary, int count, uint64 *highs)
{
	uint32 size = Min(unary.len, CHUNK_MAX_UNARY_BITS / 8 + 1);
	int found = 0;

	for (uint32 at = 0; found < count; at += 8)
	{
		uint64 base = (uint64) at * 8 - found;
		uint64 *next = highs + found;
		uint64 word;
		int ones;

		if (unlikely(at >= size))
			stream_corrupt(dict->streams, "a posting chunk ends early");
		word = load_le64(unary.data + at);
		ones = Min(bits_count(word), count - found);
		found += ones;
		for (const uint64 *end = next + ones; next < end; word &= word - 1)
			*next++ = base-- + pg_rightmost_one_pos64(word);
	}
}

void
chunk_decode(const Dict *dict, const Chunk *chunk, Tid *tids)
{
	const uint8 *low_bits = chunk->low_bits;
	uint64 count = chunk->count;
	int width = chunk->width;
	uint64 mask = bits_mask(width);
	uint64 low = chunk->first; /* and all the gaps so far, but for their high parts */

	tids[0] = low;
	decode_unary(dict, chunk->unary, (int) count - 1, tids + 1);
	if (width == 0)
		for (uint64 i = 1; i < count; i++)
			tids[i] += low + i;
	else
		for (uint64 i = 1, bit = 0; i < count; i++, bit += width)
		{
			low += (load_le64(low_bits + bit / 8) >> bit % 8 & mask) + 1;
			tids[i] = (tids[i] << width) + low;
		}
	spread_tids(dict, tids, (int) count);
}
