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
	 (POSTINGS_CHUNK + 1) * (1 + 5 * IMPACTS_MAX) + VARINT_MAX_SIZE)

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
	visitor->wants_repeats = true;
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
	value_record_parse(&chunk->values, chunk->address, chunk->count, record);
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
		value_record_get(&record, index, visit->visitor->wants_repeats, visit->dict->streams,
						 &run->values);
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
		size_t most = Min(last + MAX_BITMAP_PROBES + 1, visitor->target_count);

		end = Min(end, visitor->end);
		while (last < most && visitor->targets[last] < end)
			last++;
		probes = last - visit->target <= MAX_BITMAP_PROBES;
	}
	if (run->count > (probes ? POSTINGS_CHUNK - MAX_BITMAP_PROBES : 0) && !deliver(visit))
		return false;
	if (!view_record(visit, address, &parser))
		return false;
	chunk_parse(visit->dict, &parser, address, chunk_postings(visit->postings, number), &chunk);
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

/* A private copy of a skip node, since a visitor is never called with its page locked. */
typedef struct SkipNode
{
	int count;
	Ascending firsts;
	Ascending addresses;
	Impacts impacts;
	Parser chunk_impacts;
	uint8 bytes[NODE_MAX_SIZE + DICT_SLACK];
} SkipNode;

static bool
read_node(Visit *visit, uint64 address, SkipNode *node)
{
	const uint8 *start;
	Parser parser;

	if (!view_record(visit, address, &parser))
		return false;
	start = parser.next;
	(void) parse_ascending(&parser, node->count);
	(void) parse_ascending(&parser, node->count);
	(void) parse_span(&parser, parse_varint(&parser));
	if (parser.failed || parser.next - start > NODE_MAX_SIZE)
		stream_corrupt(visit->dict->streams, "a skip node overruns its page");
	memcpy(node->bytes, start, parser.next - start + sizeof(uint64));
	parser = parser_make(bytes_make(node->bytes, parser.next - start));
	release_page(visit);

	node->firsts = parse_ascending(&parser, node->count);
	node->addresses = parse_ascending(&parser, node->count);
	(void) parse_varint(&parser);
	impacts_parse(&parser, &node->impacts);
	node->impacts.total = parse_varint(&parser);
	node->chunk_impacts = parser;
	if (parser.failed)
		stream_corrupt(visit->dict->streams, "a skip node's impacts are malformed");
	return true;
}

/* The last child that starts at or before a TID, but no earlier one than "from". */
static inline int
child_with(const Dict *dict, const SkipNode *node, int from, Tid tid)
{
	TidSpace space = dict->meta.tids;

	/* One more than its dense number, so that offset 0 needs no care. */
	uint64 beyond = (tid >> 16) * space.stride + Min(TID_OFFSET(tid), space.stride);

	if (from + 1 >= node->count || ascending_get(node->firsts, from + 1) >= beyond)
		return from;
	for (int step = POSTINGS_CHUNK / 2; step > 0; step /= 2)
		if (from + step < node->count && ascending_get(node->firsts, from + step) < beyond)
			from += step;
	return from;
}

/* The least TID that the visitor still wants, or one that is not below its end. */
static inline Tid
next_wanted(const Visit *visit)
{
	const PostingVisitor *visitor = visit->visitor;

	if (visitor->targets == NULL)
		return visitor->first;
	return visit->target < visitor->target_count ? visitor->targets[visit->target] : TID_AFTER_ALL;
}

static inline Tid
child_end(const Dict *dict, const SkipNode *node, int child, Tid end)
{
	return child + 1 < node->count ? dict_tid(dict, ascending_get(node->firsts, child + 1)) : end;
}

/* The node has 2^shift chunks under each child, from chunk "start" on, and TIDs below "end". */
static bool
visit_node(Visit *visit, uint64 address, uint64 start, int shift, Tid end)
{
	const Dict *dict = visit->dict;
	PostingVisitor *visitor = visit->visitor;
	const Impacts *impacts = NULL;
	int parsed = 0;
	SkipNode node;
	int last;

	node.count = node_children(visit->postings, start, shift);
	if (!read_node(visit, address, &node))
		return false;
	if (visitor->wants != NULL && !visitor->wants(visitor, &node.impacts))
		return true;

	/* Markers have no impacts. */
	if (shift == 0 && visitor->wants != NULL && node.impacts.count > 0)
		impacts = &node.impacts;
	last = child_with(dict, &node, 0, visitor->end);
	for (int child = 0; child <= last && next_wanted(visit) < Min(end, visitor->end); child++)
	{
		uint64 chunk;
		Tid next;

		if (child == 0 || visitor->targets != NULL)
			child = child_with(dict, &node, child, next_wanted(visit));
		for (; impacts != NULL && parsed <= child; parsed++)
			impacts_parse(&node.chunk_impacts, &node.impacts);
		if (node.chunk_impacts.failed)
			stream_corrupt(dict->streams, "a skip node's impacts are malformed");
		if (impacts != NULL)
			release_page(visit);
		if (impacts != NULL && !visitor->wants(visitor, impacts))
			continue;

		chunk = start + ((uint64) child << shift);
		address = ascending_get(node.addresses, child);
		next = child_end(dict, &node, child, end);
		if (!(shift > 0 ? visit_node(visit, address, chunk, shift - POSTINGS_CHUNK_BITS, next)
						: visit_chunk(visit, chunk, address, next, impacts)))
			return false;
		if (visitor->targets != NULL && next_wanted(visit) < next)
			visit->target = posting_visitor_seek(visitor, visit->target, next);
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
	if (next_wanted(&visit) >= visitor->end)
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
	chunk_parse(dict, &parser, address, chunk_postings(postings, number), &chunk);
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
