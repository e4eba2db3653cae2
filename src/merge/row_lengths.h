/*
 * row_lengths.h
 *	  The lengths of a merge's rows, for the impacts of the lists that it writes.
 *
 * A segment has a row's length only with its marker, which the merge reaches last.
 */
#ifndef BLOCKTREE_MERGE_ROW_LENGTHS_H
#define BLOCKTREE_MERGE_ROW_LENGTHS_H

#include "read/entry_cursor.h"

typedef struct RowLengths RowLengths;

/* The sources are claimed.  Its memory is bounded, and lies in the current context. */
extern RowLengths *row_lengths_create(IndexHandle *handle, const KeyLayout *layout,
									  const Source *sources, int count);

/* Prepare for the rows of a key.  False if their lengths are of no use, or are not here. */
extern bool row_lengths_begin_term(RowLengths *known, Bytes key);

/* For up to a chunk of ascending rows.  One whose marker is in another source gets 0. */
extern void row_lengths_find(RowLengths *known, const EntryRef *rows, int count, uint32 *lengths);

#endif
