/*
 * postings.c
 *	  Chunks and skip nodes of long posting lists.
 */
#include "dict/postings.h"

#define DENSE_MAX_BITS 48

void
postings_writer_init(PostingsWriter *writer, Arena arena, StreamWriter *streams)
{
	writer->streams = streams;
	writer->count = 0;
	writer->buffered = 0;
	writer->level_count = 0;
	buf_init(&writer->record, arena);
}

/*
 * Each gap is split: its low bits go into a packed array, the rest into a
 * unary code.  The width makes the unary part at most three bits a gap.
 */
static uint64
write_chunk(PostingsWriter *writer)
{
	const uint64 *dense = writer->dense;
	int gaps = writer->buffered - 1;
	int width = gaps == 0 ? 0 : bits_needed((dense[gaps] - dense[0] - gaps) / gaps / 2);
	uint8 unary[POSTINGS_CHUNK * 3 / 8 + 1] = {0};
	ByteBuf *out = &writer->record;
	uint64 bit = 0;
	BitPacker packer;

	out->len = 0;
	buf_append_varint(out, dense[0]);
	buf_append_byte(out, width);
	packer = bits_begin(out, gaps, width);
	for (int i = 0; i < gaps; i++)
	{
		uint64 gap = dense[i + 1] - dense[i] - 1;

		bits_put(&packer, gap & bits_mask(width));
		bit += gap >> width;
		unary[bit / 8] |= 1 << bit % 8;
		bit++;
	}
	buf_append(out, bytes_make(unary, (bit + 7) / 8));
	writer->buffered = 0;
	return stream_put_record(writer->streams, STREAM_POSTINGS, buf_bytes(out));
}

static void
append_ascending(ByteBuf *out, const uint64 *values, int count)
{
	int width = bits_needed(values[count - 1] - values[0]);
	BitPacker packer;

	buf_append_varint(out, values[0]);
	buf_append_byte(out, width);
	packer = bits_begin(out, count, width);
	for (int i = 0; i < count; i++)
		bits_put(&packer, values[i] - values[0]);
}

static uint64
write_skip_node(PostingsWriter *writer, SkipLevel *level)
{
	writer->record.len = 0;
	append_ascending(&writer->record, level->first, level->count);
	append_ascending(&writer->record, level->address, level->count);
	level->count = 0;
	return stream_put_record(writer->streams, STREAM_POSTINGS, buf_bytes(&writer->record));
}

/* Add a child to a level, first passing that level's node upwards if it is full. */
static void
add_child(PostingsWriter *writer, int height, uint64 first, uint64 address)
{
	SkipLevel *level = &writer->levels[height];

	Assert(height < POSTINGS_MAX_LEVELS);
	if (height == writer->level_count)
	{
		writer->level_count++;
		level->count = 0;
	}
	if (level->count == POSTINGS_CHUNK)
		add_child(writer, height + 1, level->first[0], write_skip_node(writer, level));
	level->first[level->count] = first;
	level->address[level->count++] = address;
}

void
postings_writer_spill(PostingsWriter *writer)
{
	add_child(writer, 0, writer->dense[0], write_chunk(writer));
}

uint64
postings_writer_finish(PostingsWriter *writer)
{
	uint64 first = writer->dense[0];
	uint64 address = writer->count > POSTINGS_INLINE_MAX ? write_chunk(writer) : 0;

	for (int height = 0; height < writer->level_count; height++)
	{
		add_child(writer, height, first, address);
		first = writer->levels[height].first[0];
		address = write_skip_node(writer, &writer->levels[height]);
	}
	writer->count = 0;
	writer->buffered = 0;
	writer->level_count = 0;
	return address;
}

typedef struct Ascending
{
	uint64 base;
	int width;
	const uint8 *packed;
} Ascending;

static Ascending
parse_ascending(Parser *parser, int count)
{
	Ascending array;

	array.base = parse_varint(parser);
	array.width = (int) parse_bounded(parser, BITS_MAX_WIDTH);
	array.packed = parse_span(parser, bits_size(count, array.width));
	return array;
}

static uint64
ascending_get(Ascending array, int index)
{
	return array.base + bits_get(array.packed, index, array.width);
}

/*
 * Find a chunk's address.  With a TID, choose the last chunk that starts at or
 * before it and set *chunk; without, go to chunk *chunk.
 */
static bool
descend(const Dict *dict, const Postings *postings, const Tid *tid, uint64 *chunk, uint64 *address)
{
	StreamReader *streams = dict->streams;
	uint64 last_chunk = (postings->count - 1) / POSTINGS_CHUNK;
	int levels = (bits_needed(last_chunk) + POSTINGS_CHUNK_BITS - 1) / POSTINGS_CHUNK_BITS;
	uint64 start = 0; /* the first chunk under this node */

	*address = postings->address;
	for (int shift = (levels - 1) * POSTINGS_CHUNK_BITS; shift >= 0; shift -= POSTINGS_CHUNK_BITS)
	{
		int count = (int) Min(((last_chunk - start) >> shift) + 1, POSTINGS_CHUNK);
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
	if (dict->meta.tids.stride == 1 && values[0] < dict->dense_limit &&
		values[count - 1] < dict->dense_limit)
		for (int i = 0; i < count; i++)
			values[i] = TID_MAKE(values[i], 1);
	else
		for (int i = 0; i < count; i++)
			values[i] = dict_tid(dict, values[i]);
}

static int
decode_chunk(const Dict *dict, const Postings *postings, uint64 chunk, uint64 address, Tid *tids)
{
	StreamReader *streams = dict->streams;
	int gaps = (int) Min(postings->count - chunk * POSTINGS_CHUNK, POSTINGS_CHUNK) - 1;
	uint64 word = 0;	 /* the unread one bits of the unary byte */
	uint64 next_bit = 0; /* the position after that byte */
	uint64 previous = 0; /* the position after the last one bit */
	const uint8 *low_bits;
	uint64 dense;
	int width;
	Parser parser;

	if (!stream_view(streams, STREAM_POSTINGS, address, &parser))
		return 0;
	dense = parse_varint(&parser);
	width = (int) parse_bounded(&parser, DENSE_MAX_BITS);
	low_bits = parse_span(&parser, bits_size(gaps, width));
	if (parser.failed)
		stream_corrupt(streams, "a posting chunk overruns its page");

	tids[0] = dense;
	for (int i = 0; i < gaps; i++)
	{
		uint64 position;

		for (; word == 0; next_bit += 64)
		{
			size_t size = Min(parser_rest(&parser).len, 8);

			if (size == 0 || next_bit > (uint64) POSTINGS_CHUNK * 3)
				stream_corrupt(streams, "a posting chunk ends early");
			word = load_le64(parse_span(&parser, size));
		}
		position = next_bit - 64 + pg_rightmost_one_pos64(word);
		word &= word - 1;
		dense += ((position - previous) << width) + bits_get(low_bits, i, width) + 1;
		previous = position + 1;
		tids[i + 1] = dense;
	}
	spread_tids(dict, tids, gaps + 1);
	streams->release(streams);
	return gaps + 1;
}

int
postings_read_chunk(const Dict *dict, const Postings *postings, uint64 chunk, Tid *tids)
{
	uint64 address;

	Assert(chunk * POSTINGS_CHUNK < postings->count);
	if (postings->count <= POSTINGS_INLINE_MAX)
	{
		memcpy(tids, postings->tids, sizeof(postings->tids));
		return (int) postings->count;
	}
	if (!descend(dict, postings, NULL, &chunk, &address))
		return 0;
	return decode_chunk(dict, postings, chunk, address, tids);
}

bool
postings_first(const Dict *dict, const Postings *postings, Tid *tid)
{
	StreamReader *streams = dict->streams;
	uint64 dense;
	Parser parser;

	/* A chunk and a skip node both begin with it. */
	Assert(postings->count > POSTINGS_INLINE_MAX);
	if (!stream_view(streams, STREAM_POSTINGS, postings->address, &parser))
		return false;
	dense = parse_varint(&parser);
	if (parser.failed)
		stream_corrupt(streams, "a posting list overruns its page");
	streams->release(streams);
	*tid = dict_tid(dict, dense);
	return true;
}

int
postings_read_near(const Dict *dict, const Postings *postings, Tid tid, uint64 *chunk, Tid *tids)
{
	uint64 least = *chunk;
	uint64 address;

	if (postings->count <= POSTINGS_CHUNK)
		return postings_read_chunk(dict, postings, least, tids);
	if (!descend(dict, postings, &tid, chunk, &address))
		return 0;
	if (*chunk >= least)
		return decode_chunk(dict, postings, *chunk, address, tids);
	*chunk = least;
	return postings_read_chunk(dict, postings, least, tids);
}

bool
postings_rank(const Dict *dict, const Postings *postings, Tid tid, uint64 *rank)
{
	Tid tids[POSTINGS_CHUNK];
	uint64 chunk = 0;
	int count = postings_read_near(dict, postings, tid, &chunk, tids);

	*rank = chunk * POSTINGS_CHUNK;
	for (int i = 0; i < count; i++)
		*rank += tids[i] < tid;
	return count > 0;
}
