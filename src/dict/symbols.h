/*
 * symbols.h
 *	  Tables of frequent strings, by whose numbers a block can spell its tails.
 *
 * A block is too small to compress by itself, but its neighbours are like it.  So the writer
 * learns tables, in the manner of FSST, and each serves a stretch of blocks.  A table lies within
 * one page and is used as it is stored: a reader has nothing to decode or to keep.
 */
#ifndef BLOCKTREE_DICT_SYMBOLS_H
#define BLOCKTREE_DICT_SYMBOLS_H

#include "dict/codec.h"

/* Up to seven bytes, the first lowest, and their number in the top three bits. */
typedef uint64 Symbol;

#define SYMBOL_SIZE 8
#define SYMBOL_MAX_LEN 7
#define SYMBOL_LEN_SHIFT 61

/* A table's address is stored in these units. */
#define SYMBOL_TABLE_UNIT 64
#define SYMBOLS_MAX (STREAM_PAGE_SIZE / SYMBOL_SIZE)

/* The bits in a code. */
#define CODE_MIN_WIDTH 7
#define CODE_MAX_WIDTH 10

static inline uint32
symbol_len(Symbol symbol)
{
	return (uint32) (symbol >> SYMBOL_LEN_SHIFT);
}

/* The symbol of the first "len" bytes of a word. */
static inline Symbol
symbol_make(uint64 word, uint32 len)
{
	return (word & bits_mask(8 * (int) len)) | (uint64) len << SYMBOL_LEN_SHIFT;
}

#define CODE_LIMIT (1 << CODE_MAX_WIDTH)

/* Stands for a byte that no symbol starts with. */
#define CODE_MISSING (CODE_LIMIT - 1)

/* Symbols of 3, 4, and more bytes are hashed apart, the last by their first five. */
#define SYMBOL_FIRST_CLASS 3
#define SYMBOL_CLASSES 3
#define SYMBOL_HASH_BITS 12

/* A symbol's length above its code. */
typedef uint16 SymbolMatch;

/* A table as the writer has it. */
typedef struct SymbolTable
{
	int count;
	Symbol symbols[CODE_LIMIT];

	/* An index from text to the longest symbol that starts it. */
	uint64 bytes[CODE_LIMIT];
	uint64 masks[CODE_LIMIT];
	SymbolMatch hashed[SYMBOL_CLASSES][1 << SYMBOL_HASH_BITS];
	SymbolMatch direct[(1 << 16) + (1 << 8)]; /* by the next two bytes, and then by the last one */
} SymbolTable;

extern SymbolTable *symbol_table_create(Arena arena);

/* Start again with only the single bytes that are flagged. */
extern void symbol_table_reset(SymbolTable *table, const bool *bytes);

/* Add a longer symbol.  False if the table has it, or the index has no place for it. */
extern bool symbol_table_add(SymbolTable *table, Symbol symbol);

/* Append the table to its stream, and return its address. */
extern uint64 symbol_table_write(const SymbolTable *table, StreamWriter *streams);

static inline int
symbol_table_width(const SymbolTable *table)
{
	return Max(bits_needed(table->count - 1), CODE_MIN_WIDTH);
}

/*
 * Spell each tail in codes, and give the spans with their lengths in codes.  Only the first tail
 * may be empty, the last is followed by DICT_SLACK, and "codes" has room for one a byte.  Returns
 * the number of codes.
 */
extern uint32 symbols_encode(const SymbolTable *table, const uint8 *tails, const TailSpan *spans,
							 int count, uint16 *codes, TailSpan *coded);

/* Whether none of the codes is CODE_MISSING. */
extern bool codes_are_complete(const uint16 *codes, uint32 count);

#endif
