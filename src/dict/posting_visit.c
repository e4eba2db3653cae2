/*
 * posting_visit.c
 *	  Walking down a list's skip nodes to the chunks that a visitor wants.
 */
#include "dict/posting_visit.h"

StaticAssertDecl(RECORD_MAX_VALUES == POSTINGS_CHUNK, "a chunk has one record of values");

/* Decoding a whole chunk costs about as much as finding so many targets in its bitmap. */
#define MAX_BITMAP_PROBES 24

/* Two arrays of the widest numbers, and the impacts of the node and of each child. */
#define NODE_MAX_SIZE \
	(2 * (POSTINGS_CHUNK * BITS_MAX_WIDTH / 8 + VARINT_MAX_SIZE + 1) + \
	 (POSTINGS_CHUNK + 1) * (1 + 4 * IMPACTS_MAX) + VARINT_MAX_SIZE)

StaticAssertDecl(NODE_MAX_SIZE <= STREAM_PAGE_SIZE, "a skip node must fit in a page");

typedef struct Visit
{
	const Dict *dict;
	const Postings *postings;
	PostingVisitor *visitor;
	RunScreen screen;
	void *arg;
	size_t target; /* the first that is not yet settled */

	/* Probes gather in the run, and the page stays locked from one chunk to the next. */
	bool holds_page;
	uint64 page_start;
	Bytes page;
} Visit;

void
posting_visitor_init(PostingVisitor *visitor, Arena arena,
					 void (*take)(PostingVisitor *visitor, const PostingRun *run))
{
	visitor->first = TID_BEFORE_ALL;
	visitor->end = TID_AFTER_ALL;
	visitor->targets = NULL;
	visitor->target_count = 0;
	visitor->positions = POSITIONS_NONE;
	visitor->wants = NULL;
	visitor->take = take;
	value_table_init(&visitor->run.values, arena);
}

size_t
posting_visitor_seek(const PostingVisitor *visitor, size_t from, Tid tid)
{
	const Tid *targets = visitor->targets;
	size_t step = 1;

	/* Gallop, since the answer is usually near. */
	for (; from + step <= visitor->target_count && targets[from + step - 1] < tid; step *= 2)
		from += step;
	while ((step /= 2) > 0)
		if (from + step <= visitor->target_count && targets[from + step - 1] < tid)
			from += step;
	return from;
}

static void
release_page(Visit *visit)
{
	if (visit->holds_page)
		visit->dict->streams->release(visit->dict->streams);
	visit->holds_page = false;
}

static inline bool
view_record(Visit *visit, uint64 address, Parser *parser)
{
	if (visit->holds_page && address - visit->page_start < visit->page.len)
	{
		*parser = parser_make(bytes_from(visit->page, (uint32) (address - visit->page_start)));
		return true;
	}
	release_page(visit);
	if (!stream_view(visit->dict->streams, STREAM_POSTINGS, address, parser))
		return false;
	visit->holds_page = true;
	visit->page_start = address;
	visit->page = parser_rest(parser);
	return true;
}

/* Hand over the run, and empty it. */
static bool
deliver(Visit *visit)
{
	PostingRun *run = &visit->visitor->run;

	release_page(visit);
	dict_check_interrupts();
	if (run->count > 0 && visit->screen != NULL && !visit->screen(run, visit->arg))
		return false;
	if (run->count > 0)
		visit->visitor->take(visit->visitor, run);
	posting_run_clear(run);
	return true;
}

/* Pick the wanted ones of the run's places with first <= place < end. */
static void
pick(Visit *visit, int first, int end, uint64 ordinal)
{
	PostingVisitor *visitor = visit->visitor;
	PostingRun *run = &visitor->run;
	const Tid *tids = run->tids;
	int count = 0;

	for (int place = first; visit->screen != NULL && place < end; place++)
		run->ordinals[place] = ordinal + (place - first);
	while (first < end && tids[first] < visitor->first)
		first++;
	while (first < end && tids[end - 1] >= visitor->end)
		end--;
	if (visitor->targets == NULL)
		for (; first < end; first++)
			run->picks[count++] = (uint8) first;
	else
	{
		size_t target = visit->target;

		while (first < end && target < visitor->target_count)
		{
			Tid wanted = visitor->targets[target];

			if (wanted < tids[first])
				target = posting_visitor_seek(visitor, target + 1, tids[first]);
			else if (wanted > tids[end - 1])
				break;
			else
			{
				while (tids[first] < wanted)
					first++;
				run->picks[count] = (uint8) first;
				run->targets[count] = (uint32) target++;
				if (tids[first] == wanted)
				{
					count++;
					first++;
				}
			}
		}
		visit->target = target;
	}
	run->count = count;
}

static bool
needs_positions(const PostingVisitor *visitor)
{
	const PostingRun *run = &visitor->run;
	uint32 wanted = visitor->positions == POSITIONS_ALL ? VALUE_POSITIONS : LABELS_MIXED;

	for (int i = 0; visitor->positions != POSITIONS_NONE && i < run->count; i++)
	{
		uint32 flags = run->values.fields[FIELD_FLAGS][run->picks[i]];

		if ((flags & VALUE_POSITIONS) && (flags & wanted))
			return true;
	}
	return false;
}

static bool
deliver_record(Visit *visit, const ValueRecord *record)
{
	release_page(visit);
	return (!needs_positions(visit->visitor) ||
			value_record_read_positions(record, visit->dict->streams,
										&visit->visitor->run.values)) &&
		   deliver(visit);
}

static inline void
parse_values(const Dict *dict, Chunk *chunk, ValueRecord *record)
{
	value_record_parse(&chunk->values, chunk->count, record);
	if (chunk->values.failed)
		stream_corrupt(dict->streams, "a posting chunk's values are malformed");
}

/* Add to the run those targets before number "end" that a chunk which is a bitmap has. */
static void
probe_bitmap(Visit *visit, Chunk *chunk, uint64 number, size_t end)
{
	const TidSpace space = visit->dict->meta.tids;
	PostingRun *run = &visit->visitor->run;
	uint64 bits = Min((uint64) chunk->unary.len * 8, CHUNK_MAX_UNARY_BITS);
	ValueRecord record;

	parse_values(visit->dict, chunk, &record);
	for (; visit->target < end; visit->target++)
	{
		Tid tid = visit->visitor->targets[visit->target];
		uint64 distance = tid_to_dense(space, tid) - chunk->first;
		int index = 0;

		/* The first posting has no bit.  Those past the last are another record's. */
		if (TID_OFFSET(tid) > space.stride || distance > bits ||
			(distance > 0 && !bits_get(chunk->unary.data, distance - 1, 1)))
			continue;
		index = bits_count_before(chunk->unary.data, (uint32) distance);
		if (index >= chunk->count)
			continue;
		run->ordinals[run->count] = visit->postings->ordinal + number * POSTINGS_CHUNK + index;
		posting_run_pick_next(run, tid, visit->target);
		value_record_get(&record, index, visit->dict->streams, &run->values);
	}
}

/* All of the chunk's TIDs are below "end". */
static bool
visit_chunk(Visit *visit, uint64 number, uint64 address, Tid end, const Impacts *impacts)
{
	PostingVisitor *visitor = visit->visitor;
	PostingRun *run = &visitor->run;
	size_t last = visit->target;
	bool probes = visitor->targets != NULL && visitor->positions == POSITIONS_NONE;
	ValueRecord record;
	Parser parser;
	Chunk chunk;

	if (probes)
	{
		last = posting_visitor_seek(visitor, last, Min(end, visitor->end));
		probes = last - visit->target <= MAX_BITMAP_PROBES;
	}
	if (run->count > (probes ? POSTINGS_CHUNK - MAX_BITMAP_PROBES : 0) && !deliver(visit))
		return false;
	if (!view_record(visit, address, &parser))
		return false;
	chunk_parse(visit->dict, &parser, chunk_postings(visit->postings, number), &chunk);
	if (probes && chunk.width == 0)
	{
		probe_bitmap(visit, &chunk, number, last);
		return true;
	}
	if (run->count > 0)
		return deliver(visit) && visit_chunk(visit, number, address, end, impacts);

	chunk_decode(visit->dict, &chunk, run->tids);
	pick(visit, 0, chunk.count, visit->postings->ordinal + number * POSTINGS_CHUNK);
	if (run->count == 0)
		return deliver(visit);
	parse_values(visit->dict, &chunk, &record);
	value_record_decode(&record, visit->dict->streams, &run->values);
	run->impacts = impacts;
	return deliver_record(visit, &record);
}

/* Could a part of the list with first <= TID < end have a posting for the visitor? */
static inline bool
is_in_reach(Visit *visit, Tid first, Tid end)
{
	const PostingVisitor *visitor = visit->visitor;

	if (visitor->targets == NULL)
		return end > visitor->first;
	if (visitor->targets[visit->target] < first)
		visit->target = posting_visitor_seek(visitor, visit->target, first);
	return visit->target < visitor->target_count && visitor->targets[visit->target] < end;
}

static inline bool
is_finished(const Visit *visit, Tid first)
{
	const PostingVisitor *visitor = visit->visitor;

	return first >= visitor->end ||
		   (visitor->targets != NULL && visit->target == visitor->target_count);
}

/* The node has 2^shift chunks under each child, from chunk "start" on. */
static bool
visit_node(Visit *visit, uint64 address, uint64 start, int shift, Tid end)
{
	const Dict *dict = visit->dict;
	PostingVisitor *visitor = visit->visitor;
	int count = node_children(visit->postings, start, shift);
	bool parses_impacts = shift == 0 && visitor->wants != NULL;
	uint8 copy[NODE_MAX_SIZE + DICT_SLACK];
	Ascending firsts;
	Ascending addresses;
	Impacts impacts;
	Parser parser;
	Parser measure;
	Tid first;

	if (!view_record(visit, address, &measure))
		return false;
	parser = measure;
	(void) parse_ascending(&measure, count);
	(void) parse_ascending(&measure, count);
	(void) parse_span(&measure, parse_varint(&measure));
	if (measure.failed || measure.next - parser.next > NODE_MAX_SIZE)
		stream_corrupt(dict->streams, "a skip node overruns its page");
	memcpy(copy, parser.next, measure.next - parser.next + sizeof(uint64));
	parser = parser_make(bytes_make(copy, measure.next - parser.next));
	release_page(visit);

	firsts = parse_ascending(&parser, count);
	addresses = parse_ascending(&parser, count);
	(void) parse_varint(&parser);
	impacts_parse(&parser, &impacts);
	impacts.total = parse_varint(&parser);
	if (parser.failed)
		stream_corrupt(dict->streams, "a skip node's impacts are malformed");
	if (visitor->wants != NULL && !visitor->wants(visitor, &impacts))
		return true;

	/* Markers have no impacts. */
	parses_impacts &= impacts.count > 0;
	first = dict_tid(dict, ascending_get(firsts, 0));
	for (int child = 0; child < count && !is_finished(visit, first); child++)
	{
		Tid next = child + 1 < count ? dict_tid(dict, ascending_get(firsts, child + 1)) : end;
		uint64 chunk = start + ((uint64) child << shift);
		bool wanted = is_in_reach(visit, first, next);

		first = next;
		if (parses_impacts)
		{
			impacts_parse(&parser, &impacts);
			if (parser.failed)
				stream_corrupt(dict->streams, "a skip node's impacts are malformed");
			if (wanted)
				release_page(visit);
			wanted = wanted && visitor->wants(visitor, &impacts);
		}
		if (wanted && !(shift > 0 ? visit_node(visit, ascending_get(addresses, child), chunk,
											   shift - POSTINGS_CHUNK_BITS, next)
								  : visit_chunk(visit, chunk, ascending_get(addresses, child), next,
												parses_impacts ? &impacts : NULL)))
			return false;
	}
	return true;
}

static bool
visit_inline(Visit *visit)
{
	const Postings *postings = visit->postings;
	PostingRun *run = &visit->visitor->run;
	InlineValues read;
	int start;

	/* Look at the TIDs first, since most visits of a short list find none that is wanted. */
	memcpy(run->tids, postings->tids, sizeof(postings->tids));
	pick(visit, 0, (int) postings->count, postings->ordinal);
	if (run->count == 0)
		return true;
	if (!inline_values_read(visit->dict, postings, &read, &run->values))
		return false;
	start = inline_values_start(visit->dict, postings, &read);
	memmove(run->tids + start, run->tids, postings->count * sizeof(Tid));
	if (visit->screen != NULL)
		memmove(run->ordinals + start, run->ordinals, postings->count * sizeof(uint64));
	for (int i = 0; i < run->count; i++)
		run->picks[i] += start;
	return deliver_record(visit, &read.record);
}

bool
postings_visit(const Dict *dict, const Postings *postings, PostingVisitor *visitor,
			   RunScreen screen, void *arg)
{
	Visit visit = {dict, postings, visitor, screen, arg};
	int levels = list_levels(postings);

	Assert(dict->meta.has_values && postings->count > 0);
	posting_run_clear(&visitor->run);
	if (visitor->targets != NULL)
		visit.target = posting_visitor_seek(visitor, 0, visitor->first);
	if (is_finished(&visit, visitor->first))
		return true;
	if (postings->count <= POSTINGS_INLINE_MAX)
		return visit_inline(&visit);
	return (levels > 0 ? visit_node(&visit, postings->address, 0,
									(levels - 1) * POSTINGS_CHUNK_BITS, TID_AFTER_ALL)
					   : visit_chunk(&visit, 0, postings->address, TID_AFTER_ALL, NULL)) &&
		   deliver(&visit);
}

void
value_cursor_init(ValueCursor *cursor, Arena arena)
{
	cursor->loaded = false;
	value_table_init(&cursor->table, arena);
}

static bool
load_chunk_values(ValueCursor *cursor, const Dict *dict, const Postings *postings, uint64 number)
{
	uint64 address;
	Parser parser;
	Chunk chunk;

	if (!list_descend(dict, postings, NULL, &number, &address) ||
		!stream_view(dict->streams, STREAM_POSTINGS, address, &parser))
		return false;
	chunk_parse(dict, &parser, chunk_postings(postings, number), &chunk);
	parse_values(dict, &chunk, &cursor->inlined.record);
	value_record_decode(&cursor->inlined.record, dict->streams, &cursor->table);
	dict->streams->release(dict->streams);
	return true;
}

bool
value_cursor_get(ValueCursor *cursor, const Dict *dict, const Postings *postings, uint64 index,
				 PostingValue *value)
{
	bool is_inline = postings->count <= POSTINGS_INLINE_MAX;
	uint64 chunk = is_inline ? PG_UINT64_MAX : index / POSTINGS_CHUNK;

	Assert(dict->meta.has_values && index < postings->count);
	if (!cursor->loaded || cursor->address != postings->address || cursor->chunk != chunk)
	{
		cursor->loaded = false;
		if (!(is_inline ? inline_values_read(dict, postings, &cursor->inlined, &cursor->table)
						: load_chunk_values(cursor, dict, postings, chunk)) ||
			!value_record_read_positions(&cursor->inlined.record, dict->streams, &cursor->table))
			return false;
		cursor->address = postings->address;
		cursor->chunk = chunk;
		cursor->loaded = true;
	}
	index = is_inline ? index + inline_values_start(dict, postings, &cursor->inlined)
					  : index % POSTINGS_CHUNK;
	if (index >= (uint64) cursor->table.count)
		stream_corrupt(dict->streams, "two posting lists have one address");
	*value = value_table_get(&cursor->table, (int) index);
	return true;
}
