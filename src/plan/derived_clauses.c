/*
 * derived_clauses.c
 *	  Offering each clause to each column's class.
 */
#include "plan/derived_clauses.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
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
	const OpClass *opclass;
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

	/*
	 * The class's terms will be counted.  The operator's estimator would try it on every value in
	 * the statistics, which takes several times as long as the rest of planning.
	 */
	if (opclass_has_terms(derivation->opclass) && derivation->opclass->sql_terms == NULL)
		linitial_node(RestrictInfo, clause->indexquals)->norm_selec =
			clause_selectivity(derivation->root, (Node *) original,
							   (int) derivation->index->rel->relid, JOIN_INNER, NULL);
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
									   column,
									   opclass};

		if (IsA(restriction->clause, RowCompareExpr)
				? row_bound_derive(root, index, column, &derivation.base)
				: opclass->derive != NULL && opclass->derive(&derivation.base))
			return make_clause(&derivation, restriction);
	}
	return NULL;
}

/* Take an expression that has not been taken before.  The planner matches plain columns itself. */
static bool
is_new_expression(PlannerInfo *root, RelOptInfo *rel, EquivalenceClass *equals,
				  EquivalenceMember *member, void *arg)
{
	List **taken = arg;

	if (IsA(member->em_expr, Var) || list_member_ptr(*taken, member))
		return false;
	*taken = lappend(*taken, member);
	return true;
}

/*
 * The equalities that join an expression to other tables, such as "doc->>'k' = other.k".  They
 * are in no list of clauses until they are asked for.
 */
static List *
equalities_of_expressions(PlannerInfo *root, const IndexView *view)
{
	RelOptInfo *rel = view->index->rel;
	List *equalities = NIL;
	List *taken = NIL;
	List *found;

	if (!view->has_terms || !rel->has_eclass_joins)
		return NIL;
	while ((found = generate_implied_equalities_for_column(root, rel, is_new_expression, &taken,
														   rel->lateral_referencers)) != NIL)
		equalities = list_concat(equalities, found);
	return equalities;
}

static List *
add_derived(List *derived, PlannerInfo *root, const IndexView *view, RestrictInfo *restriction)
{
	IndexClause *clause;

	if (restriction->pseudoconstant ||
		!restriction_is_securely_promotable(restriction, view->index->rel))
		return derived;
	clause = derive(root, view, restriction);
	return clause != NULL ? lappend(derived, clause) : derived;
}

List *
derived_clauses(PlannerInfo *root, const IndexView *view, List *restrictions, bool are_joins)
{
	List *derived = NIL;
	ListCell *cell;

	foreach (cell, restrictions)
		if (!are_joins || join_clause_is_movable_to(lfirst(cell), view->index->rel))
			derived = add_derived(derived, root, view, lfirst(cell));
	foreach (cell, are_joins ? equalities_of_expressions(root, view) : NIL)
		derived = add_derived(derived, root, view, lfirst(cell));
	return derived;
}
