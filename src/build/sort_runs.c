/*
 * sort_runs.c
 *	  Front-coded run files, and a tournament that exploits the front coding.
 *
 * Every contender knows how much of its key it shares with the last winner.  Of
 * two, the one that shares more is the smaller, so keys are compared only on a
 * tie, and only from where they stop agreeing.
 */
#include "build/sort_runs.h"

#include <fcntl.h>

#include "miscadmin.h"
#include "utils/memutils.h"

#include "dict/bits.h"
#include "dict/sort.h"

/* A run is a series of chunks, each after its size, and then a size of zero. */
#define CHUNK_TARGET 60000

typedef struct RunReader
{
	BufFile *file;
	ByteBuf chunk;
	Parser parser;
	bool finished;
	ByteBuf key;
	Tid tid;
	uint32 value_len; /* the value lies past the key's end */
} RunReader;

typedef struct Contender
{
	RunReader *run;
	uint32 shared;
} Contender;

static void
format_name(char *path, RunName name)
{
	snprintf(path, MAXPGPATH, "%d.%d", name.writer, name.number);
}

void
run_writer_open(RunWriter *writer, FileSet *files, RunName name)
{
	char path[MAXPGPATH];

	format_name(path, name);
	writer->file = BufFileCreateFileSet(files, path);
	buf_init(&writer->chunk, CurrentMemoryContext);
	buf_init(&writer->previous, CurrentMemoryContext);
}

static void
write_chunk(RunWriter *writer)
{
	CHECK_FOR_INTERRUPTS();
	BufFileWrite(writer->file, &writer->chunk.len, sizeof(writer->chunk.len));
	BufFileWrite(writer->file, writer->chunk.data, writer->chunk.len);
	writer->chunk.len = 0;
}

void
run_writer_add(Bytes key, Tid tid, uint32 value_len, void *writer)
{
	RunWriter *run = writer;
	uint32 shared = bytes_shared(buf_bytes(&run->previous), key);
	Bytes tail = bytes_from(key, shared);
	uint8 *out = buf_reserve(&run->chunk,
							 run->chunk.len + (size_t) 3 * VARINT_MAX_SIZE + tail.len + value_len) +
				 run->chunk.len;

	out = varint_put(varint_put(out, shared), tail.len);
	sort_put_tid(out, sort_record_tid((Entry){key, tid, value_len}));
	copy_with_slack(out + SORT_TID_SIZE, tail.data, tail.len + value_len);
	run->chunk.len = out + SORT_TID_SIZE + tail.len + value_len - run->chunk.data;
	run->previous.len = shared;
	copy_with_slack(buf_extend(&run->previous, tail.len), tail.data, tail.len);
	if (run->chunk.len >= CHUNK_TARGET)
		write_chunk(run);
}

void
run_writer_close(RunWriter *writer)
{
	if (writer->chunk.len > 0)
		write_chunk(writer);
	write_chunk(writer);
	BufFileClose(writer->file);
	buf_free(&writer->chunk);
	buf_free(&writer->previous);
}

/* Read a run's next pair, and return how much its key shares with the one before. */
static inline uint32
advance(RunReader *run)
{
	Parser *parser = &run->parser;
	const uint8 *record;
	uint64 shared;
	uint64 len;

	if (parser->next == parser->end)
	{
		size_t size;

		CHECK_FOR_INTERRUPTS();
		compat_buffile_read(run->file, &size, sizeof(size));
		run->finished = size == 0;
		if (run->finished)
			return 0;
		compat_buffile_read(run->file, buf_reserve(&run->chunk, size), size);
		*parser = parser_make(bytes_make(run->chunk.data, size));
	}
	shared = parse_bounded(parser, run->key.len);
	len = parse_bounded(parser, DICT_MAX_TERM);
	record = parse_span(parser, SORT_TID_SIZE + len);
	if (parser->failed)
		elog(ERROR, "invalid record in a temporary file");
	run->tid = load_le64(record) & SORT_TID_MASK;
	run->value_len = (load_le64(record) & SORT_HAS_VALUE) ? packed_value_size(parser->next) : 0;
	(void) parse_span(parser, run->value_len);
	run->key.len = shared;
	copy_with_slack(buf_extend(&run->key, len + run->value_len), record + SORT_TID_SIZE,
					len + run->value_len);
	run->key.len -= run->value_len;
	return (uint32) shared;
}

/* Return the smaller contender, and leave the other in *resting, measured against it. */
static inline Contender
play(Contender rising, Contender *resting)
{
	Contender other = *resting;
	uint32 shared = Min(rising.shared, other.shared);
	bool rises = rising.shared > other.shared;

	if (rising.shared == other.shared)
	{
		Bytes a = buf_bytes(&rising.run->key);
		Bytes b = buf_bytes(&other.run->key);

		if (rising.run->finished || other.run->finished)
			rises = other.run->finished;
		else
		{
			shared += bytes_shared(bytes_from(a, shared), bytes_from(b, shared));
			if (shared < a.len && shared < b.len)
				rises = a.data[shared] < b.data[shared];
			else
				rises = a.len != b.len ? a.len < b.len : rising.run->tid < other.run->tid;
		}
	}
	*resting = (Contender){rises ? other.run : rising.run, shared};
	return rises ? rising : other;
}

/* Fill the tree of losers under a node, whose leaves are nodes count to 2 * count - 1. */
static Contender
seed(Contender *losers, RunReader *runs, int count, int node)
{
	if (node >= count)
		return (Contender){&runs[node - count], advance(&runs[node - count])};
	losers[node] = seed(losers, runs, count, 2 * node);
	return play(seed(losers, runs, count, 2 * node + 1), &losers[node]);
}

void
runs_merge(FileSet *files, const RunName *names, int count, PairSink sink, void *arg)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree runs", ALLOCSET_DEFAULT_SIZES);
	RunReader *runs = MemoryContextAllocZero(context, count * sizeof(RunReader));
	Contender *losers = MemoryContextAlloc(context, count * sizeof(Contender));
	char path[MAXPGPATH];
	Contender winner;

	for (int i = 0; i < count; i++)
	{
		format_name(path, names[i]);
		runs[i].file = BufFileOpenFileSet(files, path, O_RDONLY, false);
		buf_init(&runs[i].chunk, context);
		buf_init(&runs[i].key, context);
	}
	for (winner = seed(losers, runs, count, 1); !winner.run->finished;)
	{
		sink(buf_bytes(&winner.run->key), winner.run->tid, winner.run->value_len, arg);
		winner.shared = advance(winner.run);
		for (size_t node = (winner.run - runs + count) / 2; node > 0; node /= 2)
			winner = play(winner, &losers[node]);
	}
	for (int i = 0; i < count; i++)
	{
		BufFileClose(runs[i].file);
		format_name(path, names[i]);
		BufFileDeleteFileSet(files, path, false);
	}
	MemoryContextDelete(context);
}
