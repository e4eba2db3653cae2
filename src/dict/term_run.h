/*
 * term_run.h
 *	  Taking many terms of a block at once: the inner loop of a wide scan.
 */
#ifndef BLOCKTREE_DICT_TERM_RUN_H
#define BLOCKTREE_DICT_TERM_RUN_H

#include "dict/term_cursor.h"

/* Where a key lies in a buffer of keys. */
typedef struct KeySpan
{
	uint32 start;
	uint32 len;
} KeySpan;

/* A run ends once its keys take this much. */
#define TERM_RUN_MAX_BYTES 32768

/*
 * Move a forward cursor over the terms that follow in its block, while they are
 * below "limit", have the guide's substring, have inline postings, and have at most
 * "max" of them together.  The guide must have no dead_prefix.
 * The current term must be below the limit too.  The terms are appended to
 * "keys".  Returns the number of postings, with a TID and a span for each;
 * their ordinals count up from *ordinal.
 */
extern int term_run_take(TermCursor *cursor, Bytes limit, int max, ByteBuf *keys, KeySpan *spans,
						 Tid *tids, uint64 *ordinal);

/*
 * The same for at most "max" terms with any number of postings, which are not read.  Returns
 * their number, with a span for each.  They are the block's entries up to the cursor's.
 */
extern int term_run_take_terms(TermCursor *cursor, Bytes limit, int max, ByteBuf *keys,
							   KeySpan *spans);

#endif
