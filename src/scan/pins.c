/*
 * pins.c
 *	  Counting the permits.
 */
#include "scan/pins.h"

/* Each keeps up to six buffers, and a connection may have only a hundred temporary ones. */
#define MAX_PERMITS 4

static int permits_held;

static void
expire(void *arg)
{
	Assert(permits_held > 0);
	permits_held--;
}

bool
pin_permit_acquire(PinPermit *permit, MemoryContext context)
{
	if (!permit->held && permits_held < MAX_PERMITS)
	{
		permit->held = true;

		/* A scan that ends in an error is never closed, but its memory is freed. */
		permit->expiry.func = expire;
		MemoryContextRegisterResetCallback(context, &permit->expiry);
		permits_held++;
	}
	return permit->held;
}
