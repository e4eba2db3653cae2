/*
 * impacts.c
 *	  Keeping the pairs that no other beats in both frequency and length.
 */
#include "dict/impacts.h"

#define COUNT_BITS 3

/* A step in frequency below this shares a varint with the step in length. */
#define SMALL_STEPS 4

/* Replace the two neighbours whose lengths are closest by one pair that beats both. */
static void
drop_a_pair(Impacts *impacts)
{
	Impact *pairs = impacts->pairs;
	int closest = 0;

	for (int i = 1; i < impacts->count - 1; i++)
		if (pairs[i + 1].length * pairs[closest].length <=
			pairs[closest + 1].length * pairs[i].length)
			closest = i;
	pairs[closest + 1].length = pairs[closest].length;
	impacts->count--;
	memmove(&pairs[closest], &pairs[closest + 1], (impacts->count - closest) * sizeof(Impact));
}

void
impacts_add_pair(Impacts *impacts, Impact pair)
{
	Impact *pairs = impacts->pairs;
	uint32 least = impacts_least_length(impacts, pair.frequency);
	int first = 0; /* of those that the new one beats */
	int end;

	if (least != 0 && least <= pair.length)
		return;
	while (first < impacts->count && pairs[first].length < pair.length)
		first++;
	for (end = first; end < impacts->count && pairs[end].frequency <= pair.frequency;)
		end++;
	memmove(&pairs[first + 1], &pairs[end], (impacts->count - end) * sizeof(Impact));
	pairs[first] = pair;
	impacts->count += first + 1 - end;
	if (impacts->count > IMPACTS_MAX)
		drop_a_pair(impacts);
}

void
impacts_unite(Impacts *impacts, const Impacts *other)
{
	impacts->labels = labels_unite(impacts->labels, other->labels);
	impacts->total += other->total;
	for (int i = 0; i < other->count; i++)
		impacts_add_pair(impacts, other->pairs[i]);
}

void
impacts_write(const Impacts *impacts, ByteBuf *out)
{
	Impact last = {0, 0};

	buf_append_byte(out, impacts->labels << COUNT_BITS | impacts->count);
	for (int i = 0; i < impacts->count; last = impacts->pairs[i++])
	{
		uint32 step = impacts->pairs[i].frequency - last.frequency;

		buf_append_varint(out, (uint64) (impacts->pairs[i].length - last.length) * SMALL_STEPS +
								   (step < SMALL_STEPS ? step : 0));
		if (step >= SMALL_STEPS)
			buf_append_varint(out, step);
	}
}

void
impacts_parse(Parser *outer, Impacts *impacts)
{
	Parser own = *outer; /* a copy stays in registers */
	Parser *parser = &own;
	unsigned header = parse_byte(parser);
	int count = (int) (header & bits_mask(COUNT_BITS));
	Impact last = {0, 0};

	impacts->count = count;
	impacts->labels = header >> COUNT_BITS & (LABELS_HIGHEST | LABELS_MIXED);
	impacts->total = 0;
	for (int i = 0; i < count; i++)
	{
		uint64 steps = parse_varint(parser);
		uint64 frequency =
			last.frequency +
			(steps % SMALL_STEPS > 0 ? steps % SMALL_STEPS : parse_bounded(parser, MAX_FREQUENCY));
		uint64 length = last.length + steps / SMALL_STEPS;

		parser->failed |= frequency == 0 || frequency > MAX_FREQUENCY || length > IMPACT_MAX_LENGTH;
		last = (Impact){(uint16) frequency, (uint16) length};
		impacts->pairs[i] = last;
	}
	parser->failed |= impacts->count > IMPACTS_MAX;
	*outer = own;
}
