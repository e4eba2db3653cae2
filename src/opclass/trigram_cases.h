/*
 * trigram_cases.h
 *	  Patterns without the letters whose trigrams a match need not have.
 *
 * pg_trgm lowers each word under the database's locale.  ILIKE and ~* fold case under the
 * column's collation, by rules of their own.  Where those disagree, GIN loses rows: a final
 * sigma matches a capital one under ~*, but the two have different trigrams.
 */
#ifndef BLOCKTREE_OPCLASS_TRIGRAM_CASES_H
#define BLOCKTREE_OPCLASS_TRIGRAM_CASES_H

#include "opclass/opclass.h"

/* A pattern with wildcards for such letters, to take trigrams from. */
extern Datum trigram_loosen_pattern(const KeyLayout *layout, int column, Datum pattern,
									bool is_regex, bool ignores_case);

#endif
