/*
 * key_group.h
 *	  Passing over, or counting, the rows of a search whose keys start alike.
 *
 * DISTINCT, GROUP BY and the dictionary functions all go from one value to the next this way.
 */
#ifndef BLOCKTREE_SCAN_KEY_GROUP_H
#define BLOCKTREE_SCAN_KEY_GROUP_H

#include "scan/search.h"

#include "read/row_counter.h"

/* A term with fewer rows is counted sooner together with its neighbours. */
#define KEY_GROUP_MANY_ROWS 8

typedef struct KeyGroup
{
	ByteBuf prefix;
	bool whole; /* the group is this one key, and no longer one */

	/* working space */
	ByteBuf end;
	ByteBuf keys;
} KeyGroup;

/* Its memory lies in the current context. */
static inline void
key_group_init(KeyGroup *group)
{
	buf_init(&group->prefix, CurrentMemoryContext);
	buf_init(&group->end, CurrentMemoryContext);
	buf_init(&group->keys, CurrentMemoryContext);
}

/* Make it the keys that agree with this one in their first "columns". */
static inline void
key_group_set(KeyGroup *group, const KeyLayout *layout, Bytes key, int columns)
{
	group->whole = columns == layout->count && !layout->has_payload;
	buf_set(&group->prefix, group->whole ? key : key_head(layout, key, columns));
}

static inline bool
key_group_has(const KeyGroup *group, Bytes key)
{
	return group->whole ? bytes_equal(key, buf_bytes(&group->prefix))
						: bytes_starts_with(key, buf_bytes(&group->prefix));
}

/* The search is on a term of the group.  Move it past the group, and return false at its end. */
extern bool key_group_skip(KeyGroup *group, Search *search);

/* The same, counting the visible rows that remain, but no further than "enough". */
extern uint64 key_group_count(KeyGroup *group, Search *search, RowCounter *counter, uint64 enough,
							  bool *on_term);

#endif
