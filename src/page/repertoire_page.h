/*
 * repertoire_page.h
 *	  Block 1 of an index with collated columns: its repertoire.
 *
 * An index is stale for a process whose library would encode its keys differently.  Once such a
 * process has inserted, it is stale for all, so no reader ever meets a mixture.
 */
#ifndef BLOCKTREE_PAGE_REPERTOIRE_PAGE_H
#define BLOCKTREE_PAGE_REPERTOIRE_PAGE_H

#include "key/repertoire.h"

/* Add the page to a fork that has only its directory. */
extern void repertoire_page_create(Relation index, ForkNumber fork);

/*
 * Give a layout with collated columns a copy of the repertoire, in the current memory context.
 * It covers every row of a snapshot that was taken earlier.  Returns false if the index is stale.
 */
extern bool repertoire_load(KeyLayout *layout);

/* ERROR, or WARNING that a plan goes without the index. */
extern void repertoire_report_stale(const KeyLayout *layout, int level);

static inline void
repertoire_require(KeyLayout *layout)
{
	if (unlikely(layout->has_collators) && !repertoire_load(layout))
		repertoire_report_stale(layout, ERROR);
}

/* What a writer knows of the repertoire.  All zeros before its first row. */
typedef struct RepertoireWriter
{
	Repertoire *known;
	bool is_building;
} RepertoireWriter;

/*
 * Call before a row's entries are stored or held back.  If the index is stale, that is an error
 * where a constraint relies on it, and in a build.  "context" must last as long as the writer.
 */
extern void repertoire_cover_row(RepertoireWriter *writer, MemoryContext context,
								 const KeyLayout *layout, const Datum *values, const bool *isnull);

#endif
