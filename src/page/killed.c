/*
 * killed.c
 *	  A bounded hash table of small bitmaps.
 */
#include "page/killed.h"

#include "utils/memutils.h"

#include "host/settings.h"

#define UNIT_SIZE (1 << KILLED_UNIT_BITS)
#define MAX_RANGES 16

typedef struct UnitName
{
	uint64 token;
	uint64 number;
} UnitName;

typedef struct Unit
{
	UnitName name;
	char status;
	uint64 dead[UNIT_SIZE / 64];
} Unit;

#define SH_PREFIX units
#define SH_ELEMENT_TYPE Unit
#define SH_KEY_TYPE UnitName
#define SH_KEY name
#define SH_HASH_KEY(table, key) \
	((uint32) (((key).token ^ (key).number) * UINT64CONST(0x9E3779B97F4A7C15) >> 32))
#define SH_EQUAL(table, a, b) ((a).token == (b).token && (a).number == (b).number)
#define SH_SCOPE static inline pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

static MemoryContext context;
static units_hash *table;
static DeadRange ranges[MAX_RANGES];
static uint64 ranges_added;

void
killed_mark(const EntryRef *row)
{
	UnitName name = {row->token, row->place / UNIT_SIZE};
	uint32 slots = pg_prevpower2_32(settings_cache_share(CACHE_SHARE_KILL_MARKS) / sizeof(Unit));
	bool found;
	Unit *unit;

	if (row->token == 0)
		return;

	/* A kill mark only saves a visit to the heap, so any of them may be forgotten at any time. */
	if (table == NULL || table->size > slots)
	{
		table = NULL;
		if (context == NULL)
			context = AllocSetContextCreate(TopMemoryContext, "blocktree kill marks",
											ALLOCSET_SMALL_SIZES);
		MemoryContextReset(context);
		table = units_create(context, Min(slots / 2, 64), NULL);
	}
	else if (table->members >= slots / 4 * 3)
		units_reset(table);
	unit = units_insert(table, name, &found);
	if (!found)
		memset(unit->dead, 0, sizeof(unit->dead));
	unit->dead[row->place % UNIT_SIZE / 64] |= UINT64CONST(1) << row->place % 64;
}

const uint64 *
killed_unit(uint64 token, uint64 place)
{
	UnitName name = {token, place / UNIT_SIZE};
	const Unit *unit = table != NULL ? units_lookup(table, name) : NULL;

	return unit != NULL ? unit->dead : NULL;
}

bool
killed_any(void)
{
	return table != NULL;
}

DeadRange *
dead_range_find(uint64 token, Bytes key)
{
	for (uint64 i = 0; i < Min(ranges_added, MAX_RANGES); i++)
		if (ranges[i].token == token && bytes_compare(ranges[i].from, key) <= 0 &&
			bytes_compare(key, ranges[i].to) <= 0)
			return &ranges[i];
	return NULL;
}

void
dead_range_add(uint64 token, Bytes from, Bytes to, uint64 terms)
{
	DeadRange *range;

	if (from.len > DEAD_RANGE_MAX_KEY)
		return;
	range = &ranges[ranges_added++ % MAX_RANGES];
	range->token = token;
	range->from = bytes_make(memcpy(range->space[0], from.data, from.len), from.len);
	range->to = range->from;
	range->terms = 0;
	dead_range_extend(range, to, terms);
}

void
dead_range_extend(DeadRange *range, Bytes to, uint64 terms)
{
	/* Cutting the end short only makes the range smaller. */
	to = bytes_head(to, DEAD_RANGE_MAX_KEY);
	if (!bytes_equal(to, range->to))
		range->terms += terms;
	range->to = bytes_make(memcpy(range->space[1], to.data, to.len), to.len);
}
