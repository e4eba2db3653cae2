/*
 * claim.h
 *	  The exclusive right to write, replace or vacuum one source.
 *
 * Claims are heavyweight locks, so a wait can be cancelled, and an abort or a
 * crash releases them.  Readers never take one.
 */
#ifndef BLOCKTREE_STORE_CLAIM_H
#define BLOCKTREE_STORE_CLAIM_H

#include "store/directory.h"

/* Claims on an activity rather than a source. */
#define CLAIM_NEW_BUFFER PG_UINT64_MAX
#define CLAIM_MERGE_PLANNING (PG_UINT64_MAX - 1)
#define CLAIM_FULL_MERGE (PG_UINT64_MAX - 2)

extern void claim_wait(Store *store, uint64 id);
extern bool claim_try(Store *store, uint64 id);
extern void claim_release(Store *store, uint64 id);

/*
 * List and claim a job, under whose id the caller may write pages.  Returns 0
 * if the directory already holds "limit" sources.
 */
extern uint64 job_try_begin(Store *store, uint32 limit);

/* The same, waiting for room. */
extern uint64 job_begin(Store *store);

/* Unlist the jobs whose writers have failed, which frees their pages. */
extern void job_reap(Store *store);

/* Sleep a moment while others make room in the directory. */
extern void job_wait_for_room(void);

#endif
