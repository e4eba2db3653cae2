/*
 * each_source.h
 *	  Visiting every source of an index that others may be changing.
 */
#ifndef BLOCKTREE_READ_EACH_SOURCE_H
#define BLOCKTREE_READ_EACH_SOURCE_H

#include "page/directory.h"

typedef struct SourceVisitor
{
	/* Forget what has been gathered.  Optional. */
	void (*restart)(void *arg);

	/* Runs in a short-lived memory context.  Returns false if the source's pages were reused. */
	bool (*visit)(IndexHandle *handle, const Source *source, void *arg);
} SourceVisitor;

/* Visit the buffers and segments of one directory copy, starting again if one goes away. */
extern void each_source(Relation index, SourceVisitor visitor, void *arg);

#endif
