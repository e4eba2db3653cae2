/*
 * index_tuple.h
 *	  Turning a key back into the tuple that an index-only scan returns.
 */
#ifndef BLOCKTREE_SCAN_INDEX_TUPLE_H
#define BLOCKTREE_SCAN_INDEX_TUPLE_H

#include "key/key.h"

#include "access/genam.h"

typedef struct TupleMaker
{
	const KeyLayout *layout;
	ByteBuf tuple;		   /* its length, unless 0, is that of the columns that "head" encodes */
	ByteBuf head;		   /* all but the last column of the key before */
	MemoryContext decoded; /* made when first needed */
	bool is_plain;		   /* most keys can be decoded straight into the tuple */
	bool key_is_value;	   /* unless it is escaped */
} TupleMaker;

extern void tuple_maker_init(TupleMaker *maker, const KeyLayout *layout);

/* Set xs_itup, or for a long key xs_hitup.  The key is followed by DICT_SLACK. */
extern void tuple_maker_fill(TupleMaker *maker, Bytes key, IndexScanDesc scan);

#endif
