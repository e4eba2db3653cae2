/*
 * gram_collector.c
 *	  A log of each stripe's distinct grams, and a counting sort of it.
 *
 * Neighbouring keys share most of their characters, and within a stripe only the
 * grams that touch a new one can be new.
 */
#include "segment/gram_collector.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "dict/stripes.h"
#include "match/grams.h"

/* Each leaves room for one more stripe of the longest keys before its memory doubles. */
#define MAX_LOGGED 1900000
#define MAX_GRAMS 190000

#define INITIAL_SLOTS 4096
#define GRAM_MASK ((UINT64CONST(1) << GRAM_LENGTH * GRAM_CODE_BITS) - 1)

/* A gram of three codes, or of the alphabet a character.  0 is neither. */
typedef struct Slot
{
	uint64 key;
	uint32 id;
	uint32 stripe; /* the last that had it, plus one */
} Slot;

/* Not a simplehash: this one is sorted in place, and probing it is most of the work. */
typedef struct SlotTable
{
	MemoryContext context;
	Slot *slots;
	uint32 mask;
	uint32 count;
} SlotTable;

typedef struct Character
{
	uint32 end; /* in bytes */
	uint32 code;
} Character;

/* A column's last value in the current stripe. */
typedef struct LastValue
{
	ByteBuf bytes;
	ByteBuf characters;
} LastValue;

struct GramCollector
{
	const KeyLayout *layout;
	MemoryContext unescaped;
	SlotTable grams;
	ByteBuf log;	/* the ids of each stripe's grams */
	ByteBuf starts; /* of each stripe in the log */
	bool ascii[128];
	SlotTable others; /* the rest of the alphabet */
	LastValue last[INDEX_MAX_KEYS];
};

static void
table_init(SlotTable *table, MemoryContext context, uint32 size)
{
	*table =
		(SlotTable){context, MemoryContextAllocZero(context, size * sizeof(Slot)), size - 1, 0};
}

static inline Slot *
table_probe(const SlotTable *table, uint64 key)
{
	uint32 at = (uint32) (key * UINT64CONST(0x9E3779B97F4A7C15) >> 40) & table->mask;

	while (table->slots[at].key != key && table->slots[at].key != 0)
		at = (at + 1) & table->mask;
	return &table->slots[at];
}

static pg_noinline Slot *
table_add(SlotTable *table, uint64 key)
{
	Slot *slot;

	if (table->count > table->mask / 2)
	{
		SlotTable old = *table;

		table_init(table, old.context, 2 * (old.mask + 1));
		table->count = old.count;
		for (uint32 i = 0; i <= old.mask; i++)
			if (old.slots[i].key != 0)
				*table_probe(table, old.slots[i].key) = old.slots[i];
		pfree(old.slots);
	}
	slot = table_probe(table, key);
	*slot = (Slot){key, table->count++, 0};
	return slot;
}

static inline Slot *
table_enter(SlotTable *table, uint64 key)
{
	Slot *slot = table_probe(table, key);

	return likely(slot->key == key) ? slot : table_add(table, key);
}

static int
compare_slots(const void *a, const void *b)
{
	return (((const Slot *) a)->key > ((const Slot *) b)->key) -
		   (((const Slot *) a)->key < ((const Slot *) b)->key);
}

/* Sort the slots in use to the front.  It is no table after that. */
static void
table_sort(SlotTable *table)
{
	for (uint32 from = 0, to = 0; from <= table->mask; from++)
		if (table->slots[from].key != 0)
			table->slots[to++] = table->slots[from];
	qsort(table->slots, table->count, sizeof(Slot), compare_slots);
}

GramCollector *
gram_collector_create(const KeyLayout *layout)
{
	GramCollector *collector = palloc0(sizeof(GramCollector));

	collector->layout = layout;
	collector->unescaped =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree gram values", ALLOCSET_SMALL_SIZES);
	table_init(&collector->grams, CurrentMemoryContext, INITIAL_SLOTS);
	table_init(&collector->others, CurrentMemoryContext, INITIAL_SLOTS / 8);
	buf_init(&collector->log, CurrentMemoryContext);
	buf_init(&collector->starts, CurrentMemoryContext);
	for (int column = 0; column < layout->count; column++)
	{
		buf_init(&collector->last[column].bytes, CurrentMemoryContext);
		buf_init(&collector->last[column].characters, CurrentMemoryContext);
	}
	return collector;
}

static inline uint32
stripe_count(const GramCollector *collector)
{
	return (uint32) (collector->starts.len / sizeof(uint32));
}

static inline uint32
logged(const GramCollector *collector)
{
	return (uint32) (collector->log.len / sizeof(uint32));
}

void
gram_collector_begin_stripe(GramCollector *collector)
{
	*(uint32 *) buf_extend(&collector->starts, sizeof(uint32)) = logged(collector);
	for (int column = 0; column < collector->layout->count; column++)
		collector->last[column].bytes.len = collector->last[column].characters.len = 0;
}

/* Bring the characters up to date.  Returns how many stay, and sets how many there are. */
static inline uint32
decode_new_characters(GramCollector *collector, LastValue *last, Bytes value, uint32 *count)
{
	uint32 shared = bytes_shared(buf_bytes(&last->bytes), value);
	Character *characters =
		(Character *) buf_reserve(&last->characters, (value.len + GRAM_LENGTH) * sizeof(Character));
	uint32 kept = Min((uint32) (last->characters.len / sizeof(Character)), shared);
	uint32 at;

	while (kept > 0 && characters[kept - 1].end > shared)
		kept--;
	last->bytes.len = shared;
	buf_append(&last->bytes, bytes_from(value, shared));

	for (*count = kept, at = kept > 0 ? characters[kept - 1].end : 0; at < value.len;)
	{
		pg_wchar c = value.data[at];

		if (c < lengthof(collector->ascii))
		{
			collector->ascii[c] = true;
			at++;
		}
		else
		{
			uint32 size = read_character(bytes_from(value, at), false, &c);

			(void) table_enter(&collector->others, c);
			at += Max(size, 1);
		}
		characters[(*count)++] = (Character){at, gram_code(c)};
	}
	last->characters.len = *count * sizeof(Character);
	characters[*count].code = characters[*count + 1].code = GRAM_END;
	return kept;
}

static inline uint32
add_value(GramCollector *collector, LastValue *last, Bytes value)
{
	uint32 stripe = stripe_count(collector);
	uint32 count;
	uint32 kept = decode_new_characters(collector, last, value, &count);
	uint32 first = kept - Min(kept, GRAM_LENGTH - 1);
	const Character *characters = (const Character *) last->characters.data;
	uint32 *log = (uint32 *) buf_reserve(&collector->log,
										 collector->log.len + (count - first) * sizeof(uint32));
	uint32 end = logged(collector);
	uint64 gram = (uint64) characters[first].code << GRAM_CODE_BITS | characters[first + 1].code;

	for (uint32 i = first; i < count; i++)
	{
		Slot *slot;

		gram = (gram << GRAM_CODE_BITS | characters[i + 2].code) & GRAM_MASK;
		if (unlikely(gram == 0))
			continue;
		slot = table_enter(&collector->grams, gram);
		log[end] = slot->id;
		end += slot->stripe != stripe;
		slot->stripe = stripe;
	}
	collector->log.len = end * sizeof(uint32);
	return count - first;
}

uint32
gram_collector_add(GramCollector *collector, Bytes key)
{
	const KeyLayout *layout = collector->layout;
	MemoryContext caller;
	uint32 characters = 0;

	if (layout->count == 1 && layout->columns[0].open && !layout->columns[0].marked &&
		key.len > 0 && key.data[0] != KEY_ESCAPE)
		return add_value(collector, &collector->last[0], key);

	caller = MemoryContextSwitchTo(collector->unescaped);
	for (int column = 0; column < layout->count; column++)
	{
		Bytes value = BYTES_EMPTY;

		if (!layout->columns[column].has_grams)
			continue;
		(void) key_column_encoding(layout, key, column, &value);
		characters += add_value(collector, &collector->last[column], value);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextReset(collector->unescaped);
	return characters;
}

bool
gram_collector_is_full(const GramCollector *collector)
{
	return stripe_count(collector) == PART_MAX_STRIPES || logged(collector) >= MAX_LOGGED ||
		   collector->grams.count >= MAX_GRAMS;
}

/* Group the log's stripes by gram.  ends[id] is where that gram's end. */
static void
invert_log(const GramCollector *collector, uint32 *ends, uint16 *stripes)
{
	const uint32 *log = (const uint32 *) collector->log.data;
	const uint32 *starts = (const uint32 *) collector->starts.data;
	uint32 total = 0;

	for (uint32 i = 0; i < logged(collector); i++)
		ends[log[i]]++;
	for (uint32 id = 0; id < collector->grams.count; id++)
	{
		uint32 count = ends[id];

		ends[id] = total;
		total += count;
	}
	for (uint32 stripe = 0; stripe < stripe_count(collector); stripe++)
	{
		uint32 end = stripe + 1 < stripe_count(collector) ? starts[stripe + 1] : total;

		for (uint32 i = starts[stripe]; i < end; i++)
			stripes[ends[log[i]]++] = (uint16) stripe;
	}
}

void
gram_collector_drain(GramCollector *collector, GramSink sink, void *arg)
{
	SlotTable *grams = &collector->grams;
	uint32 *ends = palloc0(grams->count * sizeof(uint32));
	uint16 *stripes = palloc(logged(collector) * sizeof(uint16));
	ByteBuf term;

	invert_log(collector, ends, stripes);
	table_sort(grams);
	buf_init(&term, CurrentMemoryContext);
	for (const Slot *slot = grams->slots; slot < grams->slots + grams->count; slot++)
	{
		uint32 start = slot->id > 0 ? ends[slot->id - 1] : 0;

		CHECK_FOR_INTERRUPTS();
		term.len = 0;
		for (int i = GRAM_LENGTH - 1; i >= 0; i--)
			gram_append_code(
				&term, (uint32) (slot->key >> i * GRAM_CODE_BITS & bits_mask(GRAM_CODE_BITS)));
		sink(buf_bytes(&term), stripes + start, ends[slot->id] - start, arg);
	}

	memset(grams->slots, 0, (grams->mask + 1) * sizeof(Slot));
	collector->log.len = collector->starts.len = grams->count = 0;
	buf_free(&term);
	pfree(stripes);
	pfree(ends);
}

uint32 *
gram_collector_alphabet(GramCollector *collector, uint32 *size)
{
	SlotTable *others = &collector->others;
	uint32 *alphabet = palloc((lengthof(collector->ascii) + others->count) * sizeof(uint32));

	*size = 0;
	for (uint32 c = 0; c < lengthof(collector->ascii); c++)
		if (collector->ascii[c])
			alphabet[(*size)++] = c;
	table_sort(others);
	for (uint32 i = 0; i < others->count; i++)
		alphabet[(*size)++] = (uint32) others->slots[i].key;
	return alphabet;
}
