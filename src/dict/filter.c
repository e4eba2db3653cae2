/*
 * filter.c
 *	  The blocked Bloom filter.
 */
#include "dict/filter.h"

#define LINE_SIZE 64
#define BITS_PER_TERM 10
#define PROBES 6

static uint64
line_address(uint64 hash, uint64 filter_size)
{
	return ((hash >> 32) * (filter_size / LINE_SIZE) >> 32) * LINE_SIZE;
}

static unsigned
probe_bit(uint64 hash, int probe)
{
	return (unsigned) (hash * UINT64CONST(0xD6E8FEB86659FD93) >> (55 - 9 * probe)) %
		   (LINE_SIZE * 8);
}

void
filter_init(ByteBuf *filter, uint64 terms)
{
	size_t size = (terms * BITS_PER_TERM / 8 / LINE_SIZE + 1) * LINE_SIZE;

	filter->len = 0;
	memset(buf_extend(filter, size), 0, size);
}

void
filter_add(ByteBuf *filter, uint64 hash)
{
	uint8 *line = filter->data + line_address(hash, filter->len);

	for (int probe = 0; probe < PROBES; probe++)
		line[probe_bit(hash, probe) / 8] |= 1 << probe_bit(hash, probe) % 8;
}

bool
filter_may_contain(StreamReader *reader, uint64 hash)
{
	uint64 size = reader->length[STREAM_FILTER];
	unsigned all_set = 1;
	Parser line;

	if (size < LINE_SIZE)
		return true;
	if (!stream_view(reader, STREAM_FILTER, line_address(hash, size), &line))
		return false;
	for (int probe = 0; probe < PROBES; probe++)
		all_set &= line.next[probe_bit(hash, probe) / 8] >> probe_bit(hash, probe) % 8;
	return all_set;
}
