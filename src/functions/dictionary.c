/*
 * dictionary.c
 *	  blocktree_terms, blocktree_suggest and blocktree_list.
 */
#include "functions/listing.h"

#include "funcapi.h"
#include "lib/pairingheap.h"
#include "utils/builtins.h"
#include "utils/tuplestore.h"

#include "key/key.h"
#include "match/automaton.h"

#define ALL_ROWS PG_UINT64_MAX

PG_FUNCTION_INFO_V1(blocktree_terms);
PG_FUNCTION_INFO_V1(blocktree_suggest);
PG_FUNCTION_INFO_V1(blocktree_list);

typedef struct Suggestion
{
	pairingheap_node node;
	uint64 rows;
	Bytes term;
} Suggestion;

static void
return_row(FunctionCallInfo fcinfo, Bytes name, Datum second)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	text *first = cstring_to_text_with_len((const char *) name.data, (int) name.len);
	Datum values[] = {PointerGetDatum(first), second};
	bool isnull[] = {false, false};

	tuplestore_putvalues(result->setResult, result->setDesc, values, isnull);
	pfree(first);
}

static int64
checked_limit(const char *name, int64 limit)
{
	if (limit < 0)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("%s must not be negative", name),
				 errhint("Give the greatest number of rows to return.")));
	return limit;
}

Datum
blocktree_terms(PG_FUNCTION_ARGS)
{
	int64 wanted = PG_ARGISNULL(2) ? PG_INT64_MAX : checked_limit("max_terms", PG_GETARG_INT64(2));
	Listing *listing;
	Bytes term;

	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
	if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || PG_ARGISNULL(3))
		return (Datum) 0;
	listing = listing_open(PG_GETARG_OID(0), PG_GETARG_ARRAYTYPE_P(3), PG_GETARG_TEXT_PP(1), NULL);
	while (wanted > 0 && listing_value(listing, &term))
	{
		uint64 rows = listing_take(listing, ALL_ROWS);

		if (rows > 0)
		{
			return_row(fcinfo, term, Int64GetDatum((int64) rows));
			wanted--;
		}
	}
	listing_close(listing);
	return (Datum) 0;
}

/* The heap's first is its worst: the fewest rows, and of those the last term. */
static int
compare_badness(const pairingheap_node *a, const pairingheap_node *b, void *arg)
{
	const Suggestion *left = (const Suggestion *) a;
	const Suggestion *right = (const Suggestion *) b;

	if (left->rows != right->rows)
		return left->rows < right->rows ? 1 : -1;
	return bytes_compare(left->term, right->term);
}

Datum
blocktree_suggest(PG_FUNCTION_ARGS)
{
	int64 wanted = checked_limit("max_terms", PG_GETARG_INT32(2));
	Listing *listing =
		listing_open(PG_GETARG_OID(0), PG_GETARG_ARRAYTYPE_P(3), PG_GETARG_TEXT_PP(1), NULL);
	pairingheap *best = pairingheap_allocate(compare_badness, NULL);
	List *worst_first = NIL;
	int64 count = 0;
	Bytes term;

	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
	while (wanted > 0 && listing_value(listing, &term))
	{
		/* Terms ascend, so a newcomer loses a tie. */
		uint64 to_beat = count == wanted ? ((Suggestion *) pairingheap_first(best))->rows : 0;
		uint64 rows = listing_take(listing, listing_upper_bound(listing) > to_beat ? ALL_ROWS : 0);
		Suggestion *suggestion;

		if (rows <= to_beat)
			continue;
		if (count == wanted)
			pfree(pairingheap_remove_first(best));
		else
			count++;
		suggestion = palloc(sizeof(Suggestion) + term.len);
		suggestion->rows = rows;
		suggestion->term = bytes_make(memcpy(suggestion + 1, term.data, term.len), term.len);
		pairingheap_add(best, &suggestion->node);
	}
	listing_close(listing);

	while (!pairingheap_is_empty(best))
		worst_first = lappend(worst_first, pairingheap_remove_first(best));
	for (int i = list_length(worst_first) - 1; i >= 0; i--)
	{
		const Suggestion *suggestion = list_nth(worst_first, i);

		return_row(fcinfo, suggestion->term, Int64GetDatum((int64) suggestion->rows));
	}
	return (Datum) 0;
}

/* The length of a key up to the end of its first delimiter from "at" on, or 0. */
static uint32
folder_length(Bytes key, uint32 at, Bytes delimiter)
{
	/* Step by characters: in some encodings one can end as another begins. */
	while (delimiter.len > 0 && at < key.len)
	{
		pg_wchar c;
		uint32 size = read_character(bytes_from(key, at), false, &c);

		if (key.data[at] == delimiter.data[0] && bytes_starts_with(bytes_from(key, at), delimiter))
			return at + delimiter.len;
		at += Max(size, 1);
	}
	return 0;
}

Datum
blocktree_list(PG_FUNCTION_ARGS)
{
	text *prefix = PG_GETARG_TEXT_PP(1);
	Bytes delimiter = varlena_bytes(PG_GETARG_TEXT_PP(2));
	text *start_after = PG_GETARG_TEXT_PP(3);
	Bytes after = varlena_bytes(start_after);
	int64 wanted = checked_limit("max_keys", PG_GETARG_INT32(4));
	Listing *listing = listing_open(PG_GETARG_OID(0), PG_GETARG_ARRAYTYPE_P(5), prefix,
									after.len > 0 ? start_after : NULL);
	Bytes key;

	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
	while (wanted > 0 && listing_value(listing, &key))
	{
		uint32 folder = folder_length(key, varlena_bytes(prefix).len, delimiter);
		Bytes name = folder > 0 ? bytes_head(key, folder) : key;

		/* A folder that an earlier page named still has keys after start_after. */
		if (folder == 0 || bytes_compare(name, after) > 0)
		{
			if (listing_take(listing, 1) == 0)
				continue;
			return_row(fcinfo, name, BoolGetDatum(folder > 0));
			wanted--;
		}
		if (folder > 0)
			listing_skip_prefix(listing, name);
	}
	listing_close(listing);
	return (Datum) 0;
}
