/*
 * each_source.c
 *	  The retry loop of the inspection functions.
 */
#include "read/each_source.h"

#include "utils/memutils.h"

#define MAX_RESTARTS 1000

static bool
visit_source(IndexHandle *handle, const Source *source, SourceVisitor visitor, void *arg)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree inspection", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	bool present = visitor.visit(handle, source, arg);
	Directory directory;
	const Source *listed;

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	if (present)
		return true;

	/* A reused page is damage only if a copy taken after meeting it still links to it. */
	directory_read(handle, &directory);
	listed = directory_find(&directory, source->id);
	if (listed != NULL && source_is_unchanged(listed, source))
		directory_report_stolen_page(handle, handle->last_block);
	return false;
}

void
each_source(Relation index, SourceVisitor visitor, void *arg)
{
	bool complete = false;
	Directory directory;
	IndexHandle handle;

	handle_open(&handle, index);
	for (int restarts = 0; !complete; restarts++)
	{
		if (restarts > MAX_RESTARTS)
			ereport(
				ERROR,
				(errcode(ERRCODE_OBJECT_IN_USE),
				 errmsg("index \"%s\" changes faster than it can be read",
						RelationGetRelationName(index)),
				 errhint(
					 "Call the function when fewer rows are being written, or lock the table.")));
		if (visitor.restart != NULL)
			visitor.restart(arg);
		directory_read(&handle, &directory);

		/* The smallest go first: they are the soonest to be merged away. */
		directory_sort(&directory);
		complete = true;
		for (uint32 i = 0; i < directory.count && complete; i++)
			complete = directory.sources[i].kind == SOURCE_JOB ||
					   visit_source(&handle, &directory.sources[i], visitor, arg);
	}
	handle_close(&handle);
}
