/*
 * jsonb.c
 *	  The class for jsonb, and the index conditions that follow from ->> and its kin.
 */
#include "opclass/jsonb_operators.h"

#include "access/detoast.h"
#include "catalog/pg_collation.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/json.h"

#include "opclass/jsonb_text.h"
#include "opclass/seek_operators.h"

/* A row has a limited number of members. */
#define MAX_STEPS 64
#define MAX_ARMS 1000
#define MAX_NESTING 4

/* A longer constant is not worth spelling as a document. */
#define MAX_SPELLED_SIZE 1024

/* A condition on a part of the indexed document. */
typedef struct PartCondition
{
	Node *document;
	List *steps; /* of expressions, as jsonb_operators.h describes them */
	const JsonOperator *served;
	Node *operand;
	bool has_alternatives;
} PartCondition;

static Node *
without_relabeling(Node *expression)
{
	while (IsA(expression, RelabelType))
		expression = (Node *) ((RelabelType *) expression)->arg;
	return expression;
}

/* The function that an operator or a call of two arguments runs, or InvalidOid. */
static Oid
read_call(Node *expression, List **arguments)
{
	if (IsA(expression, OpExpr) && list_length(((OpExpr *) expression)->args) == 2)
	{
		set_opfuncid((OpExpr *) expression);
		*arguments = ((OpExpr *) expression)->args;
		return ((OpExpr *) expression)->opfuncid;
	}
	if (IsA(expression, FuncExpr) && list_length(((FuncExpr *) expression)->args) == 2)
	{
		*arguments = ((FuncExpr *) expression)->args;
		return ((FuncExpr *) expression)->funcid;
	}
	return InvalidOid;
}

/* Subscripts mean what the same path means to #>, so an integer may be a key. */
static Node *
path_of_subscripts(const List *subscripts)
{
	ArrayExpr *path = makeNode(ArrayExpr);
	ListCell *cell;

	path->array_typeid = TEXTARRAYOID;
	path->element_typeid = TEXTOID;
	path->array_collid = DEFAULT_COLLATION_OID;
	path->location = -1;
	foreach (cell, subscripts)
	{
		Expr *subscript = lfirst(cell);

		if (exprType((Node *) subscript) == INT4OID)
		{
			CoerceViaIO *spelled = makeNode(CoerceViaIO);

			spelled->arg = subscript;
			spelled->resulttype = TEXTOID;
			spelled->resultcollid = DEFAULT_COLLATION_OID;
			spelled->coerceformat = COERCE_EXPLICIT_CAST;
			spelled->location = -1;
			subscript = (Expr *) spelled;
		}
		if (exprType((Node *) subscript) != TEXTOID)
			return NULL;
		path->elements = lappend(path->elements, subscript);
	}
	return (Node *) path;
}

/* If the expression takes a part of a document, return the step and make it that document. */
static Node *
take_last_step(Node **expression, bool as_text)
{
	const SubscriptingRef *subscripted = (const SubscriptingRef *) *expression;
	List *arguments = NIL;
	Oid function = read_call(*expression, &arguments);
	Oid type;

	if (IsA(subscripted, SubscriptingRef) && !as_text &&
		subscripted->refcontainertype == JSONBOID && subscripted->refassgnexpr == NULL &&
		subscripted->reflowerindexpr == NIL)
	{
		*expression = (Node *) subscripted->refexpr;
		return path_of_subscripts(subscripted->refupperindexpr);
	}
	if (function == (as_text ? F_JSONB_OBJECT_FIELD_TEXT : F_JSONB_OBJECT_FIELD))
		type = TEXTOID;
	else if (function == (as_text ? F_JSONB_ARRAY_ELEMENT_TEXT : F_JSONB_ARRAY_ELEMENT))
		type = INT4OID;
	else if (function == (as_text ? F_JSONB_EXTRACT_PATH_TEXT : F_JSONB_EXTRACT_PATH))
		type = TEXTARRAYOID;
	else
		return NULL;
	*expression = linitial(arguments);
	return exprType(lsecond(arguments)) == type ? lsecond(arguments) : NULL;
}

static bool
read_sides(const Derivation *derivation, Node *part, Node *operand, PartCondition *condition)
{
	const JsonOperator *served = condition->served;

	condition->steps = NIL;
	for (bool as_text = served->takes_text; as_text || !derivation->is_key(derivation, part);
		 as_text = false)
	{
		Node *step;

		part = without_relabeling(part);
		step = take_last_step(&part, as_text);
		if (step == NULL || list_length(condition->steps) == MAX_STEPS ||
			!derivation->is_operand(derivation, step))
			return false;
		condition->steps = lcons(step, condition->steps);
	}
	condition->document = part;
	condition->operand = operand;
	return exprType(operand) ==
			   (condition->has_alternatives ? served->alternatives_type : served->operand_type) &&
		   derivation->is_operand(derivation, operand);
}

static bool
read_condition(const Derivation *derivation, Node *clause, PartCondition *condition)
{
	ScalarArrayOpExpr *any = (ScalarArrayOpExpr *) clause;
	Oid collation = exprInputCollation(clause);
	List *arguments = NIL;
	Oid function = read_call(clause, &arguments);

	condition->has_alternatives = IsA(any, ScalarArrayOpExpr) && any->useOr;
	if (condition->has_alternatives)
	{
		set_sa_opfuncid(any);
		function = any->opfuncid;
		arguments = any->args;
	}
	else if (function == F_JSONB_CONTAINED)
	{
		function = F_JSONB_CONTAINS;
		arguments = list_make2(lsecond(arguments), linitial(arguments));
	}

	condition->served = json_operator_of_function(function);
	if (condition->served == NULL ||
		(condition->served->takes_text &&
		 (!OidIsValid(collation) || !get_collation_isdeterministic(collation))))
		return false;
	return read_sides(derivation, linitial(arguments), lsecond(arguments), condition) ||
		   ((function == F_TEXTEQ || function == F_JSONB_EQ) && !condition->has_alternatives &&
			read_sides(derivation, lsecond(arguments), linitial(arguments), condition));
}

static Node *
make_text(const char *text)
{
	return (Node *) makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1, CStringGetTextDatum(text),
							  false, false);
}

/* What a clause's rows have in common. */
typedef struct Findings
{
	Node *document;
	bool is_new; /* the planner could not give the index all of them itself */
} Findings;

/* A row that every document satisfies for which the clause holds, or NULL. */
static Expr *
make_row(const Derivation *derivation, Node *clause, int nesting, Findings *findings)
{
	PartCondition condition;
	List *rows = NIL;
	ListCell *cell;

	if (!is_orclause(clause) && !is_andclause(clause))
	{
		if (!read_condition(derivation, clause, &condition))
			return NULL;
		findings->document = condition.document;
		findings->is_new |=
			condition.steps != NIL || condition.served->strategy == 0 || IsA(clause, FuncExpr);
		return seek_operator_row(list_concat(
			condition.steps, list_make2(make_text(condition.served->symbol), condition.operand)));
	}

	if (nesting == MAX_NESTING || list_length(((BoolExpr *) clause)->args) > MAX_ARMS)
		return NULL;
	foreach (cell, ((BoolExpr *) clause)->args)
	{
		Expr *row = make_row(derivation, lfirst(cell), nesting + 1, findings);

		if (row != NULL)
			rows = lappend(rows, row);
		else if (is_orclause(clause))
			return NULL;
	}
	if (list_length(rows) <= 1)
		return rows != NIL ? linitial(rows) : NULL;
	return seek_operator_row(lappend(rows, make_text(is_orclause(clause) ? JSON_ANY : JSON_ALL)));
}

static const Const *
small_constant(Node *expression)
{
	const Const *constant =
		(const Const *) (IsA(expression, ArrayExpr) ? eval_const_expressions(NULL, expression)
													: expression);

	return IsA(constant, Const) && !constant->constisnull && !constant->constbyval &&
				   toast_raw_datum_size(constant->constvalue) <= MAX_SPELLED_SIZE
			   ? constant
			   : NULL;
}

/* Open an object for each of a step's keys.  False unless it has only keys, and those are known. */
static bool
spell_keys(Node *step, StringInfo document, int *depth)
{
	const Const *constant = small_constant(step);
	Datum key = constant != NULL ? constant->constvalue : (Datum) 0;
	bool is_path = exprType(step) == TEXTARRAYOID;
	Datum *keys = &key;
	int count = 1;

	if (constant == NULL || (is_path && array_contains_nulls(DatumGetArrayTypeP(key))))
		return false;
	if (is_path)
		deconstruct_array(DatumGetArrayTypeP(key), TEXTOID, -1, false, TYPALIGN_INT, &keys, NULL,
						  &count);
	for (int i = 0; i < count; i++)
	{
		if (++*depth > MAX_STEPS || (is_path && json_step_is_number(keys[i])))
			return false;
		appendStringInfoChar(document, '{');
		escape_json(document, TextDatumGetCString(keys[i]));
		appendStringInfoChar(document, ':');
	}
	return true;
}

static bool
spell_scalar(const PartCondition *condition, StringInfo document)
{
	const Const *constant = small_constant(condition->operand);
	Jsonb *value;

	if (constant == NULL || condition->has_alternatives)
		return false;
	if (condition->served->function == F_TEXTEQ)
	{
		char *string = TextDatumGetCString(constant->constvalue);

		escape_json(document, string);
		return json_text_is_string(bytes_make(string, strlen(string)));
	}
	if (condition->served->function != F_JSONB_EQ)
		return false;
	value = DatumGetJsonbP(constant->constvalue);
	if (JB_ROOT_IS_SCALAR(value))
		(void) JsonbToCString(document, &value->root, (int) VARSIZE(value));
	return JB_ROOT_IS_SCALAR(value);
}

/* "doc->>'a' = 'x'" holds exactly where "doc @> '{"a": "x"}'" does, and then needs no filter. */
static bool
derive_containment(Derivation *derivation)
{
	PartCondition condition;
	StringInfoData document;
	int depth = 0;
	ListCell *cell;

	if (!read_condition(derivation, (Node *) derivation->clause, &condition))
		return false;
	initStringInfo(&document);
	foreach (cell, condition.steps)
		if (!spell_keys(lfirst(cell), &document, &depth))
			return false;
	if (depth == 0 || !spell_scalar(&condition, &document))
		return false;
	while (depth-- > 0)
		appendStringInfoChar(&document, '}');

	derivation->operator_id =
		get_opfamily_member(derivation->family, JSONBOID, JSONBOID, STRATEGY_CONTAINS);
	derivation->key = condition.document;
	derivation->operand = (Node *) makeConst(
		JSONBOID, -1, InvalidOid, -1, DirectFunctionCall1(jsonb_in, CStringGetDatum(document.data)),
		false, false);
	return OidIsValid(derivation->operator_id);
}

static bool
derive(Derivation *derivation)
{
	Findings findings = {NULL};
	Expr *row = make_row(derivation, (Node *) derivation->clause, 0, &findings);

	return row != NULL && findings.is_new &&
		   (derive_containment(derivation) ||
			seek_operator_derive(derivation, (Strategy) STRATEGY_JSON_PART, findings.document,
								 row));
}

static Oid
term_type(Relation index, int column)
{
	return BYTEAOID;
}

static const OpClass jsonb_class = {
	.term_type = term_type, .extract = json_extract, .query = json_query, .derive = derive};

DEFINE_OPCLASS(blocktree_jsonb_class, jsonb_class);
