/*
 * worker_slot.h
 *	  Counting the cluster's merge workers, without shared memory of our own.
 *
 * There are blocktree.max_merge_workers slots.  A backend books one before it
 * registers a worker, and keeps it until that worker has occupied it.
 */
#ifndef BLOCKTREE_MERGE_WORKER_SLOT_H
#define BLOCKTREE_MERGE_WORKER_SLOT_H

#include "postgres.h"

/* False if every slot is booked or occupied.  An error ends the booking too. */
extern bool worker_slot_book(int *slot);
extern void worker_slot_end_booking(int slot);
extern bool worker_slot_is_occupied(int slot);

/* For the worker, until it exits.  False if its booking lapsed and another has the slot. */
extern bool worker_slot_occupy(int slot);

#endif
