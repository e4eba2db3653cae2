/*
 * pattern.h
 *	  What a LIKE pattern, a regular expression or another operand says about
 *	  the values that can match it.
 *
 * Everything is allocated in the current memory context, and may point into
 * the operand.
 */
#ifndef BLOCKTREE_MATCH_PATTERN_H
#define BLOCKTREE_MATCH_PATTERN_H

#include "match/automaton.h"

typedef enum PatternShape
{
	PATTERN_EQUAL,	 /* it matches the prefix alone */
	PATTERN_PREFIX,	 /* it matches all that starts with the prefix */
	PATTERN_GENERAL, /* the operator must decide */
	PATTERN_MAY_FAIL /* the operator may raise an error */
} PatternShape;

typedef struct Pattern
{
	PatternShape shape;
	Bytes prefix;			/* every match starts with this */
	Bytes substring;		/* and contains this */
	Automaton *automaton;	/* or NULL */
	const struct Nfa *nfa;	/* or NULL; there may be one where no automaton would help */
	bool substring_at_end;	/* every match ends in the substring */
	bool substring_decides; /* all that contains it, or ends in it, matches */
} Pattern;

/* An automaton is built only "with_automaton", and only if it would help. */
extern Pattern like_pattern(Bytes text, bool bytewise, bool with_automaton);
extern Pattern ilike_pattern(Bytes text, Oid collation, bool with_automaton);
extern Pattern regex_pattern(Bytes text, Oid collation, bool ignore_case, bool with_automaton);

/* Is ILIKE with this lowered pattern the same as LIKE on lowered values? */
extern bool ilike_is_like_on_lowered(const char *lowered, Oid collation);

/* Matches the prefixes of a value. */
extern Automaton *prefix_of_automaton(Bytes value);

#endif
