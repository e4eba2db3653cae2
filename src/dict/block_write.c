/*
 * block_write.c
 *	  Encoding a term block.  docs/format.md has the grammar.
 */
#include "dict/block.h"

/* The most bytes at the end of a page that are left empty. */
#define MAX_PADDING 64

/* After so many wins in a row, the other way to store tails is tried once in an interval. */
#define STREAK 4
#define STREAK_INTERVAL 8

/* A table is stored once it would have saved this share of its size. */
#define CREDIT_SHARE 8

/* What a table's address usually takes. */
#define TABLE_ADDRESS_SIZE 2

void
block_encoder_init(BlockEncoder *encoder, Arena arena, StreamWriter *streams,
				   Compression compression, int dense_bits)
{
	encoder->streams = streams;
	encoder->dense_bits = dense_bits;
	encoder->totals = (TailTotals){0};
	encoder->values = NULL;
	tail_encoder_init(&encoder->tails, arena, compression);
	buf_init(&encoder->codes, arena);
	buf_init(&encoder->packed, arena);
	buf_init(&encoder->out, arena);
	block_encoder_use_table(encoder, NULL, true);
}

void
block_encoder_use_values(BlockEncoder *encoder)
{
	encoder->values = dict_alloc(encoder->out.arena, sizeof(ValueTable));
	value_table_init(encoder->values, encoder->out.arena);
}

void
block_encoder_use_table(BlockEncoder *encoder, const SymbolTable *table, bool is_new)
{
	encoder->table = table;
	encoder->streak = 0;
	if (is_new)
	{
		encoder->table_address = BLOCK_NO_ADDRESS;
		encoder->table_credit = 0;
	}
}

static void
append_column(ByteBuf *out, const uint64 *values, int count, uint64 base, int width)
{
	BitPacker packer = bits_begin(out, count, width);

	for (int i = 0; i < count; i++)
		bits_put(&packer, values[i] - base);
}

typedef struct LengthWidths
{
	uint32 shortest;
	int len;
	int shared;
} LengthWidths;

static inline LengthWidths
measure_lengths(const TailSpan *spans, int count)
{
	uint32 shared_bits = 0;
	uint32 shortest = PG_UINT32_MAX;
	uint32 longest = 0;

	for (int i = 0; i < count; i++)
	{
		shared_bits |= spans[i].shared;
		shortest = Min(shortest, spans[i].len);
		longest = Max(longest, spans[i].len);
	}
	return (LengthWidths){shortest, bits_needed(longest - shortest), bits_needed(shared_bits)};
}

/* What the tails' own lengths take. */
static size_t
length_bytes(const TailSpan *spans, int count)
{
	return bits_size(count, measure_lengths(spans, count).len);
}

static void
append_lengths(ByteBuf *out, const TailSpan *spans, int count)
{
	LengthWidths widths = measure_lengths(spans, count);
	BitPacker packer;

	buf_append_varint(out, widths.len * BLOCK_LENGTH_WIDTHS + widths.shared);
	buf_append_varint(out, widths.shortest);
	packer = bits_begin(out, count, widths.shared + widths.len);
	for (int i = 0; i < count; i++)
		bits_put(&packer,
				 (uint64) (spans[i].len - widths.shortest) << widths.shared | spans[i].shared);
}

static unsigned
append_counts(ByteBuf *out, const BlockDraft *draft)
{
	unsigned flags = 0;
	uint64 bits = 0;

	for (int i = 0; i < draft->entries; i++)
	{
		bits |= draft->counts[i];
		if (draft->counts[i] == 0)
			flags = BLOCK_INNER;
	}
	if (bits == 1 && flags == 0)
		return 0;
	buf_append_byte(out, bits_needed(bits));
	append_column(out, draft->counts, draft->entries, 0, bits_needed(bits));
	buf_append_varint(out, draft->dense_count);
	return flags | BLOCK_COUNTS;
}

static inline bool
starts_run(const uint64 *dense, int index)
{
	return index == 0 || dense[index] != dense[index - 1] + 1;
}

/*
 * In a run, a TID less its index is constant.  So each run stores that, raised by the count to
 * keep it from being negative.  Does nothing and returns false unless it takes less than "limit".
 */
static bool
append_runs(ByteBuf *out, const uint64 *dense, int count, size_t limit)
{
	uint64 values[BLOCK_MAX_ENTRIES * POSTINGS_INLINE_MAX];
	uint64 lowest = PG_UINT64_MAX;
	uint64 highest = 0;
	BitPacker packer;
	int runs = 0;
	int width;

	for (int i = 0; i < count; i++)
		if (starts_run(dense, i))
		{
			values[runs] = dense[i] + count - i;
			lowest = Min(lowest, values[runs]);
			highest = Max(highest, values[runs]);
			runs++;
		}
	width = bits_needed(highest - lowest);
	if (bits_size(count, 1) + varint_size(runs) + varint_size(lowest) + 1 +
			bits_size(runs, width) >=
		limit)
		return false;

	packer = bits_begin(out, count, 1);
	for (int i = 0; i < count; i++)
		bits_put(&packer, starts_run(dense, i));
	buf_append_varint(out, runs);
	buf_append_varint(out, lowest);
	buf_append_byte(out, width);
	append_column(out, values, runs, lowest, width);
	return true;
}

/* Keys that were loaded in order have neighbouring TIDs, and gain from a base or from runs. */
static unsigned
append_tids(ByteBuf *out, const BlockDraft *draft, int dense_bits)
{
	int count = draft->dense_count;
	size_t plain_size = bits_size(count, dense_bits);
	uint64 lowest = PG_UINT64_MAX;
	uint64 highest = 0;
	uint64 successor = PG_UINT64_MAX;
	int consecutive = 0;
	size_t based_size;
	int width;

	for (int i = 0; i < count; i++)
	{
		lowest = Min(lowest, draft->dense[i]);
		highest = Max(highest, draft->dense[i]);
		consecutive += draft->dense[i] == successor;
		successor = draft->dense[i] + 1;
	}
	width = bits_needed(highest - lowest);
	based_size = varint_size(lowest) + 1 + bits_size(count, width);
	if (consecutive > count / 8 &&
		append_runs(out, draft->dense, count, Min(plain_size, based_size)))
		return BLOCK_TID_RUNS;
	if (based_size >= plain_size)
	{
		append_column(out, draft->dense, count, 0, dense_bits);
		return 0;
	}
	buf_append_varint(out, lowest);
	buf_append_byte(out, width);
	append_column(out, draft->dense, count, lowest, width);
	return BLOCK_TID_BASE;
}

static void
append_addresses(ByteBuf *out, const uint64 *addresses, int count)
{
	buf_append_varint(out, count);
	if (count > 0)
	{
		int width = bits_needed(addresses[count - 1] - addresses[0]);

		buf_append_varint(out, addresses[0]);
		buf_append_byte(out, width);
		append_column(out, addresses, count, addresses[0], width);
	}
}

static void
append_value_records(BlockEncoder *encoder, const BlockDraft *draft)
{
	uint64 addresses[BLOCK_MAX_ENTRIES * POSTINGS_INLINE_MAX / INLINE_RECORD_SPAN + 1];
	int count = inline_values_write(encoder->streams, encoder->values, draft->values, draft->counts,
									draft->entries, addresses);

	append_addresses(&encoder->out, addresses, count);
}

/* Spell the tails in codes.  Returns the bytes that those take, or SIZE_MAX if it cannot. */
static size_t
spell_tails(BlockEncoder *encoder, const BlockDraft *draft)
{
	uint16 *codes = (uint16 *) buf_reserve(&encoder->codes, draft->tails.len * sizeof(uint16));
	uint32 count = symbols_encode(encoder->table, draft->tails.data, draft->spans, draft->entries,
								  codes, encoder->coded);

	encoder->codes.len = count * sizeof(uint16);
	if (!codes_are_complete(codes, count))
		return SIZE_MAX;
	return TABLE_ADDRESS_SIZE + bits_size(count, symbol_table_width(encoder->table));
}

static unsigned
append_codes(const BlockEncoder *encoder, ByteBuf *out)
{
	const uint16 *codes = (const uint16 *) encoder->codes.data;
	size_t count = encoder->codes.len / sizeof(uint16);
	int width = symbol_table_width(encoder->table);
	BitPacker packer;
	size_t i = 0;

	buf_append_varint(out, encoder->table_address / SYMBOL_TABLE_UNIT);
	packer = bits_begin(out, count, width);
	for (packer.width = 4 * width; i + 4 <= count; i += 4)
		bits_put(&packer,
				 codes[i] |
					 (codes[i + 1] | (codes[i + 2] | (uint64) codes[i + 3] << width) << width)
						 << width);
	for (packer.width = width; i < count; i++)
		bits_put(&packer, codes[i]);
	return BLOCK_SYMBOLS | (width - CODE_MIN_WIDTH);
}

/* A table is stored only when it has shown its worth, so one that no block wants costs no space. */
static bool
table_is_earned(BlockEncoder *encoder, size_t saved)
{
	encoder->table_credit += saved;
	if (encoder->table_address == BLOCK_NO_ADDRESS &&
		encoder->table_credit >= (uint64) encoder->table->count * SYMBOL_SIZE / CREDIT_SHARE)
		encoder->table_address = symbol_table_write(encoder->table, encoder->streams);
	return encoder->table_address != BLOCK_NO_ADDRESS;
}

static inline Codec
pack_tails(BlockEncoder *encoder, const BlockDraft *draft)
{
	encoder->packed.len = 0;
	return tails_encode(&encoder->tails, draft->tails, draft->spans, draft->entries,
						&encoder->packed);
}

/*
 * Returns whether the tails are to be codes.  If not, they are packed with *codec.  Neighbouring
 * blocks are alike, so while one way keeps winning the other is only sampled.
 */
static bool
encode_tails(BlockEncoder *encoder, const BlockDraft *draft, Codec *codec)
{
	int64 streak = encoder->streak;
	bool tries_both = (streak > -STREAK && streak < STREAK) || streak % STREAK_INTERVAL == 0;
	size_t spelt = SIZE_MAX;
	size_t packed;

	if (encoder->table != NULL && (tries_both || streak > 0))
		spelt = spell_tails(encoder, draft);
	if (!tries_both && spelt < draft->tails.len)
	{
		encoder->streak++;
		return true;
	}

	*codec = pack_tails(encoder, draft);
	if (spelt == SIZE_MAX)
	{
		encoder->streak -= !tries_both && streak < 0;
		return false;
	}
	spelt += length_bytes(encoder->coded, draft->entries);
	packed = encoder->packed.len + length_bytes(draft->spans, draft->entries);
	encoder->totals.compared += packed;
	if (spelt >= packed)
	{
		encoder->streak = Min(streak, 0) - 1;
		return false;
	}
	encoder->totals.saved += packed - spelt;
	if (!table_is_earned(encoder, packed - spelt))
	{
		encoder->streak = 0;
		return false;
	}
	encoder->streak = Max(streak, 0) + 1;
	return true;
}

/*
 * A block that crosses into the next page costs its readers a second one.  So a little room is
 * padded instead, which also keeps the size at its start in one piece.
 */
static uint64
put_block(StreamWriter *streams, Bytes block)
{
	uint64 address = stream_align(streams, STREAM_TIM, Min(block.len, MAX_PADDING));

	stream_append(streams, STREAM_TIM, block);
	return address;
}

uint64
block_write(BlockEncoder *encoder, const BlockDraft *draft)
{
	ByteBuf *out = &encoder->out;
	Codec codec = CODEC_PLAIN;
	bool is_coded = encode_tails(encoder, draft, &codec);
	unsigned flags;
	size_t size;
	uint8 *start;

	/* Leave room for the size, and a byte for the flags. */
	out->len = 0;
	buf_extend(out, VARINT_MAX_SIZE + 1);
	buf_append_byte(out, draft->entries - 1);
	buf_append_varint(out, draft->first_ordinal);
	append_lengths(out, is_coded ? encoder->coded : draft->spans, draft->entries);
	flags = append_counts(out, draft);
	flags |= append_tids(out, draft, encoder->dense_bits);
	if (draft->list_count > 0)
	{
		flags |= BLOCK_LISTS;
		append_addresses(out, draft->lists, draft->list_count);
	}
	if (encoder->values != NULL)
		append_value_records(encoder, draft);
	size = out->len;
	if (is_coded)
		flags |= append_codes(encoder, out);
	else
	{
		flags |= codec;
		buf_append(out, buf_bytes(&encoder->packed));
	}
	out->data[VARINT_MAX_SIZE] = (uint8) flags;
	encoder->totals.plain += draft->tails.len;
	encoder->totals.stored += out->len - size;

	size = out->len - VARINT_MAX_SIZE;
	start = out->data + VARINT_MAX_SIZE - varint_size(size);
	varint_put(start, size);
	return put_block(encoder->streams, bytes_make(start, size + varint_size(size)));
}
