/*
 * hit_list.c
 *	  A stable radix sort of hits, and a sieve that spares it most of them.
 */
#include "scan/hit_list.h"

#include "dict/sort.h"

#define MAX_DIGIT_BITS 11
#define MIN_HITS_FOR_RADIX 24
#define MIDDLE_SAMPLE 15

/* Gains are summed in a byte, each rounded up, and this many units stand for "too_few". */
#define ENOUGH_UNITS 255
#define SLOTS_PER_HIT_BITS 4
#define LEAST_SCALED_GAINS 1e-30

Tid
hit_list_middle(const HitList *list)
{
	size_t count = hit_list_count(list);
	uint64 sample[MIDDLE_SAMPLE];

	for (size_t i = 0; i < MIDDLE_SAMPLE; i++)
		sample[i] = count > 0 ? hit_high(&hit_list_hits(list)[count * i / MIDDLE_SAMPLE]) : 0;
	return sample[sort_distinct_numbers(list->hits.arena, sample, MIDDLE_SAMPLE) / 2];
}

static void
sort_few_hits(Hit *hits, size_t count)
{
	for (size_t i = 1; i < count; i++)
	{
		Hit hit = hits[i];
		size_t at = i;

		for (; at > 0 && hit_high(&hits[at - 1]) > hit_high(&hit); at--)
			hits[at] = hits[at - 1];
		hits[at] = hit;
	}
}

/* Order them by some bits of their distance from "lowest", and otherwise keep their order. */
static void
distribute_hits(HitList *list, uint64 lowest, int shift, int bits)
{
	size_t count = hit_list_count(list);
	const Hit *from = hit_list_hits(list);
	Hit *to = (Hit *) buf_reserve(&list->spare, list->hits.len);
	uint64 mask = bits_mask(bits);
	uint32 starts[1 << MAX_DIGIT_BITS];
	ByteBuf sorted = list->spare;
	uint32 total = 0;

	memset(starts, 0, sizeof(uint32) << bits);
	for (size_t i = 0; i < count; i++)
		starts[(from[i].packed - lowest) >> shift & mask]++;
	for (uint64 digit = 0; digit <= mask; digit++)
	{
		total += starts[digit];
		starts[digit] = total - starts[digit];
	}
	for (size_t i = 0; i < count; i++)
		to[starts[(from[i].packed - lowest) >> shift & mask]++] = from[i];
	sorted.len = list->hits.len;
	list->spare = list->hits;
	list->spare.len = 0;
	list->hits = sorted;
}

void
hit_list_sort(HitList *list)
{
	size_t count = hit_list_count(list);
	const Hit *hits = hit_list_hits(list);
	uint64 lowest = PG_UINT64_MAX;
	uint64 highest = 0;
	uint64 all_bits = 0;
	size_t sorted = 1;
	int bits;

	while (sorted < count && hit_high(&hits[sorted - 1]) <= hit_high(&hits[sorted]))
		sorted++;
	if (sorted >= count)
		return;
	if (count < MIN_HITS_FOR_RADIX)
	{
		sort_few_hits(hit_list_hits(list), count);
		return;
	}
	for (size_t i = 0; i < count; i++)
	{
		lowest = Min(lowest, hits[i].packed);
		highest = Max(highest, hits[i].packed);
		all_bits |= hits[i].packed;
	}

	/* The offsets and the blocks are sorted apart, since the bits between them are all zeros. */
	lowest = TID_MAKE(TID_BLOCK(lowest >> HIT_VALUE_BITS), 0) << HIT_VALUE_BITS;
	for (int part = 0; part < 2; part++)
	{
		int shift = HIT_VALUE_BITS + part * 16;
		int left =
			bits_needed(part == 0 ? TID_OFFSET(all_bits >> shift) : (highest - lowest) >> shift);

		for (int passes = (left + MAX_DIGIT_BITS - 1) / MAX_DIGIT_BITS; passes > 0; passes--)
		{
			bits = left / passes;
			distribute_hits(list, lowest, shift, bits);
			shift += bits;
			left -= bits;
		}
	}
}

static inline uint32
slot_of_hit(const Hit *hit, int shift)
{
	return (uint32) (hit_high(hit) * UINT64CONST(0x9E3779B97F4A7C15) >> shift);
}

/*
 * Most rows have too few gains, and hashing finds nearly all of those far sooner than sorting.
 * Rows that share a slot only seem to have more.
 */
void
hit_list_drop_weak(HitList *list, double too_few)
{
	size_t count = hit_list_count(list);
	int bits = bits_needed(count - 1) + SLOTS_PER_HIT_BITS;
	Hit *hits = hit_list_hits(list);
	Hit *kept = hits;
	uint8 *sums;
	float scale;

	if (too_few <= LEAST_SCALED_GAINS || count < MIN_HITS_FOR_RADIX)
		return;
	scale = (float) (ENOUGH_UNITS / too_few);
	sums = memset(buf_reserve(&list->spare, (size_t) 1 << bits), 0, (size_t) 1 << bits);
	for (const Hit *hit = hits; hit < hits + count; hit++)
	{
		uint8 *sum = &sums[slot_of_hit(hit, 64 - bits)];
		float scaled = hit->gain * scale;
		int units = *sum + (int) Min(scaled, ENOUGH_UNITS) + 1;

		*sum = (uint8) Min(units, ENOUGH_UNITS);
	}
	for (const Hit *hit = hits; hit < hits + count; hit++)
	{
		*kept = *hit;
		kept += sums[slot_of_hit(hit, 64 - bits)] == ENOUGH_UNITS;
	}
	list->hits.len = (kept - hits) * sizeof(Hit);
}
