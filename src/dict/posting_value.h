/*
 * posting_value.h
 *	  What one posting has beside its TID, and the form in which that travels with an entry.
 *
 * Sorts, bulk lists and the write buffer keep a value packed, directly after its key.
 */
#ifndef BLOCKTREE_DICT_POSTING_VALUE_H
#define BLOCKTREE_DICT_POSTING_VALUE_H

#include "dict/bits.h"
#include "dict/occurrences.h"

/* A value's flags are its Labels and these. */
#define VALUE_POSITIONS 0x10
#define VALUE_ROW 0x20 /* it is a marker's, and speaks of all the terms of its row */
#define VALUE_FLAGS_MAX 0x3F

typedef struct PostingValue
{
	uint32 flags;
	uint32 frequency; /* with VALUE_ROW, the row's length */
	uint32 repeats;	  /* with VALUE_ROW, that less the number of its terms */
	uint32 length;	  /* without it, at most the row's length.  Only impacts keep this. */

	/* With VALUE_POSITIONS, as many TermPositions as the frequency.  They need not be aligned. */
	const void *positions;
} PostingValue;

/* What a posting that was given no value has. */
#define PLAIN_VALUE ((PostingValue){.frequency = 1})

#define PACKED_VALUE_MAX (1 + 2 * 5 + MAX_FREQUENCY * sizeof(TermPosition))

static inline size_t
value_position_bytes(uint32 flags, uint32 frequency)
{
	return (flags & VALUE_POSITIONS) ? frequency * sizeof(TermPosition) : 0;
}

static inline bool
value_is_possible(uint32 flags, uint32 frequency, uint32 repeats)
{
	return repeats < frequency &&
		   (flags == VALUE_ROW || (flags < VALUE_ROW && frequency <= MAX_FREQUENCY));
}

static inline void
value_pack(const PostingValue *value, ByteBuf *out)
{
	size_t bytes = value_position_bytes(value->flags, value->frequency);
	uint8 *next = buf_reserve(out, out->len + PACKED_VALUE_MAX) + out->len;

	Assert(value_is_possible(value->flags, value->frequency, value->repeats));
	Assert(bytes == 0 || value->positions != NULL);
	*next++ = (uint8) value->flags;
	next = varint_put(next, value->frequency);
	next = varint_put(next, (value->flags & VALUE_ROW) ? value->repeats : value->length);
	if (value->positions != NULL)
		memcpy(next, value->positions, bytes);
	out->len = next + bytes - out->data;
}

/* Fails the parser unless a possible value comes next. */
static pg_attribute_always_inline PostingValue
value_parse(Parser *parser)
{
	const uint8 *next = parser->next;
	PostingValue value = {.flags = 0};
	uint32 number;

	if (likely(parser->end - next >= 3 && (next[1] | next[2]) < 0x80))
	{
		value.flags = next[0];
		value.frequency = next[1];
		number = next[2];
		parser->next += 3;
	}
	else
	{
		value.flags = parse_byte(parser);
		value.frequency = (uint32) parse_bounded(parser, PG_UINT32_MAX);
		number = (uint32) parse_bounded(parser, PG_UINT32_MAX);
	}
	if (value.flags & VALUE_ROW)
		value.repeats = number;
	else
		value.length = number;
	value.positions = parse_span(parser, value_position_bytes(value.flags, value.frequency));
	parser->failed |= !value_is_possible(value.flags, value.frequency, value.repeats);
	return value;
}

/* A key and a TID.  A packed value of "value_len" bytes, if any, directly follows the key. */
typedef struct Entry
{
	Bytes key;
	Tid tid;
	uint32 value_len;
} Entry;

static inline Bytes
entry_bytes(Entry entry)
{
	return bytes_make(entry.key.data, entry.key.len + entry.value_len);
}

/* The value must be known to be well formed. */
static inline PostingValue
entry_value(Entry entry)
{
	Parser parser = parser_make(bytes_from(entry_bytes(entry), entry.key.len));

	return entry.value_len > 0 ? value_parse(&parser) : PLAIN_VALUE;
}

/* The size of a packed value that is known to be well formed. */
static inline uint32
packed_value_size(const uint8 *packed)
{
	Parser parser;

	if (likely(packed[0] < VALUE_POSITIONS && (packed[1] | packed[2]) < 0x80))
		return 3;
	parser = parser_make(bytes_make(packed, PACKED_VALUE_MAX));
	(void) value_parse(&parser);
	return (uint32) (parser.next - packed);
}

#endif
