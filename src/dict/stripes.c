/*
 * stripes.c
 *	  Writing and reading the stripes stream.  docs/format.md has the grammar.
 */
#include "dict/stripes.h"

/* Separators are front-coded within groups of this many. */
#define GROUP_SIZE 16

#define WORD ((uint64) sizeof(uint64))
#define FOOTER_WORDS 3
#define NO_GROUP PG_UINT64_MAX

/* More than any encoding has characters. */
#define MAX_ALPHABET (1 << 24)

static void
append_word(ByteBuf *out, uint64 word)
{
	store_le64(buf_extend(out, WORD), word);
}

void
stripe_writer_init(StripeWriter *writer, Arena arena, StreamWriter *streams)
{
	writer->streams = streams;
	writer->count = 0;
	buf_init(&writer->previous, arena);
	buf_init(&writer->record, arena);
	buf_init(&writer->groups, arena);
	buf_init(&writer->parts, arena);
}

void
stripe_writer_add(StripeWriter *writer, Bytes separator)
{
	uint32 shared = 0;

	if (writer->count++ % GROUP_SIZE == 0)
		append_word(&writer->groups, writer->streams->length[STREAM_STRIPES]);
	else
		shared = bytes_shared(buf_bytes(&writer->previous), separator);

	writer->record.len = 0;
	buf_append_varint(&writer->record, shared);
	buf_append_varint(&writer->record, separator.len - shared);
	buf_append(&writer->record, bytes_from(separator, shared));
	stream_append(writer->streams, STREAM_STRIPES, buf_bytes(&writer->record));
	buf_set(&writer->previous, separator);
}

void
stripe_writer_end_part(StripeWriter *writer, uint32 root)
{
	append_word(&writer->parts, root);
	append_word(&writer->parts, writer->count);
}

void
stripe_writer_finish(StripeWriter *writer, const uint32 *alphabet, uint32 size)
{
	ByteBuf *tables = &writer->groups;

	append_word(tables, writer->streams->length[STREAM_STRIPES]);
	buf_append(tables, buf_bytes(&writer->parts));
	for (uint32 i = 0; i < size; i++)
		store_le64(buf_extend(tables, sizeof(uint32)), alphabet[i]);
	append_word(tables, writer->count);
	append_word(tables, writer->parts.len / (2 * WORD));
	append_word(tables, size);
	stream_append(writer->streams, STREAM_STRIPES, buf_bytes(tables));
}

static bool
read_words(Stripes *stripes, uint64 address, uint64 *words, int count)
{
	if (!stream_copy(stripes->streams, STREAM_STRIPES, address, count * WORD, &stripes->words))
		return false;
	for (int i = 0; i < count; i++)
		words[i] = load_le64(stripes->words.data + i * WORD);
	return true;
}

static uint64
group_count(const Stripes *stripes)
{
	return (stripes->count + GROUP_SIZE - 1) / GROUP_SIZE;
}

static uint64
parts_address(const Stripes *stripes)
{
	return stripes->tables + (group_count(stripes) + 1) * WORD;
}

static uint64
alphabet_address(const Stripes *stripes)
{
	return parts_address(stripes) + stripes->part_count * 2 * WORD;
}

bool
stripes_open(Stripes *stripes, Arena arena, StreamReader *streams)
{
	uint64 length = streams->length[STREAM_STRIPES];
	uint64 footer[FOOTER_WORDS];
	uint64 size;

	*stripes = (Stripes){.streams = streams, .group = NO_GROUP};
	buf_init(&stripes->bytes, arena);
	buf_init(&stripes->words, arena);
	buf_init(&stripes->separator, arena);
	if (!read_words(stripes, length - FOOTER_WORDS * WORD, footer, FOOTER_WORDS))
		return false;

	stripes->count = footer[0];
	stripes->part_count = footer[1];
	stripes->alphabet_size = footer[2];
	size =
		alphabet_address(stripes) + stripes->alphabet_size * sizeof(uint32) + FOOTER_WORDS * WORD;
	if (stripes->count > length || stripes->part_count == 0 ||
		stripes->part_count > stripes->count || stripes->alphabet_size > MAX_ALPHABET ||
		size > length)
		stream_corrupt(streams, "the tables of the stripes do not fit their stream");
	stripes->tables = length - size;
	return true;
}

static bool
load_group(Stripes *stripes, uint64 group)
{
	uint64 bounds[2];

	if (group == stripes->group)
		return true;
	stripes->group = NO_GROUP;
	if (!read_words(stripes, stripes->tables + group * WORD, bounds, 2))
		return false;
	if (bounds[1] < bounds[0] ||
		bounds[1] - bounds[0] > (uint64) GROUP_SIZE * (DICT_MAX_TERM + 2 * VARINT_MAX_SIZE))
		stream_corrupt(stripes->streams, "a group of stripes has an impossible size");
	if (!stream_copy(stripes->streams, STREAM_STRIPES, bounds[0], bounds[1] - bounds[0],
					 &stripes->bytes))
		return false;
	stripes->group = group;
	return true;
}

static void
parse_separator(Stripes *stripes)
{
	Parser *parser = &stripes->parser;
	uint64 shared = parse_bounded(parser, stripes->separator.len);
	uint64 len = parse_bounded(parser, DICT_MAX_TERM - shared);
	const uint8 *tail = parse_span(parser, len);

	if (parser->failed)
		stream_corrupt(stripes->streams, "a stripe's separator overruns its group");
	stripes->separator.len = shared;
	copy_with_slack(buf_extend(&stripes->separator, len), tail, len);
	stripes->parsed++;
}

static bool
move_to(Stripes *stripes, uint64 stripe)
{
	Assert(stripe < stripes->count);
	if (stripe / GROUP_SIZE != stripes->group || stripe % GROUP_SIZE + 1 < stripes->parsed)
	{
		if (!load_group(stripes, stripe / GROUP_SIZE))
			return false;
		stripes->parser = parser_make(buf_bytes(&stripes->bytes));
		stripes->parsed = 0;
		stripes->separator.len = 0;
	}
	while (stripes->parsed <= stripe % GROUP_SIZE)
		parse_separator(stripes);
	return true;
}

bool
stripes_separator(Stripes *stripes, uint64 stripe, ByteBuf *separator)
{
	if (!move_to(stripes, stripe))
		return false;
	buf_set(separator, buf_bytes(&stripes->separator));
	return true;
}

bool
stripes_find(Stripes *stripes, Bytes term, uint64 *stripe)
{
	/* Powers of two, so that the first steps read only the start of a group. */
	*stripe = 0;
	for (uint64 step = UINT64CONST(1) << bits_needed(stripes->count / 2); step > 0 && term.len > 0;
		 step /= 2)
	{
		if (*stripe + step >= stripes->count)
			continue;
		if (!move_to(stripes, *stripe + step))
			return false;
		if (bytes_compare(buf_bytes(&stripes->separator), term) <= 0)
			*stripe += step;
	}
	return true;
}

bool
stripes_part(Stripes *stripes, uint64 number, Part *part)
{
	uint64 words[3];

	/* A part begins where the one before it ends, which is the word before its own. */
	Assert(number < stripes->part_count);
	if (!read_words(stripes, parts_address(stripes) + 2 * number * WORD - WORD, words, 3))
		return false;
	*part = (Part){number > 0 ? words[0] : 0, words[2], (uint32) words[1]};
	if (part->end <= part->first || part->end - part->first > PART_MAX_STRIPES ||
		part->end > stripes->count ||
		(number == stripes->part_count - 1 && part->end != stripes->count))
		stream_corrupt(stripes->streams, "a part has an impossible range of stripes");
	return true;
}

bool
stripes_part_of(Stripes *stripes, uint64 stripe, Part *part)
{
	for (uint64 low = 0, high = stripes->part_count; low < high;)
	{
		uint64 middle = low + (high - low) / 2;

		if (!stripes_part(stripes, middle, part))
			return false;
		if (stripe < part->first)
			high = middle;
		else if (stripe >= part->end)
			low = middle + 1;
		else
			return true;
	}
	stream_corrupt(stripes->streams, "a stripe is in no part");
}

bool
stripes_alphabet(Stripes *stripes, ByteBuf *alphabet)
{
	if (!stream_copy(stripes->streams, STREAM_STRIPES, alphabet_address(stripes),
					 stripes->alphabet_size * sizeof(uint32), alphabet))
		return false;
	for (uint64 i = 0; i < stripes->alphabet_size; i++)
		((uint32 *) alphabet->data)[i] = (uint32) load_le64(alphabet->data + i * sizeof(uint32));
	return true;
}
