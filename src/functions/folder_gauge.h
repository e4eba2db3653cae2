/*
 * folder_gauge.h
 *	  Whether a listing's query should step over a folder's rows, or start again past them.
 *
 * The index tells how many entries lie ahead, without a visit to the table.  They include rows
 * that the caller may not see, so the answer only ever chooses between two ways to the same rows.
 */
#ifndef BLOCKTREE_FUNCTIONS_FOLDER_GAUGE_H
#define BLOCKTREE_FUNCTIONS_FOLDER_GAUGE_H

#include "functions/listing.h"

#include "executor/execdesc.h"

/* Stepping over this many rows costs about as much as planning and starting a simple query. */
#define RESTART_ROWS 100

typedef struct FolderGauge
{
	const ListingRequest *request;
	List *indexes;		 /* the OIDs of those that the query steps through */
	bool is_complete;	 /* the query has no other source of rows */
	uint64 restart_cost; /* in rows */
	Cost filter_cost;	 /* the most that a scan pays for each row */
} FolderGauge;

/* Study a query that has started.  It must hold its locks for as long as the result is used. */
extern FolderGauge *folder_gauge_create(const ListingRequest *request, QueryDesc *query);

/* True only if the query surely has more of the span's entries to read than a restart costs. */
extern bool folder_gauge_is_long(const FolderGauge *gauge, ValueSpan span);

#endif
