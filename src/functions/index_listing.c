/*
 * index_listing.c
 *	  Merging the searches of an index's partitions by one column's value.
 */
#include "functions/listing.h"

#include "catalog/index.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "scan/key_group.h"
#include "scan/pins.h"
#include "functions/target.h"
#include "page/directory.h"

typedef struct Partition
{
	Target target;
	Search search;
	Visibility visibility;
	RowCounter *counter;
	PinPermit permit;
	bool on_term;
	ByteBuf value;
} Partition;

typedef struct IndexListing
{
	Listing methods;
	Target target;
	int column;
	KeyColumn stored;	   /* if it is inverted, the searches go backward */
	MemoryContext context; /* holds the listing, and is deleted after it is closed */
	MemoryContext decoding;
	ScanKeyData keys[INDEX_MAX_KEYS + 2];
	int key_count;
	List *partitions;
	ByteBuf value;
	ByteBuf scope; /* the leading columns, encoded */
	KeyGroup group;
} IndexListing;

/* None of these conditions calls its operator, so the keys need no function. */
static void
add_key(IndexListing *listing, int column, int flags, Strategy strategy, Datum value)
{
	listing->keys[listing->key_count++] = (ScanKeyData){.sk_flags = flags,
														.sk_attno = (AttrNumber) (column + 1),
														.sk_strategy = strategy,
														.sk_argument = value};
}

static void
add_conditions(IndexListing *listing, const ListingRequest *request, const text *prefix,
			   Strategy strategy, const text *bound)
{
	const KeyLayout *layout = &request->layout;

	for (int column = 0; column < listing_scope_size(request); column++)
	{
		const KeyColumn *stored = &layout->columns[column];

		add_key(listing, column, request->scope_isnull[column] ? SK_ISNULL | SK_SEARCHNULL : 0,
				STRATEGY_EQUAL, request->scope[column]);
		if (request->scope_isnull[column])
			buf_append(&listing->scope, key_null(stored));
		else
			key_append_value(stored, stored->codec, request->scope[column], &listing->scope);
	}

	add_key(listing, request->column, 0, STRATEGY_STARTS_WITH, PointerGetDatum(prefix));
	if (bound != NULL)
		add_key(listing, request->column, 0, strategy, PointerGetDatum(bound));

	/* Each row with many terms has one marker, which counts as a null term. */
	if (layout->has_terms && request->column < layout->first_term_column)
		add_key(listing, layout->first_term_column, SK_ISNULL | SK_SEARCHNULL, STRATEGY_EQUAL,
				(Datum) 0);
}

static void
note_move(const IndexListing *listing, Partition *partition, bool on_term)
{
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	MemoryContext caller;

	CHECK_FOR_INTERRUPTS();
	partition->on_term = on_term;
	if (!pin_permit_acquire(&partition->permit, listing->context))
		visibility_unpin(&partition->visibility);
	if (!on_term)
		return;
	caller = MemoryContextSwitchTo(listing->decoding);
	key_decode(&partition->search.conditions.layout, search_term(&partition->search),
			   listing->column + 1, values, isnull);
	MemoryContextSwitchTo(caller);
	if (isnull[listing->column])
		page_corrupt(partition->target.index, partition->search.handle.last_block,
					 "terms are out of order");
	buf_set(&partition->value,
			varlena_bytes((struct varlena *) DatumGetPointer(values[listing->column])));
	MemoryContextReset(listing->decoding);
}

static void
add_partition(IndexListing *listing, Oid index)
{
	Partition *partition = palloc(sizeof(Partition));
	Snapshot snapshot = GetActiveSnapshot();

	partition->target = target_open_chosen(index);
	target_require_usable(partition->target, snapshot);
	pgstat_count_index_scan(partition->target.index);

	search_open(&partition->search, partition->target.index, !snapshot->takenDuringRecovery);
	partition->search.handle.snapshot = snapshot;
	search_set_keys(&partition->search, listing->keys, listing->key_count);
	visibility_open(&partition->visibility, &partition->search.cursor, partition->target.table,
					snapshot);
	partition->counter = row_counter_create(&partition->visibility);
	buf_init(&partition->value, CurrentMemoryContext);
	partition->permit.held = false;
	listing->partitions = lappend(listing->partitions, partition);
	note_move(listing, partition, search_first(&partition->search, listing->stored.inverted, NULL));
}

static void
add_partitions(IndexListing *listing)
{
	List *tables = list_make1_oid(RelationGetRelid(listing->target.table));
	ListCell *cell;

	/* Lock the tables before their indexes. */
	if (listing->target.table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE)
		tables = find_all_inheritors(linitial_oid(tables), AccessShareLock, NULL);
	/* A partition that is being detached leaves its table before its index leaves ours. */
	foreach (cell, find_all_inheritors(RelationGetRelid(listing->target.index), NoLock, NULL))
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_INDEX &&
			list_member_oid(tables, IndexGetRelation(lfirst_oid(cell), true)))
			add_partition(listing, lfirst_oid(cell));
}

static void
close_listing(Listing *base)
{
	IndexListing *listing = (IndexListing *) base;
	ListCell *cell;

	foreach (cell, listing->partitions)
	{
		Partition *partition = lfirst(cell);

		if (compat_snapshots_expire())
			directory_test_snapshot(&partition->search.handle);
		visibility_close(&partition->visibility);
		search_close(&partition->search);
		target_close(partition->target);
	}
	MemoryContextDelete(listing->decoding);
}

static bool
current_value(Listing *base, Bytes *value)
{
	IndexListing *listing = (IndexListing *) base;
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
is_on_value(const IndexListing *listing, const Partition *partition)
{
	return partition->on_term &&
		   bytes_equal(buf_bytes(&partition->value), buf_bytes(&listing->value));
}

static uint64
upper_bound(Listing *base)
{
	IndexListing *listing = (IndexListing *) base;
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
take_rows(Listing *base, uint64 enough)
{
	IndexListing *listing = (IndexListing *) base;
	uint64 visible = 0;
	ListCell *cell;

	foreach (cell, listing->partitions)
	{
		Partition *partition = lfirst(cell);
		Search *search = &partition->search;
		bool on_term;

		if (!is_on_value(listing, partition))
			continue;
		key_group_set(&listing->group, &search->conditions.layout, search_term(search),
					  listing->column + 1);
		visible += key_group_count(&listing->group, search, partition->counter, enough - visible,
								   &on_term);
		note_move(listing, partition, on_term);
	}
	return visible;
}

static void
skip_prefix(Listing *base, Bytes prefix)
{
	IndexListing *listing = (IndexListing *) base;
	ListCell *cell;

	buf_set(&listing->group.prefix, buf_bytes(&listing->scope));
	key_append_string(&listing->stored, prefix, false, &listing->group.prefix);
	listing->group.whole = false;
	foreach (cell, listing->partitions)
	{
		Partition *partition = lfirst(cell);

		if (partition->on_term && bytes_starts_with(buf_bytes(&partition->value), prefix))
			note_move(listing, partition, key_group_skip(&listing->group, &partition->search));
	}
}

static IndexListing *
create_listing(const ListingRequest *request)
{
	IndexListing *listing = palloc0(sizeof(IndexListing));

	listing->methods = (Listing){current_value, upper_bound, take_rows, skip_prefix, close_listing};
	listing->context = CurrentMemoryContext;
	listing->target = request->target;
	listing->column = request->column;
	listing->stored = request->layout.columns[request->column];
	listing->decoding =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree listing", ALLOCSET_DEFAULT_SIZES);
	buf_init(&listing->value, CurrentMemoryContext);
	buf_init(&listing->scope, CurrentMemoryContext);
	key_group_init(&listing->group);
	return listing;
}

Listing *
index_listing_open(const ListingRequest *request)
{
	IndexListing *listing = create_listing(request);

	add_conditions(listing, request, request->prefix, STRATEGY_GREATER, request->after);
	add_partitions(listing);
	return &listing->methods;
}

uint64
index_listing_count(const ListingRequest *request, Oid index, ValueSpan span, uint64 enough)
{
	IndexListing *listing = create_listing(request);
	const char *first = (const char *) span.first.data;
	Partition *partition;
	uint64 entries = 0;

	add_conditions(listing, request, cstring_to_text_with_len(first, (int) span.shared),
				   span.whole ? STRATEGY_EQUAL : STRATEGY_GREATER_EQUAL,
				   cstring_to_text_with_len(first, (int) span.first.len));
	add_partition(listing, index);
	partition = linitial(listing->partitions);
	for (bool on_term = partition->on_term; on_term && entries < enough;
		 on_term = search_next(&partition->search))
	{
		CHECK_FOR_INTERRUPTS();
		entries += entry_cursor_stored_rows(&partition->search.cursor);
	}
	close_listing(&listing->methods);
	return entries;
}
