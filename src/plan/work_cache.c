/*
 * work_cache.c
 *	  A few results, which last as long as the planner's memory.
 */
#include "plan/work_cache.h"

#include "utils/memutils.h"

typedef struct KnownWork
{
	Oid index;
	int column;
	PatternTrust trust;
	Expr *condition;
	void *work;
	size_t size;
} KnownWork;

typedef struct WorkCache
{
	MemoryContextCallback expiry;
	const PlannerGlobal *owner;
	KnownWork entries[8];
	unsigned added;
} WorkCache;

static WorkCache *cache;

static void
forget_cache(void *expired)
{
	if (cache == expired)
		cache = NULL;
}

static WorkCache *
cache_for(PlannerInfo *root)
{
	if (cache == NULL || cache->owner != root->glob)
	{
		MemoryContext context = GetMemoryChunkContext(root->glob);

		cache = MemoryContextAllocZero(context, sizeof(WorkCache));
		cache->owner = root->glob;
		cache->expiry = (MemoryContextCallback){.func = forget_cache, .arg = cache};
		MemoryContextRegisterResetCallback(context, &cache->expiry);
	}
	return cache;
}

bool
work_cache_find(const WorkColumn *column, const Expr *condition, void *work, size_t size)
{
	const WorkCache *known = cache_for(column->root);

	for (const KnownWork *entry = known->entries; entry < known->entries + lengthof(known->entries);
		 entry++)
		if (entry->index == column->index->indexoid && entry->column == column->number &&
			entry->trust == column->trust && entry->size == size &&
			equal(entry->condition, condition))
		{
			memcpy(work, entry->work, size);
			return true;
		}
	return false;
}

void
work_cache_add(const WorkColumn *column, const Expr *condition, const void *work, size_t size)
{
	WorkCache *known = cache_for(column->root);
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(known));

	known->entries[known->added++ % lengthof(known->entries)] =
		(KnownWork){column->index->indexoid,
					column->number,
					column->trust,
					copyObjectImpl(condition),
					memcpy(palloc(size), work, size),
					size};
	MemoryContextSwitchTo(caller);
}
