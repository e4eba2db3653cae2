/*
 * grams.c
 *	  Deriving grams from an NFA.
 *
 * A match passes through each of the NFA's dominators.  When it leaves one for the
 * last time it takes one of its arcs, and the gram that starts there is made of that
 * arc's character and of characters that can follow.  Requiring too little is only slow.
 */
#include "match/grams.h"

#include "miscadmin.h"

#define MAX_STATES 300
#define MAX_ARCS 5000

/* The states that may be expanded for one pattern. */
#define MAX_EXPANSIONS 600

/* The most grams, or prefixes of grams, that one GRAM_PREFIX may stand for. */
#define MAX_VARIANTS 64

/* With more characters of unknown class than this, a pattern requires nothing. */
#define MAX_WILD 32

/* In a set of classes, the NFA's own follow these. */
#define MEMBER_END 0
#define MEMBER_ANY 1
#define MEMBER_OF(kind) ((kind) + 2)

StaticAssertDecl(MEMBER_OF(CLASS_ANY) == MEMBER_ANY, "CLASS_ANY has moved");

typedef struct GramPattern
{
	const Nfa *nfa;
	GramExpr *required;
} GramPattern;

typedef struct Derivation
{
	const Nfa *nfa;
	const NfaArc *arcs;
	int first_arc[MAX_STATES + 1];
	bool dominates[MAX_STATES];
	bool on_path[MAX_STATES];
	int expansions;
} Derivation;

static GramExpr *
make_expr(GramOperator kind, List *operands)
{
	GramExpr *expr = palloc0(sizeof(GramExpr));

	expr->kind = kind;
	expr->operands = operands;
	return expr;
}

static GramExpr *
both(GramExpr *left, GramExpr *right)
{
	if (left == NULL || right == NULL)
		return left != NULL ? left : right;
	if (left->kind != GRAM_AND)
		left = make_expr(GRAM_AND, list_make1(left));
	left->operands = right->kind == GRAM_AND ? list_concat(left->operands, right->operands)
											 : lappend(left->operands, right);
	return left;
}

/* With no operands, nothing matches. */
static GramExpr *
any_of(List *operands)
{
	if (list_member_ptr(operands, NULL))
		return NULL;
	return operands != NIL && list_length(operands) == 1 ? linitial(operands)
														 : make_expr(GRAM_OR, operands);
}

static bool
may_end_at(const Nfa *nfa, int state)
{
	return state == nfa->open_state || bms_is_member(state, nfa->accepting);
}

/* Can a match avoid this state? */
static bool
has_detour(const Derivation *derivation, int avoided)
{
	bool seen[MAX_STATES] = {false};
	int stack[MAX_STATES];
	int depth = 0;

	seen[avoided] = true;
	for (int state = -1; (state = bms_next_member(derivation->nfa->initial, state)) >= 0;)
		if (!seen[state])
			seen[stack[depth++] = state] = true;

	while (depth > 0)
	{
		int state = stack[--depth];

		if (may_end_at(derivation->nfa, state))
			return true;
		for (int arc = derivation->first_arc[state]; arc < derivation->first_arc[state + 1]; arc++)
			if (!seen[derivation->arcs[arc].to])
				seen[stack[depth++] = derivation->arcs[arc].to] = true;
	}
	return false;
}

/* The classes that can come next in any of these states, which become their successors. */
static Bitmapset *
advance(const Derivation *derivation, Bitmapset **states, bool ended)
{
	Bitmapset *classes = ended ? bms_make_singleton(MEMBER_END) : NULL;
	Bitmapset *next = NULL;

	for (int state = -1; (state = bms_next_member(*states, state)) >= 0;)
	{
		if (may_end_at(derivation->nfa, state))
			classes = bms_add_member(classes, state == derivation->nfa->open_state ? MEMBER_ANY
																				   : MEMBER_END);
		for (int arc = derivation->first_arc[state]; arc < derivation->first_arc[state + 1]; arc++)
		{
			classes = bms_add_member(classes, MEMBER_OF(derivation->arcs[arc].kind));
			next = bms_add_member(next, derivation->arcs[arc].to);
		}
	}
	*states = next;
	return classes;
}

/* The gram that starts with a character which leads to "state". */
static GramExpr *
gram_into(const Derivation *derivation, Bitmapset *classes, int state)
{
	Bitmapset *states = bms_make_singleton(state);
	GramExpr *gram = make_expr(GRAM_PREFIX, NIL);

	while (gram->length < GRAM_LENGTH && !bms_is_member(MEMBER_ANY, classes))
	{
		gram->classes[gram->length++] = classes;
		if (gram->length < GRAM_LENGTH)
			classes = advance(derivation, &states, bms_is_member(MEMBER_END, classes));
	}
	return gram->length > 0 ? gram : NULL;
}

/* What follows a match's last visit to a state, up to the next dominator. */
static GramExpr *
required_after(Derivation *derivation, int state)
{
	int end = derivation->first_arc[state + 1];
	Bitmapset *done = NULL;
	List *choices = NIL;

	CHECK_FOR_INTERRUPTS();
	if (may_end_at(derivation->nfa, state) || derivation->expansions++ >= MAX_EXPANSIONS)
		return NULL;

	derivation->on_path[state] = true;
	for (int arc = derivation->first_arc[state]; arc < end; arc++)
	{
		int to = derivation->arcs[arc].to;
		Bitmapset *classes = NULL;

		if (derivation->on_path[to] || bms_is_member(to, done))
			continue;
		done = bms_add_member(done, to);
		for (int other = arc; other < end; other++)
			if (derivation->arcs[other].to == to)
				classes = bms_add_member(classes, MEMBER_OF(derivation->arcs[other].kind));
		choices = lappend(choices,
						  both(gram_into(derivation, classes, to),
							   derivation->dominates[to] ? NULL : required_after(derivation, to)));
	}
	derivation->on_path[state] = false;
	return any_of(choices);
}

static GramExpr *
derive(const Nfa *nfa)
{
	int arc_count = (int) (nfa->arcs.len / sizeof(NfaArc));
	Derivation derivation = {.nfa = nfa, .arcs = (const NfaArc *) nfa->arcs.data};
	GramExpr *required = NULL;
	List *starts = NIL;

	if (nfa->state_count > MAX_STATES || arc_count > MAX_ARCS)
		return NULL;
	nfa_index_arcs(nfa, derivation.first_arc);
	for (int state = 0; state < nfa->state_count; state++)
		derivation.dominates[state] = !has_detour(&derivation, state);

	for (int state = 0; state < nfa->state_count; state++)
		if (derivation.dominates[state])
			required = both(required, required_after(&derivation, state));
	for (int state = -1; (state = bms_next_member(nfa->initial, state)) >= 0;)
		starts = lappend(starts,
						 derivation.dominates[state] ? NULL : required_after(&derivation, state));
	return both(required, any_of(starts));
}

GramQuery *
gram_query_add(GramQuery *query, const Nfa *const *patterns, int count)
{
	static uint64 serial;
	List *condition = NIL;

	for (int i = 0; i < count; i++)
	{
		GramPattern *pattern = palloc(sizeof(GramPattern));

		*pattern = (GramPattern){patterns[i], patterns[i] != NULL ? derive(patterns[i]) : NULL};
		if (pattern->required == NULL)
			return query;
		condition = lappend(condition, pattern);
	}

	if (query == NULL)
		query = palloc0(sizeof(GramQuery));
	query->serial = ++serial;
	query->conditions = lappend(query->conditions, condition);
	return query;
}

/* "members" has the codes of each member of a set of classes, or more than MAX_VARIANTS of them. */
static GramExpr *
resolve_gram(const GramExpr *gram, List **members)
{
	GramExpr *resolved = make_expr(GRAM_PREFIX, NIL);
	int variants = 1;

	for (; resolved->length < gram->length; resolved->length++)
	{
		List *codes = NIL;

		for (int member = -1;
			 list_length(codes) <= MAX_VARIANTS &&
			 (member = bms_next_member(gram->classes[resolved->length], member)) >= 0;)
			codes = list_concat_unique_int(codes, members[member]);
		if (codes == NIL)
			return any_of(NIL);
		variants *= list_length(codes);
		if (variants > MAX_VARIANTS)
			break;
		resolved->codes[resolved->length] = codes;
	}
	return resolved->length > 0 ? resolved : NULL;
}

static GramExpr *
resolve_expr(const GramExpr *expr, List **members)
{
	GramExpr *all = NULL;
	List *choices = NIL;
	ListCell *cell;

	if (expr->kind == GRAM_PREFIX)
		return resolve_gram(expr, members);
	foreach (cell, expr->operands)
	{
		if (expr->kind == GRAM_AND)
			all = both(all, resolve_expr(lfirst(cell), members));
		else
			choices = lappend(choices, resolve_expr(lfirst(cell), members));
	}
	return expr->kind == GRAM_AND ? all : any_of(choices);
}

/* A value with a character that the NFA cannot classify may match whatever else it has. */
static GramExpr *
resolve_pattern(const GramPattern *pattern, const uint32 *alphabet, uint32 size)
{
	const Nfa *nfa = pattern->nfa;
	List **members = palloc0(MEMBER_OF(nfa->class_count) * sizeof(List *));
	GramExpr *wild;

	CHECK_FOR_INTERRUPTS();
	members[MEMBER_END] = list_make1_int(GRAM_END);
	for (uint32 i = 0; i < size; i++)
	{
		List **codes = &members[MEMBER_OF(nfa->classify(nfa->arg, 0, alphabet[i]))];

		if (list_length(*codes) <= MAX_VARIANTS)
			*codes = list_append_unique_int(*codes, (int) gram_code(alphabet[i]));
	}

	if (members[MEMBER_ANY] == NIL)
		return resolve_expr(pattern->required, members);
	if (list_length(members[MEMBER_ANY]) > MAX_WILD)
		return NULL;
	wild = make_expr(GRAM_PREFIX, NIL);
	wild->codes[wild->length++] = members[MEMBER_ANY];
	return any_of(list_make2(resolve_expr(pattern->required, members), wild));
}

GramExpr *
gram_query_resolve(const GramQuery *query, const uint32 *alphabet, uint32 size)
{
	GramExpr *all = NULL;
	ListCell *condition;

	foreach (condition, query->conditions)
	{
		List *choices = NIL;
		ListCell *pattern;

		foreach (pattern, (List *) lfirst(condition))
			choices = lappend(choices, resolve_pattern(lfirst(pattern), alphabet, size));
		all = both(all, any_of(choices));
	}
	return all;
}
