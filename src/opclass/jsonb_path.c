/*
 * jsonb_path.c
 *	  Following a jsonpath's accessors, and collecting what its predicates require.
 *
 * Whatever is not understood requires nothing, and is rechecked.  That includes the methods
 * that later releases of PostgreSQL add.
 *
 * A lax path sees through one array at each key, so it reaches a value of any shape but
 * SHAPE_NESTED for certain.  [*] and filters see through more, but the terms do not tell how many
 * there are.  So such a path needs a recheck only for the rows with a term of that shape.
 */
#include "opclass/jsonb_path.h"

#include "miscadmin.h"

/* Predicates inside more than so many others require nothing.  A run of && or || counts once. */
#define MAX_NESTING 32

/* Only so many of a conjunction's inequalities are compared with each other. */
#define MAX_BOUNDS_PAIRED 16

typedef enum Whereabouts
{
	AT_ROUTE,
	BELOW_ROUTE, /* after a wildcard */
	NOWHERE		 /* they are computed, and in no document */
} Whereabouts;

/* The items that an expression yields. */
typedef struct Items
{
	Whereabouts where;
	JsonRoute route; /* if there are any items, there is a value here */
	bool by_keys;	 /* nothing else leads to them */
	bool has_last_key;
	Bytes last_key; /* below the route */

	/* If only keys lead to them from $ or @: that, and the shapes in which there is just one. */
	JsonPathItemType anchor;
	JsonShapes single;
} Items;

typedef struct Translation
{
	const JsonRoute *root;
	bool is_lax;
	int nesting;
	bool *recheck;
} Translation;

/* An inequality of a conjunction. */
typedef struct Bound
{
	Items items;
	JsonRange range;
} Bound;

static TermQuery *require_outcome(Translation *translation, JsonPathItem *predicate,
								  const Items *current, bool outcome);

static TermQuery *
require_nothing(const Translation *translation)
{
	*translation->recheck = true;
	return json_every_row();
}

static void
unwrap_if_lax(const Translation *translation, Items *items)
{
	if (translation->is_lax && items->where == AT_ROUTE)
		json_route_unwrap(&items->route);
}

static Bytes
string_of(JsonPathItem *item)
{
	int32 length;
	const char *text = jspGetString(item, &length);

	return bytes_make(text, length);
}

static void
start_items(const Translation *translation, JsonPathItemType type, const Items *current,
			Items *items)
{
	if (type == jpiCurrent && current != NULL)
	{
		/* A filter takes the elements of an array one by one, unless they are arrays too. */
		*items = *current;
		items->single = current->route.at.shapes &
						(JSON_SHAPES(SHAPE_PLAIN) | (JSON_SHAPES(SHAPE_SEVERAL) - 1));
	}
	else
		*items = (Items){.where = type == jpiRoot ? AT_ROUTE : NOWHERE,
						 .route = *translation->root,
						 .single = JSON_SHAPES(SHAPE_PLAIN)};
	items->anchor = type;
	items->by_keys = true;

	/* Terms do not tell that a filter had an item to test, unless they are that item's. */
	*translation->recheck |= type != (current != NULL ? jpiCurrent : jpiRoot);
}

static void
follow_key(const Translation *translation, Bytes key, Items *items)
{
	unwrap_if_lax(translation, items);
	if (items->where == AT_ROUTE)
		json_route_enter_key(&items->route, key);
	items->has_last_key = items->where == BELOW_ROUTE;
	items->last_key = key;
}

/* Find an expression's items, and return what its filters require if there are to be any. */
static TermQuery *
follow(Translation *translation, const JsonPathItem *expression, const Items *current, Items *items)
{
	TermQuery *required = json_every_row();
	JsonPathItem step = *expression;
	JsonPathItem next;

	start_items(translation, step.type, current, items);
	while (jspGetNext(&step, &next))
	{
		CHECK_FOR_INTERRUPTS();
		step = next;
		if (step.type == jpiKey)
		{
			follow_key(translation, string_of(&step), items);
			continue;
		}
		*translation->recheck |=
			!translation->is_lax ||
			(step.type != jpiAnyArray && (step.type != jpiFilter || jspHasNext(&step)));
		items->by_keys = false;
		items->single = 0;
		switch (step.type)
		{
			case jpiAnyArray:
			case jpiIndexArray:
				unwrap_if_lax(translation, items);
				if (!translation->is_lax && items->where == AT_ROUTE)
					json_route_enter_array(&items->route);
				break;
			case jpiFilter:
				unwrap_if_lax(translation, items);
				jspGetArg(&step, &next);
				required = json_both(required, require_outcome(translation, &next, items, true));
				break;
			case jpiAnyKey:
			case jpiAny:
				items->where = Max(items->where, BELOW_ROUTE);
				items->has_last_key = false;
				break;
			default:
				items->where = NOWHERE;
				break;
		}
	}
	return required;
}

static TermQuery *
require_items(Translation *translation, const JsonPathItem *expression, const Items *current)
{
	Items items;
	TermQuery *required = follow(translation, expression, current, &items);

	/* What a filter requires nearly always says more, and costs less to find. */
	if (!json_is_every_row(required))
		return required;
	*translation->recheck |= !items.by_keys || current != NULL;
	return json_search_anything(&items.route, translation->recheck);
}

static TermQuery *
require_range(const Translation *translation, const Items *items, JsonRange range)
{
	if (items->where == NOWHERE)
		return json_search_anything(&items->route, translation->recheck);
	if (items->where == BELOW_ROUTE)
		return json_search_below(&items->route, items->has_last_key ? &items->last_key : NULL,
								 range, translation->recheck);
	return json_search_range(&items->route, range, translation->recheck);
}

static TermQuery *
require_value(const Translation *translation, const Items *items, const JsonbValue *value)
{
	if (items->where == AT_ROUTE)
		return json_search_value(&items->route, value, translation->recheck);
	return require_range(translation, items, json_range_of_comparison(STRATEGY_EQUAL, value));
}

static bool
read_literal(JsonPathItem *item, JsonbValue *value)
{
	if (jspHasNext(item))
		return false;
	switch (item->type)
	{
		case jpiNull:
			value->type = jbvNull;
			return true;
		case jpiBool:
			value->type = jbvBool;
			value->val.boolean = jspGetBool(item);
			return true;
		case jpiNumeric:
			value->type = jbvNumeric;
			value->val.numeric = jspGetNumeric(item);
			return true;
		case jpiString:
			*value = json_string(string_of(item));
			return true;
		default:
			return false;
	}
}

/* 0 for any other predicate. */
static Strategy
strategy_of(JsonPathItemType type)
{
	switch (type)
	{
		case jpiLess:
			return STRATEGY_LESS;
		case jpiLessOrEqual:
			return STRATEGY_LESS_EQUAL;
		case jpiEqual:
			return STRATEGY_EQUAL;
		case jpiGreaterOrEqual:
			return STRATEGY_GREATER_EQUAL;
		case jpiGreater:
			return STRATEGY_GREATER;
		case jpiStartsWith:
			return STRATEGY_STARTS_WITH;
		default:
			return 0;
	}
}

/* With "bounds", a range that could be narrowed by another is added to those and left out. */
static TermQuery *
require_comparison(Translation *translation, JsonPathItem *predicate, const Items *current,
				   List **bounds)
{
	Strategy strategy = strategy_of(predicate->type);
	JsonPathItem left;
	JsonPathItem right;
	JsonbValue literal;
	TermQuery *required;
	Bound bound;

	jspGetLeftArg(predicate, &left);
	jspGetRightArg(predicate, &right);
	if (strategy != 0 && read_literal(&right, &literal))
		required = follow(translation, &left, current, &bound.items);
	else if (strategy != 0 && strategy != STRATEGY_STARTS_WITH && read_literal(&left, &literal))
	{
		strategy = (Strategy) (STRATEGY_LESS + STRATEGY_GREATER - strategy);
		required = follow(translation, &right, current, &bound.items);
	}
	else
	{
		*translation->recheck = true;
		return json_both(require_items(translation, &left, current),
						 require_items(translation, &right, current));
	}

	/* The filter and the comparison must hold for the same item. */
	*translation->recheck |= !json_is_every_row(required);
	unwrap_if_lax(translation, &bound.items);
	if (strategy == STRATEGY_EQUAL)
		return json_both(required, require_value(translation, &bound.items, &literal));
	if (strategy != STRATEGY_STARTS_WITH)
		bound.range = json_range_of_comparison(strategy, &literal);
	else if (literal.type == jbvString)
		bound.range = json_range_of_prefix(string_of(&right));
	else
		return require_nothing(translation);

	if (bounds == NULL || list_length(*bounds) == MAX_BOUNDS_PAIRED ||
		bound.items.where != AT_ROUTE || bound.items.single == 0 || bound.items.route.at.is_cut)
		return json_both(required, require_range(translation, &bound.items, bound.range));
	*bounds = lappend(*bounds, memcpy(palloc(sizeof(Bound)), &bound, sizeof(Bound)));
	return required;
}

static bool
are_same_items(const Items *a, const Items *b)
{
	return a->anchor == b->anchor && bytes_equal(bytes_make(a->route.path, a->route.at.length),
												 bytes_make(b->route.path, b->route.at.length));
}

/*
 * "@.a > 1 && @.a < 3" holds for [0, 4].  But where no array can come into it, one value must
 * satisfy both, and lies in a short range instead of two long ones.
 */
static TermQuery *
require_bound(const Translation *translation, const Bound *bound, const List *bounds)
{
	JsonRoute single = bound->items.route;
	JsonRoute others = bound->items.route;
	JsonRange narrow = bound->range;
	ListCell *cell;

	foreach (cell, bounds)
		if (are_same_items(&bound->items, &((const Bound *) lfirst(cell))->items))
			narrow = json_range_intersect(narrow, ((const Bound *) lfirst(cell))->range);
	single.at.shapes &= bound->items.single;
	others.at.shapes &= ~bound->items.single;
	*translation->recheck = true;
	return json_either(json_search_range(&single, narrow, translation->recheck),
					   json_search_range(&others, bound->range, translation->recheck));
}

/* A run of && or of ||, which the parser nests to the left, however long it is. */
static TermQuery *
require_of_run(Translation *translation, const JsonPathItem *run, const Items *current,
			   bool outcome)
{
	bool needs_all = (run->type == jpiAnd) == outcome;
	TermQuery *required = needs_all ? json_every_row() : json_no_row();
	JsonPathItem rest = *run;
	List *bounds = NIL;
	ListCell *cell;

	/* In a filter, they must all hold for the same item. */
	*translation->recheck |= needs_all && current != NULL;
	for (bool more = true; more;)
	{
		JsonPathItem whole = rest;
		JsonPathItem operand = rest;
		TermQuery *part;

		CHECK_FOR_INTERRUPTS();
		more = whole.type == run->type && !jspHasNext(&whole);
		if (more)
		{
			jspGetLeftArg(&whole, &rest);
			jspGetRightArg(&whole, &operand);
		}
		if (needs_all && outcome && strategy_of(operand.type) != 0 && !jspHasNext(&operand))
			part = require_comparison(translation, &operand, current, &bounds);
		else
			part = require_outcome(translation, &operand, current, outcome);
		required = needs_all ? json_both(required, part) : json_either(required, part);
	}
	foreach (cell, bounds)
		required = json_both(required, require_bound(translation, lfirst(cell), bounds));
	return required;
}

static TermQuery *
require_truth(Translation *translation, JsonPathItem *predicate, const Items *current)
{
	JsonPathItem operand;

	if (strategy_of(predicate->type) != 0 || predicate->type == jpiNotEqual)
		return require_comparison(translation, predicate, current, NULL);
	if (predicate->type == jpiExists)
		jspGetArg(predicate, &operand);
	else if (predicate->type == jpiLikeRegex)
	{
		*translation->recheck = true;
		jspInitByBuffer(&operand, predicate->base, predicate->content.like_regex.expr);
	}
	else
		return require_nothing(translation);
	return require_items(translation, &operand, current);
}

/* What it takes for a predicate to be true, or false.  That a value is absent takes no term. */
static TermQuery *
require_outcome(Translation *translation, JsonPathItem *predicate, const Items *current,
				bool outcome)
{
	TermQuery *required;
	JsonPathItem operand;

	if (translation->nesting == MAX_NESTING || jspHasNext(predicate))
		return require_nothing(translation);
	translation->nesting++;
	if (predicate->type == jpiAnd || predicate->type == jpiOr)
		required = require_of_run(translation, predicate, current, outcome);
	else if (predicate->type == jpiNot)
	{
		jspGetArg(predicate, &operand);
		required = require_outcome(translation, &operand, current, !outcome);
	}
	else if (outcome)
		required = require_truth(translation, predicate, current);
	else
		required = require_nothing(translation);
	translation->nesting--;
	return required;
}

static List *
add_nested_terms(List *nested, TermQuery *query)
{
	ListCell *cell;
	bool is_cut;

	if (query->kind == TERMS_HAS &&
		query->term.data[json_path_size(query->term, &is_cut)] == JSON_SHAPE_BYTE(SHAPE_NESTED))
		return lappend(nested, query);
	foreach (cell, query->operands)
		nested = add_nested_terms(nested, lfirst(cell));
	return nested;
}

static TermQuery *
finish_translation(TermQuery *required, bool in_doubt, bool *recheck)
{
	required->doubts = in_doubt ? NIL : add_nested_terms(NIL, required);
	*recheck |= in_doubt || required->doubts != NIL;
	return required;
}

static Translation
start_translation(const JsonRoute *root, JsonPath *path, JsonPathItem *top, bool *recheck)
{
	jspInit(top, path);
	return (Translation){root, (path->header & JSONPATH_LAX) != 0, 0, recheck};
}

TermQuery *
json_path_exists(const JsonRoute *root, JsonPath *path, bool *recheck)
{
	JsonPathItem top;
	bool in_doubt = false;
	Translation translation = start_translation(root, path, &top, &in_doubt);
	TermQuery *required = require_items(&translation, &top, NULL);

	return finish_translation(required, in_doubt, recheck);
}

TermQuery *
json_path_matches(const JsonRoute *root, JsonPath *path, bool *recheck)
{
	JsonbValue truth = {.type = jbvBool, .val.boolean = true};
	JsonPathItem top;
	bool in_doubt = false;
	Translation translation = start_translation(root, path, &top, &in_doubt);
	TermQuery *required;
	Items items;

	if (top.type != jpiRoot)
		required = require_outcome(&translation, &top, NULL, true);
	else
	{
		/* Accessors alone match if they yield nothing but true. */
		in_doubt = true;
		required = follow(&translation, &top, NULL, &items);
		required = json_both(required, require_value(&translation, &items, &truth));
	}
	return finish_translation(required, in_doubt, recheck);
}
