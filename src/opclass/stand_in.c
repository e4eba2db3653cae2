/*
 * stand_in.c
 *	  Reading what a pattern's expression, or its first characters, give away.
 */
#include "opclass/stand_in.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"

#define SOME_LETTERS "abcd"

static bool
is_regex(Strategy strategy)
{
	return strategy == STRATEGY_REGEX || strategy == STRATEGY_IREGEX;
}

/* The parts that an expression joins, or NIL. */
static List *
concatenated_parts(const Node *node)
{
	const FuncExpr *call = (const FuncExpr *) node;

	if (IsA(node, OpExpr) && ((const OpExpr *) node)->opfuncid == F_TEXTCAT)
		return ((const OpExpr *) node)->args;
	if (IsA(node, FuncExpr) && call->funcid == F_CONCAT && !call->funcvariadic)
		return call->args;
	return NIL;
}

/* Append an expression's text, with a filler for each unknown part.  Is the last one unknown? */
static bool
append_parts(StringInfo pattern, const Node *node, const char *filler)
{
	const Const *constant = (const Const *) node;
	bool is_known = IsA(node, Const) && !constant->constisnull;
	List *parts = concatenated_parts(node);
	bool ends_unknown = false;
	ListCell *cell;

	check_stack_depth();
	if (is_known && constant->consttype == TEXTOID)
		appendStringInfoString(pattern, TextDatumGetCString(constant->constvalue));
	else if (is_known && constant->consttype == UNKNOWNOID)
		appendStringInfoString(pattern, DatumGetCString(constant->constvalue));
	else if (parts == NIL)
	{
		appendStringInfoString(pattern, filler);
		return true;
	}
	foreach (cell, parts)
		ends_unknown = append_parts(pattern, lfirst(cell), filler);
	return ends_unknown;
}

Datum
pattern_stand_in(Strategy strategy, Node *operand, PatternTrust trust)
{
	bool is_bare = concatenated_parts(operand) == NIL;
	bool hopeful = trust >= (is_bare ? TRUST_ANY : TRUST_SHAPE);
	const char *anything = is_regex(strategy) ? ".*a" : "%a";
	StringInfoData pattern;

	Assert(strategy_is_pattern(strategy) && strategy != STRATEGY_FUZZY);
	initStringInfo(&pattern);
	if (is_bare && hopeful && is_regex(strategy))
		appendStringInfoChar(&pattern, '^');
	if (append_parts(&pattern, operand, hopeful ? SOME_LETTERS : anything) && !is_regex(strategy))
		appendStringInfoChar(&pattern, '%');
	return CStringGetTextDatum(pattern.data);
}

/* About how many bytes every match must start with. */
static uint32
anchored_length(Strategy strategy, Bytes pattern)
{
	const char *special = is_regex(strategy) ? ".[(*+?{\\" : "%_";
	uint32 length = 0;

	if (is_regex(strategy) &&
		(pattern.len == 0 || pattern.data[0] != '^' || memchr(pattern.data, '|', pattern.len)))
		return 0;
	while (length < pattern.len && strchr(special, pattern.data[length]) == NULL)
		length++;
	return length;
}

bool
pattern_looks_looser(Strategy strategy, Datum first, Datum second)
{
	Bytes a;
	Bytes b;

	if (strategy == STRATEGY_FUZZY)
		return false;
	a = varlena_bytes(DatumGetTextPP(first));
	b = varlena_bytes(DatumGetTextPP(second));
	if (anchored_length(strategy, a) != anchored_length(strategy, b))
		return anchored_length(strategy, a) < anchored_length(strategy, b);
	return a.len < b.len;
}
