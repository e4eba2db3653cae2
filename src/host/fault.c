/*
 * fault.c
 *	  Fault injection for test builds.
 */
#include "host/fault.h"

#ifdef BLOCKTREE_FAULTS

#include <signal.h>

#include "access/xlog.h"
#include "miscadmin.h"
#include "storage/lock.h"
#include "utils/guc.h"

static char *armed;
static int file_pages;

void
fault_register(void)
{
	DefineCustomStringVariable("blocktree.fault", "The fault to inject.", NULL, &armed, "",
							   PGC_SUSET, 0, NULL, NULL, NULL);
	DefineCustomIntVariable("blocktree.fault_file_pages", "The size past which no index can grow.",
							NULL, &file_pages, 0, 0, INT_MAX, PGC_SUSET, 0, NULL, NULL, NULL);
}

void
fault_extend(Relation index, BlockNumber blocks)
{
	if (file_pages > 0 && blocks >= (BlockNumber) file_pages)
		ereport(ERROR, (errcode(ERRCODE_DISK_FULL),
						errmsg("could not extend index \"%s\": injected full disk",
							   RelationGetRelationName(index))));
}

void
fault_point(const char *name)
{
	size_t len = strlen(name);
	const char *action;
	LOCKTAG tag;

	if (strncmp(armed, name, len) != 0 || armed[len] != ':')
		return;
	action = armed + len + 1;
	if (strcmp(action, "error") == 0)
		ereport(ERROR, (errcode(ERRCODE_DISK_FULL), errmsg("injected fault at %s", name)));
	if (strcmp(action, "crash") == 0)
	{
		/* Recovery should end at exactly this step. */
		ereport(LOG, (errmsg("injected crash at %s", name)));
		XLogFlush(XactLastRecEnd);
		kill(MyProcPid, SIGKILL);
	}
	SET_LOCKTAG_ADVISORY(tag, MyDatabaseId, 0, 1, 1);
	(void) LockAcquire(&tag, ShareLock, false, false);
	LockRelease(&tag, ShareLock, false);
}

#endif
