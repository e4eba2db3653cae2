/*
 * block.h
 *	  One term block of tim.
 *
 * A block lists terms and sub-blocks that share a prefix, without that prefix.
 * Lengths, row counts, TIDs and tails are separate columns, so a lookup decodes
 * postings only on a hit, and VACUUM never decodes a key.  A sub-block entry is
 * a suffix with no rows: its address is in the FST.
 */
#ifndef BLOCKTREE_DICT_BLOCK_H
#define BLOCKTREE_DICT_BLOCK_H

#include "dict/inline_values.h"
#include "dict/symbols.h"

#define BLOCK_MAX_ENTRIES 256

#define BLOCK_CODEC_MASK 0x03
#define BLOCK_INNER 0x04	/* has sub-blocks */
#define BLOCK_COUNTS 0x08	/* not every entry has exactly one row */
#define BLOCK_TID_BASE 0x10 /* inline TIDs are stored relative to the smallest */
#define BLOCK_LISTS 0x20	/* has long posting lists */
#define BLOCK_SYMBOLS 0x40	/* tails are codes, and the codec's bits give their width */
#define BLOCK_TID_RUNS 0x80 /* inline TIDs are runs of consecutive ones */

/* The widths of both lengths, each below this, share one varint. */
#define BLOCK_LENGTH_WIDTHS 19

/* What the writer knows about a block. */
typedef struct BlockDraft
{
	int entries;
	uint64 first_ordinal;
	TailSpan spans[BLOCK_MAX_ENTRIES];
	uint64 counts[BLOCK_MAX_ENTRIES];
	Bytes tails;
	const uint64 *dense; /* the inline TIDs of all entries */
	int dense_count;
	Bytes values;					 /* theirs, packed */
	uint64 lists[BLOCK_MAX_ENTRIES]; /* the addresses of the long lists */
	int list_count;
} BlockDraft;

/* The bytes of the tails that were written, and what symbols did for them. */
typedef struct TailTotals
{
	uint64 plain;
	uint64 stored;
	uint64 compared; /* without symbols, in the blocks that were tried both ways */
	uint64 saved;	 /* of those */
} TailTotals;

typedef struct BlockEncoder
{
	StreamWriter *streams;
	int dense_bits;
	TailEncoder tails;
	TailTotals totals;
	ValueTable *values; /* NULL unless the dictionary has them */

	const SymbolTable *table; /* or NULL */
	uint64 table_address;	  /* BLOCK_NO_ADDRESS until it has earned its place */
	uint64 table_credit;	  /* the bytes that it would have saved until then */
	int64 streak;			  /* blocks in a row that symbols have won; negative if lost */

	TailSpan coded[BLOCK_MAX_ENTRIES];
	ByteBuf codes;
	ByteBuf packed;
	ByteBuf out;
} BlockEncoder;

extern void block_encoder_init(BlockEncoder *encoder, Arena arena, StreamWriter *streams,
							   Compression compression, int dense_bits);

extern void block_encoder_use_values(BlockEncoder *encoder);

/* Offer a table, or NULL, to the next blocks.  Unless it is new, it must equal the last one. */
extern void block_encoder_use_table(BlockEncoder *encoder, const SymbolTable *table, bool is_new);

/* Append the block to tim, and return its address. */
extern uint64 block_write(BlockEncoder *encoder, const BlockDraft *draft);

typedef struct PackedColumn
{
	const uint8 *data;
	uint64 base;
	int width;
	uint32 count;
} PackedColumn;

/* The totals of the entries before some entry, which locate its postings. */
typedef struct BlockTally
{
	int entry;
	uint32 inline_tids;
	uint32 lists;
	uint64 rows;
} BlockTally;

/* A private copy of a block.  Its memory is reused by the next read. */
typedef struct TermBlock
{
	uint64 address;
	uint32 size;
	unsigned flags;
	int entries;
	uint64 first_ordinal;
	PackedColumn lengths; /* the base applies to the tail length, which may count codes */
	int shared_width;
	PackedColumn counts;
	uint32 tid_count;
	const uint8 *run_starts; /* a bit for each TID; then "tids" has a value for each run */
	PackedColumn tids;
	PackedColumn lists;
	PackedColumn value_records;
	uint64 table_address;
	Bytes stored_tails;
	BlockTally tally;
	bool tails_open;
	Tails tails;

	/* Set by block_search: how much of the suffix the entry found shares, and the one before it. */
	uint32 matched;
	uint32 matched_before;
	uint64 found_tail; /* the number of stored symbols before that entry's */

	/* Set by block_expand, and but for "expanded" by block_expand_cluster. */
	bool expanded;
	TailSpan *spans;
	const uint8 *text;	 /* the tails, one after another */
	uint32 *tail_starts; /* in that */
	uint32 longest_suffix;

	ByteBuf bytes;
	ByteBuf plain;
	ByteBuf code_starts; /* where each code's bytes start in "plain" */
	ByteBuf arrays;
	ByteBuf cluster_text;
} TermBlock;

/* The entries with first <= entry < end. */
typedef struct EntryRange
{
	int first;
	int end;
} EntryRange;

/* A bit for each entry of a block. */
typedef struct EntrySet
{
	uint64 words[BLOCK_MAX_ENTRIES / 64];
} EntrySet;

static inline void
entry_set_add(EntrySet *set, int entry)
{
	set->words[entry / 64] |= UINT64CONST(1) << entry % 64;
}

static inline bool
entry_set_has(const EntrySet *set, int entry)
{
	return set->words[entry / 64] >> entry % 64 & 1;
}

#define BLOCK_NO_ADDRESS PG_UINT64_MAX

extern void block_init(TermBlock *block, Arena arena);
extern bool block_read(const Dict *dict, uint64 address, TermBlock *block);

/* Read the block stored at or after *address, and move that on.  False at the end. */
extern bool block_read_next(const Dict *dict, uint64 *address, TermBlock *block);

/*
 * The next four may have to read a table of symbols, and fail if the streams are gone.  None
 * can fail once the block is expanded.
 */

/* Decode and check every length and tail, for a walk over the entries. */
extern bool block_expand(const Dict *dict, TermBlock *block);

/*
 * After a search of a block that is not expanded, prepare for a walk over just the entries that
 * start with the first "common" bytes of the suffix: from the one found on, or backward those
 * before it.  There must be one.  Their first lacks no bytes but the suffix's.  If they are
 * many this does nothing, and gives an empty range.
 */
extern bool block_expand_cluster(const Dict *dict, TermBlock *block, int found, uint32 common,
								 bool backward, EntryRange *range);

/* The tails, opened but perhaps still packed.  NULL on failure. */
extern const Tails *block_tails(const Dict *dict, TermBlock *block);

/* The first entry >= suffix, or "entries" if there is none.  -1 on failure. */
extern int block_search(const Dict *dict, TermBlock *block, Bytes suffix, bool *exact);

/* Set the bits of the entries that are sub-blocks.  Those past the last entry mean nothing. */
extern void block_mark_sub_blocks(const TermBlock *block, EntrySet *entries);

extern void block_postings(const Dict *dict, TermBlock *block, int entry, Postings *postings);

/* Some of the inline TIDs of all entries. */
extern void block_inline_tids(const Dict *dict, const TermBlock *block, uint32 first, uint32 count,
							  Tid *tids);

extern const char *block_codec_name(const TermBlock *block);

static inline uint64
column_get(const PackedColumn *column, uint32 index)
{
	return column->base + bits_get(column->data, index, column->width);
}

/* An entry's row count, which is 0 for a sub-block. */
static inline uint64
block_rows(const TermBlock *block, int entry)
{
	return (block->flags & BLOCK_COUNTS) ? column_get(&block->counts, entry) : 1;
}

#endif
