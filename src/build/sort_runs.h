/*
 * sort_runs.h
 *	  Sorted runs of (key, TID) pairs in temporary files, and their merge.
 */
#ifndef BLOCKTREE_BUILD_SORT_RUNS_H
#define BLOCKTREE_BUILD_SORT_RUNS_H

#include "host/compat.h"

#include "storage/buffile.h"

#include "dict/base.h"

/* What a run takes in memory during a merge, if its keys are short. */
#define RUN_READER_MEMORY ((size_t) 80 * 1024)

/* Each writer numbers its own runs. */
typedef struct RunName
{
	int writer;
	int number;
} RunName;

typedef struct RunWriter
{
	BufFile *file;
	ByteBuf chunk;
	ByteBuf previous;
} RunWriter;

/* It is given the fields of an Entry, which then pass in registers. */
typedef void (*PairSink)(Bytes key, Tid tid, uint32 value_len, void *arg);

extern void run_writer_open(RunWriter *writer, FileSet *files, RunName name);

/* Keys must be followed by DICT_SLACK.  This is a PairSink whose argument is a RunWriter. */
extern void run_writer_add(Bytes key, Tid tid, uint32 value_len, void *writer);
extern void run_writer_close(RunWriter *writer);

/* Pass on the pairs of the runs in order, and delete the runs. */
extern void runs_merge(FileSet *files, const RunName *names, int count, PairSink sink, void *arg);

#endif
