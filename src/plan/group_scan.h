/*
 * group_scan.h
 *	  The plan node BlocktreeTermScan.
 *
 * It passes on its child's rows.  After each, if the child is a blocktree scan, it has that
 * scan pass over the rest of the row's group, and may append their count as an
 * aggregate, partial or final.  Or it returns only how many groups there
 * are.  The child does all else that a scan must.
 */
#ifndef BLOCKTREE_PLAN_GROUP_SCAN_H
#define BLOCKTREE_PLAN_GROUP_SCAN_H

#include "host/compat.h"

#include "nodes/pathnodes.h"

/* In place of a number of columns: the child is not asked to pass over anything. */
#define GROUP_EACH_ROW (-1)

/* For a count that is of every row, and not of those where some output column is not null. */
#define COUNT_EVERY_ROW (-1)

extern void group_scan_register(void);

/*
 * Rows that agree in the index's first "columns" form a group.  The target is the
 * child's, and then a count for each member of "counted".  The caller sets the costs.
 */
extern CustomPath *group_scan_path(Path *child, PathTarget *target, int columns, List *counted);

/* One row for "output": the number of groups in which the column at "position" is not null. */
extern CustomPath *group_scan_total_path(RelOptInfo *output, const CustomPath *groups,
										 PathTarget *target, int position);

#endif
