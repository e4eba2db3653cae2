/*
 * symbol_learner.c
 *	  Rounds of spelling a sample, and keeping the symbols and pairs of them that saved most.
 *
 * Each round has a sample of its own, so that chance repeats do not last.
 */
#include "dict/symbol_learner.h"

/* Symbols double in length in each round, so a table from nothing needs more of them. */
#define FIRST_ROUNDS 5
#define LATER_ROUNDS 3

/* A sample has this many bytes for each symbol, but only a share of the tails. */
#define SAMPLE_BYTES_PER_SYMBOL 28
#define SAMPLE_SHARE 24
#define SAMPLE_MIN_BYTES 4096
#define SAMPLE_MAX_BYTES (SAMPLE_BYTES_PER_SYMBOL * SYMBOLS_MAX)
#define SAMPLE_MAX_TAILS 8192
#define SAMPLE_PIECE 256

/* The width of the codes is chosen again after this many tables, or if the tails change much. */
#define TABLES_PER_WIDTH 16

/* This much of the tails tells whether they are random. */
#define TASTE_BYTES 3072

/* Greater gains all count as this one. */
#define MAX_GAIN 1023

typedef struct Candidate
{
	Symbol symbol;
	uint32 next; /* with the same gain; 0 ends the list */
} Candidate;

/* A table without its index. */
typedef struct SavedTable
{
	int count;
	Symbol symbols[SYMBOLS_MAX];
} SavedTable;

struct SymbolLearner
{
	SymbolTable *table;
	int capacity;
	int tables_at_width;
	uint32 mean_tail; /* when the width was chosen, rounded up */
	int letters_then; /* and how many bytes were seen */
	int letters;
	uint64 random;
	TailList tails;
	bool seen[256];

	/* The sample, and the codes that spell it. */
	uint32 sample_bytes;
	int sample_tails;
	uint32 code_count;
	uint8 sample[SAMPLE_MAX_BYTES + SAMPLE_PIECE + DICT_SLACK];
	TailSpan spans[SAMPLE_MAX_TAILS];
	TailSpan coded[SAMPLE_MAX_TAILS];
	uint16 codes[SAMPLE_MAX_BYTES + SAMPLE_PIECE];

	/* What follows each use of a code, grouped by that code. */
	uint16 group_ends[CODE_LIMIT];
	uint16 followers[SAMPLE_MAX_BYTES + SAMPLE_PIECE];

	/* A pair must occur twice to be a candidate.  The first element is not used. */
	uint32 candidate_count;
	Candidate candidates[1 + SYMBOLS_MAX + (SAMPLE_MAX_BYTES + SAMPLE_PIECE) / 2];
	uint32 by_gain[MAX_GAIN + 1];

	SavedTable previous;
	SavedTable widest;
};

StaticAssertDecl(SAMPLE_MAX_BYTES + SAMPLE_PIECE <= PG_UINT16_MAX,
				 "places in a sample are 16 bits");

SymbolLearner *
symbol_learner_create(Arena arena)
{
	SymbolLearner *learner = dict_alloc(arena, sizeof(SymbolLearner));

	learner->table = symbol_table_create(arena);
	learner->capacity = SYMBOLS_MAX;
	learner->tables_at_width = TABLES_PER_WIDTH;
	learner->mean_tail = 0;
	learner->letters_then = 0;
	learner->random = 0;
	return learner;
}

SymbolTable *
symbol_learner_table(SymbolLearner *learner)
{
	return learner->table;
}

static inline uint32
total_bytes(TailList tails)
{
	return tails.ends[tails.count - 1];
}

/*
 * If all pairs of the bytes that occur are about equally likely, packing each byte is as good as
 * any table.  How often two pairs are equal tells that from a small sample.
 */
bool
tails_look_random(TailList tails)
{
	uint8 counts[1 << 16] = {0};
	bool seen[256] = {0};
	uint64 pairs = 0;
	uint64 equal = 0;
	uint64 letters = 0;
	uint32 end = 0;

	for (uint32 i = 0; i < tails.count && end < TASTE_BYTES; i++)
	{
		uint32 at = end;

		end = Min(tails.ends[i], TASTE_BYTES);
		for (; at + 1 < end; at++, pairs++)
		{
			uint8 *count = &counts[tails.bytes[at] << 8 | tails.bytes[at + 1]];

			seen[tails.bytes[at]] = seen[tails.bytes[at + 1]] = true;
			equal += *count;
			*count += *count < PG_UINT8_MAX;
		}
	}
	for (size_t byte = 0; byte < lengthof(seen); byte++)
		letters += seen[byte];

	/* Tails of single bytes have nothing to join.  Chance gives pairs * pairs / 2 / letters^2. */
	return pairs <= end / 16 || equal * letters * letters < pairs * pairs * 3 / 4;
}

static inline uint32
random_below(SymbolLearner *learner, uint32 limit)
{
	learner->random = hash_stir(learner->random + 1);
	return (uint32) ((learner->random >> 32) * limit >> 32);
}

/*
 * Take one tail in each stretch of so many, or a piece of it if it is long.  The choice is random,
 * so that a period in the data does no harm.
 */
static void
draw_sample(SymbolLearner *learner, uint32 wanted)
{
	const TailList tails = learner->tails;
	uint32 mean = Min(total_bytes(tails) / tails.count + 1, SAMPLE_PIECE);
	uint32 step;

	wanted = Min(wanted, Max(total_bytes(tails) / SAMPLE_SHARE, SAMPLE_MIN_BYTES));
	step = tails.count / Min(wanted / mean + 1, SAMPLE_MAX_TAILS) + 1;
	learner->sample_bytes = 0;
	learner->sample_tails = 0;
	for (uint32 first = 0; first < tails.count && learner->sample_bytes < SAMPLE_MAX_BYTES &&
						   learner->sample_tails < SAMPLE_MAX_TAILS;
		 first += step)
	{
		uint32 i = first + random_below(learner, Min(step, tails.count - first));
		uint32 start = i > 0 ? tails.ends[i - 1] : 0;
		uint32 len = tails.ends[i] - start;

		if (len > SAMPLE_PIECE)
		{
			start += random_below(learner, len - SAMPLE_PIECE + 1);
			len = SAMPLE_PIECE;
		}
		copy_with_slack(learner->sample + learner->sample_bytes, tails.bytes + start, len);
		learner->spans[learner->sample_tails++] = (TailSpan){0, len};
		learner->sample_bytes += len;
	}
}

static void
spell_sample(SymbolLearner *learner)
{
	dict_check_interrupts();
	learner->code_count = symbols_encode(learner->table, learner->sample, learner->spans,
										 learner->sample_tails, learner->codes, learner->coded);
}

/* About the bytes that all the tails would take with the table. */
static uint64
spelt_size(SymbolLearner *learner)
{
	spell_sample(learner);
	return bits_size((uint64) learner->code_count * total_bytes(learner->tails),
					 symbol_table_width(learner->table)) /
		   Max(learner->sample_bytes, 1);
}

static uint64
size_with_table(SymbolLearner *learner)
{
	return spelt_size(learner) + (uint64) learner->table->count * SYMBOL_SIZE;
}

static inline void
add_candidate(SymbolLearner *learner, Symbol symbol, uint32 gain)
{
	uint32 *list = &learner->by_gain[Min(gain, MAX_GAIN)];

	learner->candidates[++learner->candidate_count] = (Candidate){symbol, *list};
	*list = learner->candidate_count;
}

/* A counting sort.  The last code of a tail is followed by CODE_MISSING. */
static void
group_followers(SymbolLearner *learner)
{
	const uint16 *codes = learner->codes;
	uint16 *ends = learner->group_ends;
	uint16 start = 0;

	memset(ends, 0, sizeof(learner->group_ends));
	for (uint32 i = 0; i < learner->code_count; i++)
		ends[codes[i]]++;
	for (int code = 0; code < CODE_LIMIT; code++)
	{
		uint16 count = ends[code];

		ends[code] = start;
		start += count;
	}
	for (int i = 0; i < learner->sample_tails; i++)
		for (uint32 left = learner->coded[i].len; left > 0; left--, codes++)
			learner->followers[ends[*codes]++] = left > 1 ? codes[1] : CODE_MISSING;
}

/*
 * A new pair saves one code wherever it occurs.  A symbol that is lost costs at least as much,
 * and the longer it is the more.  The gains are in thirds of a code.
 */
static void
collect_candidates(SymbolLearner *learner)
{
	const SymbolTable *table = learner->table;
	const uint16 *group = learner->followers;
	uint16 counts[CODE_LIMIT] = {0};

	learner->candidate_count = 0;
	memset(learner->by_gain, 0, sizeof(learner->by_gain));
	for (int code = 0; code < table->count; code++)
	{
		const uint16 *end = learner->followers + learner->group_ends[code];
		Symbol first = table->symbols[code];
		uint32 len = symbol_len(first);

		if (len > 1 && end > group)
			add_candidate(learner, first, (uint32) (end - group) * (len + 1));
		for (const uint16 *at = group; at < end; at++)
			counts[*at]++;
		counts[CODE_MISSING] = 0;
		for (; group < end; group++)
		{
			uint32 count = counts[*group];
			Symbol second = table->symbols[*group];

			counts[*group] = 0;
			if (count > 1 && len + symbol_len(second) <= SYMBOL_MAX_LEN)
				add_candidate(learner,
							  symbol_make((first & bits_mask(8 * (int) len)) | second << 8 * len,
										  len + symbol_len(second)),
							  3 * count);
		}
	}
}

/* Every byte of the tails is a symbol, so that there is no need of an escape. */
static void
start_table(SymbolLearner *learner)
{
	symbol_table_reset(learner->table, learner->seen);
}

/* The other symbols follow the single bytes, best first. */
static void
run_round(SymbolLearner *learner, uint32 sample_bytes)
{
	SymbolTable *table = learner->table;

	draw_sample(learner, sample_bytes);
	spell_sample(learner);
	group_followers(learner);
	collect_candidates(learner);
	start_table(learner);
	for (int gain = MAX_GAIN; gain > 0 && table->count < learner->capacity; gain--)
		for (uint32 at = learner->by_gain[gain]; at != 0 && table->count < learner->capacity;
			 at = learner->candidates[at].next)
			(void) symbol_table_add(table, learner->candidates[at].symbol);
}

static uint32
full_sample(const SymbolLearner *learner)
{
	return Max(learner->capacity, 256) * SAMPLE_BYTES_PER_SYMBOL;
}

static void
save_table(const SymbolTable *table, SavedTable *saved)
{
	saved->count = table->count;
	memcpy(saved->symbols, table->symbols, table->count * sizeof(Symbol));
}

static void
single_bytes(const SavedTable *saved, bool *bytes)
{
	memset(bytes, 0, 256 * sizeof(bool));
	for (int code = 0; code < saved->count && symbol_len(saved->symbols[code]) == 1; code++)
		bytes[(uint8) saved->symbols[code]] = true;
}

/* In the same order, each symbol finds the place that it had, and so gets the same code. */
static void
restore_table(SymbolTable *table, const SavedTable *saved, int most)
{
	bool bytes[256];

	single_bytes(saved, bytes);
	symbol_table_reset(table, bytes);
	for (int code = table->count; code < Min(saved->count, most); code++)
		(void) symbol_table_add(table, saved->symbols[code]);
	Assert(table->count == Min(saved->count, most));
}

/* Learn the largest table, and halve it for as long as the narrower codes make up for that. */
static void
learn_with_width(SymbolLearner *learner)
{
	SymbolTable *table = learner->table;
	uint64 best;

	learner->capacity = SYMBOLS_MAX;
	start_table(learner);
	for (int round = 1; round <= FIRST_ROUNDS; round++)
		run_round(learner, full_sample(learner) * round / FIRST_ROUNDS);

	save_table(table, &learner->widest);
	draw_sample(learner, full_sample(learner) / 4);
	best = size_with_table(learner);
	for (int width = symbol_table_width(table) - 1;
		 width >= CODE_MIN_WIDTH && 1 << width >= learner->letters; width--)
	{
		uint64 size;

		restore_table(table, &learner->widest, 1 << width);
		size = size_with_table(learner);
		if (size >= best)
			break;
		best = size;
		learner->capacity = 1 << width;
	}
	restore_table(table, &learner->widest, learner->capacity);
	if (table->count < learner->widest.count)
		run_round(learner, full_sample(learner));
}

/* Whether the previous table has a symbol for each byte of the tails. */
static bool
note_bytes(SymbolLearner *learner)
{
	const uint8 *end = learner->tails.bytes + total_bytes(learner->tails);
	bool covered = true;
	bool known[256];

	single_bytes(&learner->previous, known);
	memset(learner->seen, 0, sizeof(learner->seen));
#pragma GCC unroll 8
	for (const uint8 *at = learner->tails.bytes; at < end; at++)
		learner->seen[*at] = true;
	learner->letters = 0;
	for (size_t byte = 0; byte < lengthof(learner->seen); byte++)
	{
		learner->letters += learner->seen[byte];
		covered &= !learner->seen[byte] || known[byte];
	}
	return covered;
}

bool
symbol_learner_update(SymbolLearner *learner, TailList tails)
{
	SymbolTable *table = learner->table;
	uint32 mean_tail = total_bytes(tails) / tails.count + 1;
	uint64 before;
	uint64 after;
	bool covered;

	Assert(total_bytes(tails) > 0);
	learner->tails = tails;
	save_table(table, &learner->previous);
	covered = note_bytes(learner);
	if (++learner->tables_at_width >= TABLES_PER_WIDTH || mean_tail > 3 * learner->mean_tail ||
		3 * mean_tail < learner->mean_tail ||
		learner->letters > Min(learner->letters_then * 3 / 2, learner->capacity))
	{
		learn_with_width(learner);
		learner->tables_at_width = 0;
		learner->mean_tail = mean_tail;
		learner->letters_then = learner->letters;
	}
	else
		for (int round = 1; round <= LATER_ROUNDS; round++)
			run_round(learner, full_sample(learner) * (round + 1) / (LATER_ROUNDS + 1));
	if (!covered)
		return true;

	/* Both are judged by a sample that neither was fitted to. */
	draw_sample(learner, full_sample(learner) / 4);
	after = size_with_table(learner);
	save_table(table, &learner->widest);
	restore_table(table, &learner->previous, SYMBOLS_MAX);
	before = spelt_size(learner);
	if (after >= before)
		return false;
	restore_table(table, &learner->widest, SYMBOLS_MAX);
	return true;
}
