/*
 * lower.h
 *	  lower(), without an error that the query itself might never have raised.
 */
#ifndef BLOCKTREE_MATCH_LOWER_H
#define BLOCKTREE_MATCH_LOWER_H

#include "host/compat.h"

#include "dict/base.h"

extern bool lower_uses_icu(Oid collation);

/* May ILIKE compare byte by byte, and not call lower()?  It does under "C" on PostgreSQL 19. */
extern bool lower_is_bypassed(Oid collation);

/* In the EUC encodings, PostgreSQL accepts characters on which lower() raises an error. */
extern bool lower_can_fail(Oid collation);

/* lower(), or NULL where that would fail. */
extern char *lower_string(Bytes text, Oid collation);

#endif
