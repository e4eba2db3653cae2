/*
 * jsonb_search.h
 *	  Queries for what lies at the end of a route.
 *
 * Each is satisfied by every document that has what is asked for, and sets *recheck if it may be
 * by others.  That leaves aside what the route itself does not tell: see JsonShape.
 */
#ifndef BLOCKTREE_OPCLASS_JSONB_SEARCH_H
#define BLOCKTREE_OPCLASS_JSONB_SEARCH_H

#include "opclass/jsonb_terms.h"

/* The stored values with low <= encoding < high. */
typedef struct JsonRange
{
	Bytes low;
	Bytes high;
} JsonRange;

extern JsonRange json_range_of_tags(JsonTag first, JsonTag last);
extern JsonRange json_range_of_prefix(Bytes prefix);

/* At least the values of a scalar's type that compare so with it.  For the five comparisons. */
extern JsonRange json_range_of_comparison(Strategy strategy, const JsonbValue *scalar);

extern JsonRange json_range_intersect(JsonRange a, JsonRange b);

/* These may take over the operands of their arguments. */
extern TermQuery *json_both(TermQuery *a, TermQuery *b);
extern TermQuery *json_either(TermQuery *a, TermQuery *b);

static inline TermQuery *
json_every_row(void)
{
	return term_query_make(TERMS_AND, NIL);
}

static inline bool
json_is_every_row(const TermQuery *query)
{
	return query->kind == TERMS_AND && query->operands == NIL;
}

static inline TermQuery *
json_no_row(void)
{
	return term_query_make(TERMS_OR, NIL);
}

/* A scalar, or an empty container. */
extern TermQuery *json_search_value(const JsonRoute *route, const JsonbValue *value, bool *recheck);

/* The result is an OR of TERMS_RANGEs. */
extern TermQuery *json_search_range(const JsonRoute *route, JsonRange range, bool *recheck);

/* The same at the route or anywhere below it, but if "last_key" is not NULL only at such a key. */
extern TermQuery *json_search_below(const JsonRoute *route, const Bytes *last_key, JsonRange range,
									bool *recheck);

extern TermQuery *json_search_anything(const JsonRoute *route, bool *recheck);
extern TermQuery *json_search_container(const JsonRoute *route, bool *recheck);

/* The operators ?, @> and =. */
extern TermQuery *json_search_key(const JsonRoute *route, Bytes key, bool *recheck);
extern TermQuery *json_search_containing(const JsonRoute *route, const Jsonb *part, bool *recheck);
extern TermQuery *json_search_equal(const JsonRoute *route, const Jsonb *whole, bool *recheck);

#endif
