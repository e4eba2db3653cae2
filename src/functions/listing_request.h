/*
 * listing_request.h
 *	  From the arguments of a dictionary function to a listing.
 */
#ifndef BLOCKTREE_FUNCTIONS_LISTING_REQUEST_H
#define BLOCKTREE_FUNCTIONS_LISTING_REQUEST_H

#include "functions/listing.h"

#include "utils/array.h"

/*
 * Fill in the rest of a request that has its prefix, "after" and "counts", and open it.  The
 * relation is an index or a table, and "key_column" may be NULL.  Checks privileges.
 */
extern Listing *listing_open(ListingRequest *request, Oid relation, const char *key_column,
							 ArrayType *scope);

extern void listing_close(ListingRequest *request, Listing *listing);

#endif
