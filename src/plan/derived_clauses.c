/*
 * derived_clauses.c
 *	  Row comparisons, starts_with with the key on its right, and v = ANY (key).
 *
 * The planner matches a row comparison only to a btree, and before PostgreSQL 18 the
 * executor accepts one only for a btree.  So "(a, b) > (x, y)" stays a filter, and the
 * index gets the ordinary operator expression "a ?>= ROW(x, y)" to seek by.
 */
#include "plan/derived_clauses.h"

#include "access/stratnum.h"
#include "catalog/pg_am.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "key/terms.h"
#include "plan/index_clauses.h"

static IndexClause *
make_clause(PlannerInfo *root, RestrictInfo *original, int column, bool lossy, Oid operator_id,
			Node *key, Node *operand, Oid collation)
{
	Expr *condition = make_opclause(operator_id, BOOLOID, false, (Expr *) key, (Expr *) operand,
									InvalidOid, collation);
	IndexClause *clause = makeNode(IndexClause);

	set_opfuncid((OpExpr *) condition);
	clause->rinfo = original;
	clause->indexquals = list_make1(make_simple_restrictinfo(root, condition));
	clause->lossy = lossy;
	clause->indexcol = (AttrNumber) column;
	return clause;
}

/* The arguments of starts_with or ^@, or NIL. */
static List *
starts_with_arguments(const Expr *clause)
{
	if (IsA(clause, FuncExpr) && ((const FuncExpr *) clause)->funcid == F_STARTS_WITH)
		return ((const FuncExpr *) clause)->args;
	if (IsA(clause, OpExpr) && ((const OpExpr *) clause)->opfuncid == F_STARTS_WITH)
		return ((const OpExpr *) clause)->args;
	return NIL;
}

static IndexClause *
derive_prefix_of(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *restriction, int column)
{
	List *arguments = starts_with_arguments(restriction->clause);
	Oid collation = exprInputCollation((Node *) restriction->clause);
	Oid prefix_of;

	if (!match_index_to_operand(lsecond(arguments), column, index) ||
		!index_takes_operand(root, index, linitial(arguments)) || !OidIsValid(collation) ||
		!get_collation_isdeterministic(collation))
		return NULL;
	prefix_of = get_opfamily_member(index->opfamily[column], TEXTOID, TEXTOID, STRATEGY_PREFIX_OF);
	return OidIsValid(prefix_of) ? make_clause(root, restriction, column, false, prefix_of,
											   lsecond(arguments), linitial(arguments), collation)
								 : NULL;
}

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

/* The bound has as many members as match consecutive columns. */
static IndexClause *
derive_row_bound(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *restriction, int column,
				 bool commuted)
{
	const RowCompareExpr *row = (const RowCompareExpr *) restriction->clause;
	RowExpr *bound = makeNode(RowExpr);
	bool at_most = false;
	Oid operator_id;

	for (int i = 0; i < list_length(row->opnos) && column + i < index->nkeycolumns; i++)
	{
		Node *operand = match_member(root, index, row, i, commuted, column + i, &at_most);

		if (operand == NULL)
			break;
		bound->args = lappend(bound->args, operand);
		bound->colnames = lappend(bound->colnames, makeString(psprintf("f%d", i + 1)));
	}
	if (bound->args == NIL)
		return NULL;

	/* A database at version 1.0 of the extension has no such operator. */
	operator_id = get_opfamily_member(index->opfamily[column], ANYELEMENTOID, INTERNALOID,
									  at_most ? STRATEGY_ROW_AT_MOST : STRATEGY_ROW_AT_LEAST);
	if (!OidIsValid(operator_id))
		return NULL;

	bound->row_typeid = RECORDOID;
	bound->row_format = COERCE_EXPLICIT_CALL;
	bound->location = -1;
	return make_clause(
		root, restriction, column, true, operator_id, linitial(commuted ? row->rargs : row->largs),
		(Node *) makeRelabelType((Expr *) bound, INTERNALOID, -1, InvalidOid, COERCE_IMPLICIT_CAST),
		InvalidOid);
}

/* The array of "v = ANY (array)", without a cast that changes no element. */
static Node *
searched_array(const ScalarArrayOpExpr *clause)
{
	Node *array = lsecond(clause->args);

	if (IsA(array, ArrayCoerceExpr) && IsA(((ArrayCoerceExpr *) array)->elemexpr, RelabelType))
		return (Node *) ((ArrayCoerceExpr *) array)->arg;
	return array;
}

/* "v = ANY (tags)" is "tags @> ARRAY[v]", or where the types differ a seek for the same element. */
static IndexClause *
derive_has_element(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *restriction, int column)
{
	const ScalarArrayOpExpr *clause = (const ScalarArrayOpExpr *) restriction->clause;
	Node *array = searched_array(clause);
	Node *value = linitial(clause->args);
	ArrayExpr *wanted = makeNode(ArrayExpr);
	const KeyType *element;
	Oid left;
	Oid right;
	bool same_type;

	if (index->opcintype[column] != ANYARRAYOID || !match_index_to_operand(array, column, index) ||
		!index_takes_operand(root, index, value) ||
		(OidIsValid(clause->inputcollid) && !get_collation_isdeterministic(clause->inputcollid)))
		return NULL;

	element = array_term_class.element_type(exprType(array));
	op_input_types(clause->opno, &left, &right);
	if (right != element->oid || key_type_of_operand(element, left) == NULL ||
		get_op_opfamily_strategy(clause->opno, get_opclass_family(GetDefaultOpClass(
												   right, BTREE_AM_OID))) != BTEqualStrategyNumber)
		return NULL;

	wanted->element_typeid = left == ANYENUMOID ? exprType(value) : left;
	wanted->array_typeid = get_array_type(wanted->element_typeid);
	wanted->array_collid = exprCollation(value);
	wanted->elements = list_make1(value);
	wanted->location = -1;
	same_type = wanted->array_typeid == exprType(array);
	return make_clause(root, restriction, column, !same_type,
					   get_opfamily_member(index->opfamily[column],
										   same_type ? ANYARRAYOID : ANYELEMENTOID,
										   same_type ? ANYARRAYOID : INTERNALOID,
										   same_type ? STRATEGY_CONTAINS : STRATEGY_HAS_ELEMENT),
					   array,
					   same_type ? (Node *) wanted
								 : (Node *) makeRelabelType((Expr *) wanted, INTERNALOID, -1,
															InvalidOid, COERCE_IMPLICIT_CAST),
					   clause->inputcollid);
}

bool
derived_clause_is_possible(const Expr *clause)
{
	if (IsA(clause, ScalarArrayOpExpr))
		return ((const ScalarArrayOpExpr *) clause)->useOr &&
			   !IsA(lsecond(((const ScalarArrayOpExpr *) clause)->args), Const) &&
			   !IsA(lsecond(((const ScalarArrayOpExpr *) clause)->args), Param);
	return IsA(clause, RowCompareExpr) || starts_with_arguments(clause) != NIL;
}

IndexClause *
derived_clause_for(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *restriction)
{
	IndexClause *clause = NULL;

	for (int column = 0; column < index->nkeycolumns && clause == NULL; column++)
	{
		if (IsA(restriction->clause, ScalarArrayOpExpr))
			clause = derive_has_element(root, index, restriction, column);
		else if (!IsA(restriction->clause, RowCompareExpr))
			clause = derive_prefix_of(root, index, restriction, column);
		else if ((clause = derive_row_bound(root, index, restriction, column, false)) == NULL)
			clause = derive_row_bound(root, index, restriction, column, true);
	}
	return clause;
}
