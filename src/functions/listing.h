/*
 * listing.h
 *	  The distinct values of one text column, in byte order.
 *
 * A value may have no visible row.  Only counting its rows tells.
 */
#ifndef BLOCKTREE_FUNCTIONS_LISTING_H
#define BLOCKTREE_FUNCTIONS_LISTING_H

#include "functions/target.h"

#include "tcop/dest.h"

#include "opclass/opclass.h"

typedef struct ListingRequest
{
	Target target;
	KeyLayout layout;
	int column;					 /* the one to list */
	Datum scope[INDEX_MAX_KEYS]; /* the values of those before it */
	bool scope_isnull[INDEX_MAX_KEYS];
	text *prefix;		/* every value starts with this */
	text *after;		/* and unless it is NULL, is greater than this */
	bool counts;		/* more than one row of a value will be asked for */
	bool with_children; /* of plain inheritance */
} ListingRequest;

/* The columns with many terms that come before the listed one are no part of its scope. */
static inline int
listing_scope_size(const ListingRequest *request)
{
	return Min(request->column, request->layout.first_term_column);
}

/* The values from "first" on that start with its first "shared" bytes; or with "whole", it alone.
 */
typedef struct ValueSpan
{
	Bytes first;
	uint32 shared;
	bool whole;
} ValueSpan;

typedef struct Listing Listing;
struct Listing
{
	/* The current value, valid until the next call of this function.  False at the end. */
	bool (*value)(Listing *listing, Bytes *value);

	/* At least the current value's number of visible rows, found without reading any. */
	uint64 (*upper_bound)(Listing *listing);

	/* Count the current value's visible rows, stopping once there are "enough", and move on. */
	uint64 (*take)(Listing *listing, uint64 enough);

	/* Move past every value that starts with "prefix", as the last one did. */
	void (*skip_prefix)(Listing *listing, Bytes prefix);

	void (*close)(Listing *listing);
};

/* Reads the index, or each partition's.  The request must outlive either kind. */
extern Listing *index_listing_open(const ListingRequest *request);

/*
 * Count a span's entries in one partition's index, visible or not, stopping once there are
 * "enough".  It leaves memory behind in the current context.
 */
extern uint64 index_listing_count(const ListingRequest *request, Oid index, ValueSpan span,
								  uint64 enough);

/* Queries the table, for when its index does not hold what the caller would see. */
extern Listing *query_listing_open(const ListingRequest *request);

/* Send the column's whole value in each row of the scope that the caller can see. */
extern void query_listing_send_column(const ListingRequest *request, DestReceiver *receiver);

#endif
