/*
 * bulk_delete.h
 *	  The access method's VACUUM callbacks.
 */
#ifndef BLOCKTREE_VACUUM_BULK_DELETE_H
#define BLOCKTREE_VACUUM_BULK_DELETE_H

#include "host/compat.h"

#include "access/genam.h"
#include "access/xact.h"

extern IndexBulkDeleteResult *blocktree_bulk_delete(IndexVacuumInfo *info,
													IndexBulkDeleteResult *stats,
													IndexBulkDeleteCallback callback, void *arg);
extern IndexBulkDeleteResult *blocktree_vacuum_cleanup(IndexVacuumInfo *info,
													   IndexBulkDeleteResult *stats);

/* Do what VACUUM has left for the end of its transaction, or forget it if that aborts. */
extern void vacuum_end_transaction(XactEvent event);

#endif
