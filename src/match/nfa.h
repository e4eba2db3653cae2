/*
 * nfa.h
 *	  A nondeterministic automaton, determinised lazily and within a cap.
 */
#ifndef BLOCKTREE_MATCH_NFA_H
#define BLOCKTREE_MATCH_NFA_H

#include "match/automaton.h"

#include "nodes/bitmapset.h"

#define NFA_MAX_STATES 2000

/* As an arc's class: any character.  From "classify": give up on this string. */
#define CLASS_ANY (-1)

typedef struct NfaArc
{
	int from;
	int kind;
	int to;
} NfaArc;

typedef struct Nfa
{
	int state_count;
	int class_count;
	ByteBuf arcs; /* of NfaArc, sorted by "from" */
	Bitmapset *initial;
	Bitmapset *accepting;
	int open_state; /* whatever follows this state may match; or -1 */
	bool exact;		/* all that it accepts does match */

	/*
	 * Characters that the arcs cannot tell apart share a class.  That of an ASCII one
	 * ignores "previous".
	 */
	int (*classify)(void *arg, pg_wchar previous, pg_wchar c);
	void *arg;
} Nfa;

static inline void
nfa_add_arc(Nfa *nfa, int from, int kind, int to)
{
	*(NfaArc *) buf_extend(&nfa->arcs, sizeof(NfaArc)) = (NfaArc){from, kind, to};
}

/* Find the first arc of each state, and one past the last. */
extern void nfa_index_arcs(const Nfa *nfa, int *first_arc);

extern Automaton *nfa_automaton(const Nfa *nfa, bool bytewise);

#endif
