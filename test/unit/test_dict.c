/*
 * test_dict.c
 *	  Whole dictionaries, against a sorted array.
 */
#include "tests.h"

#include "dict/filter.h"
#include "dict/prefix_filter.h"
#include "dict/verify.h"
#include "dict/term_run.h"

/* The tests link none of PostgreSQL's own. */
#undef sprintf

typedef struct Term
{
	Bytes key;
	const Pair *pairs;
	uint64 count;
} Term;

typedef struct Model
{
	int kind;
	DictOptions options;
	Term *terms;
	int count;
	Dict dict;
	MemoryStreams *streams;
} Model;

/* 105 seeds give every kind of key with every block size and compression. */
static void
build_model(Model *model, int seed, size_t most)
{
	static const int limits[][2] = {{2, 2}, {3, 7}, {25, 48}, {2, 256}, {129, 256}};
	size_t count = 1 + random_below(random_below(8) == 0 ? 4 : most);
	Pair *pairs;

	model->kind = seed % KEY_KINDS;
	model->options =
		(DictOptions){limits[seed % 5][0], limits[seed % 5][1], (Compression) (seed % 3)};

	/* Only "auto" learns symbols.  Windows this small make it learn many tables from few terms. */
	if (seed % 4 != 0)
	{
		model->options.window = 1000 + random_below(most * 20);
		model->options.least_window = 1;
	}
	count = random_pairs(model->kind, model->kind == KEYS_LONG ? 1 + count / 4 : count, &pairs);
	model->terms = dict_alloc(NULL, count * sizeof(Term));
	model->count = 0;
	for (size_t i = 0; i < count; i++)
	{
		if (i == 0 || !bytes_equal(pairs[i - 1].key, pairs[i].key))
			model->terms[model->count++] = (Term){pairs[i].key, &pairs[i], 0};
		model->terms[model->count - 1].count++;
	}
	model->streams = build_dict(pairs, count, model->options, seed % 2, &model->dict);
}

/* A term, a near miss or a stranger. */
static Bytes
random_probe(const Model *model)
{
	ByteBuf probe;

	buf_init(&probe, NULL);
	buf_set(&probe, model->terms[random_below(model->count)].key);
	switch (random_below(5))
	{
		case 0:
			return random_key(model->kind);
		case 1:
			probe.len = random_below(probe.len + 1);
			break;
		case 2:
			buf_append_byte(&probe, random_below(2) ? 0 : 0xFF);
			break;
		case 3:
			if (probe.len > 0)
				probe.data[random_below(probe.len)] += random_below(2) ? 1 : 0xFF;
			break;
		default:
			break;
	}
	return buf_bytes(&probe);
}

/* The term at which a seek must arrive; -1 or "count" if there is none. */
static int
model_seek(const Model *model, Bytes target, bool backward, bool inclusive)
{
	int at = 0;

	while (at < model->count &&
		   bytes_compare(model->terms[at].key, target) < (backward == inclusive))
		at++;
	return at - backward;
}

static const Term *
model_find(const Model *model, Bytes key)
{
	int at = model_seek(model, key, false, true);

	return at < model->count && bytes_equal(model->terms[at].key, key) ? &model->terms[at] : NULL;
}

/* False if the streams went away. */
static bool
check_postings(const Model *model, const Term *term, const Postings *postings)
{
	Tid tids[POSTINGS_CHUNK];
	uint64 place = random_below(term->count);
	uint64 rank;

	EXPECT(postings->count == term->count);
	for (uint64 i = 0; i < term->count; i++)
	{
		if (i % POSTINGS_CHUNK == 0 &&
			postings_read_chunk(&model->dict, postings, i / POSTINGS_CHUNK, tids) == 0)
			return false;
		EXPECT(tids[i % POSTINGS_CHUNK] == term->pairs[i].tid);
	}
	if (!postings_rank(&model->dict, postings, term->pairs[place].tid, &rank))
		return false;
	EXPECT(rank == place);
	return true;
}

/* Like check_walk, this accepts a missing answer only if the streams are gone. */
static void
check_lookup(const Model *model, TermBlock *block, Bytes key, const Term *term)
{
	uint64 reads = model->streams->tim_reads;
	Postings postings;
	bool found = filter_may_contain(model->dict.streams, bytes_hash(key)) &&
				 dict_lookup(&model->dict, block, key, &postings);

	EXPECT(model->kind == KEYS_LONG || model->streams->tim_reads - reads <= 2);
	if (found)
		EXPECT(term != NULL &&
			   (check_postings(model, term, &postings) || model->dict.streams->gone));
	else
		EXPECT(term == NULL || model->dict.streams->gone);
}

void
test_lookups(int seed)
{
	TermBlock block;
	Model model;

	build_model(&model, seed, 2000);
	block_init(&block, NULL);
	for (const Term *term = model.terms; term < model.terms + model.count; term++)
	{
		check_lookup(&model, &block, term->key, term);
		EXPECT(dict_may_overlap(&model.dict, term->key, term->key));
	}
	for (int i = 0; i < 200; i++)
	{
		Bytes probe = random_probe(&model);
		Postings postings;
		const Term *term = model_find(&model, probe);

		/* Without the filter, which would answer for most absent terms. */
		EXPECT(dict_lookup(&model.dict, &block, probe, &postings) == (term != NULL));
	}
}

void
test_prefix_filter_keeps_every_range(int seed)
{
	Model model;

	build_model(&model, seed | 1, 600);
	for (int i = 0; i < 300; i++)
	{
		Bytes low = random_probe(&model);
		int first = model_seek(&model, low, false, true);
		ByteBuf high;

		/* The end of a prefix's range, or just past the first term. */
		buf_init(&high, NULL);
		buf_set(&high, i % 2 && first < model.count ? model.terms[first].key : low);
		if (i % 2 || !buf_skip_prefix(&high))
			buf_append_byte(&high, 0);
		if (first < model_seek(&model, buf_bytes(&high), false, true))
			EXPECT(prefix_filter_may_overlap(model.dict.streams, low, buf_bytes(&high)));
	}
}

/* Terms have the even numbers.  Each width of number folds the filter a different number of times.
 */
void
test_prefix_filter_rules_ranges_out(int seed)
{
	static const char *const formats[] = {"%04x", "/srv/%011x/", "%08x/and/a/longer/tail"};
	const int count = 5000;
	Pair *pairs = dict_alloc(NULL, count * sizeof(Pair));
	int false_positives = 0;
	Dict dict;

	for (int i = 0; i < count; i++)
	{
		char *key = dict_alloc(NULL, 32);

		pairs[i] = (Pair){bytes_make(key, sprintf(key, formats[seed], 2 * i)), TID_MAKE(i, 1)};
	}
	build_dict(pairs, count, (DictOptions){25, 48, COMPRESSION_AUTO}, true, &dict);
	for (int i = 0; i < 2 * count; i++)
	{
		char key[32];
		bool passes =
			prefix_filter_may_have(dict.streams, bytes_make(key, sprintf(key, formats[seed], i)));

		EXPECT(passes || i % 2 == 1);
		false_positives += passes && i % 2 == 1;
	}
	EXPECT(false_positives < count / 10);
}

static void
check_walk(const Model *model, TermCursor *cursor, bool more, int at, int steps)
{
	for (; more; more = term_cursor_next(cursor), at += cursor->backward ? -1 : 1)
	{
		Postings postings;

		EXPECT(at >= 0 && at < model->count);
		EXPECT(bytes_equal(term_cursor_term(cursor), model->terms[at].key));
		term_cursor_postings(cursor, &postings);
		if (!check_postings(model, &model->terms[at], &postings))
			break;
		if (--steps == 0)
			return;
	}
	EXPECT(at == (cursor->backward ? -1 : model->count) || model->dict.streams->gone);
}

static void
check_seek(const Model *model, TermCursor *cursor, Bytes target, int way, int steps)
{
	bool backward = way & 1;
	bool inclusive = way & 2;

	check_walk(model, cursor, term_cursor_seek(cursor, NULL, target, backward, inclusive),
			   model_seek(model, target, backward, inclusive), steps);
}

void
test_seeks_and_walks(int seed)
{
	TermCursor cursor;
	Model model;

	build_model(&model, seed, 2000);
	term_cursor_init(&cursor, NULL, &model.dict);
	check_walk(&model, &cursor, term_cursor_rewind(&cursor, false), 0, model.count + 1);
	check_walk(&model, &cursor, term_cursor_rewind(&cursor, true), model.count - 1,
			   model.count + 1);
	for (int i = 0; i < 160; i++)
		check_seek(&model, &cursor, random_probe(&model), i, i < 4 ? model.count + 1 : 10);
}

/* Rules out one prefix, and one whole term, in "odds". */
typedef struct RandomGuide
{
	TermGuide guide;
	uint64 odds;
} RandomGuide;

static uint32
random_dead_prefix(const TermGuide *guide, Bytes bytes, bool whole)
{
	uint64 odds = ((const RandomGuide *) guide)->odds;

	for (uint32 len = 1; len <= Min(bytes.len, 12); len++)
		if (bytes_hash(bytes_head(bytes, len)) % odds == 0)
			return len;
	return whole && bytes_hash(bytes_head(bytes, 40)) % odds == 1 ? bytes.len + 1 : GUIDE_VIABLE;
}

static bool
in_bounds(const TermGuide *guide, Bytes key)
{
	return bytes_compare(key, guide->low) >= 0 && bytes_compare(key, guide->high) < 0;
}

static bool
is_wanted(const TermGuide *guide, Bytes key)
{
	Bytes searched = guide->substring_at_end
						 ? bytes_from(key, key.len - Min(key.len, guide->substring.len))
						 : key;

	return in_bounds(guide, key) &&
		   (guide->substring.len == 0 || memmem(searched.data, searched.len, guide->substring.data,
												guide->substring.len) != NULL) &&
		   (guide->dead_prefix == NULL || guide->dead_prefix(guide, key, true) == GUIDE_VIABLE);
}

static RandomGuide
random_guide(const Model *model)
{
	RandomGuide result = {{BYTES_EMPTY, bytes_make("\xFF\xFF", 2), BYTES_EMPTY, NULL},
						  2 + random_below(20)};
	Bytes source = random_probe(model);
	uint32 ending = 1 + (uint32) random_below(random_below(4) ? 3 : 20);

	if (random_below(2))
		result.guide.low = random_probe(model);
	if (random_below(2))
		result.guide.high = random_probe(model);
	if (random_below(2))
		result.guide.substring = bytes_head(bytes_from(source, random_below(source.len + 1)),
											random_below(4) ? 1 + random_below(3) : 20);
	result.guide.substring_at_end = random_below(4) == 0;
	if (result.guide.substring_at_end)
		result.guide.substring = bytes_from(source, source.len - Min(source.len, ending));
	if (random_below(3))
		result.guide.dead_prefix = random_dead_prefix;
	return result;
}

/* Within its bounds, the walk must give exactly the wanted terms. */
static void
check_guided_walk(const Model *model, TermCursor *cursor, const TermGuide *guide, bool backward)
{
	Bytes start = backward ? guide->high : guide->low;
	bool more = term_cursor_seek(cursor, guide, start, backward, !backward);

	for (int i = 0; i < model->count; i++)
	{
		const Term *term = &model->terms[backward ? model->count - 1 - i : i];
		Postings postings;

		if (!is_wanted(guide, term->key))
			continue;
		if (!more && model->dict.streams->gone)
			return;
		EXPECT(more && bytes_equal(term_cursor_term(cursor), term->key));
		term_cursor_postings(cursor, &postings);
		EXPECT(postings.count == term->count);
		more = term_cursor_next(cursor);
	}
	EXPECT(!more || !in_bounds(guide, term_cursor_term(cursor)));
}

/* Bounds that share a prefix with some term, so that the range lies within one block or a few. */
static TermGuide
narrow_guide(const Model *model)
{
	int at = (int) random_below(model->count);
	Bytes term = model->terms[at].key;
	Bytes prefix = bytes_head(term, term.len - (uint32) random_below(Min(term.len, 6) + 1));
	TermGuide guide = {random_below(4) ? prefix : term, BYTES_EMPTY, BYTES_EMPTY, NULL};
	ByteBuf high;

	at += (int) random_below(20);
	buf_init(&high, NULL);
	buf_set(&high, random_below(3) ? prefix : model->terms[Min(at, model->count - 1)].key);
	if (random_below(4) != 0 && (random_below(2) || !buf_skip_prefix(&high)))
		buf_append_byte(&high, random_below(2) ? 0xFF : (unsigned) random_below(256));
	guide.high = buf_bytes(&high);
	return guide;
}

void
test_guided_walks(int seed)
{
	TermCursor cursor;
	Model model;

	build_model(&model, seed, 1500);
	term_cursor_init(&cursor, NULL, &model.dict);
	for (int i = 0; i < 24; i++)
	{
		RandomGuide guide = random_guide(&model);

		check_guided_walk(&model, &cursor, &guide.guide, i % 2);
	}
	for (int i = 0; i < 100; i++)
	{
		TermGuide guide = narrow_guide(&model);

		check_guided_walk(&model, &cursor, &guide, i % 2);
		check_guided_walk(&model, &cursor, &guide, random_below(2));
	}
}

static uint32
second_letter_is_k(const TermGuide *guide, Bytes bytes, bool whole)
{
	return bytes.len >= 2 && bytes.data[1] != 'k' ? 2 : GUIDE_VIABLE;
}

void
test_guides_save_reads(int seed)
{
	TermGuide guide = {BYTES_EMPTY, bytes_make("\xFF", 1), BYTES_EMPTY, second_letter_is_k};
	Pair *pairs;
	size_t count = random_pairs(KEYS_WORDS, 20000, &pairs);
	Dict dict;
	MemoryStreams *streams =
		build_dict(pairs, count, (DictOptions){25, 48, COMPRESSION_AUTO}, false, &dict);
	TermCursor cursor;

	term_cursor_init(&cursor, NULL, &dict);
	EXPECT(term_cursor_seek(&cursor, &guide, BYTES_EMPTY, false, true));
	while (term_cursor_next(&cursor))
		;
	EXPECT(streams->tim_reads < dict.meta.blocks / 5);
}

static void
check_block(const BlockSummary *summary, void *arg)
{
	const DictOptions *options = arg;
	Codec codec = (Codec) (summary->block->flags & BLOCK_CODEC_MASK);
	bool is_last_floor = summary->floor_index == summary->floor_count - 1;
	bool may_be_small = is_last_floor && (summary->floor_count > 1 || summary->prefix.len == 0);

	EXPECT(summary->block->entries <= options->max_items);
	EXPECT(summary->block->entries >= options->min_items || may_be_small);
	EXPECT(options->compression == COMPRESSION_AUTO || !(summary->block->flags & BLOCK_SYMBOLS));
	EXPECT(options->compression == COMPRESSION_AUTO || codec == CODEC_PLAIN ||
		   (options->compression == COMPRESSION_LZ4 && codec == CODEC_LZ4));
}

void
test_blocks_keep_their_limits(int seed)
{
	Model model;

	build_model(&model, seed, 3000);
	EXPECT(model.dict.meta.version == DICT_FORMAT_VERSION);
	EXPECT(model.dict.meta.terms == (uint64) model.count);
	EXPECT(dict_visit_blocks(&model.dict, NULL, check_block, &model.options));
	EXPECT(dict_verify(&model.dict, NULL));
}

void
test_writer_refuses_disorder(int seed)
{
	MemoryStreams *streams = memory_streams_create();
	DictWriter *writer = dict_writer_create(
		NULL, &streams->writer, (DictOptions){2, 2, COMPRESSION_AUTO}, (TidSpace){9, 9}, 0, false);

	EXPECT(dict_writer_add(writer, bytes_make("bb", 2), TID_MAKE(5, 5)));
	EXPECT(!dict_writer_add(writer, bytes_make("bb", 2), TID_MAKE(5, 5)));
	EXPECT(!dict_writer_add_tid(writer, TID_MAKE(5, 4)));
	EXPECT(!dict_writer_add(writer, bytes_make("b", 1), TID_MAKE(6, 1)));
	EXPECT(!dict_writer_add(writer, bytes_make("bab", 3), TID_MAKE(6, 1)));
	EXPECT(dict_writer_add(writer, bytes_make("bb\0", 3), TID_MAKE(0, 1)));
	EXPECT(dict_writer_finish(writer) == 2);
}

/* Take the streams away at the first read of each operation, then the second, and so on. */
void
test_streams_going_away(int seed)
{
	Model model;

	build_model(&model, seed, seed % KEY_KINDS == KEYS_REPEATED ? 600 : 70);
	for (int operation = 0; operation < 8; operation++)
	{
		Bytes probe = random_probe(&model);
		RandomGuide guide = random_guide(&model);
		StreamReader *reader = model.dict.streams;
		int64 reads = 0;

		if (seed % 2 == 0)
			guide.guide = narrow_guide(&model);
		do
		{
			TermCursor cursor;
			TermBlock block;
			Dict dict;

			reader->gone = false;
			model.streams->reads_until_gone = reads++;
			term_cursor_init(&cursor, NULL, &model.dict);
			block_init(&block, NULL);
			if (operation < 4)
				check_seek(&model, &cursor, probe, operation, model.count + 1);
			else if (operation < 6)
				check_guided_walk(&model, &cursor, &guide.guide, operation % 2);
			else if (operation == 6)
				check_lookup(&model, &block, probe, model_find(&model, probe));
			else
			{
				bool verified = dict_open(&dict, reader) && dict_verify(&dict, NULL);

				EXPECT(verified == !reader->gone);
			}
			EXPECT(!model.streams->locked);
		} while (reader->gone);
		EXPECT(reads > 1 || operation == 6);
	}
}

static int
next_wanted(const Model *model, const TermGuide *guide, int at)
{
	while (at < model->count && !is_wanted(guide, model->terms[at].key))
		at++;
	return at;
}

void
test_runs(int seed)
{
	TermGuide guide;
	TermCursor cursor;
	ByteBuf keys;
	Model model;
	Bytes limit;
	int at;

	build_model(&model, seed, 2000);
	limit = random_probe(&model);
	guide = (TermGuide){BYTES_EMPTY, limit, BYTES_EMPTY, NULL};
	if (seed % 2)
		guide.substring = random_guide(&model).guide.substring;
	at = next_wanted(&model, &guide, 0);
	buf_init(&keys, NULL);
	term_cursor_init(&cursor, NULL, &model.dict);
	for (bool more = term_cursor_seek(&cursor, &guide, BYTES_EMPTY, false, true);
		 more && bytes_compare(term_cursor_term(&cursor), limit) < 0;
		 more = term_cursor_next(&cursor), at = next_wanted(&model, &guide, at + 1))
	{
		int max = (int) random_below(POSTINGS_CHUNK + 1);
		KeySpan spans[POSTINGS_CHUNK];
		Tid tids[POSTINGS_CHUNK];
		uint64 ordinal = 0;
		Postings last;
		int count;

		keys.len = 0;
		count = term_run_take(&cursor, limit, max, &keys, spans, tids, &ordinal);
		EXPECT(count <= max);
		for (int row = 0; row < count;)
		{
			const Term *term = &model.terms[++at];

			EXPECT(at < model.count && is_wanted(&guide, term->key));
			for (uint64 i = 0; i < term->count; i++, row++)
				EXPECT(row < count && tids[row] == term->pairs[i].tid &&
					   bytes_equal(bytes_make(keys.data + spans[row].start, spans[row].len),
								   term->key));
		}
		EXPECT(bytes_equal(term_cursor_term(&cursor), model.terms[at].key));
		term_cursor_postings(&cursor, &last);
		EXPECT(count == 0 || ordinal + count == last.ordinal + last.count);
	}
	EXPECT(at == model.count);
}
