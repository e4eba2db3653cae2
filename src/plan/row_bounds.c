/*
 * row_bounds.c
 *	  Matching the members of a row comparison to consecutive columns.
 */
#include "plan/row_bounds.h"

#include "access/genam.h"
#include "optimizer/paths.h"

#include "opclass/seek_operators.h"
#include "plan/descriptions.h"
#include "plan/index_clauses.h"

/*
 * Give a member of a row comparison the operand type that the index expects, and say
 * how it compares the key.  NULL unless it compares the column in the index's order.
 */
static Node *
match_member(PlannerInfo *root, IndexOptInfo *index, const RowCompareExpr *row, int member,
			 bool commuted, int column, Condition *condition)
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
		(OidIsValid(collation) && !description_has_order_of(index, column, collation)))
		return NULL;
	*condition = (Condition){(Strategy) strategy, collation, right, (Datum) 0, 1};
	if (exprType(operand) == right)
		return operand;
	return (Node *) makeRelabelType((Expr *) operand, right, -1, exprCollation(operand),
									COERCE_IMPLICIT_CAST);
}

/* Does a range hold just the keys that satisfy each of these, from this column on? */
static bool
ranges_decide(const IndexOptInfo *index, int column, const Condition *conditions, int count)
{
	bool decide = true;
	KeyLayout layout;

	key_layout_init(&layout, index_open(index->indexoid, NoLock));
	for (int i = 0; i < count && decide; i++)
		decide = opclass_serve(&layout, column + i, &conditions[i]).judge == JUDGE_RANGE &&
				 key_codec_of_operand(layout.columns[column + i].codec, conditions[i].type) != NULL;
	index_close(layout.index, NoLock);
	return decide;
}

/*
 * EvalPlanQual tests a newer version of a row by the index conditions, and a bound is true of
 * any row.  It does so only for the tables of a query that locks or changes rows.
 */
static bool
may_test_newer_rows(const PlannerInfo *root)
{
	return root->rowMarks != NIL || root->parse->resultRelation != 0;
}

static bool
derive_one_way(PlannerInfo *root, IndexOptInfo *index, int column, bool commuted,
			   Derivation *derivation)
{
	const RowCompareExpr *row = (const RowCompareExpr *) derivation->clause;
	Node *key = linitial(commuted ? row->rargs : row->largs);
	Condition *conditions = palloc(list_length(row->opnos) * sizeof(Condition));
	List *members = NIL;
	int count = 0;
	bool at_most;
	bool whole;

	for (; count < list_length(row->opnos) && column + count < index->nkeycolumns; count++)
	{
		Node *operand =
			match_member(root, index, row, count, commuted, column + count, &conditions[count]);

		if (operand == NULL)
			break;
		members = lappend(members, operand);
	}
	if (count == 0)
		return false;

	at_most = strategy_is_less(conditions[0].strategy);
	whole = count == list_length(row->opnos);
	if (!whole || strategy_is_inclusive(conditions[0].strategy) ||
		!seek_operator_derive(derivation, at_most ? STRATEGY_ROW_BELOW : STRATEGY_ROW_ABOVE, key,
							  seek_operator_row(members)))
	{
		/* This also stands in for a strict bound, which the families lack before version 1.2. */
		if (!seek_operator_derive(derivation,
								  at_most ? STRATEGY_ROW_AT_MOST : STRATEGY_ROW_AT_LEAST, key,
								  seek_operator_row(members)))
			return false;
		whole &= strategy_is_inclusive(conditions[0].strategy);
	}
	derivation->lossy =
		!whole || may_test_newer_rows(root) || !ranges_decide(index, column, conditions, count);
	return true;
}

bool
row_bound_derive(PlannerInfo *root, IndexOptInfo *index, int column, Derivation *derivation)
{
	return derive_one_way(root, index, column, false, derivation) ||
		   derive_one_way(root, index, column, true, derivation);
}
