/*
 * derived_clauses.c
 *	  Offering each clause to each column's class.
 */
#include "plan/derived_clauses.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"

#include "plan/index_clauses.h"
#include "plan/row_bounds.h"

typedef struct ColumnDerivation
{
	Derivation base; /* must be first: its functions cast it back */
	PlannerInfo *root;
	IndexOptInfo *index;
	int column;
} ColumnDerivation;

static bool
is_key(const Derivation *base, Node *expression)
{
	const ColumnDerivation *derivation = (const ColumnDerivation *) base;

	return match_index_to_operand(expression, derivation->column, derivation->index);
}

static bool
is_operand(const Derivation *base, Node *expression)
{
	const ColumnDerivation *derivation = (const ColumnDerivation *) base;

	return index_takes_operand(derivation->root, derivation->index, expression);
}

static IndexClause *
make_clause(const ColumnDerivation *derivation, RestrictInfo *original)
{
	const Derivation *found = &derivation->base;
	Expr *condition =
		make_opclause(found->operator_id, get_op_rettype(found->operator_id), false,
					  (Expr *) found->key, (Expr *) found->operand, InvalidOid, found->collation);
	IndexClause *clause = makeNode(IndexClause);

	set_opfuncid((OpExpr *) condition);
	clause->rinfo = original;
	clause->indexquals = list_make1(make_simple_restrictinfo(derivation->root, condition));
	clause->lossy = found->lossy;
	clause->indexcol = (AttrNumber) derivation->column;
	return clause;
}

static IndexClause *
derive(PlannerInfo *root, const IndexView *view, RestrictInfo *restriction)
{
	IndexOptInfo *index = view->index;

	for (int column = 0; column < index->nkeycolumns; column++)
	{
		const OpClass *opclass = view->classes[column];
		ColumnDerivation derivation = {{restriction->clause, index->opfamily[column],
										index->indexcollations[column], is_key, is_operand},
									   root,
									   index,
									   column};

		if (IsA(restriction->clause, RowCompareExpr)
				? row_bound_derive(root, index, column, &derivation.base)
				: opclass->derive != NULL && opclass->derive(&derivation.base))
			return make_clause(&derivation, restriction);
	}
	return NULL;
}

List *
derived_clauses(PlannerInfo *root, const IndexView *view, List *restrictions, bool are_joins)
{
	RelOptInfo *rel = view->index->rel;
	List *derived = NIL;
	ListCell *cell;

	foreach (cell, restrictions)
	{
		RestrictInfo *restriction = lfirst(cell);
		IndexClause *clause;

		if (!restriction->pseudoconstant && restriction_is_securely_promotable(restriction, rel) &&
			(!are_joins || join_clause_is_movable_to(restriction, rel)) &&
			(clause = derive(root, view, restriction)) != NULL)
			derived = lappend(derived, clause);
	}
	return derived;
}
