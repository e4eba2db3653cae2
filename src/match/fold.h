/*
 * fold.h
 *	  Lower-casing one character at a time, as ILIKE does to whole strings.
 *
 * The collation's own lower() supplies each mapping.  Where the result depends
 * on the neighbours or is not one character, there is no answer.
 */
#ifndef BLOCKTREE_MATCH_FOLD_H
#define BLOCKTREE_MATCH_FOLD_H

#include "match/automaton.h"

#define FOLD_UNKNOWN ((pg_wchar) PG_UINT32_MAX)

typedef struct Folder Folder;

/* It lasts as long as the process, as PostgreSQL's own knowledge of a collation does. */
extern Folder *folder_for(Oid collation);

/* What c becomes in a lower-cased string, passed through fold_lowered; or FOLD_UNKNOWN. */
extern pg_wchar fold_character(Folder *folder, pg_wchar previous, pg_wchar c);

/* Unite the lower-case letters between which lower() chooses by context. */
extern pg_wchar fold_lowered(const Folder *folder, pg_wchar c);

/* Do only characters whose lower case is c fold to what c does? */
extern bool fold_is_exact(const Folder *folder, pg_wchar c);

/* Can lower() add this character to a string, or drop it from one? */
extern bool fold_comes_and_goes(const Folder *folder, pg_wchar c);

#endif
