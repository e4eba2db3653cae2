/*
 * fst.h
 *	  tip: a finite state transducer from block prefix to tim address.
 *
 * Outputs are integers that add up along a path.  Each arc carries the step to
 * the lowest address beneath it, so a node does not depend on where its blocks
 * lie, and equal tails can be shared.  docs/format.md has the node grammar.
 */
#ifndef BLOCKTREE_DICT_FST_H
#define BLOCKTREE_DICT_FST_H

#include "dict/stream.h"

/* The low bits of a node's first byte give the layout of its arcs. */
#define FST_ARCS_MASK 0x03
#define FST_ARCS_NONE 0
#define FST_ARCS_LIST 1
#define FST_ARCS_DIRECT 2
#define FST_ARCS_RUN 3
#define FST_FINAL 0x04
#define FST_FLOORS 0x08
#define FST_HAS_TERMS 0x10
#define FST_PREFIX_IS_TERM 0x20

/*
 * A node is named by its address plus one.  The commonest tail, one block of
 * terms and no arcs, is not stored at all.
 */
#define FST_END_NODE 0

#define FST_MAX_FLOORS 256

typedef struct FstState
{
	uint64 node;
	uint64 output; /* the sum so far */
} FstState;

/* One of the blocks that hold a prefix's entries. */
typedef struct Floor
{
	uint64 address;
	uint8 first_label; /* the bytes that follow the prefix lie between these */
	uint8 last_label;
	bool has_terms;	 /* as opposed to sub-blocks alone */
	bool has_prefix; /* the prefix itself may be a term here */
} Floor;

/* The value of a final state, viewed in its tip page. */
typedef struct FloorTable
{
	int count;
	int width;
	unsigned flags;
	uint64 address;
	const uint8 *labels;
	const uint8 *offsets;
} FloorTable;

/* A final state, and the length of the input that leads to it. */
typedef struct FstPlace
{
	FstState state;
	uint32 depth;
} FstPlace;

/* It must not use any reader. */
typedef void (*FstVisitor)(FstPlace place, void *arg);

/*
 * Move on along the input to the last final state, and read its value.  "visit", if not NULL,
 * is told of each one reached.  False if the stream is gone.
 */
extern bool fst_descend(StreamReader *reader, FstPlace *place, Bytes input, FstVisitor visit,
						void *arg, FloorTable *table);

extern bool fst_floor_table(StreamReader *reader, FstState state, FloorTable *table);
extern Floor fst_floor(const FloorTable *table, int index);

/* The floor block in which a suffix belongs. */
extern int fst_floor_for(const FloorTable *table, Bytes suffix);

/* Roughly the tim address at which the blocks of terms >= input begin. */
extern bool fst_address_near(StreamReader *reader, FstState root, Bytes input, uint64 *address);

/* The inverse: a short input whose blocks lie near the address. */
extern bool fst_input_near(StreamReader *reader, FstState root, uint64 address, uint32 max_len,
						   ByteBuf *input);

/* A finished state, and the input that leads to it from the one being built. */
typedef struct FstChild
{
	Bytes input;
	FstState state;
} FstChild;

typedef struct FstBuilder FstBuilder;

extern FstBuilder *fst_builder_create(Arena arena, StreamWriter *streams);

/*
 * Write a final state.  States come children first, as blocks do, so the
 * builder remembers nothing but a fixed table of recent nodes.  The children
 * are sorted, and none has an input that is empty or starts another's.
 */
extern FstState fst_add(FstBuilder *builder, const Floor *floors, int floor_count,
						const FstChild *children, int child_count);

#endif
