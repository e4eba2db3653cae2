/*
 * index_sql.h
 *	  An index's expressions as SQL that any connection reads alike, and that survives being read:
 *	  an index that is made from the text is printed the same again.
 */
#ifndef BLOCKTREE_FUNCTIONS_INDEX_SQL_H
#define BLOCKTREE_FUNCTIONS_INDEX_SQL_H

#include "postgres.h"

#include "utils/rel.h"

/*
 * Until index_sql_end, which takes the result, names are printed with their schemas, and constants
 * in full.  The functions below need that.
 */
extern int index_sql_begin(void);
extern void index_sql_end(int level);

extern const char *index_sql_expression(Relation table, Node *expression);

/* The same for the expression of a column, with the parentheses that CREATE INDEX wants. */
extern const char *index_sql_column(Relation table, Relation index, int column, Node *expression);

#endif
