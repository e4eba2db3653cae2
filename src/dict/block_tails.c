/*
 * block_tails.c
 *	  Searching a term block's tails, and decoding them for a walk.
 *
 * A table of symbols lies in a page that the next read of any stream may take away.  So it is
 * looked up for each use, and the block keeps no pointer to it.
 */
#include "dict/block.h"

/* Codes are decoded this many to a load. */
#define CODE_GROUP 4

/* Entry by entry, more than this many take longer than a whole block at once. */
#define MAX_CLUSTER 16

/* A stored table, and whatever else follows it in its page. */
typedef struct TableView
{
	const uint8 *symbols;
	uint64 count;
} TableView;

const char *
block_codec_name(const TermBlock *block)
{
	if (block->flags & BLOCK_SYMBOLS)
		return "symbols";
	return codec_name((Codec) (block->flags & BLOCK_CODEC_MASK));
}

static inline int
code_width(const TermBlock *block)
{
	return CODE_MIN_WIDTH + (int) (block->flags & BLOCK_CODEC_MASK);
}

static inline bool
view_table(const Dict *dict, const TermBlock *block, TableView *table)
{
	Parser parser;

	if (!stream_view(dict->streams, STREAM_SYMBOLS, block->table_address, &parser))
		return false;
	*table = (TableView){parser.next, parser_rest(&parser).len / SYMBOL_SIZE};
	return true;
}

static inline Symbol
symbol_at(const Dict *dict, TableView table, uint64 code)
{
	if (unlikely(code >= table.count))
		stream_corrupt(dict->streams, "a term block has a code that its table lacks");
	return load_le64(table.symbols + code * SYMBOL_SIZE);
}

/*
 * Decode all codes, whatever entries they belong to, which needs no branch that could be
 * mispredicted.  The last group may run into the zeros after the block.
 */
static pg_attribute_always_inline void
decode_codes(const Dict *dict, TermBlock *block, TableView table, int width)
{
	const uint8 *codes = block->stored_tails.data;
	uint64 count = (uint64) block->stored_tails.len * 8 / width;
	uint32 *starts;
	uint8 *plain;
	uint64 end = 0;

	block->plain.len = block->code_starts.len = 0;
	plain = buf_reserve(&block->plain, (count + CODE_GROUP) * SYMBOL_MAX_LEN);
	starts = (uint32 *) buf_extend(&block->code_starts, (count + CODE_GROUP) * sizeof(uint32));
	for (uint64 bit = 0; bit <= count * width; bit += (uint64) CODE_GROUP * width)
	{
		uint64 word = load_le64(codes + bit / 8) >> bit % 8;

#pragma GCC unroll 4
		for (int i = 0; i < CODE_GROUP; i++, word >>= width)
		{
			Symbol symbol = symbol_at(dict, table, word & bits_mask(width));

			*starts++ = (uint32) end;
			store_le64(plain + end, symbol);
			end += symbol_len(symbol);
		}
	}
	block->code_starts.len = (count + 1) * sizeof(uint32);
	block->tails.codec = CODEC_PLAIN;
	block->tails.data = plain;
	block->tails.symbols = ((const uint32 *) block->code_starts.data)[count];
}

static bool
open_codes(const Dict *dict, TermBlock *block)
{
	TableView table;

	if (!view_table(dict, block, &table))
		return false;

	/* Shifts by a constant are faster. */
	if (code_width(block) == CODE_MIN_WIDTH)
		decode_codes(dict, block, table, CODE_MIN_WIDTH);
	else if (code_width(block) == CODE_MAX_WIDTH)
		decode_codes(dict, block, table, CODE_MAX_WIDTH);
	else
		decode_codes(dict, block, table, code_width(block));
	return true;
}

static inline bool
open_tails(const Dict *dict, TermBlock *block)
{
	if (block->tails_open)
		return true;
	if (block->flags & BLOCK_SYMBOLS)
		block->tails_open = open_codes(dict, block);
	else if (tails_open(&block->tails, (Codec) (block->flags & BLOCK_CODEC_MASK),
						block->stored_tails, &block->plain))
		block->tails_open = true;
	else
		stream_corrupt(dict->streams, "a term block's suffixes cannot be decompressed");
	return block->tails_open;
}

const Tails *
block_tails(const Dict *dict, TermBlock *block)
{
	return open_tails(dict, block) ? &block->tails : NULL;
}

/* Reads the column of lengths in order. */
typedef struct SpanReader
{
	const uint8 *data;
	uint64 bit;
	uint64 width;
	uint64 shared_mask;
	uint64 len_mask; /* in place, above the shared length */
	int len_shift;
	uint32 shortest;
} SpanReader;

static inline SpanReader
span_reader(const TermBlock *block)
{
	uint64 shared_mask = bits_mask(block->shared_width);

	return (SpanReader){block->lengths.data,
						0,
						block->lengths.width,
						shared_mask,
						bits_mask(block->lengths.width) - shared_mask,
						block->shared_width,
						(uint32) block->lengths.base};
}

static inline TailSpan
next_span(SpanReader *reader)
{
	uint64 both = load_le64(reader->data + reader->bit / 8) >> reader->bit % 8;

	reader->bit += reader->width;
	return (TailSpan){(uint32) (both & reader->shared_mask),
					  (uint32) ((both & reader->len_mask) >> reader->len_shift) + reader->shortest};
}

static pg_attribute_always_inline void
expand_entries(const Dict *dict, TermBlock *block, bool is_coded)
{
	SpanReader reader = span_reader(block);
	const size_t entries = block->entries;
	const uint32 *code_starts = (const uint32 *) block->code_starts.data;
	const size_t code_limit = block->code_starts.len / sizeof(uint32);
	TailSpan *spans =
		(TailSpan *) buf_reserve(&block->arrays, entries * (sizeof(TailSpan) + sizeof(uint32)));
	uint32 *starts = (uint32 *) (spans + entries);
	uint32 previous = 0;
	uint32 longest = 0;
	uint32 start = 0;
	size_t code = 0;
	size_t i;

	for (i = 0; i < entries; i++)
	{
		TailSpan span = next_span(&reader);

		if (is_coded)
		{
			code += span.len;
			if (unlikely(code >= code_limit))
				break;
			span.len = code_starts[code] - start;
		}
		if (unlikely(span.shared > previous))
			break;
		spans[i].shared = span.shared;
		spans[i].len = span.len;
		starts[i] = start;
		start += span.len;
		previous = span.shared + span.len;
		longest = Max(longest, previous);
	}
	if (i < entries || longest > DICT_MAX_TERM ||
		!tails_unpack(&block->tails, spans, (int) entries, start, &block->plain))
		stream_corrupt(dict->streams, "a term block's lengths do not match its suffixes");
	block->spans = spans;
	block->text = block->tails.data;
	block->tail_starts = starts;
	block->longest_suffix = longest;
	block->expanded = true;
}

bool
block_expand(const Dict *dict, TermBlock *block)
{
	if (block->expanded)
		return true;
	if (!open_tails(dict, block))
		return false;
	if (block->flags & BLOCK_SYMBOLS)
		expand_entries(dict, block, true);
	else
		expand_entries(dict, block, false);
	return true;
}

/* Where a search finds the bytes of the tails. */
typedef enum Reading
{
	READ_EXPANDED,
	READ_PLAIN,
	READ_ALPHABET,
	READ_HEX,
	READ_SHORT_HEX, /* no length that the column can hold leads past HEX_COLUMNS */
	READ_CODES
} Reading;

/*
 * These two compare a tail with the suffix from *matched on, and move that past the bytes that
 * agree.  They return the order of the entry's suffix to the one sought.
 */
static pg_attribute_always_inline int
compare_packed(const Tails *tails, Codec codec, uint64 symbol, uint32 len, Bytes suffix,
			   uint32 *matched)
{
	uint32 end = *matched + len;

	for (uint32 stop = Min(end, suffix.len); *matched < stop; ++*matched)
	{
		uint8 byte = tails_byte(tails, codec, *matched, &symbol);

		if (byte != suffix.data[*matched])
			return byte < suffix.data[*matched] ? -1 : 1;
	}
	return (end > suffix.len) - (end < suffix.len);
}

static pg_attribute_always_inline int
compare_codes(const Dict *dict, const TermBlock *block, TableView table, uint64 code, uint32 count,
			  Bytes suffix, uint32 *matched)
{
	for (; count > 0; count--, code++)
	{
		Symbol symbol =
			symbol_at(dict, table, bits_get(block->stored_tails.data, code, code_width(block)));

		for (uint32 end = *matched + symbol_len(symbol); *matched < end; ++*matched, symbol >>= 8)
		{
			if (*matched == suffix.len)
				return 1;
			if ((uint8) symbol != suffix.data[*matched])
				return (uint8) symbol < suffix.data[*matched] ? -1 : 1;
		}
	}
	return -(*matched < suffix.len);
}

/*
 * "matched" is how much of the suffix the previous entry shares.  An entry that
 * shares more than that with its predecessor is also too small, and one that
 * shares less is too large, so only the others have their tails read.
 */
static pg_attribute_always_inline int
search_tails(const Dict *dict, TermBlock *block, Reading reading, TableView table, Bytes suffix,
			 bool *exact)
{
	const Codec codec = reading == READ_HEX || reading == READ_SHORT_HEX ? CODEC_HEX
						: reading == READ_ALPHABET						 ? CODEC_ALPHABET
																		 : CODEC_PLAIN;
	SpanReader reader = span_reader(block);
	const int entries = block->entries;
	const Tails *tails = &block->tails;
	const uint64 stored =
		reading == READ_CODES ? block->stored_tails.len * 8 / code_width(block) : tails->symbols;
	uint32 matched = 0;
	uint64 next = 0;

	for (int i = 0; i < entries; i++)
	{
		TailSpan span = reading == READ_EXPANDED ? block->spans[i] : next_span(&reader);
		uint64 first = next;
		int order = 1;

		if (reading == READ_SHORT_HEX)
			next += span.len - tails->fixed_before[span.shared + span.len] +
					tails->fixed_before[span.shared];
		else
			next += tails_symbols(tails, codec, span);
		if (span.shared > matched)
			continue;
		block->matched_before = matched;
		if (span.shared < matched)
			matched = span.shared;
		else if (unlikely(next > stored))
			stream_corrupt(dict->streams, "a term block's lengths do not match its suffixes");
		else if (reading == READ_CODES)
			order = compare_codes(dict, block, table, first, span.len, suffix, &matched);
		else
			order = compare_packed(tails, codec, first, span.len, suffix, &matched);
		if (order >= 0)
		{
			block->matched = matched;
			block->found_tail = first;
			*exact = order == 0;
			return i;
		}
	}
	block->matched_before = matched;
	block->matched = 0;
	block->found_tail = next;
	return entries;
}

/* The longest suffix that the column of lengths could give, whatever its bits are. */
static inline uint64
longest_storable(const TermBlock *block)
{
	return bits_mask(block->shared_width) + block->lengths.base +
		   bits_mask(block->lengths.width - block->shared_width);
}

int
block_search(const Dict *dict, TermBlock *block, Bytes suffix, bool *exact)
{
	TableView table = {NULL, 0};

	*exact = false;
	if (block->expanded)
		return search_tails(dict, block, READ_EXPANDED, table, suffix, exact);
	if (block->flags & BLOCK_SYMBOLS)
		return view_table(dict, block, &table)
				   ? search_tails(dict, block, READ_CODES, table, suffix, exact)
				   : -1;
	(void) open_tails(dict, block);
	if (block->tails.codec == CODEC_PLAIN)
		return search_tails(dict, block, READ_PLAIN, table, suffix, exact);
	if (block->tails.codec == CODEC_HEX && longest_storable(block) <= HEX_COLUMNS)
		return search_tails(dict, block, READ_SHORT_HEX, table, suffix, exact);
	if (block->tails.codec == CODEC_HEX)
		return search_tails(dict, block, READ_HEX, table, suffix, exact);
	return search_tails(dict, block, READ_ALPHABET, table, suffix, exact);
}

static inline TailSpan
span_at(SpanReader reader, int entry)
{
	reader.bit = entry * reader.width;
	return next_span(&reader);
}

/* These two append a tail that starts at a stored symbol. */
static inline void
append_codes(const Dict *dict, TermBlock *block, TableView table, uint64 code, uint32 count)
{
	ByteBuf *text = &block->cluster_text;
	uint8 *out = buf_reserve(text, text->len + (size_t) count * SYMBOL_MAX_LEN) + text->len;
	const uint8 *codes = block->stored_tails.data;
	const int width = code_width(block);

	for (uint64 end = code + count; code < end; code++)
	{
		Symbol symbol = symbol_at(dict, table, bits_get(codes, code, width));

		store_le64(out, symbol);
		out += symbol_len(symbol);
	}
	text->len = out - text->data;
}

static pg_attribute_always_inline void
append_packed(TermBlock *block, Codec codec, uint64 symbol, TailSpan span)
{
	const Tails *tails = &block->tails;
	uint8 *restrict out = buf_extend(&block->cluster_text, span.len);

	if (codec == CODEC_PLAIN)
		memcpy(out, tails->data + symbol, span.len);
	else
		for (uint32 i = 0; i < span.len; i++)
			out[i] = tails_byte(tails, codec, span.shared + i, &symbol);
}

/* The lengths alone tell how far the common bytes are kept. */
static EntryRange
find_cluster(const TermBlock *block, int found, uint32 common, bool backward)
{
	SpanReader reader = span_reader(block);
	EntryRange range = {found - backward, found + !backward};

	Assert(range.first >= 0 && range.end <= block->entries);
	if (backward)
		while (range.first > 0 && found - range.first <= MAX_CLUSTER &&
			   span_at(reader, range.first).shared >= common)
			range.first--;
	else
		while (range.end < block->entries && range.end - found <= MAX_CLUSTER &&
			   span_at(reader, range.end).shared >= common)
			range.end++;
	return range.end - range.first <= MAX_CLUSTER ? range : (EntryRange){0, 0};
}

bool
block_expand_cluster(const Dict *dict, TermBlock *block, int found, uint32 common, bool backward,
					 EntryRange *range)
{
	const bool is_coded = (block->flags & BLOCK_SYMBOLS) != 0;
	const Codec codec = is_coded ? CODEC_PLAIN : block->tails.codec;
	const uint64 stored =
		is_coded ? block->stored_tails.len * 8 / code_width(block) : block->tails.symbols;
	SpanReader reader = span_reader(block);
	ByteBuf *text = &block->cluster_text;
	TableView table = {NULL, 0};
	uint64 symbol = block->found_tail;
	uint32 previous = backward ? common : block->matched;

	Assert(!block->expanded && (is_coded || block->tails_open) && common > 0);
	*range = find_cluster(block, found, common, backward);
	if (range->first == range->end)
		return true;
	if (is_coded && !view_table(dict, block, &table))
		return false;
	for (int i = range->first; i < found; i++)
		symbol -= tails_symbols(&block->tails, codec, span_at(reader, i));

	block->spans = (TailSpan *) buf_reserve(&block->arrays,
											block->entries * (sizeof(TailSpan) + sizeof(uint32)));
	block->tail_starts = (uint32 *) (block->spans + block->entries);
	block->longest_suffix = 0;
	text->len = 0;
	for (int i = range->first; i < range->end; i++)
	{
		TailSpan span = span_at(reader, i);
		uint32 symbols = tails_symbols(&block->tails, codec, span);
		size_t start = text->len;

		if (unlikely(span.shared > previous || symbol > stored || symbols > stored - symbol))
			stream_corrupt(dict->streams, "a term block's lengths do not match its suffixes");
		if (is_coded)
			append_codes(dict, block, table, symbol, symbols);
		else if (codec == CODEC_PLAIN)
			append_packed(block, CODEC_PLAIN, symbol, span);
		else if (codec == CODEC_HEX)
			append_packed(block, CODEC_HEX, symbol, span);
		else
			append_packed(block, CODEC_ALPHABET, symbol, span);
		symbol += symbols;
		span.len = (uint32) (text->len - start);
		block->spans[i] = span;
		block->tail_starts[i] = (uint32) start;
		previous = span.shared + span.len;
		block->longest_suffix = Max(block->longest_suffix, previous);
	}
	block->text = text->data;
	return true;
}
