/*
 * postings_writer.h
 *	  Writes posting lists of any length, one after another, in fixed memory.
 */
#ifndef BLOCKTREE_DICT_POSTINGS_WRITER_H
#define BLOCKTREE_DICT_POSTINGS_WRITER_H

#include "dict/impacts.h"
#include "dict/postings.h"
#include "dict/value_record.h"

/* The children that a skip node has so far. */
typedef struct SkipLevel
{
	int count;
	uint64 first[POSTINGS_CHUNK];
	uint64 address[POSTINGS_CHUNK];
	Impacts impacts; /* of them all */
} SkipLevel;

typedef struct PostingsWriter
{
	StreamWriter *streams;
	uint64 count;
	int buffered;
	uint64 dense[POSTINGS_CHUNK];
	int level_count;
	SkipLevel levels[POSTINGS_MAX_LEVELS];
	ByteBuf record;

	bool has_values;
	ValueTable values; /* of the buffered postings */
	uint32 lengths[POSTINGS_CHUNK];
	ByteBuf chunk_impacts; /* of the lowest level's children, as they are stored */
} PostingsWriter;

extern void postings_writer_init(PostingsWriter *writer, Arena arena, StreamWriter *streams,
								 bool has_values);
extern void postings_writer_spill(PostingsWriter *writer);

static inline void
postings_writer_add(PostingsWriter *writer, uint64 dense)
{
	if (writer->buffered == POSTINGS_CHUNK)
		postings_writer_spill(writer);
	writer->dense[writer->buffered++] = dense;
	writer->count++;
}

/* If the writer has values, each posting must be given one, directly after its TID. */
static inline void
postings_writer_add_value(PostingsWriter *writer, const PostingValue *value)
{
	Assert(writer->has_values && writer->values.count == writer->buffered - 1);
	writer->lengths[writer->values.count] = value->length;
	value_table_add(&writer->values, value);
}

/*
 * End a list, and return its address.  A short list is not written: the caller takes it from
 * "dense", and its values, packed one after another, from "record".
 */
extern uint64 postings_writer_finish(PostingsWriter *writer);

#endif
