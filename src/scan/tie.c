/*
 * tie.c
 *	  Listing a tie's values, and moving in the list.
 */
#include "scan/tie.h"

#include "miscadmin.h"

void
tie_init(Tie *tie, const KeyLayout *layout, int column)
{
	tie->layout = layout;
	tie->column = column;
	tie->sort = rank_sort_create(layout->columns[column].collator->collation);
	key_group_init(&tie->group);
	buf_init(&tie->head, CurrentMemoryContext);
	buf_init(&tie->value, CurrentMemoryContext);
	buf_init(&tie->text, CurrentMemoryContext);
	buf_init(&tie->target, CurrentMemoryContext);
}

void
tie_end(Tie *tie)
{
	rank_sort_end(tie->sort);
}

static Bytes
text_of(const Tie *tie, Bytes key, ByteBuf *text)
{
	text->len = 0;
	key_append_tied_text(tie->layout, key, tie->column, text);
	return buf_bytes(text);
}

static void
add_value(Tie *tie, Bytes value)
{
	rank_sort_add_text(tie->sort, text_of(tie, value, &tie->text),
					   bytes_from(value, (uint32) tie->head.len));
}

void
tie_collect(Tie *tie, Search *search, Bytes head, int kilobytes)
{
	rank_sort_end(tie->sort);
	buf_set(&tie->head, head);
	tie->count = 0;
	tie->on_value = tie->is_past_last = false;
	for (bool more = search_first(search, false, NULL); more;
		 more = key_group_skip(&tie->group, search))
	{
		CHECK_FOR_INTERRUPTS();
		key_group_set(&tie->group, tie->layout, search_term(search), tie->column + 1);

		/* Most large ties are one value with many rows, or the nulls. */
		if (++tie->count == 1)
		{
			buf_set(&tie->value, buf_bytes(&tie->group.prefix));
			continue;
		}
		if (tie->count == 2)
		{
			rank_sort_begin(tie->sort, kilobytes);
			add_value(tie, buf_bytes(&tie->value));
		}
		add_value(tie, buf_bytes(&tie->group.prefix));
	}
	if (tie->count > 1)
		rank_sort_finish(tie->sort);
}

static bool
step(Tie *tie, bool ascend)
{
	Bytes residue;

	CHECK_FOR_INTERRUPTS();
	if (!tie->on_value && tie->is_past_last == ascend)
		return false;
	if (tie->count <= 1)
		tie->on_value = !tie->on_value && tie->count == 1;
	else if ((tie->on_value = rank_sort_step(tie->sort, ascend, &residue)))
	{
		buf_set(&tie->value, buf_bytes(&tie->head));
		buf_append(&tie->value, residue);
	}
	tie->is_past_last = ascend;
	return tie->on_value;
}

static inline bool
ascends(const Tie *tie, bool backward)
{
	return backward == tie->layout->columns[tie->column].inverted;
}

bool
tie_next(Tie *tie, bool backward)
{
	return step(tie, ascends(tie, backward));
}

/* Negative if the current value comes before the target in this direction. */
static int
compare_with_target(Tie *tie, bool ascend)
{
	Bytes text = text_of(tie, buf_bytes(&tie->value), &tie->text);
	Bytes target = buf_bytes(&tie->target);

	return collator_compare(tie->layout->columns[tie->column].collator, ascend ? text : target,
							ascend ? target : text);
}

/* A mark is restored near where the list was left, so this moves from there. */
bool
tie_first(Tie *tie, bool backward, const Bytes *from)
{
	bool ascend = ascends(tie, backward);

	/* A single value may be the null, which has no text to compare. */
	if (from == NULL || tie->count <= 1)
	{
		while (step(tie, !ascend))
			continue;
		if (!step(tie, ascend) || from == NULL ||
			bytes_equal(buf_bytes(&tie->value), key_head(tie->layout, *from, tie->column + 1)))
			return tie->on_value;
	}

	(void) text_of(tie, *from, &tie->target);
	if (!tie->on_value)
		(void) step(tie, !ascend);
	while (tie->on_value && compare_with_target(tie, ascend) > 0)
		(void) step(tie, !ascend);
	if (!tie->on_value)
		(void) step(tie, ascend);
	while (tie->on_value && compare_with_target(tie, ascend) < 0)
		(void) step(tie, ascend);
	return tie->on_value;
}
