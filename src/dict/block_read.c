/*
 * block_read.c
 *	  Copying a term block, and decoding its columns and postings.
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
	buf_init(&block->code_starts, arena);
	buf_init(&block->arrays, arena);
	buf_init(&block->cluster_text, arena);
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
	block->tid_count = inline_tids;
	if (block->flags & BLOCK_TID_RUNS)
	{
		block->run_starts = parse_span(&parser, bits_size(inline_tids, 1));
		parse_based_column(&parser, &block->tids, (uint32) parse_bounded(&parser, inline_tids));
	}
	else if (block->flags & BLOCK_TID_BASE)
		parse_based_column(&parser, &block->tids, inline_tids);
	else
		parse_column(&parser, &block->tids, inline_tids, 0, dict->dense_bits);
	block->lists.count = 0;
	if (block->flags & BLOCK_LISTS)
		parse_based_column(&parser, &block->lists,
						   (uint32) parse_bounded(&parser, BLOCK_MAX_ENTRIES));
	if (unlikely(dict->meta.has_values))
	{
		uint32 records = (uint32) parse_bounded(&parser, inline_record_count(inline_tids));

		block->value_records.count = 0;
		if (records > 0)
			parse_based_column(&parser, &block->value_records, records);
		parser.failed |= records > 0 && records < inline_record_count(inline_tids);
	}
	if (block->flags & BLOCK_SYMBOLS)
		block->table_address =
			parse_bounded(&parser, PG_UINT64_MAX / SYMBOL_TABLE_UNIT) * SYMBOL_TABLE_UNIT;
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

/* How many runs start at or before a TID.  Most blocks have few, so each bit is a step. */
static inline uint32
runs_through(const TermBlock *block, uint32 index)
{
	uint32 runs = 0;

	for (size_t word = 0; word <= index / 64; word++)
	{
		uint64 starts = load_le64(block->run_starts + word * 8);

		if (word == index / 64)
			starts <<= 63 - index % 64;
		for (; starts != 0; starts &= starts - 1)
			runs++;
	}
	return runs;
}

static void
read_runs(const Dict *dict, const TermBlock *block, uint32 first, uint32 count, Tid *tids)
{
	uint32 run = runs_through(block, first) - 1;

	for (uint32 index = first; index < first + count; run++)
	{
		uint64 origin;

		if (unlikely(run >= block->tids.count))
			stream_corrupt(dict->streams, "a term block's runs do not match its TIDs");
		origin = column_get(&block->tids, run) - block->tid_count;
		do
			*tids++ = dict_tid(dict, origin + index++);
		while (index < first + count && !(block->run_starts[index / 8] >> index % 8 & 1));
	}
}

static pg_attribute_always_inline void
read_tids(const Dict *dict, const TermBlock *block, uint32 first, uint32 count, Tid *tids)
{
	const PackedColumn column = block->tids;

	if (block->flags & BLOCK_TID_RUNS)
		read_runs(dict, block, first, count, tids);
	else
		for (uint32 i = 0; i < count; i++)
			tids[i] = dict_tid(dict, column_get(&column, first + i));
}

void
block_inline_tids(const Dict *dict, const TermBlock *block, uint32 first, uint32 count, Tid *tids)
{
	if (unlikely((uint64) first + count > block->tid_count))
		stream_corrupt(dict->streams, "a term block's row counts do not match its postings");
	read_tids(dict, block, first, count, tids);
}

/* For a short list, which starts with the block's inline posting number "first". */
static void
locate_values(const TermBlock *block, uint32 first, Postings *postings)
{
	uint32 record = first / INLINE_RECORD_SPAN;

	postings->value_slot = first % INLINE_RECORD_SPAN;
	postings->address = record < block->value_records.count
							? column_get(&block->value_records, record)
							: POSTINGS_NO_VALUES;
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
		read_tids(dict, block, entry, 1, postings->tids);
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
			fits = tally->inline_tids + postings->count <= block->tid_count;
			if (fits)
				read_tids(dict, block, tally->inline_tids, (uint32) postings->count,
						  postings->tids);
		}
	}
	if (unlikely(!fits || postings->ordinal + postings->count > dict->meta.postings))
		stream_corrupt(dict->streams, "a term block's row counts do not match its postings");
	if (unlikely(dict->meta.has_values) && postings->count <= POSTINGS_INLINE_MAX)
		locate_values(block, (block->flags & BLOCK_COUNTS) ? tally->inline_tids : (uint32) entry,
					  postings);
}
