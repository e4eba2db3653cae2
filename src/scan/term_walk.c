/*
 * term_walk.c
 *	  Looking up a term, and searching for those of a pattern or a range.
 */
#include "scan/term_walk.h"

#include "miscadmin.h"

void
term_reader_init(TermReader *reader, Search *search)
{
	reader->search = search;
	reader->backward = reader->walks = false;
	reader->scope = BYTES_EMPTY;
	buf_init(&reader->key, CurrentMemoryContext);
	buf_init(&reader->encoding, CurrentMemoryContext);
}

bool
term_find_marker(TermReader *reader, int column, Marker marker)
{
	buf_set(&reader->key, reader->scope);
	key_append_marker(&reader->search->conditions.layout, column, marker, &reader->key);
	return search_find(reader->search, buf_bytes(&reader->key), reader->backward);
}

/* Go on to the next term of a walk that the leaf takes, if the current one is not. */
static bool
select_term(TermReader *reader, const TermQuery *leaf, bool on_term)
{
	Search *search = reader->search;

	for (; on_term && leaf->select != NULL; on_term = search_next(search))
	{
		int verdict =
			leaf->select(leaf, key_term_encoding(&search->conditions.layout, search_term(search),
												 leaf->column, &reader->encoding));

		if (verdict == 0 || (verdict > 0 && !reader->backward))
			return verdict == 0;
		CHECK_FOR_INTERRUPTS();
	}
	return on_term;
}

static void
compile_walk(TermReader *reader, const TermQuery *leaf)
{
	Conditions *conditions = &reader->search->conditions;
	TermPart part = {reader->scope, leaf->column, leaf->kind == TERMS_RANGE, leaf->term, leaf->end};
	ScanKey key = &reader->pattern;

	*key = (ScanKeyData){.sk_attno = (AttrNumber) (leaf->column + 1),
						 .sk_strategy = leaf->strategy,
						 .sk_collation = leaf->collation,
						 .sk_argument = leaf->operand};
	if (leaf->test != NULL)
		key->sk_func = (FmgrInfo){.fn_addr = leaf->test,
								  .fn_nargs = 2,
								  .fn_strict = true,
								  .fn_mcxt = conditions->context};
	conditions_compile_in_part(conditions, &part, key, !part.has_range);
}

bool
term_walk_first(TermReader *reader, const TermQuery *leaf)
{
	Search *search = reader->search;

	CHECK_FOR_INTERRUPTS();
	if (term_walk_has_many(leaf))
	{
		compile_walk(reader, leaf);
		search_use_conditions(search);
		return select_term(reader, leaf, search_first(search, reader->backward, NULL));
	}
	if (leaf->kind != TERMS_HAS)
		return term_find_marker(reader, leaf->column,
								leaf->kind == TERMS_NONE ? MARKER_NO_TERMS : MARKER_NULL);
	buf_set(&reader->key, reader->scope);
	key_append_term(&search->conditions.layout, leaf->column, leaf->term, &reader->key);
	return search_find(search, buf_bytes(&reader->key), reader->backward);
}

bool
term_walk_next(TermReader *reader, const TermQuery *leaf)
{
	return term_walk_has_many(leaf) && select_term(reader, leaf, search_next(reader->search));
}
