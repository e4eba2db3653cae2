/*
 * pins.h
 *	  Which scans may keep their buffers pinned while the executor works elsewhere.
 *
 * A pin protects nothing here, and only saves finding the buffer again.  So a few
 * busy scans keep theirs, and a query over any number of partitions needs few.
 */
#ifndef BLOCKTREE_SCAN_PINS_H
#define BLOCKTREE_SCAN_PINS_H

#include "postgres.h"

/* It starts as zeros. */
typedef struct PinPermit
{
	bool held;
	MemoryContextCallback expiry;
} PinPermit;

/* Get the permit, if one is left.  It lasts as long as the context, in which it lies. */
extern bool pin_permit_acquire(PinPermit *permit, MemoryContext context);

#endif
