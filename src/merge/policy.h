/*
 * policy.h
 *	  Choosing what to merge.
 */
#ifndef BLOCKTREE_MERGE_POLICY_H
#define BLOCKTREE_MERGE_POLICY_H

#include "page/directory.h"

/* So a few long merges at once leave inserters enough to merge when they need room. */
#define MERGE_MAX_INPUTS 24

#define MERGE_ANY_SIZE PG_UINT64_MAX

typedef enum MergeGoal
{
	GOAL_KEEP_UP, /* the merges that inserts make due */
	GOAL_TIDY,	  /* more eager ones, and rewrites that drop deleted postings */
	GOAL_FEWER,	  /* as few segments as reads have paid for */
	GOAL_ROOM	  /* free a few places in a full directory */
} MergeGoal;

/* What reads have paid for. */
typedef struct ReadDemand
{
	uint64 postings; /* the most to merge */
	bool is_quiet;	 /* the index takes no writes, so its buffer is flushed too */
} ReadDemand;

typedef struct MergePlan
{
	MergeGoal goal;
	uint64 max_pages;
	ReadDemand demand; /* for GOAL_FEWER */
	uint64 horizon;	   /* sources with this id or a later one are left alone */

	/* Set by policy_plan. */
	Source inputs[MERGE_MAX_INPUTS]; /* claimed */
	int count;
	bool larger_is_due; /* a merge above max_pages is */
	bool pressed;		/* merging has fallen far behind */
} MergePlan;

/* Whether merging may have fallen far behind. */
extern bool policy_is_pressed(const Directory *directory);

/* A quick test, without claims, of whether GOAL_KEEP_UP could find a merge.  Reorders the copy. */
extern bool policy_may_be_due(IndexHandle *handle, Directory *directory);

/* Choose and claim the inputs of the next merge.  False if there is none. */
extern bool policy_plan(IndexHandle *handle, MergePlan *plan);

/*
 * The postings that policy_plan would merge if no segment were busy.  This takes no claim, and
 * reorders the copy.
 */
extern uint64 policy_preview(IndexHandle *handle, MergePlan *plan, Directory *directory);

/* Whether a segment with this many postings deleted is worth rewriting by itself. */
extern bool policy_wants_rewrite(const Source *source, uint64 deleted);

/* The most pages that a merge may have, in view of those that have failed. */
extern uint64 policy_backoff_limit(IndexHandle *handle, Merger merger);

/* Room has been won, so the failures say nothing any more. */
extern void policy_end_backoff(IndexHandle *handle);

#endif
