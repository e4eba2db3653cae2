/*
 * dictionary.c
 *	  blocktree_terms, blocktree_suggest and blocktree_list.
 */
#include "functions/listing_request.h"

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

/*
 * The functions of extension version 1.0 have no key_column, and some have a limit of
 * type integer.
 */
static int64
limit_argument(FunctionCallInfo fcinfo, int number, const char *name, bool is_integer)
{
	int64 limit = is_integer ? PG_GETARG_INT32(number) : PG_GETARG_INT64(number);

	if (limit < 0)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("%s must not be negative", name),
				 errhint("Give the greatest number of rows to return.")));
	return limit;
}

/* Set up the result.  False if a null among the arguments up to "scope" leaves it empty. */
static bool
begin_result(FunctionCallInfo fcinfo, int scope, int may_be_null)
{
	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
	for (int number = 0; number <= scope; number++)
		if (PG_ARGISNULL(number) && number != may_be_null)
			return false;
	return true;
}

static Listing *
open_arguments(FunctionCallInfo fcinfo, int scope, ListingRequest *request)
{
	bool has_key_column = PG_NARGS() > scope + 1 && !PG_ARGISNULL(scope + 1);

	request->prefix = PG_GETARG_TEXT_PP(1);
	return listing_open(request, PG_GETARG_OID(0),
						has_key_column ? NameStr(*PG_GETARG_NAME(scope + 1)) : NULL,
						PG_GETARG_ARRAYTYPE_P(scope));
}

Datum
blocktree_terms(PG_FUNCTION_ARGS)
{
	ListingRequest request = {.counts = true};
	Listing *listing;
	int64 wanted;
	Bytes term;

	if (!begin_result(fcinfo, 3, 2))
		return (Datum) 0;
	wanted = PG_ARGISNULL(2) ? PG_INT64_MAX : limit_argument(fcinfo, 2, "max_terms", false);
	listing = open_arguments(fcinfo, 3, &request);

	while (wanted > 0 && listing->value(listing, &term))
	{
		uint64 rows = listing->take(listing, ALL_ROWS);

		if (rows > 0)
		{
			return_row(fcinfo, term, Int64GetDatum((int64) rows));
			wanted--;
		}
	}
	listing_close(&request, listing);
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
	ListingRequest request = {.counts = true};
	pairingheap *best = pairingheap_allocate(compare_badness, NULL);
	List *worst_first = NIL;
	int64 count = 0;
	Listing *listing;
	int64 wanted;
	Bytes term;

	if (!begin_result(fcinfo, 3, -1))
		return (Datum) 0;
	wanted = limit_argument(fcinfo, 2, "max_terms", PG_NARGS() == 4);
	listing = open_arguments(fcinfo, 3, &request);

	while (wanted > 0 && listing->value(listing, &term))
	{
		/* Terms ascend, so a newcomer loses a tie. */
		uint64 to_beat = count == wanted ? ((Suggestion *) pairingheap_first(best))->rows : 0;
		uint64 rows =
			listing->take(listing, listing->upper_bound(listing) > to_beat ? ALL_ROWS : 0);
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
	listing_close(&request, listing);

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
	ListingRequest request = {.counts = false};
	Listing *listing;
	Bytes delimiter;
	int64 wanted;
	Bytes after;
	Bytes key;

	if (!begin_result(fcinfo, 5, -1))
		return (Datum) 0;
	delimiter = varlena_bytes(PG_GETARG_TEXT_PP(2));
	after = varlena_bytes(PG_GETARG_TEXT_PP(3));
	request.after = after.len > 0 ? PG_GETARG_TEXT_PP(3) : NULL;
	wanted = limit_argument(fcinfo, 4, "max_keys", PG_NARGS() == 6);
	listing = open_arguments(fcinfo, 5, &request);

	while (wanted > 0 && listing->value(listing, &key))
	{
		uint32 folder = folder_length(key, varlena_bytes(request.prefix).len, delimiter);
		Bytes name = folder > 0 ? bytes_head(key, folder) : key;

		/* A folder that an earlier page named still has keys after start_after. */
		if (folder == 0 || bytes_compare(name, after) > 0)
		{
			if (listing->take(listing, 1) == 0)
				continue;
			return_row(fcinfo, name, BoolGetDatum(folder > 0));
			wanted--;
		}
		if (folder > 0)
			listing->skip_prefix(listing, name);
	}
	listing_close(&request, listing);
	return (Datum) 0;
}
