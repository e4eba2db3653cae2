/*
 * test_fst.c
 *	  The FST without term blocks, against a sorted list of its inputs.
 */
#include "tests.h"

#define MAX_FLOORS 5

typedef struct Final
{
	Bytes input;
	int floor_count;
	Floor floors[MAX_FLOORS];
} Final;

typedef struct Model
{
	FstBuilder *builder;
	Final *finals; /* sorted, and the first has the empty input */
	size_t count;
	uint64 next_address;
	uint64 largest_block;
} Model;

/* Write final state *next, after all that it is a prefix of. */
static FstState
add_subtree(Model *model, size_t *next)
{
	Final *final = &model->finals[(*next)++];
	ByteBuf children;

	buf_init(&children, NULL);
	while (*next < model->count && bytes_starts_with(model->finals[*next].input, final->input))
	{
		FstChild child = {bytes_from(model->finals[*next].input, final->input.len)};

		child.state = add_subtree(model, next);
		buf_append(&children, bytes_make(&child, sizeof(child)));
	}
	for (int i = 0; i < final->floor_count; i++)
	{
		final->floors[i] = (Floor){model->next_address, (uint8) (i * 50), (uint8) (i * 50 + 30),
								   children.len == 0 || random_below(2),
								   i == 0 && (children.len == 0 || random_below(2))};
		model->next_address += 1 + random_below(model->largest_block);
	}
	return fst_add(model->builder, final->floors, final->floor_count,
				   children.len == 0 ? NULL : (const FstChild *) children.data,
				   (int) (children.len / sizeof(FstChild)));
}

static MemoryStreams *
build_fst(Model *model, FstState *root)
{
	MemoryStreams *streams = memory_streams_create();
	size_t next = 0;

	model->builder = fst_builder_create(NULL, &streams->writer);
	*root = add_subtree(model, &next);
	memory_streams_finish(streams);
	streams->reader.length[STREAM_TIM] = model->next_address;
	return streams;
}

/* The longest input that a key starts with must be found, with all of its floors. */
static void
check_key(const Model *model, StreamReader *reader, FstState state, Bytes key)
{
	const Final *final = model->finals;
	FstPlace place = {state, 0};
	FloorTable table;

	for (size_t i = 0; i < model->count; i++)
		if (bytes_starts_with(key, model->finals[i].input))
			final = &model->finals[i];
	EXPECT(fst_descend(reader, &place, key, NULL, NULL, &table));
	EXPECT(place.depth == final->input.len);
	EXPECT(table.count == final->floor_count);
	for (int i = 0; i < table.count; i++)
	{
		Floor got = fst_floor(&table, i);
		Floor want = final->floors[i];

		EXPECT(got.address == want.address && got.has_terms == want.has_terms &&
			   got.has_prefix == want.has_prefix);
		EXPECT(table.count == 1 ||
			   (got.first_label == want.first_label && got.last_label == want.last_label));
	}
	EXPECT(fst_floor_for(&table, bytes_from(key, place.depth)) ==
		   (place.depth == key.len ? 0 : Min(key.data[place.depth] / 50, table.count - 1)));
}

void
test_fst_maps_inputs_to_floors(int seed)
{
	Pair *pairs;
	size_t count = random_pairs(seed % KEY_KINDS, 600, &pairs);
	Model model = {NULL, dict_alloc(NULL, (count + 1) * sizeof(Final)), 1, 0,
				   (uint64) 1 << (seed / KEY_KINDS * 11)};
	MemoryStreams *streams;
	FstState root;

	model.finals[0] = (Final){BYTES_EMPTY, 1};
	for (size_t i = 0; i < count; i++)
		if (!bytes_equal(pairs[i].key, model.finals[model.count - 1].input))
			model.finals[model.count++] =
				(Final){pairs[i].key, random_below(3) ? 1 : 1 + (int) random_below(MAX_FLOORS)};
	streams = build_fst(&model, &root);
	for (size_t i = 0; i < model.count; i++)
	{
		check_key(&model, &streams->reader, root, model.finals[i].input);
		check_key(&model, &streams->reader, root, random_key(seed % KEY_KINDS));
	}
}

#define TAIL_SIZE 40

/* The root, and 100 inputs of a byte and a tail, with their blocks in the same order. */
static Model
fan_model(bool equal_tails)
{
	Model model = {NULL, dict_alloc(NULL, 101 * sizeof(Final)), 101, 0, 500};

	model.finals[0] = (Final){BYTES_EMPTY, 1};
	for (int i = 1; i <= 100; i++)
	{
		uint8 *input =
			memset(dict_alloc(NULL, 1 + TAIL_SIZE), equal_tails ? 't' : i, 1 + TAIL_SIZE);

		input[0] = (uint8) (2 * i);
		model.finals[i] = (Final){bytes_make(input, 1 + TAIL_SIZE), 1};
	}
	return model;
}

void
test_fst_shares_tails(int seed)
{
	for (int equal_tails = 0; equal_tails <= 1; equal_tails++)
	{
		Model model = fan_model(equal_tails);
		FstState root;
		StreamReader *reader = &build_fst(&model, &root)->reader;

		EXPECT(equal_tails ? reader->length[STREAM_TIP] < 15 * TAIL_SIZE
						   : reader->length[STREAM_TIP] > 100 * TAIL_SIZE);
		for (size_t i = 0; i < model.count; i++)
			check_key(&model, reader, root, model.finals[i].input);
	}
}

void
test_fst_estimates_addresses(int seed)
{
	Model model = fan_model(seed % 2);
	FstState root;
	StreamReader *reader = &build_fst(&model, &root)->reader;
	uint64 address;
	ByteBuf input;

	buf_init(&input, NULL);
	for (size_t i = 1; i < model.count; i++)
	{
		const Final *final = &model.finals[i];
		uint8 just_before = final->input.data[0] - 1;

		EXPECT(fst_address_near(reader, root, final->input, &address));
		EXPECT(address == final->floors[0].address);
		EXPECT(fst_address_near(reader, root, bytes_make(&just_before, 1), &address));
		EXPECT(address == final->floors[0].address);
		EXPECT(fst_input_near(reader, root, address, 10, &input));
		EXPECT(bytes_equal(buf_bytes(&input), bytes_head(final->input, 10)));
	}
	EXPECT(fst_address_near(reader, root, bytes_make("\xFF", 1), &address));
	EXPECT(address == model.next_address);
}
