/*
 * verify.c
 *	  The checks that need a whole dictionary.
 */
#include "dict/verify.h"

#include "dict/filter.h"
#include "dict/posting_visit.h"
#include "dict/prefix_filter.h"

/* A prefix whose blocks are still to be visited.  Its bytes are on a stack of their own. */
typedef struct Unvisited
{
	FstState state;
	uint32 len;
} Unvisited;

typedef struct BlockWalk
{
	const Dict *dict;
	ByteBuf unvisited;
	ByteBuf prefixes;
	ByteBuf term;
	TermBlock block;
	uint64 blocks;
} BlockWalk;

static void
require(const Dict *dict, bool holds, const char *problem)
{
	if (!holds)
		stream_corrupt(dict->streams, problem);
}

static void
push_unvisited(BlockWalk *walk, FstState state)
{
	Unvisited next = {state, (uint32) walk->term.len};

	require(walk->dict, walk->term.len <= DICT_MAX_TERM, "a term is too long");
	require(walk->dict, walk->unvisited.len / sizeof(next) < walk->dict->meta.blocks,
			"the block tree has more blocks than tmd says");
	buf_append(&walk->unvisited, bytes_make(&next, sizeof(next)));
	buf_append(&walk->prefixes, buf_bytes(&walk->term));
}

static void
count_final(FstPlace place, void *count)
{
	(*(int *) count)++;
}

/* Check the entries of the block just read, and queue its sub-blocks. */
static bool
check_entries(BlockWalk *walk, Unvisited parent, Floor floor)
{
	const Dict *dict = walk->dict;
	const TermBlock *block = &walk->block;
	bool has_terms = false;
	bool has_sub_blocks = false;

	for (int i = 0; i < block->entries; i++)
	{
		FstPlace place = {parent.state, parent.len};
		FloorTable table;
		int finals = 0;

		walk->term.len = parent.len + block->spans[i].shared;
		buf_append(&walk->term,
				   bytes_make(block->tails.data + block->tail_starts[i], block->spans[i].len));
		require(dict,
				walk->term.len == parent.len ? floor.has_prefix
											 : walk->term.data[parent.len] >= floor.first_label &&
												   walk->term.data[parent.len] <= floor.last_label,
				"an entry lies outside its floor block's labels");
		if (block_rows(block, i) > 0)
		{
			has_terms = true;
			continue;
		}
		has_sub_blocks = true;
		if (!fst_descend(dict->streams, &place, buf_bytes(&walk->term), count_final, &finals,
						 &table))
			return false;
		require(dict, finals == 1 && place.depth == walk->term.len,
				"a sub-block is missing from the FST");
		push_unvisited(walk, place.state);
	}
	require(dict, has_terms == floor.has_terms, "the FST is wrong about whether a block has terms");
	require(dict, has_sub_blocks == ((block->flags & BLOCK_INNER) != 0),
			"a block is wrong about whether it is a leaf");
	return true;
}

static bool
visit_prefix(BlockWalk *walk, Unvisited next, BlockVisitor visit, void *arg)
{
	const Dict *dict = walk->dict;
	BlockSummary summary = {.block = &walk->block, .floor_count = 1};

	for (; summary.floor_index < summary.floor_count; summary.floor_index++)
	{
		FloorTable table;

		dict_check_interrupts();
		require(dict, ++walk->blocks <= dict->meta.blocks,
				"the block tree has more blocks than tmd says");
		if (!fst_floor_table(dict->streams, next.state, &table))
			return false;
		require(dict, summary.floor_index < table.count, "a floor table has changed");
		summary.floor_count = table.count;
		summary.floor = fst_floor(&table, summary.floor_index);
		require(dict, walk->blocks > 1 || summary.floor.address == dict->meta.root_block,
				"the FST and tmd disagree on the root block");
		if (summary.floor.address < dict_tim_start(dict))
			continue;
		if (!block_read(dict, summary.floor.address, &walk->block) ||
			!block_expand(dict, &walk->block) || !check_entries(walk, next, summary.floor))
			return false;
		summary.prefix = bytes_make(walk->term.data, next.len);
		if (visit != NULL)
			visit(&summary, arg);
	}
	return true;
}

bool
dict_visit_blocks(const Dict *dict, Arena arena, BlockVisitor visit, void *arg)
{
	BlockWalk walk = {.dict = dict};

	buf_init(&walk.unvisited, arena);
	buf_init(&walk.prefixes, arena);
	buf_init(&walk.term, arena);
	block_init(&walk.block, arena);
	push_unvisited(&walk, dict->meta.root);
	while (walk.unvisited.len > 0)
	{
		Unvisited next;

		walk.unvisited.len -= sizeof(next);
		memcpy(&next, walk.unvisited.data + walk.unvisited.len, sizeof(next));
		walk.prefixes.len -= next.len;
		buf_set(&walk.term, bytes_make(walk.prefixes.data + walk.prefixes.len, next.len));
		if (!visit_prefix(&walk, next, visit, arg))
			return false;
	}
	require(dict, dict->trim != NULL || walk.blocks == dict->meta.blocks,
			"the block tree has fewer blocks than tmd says");
	return true;
}

static bool
verify_postings(const Dict *dict, const Postings *postings)
{
	Tid previous = TID_BEFORE_ALL;

	for (uint64 chunk = 0; chunk * POSTINGS_CHUNK < postings->count; chunk++)
	{
		Tid tids[POSTINGS_CHUNK];
		int count = postings_read_chunk(dict, postings, chunk, tids);
		uint64 rank;

		dict_check_interrupts();
		if (count == 0 || !postings_rank(dict, postings, tids[0], &rank))
			return false;
		for (int i = 0; i < count; previous = tids[i++])
			require(dict, tids[i] > previous, "a term's TIDs are out of order");
		require(dict, rank == chunk * POSTINGS_CHUNK, "skip data does not match its chunk");
	}
	return true;
}

typedef struct ValueCheck
{
	PostingVisitor visitor; /* must be first: its functions cast it back */
	const Dict *dict;
	bool has_summary;
	Impacts summary; /* of the whole list */
	uint64 total;
} ValueCheck;

static bool
note_impacts(PostingVisitor *visitor, const Impacts *impacts)
{
	ValueCheck *check = (ValueCheck *) visitor;

	if (!check->has_summary)
		check->summary = *impacts;
	check->has_summary = true;
	for (int i = 0; i < impacts->count; i++)
	{
		uint32 least = impacts_least_length(&check->summary, impacts->pairs[i].frequency);

		require(check->dict, least > 0 && least <= impacts->pairs[i].length,
				"a list's impacts do not cover those of its parts");
	}
	require(check->dict,
			labels_unite(check->summary.labels, impacts->labels) == check->summary.labels,
			"a list's impacts do not cover those of its parts");
	return true;
}

static void
check_run(PostingVisitor *visitor, const PostingRun *run)
{
	ValueCheck *check = (ValueCheck *) visitor;

	for (int i = 0; i < run->count; i++)
	{
		PostingValue value = value_table_get(&run->values, run->picks[i]);
		const Impacts *impacts = run->impacts;

		check->total += value.frequency;
		require(check->dict,
				impacts == NULL
					? !check->has_summary || value.flags == VALUE_ROW
					: impacts_least_length(impacts, value.frequency) > 0 &&
						  labels_unite(impacts->labels, (Labels) value.flags) == impacts->labels,
				"a chunk's impacts do not cover its postings");
	}
}

static bool
verify_values(ValueCheck *check, const Postings *postings)
{
	check->has_summary = false;
	check->total = 0;
	if (!postings_visit(check->dict, postings, &check->visitor, NULL, NULL))
		return false;
	require(check->dict, !check->has_summary || check->summary.total == check->total,
			"a list's frequencies do not add up to its total");
	return true;
}

static bool
list_is_trimmed(const Dict *dict, const Postings *postings)
{
	return dict->trim != NULL && postings->count > POSTINGS_INLINE_MAX &&
		   postings->address < dict->trim->postings_start;
}

/* In stored order, the blocks number their postings without a gap. */
static bool
verify_stored_order(const Dict *dict, TermBlock *block)
{
	uint64 address = dict_tim_start(dict);
	uint64 ordinal = 0;
	uint64 blocks = 0;

	for (; block_read_next(dict, &address, block); blocks++)
	{
		if (blocks == 0 && dict->trim != NULL)
			ordinal = block->first_ordinal;
		require(dict, block->first_ordinal == ordinal, "postings are not numbered consecutively");
		for (int i = 0; i < block->entries; i++)
		{
			Postings postings;

			block_postings(dict, block, i, &postings);
			if (!list_is_trimmed(dict, &postings) && !verify_postings(dict, &postings))
				return false;
			ordinal += postings.count;
		}
	}
	if (dict->streams->gone)
		return false;
	require(dict,
			ordinal == dict->meta.postings && (dict->trim != NULL || blocks == dict->meta.blocks),
			"the counts of postings and blocks differ from tmd");
	return true;
}

/* Whether the filter has those prefixes of a term that the one before it lacks. */
static bool
prefixes_are_in_filter(StreamReader *streams, Bytes term, uint32 shared)
{
	uint32 longest = Min(term.len, PREFIX_MAX_STEPS * PREFIX_STEP);

	for (uint32 len = PREFIX_STEP / 2; len <= longest && streams->length[STREAM_PREFIXES] > 0;
		 len = len / PREFIX_STEP * PREFIX_STEP + PREFIX_STEP)
		if (len > shared && !prefix_filter_may_have(streams, bytes_head(term, len)))
			return false;
	return true;
}

/* In term order, terms ascend, a lookup finds each, and its values can be read. */
static bool
verify_term_order(const Dict *dict, Arena arena, TermBlock *block)
{
	TermCursor cursor;
	ByteBuf previous;
	uint64 terms = 0;
	ValueCheck values = {.dict = dict};

	posting_visitor_init(&values.visitor, arena, check_run);
	values.visitor.wants = note_impacts;
	values.visitor.positions = POSITIONS_ALL;
	buf_init(&previous, arena);
	term_cursor_init(&cursor, arena, dict);
	for (bool more = term_cursor_rewind(&cursor, false); more; more = term_cursor_next(&cursor))
	{
		Bytes term = term_cursor_term(&cursor);
		uint32 shared = bytes_shared(buf_bytes(&previous), term);
		Postings walked;
		Postings found;
		bool present;

		if (terms++ == 0)
			require(dict,
					dict->trim != NULL || bytes_equal(bytes_head(term, DICT_BOUND_SIZE),
													  term_bound_bytes(&dict->meta.smallest)),
					"the smallest term differs from tmd");
		else
			require(dict, bytes_compare(buf_bytes(&previous), term) < 0, "terms are out of order");
		buf_set(&previous, term);

		term_cursor_postings(&cursor, &walked);
		present = filter_may_contain(dict->streams, term_hash(dict->hasher, term)) &&
				  prefixes_are_in_filter(dict->streams, term, shared) &&
				  dict_lookup(dict, block, term, &found);
		if (dict->streams->gone)
			return false;
		require(dict, present && found.ordinal == walked.ordinal,
				"the FST or the filter does not lead to a term");
		if (dict->meta.has_values && !verify_values(&values, &walked))
			return false;
	}
	if (dict->streams->gone)
		return false;
	require(dict, dict->trim != NULL || terms == dict->meta.terms,
			"the count of terms differs from tmd");
	require(dict,
			bytes_equal(bytes_head(buf_bytes(&previous), DICT_BOUND_SIZE),
						term_bound_bytes(&dict->meta.largest)),
			"the largest term differs from tmd");
	return true;
}

bool
dict_verify(const Dict *dict, Arena arena)
{
	TermBlock block;

	block_init(&block, arena);
	return dict_visit_blocks(dict, arena, NULL, NULL) && verify_stored_order(dict, &block) &&
		   verify_term_order(dict, arena, &block);
}
