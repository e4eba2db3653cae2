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
	reader->backward = reader->walks = reader->may_stop = false;
	reader->scope = BYTES_EMPTY;
	buf_init(&reader->key, CurrentMemoryContext);
	buf_init(&reader->encoding, CurrentMemoryContext);
	buf_init(&reader->bound, CurrentMemoryContext);
	buf_init(&reader->head, CurrentMemoryContext);
	reader->keys = &reader->pattern;
	reader->key_count = 1;
	reader->later = NULL;
}

bool
term_find_marker(TermReader *reader, int column, Marker marker)
{
	buf_set(&reader->key, reader->scope);
	key_append_marker(&reader->search->conditions.layout, column, marker, &reader->key);
	return search_find(reader->search, buf_bytes(&reader->key), reader->backward);
}

void
term_walk_spell(const TermReader *reader, const TermQuery *leaf, Marker marker, ByteBuf *key)
{
	const KeyLayout *layout = &reader->search->conditions.layout;

	buf_set(key, reader->scope);
	if (marker == NOT_A_MARKER && leaf->kind == TERMS_HAS)
		key_append_term(layout, leaf->column, leaf->term, key);
	else if (marker == NOT_A_MARKER)
		key_append_marker(layout, leaf->column,
						  leaf->kind == TERMS_NONE ? MARKER_NO_TERMS : MARKER_NULL, key);
	else
		key_append_marker(layout, leaf->column, marker, key);
}

static inline bool
pass_term(TermReader *reader)
{
	if (reader->later == NULL)
		return search_next(reader->search);
	return (reader->backward || buf_skip_prefix(&reader->head)) &&
		   search_approach(reader->search, buf_bytes(&reader->head));
}

static bool
skip_terms(TermReader *reader, const TermQuery *leaf, Bytes encoding)
{
	reader->bound.len = 0;
	leaf->skip(leaf, encoding, &reader->bound);
	buf_set(&reader->key, reader->scope);
	key_append_term_bound(&reader->search->conditions.layout, leaf->column,
						  buf_bytes(&reader->bound), &reader->key);
	return search_skip(reader->search, buf_bytes(&reader->key));
}

/* Go on to the next term of a walk that the leaf takes, if the current one is not. */
static inline bool
select_term(TermReader *reader, const TermQuery *leaf, bool on_term)
{
	const KeyLayout *layout = &reader->search->conditions.layout;

	while (on_term)
	{
		Bytes key = search_term(reader->search);
		Bytes encoding;
		int verdict;

		if (reader->later != NULL)
			buf_set(&reader->head, key_head(layout, key, layout->first_later_column));
		if (leaf->select == NULL)
			return true;
		CHECK_FOR_INTERRUPTS();
		encoding = key_term_encoding(layout, key, leaf->column, &reader->encoding);
		verdict = leaf->select(leaf, encoding);
		if (verdict == 0 || (verdict > 0 && !reader->backward))
			return verdict == 0;
		on_term = leaf->skip != NULL && !reader->backward ? skip_terms(reader, leaf, encoding)
														  : pass_term(reader);
	}
	return false;
}

static void
compile_walk(TermReader *reader, const TermQuery *leaf)
{
	Conditions *conditions = &reader->search->conditions;
	TermPart part = {reader->scope, leaf->column, leaf->kind == TERMS_RANGE, leaf->term, leaf->end};
	ScanKey key = reader->keys;

	*key = (ScanKeyData){.sk_attno = (AttrNumber) (leaf->column + 1),
						 .sk_strategy = leaf->strategy,
						 .sk_collation = leaf->collation,
						 .sk_argument = leaf->operand};
	if (leaf->test != NULL)
		key->sk_func = (FmgrInfo){.fn_addr = leaf->test,
								  .fn_nargs = 2,
								  .fn_strict = true,
								  .fn_mcxt = conditions->context};
	conditions_compile_in_part(conditions, &part, key + part.has_range,
							   reader->key_count - part.has_range);
	reader->has_compiled = true;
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
	Assert(reader->later == NULL);
	term_walk_spell(reader, leaf, NOT_A_MARKER, &reader->key);
	return search_find(search, buf_bytes(&reader->key), reader->backward);
}

bool
term_walk_next(TermReader *reader, const TermQuery *leaf)
{
	return term_walk_has_many(leaf) && select_term(reader, leaf, pass_term(reader));
}
