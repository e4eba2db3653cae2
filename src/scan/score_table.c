/*
 * score_table.c
 *	  Collecting postings as hits, and chaining them into rows.
 */
#include "scan/score_table.h"

#include <math.h>

/* Up to so many frequencies, a run works out each gain only once. */
#define USUAL_FREQUENCIES 8

#define MAX_TERMS_TO_INSERT 32

/* The hits of a term share one of these, unless they have positions, which follow it. */
typedef struct Detail
{
	int operand;
	uint32 name; /* where the term starts in "names", which tells terms apart and orders them */
	uint32 name_len;
} Detail;

typedef struct Gain
{
	uint32 flags;
	float gain; /* negative if the hit is not wanted */
} Gain;

static inline const Detail *
detail_at(const ScoreTable *table, uint32 start)
{
	return (const Detail *) (table->details.data + start);
}

static inline uint64
pack_hit(uint64 high, uint32 frequency, uint32 flags)
{
	return high << HIT_VALUE_BITS | (uint8) (frequency - 1) << 8 | flags;
}

void
row_set_init(RowSet *set, MemoryContext context)
{
	buf_init(&set->tids, context);
	buf_init(&set->rows, context);
	set->count = 0;
}

void
row_set_reserve(RowSet *set, size_t count)
{
	(void) buf_reserve(&set->tids, count * sizeof(Tid));
	(void) buf_reserve(&set->rows, count * sizeof(TableRow));
	set->count = 0;
}

void
score_table_init(ScoreTable *table, MemoryContext context, TermReader *reader, int column,
				 Scorer *scorer, size_t memory)
{
	ByteBuf *buffers[] = {&table->list.hits, &table->list.spare, &table->details, &table->names,
						  &table->terms};

	posting_visitor_init(&table->visitor, context, NULL);
	table->visitor.wants_repeats = scorer != NULL && !scorer->only_length;
	table->reader = reader;
	table->scorer = scorer;
	table->column = column;
	table->memory = memory;
	table->visits = 0;
	table->most_visits = PG_UINT64_MAX;
	row_set_init(&table->set, context);
	for (size_t i = 0; i < lengthof(buffers); i++)
		buf_init(buffers[i], context);
}

void
score_table_reset(ScoreTable *table, const Tid *tids, size_t count)
{
	table->overflowed = false;
	table->terms_read = 0;
	table->list.hits.len = table->details.len = table->names.len = 0;
	row_set_reserve(&table->set, count);
	for (size_t i = 0; i < count; i++)
		row_set_add(&table->set, tids[i], (TableRow){.hits = NO_HIT});
}

/* Called before each run's hits are added.  A term that has none needs no memory. */
static void
name_term(ScoreTable *table)
{
	TermReader *reader = table->reader;
	Bytes name;

	if (table->detail != NO_HIT)
		return;
	name = key_term_encoding(&reader->search->conditions.layout, search_term(reader->search),
							 table->column, &reader->encoding);
	table->terms_read++;
	table->detail = (uint32) table->details.len;
	*(Detail *) buf_extend(&table->details, sizeof(Detail)) =
		(Detail){table->operand, (uint32) table->names.len, name.len};
	buf_append(&table->names, name);
	buf_append_byte(&table->names, 0);
}

/* The flags that make a hit keep its positions, once it has them. */
static inline uint32
flags_for_positions(const ScoreTable *table)
{
	return table->visitor.positions == POSITIONS_ALL		? VALUE_POSITIONS
		   : table->visitor.positions == POSITIONS_IF_MIXED ? LABELS_MIXED
															: 0;
}

static pg_noinline void
add_positions(ScoreTable *table, const PostingRun *run, int place, Hit *hit)
{
	PostingValue value = value_table_get(&run->values, place);
	size_t bytes = value_position_bytes(value.flags, value.frequency);
	size_t start = table->details.len;
	uint8 *detail;

	if (value.positions == NULL)
		return;
	detail = buf_extend(&table->details, INTALIGN(sizeof(Detail) + bytes));
	memcpy(detail, detail_at(table, table->detail), sizeof(Detail));
	memcpy(detail + sizeof(Detail), value.positions, bytes);
	hit->detail = (uint32) start;
	hit->packed |= VALUE_POSITIONS;
}

/* One row must always fit, or nothing would move on. */
static void
check_memory(ScoreTable *table)
{
	PostingVisitor *visitor = &table->visitor;

	if (hit_list_count(&table->list) * SCORE_TABLE_BYTES_PER_HIT +
				2 * (table->details.len + table->names.len) >
			table->memory &&
		(visitor->targets != NULL ? visitor->target_count : visitor->end - visitor->first) > 1)
	{
		table->overflowed = true;
		visitor->end = TID_BEFORE_ALL;
	}
}

static pg_noinline Gain
work_out_gain(const ScoreTable *table, const Impacts *impacts, uint32 frequency, uint32 flags)
{
	const Scorer *scorer = table->scorer;
	uint32 length = Max(impacts != NULL ? impacts_least_length(impacts, frequency) : 0, frequency);
	double exact = scorer->gain(scorer, table->operand, frequency, flags & LABELS_MAX, length);
	Gain gain = {flags, (float) exact};

	if (gain.gain < exact)
		gain.gain = nextafterf(gain.gain, INFINITY);
	if (table->least > -INFINITY &&
		scorer->bound(scorer, exact + table->others, (RowSize){length, 1}) < table->least)
		gain.gain = -1;
	return gain;
}

static inline float
find_gain(const ScoreTable *table, const PostingRun *run, Gain *usual, uint32 frequency,
		  uint32 flags)
{
	if (unlikely(frequency > USUAL_FREQUENCIES))
		return work_out_gain(table, run->impacts, frequency, flags).gain;
	if (unlikely(usual[frequency - 1].flags != flags))
		usual[frequency - 1] = work_out_gain(table, run->impacts, frequency, flags);
	return usual[frequency - 1].gain;
}

static bool
wants_postings(PostingVisitor *visitor, const Impacts *impacts)
{
	const ScoreTable *table = (const ScoreTable *) visitor;
	const Scorer *scorer = table->scorer;

	for (int i = 0; i < impacts->count; i++)
	{
		Impact pair = impacts->pairs[i];

		if (table->least == -INFINITY ||
			scorer->bound(
				scorer,
				scorer->gain(scorer, table->operand, pair.frequency, impacts->labels, pair.length) +
					table->others,
				(RowSize){pair.length, 1}) >= table->least)
			return true;
	}
	return false;
}

static void
take_read(PostingVisitor *visitor, const PostingRun *run)
{
	ScoreTable *table = (ScoreTable *) visitor;
	uint32 with_positions = flags_for_positions(table);
	Hit *hit =
		(Hit *) buf_reserve(&table->list.hits, table->list.hits.len + run->count * sizeof(Hit)) +
		hit_list_count(&table->list);
	Gain usual[USUAL_FREQUENCIES];
	uint32 detail;

	memset(usual, 0xFF, sizeof(usual));
	name_term(table);
	detail = table->detail;
	for (int i = 0, count = run->count; i < count; i++)
	{
		int place = run->picks[i];
		uint32 frequency = run->values.fields[FIELD_FREQUENCY][place];
		uint32 flags = run->values.fields[FIELD_FLAGS][place];
		float gain = find_gain(table, run, usual, frequency, flags);

		if (gain < 0)
			continue;
		*hit = (Hit){pack_hit(run->tids[place], frequency, flags & LABELS_MAX), gain, detail};
		if (flags & with_positions)
			add_positions(table, run, place, hit);
		hit++;
	}
	table->list.hits.len = (uint8 *) hit - table->list.hits.data;
	check_memory(table);
}

static void
take_probed(PostingVisitor *visitor, const PostingRun *run)
{
	ScoreTable *table = (ScoreTable *) visitor;
	uint32 with_positions = flags_for_positions(table);
	Hit *hits =
		(Hit *) buf_reserve(&table->list.hits, table->list.hits.len + run->count * sizeof(Hit));
	uint32 next = (uint32) hit_list_count(&table->list);
	Gain usual[USUAL_FREQUENCIES];

	memset(usual, 0xFF, sizeof(usual));
	name_term(table);
	for (int i = 0; i < run->count; i++)
	{
		TableRow *row = &row_set_rows(&table->set)[run->targets[i]];
		int place = run->picks[i];
		uint32 frequency = run->values.fields[FIELD_FREQUENCY][place];
		uint32 flags = run->values.fields[FIELD_FLAGS][place];

		/* Two sources may have the same entry.  No earlier term's details lie so far on. */
		if (row->hits != NO_HIT && hits[row->hits].detail >= table->detail)
			continue;
		hits[next] = (Hit){pack_hit(row->hits, frequency, flags & LABELS_MAX),
						   find_gain(table, run, usual, frequency, flags), table->detail};
		if (flags & with_positions)
			add_positions(table, run, place, &hits[next]);
		row->gains += hits[next].gain;
		row->hits = next++;
	}
	table->list.hits.len = next * sizeof(Hit);
	check_memory(table);
}

static NeededRows
rows_of_visitor(const PostingVisitor *visitor)
{
	return (NeededRows){visitor->first, visitor->end, visitor->targets, visitor->target_count};
}

static void
visit_operand(ScoreTable *table, int operand, const TermQuery *leaf)
{
	EntryCursor *cursor = &table->reader->search->cursor;
	const Scorer *scorer = table->scorer;

	table->operand = operand;
	table->visitor.positions = !scorer->uses_positions ? POSITIONS_NONE
							   : scorer->only_if_mixed ? POSITIONS_IF_MIXED
													   : POSITIONS_ALL;
	entry_cursor_need_only(cursor, rows_of_visitor(&table->visitor));
	for (bool more = !table->overflowed && term_walk_first(table->reader, leaf); more;
		 more = !table->overflowed && term_walk_next(table->reader, leaf))
	{
		table->detail = NO_HIT;
		entry_cursor_visit(cursor, &table->visitor);
		table->visits += term_walk_has_many(leaf);
		table->overflowed |= table->visits > table->most_visits;
	}
	entry_cursor_need_only(cursor, ALL_ROWS_NEEDED);
}

void
score_table_read(ScoreTable *table, int operand, const TermQuery *leaf, Tid first, Tid end,
				 double others, double least)
{
	PostingVisitor *visitor = &table->visitor;

	visitor->first = first;
	visitor->end = end;
	visitor->targets = NULL;
	visitor->wants = wants_postings;
	visitor->take = take_read;

	/* A row may have any number of a prefix's terms. */
	table->others = term_walk_has_many(leaf) ? INFINITY : others;
	table->least = least;
	visit_operand(table, operand, leaf);
}

/* False if there are no rows to aim at. */
static bool
aim_at_rows(ScoreTable *table, void (*take)(PostingVisitor *visitor, const PostingRun *run))
{
	PostingVisitor *visitor = &table->visitor;

	if (table->set.count == 0)
		return false;
	visitor->targets = row_set_tids(&table->set);
	visitor->target_count = table->set.count;
	visitor->first = visitor->targets[0];
	visitor->end = visitor->targets[visitor->target_count - 1] + 1;
	visitor->positions = POSITIONS_NONE;
	visitor->wants = NULL;
	visitor->take = take;
	return true;
}

static void
probe_marker(ScoreTable *table, Marker marker,
			 void (*take)(PostingVisitor *visitor, const PostingRun *run))
{
	EntryCursor *cursor = &table->reader->search->cursor;

	if (!aim_at_rows(table, take))
		return;
	entry_cursor_need_only(cursor, rows_of_visitor(&table->visitor));
	if (term_find_marker(table->reader, table->column, marker))
		entry_cursor_visit(cursor, &table->visitor);
	entry_cursor_need_only(cursor, ALL_ROWS_NEEDED);
}

void
score_table_probe(ScoreTable *table, int operand, const TermQuery *leaf, bool is_required)
{
	size_t earlier = hit_list_count(&table->list);
	RowSet *set = &table->set;
	size_t count = set->count;

	table->least = -INFINITY;
	if (aim_at_rows(table, take_probed))
		visit_operand(table, operand, leaf);
	if (!is_required || table->overflowed)
		return;
	set->count = 0;
	for (size_t i = 0; i < count; i++)
		if (row_set_rows(set)[i].hits != NO_HIT && row_set_rows(set)[i].hits >= earlier)
			row_set_add(set, row_set_tids(set)[i], row_set_rows(set)[i]);
}

static void
take_sizes(PostingVisitor *visitor, const PostingRun *run)
{
	TableRow *rows = row_set_rows(&((ScoreTable *) visitor)->set);

	for (int i = 0; i < run->count; i++)
	{
		uint32 length = run->values.fields[FIELD_FREQUENCY][run->picks[i]];

		rows[run->targets[i]].size =
			(RowSize){length, length - run->values.fields[FIELD_REPEATS][run->picks[i]]};
	}
}

void
score_table_find_sizes(ScoreTable *table)
{
	probe_marker(table, MARKER_SOME_TERMS, take_sizes);
}

static void
take_nulls(PostingVisitor *visitor, const PostingRun *run)
{
	for (int i = 0; i < run->count; i++)
		row_set_rows(&((ScoreTable *) visitor)->set)[run->targets[i]].is_null = true;
}

void
score_table_find_nulls(ScoreTable *table)
{
	probe_marker(table, MARKER_NULL, take_nulls);
}

void
score_table_group(ScoreTable *table, double too_few)
{
	size_t count;
	RowSet set;
	Hit *hits;

	if (table->terms_read > 1)
		hit_list_drop_weak(&table->list, too_few);
	count = hit_list_count(&table->list);
	hit_list_sort(&table->list);
	hits = hit_list_hits(&table->list);
	row_set_reserve(&table->set, count);
	set = table->set;
	for (size_t i = 0; i < count;)
	{
		Tid tid = hit_high(&hits[i]);
		size_t first = i;
		double gains = hits[i].gain;
		uint32 last = NO_HIT;

		/* Two sources may have the same entry, and the sort has left both side by side. */
		for (i++; i < count && hit_high(&hits[i]) == tid; i++)
			if (detail_at(table, hits[i].detail)->name ==
				detail_at(table, hits[i - 1].detail)->name)
				hits[i].gain = -1;
			else
				gains += hits[i].gain;
		if (gains <= too_few)
			continue;
		for (; first < i; first++)
			if (hits[first].gain >= 0)
			{
				hits[first].packed = (uint64) last << HIT_VALUE_BITS | (uint16) hits[first].packed;
				last = (uint32) first;
			}
		row_set_add(&set, tid, (TableRow){gains, last});
	}
	table->set.count = set.count;
}

static int
compare_terms(const void *a, const void *b)
{
	const ScoredTerm *left = a;
	const ScoredTerm *right = b;

	if (left->operand != right->operand)
		return left->operand < right->operand ? -1 : 1;
	return (left->term.data > right->term.data) - (left->term.data < right->term.data);
}

static inline void
sort_terms(ScoredTerm *terms, int count)
{
	if (count > MAX_TERMS_TO_INSERT)
	{
		qsort(terms, count, sizeof(ScoredTerm), compare_terms);
		return;
	}

	/* Those of one operand are in order already. */
	for (int i = 1; i < count; i++)
	{
		ScoredTerm term = terms[i];
		int at = i;

		for (; at > 0 && terms[at - 1].operand > term.operand; at--)
			terms[at] = terms[at - 1];
		terms[at] = term;
	}
}

double
score_table_gains(const ScoreTable *table, const TableRow *row)
{
	const Scorer *scorer = table->scorer;
	const Hit *hits = hit_list_hits(&table->list);
	double gains = 0;

	for (uint32 at = row->hits; at != NO_HIT; at = (uint32) hit_high(&hits[at]))
		gains += scorer->gain(scorer, detail_at(table, hits[at].detail)->operand,
							  (uint8) (hits[at].packed >> 8) + 1, hits[at].packed & LABELS_MAX,
							  row->size.length);
	return gains;
}

ScoredRow
score_table_row(ScoreTable *table, const TableRow *row)
{
	const Hit *hits = hit_list_hits(&table->list);
	ScoredTerm *terms;
	bool sorted = true;
	int count = 0;

	for (uint32 at = row->hits; at != NO_HIT; at = (uint32) hit_high(&hits[at]))
		count++;
	terms = (ScoredTerm *) buf_reserve(&table->terms, count * sizeof(ScoredTerm));
	for (uint32 at = row->hits, i = count; at != NO_HIT; at = (uint32) hit_high(&hits[at]))
	{
		const Detail *detail = detail_at(table, hits[at].detail);
		uint64 packed = hits[at].packed;

		terms[--i] =
			(ScoredTerm){detail->operand,
						 bytes_make(table->names.data + detail->name, detail->name_len),
						 {(uint8) (packed >> 8) + 1, packed & LABELS_MAX,
						  (packed & VALUE_POSITIONS) ? (const TermPosition *) (detail + 1) : NULL}};
		sorted &= i + 1 == (uint32) count || terms[i].operand <= terms[i + 1].operand;
	}
	if (!sorted)
		sort_terms(terms, count);
	return (ScoredRow){terms, count, row->size};
}
