/*
 * term_tree.c
 *	  An iterator for each kind of query over terms.
 */
#include "scan/term_tree.h"

#include "miscadmin.h"

#include "dict/boolean.h"
#include "scan/scored_iterator.h"

static PostingIterator *
make_tree(MemoryContext context, TermReader *reader, const TermQuery *query)
{
	int count = list_length(query->operands);
	PostingIterator **operands;

	check_stack_depth();
	switch (query->kind)
	{
		case TERMS_HAS:
		case TERMS_NONE:
		case TERMS_PATTERN:
		case TERMS_RANGE:
		case TERMS_NULL:
			return term_iterator_leaf(context, reader, query);
		case TERMS_SCORED:
			return scored_iterator_create(context, reader, query);
		case TERMS_NOT:
			return posting_not(context, make_tree(context, reader, linitial(query->operands)),
							   term_iterator_leaf(context, reader, query));
		case TERMS_AND:
			if (count == 0)
				return term_iterator_leaf(context, reader, query);
			break;
		case TERMS_OR:
		case TERMS_DECIDED:
			break;
	}

	if (count == 1 && query->kind != TERMS_DECIDED)
		return make_tree(context, reader, linitial(query->operands));
	operands = dict_alloc(context, count * sizeof(PostingIterator *));
	for (int i = 0; i < count; i++)
		operands[i] = make_tree(context, reader, list_nth(query->operands, i));
	if (query->kind == TERMS_DECIDED)
		return posting_decided(context, operands, count, term_iterator_leaf(context, reader, query),
							   query->allows, query->arg);
	return query->kind == TERMS_AND ? posting_and(context, operands, count)
									: posting_or(context, operands, count);
}

PostingIterator *
term_tree_create(MemoryContext context, TermReader *reader, const TermQuery *query)
{
	reader->walks = false;
	return make_tree(context, reader, query);
}
