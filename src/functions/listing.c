/*
 * listing.c
 *	  Merging the searches of an index's partitions by one column's value.
 */
#include "functions/listing.h"

#include "catalog/index.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/predicate.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "scan/search.h"
#include "key/strategy.h"
#include "read/visibility.h"
#include "functions/target.h"
#include "page/directory.h"

#define MAX_BATCH_ROWS 256

/* Further partitions keep no pins between their turns. */
#define MAX_PINNED_PARTITIONS 4

typedef struct Partition
{
	Target target;
	Search search;
	Visibility visibility;
	bool keeps_pins;
	bool on_term;
	ByteBuf value;
} Partition;

struct Listing
{
	Target target;
	int column;
	int term_column;  /* the one with many terms, or -1 */
	KeyColumn stored; /* if it is inverted, the searches go backward */
	MemoryContext decoding;
	ScanKeyData keys[INDEX_MAX_KEYS + 2];
	int key_count;
	List *partitions;
	ByteBuf value;
	ByteBuf scope; /* the leading columns, encoded */
	ByteBuf target_key;
};

/* None of these conditions calls its operator, so the keys need no function. */
static void
add_key(Listing *listing, int column, int flags, Strategy strategy, Datum value)
{
	listing->keys[listing->key_count++] = (ScanKeyData){.sk_flags = flags,
														.sk_attno = (AttrNumber) (column + 1),
														.sk_strategy = strategy,
														.sk_argument = value};
}

static void
add_scope(Listing *listing, ArrayType *scope)
{
	Relation index = listing->target.index;
	KeyLayout layout;
	Datum *texts;
	bool *nulls;

	key_layout_init(&layout, index);
	deconstruct_array(scope, TEXTOID, -1, false, TYPALIGN_INT, &texts, &nulls, &listing->column);
	if (listing->column >= layout.count || layout.columns[listing->column].type->oid != TEXTOID)
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("column %d of index \"%s\" is not a text column", listing->column + 1,
					RelationGetRelationName(index)),
			 errhint(
				 "In \"scope\", give a value for each column before the text column to list.")));
	listing->stored = layout.columns[listing->column];
	listing->term_column = layout.terms != NULL ? layout.count - 1 : -1;

	for (int column = 0; column < listing->column; column++)
	{
		const KeyColumn *stored = &layout.columns[column];
		Oid type = getBaseType(TupleDescAttr(RelationGetDescr(index), column)->atttypid);
		Oid input;
		Oid parameter;
		Datum value;

		if (nulls[column])
		{
			add_key(listing, column, SK_ISNULL | SK_SEARCHNULL, STRATEGY_EQUAL, (Datum) 0);
			buf_append(&listing->scope, key_null(stored));
			continue;
		}
		getTypeInputInfo(type, &input, &parameter);
		value = OidInputFunctionCall(input, TextDatumGetCString(texts[column]), parameter, -1);
		add_key(listing, column, 0, STRATEGY_EQUAL, value);
		key_append_value(stored, stored->type, value, &listing->scope);
	}
}

static void
note_move(const Listing *listing, Partition *partition, bool on_term)
{
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	MemoryContext caller;

	CHECK_FOR_INTERRUPTS();
	partition->on_term = on_term;
	if (!partition->keeps_pins)
		visibility_unpin(&partition->visibility);
	if (!on_term)
		return;
	caller = MemoryContextSwitchTo(listing->decoding);
	key_decode(&partition->search.conditions.layout, search_term(&partition->search),
			   listing->column + 1, values, isnull);
	MemoryContextSwitchTo(caller);
	if (isnull[listing->column])
		page_corrupt(partition->target.index, partition->search.store.last_block,
					 "terms are out of order");
	buf_set(&partition->value,
			varlena_bytes((struct varlena *) DatumGetPointer(values[listing->column])));
	MemoryContextReset(listing->decoding);
}

static void
add_partition(Listing *listing, Oid index)
{
	Partition *partition = palloc(sizeof(Partition));
	Snapshot snapshot = GetActiveSnapshot();

	partition->target = target_open(index, AccessShareLock);
	target_require_usable(partition->target, snapshot);
	PredicateLockRelation(partition->target.table, snapshot);
	pgstat_count_index_scan(partition->target.index);

	search_open(&partition->search, partition->target.index, !snapshot->takenDuringRecovery);
	partition->search.store.snapshot = snapshot;
	search_set_keys(&partition->search, listing->keys, listing->key_count);
	visibility_open(&partition->visibility, &partition->search.cursor, partition->target.table,
					snapshot);
	buf_init(&partition->value, CurrentMemoryContext);
	partition->keeps_pins = list_length(listing->partitions) < MAX_PINNED_PARTITIONS;
	listing->partitions = lappend(listing->partitions, partition);
	note_move(listing, partition, search_first(&partition->search, listing->stored.inverted, NULL));
}

static void
add_partitions(Listing *listing)
{
	List *tables = list_make1_oid(RelationGetRelid(listing->target.table));
	ListCell *cell;

	/* Lock the tables before their indexes. */
	if (listing->target.table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE)
		tables = find_all_inheritors(linitial_oid(tables), AccessShareLock, NULL);
	foreach (cell, tables)
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_FOREIGN_TABLE)
			ereport(ERROR,
					(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					 errmsg("partition \"%s\" is a foreign table", get_rel_name(lfirst_oid(cell))),
					 errhint("Call the function on each server.")));

	/* A partition that is being detached leaves its table before its index leaves ours. */
	foreach (cell, find_all_inheritors(RelationGetRelid(listing->target.index), NoLock, NULL))
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_INDEX &&
			list_member_oid(tables, IndexGetRelation(lfirst_oid(cell), true)))
			add_partition(listing, lfirst_oid(cell));
}

Listing *
listing_open(Oid index, ArrayType *scope, text *prefix, text *after)
{
	Listing *listing = palloc0(sizeof(Listing));

	buf_init(&listing->value, CurrentMemoryContext);
	buf_init(&listing->scope, CurrentMemoryContext);
	buf_init(&listing->target_key, CurrentMemoryContext);
	listing->decoding =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree listing", ALLOCSET_DEFAULT_SIZES);
	listing->target = target_open_readable(index);
	add_scope(listing, scope);
	add_key(listing, listing->column, 0, STRATEGY_STARTS_WITH, PointerGetDatum(prefix));
	if (after != NULL)
		add_key(listing, listing->column, 0, STRATEGY_GREATER, PointerGetDatum(after));
	/* Each row has one marker, which counts as a null term. */
	if (listing->term_column > listing->column)
		add_key(listing, listing->term_column, SK_ISNULL | SK_SEARCHNULL, STRATEGY_EQUAL,
				(Datum) 0);
	add_partitions(listing);
	return listing;
}

void
listing_close(Listing *listing)
{
	ListCell *cell;

	foreach (cell, listing->partitions)
	{
		Partition *partition = lfirst(cell);

		if (compat_snapshots_expire())
			directory_test_snapshot(&partition->search.store);
		visibility_close(&partition->visibility);
		search_close(&partition->search);
		target_close(partition->target);
	}
	target_close(listing->target);
	MemoryContextDelete(listing->decoding);
}

bool
listing_value(Listing *listing, Bytes *value)
{
	const Partition *first = NULL;
	ListCell *cell;

	foreach (cell, listing->partitions)
	{
		const Partition *partition = lfirst(cell);

		if (partition->on_term && (first == NULL || bytes_compare(buf_bytes(&partition->value),
																  buf_bytes(&first->value)) < 0))
			first = partition;
	}
	if (first == NULL)
		return false;
	buf_set(&listing->value, buf_bytes(&first->value));
	*value = buf_bytes(&listing->value);
	return true;
}

static bool
is_on_value(const Listing *listing, const Partition *partition)
{
	return partition->on_term &&
		   bytes_equal(buf_bytes(&partition->value), buf_bytes(&listing->value));
}

uint64
listing_upper_bound(Listing *listing)
{
	uint64 rows = 0;
	ListCell *cell;

	/* With anything after it, a value spans any number of terms. */
	if (!listing->stored.open)
		return PG_UINT64_MAX;
	foreach (cell, listing->partitions)
		if (is_on_value(listing, lfirst(cell)))
			rows += entry_cursor_stored_rows(&((Partition *) lfirst(cell))->search.cursor);
	return rows;
}

static uint64
count_term(Partition *partition, uint64 enough)
{
	EntryCursor *cursor = &partition->search.cursor;
	int limit = (int) Min(enough, MAX_BATCH_ROWS);
	uint64 visible = 0;

	while (visible < enough)
	{
		uint64 epoch = cursor->epoch;
		Row rows[MAX_BATCH_ROWS];
		bool certain[MAX_BATCH_ROWS];
		int count = entry_cursor_read(cursor, rows, limit);

		CHECK_FOR_INTERRUPTS();
		visibility_screen(&partition->visibility, epoch, rows, count, certain);
		for (int i = 0; i < count && visible < enough; i++)
			visible += certain[i] || visibility_check(&partition->visibility, &rows[i]);
		if (count < limit)
			break;
		limit = Min(limit * 2, MAX_BATCH_ROWS);
	}
	return visible;
}

/* Move past the keys in which the column starts with "text", or with "whole" equals it. */
static void
skip_past(Listing *listing, Partition *partition, Bytes text, bool whole)
{
	ByteBuf *key = &listing->target_key;

	buf_set(key, buf_bytes(&listing->scope));
	key_append_string(&listing->stored, text, whole, key);
	note_move(listing, partition,
			  (listing->stored.inverted || buf_skip_prefix(key)) &&
				  search_skip(&partition->search, buf_bytes(key)));
}

uint64
listing_take(Listing *listing, uint64 enough)
{
	uint64 visible = 0;
	ListCell *cell;

	foreach (cell, listing->partitions)
	{
		Partition *partition = lfirst(cell);

		while (is_on_value(listing, partition))
		{
			visible += count_term(partition, enough - visible);
			if (visible == enough && !listing->stored.open)
				skip_past(listing, partition, buf_bytes(&listing->value), true);
			else
				note_move(listing, partition, search_next(&partition->search));
		}
	}
	return visible;
}

void
listing_skip_prefix(Listing *listing, Bytes prefix)
{
	ListCell *cell;

	foreach (cell, listing->partitions)
	{
		Partition *partition = lfirst(cell);

		if (partition->on_term && bytes_starts_with(buf_bytes(&partition->value), prefix))
			skip_past(listing, partition, prefix, false);
	}
}
