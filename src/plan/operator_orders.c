/*
 * operator_orders.c
 *	  Matching the query's first sort key to an ordering operator of a column's family.
 *
 * The planner could do that itself, but would take the scan to go backward, and to give several
 * orders at once.
 */
#include "plan/operator_orders.h"

#include <math.h>

#include "access/stratnum.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"

#include "plan/scored_paths.h"

/*
 * A row shares few terms with the operand, and most rows are passed over unseen.  Where the index
 * has only bounds, the operator is called on some dozens of rows for each that is returned.  It
 * would be called on all of them in any other plan, at far more than its declared cost.
 */
#define POSTINGS_PER_ROW 1
#define LOOSENESS 0.3

/* The same for an operand of common terms. */
#define WORST_LOOSENESS 0.7

/* The operator, in terms of this relation's columns, by which the query ascends first. */
static const OpExpr *
find_operator(PlannerInfo *root, RelOptInfo *rel)
{
	const PathKey *key = linitial(root->query_pathkeys);
	const EquivalenceMember *member;

	if (compat_pathkey_descends(key) || key->pk_nulls_first || key->pk_eclass->ec_has_volatile ||
		!IsA(linitial_node(EquivalenceMember, key->pk_eclass->ec_members)->em_expr, OpExpr))
		return NULL;
	member =
		find_computable_ec_member(root, key->pk_eclass, rel->reltarget->exprs, rel->relids, false);
	if (member == NULL || !IsA(member->em_expr, OpExpr) ||
		list_length(((const OpExpr *) member->em_expr)->args) != 2)
		return NULL;
	return (const OpExpr *) member->em_expr;
}

/* The call with the column on its left, or NULL if the column cannot give that order. */
static Expr *
match_column(PlannerInfo *root, IndexOptInfo *index, int column, const OpExpr *call)
{
	const PathKey *key = linitial(root->query_pathkeys);
	bool is_commuted = !match_index_to_operand(linitial(call->args), column, index);
	Node *value = list_nth(call->args, is_commuted);
	Node *operand = list_nth(call->args, !is_commuted);
	Oid operator_id = is_commuted ? get_commutator(call->opno) : call->opno;
	OpExpr *matched;

	if (!match_index_to_operand(value, column, index) || !OidIsValid(operator_id) ||
		get_op_opfamily_sortfamily(operator_id, index->opfamily[column]) != key->pk_opfamily ||
		contain_var_clause(operand) || contain_subplans(operand) || expression_returns_set(operand))
		return NULL;

	matched = makeNode(OpExpr);
	*matched = *call;
	matched->opno = operator_id;
	matched->opfuncid = get_opcode(operator_id);
	matched->args = list_make2(value, operand);
	return (Expr *) matched;
}

/*
 * The scan calls the operator before the executor's filters, and a sort after them.  Those calls
 * take most of the time, whatever their declared cost, so the scan must not risk making more.
 */
static bool
may_call_more_than_a_sort(PlannerInfo *root, const IndexPath *basis, const OpClass *opclass,
						  int column, const Expr *order_by)
{
	const RelOptInfo *rel = basis->path.parent;
	double matching = clamp_row_est(basis->indexselectivity * rel->tuples);
	double wanted = Min(scored_path_rows_wanted(root, basis), matching);

	return enable_sort &&
		   get_opfamily_member(basis->indexinfo->opfamily[column],
							   basis->indexinfo->opcintype[column],
							   basis->indexinfo->opcintype[column],
							   (int16) opclass->exact_order) != ((const OpExpr *) order_by)->opno &&
		   wanted * pow(matching / wanted, WORST_LOOSENESS) > rel->rows;
}

void
operator_orders_add(PlannerInfo *root, const IndexView *view)
{
	IndexOptInfo *index = view->index;
	const OpExpr *call;

	/* With columns after the terms, a term's rows are not in the order that scoring needs. */
	if (!opclass_has_terms(view->classes[index->nkeycolumns - 1]) || !view->is_catalogs ||
		root->query_pathkeys == NIL || (call = find_operator(root, index->rel)) == NULL ||
		scored_path_is_forbidden(root, index->rel))
		return;
	for (int column = 0; column < index->nkeycolumns; column++)
	{
		Expr *order_by =
			view->classes[column]->scorer != NULL ? match_column(root, index, column, call) : NULL;
		const IndexPath *basis = order_by != NULL ? scored_path_basis(root, view) : NULL;

		if (basis != NULL &&
			!may_call_more_than_a_sort(root, basis, view->classes[column], column, order_by))
			scored_path_add(root, basis,
							&(ScoredOrder){column, order_by, POSTINGS_PER_ROW, 0, LOOSENESS});
	}
}
