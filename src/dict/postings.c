/*
 * postings.c
 *	  Reading the TIDs of long posting lists.
 */
#include "dict/postings.h"

static int
decode_chunk(const Dict *dict, const Postings *postings, uint64 number, uint64 address, Tid *tids)
{
	Parser parser;
	Chunk chunk;

	if (!stream_view(dict->streams, STREAM_POSTINGS, address, &parser))
		return 0;
	chunk_parse(dict, &parser, address, chunk_postings(postings, number), &chunk);
	chunk_decode(dict, &chunk, tids);
	dict->streams->release(dict->streams);
	return chunk.count;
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
	if (!list_descend(dict, postings, NULL, &chunk, &address))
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
	if (!list_descend(dict, postings, &tid, chunk, &address))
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
