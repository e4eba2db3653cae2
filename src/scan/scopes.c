/*
 * scopes.c
 *	  Finding each scope by one of its keys, and skipping the others.
 */
#include "scan/scopes.h"

void
scopes_open(Scopes *scopes, const Search *owner)
{
	scopes->owner = owner;
	scopes->search = NULL;
	scopes->only_one = true;
	buf_init(&scopes->key, CurrentMemoryContext);
	if (owner->conditions.layout.first_term_column > 0)
	{
		scopes->search = palloc(sizeof(Search));
		search_open(scopes->search, owner->handle.index, false);
	}
}

/* Is each column before the terms' confined to one value?  Then "low" spells them. */
static bool
names_one_scope(const Conditions *conditions)
{
	if (conditions->impossible || conditions->has_row_bounds || conditions->test_count > 0 ||
		conditions->edges != NIL)
		return false;
	for (int column = 0; column < conditions->layout.first_term_column; column++)
		if (conditions->ranges[column].count != 1 || !conditions->ranges[column].ranges[0].point)
			return false;
	return true;
}

bool
scopes_set_keys(Scopes *scopes, ScanKey keys, int count)
{
	Search *search = scopes->search;
	int leading = 0;

	if (search == NULL)
		return false;
	while (leading < count && keys[leading].sk_attno <= search->conditions.layout.first_term_column)
		leading++;
	search->handle.snapshot = scopes->owner->handle.snapshot;
	entry_cursor_reset(&search->cursor, true);
	conditions_compile(&search->conditions, keys, leading);
	scopes->only_one = names_one_scope(&search->conditions);

	/* Under SERIALIZABLE this locks whole scopes, where a lookup locks only its term. */
	if (!scopes->only_one)
		search_use_conditions(search);
	return search->conditions.needs_recheck;
}

static Bytes
scope_of(const Scopes *scopes, Bytes key)
{
	const KeyLayout *layout = &scopes->owner->conditions.layout;

	return key_head(layout, key, layout->first_term_column);
}

static bool
enter(Scopes *scopes, Bytes scope)
{
	const KeyLayout *layout = &scopes->owner->conditions.layout;

	buf_set(&scopes->key, scope);
	key_append_marker(layout, layout->first_term_column, MARKER_NULL, &scopes->key);
	scopes->current = bytes_head(buf_bytes(&scopes->key), scope.len);
	return true;
}

bool
scopes_first(Scopes *scopes, bool backward, const Bytes *from)
{
	Search *search = scopes->search;
	Bytes start = BYTES_EMPTY;

	scopes->backward = backward;
	if (scopes->only_one)
		return enter(scopes, search != NULL ? buf_bytes(&search->conditions.low) : BYTES_EMPTY);
	if (from != NULL)
	{
		buf_set(&scopes->key, scope_of(scopes, *from));
		if (backward)
			buf_append(&scopes->key, KEY_AFTER_ALL);
		start = buf_bytes(&scopes->key);
	}
	return search_first(search, backward, from != NULL ? &start : NULL) &&
		   enter(scopes, scope_of(scopes, search_term(search)));
}

bool
scopes_next(Scopes *scopes)
{
	scopes->key.len = scopes->current.len;
	return !scopes->only_one && (scopes->backward || buf_skip_prefix(&scopes->key)) &&
		   search_skip(scopes->search, buf_bytes(&scopes->key)) &&
		   enter(scopes, scope_of(scopes, search_term(scopes->search)));
}

void
scopes_rest(Scopes *scopes)
{
	if (scopes->search != NULL)
		handle_close(&scopes->search->handle);
}

void
scopes_close(Scopes *scopes)
{
	if (scopes->search != NULL)
		search_close(scopes->search);
}
