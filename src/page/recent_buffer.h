/*
 * recent_buffer.h
 *	  Pinning a page in the buffer where it was last found.
 *
 * A lookup in a cached index mostly waits for memory, and for none longer than the shared table
 * of buffers.  A wrong guess is harmless, since the buffer manager checks the buffer's tag.
 */
#ifndef BLOCKTREE_PAGE_RECENT_BUFFER_H
#define BLOCKTREE_PAGE_RECENT_BUFFER_H

#include "host/compat.h"

#include "storage/bufmgr.h"
#include "utils/relcache.h"

/* ReadBufferExtended for an existing page of the main fork, with the same statistics. */
extern Buffer recent_buffer_read(Relation index, BlockNumber block, BufferAccessStrategy strategy);

#endif
