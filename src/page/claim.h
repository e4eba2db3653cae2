/*
 * claim.h
 *	  The exclusive right to write, replace or vacuum one source.
 *
 * Claims are heavyweight locks, so a wait can be cancelled, and an abort or a
 * crash releases them.  Readers never take one.
 */
#ifndef BLOCKTREE_PAGE_CLAIM_H
#define BLOCKTREE_PAGE_CLAIM_H

#include "page/directory.h"

/* Claims on an activity rather than a source. */
#define CLAIM_NEW_BUFFER PG_UINT64_MAX
#define CLAIM_MERGE_PLANNING (PG_UINT64_MAX - 1)
#define CLAIM_FULL_MERGE (PG_UINT64_MAX - 2)
#define CLAIM_WORKER (PG_UINT64_MAX - 3)

/* A claim on the keys with this hash.  No id gets as high. */
#define CLAIM_KEY(hash) (UINT64CONST(0xFFFE) << 32 | (uint32) (hash))

/* A cancel or statement_timeout ends the wait, but lock_timeout does not. */
extern void claim_wait(IndexHandle *handle, uint64 id);
extern bool claim_try(IndexHandle *handle, uint64 id);
extern void claim_release(IndexHandle *handle, uint64 id);

#ifdef USE_ASSERT_CHECKING
extern bool claim_is_held(IndexHandle *handle, uint64 id);
#endif

/* Having claimed sources, read their entries again and let go of any that are no more. */
extern int claims_confirm(IndexHandle *handle, Source *sources, int count);

/*
 * List and claim a job, under whose id the caller may write pages.  Returns 0
 * if the directory has no room for more data.
 */
extern uint64 job_try_begin(IndexHandle *handle);

/* The same for a job that replaces sources of this many pages.  It waits for room. */
extern uint64 job_begin(IndexHandle *handle, Merger merger, uint64 pages);

/* Unlist the jobs whose writers have failed, which frees their pages.  False if there were none. */
extern bool job_reap(IndexHandle *handle);

/* Sleep a moment while others finish their work. */
extern void job_sleep(void);

#endif
