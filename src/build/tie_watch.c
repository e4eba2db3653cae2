/*
 * tie_watch.c
 *	  Counting the distinct values of each tie.
 */
#include "build/tie_watch.h"

/* Sorting these takes tens of milliseconds, before a scan's first row. */
#define MANY_VALUES 10000

void
tie_watch_init(TieWatch *watch)
{
	*watch = (TieWatch){.values = 0};
	buf_init(&watch->value, CurrentMemoryContext);
}

void
tie_watch_add(TieWatch *watch, const KeyLayout *layout, Bytes key)
{
	int column = pg_rightmost_one_pos32(layout->tied_columns);
	Bytes last = buf_bytes(&watch->value);
	Bytes value = key_head(layout, key, column + 1);

	if (watch->has_warned || bytes_equal(value, last))
		return;
	if (watch->values == 0 || !bytes_starts_with(value, bytes_head(last, watch->tie_size)))
	{
		watch->values = 0;
		watch->tie_size = key_tie_head(layout, key, column).len;
	}
	buf_set(&watch->value, value);
	if (++watch->values <= MANY_VALUES)
		return;

	watch->has_warned = true;
	ereport(
		WARNING,
		(errmsg("index \"%s\" has over %d values that its collation takes to have the same letters",
				RelationGetRelationName(layout->index), MANY_VALUES),
		 errdetail("A scan must sort them all before it returns any of them in order."),
		 errhint(
			 "The locale may not know their script. Use an ICU collation or the language's own locale, or a btree.")));
}
