/*
 * automaton.h
 *	  Automata over characters, and the matcher that runs one along a dictionary.
 *
 * An automaton may accept too much but never too little.  It serves to skip
 * terms; the SQL operator decides about those that remain, unless an exact
 * automaton has read them and accepts them.
 */
#ifndef BLOCKTREE_MATCH_AUTOMATON_H
#define BLOCKTREE_MATCH_AUTOMATON_H

#include "host/compat.h"

#include "mb/pg_wchar.h"

#include "dict/term_cursor.h"

typedef enum Verdict
{
	VERDICT_DEAD,  /* nothing that starts this way matches */
	VERDICT_ALIVE, /* it depends on what follows */
	VERDICT_OPEN,  /* no further opinion */
	VERDICT_MATCH  /* all that starts this way matches */
} Verdict;

typedef struct Automaton Automaton;

struct Automaton
{
	size_t state_size;
	bool bytewise; /* each byte is a character, whatever the encoding */
	Verdict (*start)(Automaton *automaton, void *state);

	/* "previous" is the character before c, or 0. */
	Verdict (*step)(Automaton *automaton, const void *from, pg_wchar previous, pg_wchar c,
					void *to);
	bool (*accepts)(Automaton *automaton, const void *state);
	bool exact; /* what "accepts" accepts does match */

	/* A live state is a small int32, and a step on an ASCII character ignores "previous". */
	bool numbered;
};

/* Read one character of the database encoding.  Returns its size, or 0 if it is cut short. */
static inline uint32
read_character(Bytes text, bool bytewise, pg_wchar *c)
{
	pg_wchar decoded[MAX_MULTIBYTE_CHAR_LEN + 1] = {0};
	uint32 size;

	*c = text.data[0];
	if (bytewise || *c < 0x80)
		return 1;
	/* The commonest other case needs no conversion routine. */
	if (GetDatabaseEncoding() == PG_UTF8 && (*c & 0xE0) == 0xC0 && text.len >= 2)
	{
		*c = (*c & 0x1F) << 6 | (text.data[1] & 0x3F);
		return 2;
	}

	size = pg_encoding_mblen(GetDatabaseEncoding(), (const char *) text.data);
	if (size > text.len)
		return 0;
	pg_mb2wchar_with_len((const char *) text.data, decoded, (int) size);
	*c = decoded[0];
	return size;
}

/* Remembers the states along the last string, so a string costs only the part that is new. */
typedef struct Matcher Matcher;

extern Matcher *matcher_create(Automaton *automaton);

/* The same contract as TermGuide's dead_prefix. */
extern uint32 matcher_dead_prefix(Matcher *matcher, Bytes value, bool whole);

/* True if the value is sure to match.  False says nothing. */
extern bool matcher_proves(Matcher *matcher, Bytes value);

#endif
