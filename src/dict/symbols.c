/*
 * symbols.c
 *	  Filling a table of symbols, and spelling text with it.
 */
#include "dict/symbols.h"

#define MATCH_MAKE(len, code) ((SymbolMatch) ((len) << CODE_MAX_WIDTH | (code)))
#define MATCH_LEN(match) ((match) >> CODE_MAX_WIDTH)
#define MATCH_CODE(match) ((match) & ((1 << CODE_MAX_WIDTH) - 1))

StaticAssertDecl(SYMBOLS_MAX <= CODE_MISSING, "no symbol may have the code of a missing one");
StaticAssertDecl(STREAM_PAGE_SIZE % SYMBOL_TABLE_UNIT == 0, "a table may start any page");

#define SINGLES (1 << 16)
#define NO_MATCH MATCH_MAKE(1, CODE_MISSING)

static inline uint32
hash_of(uint64 word, int len)
{
	return (uint32) (word * (UINT64CONST(0x9E3779B97F4A7C15) << (64 - 8 * len)) >>
					 (64 - SYMBOL_HASH_BITS));
}

SymbolTable *
symbol_table_create(Arena arena)
{
	SymbolTable *table = dict_alloc(arena, sizeof(SymbolTable));

	/* No text matches this one. */
	table->symbols[CODE_MISSING] = 0;
	table->bytes[CODE_MISSING] = 1;
	table->masks[CODE_MISSING] = 0;
	table->count = 0;
	return table;
}

static SymbolMatch
append_symbol(SymbolTable *table, Symbol symbol)
{
	int code = table->count++;

	Assert(code < SYMBOLS_MAX);
	table->symbols[code] = symbol;
	table->masks[code] = bits_mask(8 * (int) symbol_len(symbol));
	table->bytes[code] = symbol & table->masks[code];
	return MATCH_MAKE(symbol_len(symbol), code);
}

void
symbol_table_reset(SymbolTable *table, const bool *bytes)
{
	SymbolMatch *singles = table->direct + SINGLES;

	table->count = 0;
	for (int byte = 0; byte < 256; byte++)
		singles[byte] = bytes[byte] ? append_symbol(table, symbol_make(byte, 1)) : NO_MATCH;
	for (size_t second = 0; second < 256; second++)
		memcpy(table->direct + second * 256, singles, 256 * sizeof(SymbolMatch));

	/* An empty place has the missing code. */
	memset(table->hashed, 0xFF, sizeof(table->hashed));
}

bool
symbol_table_add(SymbolTable *table, Symbol symbol)
{
	int len = (int) symbol_len(symbol);
	int group = Min(len - SYMBOL_FIRST_CLASS, SYMBOL_CLASSES - 1);
	SymbolMatch *place = &table->direct[(uint16) symbol];

	Assert(len > 1);
	if (group >= 0)
		place = &table->hashed[group][hash_of(symbol, SYMBOL_FIRST_CLASS + group)];
	if (MATCH_LEN(*place) > 1 && MATCH_CODE(*place) != CODE_MISSING)
		return false;
	*place = append_symbol(table, symbol);
	return true;
}

uint64
symbol_table_write(const SymbolTable *table, StreamWriter *streams)
{
	uint8 stored[STREAM_PAGE_SIZE] = {0};
	size_t size = TYPEALIGN(SYMBOL_TABLE_UNIT, (size_t) table->count * SYMBOL_SIZE);

	for (size_t code = 0; code < (size_t) table->count; code++)
		store_le64(stored + code * SYMBOL_SIZE, table->symbols[code]);
	return stream_put_record(streams, STREAM_SYMBOLS, bytes_make(stored, size));
}

/* A branch here would be mispredicted for most symbols, so each class is always tried. */
static inline uint32
longest_match(const SymbolTable *table, const uint8 *text, size_t len)
{
	uint64 word = load_le64(text);
	uint64 limit = (uint64) len << CODE_MAX_WIDTH | CODE_MISSING;
	uint32 best = table->direct[len > 1 ? (uint16) word : SINGLES + (uint8) word];

#pragma GCC unroll 4
	for (int group = 0; group < SYMBOL_CLASSES; group++)
	{
		uint64 match = table->hashed[group][hash_of(word, SYMBOL_FIRST_CLASS + group)];
		uint64 misfit = (word & table->masks[MATCH_CODE(match)]) ^ table->bytes[MATCH_CODE(match)];

		best = (misfit | (limit - match) >> 63) == 0 ? (uint32) match : best;
	}
	return best;
}

/* A place among some tails, and in their codes. */
typedef struct Speller
{
	const uint8 *text;
	const uint8 *end; /* of the tail */
	size_t tail;
	size_t code;
} Speller;

static inline void
spell_one(const SymbolTable *table, Speller *at, uint16 *codes)
{
	uint32 match = longest_match(table, at->text, at->end - at->text);

	codes[at->code++] = MATCH_CODE(match);
	at->text += MATCH_LEN(match);
}

/* The same, and on to the next tail if that ends this one.  "len" gets where its codes end. */
static inline void
spell_across(const SymbolTable *table, Speller *at, const TailSpan *spans, uint16 *codes,
			 TailSpan *coded)
{
	size_t ended;

	spell_one(table, at, codes);
	ended = at->text == at->end;
	coded[at->tail].len = (uint32) at->code;
	at->end += spans[at->tail + 1].len & -ended;
	at->tail += ended;
}

static inline void
spell_rest(const SymbolTable *table, Speller *at, const TailSpan *spans, size_t count,
		   uint16 *codes, TailSpan *coded)
{
	while (at->tail + 1 < count)
		spell_across(table, at, spans, codes, coded);
	while (at->text < at->end)
		spell_one(table, at, codes);
	coded[count - 1].len = (uint32) at->code;
}

/*
 * Each match must wait for the one before it.  So the two halves of the tails take turns, which
 * lets the CPU work on both at once.
 */
uint32
symbols_encode(const SymbolTable *table, const uint8 *tails, const TailSpan *spans, int count,
			   uint16 *codes, TailSpan *coded)
{
	size_t skipped = count > 1 && spans[0].len == 0;
	size_t half = (skipped + count + 1) / 2;
	Speller front = {tails, tails + spans[skipped].len, skipped, 0};
	Speller back = {tails, tails, half, 0};
	size_t back_start;
	uint32 start = 0;

	coded[0].len = 0;
	for (size_t i = 0; i < half; i++)
		back.code += spans[i].len;
	back_start = back.code;
	if (half < (size_t) count)
	{
		back.text += back_start;
		back.end = back.text + spans[half].len;
		while (front.tail + 1 < half && back.tail + 1 < (size_t) count)
		{
			spell_across(table, &front, spans, codes, coded);
			spell_across(table, &back, spans, codes, coded);
		}
		spell_rest(table, &back, spans, count, codes, coded);
	}
	spell_rest(table, &front, spans, half, codes, coded);
	memmove(codes + front.code, codes + back_start, (back.code - back_start) * sizeof(uint16));

	for (size_t i = 0; i < (size_t) count; i++)
	{
		uint32 end = coded[i].len;

		Assert(i == 0 || spans[i].len > 0);
		if (i == half)
			start = (uint32) back_start;
		coded[i] = (TailSpan){spans[i].shared, end - start};
		start = end;
	}
	return (uint32) (front.code + back.code - back_start);
}

bool
codes_are_complete(const uint16 *codes, uint32 count)
{
	const uint64 ones = UINT64CONST(0x0001000100010001);
	uint64 carries = 0;
	uint32 i = 0;

	/* Only the missing code outgrows its width when raised by one. */
	for (uint64 four; i + 4 <= count; i += 4)
	{
		memcpy(&four, codes + i, sizeof(four));
		carries |= four + ones;
	}
	for (; i < count; i++)
		carries |= codes[i] + 1;
	return (carries & ones << CODE_MAX_WIDTH) == 0;
}
