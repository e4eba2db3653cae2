/*
 * stripes.h
 *	  A dictionary's terms cut into numbered runs, for the substring index to point at.
 *
 * The stream also lists the characters that occur in the terms, and the parts: each is
 * another dictionary, from gram to stripe, for a range of stripes.
 */
#ifndef BLOCKTREE_DICT_STRIPES_H
#define BLOCKTREE_DICT_STRIPES_H

#include "dict/stream.h"

#define PART_MAX_STRIPES 65536

/* The root of a part whose stripes have only nulls and empty strings. */
#define PART_EMPTY PG_UINT32_MAX

typedef struct Part
{
	uint64 first; /* stripes first to end - 1 */
	uint64 end;
	uint32 root; /* where the host keeps it, or PART_EMPTY */
} Part;

typedef struct StripeWriter
{
	StreamWriter *streams;
	uint64 count;
	ByteBuf previous;
	ByteBuf record;
	ByteBuf groups;
	ByteBuf parts;
} StripeWriter;

extern void stripe_writer_init(StripeWriter *writer, Arena arena, StreamWriter *streams);

/* Begin a stripe.  It has the terms from the separator on; the first one's is empty. */
extern void stripe_writer_add(StripeWriter *writer, Bytes separator);

/* End a part after the last stripe added. */
extern void stripe_writer_end_part(StripeWriter *writer, uint32 root);

extern void stripe_writer_finish(StripeWriter *writer, const uint32 *alphabet, uint32 size);

typedef struct Stripes
{
	StreamReader *streams;
	uint64 count;
	uint64 part_count;
	uint64 alphabet_size;
	uint64 tables; /* their address */
	uint64 group;  /* the one in "bytes" */
	ByteBuf bytes;
	ByteBuf words;

	/* The last separator read, which is that many into the group. */
	ByteBuf separator;
	uint64 parsed;
	Parser parser;
} Stripes;

/* The stream must not be empty.  These return false if it is gone. */
extern bool stripes_open(Stripes *stripes, Arena arena, StreamReader *streams);
extern bool stripes_separator(Stripes *stripes, uint64 stripe, ByteBuf *separator);

/* The stripe in which a term belongs. */
extern bool stripes_find(Stripes *stripes, Bytes term, uint64 *stripe);

extern bool stripes_part(Stripes *stripes, uint64 number, Part *part);
extern bool stripes_part_of(Stripes *stripes, uint64 stripe, Part *part);

/* Leaves alphabet_size uint32s in the buffer. */
extern bool stripes_alphabet(Stripes *stripes, ByteBuf *alphabet);

#endif
