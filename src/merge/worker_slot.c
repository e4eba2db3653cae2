/*
 * worker_slot.c
 *	  A slot is two advisory locks.  They belong to no database, so SQL cannot take them.
 */
#include "merge/worker_slot.h"

#include "storage/ipc.h"
#include "storage/lock.h"

#include "host/settings.h"
#include "page/layout.h"

/* Whoever looks at a slot holds its lock for a moment, so a worker tries for a second. */
#define OCCUPY_TRIES 1000
#define OCCUPY_PAUSE_US 1000

typedef enum SlotLock
{
	SLOT_BOOKED = 1,
	SLOT_OCCUPIED
} SlotLock;

static LOCKTAG
slot_tag(int slot, SlotLock lock)
{
	LOCKTAG tag;

	SET_LOCKTAG_ADVISORY(tag, InvalidOid, DIRECTORY_MAGIC, slot, lock);
	return tag;
}

bool
worker_slot_is_occupied(int slot)
{
	LOCKTAG tag = slot_tag(slot, SLOT_OCCUPIED);

	if (LockAcquire(&tag, ShareLock, false, true) == LOCKACQUIRE_NOT_AVAIL)
		return true;
	LockRelease(&tag, ShareLock, false);
	return false;
}

bool
worker_slot_book(int *slot)
{
	for (*slot = 0; *slot < setting_max_merge_workers; ++*slot)
	{
		LOCKTAG tag = slot_tag(*slot, SLOT_BOOKED);

		/* Book, then look: the last booking ended only after its worker had moved in. */
		if (LockAcquire(&tag, ExclusiveLock, false, true) == LOCKACQUIRE_NOT_AVAIL)
			continue;
		if (!worker_slot_is_occupied(*slot))
			return true;
		worker_slot_end_booking(*slot);
	}
	return false;
}

void
worker_slot_end_booking(int slot)
{
	LOCKTAG tag = slot_tag(slot, SLOT_BOOKED);

	LockRelease(&tag, ExclusiveLock, false);
}

/* PostgreSQL does this only for a process that has got as far as connecting. */
static void
vacate(int code, Datum arg)
{
	LockReleaseSession(USER_LOCKMETHOD);
}

bool
worker_slot_occupy(int slot)
{
	LOCKTAG tag = slot_tag(slot, SLOT_OCCUPIED);

	/* A process cannot queue for a lock before it connects. */
	before_shmem_exit(vacate, 0);
	for (int tries = 0; tries < OCCUPY_TRIES; tries++)
	{
		if (LockAcquire(&tag, ExclusiveLock, true, true) != LOCKACQUIRE_NOT_AVAIL)
			return true;
		pg_usleep(OCCUPY_PAUSE_US);
	}
	return false;
}
