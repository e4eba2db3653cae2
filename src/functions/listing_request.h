/*
 * listing_request.h
 *	  From the arguments of a dictionary function to a listing.
 */
#ifndef BLOCKTREE_FUNCTIONS_LISTING_REQUEST_H
#define BLOCKTREE_FUNCTIONS_LISTING_REQUEST_H

#include "functions/listing.h"

#include "utils/array.h"

typedef enum Listed
{
	LISTED_TEXT,	 /* a text column, or one whose terms are text */
	LISTED_DOCUMENTS /* a tsvector column, for its statistics */
} Listed;

/*
 * Open a request's target, and fill in its layout, column and scope.  The relation is an index or a
 * table, and "key_column" may be NULL.  Checks privileges.
 */
extern void listing_request_open(ListingRequest *request, Listed listed, Oid relation,
								 const char *key_column, ArrayType *scope);

/* Does the index hold just the rows that a query of the table would show the caller? */
extern bool listing_request_reads_index(const ListingRequest *request);

/* Do that for a request that has its prefix, "after" and "counts", and start to list text. */
extern Listing *listing_open(ListingRequest *request, Oid relation, const char *key_column,
							 ArrayType *scope);

extern void listing_close(ListingRequest *request, Listing *listing);

#endif
