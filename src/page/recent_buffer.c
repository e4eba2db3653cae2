/*
 * recent_buffer.c
 *	  A direct-mapped table of guesses for ReadRecentBuffer.
 */
#include "page/recent_buffer.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/buf_internals.h"
#include "utils/rel.h"

/* Enough for 128 MB of pages, in 64 kB. */
#define GUESSES 16384

static Buffer guesses[GUESSES];

/*
 * Before PostgreSQL 19, ReadRecentBuffer does not raise the usage count, and it takes the
 * buffer's spinlock.  So it serves only a buffer whose count cannot rise, and that nobody is using.
 * This reads without a lock, since a stale answer is only a worse choice.
 */
static inline bool
suits_shortcut(Buffer buffer)
{
	uint64 state = compat_buffer_state(GetBufferDescriptor(buffer - 1));

	return BUF_STATE_GET_USAGECOUNT(state) == BM_MAX_USAGE_COUNT &&
		   BUF_STATE_GET_REFCOUNT(state) == 0;
}

Buffer
recent_buffer_read(Relation index, BlockNumber block, BufferAccessStrategy strategy)
{
	Buffer *guess = &guesses[(murmurhash32(RelationGetRelid(index)) + block) % GUESSES];

	/*
	 * A temporary file can have the number, and so the tag, of a shared one.  And only the usual
	 * way obeys a strategy and charges VACUUM's costs.
	 */
	if (RelationUsesLocalBuffers(index) || strategy != NULL || VacuumCostActive)
		return ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, strategy);

	if (*guess != InvalidBuffer)
	{
		const char *page = BufferGetBlock(*guess);

		/* The owner check reads both ends of the page, which can arrive while it is pinned. */
		__builtin_prefetch(page);
		__builtin_prefetch(page + BLCKSZ - 1);
		if (suits_shortcut(*guess) &&
			ReadRecentBuffer(compat_file_locator(index), MAIN_FORKNUM, block, *guess))
		{
			pgstat_count_buffer_read(index);
			pgstat_count_buffer_hit(index);
			compat_count_io_hit();
			return *guess;
		}
	}
	return *guess = ReadBuffer(index, block);
}
