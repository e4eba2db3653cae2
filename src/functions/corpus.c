/*
 * corpus.c
 *	  Remembering each count from when the statement first needed it.
 *
 * Counts from the index take no notice of snapshots, so a second count could differ.  A scan would
 * then order the rows by other scores than the query shows.
 */
#include "functions/corpus.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "functions/bytes_map.h"
#include "functions/corpus_count.h"
#include "functions/listing_request.h"
#include "opclass/bm25.h"

/* The counts of a scope of an index, for one caller. */
typedef struct Corpus
{
	uint64 rows;
	uint64 length;
	bytes_map_hash *having[2]; /* of lexemes, and of prefixes */
} Corpus;

/* A table and its index are two names for one corpus. */
typedef struct Corpora
{
	bytes_map_hash *by_name;
	bytes_map_hash *by_index;
} Corpora;

#define FEW_ENTRIES 4

void
corpus_name_append(const CorpusName *name, ByteBuf *key)
{
	Oid ids[] = {GetUserId(), name->source};

	buf_append(key, bytes_make(ids, sizeof(ids)));
	buf_append(key, bytes_make(name->scope, VARSIZE(name->scope)));
	if (name->key_column != NULL)
		buf_append(key, bytes_make(name->key_column, strlen(name->key_column) + 1));
}

static Corpora *
get_corpora(StatementMemory *statement)
{
	if (statement->content == NULL)
	{
		Corpora *corpora = MemoryContextAlloc(statement->context, sizeof(Corpora));

		corpora->by_name = bytes_map_create(statement->context, FEW_ENTRIES, NULL);
		corpora->by_index = bytes_map_create(statement->context, FEW_ENTRIES, NULL);
		statement->content = corpora;
	}
	return statement->content;
}

static Corpus *
find_corpus(bytes_map_hash *map, const ByteBuf *key)
{
	const BytesMapEntry *entry = bytes_map_lookup(map, buf_bytes(key));

	return entry != NULL ? entry->object : NULL;
}

static const BytesMapEntry *
find_count(const Corpus *corpus, const ScorerOperand *operand)
{
	return corpus != NULL ? bytes_map_lookup(corpus->having[operand->is_prefix], operand->term)
						  : NULL;
}

/* Empty counts of what the corpus lacks, which may be everything. */
static CorpusCounts
list_missing(const Corpus *corpus, const Scorer *scorer)
{
	CorpusCounts counts = {.wants_totals = corpus == NULL,
						   .operands = palloc(scorer->count * sizeof(ScorerOperand)),
						   .having = palloc0(scorer->count * sizeof(uint64))};

	for (int i = 0; i < scorer->count; i++)
		if (find_count(corpus, &scorer->operands[i]) == NULL)
			counts.operands[counts.count++] = scorer->operands[i];
	return counts;
}

static Corpus *
create_corpus(MemoryContext context, const CorpusCounts *counts)
{
	Corpus *corpus = MemoryContextAlloc(context, sizeof(Corpus));

	*corpus = (Corpus){counts->rows, counts->length};
	for (size_t i = 0; i < lengthof(corpus->having); i++)
		corpus->having[i] = bytes_map_create(context, FEW_ENTRIES, NULL);
	return corpus;
}

/* Add what the scorer needs to the corpus.  If that is NULL, the name is new. */
static Corpus *
complete_corpus(StatementMemory *statement, Corpus *corpus, const CorpusName *name,
				const Scorer *scorer)
{
	Corpora *corpora = get_corpora(statement);
	ListingRequest request = {0};
	CorpusCounts counts;
	ByteBuf key;

	listing_request_open(&request, LISTED_DOCUMENTS, name->source, name->key_column, name->scope);
	buf_init(&key, CurrentMemoryContext);
	corpus_name_append(&(CorpusName){RelationGetRelid(request.target.index), NULL, name->scope},
					   &key);
	buf_append_byte(&key, request.column);
	buf_append_byte(&key, request.with_children &&
							  request.target.table->rd_rel->relkind != RELKIND_PARTITIONED_TABLE);
	if (corpus == NULL)
		corpus = find_corpus(corpora->by_index, &key);

	counts = list_missing(corpus, scorer);
	if (counts.wants_totals || counts.count > 0)
		corpus_count(&counts, &request);
	target_close(request.target);

	if (corpus == NULL)
	{
		corpus = create_corpus(statement->context, &counts);
		bytes_map_enter(corpora->by_index, buf_bytes(&key))->object = corpus;
	}
	for (int i = 0; i < counts.count; i++)
		bytes_map_enter(corpus->having[counts.operands[i].is_prefix], counts.operands[i].term)
			->count = counts.having[i];
	return corpus;
}

static bool
is_complete(const Corpus *corpus, const Scorer *scorer)
{
	for (int i = 0; i < scorer->count; i++)
		if (find_count(corpus, &scorer->operands[i]) == NULL)
			return false;
	return corpus != NULL;
}

void
corpus_inform(StatementMemory *statement, const CorpusName *name, Scorer *scorer)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree corpus", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	StatementMemory this_call = {context};
	uint64 *having = palloc(scorer->count * sizeof(uint64));
	Corpus *corpus;
	ByteBuf key;

	if (statement == NULL)
		statement = &this_call;
	buf_init(&key, context);
	corpus_name_append(name, &key);
	corpus = find_corpus(get_corpora(statement)->by_name, &key);
	if (!is_complete(corpus, scorer))
	{
		corpus = complete_corpus(statement, corpus, name, scorer);
		bytes_map_enter(get_corpora(statement)->by_name, buf_bytes(&key))->object = corpus;
	}

	for (int i = 0; i < scorer->count; i++)
		having[i] = find_count(corpus, &scorer->operands[i])->count;
	bm25_set_statistics(scorer, &(Bm25Statistics){corpus->rows, corpus->length, having});
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}
