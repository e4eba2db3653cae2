/*
 * corpus_count.c
 *	  Counts from the index of each partition, or else from a query of the table.
 */
#include "functions/corpus_count.h"

#include "executor/tuptable.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "functions/bytes_map.h"
#include "functions/listing_request.h"
#include "key/terms.h"
#include "opclass/bm25.h"
#include "page/directory.h"
#include "scan/search.h"

typedef struct Tally
{
	DestReceiver receiver; /* must be first: its functions cast it back */
	CorpusCounts *counts;
	MemoryContext context;
	MemoryContext row_context;

	/* For each prefix, the counts of its lexemes; or NULL if each comes only once. */
	bytes_map_hash **lexemes;
} Tally;

#define FEW_LEXEMES 16

static void
add_rows(const Tally *tally, int operand, Bytes lexeme, uint64 rows)
{
	uint64 *having = &tally->counts->having[operand];

	if (!tally->counts->operands[operand].is_prefix)
		rows += *having;
	else if (tally->lexemes != NULL)
	{
		BytesMapEntry *entry;

		if (tally->lexemes[operand] == NULL)
			tally->lexemes[operand] = bytes_map_create(tally->context, FEW_LEXEMES, NULL);
		entry = bytes_map_enter(tally->lexemes[operand], lexeme);
		entry->count += rows;
		rows = entry->count;
	}
	*having = Max(*having, rows);
}

static bool
receive_document(TupleTableSlot *row, DestReceiver *receiver)
{
	Tally *tally = (Tally *) receiver;
	CorpusCounts *counts = tally->counts;
	bool isnull;
	Datum value = slot_getattr(row, 1, &isnull);
	MemoryContext caller;
	TSVector document;
	const WordEntry *word = NULL;

	if (isnull)
		return true;
	caller = MemoryContextSwitchTo(tally->row_context);
	document = DatumGetTSVector(value);
	MemoryContextSwitchTo(caller);

	counts->rows++;
	if (counts->wants_totals)
		counts->length += bm25_document_length(document);
	for (int operand = 0; operand < counts->count; operand++)
		while ((word = bm25_next_covered(document, &counts->operands[operand], word)) != NULL)
			add_rows(tally, operand, bm25_lexeme(document, word), 1);
	MemoryContextReset(tally->row_context);
	return true;
}

static void
start_receiving(DestReceiver *receiver, int operation, TupleDesc descriptor)
{
}

static void
stop_receiving(DestReceiver *receiver)
{
}

static void
count_by_query(Tally *tally, const ListingRequest *request)
{
	tally->receiver =
		(DestReceiver){receive_document, start_receiving, stop_receiving, stop_receiving, DestNone};
	tally->row_context =
		AllocSetContextCreate(tally->context, "blocktree document", ALLOCSET_DEFAULT_SIZES);
	query_listing_send_column(request, &tally->receiver);
}

/* "key" has the scope, and is lengthened. */
static void
count_prefix(const Tally *tally, int operand, Search *search, const KeyColumn *column, ByteBuf *key)
{
	Bytes prefix = tally->counts->operands[operand].term;
	uint32 scope_size = (uint32) key->len;
	TermGuide guide = {.substring = BYTES_EMPTY};
	ByteBuf end;

	key_append_string(column, prefix, false, key);
	buf_init(&end, CurrentMemoryContext);
	buf_set(&end, buf_bytes(key));
	guide.low = buf_bytes(key);
	guide.high = buf_skip_prefix(&end) ? buf_bytes(&end) : KEY_AFTER_ALL;
	for (bool more = entry_cursor_seek(&search->cursor, &guide, guide.low, false, true);
		 more && bytes_starts_with(search_term(search), guide.low);
		 more = entry_cursor_next(&search->cursor))
	{
		Bytes lexeme = bytes_from(search_term(search), scope_size);

		CHECK_FOR_INTERRUPTS();
		if (!key_column_is_null(column, lexeme))
			add_rows(tally, operand, lexeme, entry_cursor_stored_rows(&search->cursor));
	}

	/* The cursor must not keep a pointer to the guide. */
	entry_cursor_reset(&search->cursor, false);
}

static void
count_markers(CorpusCounts *counts, Search *search, int column, ByteBuf *key)
{
	const KeyLayout *layout = &search->conditions.layout;
	size_t scope_size = key->len;

	entry_cursor_need_only(&search->cursor, (NeededRows){.end = TID_AFTER_ALL, .to_count = true});
	key_append_marker(layout, column, MARKER_NO_TERMS, key);
	if (search_find(search, buf_bytes(key), false))
		counts->rows += entry_cursor_stored_rows(&search->cursor);
	key->len = scope_size;
	key_append_marker(layout, column, MARKER_SOME_TERMS, key);
	if (search_find(search, buf_bytes(key), false))
	{
		counts->rows += entry_cursor_stored_rows(&search->cursor);
		counts->length += entry_cursor_total_frequency(&search->cursor);
	}
	entry_cursor_need_only(&search->cursor, ALL_ROWS_NEEDED);
}

/*
 * The search has no snapshot, and so takes no predicate locks.  The counts do not depend on which
 * transactions have committed, and a lock on the markers would conflict with every insert.
 */
static void
count_in_index(const Tally *tally, const ListingRequest *request, Relation index, Search *search)
{
	CorpusCounts *counts = tally->counts;
	KeyLayout *layout = &search->conditions.layout;
	const KeyColumn *column = &layout->columns[request->column];
	size_t scope_size;
	ByteBuf key;

	search_open(search, index, false);
	directory_load_layout(layout);
	if (opclass_stored(layout, request->column) < STORES_FREQUENCIES)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("index \"%s\" has no frequencies to rank by",
							   RelationGetRelationName(index)),
						errdetail("It was built by an earlier release of blocktree."),
						errhint("Rebuild it with REINDEX.")));
	pgstat_count_index_scan(index);

	buf_init(&key, CurrentMemoryContext);
	(void) key_append_columns(layout, 0, layout->first_term_column, request->scope,
							  request->scope_isnull, &key);
	scope_size = key.len;
	for (int operand = 0; operand < counts->count; operand++, key.len = scope_size)
	{
		Bytes lexeme = counts->operands[operand].term;

		CHECK_FOR_INTERRUPTS();
		if (counts->operands[operand].is_prefix)
			count_prefix(tally, operand, search, column, &key);
		else
		{
			key_append_term(layout, request->column, lexeme, &key);
			if (search_find(search, buf_bytes(&key), false))
				add_rows(tally, operand, lexeme, entry_cursor_stored_rows(&search->cursor));
		}
	}
	if (counts->wants_totals)
		count_markers(counts, search, request->column, &key);
	search_close(search);
}

void
corpus_count(CorpusCounts *counts, const ListingRequest *request)
{
	Tally tally = {.counts = counts, .context = CurrentMemoryContext};

	/* With later columns, an index has an entry for each row and lexeme, and no frequencies. */
	bool by_query = request->layout.has_later_columns || !listing_request_reads_index(request);
	List *indexes = by_query ? NIL : target_leaf_indexes(request->target);
	Search *search;
	ListCell *cell;

	if (list_length(indexes) != 1)
		tally.lexemes = palloc0(counts->count * sizeof(bytes_map_hash *));
	if (by_query)
	{
		count_by_query(&tally, request);
		return;
	}

	search = palloc(sizeof(Search));
	foreach (cell, indexes)
	{
		Target partition = target_open_chosen(lfirst_oid(cell));

		count_in_index(&tally, request, partition.index, search);
		target_close(partition);
	}
}
