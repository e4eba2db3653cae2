/*
 * repertoire.c
 *	  Noting blocks and irregular characters, and bounding a prefix by them.
 *
 * Take any stored text, and cut it after a character that is not marked as a joiner.  The writer
 * has then seen that the text's weights start with
 *
 *	   the library's weights for the text up to some restart, or for none of it,
 *	   followed by what a WeightWalk expects of each character from there to the cut.
 *
 * A search for a prefix tries each such start.  So it supposes nothing about a collation's rules.
 */
#include "key/repertoire.h"

#include "match/automaton.h"

/* Only so many characters of a prefix narrow a search. */
#define MAX_PREFIX_CHARACTERS 255

/* It is part of the stored format. */
#define MULTIPLIER UINT64CONST(0x9E3779B97F4A7C15)

#define HIGH_BITS UINT64CONST(0x8080808080808080)

/* A false mark only widens a search, or adds a range to it. */
typedef enum MarkKind
{
	MARK_JOINER, /* some text's weights do not start with those of its part that ends here */
	MARK_RESTART /* some text's do, though a walk had lost its way */
} MarkKind;

static inline uint32
mark_number(MarkKind kind, int column, pg_wchar code)
{
	uint64 hash = (((uint64) code * 32 + column) * 2 + kind) * MULTIPLIER;

	return (uint32) (hash >> 32) % (REPERTOIRE_MARK_BYTES * BITS_PER_BYTE);
}

static inline bool
has_mark(const Repertoire *repertoire, MarkKind kind, int column, pg_wchar code)
{
	uint32 number = mark_number(kind, column, code);

	return repertoire->marks[number / BITS_PER_BYTE] >> number % BITS_PER_BYTE & 1;
}

/* Like the other functions that add, it returns whether anything was missing. */
static bool
add_mark(Repertoire *repertoire, MarkKind kind, int column, pg_wchar code)
{
	uint32 number = mark_number(kind, column, code);
	bool missing = !has_mark(repertoire, kind, column, code);

	repertoire->marks[number / BITS_PER_BYTE] |= 1 << number % BITS_PER_BYTE;
	return missing;
}

static bool
add_block(Repertoire *repertoire, uint32 block)
{
	uint32 *blocks = repertoire->blocks;
	uint32 low = 0;
	uint32 high = repertoire->block_count;

	while (low < high)
	{
		uint32 middle = (low + high) / 2;

		if (blocks[middle] == block)
			return false;
		if (blocks[middle] < block)
			low = middle + 1;
		else
			high = middle;
	}
	if (repertoire->block_count == REPERTOIRE_MAX_BLOCKS)
		elog(ERROR, "too many blocks of characters for a blocktree");
	memmove(blocks + low + 1, blocks + low, (repertoire->block_count++ - low) * sizeof(uint32));
	blocks[low] = block;
	return true;
}

static bool
add_blocks_of(Repertoire *repertoire, Bytes text)
{
	bool missing = false;

	if (repertoire->block_count == 0)
		for (uint32 block = 0; block < COLLATED_BASE_BLOCKS; block++)
			missing |= add_block(repertoire, block);
	while (text.len >= sizeof(uint64) && (load_le64(text.data) & HIGH_BITS) == 0)
		text = bytes_from(text, sizeof(uint64));
	while (text.len > 0)
	{
		pg_wchar code;
		uint32 size = read_character(text, false, &code);

		if (code >> BLOCK_BITS >= COLLATED_BASE_BLOCKS)
			missing |= add_block(repertoire, code >> BLOCK_BITS);
		text = bytes_from(text, Max(size, 1));
	}
	return missing;
}

/* A prefix, a character at a time. */
typedef struct Cut
{
	Bytes text;
	uint32 size; /* of the characters so far */
	int count;
	pg_wchar code; /* of the last */
	Letter letter;
} Cut;

static inline bool
cut_advance(Cut *cut, Collator *collator)
{
	Bytes rest = bytes_from(cut->text, cut->size);
	uint32 size = rest.len > 0 && cut->count < MAX_PREFIX_CHARACTERS
					  ? read_character(rest, false, &cut->code)
					  : 0;

	if (size == 0)
		return false;
	cut->letter = *collator_letter(collator, bytes_head(rest, size), cut->code);
	cut->size += size;
	cut->count++;
	return true;
}

static bool
add_marks_of(Repertoire *repertoire, int column, Collator *collator, Bytes text)
{
	uint8 copy[MAX_FIRST_LEVEL];
	Bytes weights = collator_weigh(collator, text);
	WeightWalk walk;
	Cut cut = {text};
	bool on_its_way = true;
	bool missing = false;

	if (collator->is_regular)
		return false;
	weights.data = memcpy(copy, weights.data, weights.len);
	walk = (WeightWalk){weights, 0};
	while (cut_advance(&cut, collator))
	{
		Bytes start;

		on_its_way = on_its_way && weight_walk_step(&walk, &cut.letter);
		if (on_its_way || has_mark(repertoire, MARK_JOINER, column, cut.code))
			continue;
		start = collator_weigh(collator, bytes_head(text, cut.size));
		on_its_way = bytes_starts_with(weights, start);
		if (on_its_way)
			walk = (WeightWalk){bytes_from(weights, start.len), cut.letter.lead};
		missing |= add_mark(repertoire, on_its_way ? MARK_RESTART : MARK_JOINER, column, cut.code);
	}
	return missing;
}

bool
repertoire_add_row(Repertoire *repertoire, const KeyLayout *layout, const Datum *values,
				   const bool *isnull)
{
	bool missing = false;

	for (int i = 0; i < layout->count; i++)
	{
		Collator *collator = layout->columns[i].collator;
		struct varlena *string;

		if (collator == NULL || isnull[i])
			continue;
		string = PG_DETOAST_DATUM_PACKED(values[i]);
		missing |= add_blocks_of(repertoire, varlena_bytes(string));
		if (collator->deterministic)
			missing |= add_marks_of(repertoire, i, collator, varlena_bytes(string));
		if ((Pointer) string != DatumGetPointer(values[i]))
			pfree(string);
	}
	return missing;
}

static uint64
take_fingerprint(const Repertoire *repertoire, const KeyLayout *layout)
{
	uint64 hash = 0;

	for (int i = 0; i < layout->count; i++)
		for (uint32 j = 0; layout->columns[i].collator != NULL && j < repertoire->block_count; j++)
			hash = hash * MULTIPLIER +
				   collator_fingerprint(layout->columns[i].collator, repertoire->blocks[j]);
	return hash;
}

bool
repertoire_is_current(const Repertoire *repertoire, const KeyLayout *layout)
{
	return !repertoire->is_mixed && repertoire->fingerprint == take_fingerprint(repertoire, layout);
}

void
repertoire_unite(Repertoire *repertoire, const Repertoire *other, const KeyLayout *layout)
{
	for (size_t i = 0; i < REPERTOIRE_MARK_BYTES; i++)
		repertoire->marks[i] |= other->marks[i];
	for (uint32 i = 0; i < other->block_count; i++)
		(void) add_block(repertoire, other->blocks[i]);
	repertoire->fingerprint = take_fingerprint(repertoire, layout);
}

/* One way in which a prefix's weights may have started. */
typedef struct Start
{
	ByteBuf weights;
	uint8 lead;
} Start;

static void
begin_start(Start *start, Bytes weights, uint8 lead)
{
	buf_init(&start->weights, CurrentMemoryContext);
	buf_set(&start->weights, weights);
	start->lead = lead;
}

static void
extend_start(Start *start, const Letter *letter)
{
	uint8 end;
	Bytes added = letter_adds(letter, &start->lead, &end);

	if (end != 0)
		buf_append_byte(&start->weights, end);
	buf_append(&start->weights, added);
}

static bool
has_start(const Start *starts, int count, Bytes weights, uint8 lead)
{
	for (int i = 0; i < count; i++)
		if (starts[i].lead == lead && bytes_equal(buf_bytes(&starts[i].weights), weights))
			return true;
	return false;
}

int
repertoire_weigh_prefix(const Repertoire *repertoire, const KeyLayout *layout, int column,
						Bytes prefix, Bytes **starts)
{
	Collator *collator = layout->columns[column].collator;
	Cut cut = {prefix};
	int restarts = 0;
	int count = 1;
	Start *found;

	/* Nothing is known of the texts that go on from a joiner. */
	prefix.len = 0;
	while (cut_advance(&cut, collator))
	{
		restarts += has_mark(repertoire, MARK_RESTART, column, cut.code);
		if (!has_mark(repertoire, MARK_JOINER, column, cut.code))
			prefix.len = cut.size;
	}

	found = palloc((restarts + 1) * sizeof(Start));
	begin_start(&found[0], BYTES_EMPTY, 0);
	for (cut = (Cut){prefix}; cut_advance(&cut, collator);)
	{
		/* No walk gets past a letter whose weights are not kept. */
		if (cut.letter.len > LETTER_MAX_WEIGHTS)
			count = 0;
		for (int i = 0; i < count; i++)
			extend_start(&found[i], &cut.letter);
		if (has_mark(repertoire, MARK_RESTART, column, cut.code))
		{
			Bytes weights = collator_weigh(collator, bytes_head(prefix, cut.size));

			if (!has_start(found, count, weights, cut.letter.lead))
				begin_start(&found[count++], weights, cut.letter.lead);
		}
	}

	*starts = palloc(count * sizeof(Bytes));
	for (int i = 0; i < count; i++)
		(*starts)[i] = buf_bytes(&found[i].weights);
	return count;
}
