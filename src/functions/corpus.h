/*
 * corpus.h
 *	  BM25's statistics, which stay the same throughout a statement.
 */
#ifndef BLOCKTREE_FUNCTIONS_CORPUS_H
#define BLOCKTREE_FUNCTIONS_CORPUS_H

#include "functions/statement_memory.h"

#include "utils/array.h"

#include "opclass/scorer.h"

/* The arguments of blocktree_bm25 that say which documents a score is relative to. */
typedef struct CorpusName
{
	Oid source;
	const char *key_column; /* or NULL */
	ArrayType *scope;
} CorpusName;

/* Append what tells one name from another, and one caller from another. */
extern void corpus_name_append(const CorpusName *name, ByteBuf *key);

/* Give a BM25 scorer its statistics.  "statement" may be NULL.  Checks privileges. */
extern void corpus_inform(StatementMemory *statement, const CorpusName *name, Scorer *scorer);

#endif
