/*
 * block_read.c
 *	  Decoding and searching a term block.
 */
#include "dict/block.h"

/* The longest tails, and ample room for the other columns. */
#define BLOCK_MAX_SIZE ((uint64) BLOCK_MAX_ENTRIES * (DICT_MAX_TERM + 128))

void
block_init(TermBlock *block, Arena arena)
{
	block->address = BLOCK_NO_ADDRESS;
	buf_init(&block->bytes, arena);
	buf_init(&block->plain, arena);
	buf_init(&block->arrays, arena);
}

static inline void
parse_column(Parser *parser, PackedColumn *column, uint32 count, uint64 base, int width)
{
	column->count = count;
	column->base = base;
	column->width = width;
	column->data = parse_span(parser, bits_size(count, width));
}

static inline void
parse_based_column(Parser *parser, PackedColumn *column, uint32 count)
{
	uint64 base = parse_varint(parser);

	parse_column(parser, column, count, base, (int) parse_bounded(parser, BITS_MAX_WIDTH));
}

static void
parse_block(const Dict *dict, TermBlock *block)
{
	Parser parser = parser_make(buf_bytes(&block->bytes));
	uint32 inline_tids;
	int widths;

	block->flags = parse_byte(&parser);
	block->entries = (int) parse_byte(&parser) + 1;
	block->first_ordinal = parse_bounded(&parser, dict->meta.postings);
	widths = (int) parse_bounded(&parser, BLOCK_LENGTH_WIDTHS * BLOCK_LENGTH_WIDTHS - 1);
	block->shared_width = widths % BLOCK_LENGTH_WIDTHS;
	parse_column(&parser, &block->lengths, block->entries, parse_bounded(&parser, DICT_MAX_TERM),
				 block->shared_width + widths / BLOCK_LENGTH_WIDTHS);

	inline_tids = block->entries;
	if (block->flags & BLOCK_COUNTS)
	{
		parse_column(&parser, &block->counts, block->entries, 0,
					 (int) parse_bounded(&parser, bits_needed(TID_AFTER_ALL)));
		inline_tids =
			(uint32) parse_bounded(&parser, (uint64) BLOCK_MAX_ENTRIES * POSTINGS_INLINE_MAX);
	}
	if (block->flags & BLOCK_TID_BASE)
		parse_based_column(&parser, &block->tids, inline_tids);
	else
		parse_column(&parser, &block->tids, inline_tids, 0, dict->dense_bits);
	block->lists.count = 0;
	if (block->flags & BLOCK_LISTS)
		parse_based_column(&parser, &block->lists,
						   (uint32) parse_bounded(&parser, BLOCK_MAX_ENTRIES));
	if (unlikely(parser.failed))
		stream_corrupt(dict->streams, "a term block's columns do not fit its size");

	block->stored_tails = parser_rest(&parser);
	memset(&block->tally, 0, sizeof(block->tally));
	block->tails_open = false;
	block->expanded = false;
}

/* Copy out the block that the parser stands on, and release its page. */
static bool
copy_block(const Dict *dict, uint64 address, Parser *parser, TermBlock *block)
{
	StreamReader *streams = dict->streams;
	const uint8 *start = parser->next;
	uint64 left = parse_bounded(parser, Min(streams->length[STREAM_TIM], BLOCK_MAX_SIZE));
	uint64 next = address + (parser->next - start);

	if (unlikely(parser->failed))
		stream_corrupt(streams, "a term block has an impossible size");
	block->address = BLOCK_NO_ADDRESS;
	block->bytes.len = 0;
	for (;;)
	{
		Bytes part = bytes_head(parser_rest(parser), (uint32) left);

		buf_append(&block->bytes, part);
		streams->release(streams);
		next += part.len;
		left -= part.len;
		if (left == 0)
			break;
		if (!stream_view(streams, STREAM_TIM, next, parser))
			return false;
	}

	/* Unpacking looks up a few symbols past the end. */
	store_le64(block->bytes.data + block->bytes.len, 0);
	parse_block(dict, block);
	block->size = (uint32) (next - address);
	block->address = address;
	return true;
}

bool
block_read(const Dict *dict, uint64 address, TermBlock *block)
{
	Parser parser;

	if (block->address == address && address != BLOCK_NO_ADDRESS)
		return true;
	return stream_view(dict->streams, STREAM_TIM, address, &parser) &&
		   copy_block(dict, address, &parser, block);
}

bool
block_read_next(const Dict *dict, uint64 *address, TermBlock *block)
{
	StreamReader *streams = dict->streams;
	Parser parser;

	while (*address < streams->length[STREAM_TIM] &&
		   stream_view(streams, STREAM_TIM, *address, &parser))
	{
		if (*parser.next != 0)
		{
			if (!copy_block(dict, *address, &parser, block))
				return false;
			*address += block->size;
			return true;
		}
		/* No block has size 0: this is padding. */
		*address += parser_rest(&parser).len;
		streams->release(streams);
	}
	return false;
}

static inline void
open_tails(const Dict *dict, TermBlock *block)
{
	if (!block->tails_open && !tails_open(&block->tails, (Codec) (block->flags & BLOCK_CODEC_MASK),
										  block->stored_tails, &block->plain))
		stream_corrupt(dict->streams, "a term block's suffixes cannot be decompressed");
	block->tails_open = true;
}

const Tails *
block_tails(const Dict *dict, TermBlock *block)
{
	open_tails(dict, block);
	return &block->tails;
}

static inline TailSpan
span_at(const PackedColumn *lengths, int shared_width, int entry)
{
	uint64 both = bits_get(lengths->data, entry, lengths->width);
	TailSpan span = {(uint32) (both & bits_mask(shared_width)),
					 (uint32) ((both >> shared_width) + lengths->base)};

	return span;
}

void
block_expand(const Dict *dict, TermBlock *block)
{
	const PackedColumn lengths = block->lengths;
	const int shared_width = block->shared_width;
	const int entries = block->entries;
	uint32 previous = 0;
	uint32 longest = 0;
	uint32 start = 0;
	bool damaged = false;
	TailSpan *spans;
	uint32 *starts;

	if (block->expanded)
		return;
	open_tails(dict, block);
	spans = (TailSpan *) buf_reserve(&block->arrays, entries * (sizeof(TailSpan) + sizeof(uint32)));
	starts = (uint32 *) (spans + entries);
	for (int i = 0; i < entries; i++)
	{
		TailSpan span = span_at(&lengths, shared_width, i);

		damaged |= span.shared > previous;
		spans[i] = span;
		starts[i] = start;
		start += span.len;
		previous = span.shared + span.len;
		longest = Max(longest, previous);
	}
	if (damaged || longest > DICT_MAX_TERM ||
		!tails_unpack(&block->tails, spans, entries, start, &block->plain))
		stream_corrupt(dict->streams, "a term block's lengths do not match its suffixes");
	block->spans = spans;
	block->tail_starts = starts;
	block->longest_suffix = longest;
	block->expanded = true;
}

/*
 * "matched" is how much of the suffix the previous entry shares.  An entry that
 * shares more than that with its predecessor is also too small, and one that
 * shares less is too large, so only the others have their tails read.
 */
static pg_attribute_always_inline int
search_tails(const Dict *dict, TermBlock *block, Codec codec, Bytes suffix, bool *exact)
{
	const PackedColumn lengths = block->lengths;
	const Tails *tails = &block->tails;
	uint32 matched = 0;
	uint64 next_symbol = 0;

	*exact = false;
	for (int i = 0; i < block->entries; i++)
	{
		TailSpan span = span_at(&lengths, block->shared_width, i);
		uint32 end = span.shared + span.len;
		uint64 symbol = next_symbol;
		uint8 byte = 0;

		next_symbol += tails_symbols(tails, codec, span);
		if (span.shared > matched)
			continue;
		block->matched_before = matched;
		block->matched = span.shared;
		if (span.shared < matched)
			return i;
		if (unlikely(next_symbol > tails->symbols))
			stream_corrupt(dict->streams, "a term block's lengths do not match its suffixes");

		for (; matched < end && matched < suffix.len; matched++)
		{
			byte = tails_byte(tails, codec, matched, &symbol);
			if (byte != suffix.data[matched])
				break;
		}
		block->matched = matched;
		if (matched == suffix.len)
		{
			*exact = matched == end;
			return i;
		}
		if (matched < end && byte > suffix.data[matched])
			return i;
	}
	block->matched_before = matched;
	block->matched = 0;
	return block->entries;
}

int
block_search(const Dict *dict, TermBlock *block, Bytes suffix, bool *exact)
{
	open_tails(dict, block);
	if (block->tails.codec == CODEC_PLAIN)
		return search_tails(dict, block, CODEC_PLAIN, suffix, exact);
	if (block->tails.codec == CODEC_HEX)
		return search_tails(dict, block, CODEC_HEX, suffix, exact);
	return search_tails(dict, block, CODEC_ALPHABET, suffix, exact);
}

void
block_mark_sub_blocks(const TermBlock *block, EntrySet *entries)
{
	if (!(block->flags & BLOCK_COUNTS))
		return;

	/* Where keys are distinct, the counts are a bitmap of the terms. */
	for (int first = 0; first < block->entries; first += 64)
	{
		uint64 word = 0;

		if (block->counts.width == 1)
			word = ~load_le64(block->counts.data + first / 8);
		else
			for (int i = Min(block->entries, first + 64); i-- > first;)
				word = word << 1 | (column_get(&block->counts, i) == 0);
		entries->words[first / 64] |= word;
	}
}

/* Move the tally to an entry from wherever it stands, so that a walk is linear. */
static void
move_tally(TermBlock *block, int entry)
{
	BlockTally tally = block->tally;

	while (tally.entry != entry)
	{
		int step = tally.entry < entry ? 1 : -1;
		uint64 rows = column_get(&block->counts, step > 0 ? tally.entry : tally.entry - 1);

		tally.entry += step;
		tally.rows += step * rows;
		tally.inline_tids += step * (rows <= POSTINGS_INLINE_MAX ? (uint32) rows : 0);
		tally.lists += step * (rows > POSTINGS_INLINE_MAX);
	}
	block->tally = tally;
}

void
block_postings(const Dict *dict, TermBlock *block, int entry, Postings *postings)
{
	const BlockTally *tally = &block->tally;
	bool fits = true;

	if (!(block->flags & BLOCK_COUNTS))
	{
		postings->count = 1;
		postings->ordinal = block->first_ordinal + entry;
		postings->tids[0] = dict_tid(dict, column_get(&block->tids, entry));
	}
	else
	{
		move_tally(block, entry);
		postings->count = column_get(&block->counts, entry);
		postings->ordinal = block->first_ordinal + tally->rows;
		if (postings->count > POSTINGS_INLINE_MAX)
		{
			fits = tally->lists < block->lists.count;
			if (fits)
				postings->address = column_get(&block->lists, tally->lists);
		}
		else
		{
			fits = tally->inline_tids + postings->count <= block->tids.count;
			for (uint32 i = 0; fits && i < postings->count; i++)
				postings->tids[i] =
					dict_tid(dict, column_get(&block->tids, tally->inline_tids + i));
		}
	}
	if (unlikely(!fits || postings->ordinal + postings->count > dict->meta.postings))
		stream_corrupt(dict->streams, "a term block's row counts do not match its postings");
}
