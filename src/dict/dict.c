/*
 * dict.c
 *	  Reading and writing tmd.
 */
#include "dict/dict.h"

#define CHECKSUM_SIZE 8

/* A last byte of flags is there only if one is set. */
#define META_HAS_VALUES 1

static void
append_bound(ByteBuf *out, const TermBound *bound)
{
	buf_append_varint(out, bound->len);
	buf_append(out, term_bound_bytes(bound));
}

static void
parse_bound(Parser *parser, TermBound *bound)
{
	uint64 len = parse_bounded(parser, DICT_BOUND_SIZE);
	const uint8 *bytes = parse_span(parser, len);

	term_bound_set(bound, bytes_make(bytes, parser->failed ? 0 : len));
}

void
dict_write_meta(StreamWriter *streams, const DictMeta *meta)
{
	const uint64 fields[] = {DICT_FORMAT_VERSION, meta->terms,			 meta->postings,
							 meta->blocks,		  meta->root_block,		 meta->root.node,
							 meta->root.output,	  meta->tids.last_block, meta->tids.stride};
	uint64 checksum;
	ByteBuf out;

	buf_init(&out, streams->page[STREAM_TMD].arena);
	for (size_t i = 0; i < lengthof(fields); i++)
		buf_append_varint(&out, fields[i]);
	for (int stream = STREAM_TIP; stream <= STREAM_FILTER; stream++)
		buf_append_varint(&out, streams->length[stream]);
	append_bound(&out, &meta->smallest);
	append_bound(&out, &meta->largest);
	if (meta->has_values)
		buf_append_byte(&out, META_HAS_VALUES);
	checksum = bytes_hash(buf_bytes(&out));
	store_le64(buf_extend(&out, CHECKSUM_SIZE), checksum);
	stream_append(streams, STREAM_TMD, buf_bytes(&out));
	buf_free(&out);
}

bool
dict_open(Dict *dict, StreamReader *streams)
{
	DictMeta *meta = &dict->meta;
	Parser parser;

	dict->streams = streams;
	dict->hasher = NULL;
	dict->trim = NULL;
	if (!stream_view(streams, STREAM_TMD, 0, &parser))
		return false;
	if (parser_rest(&parser).len < CHECKSUM_SIZE)
		stream_corrupt(streams, "tmd is too short");
	parser.end -= CHECKSUM_SIZE;
	if (load_le64(parser.end) != bytes_hash(parser_rest(&parser)))
		stream_corrupt(streams, "tmd fails its checksum");
	meta->version = (uint32) parse_bounded(&parser, DICT_FORMAT_VERSION);
	if (meta->version == 0)
		stream_corrupt(streams, "tmd has an unknown format version");

	meta->terms = parse_bounded(&parser, TID_AFTER_ALL);
	meta->postings = parse_bounded(&parser, TID_AFTER_ALL);
	meta->blocks = parse_bounded(&parser, streams->length[STREAM_TIM]);
	meta->root_block = parse_varint(&parser);
	meta->root.node = parse_varint(&parser);
	meta->root.output = parse_varint(&parser);
	meta->tids.last_block = (uint32) parse_bounded(&parser, PG_UINT32_MAX - 1);
	meta->tids.stride = (uint32) parse_bounded(&parser, PG_UINT16_MAX);
	for (int stream = STREAM_TIP; stream <= STREAM_FILTER; stream++)
		if (parse_varint(&parser) != streams->length[stream])
			parser.failed = true;
	parse_bound(&parser, &meta->smallest);
	parse_bound(&parser, &meta->largest);
	meta->has_values = parser.next < parser.end && parse_bounded(&parser, META_HAS_VALUES) != 0;
	if (parser.failed || meta->tids.stride == 0)
		stream_corrupt(streams, "tmd holds an impossible value");

	dict->dense_limit = tid_space_limit(meta->tids);
	dict->dense_bits = bits_needed(dict->dense_limit - 1);
	return true;
}

bool
dict_may_overlap(const Dict *dict, Bytes low, Bytes high)
{
	return bytes_compare(high, term_bound_bytes(&dict->meta.smallest)) >= 0 &&
		   bytes_compare(bytes_head(low, DICT_BOUND_SIZE), term_bound_bytes(&dict->meta.largest)) <=
			   0;
}
