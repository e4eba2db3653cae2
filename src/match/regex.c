/*
 * regex.c
 *	  Regular expressions, through the NFA that PostgreSQL's compiler makes.
 *
 * That NFA finds candidates for PostgreSQL's own matcher.  It treats lookaround
 * as satisfied and a back reference as its group, so it accepts a superset.
 */
#include "match/pattern.h"

#include "miscadmin.h"
#include "regex/regexport.h"

#include "match/nfa.h"

/* regexport.h cannot give the colour of a character above U+07FF, but the colour map can. */
#include "regex/regguts.h"

#define MAX_ARCS 100000

typedef struct Regex
{
	regex_t compiled;
	Oid collation;
	MemoryContextCallback cleanup;
} Regex;

static void
free_regex(void *arg)
{
	pg_regfree(&((Regex *) arg)->compiled);
}

static int
classify(void *arg, pg_wchar previous, pg_wchar c)
{
	Regex *regex = arg;
	struct colormap *colours = &((struct guts *) regex->compiled.re_guts)->cmap;

	if (c > MAX_SIMPLE_CHR)
		pg_set_regex_collation(regex->collation);
	return GETCOLOR(colours, c);
}

/*
 * The NFA reads a pseudo-character before the string and another after it, and
 * a match has been found as soon as it reaches its final state.
 */
static const Nfa *
build_nfa(Regex *regex)
{
	const regex_t *compiled = &regex->compiled;
	Nfa nfa = {.state_count = pg_reg_getnumstates(compiled),
			   .class_count = pg_reg_getnumcolors(compiled),
			   .open_state = pg_reg_getfinalstate(compiled),
			   .classify = classify,
			   .arg = regex};
	int total = 0;

	if (nfa.state_count > NFA_MAX_STATES)
		return NULL;
	buf_init(&nfa.arcs, CurrentMemoryContext);
	for (int state = 0; state < nfa.state_count; state++)
	{
		int count = pg_reg_getnumoutarcs(compiled, state);
		regex_arc_t *arcs;

		CHECK_FOR_INTERRUPTS();
		total += count;
		if (total > MAX_ARCS)
			return NULL;
		arcs = palloc(count * sizeof(regex_arc_t));
		pg_reg_getoutarcs(compiled, state, arcs, count);
		for (int i = 0; i < count; i++)
		{
			if (arcs[i].co == COLOR_RAINBOW)
				nfa_add_arc(&nfa, state, CLASS_ANY, arcs[i].to);
			else if (pg_reg_colorisend(compiled, arcs[i].co))
				nfa.accepting = bms_add_member(nfa.accepting, state);
			else if (!pg_reg_colorisbegin(compiled, arcs[i].co))
				nfa_add_arc(&nfa, state, arcs[i].co, arcs[i].to);
			else if (state == pg_reg_getinitialstate(compiled))
				nfa.initial = bms_add_member(nfa.initial, arcs[i].to);
		}
		pfree(arcs);
	}
	return memcpy(palloc(sizeof(Nfa)), &nfa, sizeof(Nfa));
}

static Bytes
literal_prefix(Regex *regex)
{
	pg_wchar *characters = NULL;
	size_t count = 0;
	int result = pg_regprefix(&regex->compiled, &characters, &count);
	char *prefix;
	int len;

	if (result != REG_PREFIX && result != REG_EXACT)
		return BYTES_EMPTY;
	prefix = palloc(count * MAX_MULTIBYTE_CHAR_LEN + 1);
	len = pg_wchar2mb_with_len(characters, prefix, (int) count);
	FREE(characters);
	return bytes_make(prefix, len);
}

Pattern
regex_pattern(Bytes text, Oid collation, bool ignore_case, bool with_automaton)
{
	Pattern pattern = {PATTERN_MAY_FAIL, BYTES_EMPTY, BYTES_EMPTY, NULL};
	pg_wchar *characters = palloc(((size_t) text.len + 1) * sizeof(pg_wchar));
	int count = pg_mb2wchar_with_len((const char *) text.data, characters, (int) text.len);
	Regex *regex = palloc(sizeof(Regex));
	int result = pg_regcomp(&regex->compiled, characters, count,
							REG_ADVANCED | REG_NOSUB | (ignore_case ? REG_ICASE : 0), collation);

	pfree(characters);
	if (result != REG_OKAY)
	{
		/* A cancel looks like a failure to compile. */
		CHECK_FOR_INTERRUPTS();
		return pattern;
	}
	regex->collation = collation;
	regex->cleanup.func = free_regex;
	regex->cleanup.arg = regex;
	MemoryContextRegisterResetCallback(CurrentMemoryContext, &regex->cleanup);

	pattern.shape = PATTERN_GENERAL;
	pattern.prefix = literal_prefix(regex);
	if (with_automaton && (pattern.nfa = build_nfa(regex)) != NULL)
		pattern.automaton = nfa_automaton(pattern.nfa, false);
	return pattern;
}
