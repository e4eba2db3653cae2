/*
 * inspect.c
 *	  blocktree_info, blocktree_segments, blocktree_blocks and blocktree_substrings.
 */
#include "read/each_source.h"

#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/tuplestore.h"

#include "key/key.h"
#include "dict/verify.h"
#include "functions/target.h"
#include "buffer/buffer_cursor.h"
#include "segment/segment.h"

#define MAX_RESULT_COLUMNS 16

PG_FUNCTION_INFO_V1(blocktree_info);
PG_FUNCTION_INFO_V1(blocktree_segments);
PG_FUNCTION_INFO_V1(blocktree_blocks);
PG_FUNCTION_INFO_V1(blocktree_substrings);

/* A result row, filled from left to right. */
typedef struct ResultRow
{
	int count;
	Datum values[MAX_RESULT_COLUMNS];
	bool isnull[MAX_RESULT_COLUMNS];
} ResultRow;

typedef struct Totals
{
	uint64 segments;
	uint64 terms;
	uint64 postings;
	uint64 deleted;
	uint64 buffered;
	uint64 pages[PAGE_KIND_COUNT];
} Totals;

typedef struct Inspection
{
	ReturnSetInfo *result;
	bool hides_keys;
	uint64 segment;
} Inspection;

static void
add_datum(ResultRow *row, Datum value)
{
	row->values[row->count++] = value;
}

static void
add_count(ResultRow *row, uint64 count)
{
	add_datum(row, Int64GetDatum((int64) count));
}

static Datum
bytea_datum(Bytes bytes)
{
	return PointerGetDatum(cstring_to_text_with_len((const char *) bytes.data, (int) bytes.len));
}

/* The results have no columns for the later streams, so each counts with the one it serves. */
static uint64
reported_size(const uint64 *sizes, Stream stream)
{
	return sizes[stream] + (stream == STREAM_TIM ? sizes[STREAM_SYMBOLS] : 0) +
		   (stream == STREAM_FILTER ? sizes[STREAM_PREFIXES] : 0);
}

static void
count_page(BlockNumber block, PageKind kind, void *totals)
{
	((Totals *) totals)->pages[kind]++;
}

static void
reset_totals(void *totals)
{
	memset(totals, 0, sizeof(Totals));
}

static bool
add_to_totals(IndexHandle *handle, const Source *source, void *arg)
{
	Totals *totals = arg;
	BufferStats stats;
	Segment segment;

	if (source->kind != SOURCE_SEGMENT)
	{
		if (!buffer_verify(handle, source, &stats, count_page, totals))
			return false;
		totals->buffered += stats.entries;
		return true;
	}
	if (!segment_open(&segment, handle, source, false))
		return false;
	totals->segments++;
	totals->terms += segment.dict.meta.terms;
	totals->postings += source->postings;
	totals->deleted += source->deleted;
	return segment_visit_pages(&segment, count_page, totals);
}

static void
read_directory(Relation index, Directory *directory)
{
	IndexHandle handle;

	handle_open(&handle, index);
	directory_read(&handle, directory);
	handle_close(&handle);
}

Datum
blocktree_info(PG_FUNCTION_ARGS)
{
	Target target = target_open_owned(PG_GETARG_OID(0), AccessShareLock);
	ResultRow row = {0};
	TupleDesc descriptor;
	Directory directory;
	uint64 free_pages;
	Totals totals;
	const uint64 *pages = totals.pages;

	read_directory(target.index, &directory);
	each_source(target.index, (SourceVisitor){reset_totals, add_to_totals}, &totals);
	totals.pages[PAGE_DIRECTORY] = 1 + ((directory.flags & DIRECTORY_HAS_REPERTOIRE) != 0);
	free_pages = RelationGetNumberOfBlocks(target.index);
	for (int kind = 0; kind < PAGE_KIND_COUNT; kind++)
		free_pages -= Min(pages[kind], free_pages);
	target_close(target);

	add_datum(&row, Int32GetDatum((int32) directory.version));
	add_datum(&row, Int32GetDatum((int32) totals.segments));
	add_count(&row, totals.terms);
	add_count(&row, totals.postings);
	add_count(&row, totals.deleted);
	add_count(&row, totals.buffered);
	add_count(&row, pages[PAGE_DIRECTORY] * BLCKSZ);
	add_count(&row, (pages[PAGE_BUFFER_ROOT] + pages[PAGE_BUFFER_LEAF]) * BLCKSZ);
	add_count(&row, (pages[PAGE_STREAM_SET_ROOT] + pages[PAGE_STREAM_MAP] +
					 pages[PAGE_STREAM + STREAM_TMD]) *
						BLCKSZ);
	totals.pages[PAGE_STREAM + STREAM_TIP] += pages[PAGE_STREAM + STREAM_STRIPES];
	for (int stream = STREAM_TIP; stream <= STREAM_DELETES; stream++)
		add_count(&row, reported_size(pages + PAGE_STREAM, (Stream) stream) * BLCKSZ);
	add_count(&row, free_pages * BLCKSZ);
	if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE ||
		descriptor->natts != row.count)
		elog(ERROR, "blocktree_info has the wrong return type");
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(descriptor), row.values, row.isnull));
}

static void
clear_result(void *inspection)
{
	tuplestore_clear(((Inspection *) inspection)->result->setResult);
}

static void
return_row(const Inspection *inspection, ResultRow *row)
{
	tuplestore_putvalues(inspection->result->setResult, inspection->result->setDesc, row->values,
						 row->isnull);
}

static bool
describe_segment(IndexHandle *handle, const Source *source, void *inspection)
{
	ResultRow row = {0};
	Segment segment;
	TermCursor cursor;

	if (source->kind != SOURCE_SEGMENT)
		return true;
	if (!segment_open(&segment, handle, source, false))
		return false;
	add_count(&row, source->id);
	add_count(&row, segment.dict.meta.terms);
	add_count(&row, source->postings);
	add_count(&row, source->deleted);
	add_count(&row, segment.dict.meta.blocks);
	add_count(&row, (uint64) source->pages * BLCKSZ);
	for (int stream = STREAM_TIP; stream <= STREAM_FILTER; stream++)
		add_count(&row, reported_size(segment.streams.reader.length, (Stream) stream));

	/* tmd has only the first bytes of these. */
	term_cursor_init(&cursor, CurrentMemoryContext, &segment.dict);
	for (int backward = 0; backward <= 1; backward++)
	{
		if (!term_cursor_rewind(&cursor, backward))
			return false;
		row.isnull[row.count] = ((Inspection *) inspection)->hides_keys;
		add_datum(&row, bytea_datum(term_cursor_term(&cursor)));
	}
	return_row(inspection, &row);
	return true;
}

static void
describe_block(const BlockSummary *summary, void *inspection)
{
	const TermBlock *block = summary->block;
	Datum prefix = bytea_datum(summary->prefix);
	Datum codec = CStringGetTextDatum(block_codec_name(block));
	ResultRow row = {0};

	add_count(&row, ((Inspection *) inspection)->segment);
	add_datum(&row, prefix);
	add_datum(&row, Int32GetDatum(block->entries));
	add_datum(&row, BoolGetDatum(!(block->flags & BLOCK_INNER)));
	add_datum(&row, BoolGetDatum(summary->floor_count > 1));
	row.isnull[row.count] = summary->floor_index == 0;
	add_datum(&row, Int32GetDatum(summary->floor.first_label));
	add_datum(&row, codec);
	add_datum(&row, Int32GetDatum((int32) block->size));
	return_row(inspection, &row);
	pfree(DatumGetPointer(prefix));
	pfree(DatumGetPointer(codec));
}

static bool
describe_blocks(IndexHandle *handle, const Source *source, void *inspection)
{
	Segment segment;

	((Inspection *) inspection)->segment = source->id;
	return source->kind != SOURCE_SEGMENT ||
		   (segment_open(&segment, handle, source, false) &&
			dict_visit_blocks(&segment.dict, CurrentMemoryContext, describe_block, inspection));
}

static bool
describe_substrings(IndexHandle *handle, const Source *source, void *inspection)
{
	Totals totals = {.segments = 0};
	ResultRow row = {0};
	Segment segment;
	Stripes stripes;
	uint64 pages = 0;

	if (source->kind != SOURCE_SEGMENT)
		return true;
	if (!segment_open(&segment, handle, source, false))
		return false;
	if (!segment_has_stripes(&segment))
		return true;
	if (!stripes_open(&stripes, CurrentMemoryContext, &segment.streams.reader) ||
		!segment_visit_parts(&segment, count_page, &totals))
		return false;

	for (int kind = 0; kind < PAGE_KIND_COUNT; kind++)
		pages += totals.pages[kind];
	add_count(&row, source->id);
	add_count(&row, stripes.count);
	add_count(&row, stripes.part_count);
	add_count(&row, stripes.alphabet_size);
	add_count(&row, pages * BLCKSZ + segment.streams.reader.length[STREAM_STRIPES]);
	return_row(inspection, &row);
	return true;
}

static Datum
inspect(FunctionCallInfo fcinfo, Target target, SourceVisitor visitor)
{
	/* FORCE ROW LEVEL SECURITY puts even the owner under the policies. */
	Inspection inspection = {(ReturnSetInfo *) fcinfo->resultinfo, target_has_policies(target), 0};

	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
	each_source(target.index, visitor, &inspection);
	target_close(target);
	return (Datum) 0;
}

Datum
blocktree_segments(PG_FUNCTION_ARGS)
{
	Target target = target_open_owned(PG_GETARG_OID(0), AccessShareLock);

	return inspect(fcinfo, target, (SourceVisitor){clear_result, describe_segment});
}

Datum
blocktree_blocks(PG_FUNCTION_ARGS)
{
	Target target = target_open_owned(PG_GETARG_OID(0), AccessShareLock);

	/* Even the number and order of the blocks follow from the keys. */
	if (target_has_policies(target))
		ereport(ERROR,
				(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				 errmsg("cannot show the blocks of index \"%s\" under row-level security",
						RelationGetRelationName(target.index)),
				 errdetail("Their prefixes could reveal rows that a policy hides."),
				 errhint("Call the function as a superuser, or as an owner with BYPASSRLS.")));
	return inspect(fcinfo, target, (SourceVisitor){clear_result, describe_blocks});
}

Datum
blocktree_substrings(PG_FUNCTION_ARGS)
{
	Target target = target_open_owned(PG_GETARG_OID(0), AccessShareLock);

	return inspect(fcinfo, target, (SourceVisitor){clear_result, describe_substrings});
}
