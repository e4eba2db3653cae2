/*
 * row_counter.h
 *	  Counting the rows that a snapshot sees, without returning them.
 */
#ifndef BLOCKTREE_READ_ROW_COUNTER_H
#define BLOCKTREE_READ_ROW_COUNTER_H

#include "read/visibility.h"

#define ROW_COUNTER_MAX_ROWS 256

typedef struct RowCounter RowCounter;

/* The snapshot must be an MVCC one, and never change.  It lives in the cursor's memory context. */
extern RowCounter *row_counter_create(Visibility *visibility);

/* How many of some screened rows are visible. */
extern uint64 row_counter_count(RowCounter *counter, const EntryRef *rows, const bool *certain,
								int count);

/* The same for up to ROW_COUNTER_MAX_ROWS that are not.  "epoch" is as for visibility_screen. */
extern uint64 row_counter_count_unscreened(RowCounter *counter, uint64 epoch, const EntryRef *rows,
										   int count);

/*
 * Count and pass over the current term's remaining rows if none has to be read.  Else
 * return false.
 */
extern bool row_counter_take_stored(RowCounter *counter, uint64 *rows);

#endif
