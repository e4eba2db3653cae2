/*
 * tour.c
 *	  The retry loop of the inspection functions.
 */
#include "functions/tour.h"

#include "utils/memutils.h"

static int
compare_postings(const void *a, const void *b)
{
	uint64 left = ((const Source *) a)->postings;
	uint64 right = ((const Source *) b)->postings;

	return (left > right) - (left < right);
}

static bool
visit_source(Store *store, const Source *source, Tour tour, void *arg)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree inspection", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	bool present = tour.visit(store, source, arg);
	Directory directory;
	const Source *listed;

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	if (present)
		return true;
	directory_read(store, &directory);
	listed = directory_find(&directory, source->id);
	if (listed != NULL && listed->deletes_id == source->deletes_id)
		directory_report_stolen_page(store, store->last_block);
	return false;
}

void
tour_sources(Relation index, Tour tour, void *arg)
{
	bool complete = false;
	Directory directory;
	Store store;

	store_open(&store, index);
	while (!complete)
	{
		if (tour.restart != NULL)
			tour.restart(arg);
		directory_read(&store, &directory);

		/* The smallest go first: they are the soonest to be merged away. */
		qsort(directory.sources, directory.count, sizeof(Source), compare_postings);
		complete = true;
		for (uint32 i = 0; i < directory.count && complete; i++)
			complete = directory.sources[i].kind == SOURCE_JOB ||
					   visit_source(&store, &directory.sources[i], tour, arg);
	}
	store_close(&store);
}
