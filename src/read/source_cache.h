/*
 * source_cache.h
 *	  The source cursors that this backend keeps between queries.
 *
 * A kept cursor spares the next query opening the source, allocating its buffers, and decoding
 * the blocks that it read last.  It is found by its source's random token, and only by a reader
 * that has just seen the source listed, unchanged, in the directory.  It holds no pin, lock or
 * relation.  So nothing is ever invalidated: a source that is gone is not asked for again.
 *
 * A cursor in use is not in the cache, and lies in its user's memory.  So an error frees it, in
 * whatever state it is.
 */
#ifndef BLOCKTREE_READ_SOURCE_CACHE_H
#define BLOCKTREE_READ_SOURCE_CACHE_H

#include "read/source_cursor.h"

/* A kept cursor, or failing that a new one.  It has no position. */
extern SourceCursor *source_cache_take(MemoryContext parent, IndexHandle *handle,
									   const Source *source, bool ignore_killed);

/* Keep a cursor, or free it.  This raises no error. */
extern void source_cache_give(SourceCursor *cursor);

#endif
