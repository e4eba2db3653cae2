/*
 * terms.h
 *	  Columns whose values have many terms: what their operator classes supply.
 *
 * A class extracts the terms of a value, and turns a condition into a query over
 * terms.  The rest of the index knows neither arrays nor text search.
 */
#ifndef BLOCKTREE_KEY_TERMS_H
#define BLOCKTREE_KEY_TERMS_H

#include "key/types.h"

#include "fmgr.h"
#include "nodes/pg_list.h"

/* Whether a row matches a query is decided among the rows that are not null. */
typedef enum TermOperator
{
	TERMS_HAS,	   /* the term whose encoding is "term" */
	TERMS_PATTERN, /* some term for which the element type's operator "strategy" holds */
	TERMS_NONE,	   /* the value has no terms */
	TERMS_NULL,	   /* the value is null; only the scan makes it, and not under NOT or AND */
	TERMS_AND,	   /* with no operands, every row */
	TERMS_OR,	   /* with no operands, no row */
	TERMS_NOT
} TermOperator;

typedef struct TermQuery
{
	TermOperator kind;
	List *operands;
	Bytes term;
	Strategy strategy;
	Datum operand;
	Oid collation;
	PGFunction test; /* the operator, unless the pattern is a prefix */
	double rows;	 /* the scan's estimate */
} TermQuery;

/* "term" is an encoding of the element type, and valid only during the call. */
typedef void (*TermSink)(Bytes term, void *arg);

typedef struct TermClass
{
	Oid oid;

	/* The row of the terms' type, for a column of this type.  NULL if there is none. */
	const KeyType *(*element_type)(Oid type);

	/* Pass on each term once.  May leave garbage in the current memory context. */
	void (*extract)(const KeyType *element, Datum value, TermSink sink, void *arg);

	/* Every matching row satisfies the result.  Sets *recheck unless no other row does. */
	TermQuery *(*query)(const KeyType *element, Strategy strategy, Datum operand, bool *recheck);

	/* A format for the SQL expression that gives a value's terms as an array. */
	const char *sql_terms;
} TermClass;

extern const TermClass array_term_class;
extern const TermClass tsvector_term_class;

/* NULL if the operator classes for this type have one term for a row. */
static inline const TermClass *
term_class_find(Oid type)
{
	if (type == array_term_class.oid)
		return &array_term_class;
	return type == tsvector_term_class.oid ? &tsvector_term_class : NULL;
}

static inline TermQuery *
term_query_make(TermOperator kind, List *operands)
{
	TermQuery *query = palloc0(sizeof(TermQuery));

	query->kind = kind;
	query->operands = operands;
	return query;
}

static inline TermQuery *
term_query_has(Bytes term)
{
	TermQuery *query = term_query_make(TERMS_HAS, NIL);

	query->term = bytes_make(memcpy(palloc(term.len), term.data, term.len), term.len);
	return query;
}

static inline TermQuery *
term_query_pattern(Strategy strategy, Datum operand, Oid collation)
{
	TermQuery *query = term_query_make(TERMS_PATTERN, NIL);

	query->strategy = strategy;
	query->operand = operand;
	query->collation = collation;
	return query;
}

#endif
