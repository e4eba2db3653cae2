/*
 * key_group.c
 *	  Seeking past a group, and counting it by stored counts or by rows.
 */
#include "scan/key_group.h"

/* Rows that have been read, and whose visibility is settled many at a time. */
typedef struct Tally
{
	RowCounter *counter;
	uint64 visible;
	uint64 epoch; /* from before the first of the rows was read */
	int limit;
	int count;
	EntryRef rows[ROW_COUNTER_MAX_ROWS];
} Tally;

/* The first key after the group.  False if there is none. */
static bool
find_end(KeyGroup *group)
{
	buf_set(&group->end, buf_bytes(&group->prefix));
	return buf_skip_prefix(&group->end);
}

bool
key_group_skip(KeyGroup *group, Search *search)
{
	bool on_term;

	Assert(key_group_has(group, search_term(search)));
	if (group->whole)
		return search_next(search);
	if (group->prefix.len == 0)
		return false;
	if (search->conditions.probe_count == 0)
		return search->backward ? search_skip(search, buf_bytes(&group->prefix))
								: find_end(group) && search_skip(search, buf_bytes(&group->end));
	do
		on_term = search_next(search);
	while (on_term && key_group_has(group, search_term(search)));
	return on_term;
}

static void
settle(Tally *tally, const EntryCursor *cursor)
{
	tally->visible +=
		row_counter_count_unscreened(tally->counter, tally->epoch, tally->rows, tally->count);
	tally->count = 0;
	tally->limit = Min(tally->limit * 2, ROW_COUNTER_MAX_ROWS);
	tally->epoch = cursor->epoch;
}

/* Take the current term's rows, unless enough are found before its last. */
static inline void
tally_term(Tally *tally, const KeyGroup *group, EntryCursor *cursor, uint64 enough)
{
	uint64 stored;

	while (tally->visible < enough)
	{
		if ((group->whole || entry_cursor_stored_rows(cursor) >= KEY_GROUP_MANY_ROWS) &&
			row_counter_take_stored(tally->counter, &stored))
		{
			tally->visible += stored;
			return;
		}
		tally->count +=
			entry_cursor_read(cursor, tally->rows + tally->count, tally->limit - tally->count);
		if (tally->count < tally->limit)
			return;
		settle(tally, cursor);
	}
}

/* Take the rows of some following terms of the group at once.  "end" may be NULL. */
static inline void
tally_run(Tally *tally, KeyGroup *group, Search *search, const ByteBuf *end)
{
	KeySpan spans[POSTINGS_CHUNK];
	Bytes limit;

	if (!search_takes_all(search, &limit))
		return;
	if (end != NULL && bytes_compare(buf_bytes(end), limit) < 0)
		limit = buf_bytes(end);
	group->keys.len = 0;
	tally->count += entry_cursor_read_run(&search->cursor, limit, tally->rows + tally->count, spans,
										  tally->limit - tally->count, &group->keys);
	if (tally->count == tally->limit)
		settle(tally, &search->cursor);
}

uint64
key_group_count(KeyGroup *group, Search *search, RowCounter *counter, uint64 enough, bool *on_term)
{
	bool in_runs = !group->whole && !search->backward;
	const ByteBuf *end = in_runs && find_end(group) ? &group->end : NULL;
	Tally tally;

	tally.counter = counter;
	tally.visible = tally.count = 0;
	tally.epoch = search->cursor.epoch;
	tally.limit = (int) Min(enough, ROW_COUNTER_MAX_ROWS);
	do
	{
		tally_term(&tally, group, &search->cursor, enough);
		if (tally.visible >= enough)
		{
			*on_term = key_group_skip(group, search);
			return enough;
		}
		if (in_runs)
			tally_run(&tally, group, search, end);
		*on_term = search_next(search);
	} while (!group->whole && *on_term && key_group_has(group, search_term(search)));

	if (tally.count > 0)
		settle(&tally, &search->cursor);
	return Min(tally.visible, enough);
}
