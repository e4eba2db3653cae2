/*
 * index_sql.c
 *	  Deparsing to a fixed point.
 *
 * PostgreSQL prints some trees as text that it parses into others.  Folding constants, as the
 * planner does, would hide that too, but would run any user's functions for whoever reads a view.
 */
#include "functions/index_sql.h"

#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/ruleutils.h"

static void
set_for_now(const char *name, const char *value)
{
	(void) set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
							 false);
}

int
index_sql_begin(void)
{
	int level = NewGUCNestLevel();

	set_for_now("search_path", "pg_catalog, pg_temp");
	set_for_now("extra_float_digits", "3");
	set_for_now("DateStyle", "ISO");
	set_for_now("IntervalStyle", "postgres");
	return level;
}

void
index_sql_end(int level)
{
	AtEOXact_GUC(true, level);
}

static Node *
put_element(Node *node, void *element)
{
	if (node != NULL && IsA(node, CaseTestExpr))
		return element;
	return expression_tree_mutator(node, put_element, element);
}

/* The parser moves a written cast inside ARRAY[], as for "k IN ('a', 'b')" on a varchar. */
static Node *
cast_each_element(ArrayCoerceExpr *cast)
{
	ArrayExpr *array = (ArrayExpr *) cast->arg;
	ListCell *cell;

	if (!IsA(array, ArrayExpr) || array->multidims)
		return (Node *) cast;
	array->array_typeid = cast->resulttype;
	array->element_typeid = exprType((Node *) cast->elemexpr);
	foreach (cell, array->elements)
		lfirst(cell) = put_element((Node *) cast->elemexpr, lfirst(cell));
	return (Node *) array;
}

/* It also flattens a written AND within an AND, as BETWEEN leaves one. */
static Node *
flatten(BoolExpr *whole)
{
	List *operands = NIL;
	ListCell *cell;

	foreach (cell, whole->args)
	{
		BoolExpr *part = lfirst(cell);

		if (IsA(part, BoolExpr) && part->boolop == whole->boolop && part->boolop != NOT_EXPR)
			operands = list_concat(operands, part->args);
		else
			operands = lappend(operands, part);
	}
	whole->args = operands;
	return (Node *) whole;
}

static Node *
settle(Node *original, void *context)
{
	Node *node = expression_tree_mutator(original, settle, context);

	if (node != NULL && IsA(node, ArrayCoerceExpr))
		return cast_each_element((ArrayCoerceExpr *) node);
	if (node != NULL && IsA(node, BoolExpr))
		return flatten((BoolExpr *) node);
	return node;
}

static const char *
deparse(Relation table, Node *expression)
{
	return deparse_expression(
		expression, deparse_context_for(RelationGetRelationName(table), RelationGetRelid(table)),
		false, false);
}

const char *
index_sql_expression(Relation table, Node *expression)
{
	return deparse(table, settle(expression, NULL));
}

const char *
index_sql_column(Relation table, Relation index, int column, Node *expression)
{
	const char *own = TextDatumGetCString(
		DirectFunctionCall3(pg_get_indexdef_ext, ObjectIdGetDatum(RelationGetRelid(index)),
							Int32GetDatum(column + 1), BoolGetDatum(false)));
	const char *text = index_sql_expression(table, expression);

	return strcmp(own, deparse(table, expression)) == 0 ? text : psprintf("(%s)", text);
}
