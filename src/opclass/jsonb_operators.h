/*
 * jsonb_operators.h
 *	  The operators that the class serves, on a whole document or on a part of one.
 *
 * A condition on a part reaches the index as the row of a seek operator.  Its members are the
 * steps to the part, an operator's symbol, and the operand or an array of alternatives:
 *
 *	doc->'a'->0 #>> '{b,1}' = 'x'		ROW('a', 0, '{b,1}'::text[], '=', 'x')
 *
 * A text is a key, an integer a position, and each element of an array may be either.  Several
 * such rows, followed by JSON_ALL or JSON_ANY, make a row too.
 */
#ifndef BLOCKTREE_OPCLASS_JSONB_OPERATORS_H
#define BLOCKTREE_OPCLASS_JSONB_OPERATORS_H

#include "opclass/jsonb_search.h"

/* Beside STRATEGY_CONTAINS. */
#define STRATEGY_JSON_KEY 41
#define STRATEGY_JSON_ANY_KEY 42
#define STRATEGY_JSON_ALL_KEYS 43
#define STRATEGY_JSON_PATH_EXISTS 44
#define STRATEGY_JSON_PATH_MATCHES 45
#define STRATEGY_JSON_PART 46 /* only the planner makes it */

#define JSON_ALL "AND"
#define JSON_ANY "OR"

typedef struct JsonOperator
{
	const char *symbol;
	Oid function;
	Oid operand_type;
	Oid alternatives_type;
	bool takes_text; /* its left side is the text of a value */
	int strategy;	 /* 0 if it is not in the class's family */
	TermQuery *(*search)(const JsonRoute *route, Datum operand, bool *recheck);
} JsonOperator;

/* NULL if the class does not serve it. */
extern const JsonOperator *json_operator_of_function(Oid function);

/* Would #> and a subscript take this step for a position, if they met an array? */
extern bool json_step_is_number(Datum step);

/* The "query" of the class. */
extern TermQuery *json_query(const KeyLayout *layout, int column, Strategy strategy, Datum operand,
							 bool *recheck);

#endif
