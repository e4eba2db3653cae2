/*
 * harness.c
 *	  The in-memory host.
 */
#include "harness.h"

typedef struct Allocation
{
	struct Allocation *previous;
	struct Allocation *next;
} Allocation;

static Allocation allocations = {&allocations, &allocations};
static uint64 random_state;
static uint64 current_seed;

void *
dict_alloc(Arena arena, size_t size)
{
	Allocation *allocation = malloc(sizeof(Allocation) + size);

	EXPECT(allocation != NULL);
	allocation->previous = &allocations;
	allocation->next = allocations.next;
	allocations.next->previous = allocation;
	allocations.next = allocation;
	return allocation + 1;
}

void
dict_free(void *pointer)
{
	Allocation *allocation = (Allocation *) pointer - 1;

	allocation->previous->next = allocation->next;
	allocation->next->previous = allocation->previous;
	free(allocation);
}

void
dict_check_interrupts(void)
{
	/* Nothing can interrupt a test. */
}

void
dict_check_stack_depth(void)
{
	/* No test builds a deep tree. */
}

void
pg_qsort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *))
{
	qsort(items, count, size, compare);
}

void
harness_reset(void)
{
	Allocation *next = allocations.next;

	allocations.previous = allocations.next = &allocations;
	while (next != &allocations)
	{
		Allocation *allocation = next;

		next = allocation->next;
		free(allocation);
	}
}

void
expectation_failed(const char *condition, const char *file, int line)
{
	printf("Bail out! %s:%d: %s (seed %llu)\n", file, line, condition,
		   (unsigned long long) current_seed);
	(void) fflush(stdout);
	abort();
}

/* Where Assert ends up. */
void
#if PG_VERSION_NUM >= 160000
ExceptionalCondition(const char *condition, const char *file, int line)
#else
ExceptionalCondition(const char *condition, const char *type, const char *file, int line)
#endif
{
	expectation_failed(condition, file, line);
}

static const uint8 *
memory_acquire(StreamReader *reader, Stream stream, uint64 page)
{
	MemoryStreams *streams = (MemoryStreams *) reader;
	size_t start = page * STREAM_PAGE_SIZE;
	size_t size = Min(reader->length[stream] - start, STREAM_PAGE_SIZE);

	EXPECT(!streams->locked && start < reader->length[stream]);
	if (streams->reads_until_gone == 0)
	{
		reader->gone = true;
		return NULL;
	}
	streams->reads_until_gone--;
	streams->tim_reads += stream == STREAM_TIM;
	streams->locked = stream == STREAM_TIM || stream == STREAM_POSTINGS;
	if (streams->view != NULL)
		dict_free(streams->view);
	streams->view = dict_alloc(NULL, size + DICT_SLACK);
	memcpy(streams->view, streams->bytes[stream].data + start, size);
	memset(streams->view + size, 0xA5, DICT_SLACK);
	return streams->view;
}

static void
memory_release(StreamReader *reader)
{
	MemoryStreams *streams = (MemoryStreams *) reader;

	EXPECT(streams->locked);
	streams->locked = false;
	dict_free(streams->view);
	streams->view = NULL;
}

static void
memory_corrupt(StreamReader *reader, const char *problem)
{
	MemoryStreams *streams = (MemoryStreams *) reader;

	streams->locked = false;
	if (streams->on_corruption == NULL)
		expectation_failed(problem, __FILE__, __LINE__);
	longjmp(*streams->on_corruption, 1);
}

static void
memory_emit(StreamWriter *writer, Stream stream, Bytes page)
{
	MemoryStreams *streams = (MemoryStreams *) ((char *) writer - offsetof(MemoryStreams, writer));

	buf_append(&streams->bytes[stream], page);
}

MemoryStreams *
memory_streams_create(void)
{
	MemoryStreams *streams = dict_alloc(NULL, sizeof(MemoryStreams));

	memset(streams, 0, sizeof(MemoryStreams));
	streams->reader.acquire = memory_acquire;
	streams->reader.release = memory_release;
	streams->reader.corrupt = memory_corrupt;
	streams->writer.emit = memory_emit;
	streams->reads_until_gone = -1;
	stream_writer_init(&streams->writer, NULL);
	for (int stream = 0; stream < STREAM_COUNT; stream++)
		buf_init(&streams->bytes[stream], NULL);
	return streams;
}

void
memory_streams_finish(MemoryStreams *streams)
{
	for (int stream = 0; stream < STREAM_COUNT; stream++)
	{
		buf_append(&streams->bytes[stream], buf_bytes(&streams->writer.page[stream]));
		streams->reader.length[stream] = streams->writer.length[stream];
		EXPECT(streams->bytes[stream].len == streams->writer.length[stream]);
	}
}

/* Written out by hand, to be independent of entry_compare. */
int
pair_compare(const void *a, const void *b)
{
	const Pair *left = a;
	const Pair *right = b;

	for (uint32 i = 0; i < left->key.len && i < right->key.len; i++)
		if (left->key.data[i] != right->key.data[i])
			return left->key.data[i] < right->key.data[i] ? -1 : 1;
	if (left->key.len != right->key.len)
		return left->key.len < right->key.len ? -1 : 1;
	return (left->tid > right->tid) - (left->tid < right->tid);
}

PostingValue
value_of_pair(Pair pair, TermPosition *positions)
{
	int kind = pair.key.len > 0 ? pair.key.data[0] % VALUE_KINDS : 0;
	uint64 bits = hash_stir(hash_stir(bytes_hash(pair.key) + pair.tid));
	PostingValue value = PLAIN_VALUE;
	uint32 place = 0;

	if (kind == 0)
		return value;
	if (kind == VALUE_KINDS - 1)
	{
		value =
			(PostingValue){VALUE_ROW, 1 + (uint32) (bits >> 33) % (bits % 500 ? 60 : PG_INT32_MAX)};
		value.repeats =
			(bits >> 12) % (pair.tid >> 18 & 1 ? 3 : 40) ? 0 : (bits >> 16) % value.frequency;
		return value;
	}

	/* Stretches of few and of many exceptions, so that each form of a column is written. */
	if (bits % (pair.tid >> 17 & 1 ? 30 : 3) == 0)
		value.frequency = 1 + (bits >> 8) % ((bits >> 20) % 40 ? 6 : MAX_FREQUENCY);
	value.length = value.frequency + (bits >> 28) % ((bits >> 40) % 9 ? 200 : 100000);
	if (kind > 1 && (bits >> 44) % 5 == 0)
		value.flags = bits >> 50 & (LABELS_HIGHEST | LABELS_MIXED);
	if (kind < 3)
		return value;
	if ((bits >> 54) % 16 == 0)
		return (PostingValue){LABELS_STRIPPED, 1, 0, value.length};
	value.flags |= VALUE_POSITIONS;
	value.positions = positions;
	for (uint32 i = 0; i < value.frequency; i++)
	{
		uint32 label = ((value.flags & LABELS_MIXED) ? bits >> 9 : value.flags) & LABELS_HIGHEST;

		bits = hash_stir(bits);
		place = (place + (bits >> 20) % (bits % 50 ? 30 : 20000)) % (1 << POSITION_PLACE_BITS);
		positions[i] = (TermPosition) (label << POSITION_PLACE_BITS | place);
	}
	return value;
}

MemoryStreams *
build_dict(const Pair *pairs, size_t count, DictOptions options, bool filter, Dict *dict)
{
	MemoryStreams *streams = memory_streams_create();
	TidSpace tids = {0, 0};
	DictWriter *writer;

	for (size_t i = 0; i < count; i++)
		tid_space_include(&tids, pairs[i].tid);
	writer = dict_writer_create(NULL, &streams->writer, options, tids, count, filter);
	for (size_t i = 0; i < count; i++)
	{
		EXPECT(dict_writer_add(writer, pairs[i].key, pairs[i].tid));
		if (options.has_values)
		{
			TermPosition positions[MAX_FREQUENCY];
			PostingValue value = value_of_pair(pairs[i], positions);

			dict_writer_add_value(writer, &value);
		}
	}
	EXPECT(dict_writer_finish(writer) == count);
	memory_streams_finish(streams);
	EXPECT(dict_open(dict, &streams->reader));
	return streams;
}

void
random_seed(uint64 seed)
{
	current_seed = seed;
	random_state = bytes_hash(bytes_make(&seed, sizeof(seed))) | 1;
}

uint64
random_below(uint64 limit)
{
	random_state ^= random_state << 13;
	random_state ^= random_state >> 7;
	random_state ^= random_state << 17;
	return (random_state >> 8) % limit;
}

static void
append_random(ByteBuf *key, const char *alphabet, uint64 count)
{
	for (uint64 i = 0; i < count; i++)
		buf_append_byte(key, alphabet == NULL ? random_below(256)
											  : (uint8) alphabet[random_below(strlen(alphabet))]);
}

Bytes
random_key(int kind)
{
	static const char *const parts[] = {"usr/",		  "share/", "lib/",		 "documentation/",
										"index.html", "a",		"README.md", "\xFF"};
	ByteBuf key;

	buf_init(&key, NULL);
	switch (kind)
	{
		case KEYS_DEEP: /* deep and narrow, with many keys that start others */
			append_random(&key, "ab", random_below(14));
			break;
		case KEYS_WIDE: /* wide nodes */
			append_random(&key, NULL, random_below(4));
			break;
		case KEYS_WORDS:
			append_random(&key, "aeiknorstwz", 1 + random_below(12));
			break;
		case KEYS_PATHS:
			for (uint64 n = random_below(9); n > 0; n--)
			{
				const char *part = parts[random_below(lengthof(parts))];

				buf_append(&key, bytes_make(part, strlen(part)));
			}
			break;
		case KEYS_HEX: /* hex with punctuation, past the last column that can be fixed */
			for (int group = 0; group < 4; group++)
			{
				append_random(&key, current_seed % 2 ? "0123456789abcdef" : "0123456789ABCDEF", 6);
				buf_append_byte(&key, group == 2 ? 0 : '-');
			}
			append_random(&key, "0123456789", random_below(8) == 0 ? 150 : 3);
			break;
		case KEYS_LONG: /* long runs, and blocks larger than a page */
		{
			size_t run = random_below(3) * 700;

			memset(buf_extend(&key, run), 'x', run);
			append_random(&key, "xyz", random_below(4));
			append_random(&key, NULL,
						  random_below(200) == 0 ? DICT_MAX_TERM - key.len : random_below(2) * 600);
			break;
		}
		default: /* few terms, long posting lists */
			append_random(&key, "aaaaaaab", random_below(3));
			break;
	}
	return buf_bytes(&key);
}

/* As in a table that was loaded in key order: runs of TIDs, some out of place. */
static void
renumber_in_runs(Pair *pairs, size_t count, uint64 offsets)
{
	uint64 run_length = 2 + random_below(100);
	uint64 dense = 0;

	for (size_t i = 0; i < count; i++, dense++)
	{
		bool may_go_back = i == 0 || !bytes_equal(pairs[i - 1].key, pairs[i].key);

		if (random_below(run_length) == 0)
			dense = (may_go_back && random_below(4) == 0 ? 0 : dense) + random_below(300);
		pairs[i].tid = TID_MAKE(dense / offsets, dense % offsets + 1);
	}
}

size_t
random_pairs(int kind, size_t count, Pair **pairs)
{
	static const uint64 block_limits[] = {1, 300, 100000, PG_UINT32_MAX};
	uint64 blocks = block_limits[random_below(lengthof(block_limits))];
	uint64 offsets = random_below(4) == 0 ? PG_INT16_MAX : 1 + random_below(291);
	Pair *all = dict_alloc(NULL, count * sizeof(Pair));
	size_t kept = 0;

	for (size_t i = 0; i < count; i++)
	{
		all[i].key = random_key(kind);
		all[i].tid = TID_MAKE(blocks - 1 - random_below(random_below(2) ? blocks : Min(blocks, 50)),
							  1 + random_below(offsets));
	}
	qsort(all, count, sizeof(Pair), pair_compare);
	for (size_t i = 0; i < count; i++)
		if (kept == 0 || pair_compare(&all[kept - 1], &all[i]) != 0)
			all[kept++] = all[i];
	if (random_below(3) == 0)
		renumber_in_runs(all, kept, offsets);
	*pairs = all;
	return kept;
}

StripeModel
build_stripes(const Pair *pairs, size_t count)
{
	StripeModel model = {.streams = memory_streams_create(),
						 .separators = dict_alloc(NULL, (count + 1) * sizeof(Bytes)),
						 .parts = dict_alloc(NULL, (count + 1) * sizeof(Part)),
						 .alphabet_size = (uint32) random_below(random_below(4) ? 20 : 3000)};
	uint64 first = 0;
	StripeWriter writer;

	model.separators[model.count++] = BYTES_EMPTY;
	for (size_t i = 0; i < count; i++)
		if (!bytes_equal(pairs[i].key, model.separators[model.count - 1]))
			model.separators[model.count++] = pairs[i].key;

	stripe_writer_init(&writer, NULL, &model.streams->writer);
	for (uint64 end = 1; end <= model.count; end++)
	{
		uint32 root = random_below(4) ? (uint32) random_below(PART_EMPTY) : PART_EMPTY;

		stripe_writer_add(&writer, model.separators[end - 1]);
		if (end < model.count && random_below(10) > 0)
			continue;
		stripe_writer_end_part(&writer, root);
		model.parts[model.part_count++] = (Part){first, end, root};
		first = end;
	}

	model.alphabet = dict_alloc(NULL, model.alphabet_size * sizeof(uint32));
	for (uint32 i = 0; i < model.alphabet_size; i++)
		model.alphabet[i] = (uint32) random_below(PG_UINT32_MAX);
	stripe_writer_finish(&writer, model.alphabet, model.alphabet_size);
	memory_streams_finish(model.streams);
	return model;
}
