/*
 * position_codec.h
 *	  The positions of a record's postings, as gaps in an exponential Golomb code.
 */
#ifndef BLOCKTREE_DICT_POSITION_CODEC_H
#define BLOCKTREE_DICT_POSITION_CODEC_H

#include "dict/value_table.h"

/* A position takes at most 31 bits. */
#define POSITIONS_MAX_SIZE (1 + RECORD_MAX_VALUES * MAX_FREQUENCY * 4)

/* Fill table->coded from table->positions. */
extern void positions_encode(ValueTable *table);

/* The reverse, given the table's fields.  False if they do not agree with the codes. */
extern bool positions_decode(ValueTable *table);

#endif
