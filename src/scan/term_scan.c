/*
 * term_scan.c
 *	  Compiling the conditions on terms, and going from scope to scope and window to window.
 */
#include "scan/term_scan.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "dict/iterator_cursor.h"
#include "opclass/patterns.h"
#include "scan/term_iterator.h"

/* Each window walks a pattern's terms again, so even the first is not small. */
#define FIRST_PATTERN_WINDOW_ROWS 2048

struct TermScan
{
	MemoryContext context; /* for the current keys */
	TermQuery *query;
	Search *scopes; /* NULL if there is no other column */
	bool one_scope; /* the conditions name it, so "scopes" need not look for it */
	TermReader match;
	PostingIterator *iterator; /* for the query */

	bool in_scope;
	ByteBuf key;
	IteratorCursor rows;
	uint64 epoch;
};

TermScan *
term_scan_create(Search *search)
{
	TermScan *scan = palloc0(sizeof(TermScan));

	scan->context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree term query", ALLOCSET_DEFAULT_SIZES);
	scan->match.search = search;
	buf_init(&scan->match.key, CurrentMemoryContext);
	buf_init(&scan->key, CurrentMemoryContext);
	iterator_cursor_init(&scan->rows, CurrentMemoryContext);
	if (search->conditions.layout.count > 1)
	{
		scan->scopes = palloc(sizeof(Search));
		search_open(scan->scopes, search->store.index, false);
	}
	return scan;
}

void
term_scan_unpin(TermScan *scan)
{
	if (scan->scopes != NULL)
		search_close(scan->scopes);
}

static TermQuery *
compile_pattern(const KeyLayout *layout, ScanKey key, Datum operand, bool *recheck)
{
	TermQuery *query = term_query_pattern(key->sk_strategy, operand, key->sk_collation);

	/* As one of countless operands it gets no automaton, which only the walk will need. */
	Condition condition = {key->sk_strategy, key->sk_collation, InvalidOid, operand, PG_INT32_MAX};

	query->test = pattern_operator(key->sk_strategy);
	*recheck |= opclass_serve(layout, layout->count - 1, &condition).judge == JUDGE_EXECUTOR;
	return query;
}

static TermQuery *
compile_operator(const KeyLayout *layout, ScanKey key, bool *recheck)
{
	const KeyCodec *element = layout->columns[layout->count - 1].codec;
	List *choices = NIL;
	Datum *operands;
	int count = conditions_operands(key, &operands);

	for (int i = 0; i < count; i++)
		choices = lappend(choices, strategy_is_pattern(key->sk_strategy)
									   ? compile_pattern(layout, key, operands[i], recheck)
									   : opclass_of_terms(layout)->query(element, key->sk_strategy,
																		 operands[i], recheck));
	return count == 1 ? linitial(choices) : term_query_make(TERMS_OR, choices);
}

/* Is each column before the terms' confined to one value?  Then "low" spells them. */
static bool
names_one_scope(const Conditions *conditions)
{
	if (conditions->impossible || conditions->has_row_bounds || conditions->test_count > 0)
		return false;
	for (int column = 0; column < conditions->layout.count - 1; column++)
		if (conditions->ranges[column].count != 1 || !conditions->ranges[column].ranges[0].point)
			return false;
	return true;
}

bool
term_scan_set_keys(TermScan *scan, ScanKey keys, int count)
{
	Search *search = scan->match.search;
	const KeyLayout *layout = &search->conditions.layout;
	MemoryContext caller = MemoryContextSwitchTo(scan->context);
	bool may_be_null = true;
	bool must_be_null = false;
	bool recheck = false;
	int leading = 0;

	MemoryContextReset(scan->context);
	scan->query = term_query_make(TERMS_AND, NIL);
	while (leading < count && keys[leading].sk_attno < layout->count)
		leading++;

	for (ScanKey key = keys + leading; key < keys + count; key++)
	{
		TermQuery *query;

		must_be_null |= (key->sk_flags & SK_SEARCHNULL) != 0;
		may_be_null &= (key->sk_flags & SK_SEARCHNULL) != 0;
		if (key->sk_flags & (SK_SEARCHNULL | SK_SEARCHNOTNULL))
			continue;
		query = compile_operator(layout, key, &recheck);
		scan->query->operands = query->kind == TERMS_AND
									? list_concat(scan->query->operands, query->operands)
									: lappend(scan->query->operands, query);
	}
	if (may_be_null || must_be_null)
		scan->query = term_query_make(TERMS_OR, must_be_null ? NIL : list_make1(scan->query));
	if (may_be_null)
		scan->query->operands = lappend(scan->query->operands, term_query_make(TERMS_NULL, NIL));
	MemoryContextSwitchTo(caller);

	scan->iterator = term_iterator_create(scan->context, &scan->match, scan->query);
	scan->one_scope = true;
	if (scan->scopes == NULL)
		return recheck;
	scan->scopes->store.snapshot = search->store.snapshot;
	entry_cursor_reset(&scan->scopes->cursor, true);
	conditions_compile(&scan->scopes->conditions, keys, leading);
	scan->one_scope = names_one_scope(&scan->scopes->conditions);

	/* Under SERIALIZABLE this locks whole scopes, where a lookup locks only its term. */
	if (!scan->one_scope)
		search_use_conditions(scan->scopes);
	return recheck || scan->scopes->conditions.needs_recheck;
}

static Bytes
current_scope(const TermScan *scan)
{
	const Search *scopes = scan->scopes;

	if (scopes == NULL)
		return BYTES_EMPTY;
	if (scan->one_scope)
		return buf_bytes(&scopes->conditions.low);
	return key_head(&scopes->conditions.layout, search_term(scopes),
					scopes->conditions.layout.count - 1);
}

static void
enter_scope(TermScan *scan, bool found)
{
	TermReader *match = &scan->match;

	scan->in_scope = found;
	if (!found)
		return;

	buf_set(&scan->key, current_scope(scan));
	buf_append(&scan->key, KEY_NULL_LAST);
	match->scope = bytes_head(buf_bytes(&scan->key), scan->key.len - KEY_NULL_LAST.len);
	iterator_cursor_start(&scan->rows, scan->iterator, PLACE_FIRST, PLACE_END);
}

void
term_scan_start(TermScan *scan, bool backward, const Bytes *key, Tid tid, bool to_the_end)
{
	TermReader *match = &scan->match;
	size_t first_window = match->walks ? FIRST_PATTERN_WINDOW_ROWS : ITERATOR_FIRST_WINDOW;

	/* Each row has a marker at or after the key, so going backward start beyond them all. */
	if (key != NULL)
	{
		buf_set(&match->key, bytes_head(*key, key->len - KEY_NULL_LAST.len));
		buf_append(&match->key, backward ? KEY_SOME_TERMS : KEY_NULL_LAST);
	}
	match->backward = backward;
	iterator_cursor_set_windows(&scan->rows, to_the_end ? SIZE_MAX : first_window,
								Min((size_t) work_mem * 1024, MaxAllocSize / 2));
	if (!scan->one_scope)
	{
		Bytes from = buf_bytes(&match->key);

		enter_scope(scan, search_first(scan->scopes, backward, key != NULL ? &from : NULL));
	}
	else
		enter_scope(scan, true);
	if (key != NULL && scan->in_scope && bytes_equal(*key, buf_bytes(&scan->key)))
		iterator_cursor_advance(&scan->rows, place_of(tid, backward) + 1);
}

static bool
next_scope(TermScan *scan)
{
	ByteBuf *target = &scan->match.key;

	buf_set(target, scan->match.scope);
	return !scan->one_scope && (scan->match.backward || buf_skip_prefix(target)) &&
		   search_skip(scan->scopes, buf_bytes(target));
}

static void
fill_window(TermScan *scan)
{
	EntryCursor *cursor = &scan->match.search->cursor;

	/* Take the epoch first: reading may renew the directory copy after rows of the old one. */
	if (!cursor->loaded)
		entry_cursor_refresh(cursor);
	scan->epoch = cursor->epoch;
	iterator_cursor_fill(&scan->rows);
}

int
term_scan_read(TermScan *scan, Row *rows, int max, uint64 *epoch)
{
	const Place *places = NULL;
	int count = 0;

	while (scan->in_scope && iterator_cursor_ready(&scan->rows) == 0)
	{
		CHECK_FOR_INTERRUPTS();
		if (iterator_cursor_can_fill(&scan->rows))
			fill_window(scan);
		else
			enter_scope(scan, next_scope(scan));
	}

	/* Rows of two windows could differ in their epochs, so take only those that are ready. */
	if (scan->in_scope)
		count = iterator_cursor_take(&scan->rows, max, &places);

	/* A row is not one entry, so it has no name for a hint. */
	for (int i = 0; i < count; i++)
		rows[i] = (Row){place_of(places[i], scan->match.backward), 0, 0};
	*epoch = scan->epoch;
	return count;
}

Bytes
term_scan_key(const TermScan *scan)
{
	return buf_bytes(&scan->key);
}
