/*
 * test_stripes.c
 *	  The stripes stream, against the arrays that it was written from.
 */
#include "tests.h"

static void
check_stripe(const StripeModel *model, Stripes *stripes, uint64 stripe, ByteBuf *scratch)
{
	Part part;
	uint64 number = 0;

	while (model->parts[number].end <= stripe)
		number++;
	if (stripes_separator(stripes, stripe, scratch))
		EXPECT(bytes_equal(buf_bytes(scratch), model->separators[stripe]));
	else
		EXPECT(stripes->streams->gone);

	for (int by_number = 0; by_number <= 1; by_number++)
	{
		if (by_number ? stripes_part(stripes, number, &part)
					  : stripes_part_of(stripes, stripe, &part))
			EXPECT(part.first == model->parts[number].first &&
				   part.end == model->parts[number].end && part.root == model->parts[number].root);
		else
			EXPECT(stripes->streams->gone);
	}
}

static void
check_find(const StripeModel *model, Stripes *stripes, Bytes term)
{
	uint64 expected = model->count - 1;
	uint64 found;

	while (pair_compare(&(Pair){model->separators[expected], 0}, &(Pair){term, 0}) > 0)
		expected--;
	if (stripes_find(stripes, term, &found))
		EXPECT(found == expected);
	else
		EXPECT(stripes->streams->gone);
}

/* Every answer is right, or says that the stream is gone. */
static void
check_stream(const StripeModel *model, int kind, uint64 trials)
{
	Stripes stripes;
	ByteBuf scratch;

	buf_init(&scratch, NULL);
	if (!stripes_open(&stripes, NULL, &model->streams->reader))
	{
		EXPECT(model->streams->reader.gone);
		return;
	}
	EXPECT(stripes.count == model->count && stripes.part_count == model->part_count);
	for (uint64 i = 0; i < trials; i++)
	{
		uint64 stripe = i < 2 ? i * (model->count - 1) : random_below(model->count);
		Bytes separator = model->separators[stripe];

		check_stripe(model, &stripes, stripe, &scratch);
		check_find(model, &stripes, separator);
		check_find(model, &stripes, bytes_head(separator, separator.len - 1));
		check_find(model, &stripes, random_key(kind));
	}
	if (stripes_alphabet(&stripes, &scratch))
		EXPECT(bytes_equal(buf_bytes(&scratch),
						   bytes_make(model->alphabet, model->alphabet_size * sizeof(uint32))));
	else
		EXPECT(model->streams->reader.gone);
}

void
test_stripes_round_trip(int seed)
{
	/* Around the size of a group, and past that of a page. */
	static const size_t counts[] = {0, 1, 14, 15, 16, 31, 32, 3000};
	int kind = seed % KEY_KINDS;
	Pair *pairs = NULL;
	size_t count = counts[seed / KEY_KINDS];
	StripeModel model;

	if (count > 0)
		count = random_pairs(kind, kind == KEYS_LONG ? Min(count, 60) : count, &pairs);
	model = build_stripes(pairs, count);
	check_stream(&model, kind, 40);
}

void
test_stripes_going_away(int seed)
{
	Pair *pairs;
	size_t count = random_pairs(seed, seed == KEYS_LONG ? 20 : 100, &pairs);
	StripeModel model = build_stripes(pairs, count);
	int64 reads = 0;

	do
	{
		random_seed(seed);
		model.streams->reader.gone = false;
		model.streams->reads_until_gone = reads++;
		check_stream(&model, seed, 2);
	} while (model.streams->reader.gone);
	EXPECT(reads > 1);
}

/* A part that is too large, or that ends short of the last stripe. */
void
test_stripes_refuse_bad_parts(int seed)
{
	MemoryStreams *streams = memory_streams_create();
	jmp_buf on_corruption;
	StripeWriter writer;
	Stripes stripes;
	Part part;

	stripe_writer_init(&writer, NULL, &streams->writer);
	for (uint32 stripe = 0; stripe < PART_MAX_STRIPES + (seed == 1); stripe++)
		stripe_writer_add(&writer, BYTES_EMPTY);
	stripe_writer_end_part(&writer, 1);
	if (seed == 2)
		stripe_writer_add(&writer, BYTES_EMPTY);
	stripe_writer_finish(&writer, NULL, 0);
	memory_streams_finish(streams);

	EXPECT(stripes_open(&stripes, NULL, &streams->reader));
	streams->on_corruption = seed > 0 ? &on_corruption : NULL;
	if (setjmp(on_corruption) == 0)
		EXPECT(stripes_part_of(&stripes, 0, &part) && seed == 0);
}
