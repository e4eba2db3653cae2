/*
 * seek_operators.h
 *	  Operators that only tell the index where to look: ?<, ?<=, ?>=, ?> and ?=.
 *
 * Their operand is of type "internal", so only the planner can make a call.  They are true of
 * every row, so the clause that they came from stays as a filter, unless the scan decides it
 * exactly and nothing can test another row by the call.
 */
#ifndef BLOCKTREE_OPCLASS_SEEK_OPERATORS_H
#define BLOCKTREE_OPCLASS_SEEK_OPERATORS_H

#include "opclass/opclass.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

/*
 * Only the planner asks this of a class, about a row that the class has derived, with a null for
 * its last member, whose value is not known yet.  The answer is an OR of the ranges in which any
 * value would find its term, or NULL if a value may need more than one.
 */
#define STRATEGY_CHOICES STRATEGY_MAX

/* Make a derivation's result such a call.  False if the extension's version lacks it. */
static inline bool
seek_operator_derive(Derivation *derivation, Strategy strategy, Node *key, Expr *operand)
{
	derivation->operator_id =
		get_opfamily_member(derivation->family, ANYELEMENTOID, INTERNALOID, (int16) strategy);
	derivation->key = key;
	derivation->operand =
		(Node *) makeRelabelType(operand, INTERNALOID, -1, InvalidOid, COERCE_IMPLICIT_CAST);
	derivation->lossy = true;
	return OidIsValid(derivation->operator_id);
}

/* The operand of a row bound. */
static inline Expr *
seek_operator_row(List *members)
{
	RowExpr *row = makeNode(RowExpr);

	row->args = members;
	for (int i = 0; i < list_length(members); i++)
		row->colnames = lappend(row->colnames, makeString(psprintf("f%d", i + 1)));
	row->row_typeid = RECORDOID;
	row->row_format = COERCE_EXPLICIT_CALL;
	row->location = -1;
	return (Expr *) row;
}

static inline bool
seek_operator_is_called(const Expr *condition)
{
	return IsA(condition, OpExpr) &&
		   exprType(lsecond(((const OpExpr *) condition)->args)) == INTERNALOID;
}

#endif
