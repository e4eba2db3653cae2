/*
 * row_bounds.c
 *	  Matching the members of a row comparison to consecutive columns.
 */
#include "plan/row_bounds.h"

#include "optimizer/paths.h"

#include "opclass/seek_operators.h"
#include "plan/index_clauses.h"

/*
 * Give a member of a row comparison the operand type that the index expects, and tell
 * on which side its key must lie.  NULL unless it compares the column in the index's order.
 */
static Node *
match_member(PlannerInfo *root, IndexOptInfo *index, const RowCompareExpr *row, int member,
			 bool commuted, int column, bool *at_most)
{
	Node *key = list_nth(commuted ? row->rargs : row->largs, member);
	Node *operand = list_nth(commuted ? row->largs : row->rargs, member);
	Oid operator_id = list_nth_oid(row->opnos, member);
	Oid collation = list_nth_oid(row->inputcollids, member);
	int strategy;
	Oid left;
	Oid right;

	if (!match_index_to_operand(key, column, index) || !index_takes_operand(root, index, operand))
		return NULL;
	if (commuted)
		operator_id = get_commutator(operator_id);
	if (!op_in_opfamily(operator_id, index->opfamily[column]))
		return NULL;

	get_op_opfamily_properties(operator_id, index->opfamily[column], false, &strategy, &left,
							   &right);
	if (strategy == STRATEGY_EQUAL || strategy > STRATEGY_COLLATED_GREATER ||
		(OidIsValid(collation) && !compat_collation_is_bytewise(collation)))
		return NULL;
	*at_most = strategy_is_less(strategy);
	if (exprType(operand) == right)
		return operand;
	return (Node *) makeRelabelType((Expr *) operand, right, -1, exprCollation(operand),
									COERCE_IMPLICIT_CAST);
}

static bool
derive_one_way(PlannerInfo *root, IndexOptInfo *index, int column, bool commuted,
			   Derivation *derivation)
{
	const RowCompareExpr *row = (const RowCompareExpr *) derivation->clause;
	List *members = NIL;
	bool at_most = false;

	for (int i = 0; i < list_length(row->opnos) && column + i < index->nkeycolumns; i++)
	{
		Node *operand = match_member(root, index, row, i, commuted, column + i, &at_most);

		if (operand == NULL)
			break;
		members = lappend(members, operand);
	}
	return members != NIL &&
		   seek_operator_derive(derivation, at_most ? STRATEGY_ROW_AT_MOST : STRATEGY_ROW_AT_LEAST,
								linitial(commuted ? row->rargs : row->largs),
								seek_operator_row(members));
}

bool
row_bound_derive(PlannerInfo *root, IndexOptInfo *index, int column, Derivation *derivation)
{
	return derive_one_way(root, index, column, false, derivation) ||
		   derive_one_way(root, index, column, true, derivation);
}
