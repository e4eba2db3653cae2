/*
 * damage.c
 *	  Samples, edits and the shared operations.
 */
#include "damage.h"

#include "dict/verify.h"

#define SAMPLE_COUNT (KEY_KINDS * 6)
#define PROBE_COUNT 32

/* Kept outside the arena, which is emptied after each input. */
typedef struct Sample
{
	Bytes streams[STREAM_COUNT];
	Pair probes[PROBE_COUNT];
} Sample;

static Sample samples[SAMPLE_COUNT];

static Bytes
keep(Bytes bytes)
{
	void *copy = malloc(bytes.len + 1);

	EXPECT(copy != NULL);
	return bytes_make(memcpy(copy, bytes.data, bytes.len), bytes.len);
}

static void
build_sample(const DamageTarget *target, int number)
{
	static const DictOptions options[] = {{2, 2, COMPRESSION_AUTO},
										  {4, 8, COMPRESSION_NONE},
										  {25, 48, COMPRESSION_AUTO},
										  {10, 256, COMPRESSION_LZ4},
										  {25, 48, COMPRESSION_AUTO, false, NULL, 0, 1},
										  {4, 8, COMPRESSION_AUTO, false, NULL, 2000, 1}};
	int choice = target->stream == STREAM_SYMBOLS ? 4 + number % 2 : number / KEY_KINDS;
	DictOptions chosen = options[choice];
	MemoryStreams *streams;
	Pair *pairs;
	size_t count;
	Dict dict;

	random_seed(number);
	count = target->make_pairs(number, &pairs);
	chosen.has_values = target->has_values || (target->stream == STREAM_TIM && number % 3 == 0);
	streams = build_dict(pairs, count, chosen, number % 2, &dict);
	if (target->stream == STREAM_STRIPES)
		streams->bytes[STREAM_STRIPES] = build_stripes(pairs, count).streams->bytes[STREAM_STRIPES];
	for (int stream = 0; stream < STREAM_COUNT; stream++)
		samples[number].streams[stream] = keep(buf_bytes(&streams->bytes[stream]));
	for (int i = 0; i < PROBE_COUNT; i++)
	{
		Pair pair = pairs[(count - 1) * i / (PROBE_COUNT - 1)];

		samples[number].probes[i] = (Pair){keep(pair.key), pair.tid};
	}
}

/* An edit is a position, a byte with a mode and a length, and that many new bytes. */
static bool
apply_edits(ByteBuf *stream, Parser *input)
{
	bool edited = false;

	while (stream->len > 0 && parser_rest(input).len >= 4)
	{
		size_t at = parse_byte(input);
		unsigned control;

		at |= parse_byte(input) << 8;
		control = parse_byte(input);
		at = (at | (control >> 5) << 16) % stream->len;
		for (unsigned left = (control & 0x0F) + 1; left > 0 && input->next < input->end; left--)
		{
			stream->data[at] = ((control & 0x10) ? 0 : stream->data[at]) ^ parse_byte(input);
			at = (at + 1) % stream->len;
		}
		edited = true;
	}
	return edited;
}

int
damage_and_run(const DamageTarget *target, Bytes input)
{
	Parser parser = parser_make(input);
	int number = (int) (parse_byte(&parser) % SAMPLE_COUNT);
	Operation operation = target->operations[parse_byte(&parser) % target->operation_count];
	const Pair *probe = &samples[number].probes[parse_byte(&parser) % PROBE_COUNT];
	MemoryStreams *streams = memory_streams_create();
	jmp_buf on_corruption;
	Dict dict;

	if (probe->key.data == NULL)
		build_sample(target, number);
	for (int stream = 0; stream < STREAM_COUNT; stream++)
	{
		buf_set(&streams->bytes[stream], samples[number].streams[stream]);
		streams->reader.length[stream] = streams->bytes[stream].len;
	}
	EXPECT(dict_open(&dict, &streams->reader));
	if (apply_edits(&streams->bytes[target->stream], &parser))
		streams->on_corruption = &on_corruption;
	if (setjmp(on_corruption) == 0)
		operation(&dict, *probe);
	EXPECT(!streams->locked);
	harness_reset();
	return 0;
}

size_t
varied_pairs(int sample, Pair **pairs)
{
	int kind = sample % KEY_KINDS;

	return random_pairs(kind, kind == KEYS_LONG ? 30 : 150, pairs);
}

/* Whatever the damage, a TID that is handed out must be one that the heap can be asked for. */
static void
read_last_chunk(const Dict *dict, const Postings *postings)
{
	Tid tids[POSTINGS_CHUNK];
	int count;

	EXPECT(postings->count > 0 && postings->ordinal < dict->meta.postings);
	EXPECT(postings->count <= dict->meta.postings - postings->ordinal);
	count = postings_read_chunk(dict, postings, (postings->count - 1) / POSTINGS_CHUNK, tids);
	for (int i = 0; i < count; i++)
		EXPECT(TID_OFFSET(tids[i]) > 0 && TID_BLOCK(tids[i]) <= dict->meta.tids.last_block);
}

void
look_up(const Dict *dict, Pair probe)
{
	TermBlock block;
	Postings postings;

	block_init(&block, NULL);
	for (uint32 cut = 0; cut <= Min(probe.key.len, 3); cut++)
		if (dict_lookup(dict, &block, bytes_head(probe.key, probe.key.len - cut), &postings))
			read_last_chunk(dict, &postings);
}

static void
walk(const Dict *dict, const TermGuide *guide, Bytes start)
{
	TermCursor cursor;

	term_cursor_init(&cursor, NULL, dict);
	for (int backward = 0; backward <= 1; backward++)
		for (bool more = term_cursor_seek(&cursor, guide, start, backward, start.len % 2); more;
			 more = term_cursor_next(&cursor))
		{
			Postings postings;

			EXPECT(term_cursor_term(&cursor).len <= DICT_MAX_TERM);
			term_cursor_postings(&cursor, &postings);
			read_last_chunk(dict, &postings);
		}
}

void
walk_both_ways(const Dict *dict, Pair probe)
{
	walk(dict, NULL, probe.key);
}

static uint32
second_byte_is_odd(const TermGuide *guide, Bytes bytes, bool whole)
{
	return bytes.len >= 2 && bytes.data[1] % 2 ? 2 : GUIDE_VIABLE;
}

void
walk_guided(const Dict *dict, Pair probe)
{
	TermGuide guide = {bytes_make("1", 1), bytes_make("\xF0", 1),
					   bytes_head(probe.key, probe.key.len % 3), second_byte_is_odd};
	Bytes prefix = bytes_head(probe.key, probe.key.len - Min(probe.key.len, probe.key.len % 4));
	ByteBuf high;

	walk(dict, &guide, probe.key);

	/* A short range decodes only a part of its block. */
	buf_init(&high, NULL);
	buf_set(&high, prefix);
	buf_append_byte(&high, 0xFF);
	guide = (TermGuide){prefix, buf_bytes(&high), BYTES_EMPTY, NULL};
	walk(dict, &guide, prefix);
	walk(dict, &guide, guide.high);
}

void
verify(const Dict *dict, Pair probe)
{
	EXPECT(dict_verify(dict, NULL));
}
