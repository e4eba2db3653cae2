/*
 * decided.c
 *	  Finding out which operands have each candidate, and asking a function about that.
 */
#include "dict/decided.h"

#include "dict/boolean.h"

/* With very many operands, candidates are judged in portions whose bits fit in this. */
#define MAX_PATTERN_BYTES ((size_t) 1 << 20)

#define MEMO_BITS 8

typedef struct Operand
{
	PostingIterator *iterator;
	int number; /* as the function knows it */
} Operand;

/* The union of the leaders.  It is only ever asked for "next". */
typedef struct Rarest
{
	PostingIterator iterator;
	const Operand *operands;
	int count;
} Rarest;

typedef struct Decision
{
	PostingIterator iterator;
	Rarest rarest;
	Arena arena;
	PostingIterator *all;
	Decider allows;
	void *arg;

	Operand *operands; /* in order of cost */
	int count;
	int absent;				 /* so many have no postings */
	uint8 *has;				 /* all TRUTH_NO between calls of the function */
	PostingIterator *leader; /* "rarest" or "all" */
} Decision;

/* Answers for patterns of one word.  Most candidates share a few. */
typedef struct Memo
{
	uint64 patterns[1 << MEMO_BITS];
	uint8 answers[1 << MEMO_BITS]; /* TRUTH_MAYBE in a free slot */
} Memo;

static double
rarest_cost(PostingIterator *iterator)
{
	const Rarest *rarest = (const Rarest *) iterator;
	double sum = 0;

	for (int i = 0; i < rarest->count; i++)
		sum += rarest->operands[i].iterator->cost;
	return sum;
}

static void
rarest_next(PostingIterator *iterator, PostingBatch *batch)
{
	const Rarest *rarest = (const Rarest *) iterator;

	for (int i = 0; i < rarest->count; i++)
		posting_next(rarest->operands[i].iterator, batch);
}

static int
compare_costs(const void *a, const void *b)
{
	double left = ((const Operand *) a)->iterator->cost;
	double right = ((const Operand *) b)->iterator->cost;

	return (left > right) - (left < right);
}

static bool
allows_without_rarest(Decision *decision, int rarest)
{
	bool allowed;

	for (int i = rarest; i < decision->count; i++)
		decision->has[decision->operands[i].number] = TRUTH_MAYBE;
	allowed = decision->allows(decision->arg, decision->has);
	memset(decision->has, TRUTH_NO, decision->count);
	return allowed;
}

static double
decided_cost(PostingIterator *iterator)
{
	Decision *decision = (Decision *) iterator;
	int low = 0;
	int high = decision->count + 1;

	dict_check_stack_depth();
	for (int i = 0; i < decision->count; i++)
		low += posting_cost(decision->operands[i].iterator) == 0;
	qsort(decision->operands, decision->count, sizeof(Operand), compare_costs);
	decision->absent = low;

	/* "high" only ever takes a number that the function has confirmed. */
	while (low < high)
	{
		int middle = low + (high - low) / 2;

		if (allows_without_rarest(decision, middle))
			low = middle + 1;
		else
			high = middle;
	}
	decision->rarest.count = high;
	decision->leader = high > decision->count ? decision->all : &decision->rarest.iterator;
	return posting_cost(decision->leader);
}

/* A pattern has a bit for each operand that is not absent. */
static void
spell_pattern(Decision *decision, const uint64 *pattern, size_t words, Truth truth)
{
	const Operand *present = decision->operands + decision->absent;

	for (size_t word = 0; word < words; word++)
		for (uint64 bits = pattern[word]; bits != 0; bits &= bits - 1)
			decision->has[present[word * 64 + pg_rightmost_one_pos64(bits)].number] = truth;
}

static bool
allows_pattern(Decision *decision, Memo *memo, const uint64 *pattern, size_t words)
{
	size_t slot = hash_stir(pattern[0]) >> (64 - MEMO_BITS);
	bool allowed;

	if (words == 1 && memo->answers[slot] != TRUTH_MAYBE && memo->patterns[slot] == pattern[0])
		return memo->answers[slot] == TRUTH_YES;

	dict_check_interrupts();
	spell_pattern(decision, pattern, words, TRUTH_YES);
	allowed = decision->allows(decision->arg, decision->has);
	spell_pattern(decision, pattern, words, TRUTH_NO);
	memo->patterns[slot] = pattern[0];
	memo->answers[slot] = allowed ? TRUTH_YES : TRUTH_NO;
	return allowed;
}

static void
judge_portion(Decision *decision, const PostingTargets *targets, size_t words)
{
	size_t count = targets->count;
	size_t size = count * words * sizeof(uint64);
	uint64 *patterns = memset(dict_alloc(decision->arena, size), 0, size);
	PostingTargets probe = {targets->places, count, dict_alloc(decision->arena, count)};
	Memo memo;

	for (int bit = 0; bit < decision->count - decision->absent; bit++)
	{
		uint64 *word = patterns + bit / 64;

		memset(probe.hits, false, count);
		posting_advance(decision->operands[decision->absent + bit].iterator, &probe);
		for (size_t i = 0; i < count; i++)
			word[i * words] |= (uint64) probe.hits[i] << bit % 64;
	}

	memset(memo.answers, TRUTH_MAYBE, sizeof(memo.answers));
	for (size_t i = 0; i < count; i++)
		if (!targets->hits[i])
			targets->hits[i] = allows_pattern(decision, &memo, patterns + i * words, words);
	dict_free(probe.hits);
	dict_free(patterns);
}

static void
decided_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Decision *decision = (Decision *) iterator;
	size_t words = Max((decision->count - decision->absent + 63) / 64, 1);
	size_t portion =
		words == 1 ? targets->count : Max(MAX_PATTERN_BYTES / (words * sizeof(uint64)), 1);

	dict_check_stack_depth();
	for (size_t from = 0; from < targets->count; from += portion)
	{
		PostingTargets some = {targets->places + from, Min(portion, targets->count - from),
							   targets->hits + from};

		judge_portion(decision, &some, words);
	}
}

static void
decided_next(PostingIterator *iterator, PostingBatch *batch)
{
	Decision *decision = (Decision *) iterator;

	posting_next_filtered(decision->arena, decision->leader, &iterator, 1, batch);
}

static const PostingMethods rarest_methods = {rarest_cost, rarest_next, NULL};
static const PostingMethods decided_methods = {decided_cost, decided_next, decided_advance};

PostingIterator *
posting_decided(Arena arena, PostingIterator **operands, int count, PostingIterator *all,
				Decider allows, void *arg)
{
	Decision *decision = dict_alloc(arena, sizeof(Decision));

	*decision = (Decision){.iterator = {&decided_methods, 0},
						   .arena = arena,
						   .all = all,
						   .allows = allows,
						   .arg = arg,
						   .operands = dict_alloc(arena, count * sizeof(Operand)),
						   .count = count,
						   .has = memset(dict_alloc(arena, count), TRUTH_NO, count)};
	decision->rarest = (Rarest){{&rarest_methods, 0}, decision->operands, 0};
	for (int i = 0; i < count; i++)
		decision->operands[i] = (Operand){operands[i], i};
	return &decision->iterator;
}
