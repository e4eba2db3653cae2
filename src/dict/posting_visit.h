/*
 * posting_visit.h
 *	  Reading a term's postings with their values: those in a range of TIDs, or at given TIDs.
 *
 * A visitor sees the impacts of each part of a long list first, and may pass over it.
 */
#ifndef BLOCKTREE_DICT_POSTING_VISIT_H
#define BLOCKTREE_DICT_POSTING_VISIT_H

#include "dict/impacts.h"
#include "dict/inline_values.h"

typedef enum PositionsWanted
{
	POSITIONS_NONE,
	POSITIONS_IF_MIXED, /* at least those of the postings with mixed labels */
	POSITIONS_ALL
} PositionsWanted;

/* Some postings.  Only the places in "picks" count, and their TIDs ascend. */
typedef struct PostingRun
{
	int count;
	uint8 picks[POSTINGS_CHUNK];
	uint32 targets[POSTINGS_CHUNK]; /* for each pick, which of the visitor's it is */
	const Impacts *impacts;			/* or NULL */

	/* by place */
	Tid tids[POSTINGS_CHUNK];
	uint64 ordinals[POSTINGS_CHUNK]; /* for "screen" alone */
	ValueTable values;
} PostingRun;

static inline void
posting_run_clear(PostingRun *run)
{
	run->count = 0;
	run->impacts = NULL;
	value_table_clear(&run->values);
}

/* For a run that has no place but its picks.  The caller then adds the value. */
static inline void
posting_run_pick_next(PostingRun *run, Tid tid, size_t target)
{
	run->picks[run->count] = (uint8) run->count;
	run->targets[run->count] = (uint32) target;
	run->tids[run->count++] = tid;
}

typedef struct PostingVisitor PostingVisitor;

struct PostingVisitor
{
	/* The TIDs with first <= TID < end.  "take" may lower the end. */
	Tid first;
	Tid end;

	/* Unless NULL, only these of them, which ascend. */
	const Tid *targets;
	size_t target_count;

	PositionsWanted positions;
	bool wants_repeats; /* or else they may come as 0 */

	/* Optional.  It is asked about a whole list first, and then about ever smaller parts. */
	bool (*wants)(PostingVisitor *visitor, const Impacts *impacts);

	/* No page is locked during either call. */
	void (*take)(PostingVisitor *visitor, const PostingRun *run);

	PostingRun run;
};

/* Drops the picks that are deleted.  False if it could not tell. */
typedef bool (*RunScreen)(PostingRun *run, void *arg);

/* Set up a visitor for all of a list. */
extern void posting_visitor_init(PostingVisitor *visitor, Arena arena,
								 void (*take)(PostingVisitor *visitor, const PostingRun *run));

/* The number of the visitor's first target from "from" on that is not below a TID. */
extern size_t posting_visitor_seek(const PostingVisitor *visitor, size_t from, Tid tid);

/* The dictionary must have values.  "screen" may be NULL.  False if the streams are gone. */
extern bool postings_visit(const Dict *dict, const Postings *postings, PostingVisitor *visitor,
						   RunScreen screen, void *arg);

/* For reading values by their place in a list.  It keeps the last record. */
typedef struct ValueCursor
{
	uint64 address; /* of the list, or of a short list's record */
	uint64 chunk;
	bool loaded;
	InlineValues inlined;
	ValueTable table;
} ValueCursor;

extern void value_cursor_init(ValueCursor *cursor, Arena arena);

/* The value lasts until the next call, and has its positions but no length.  False if gone. */
extern bool value_cursor_get(ValueCursor *cursor, const Dict *dict, const Postings *postings,
							 uint64 index, PostingValue *value);

#endif
