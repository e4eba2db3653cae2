/*
 * source_cache.c
 *	  A hash table of idle cursors, which drops those that have lain unused for long.
 */
#include "read/source_cache.h"

#include "utils/memutils.h"

#include "host/settings.h"

#define BUCKETS 128

/* A larger cursor has met long keys or many entries, and would crowd out several others. */
#define MAX_CURSOR_SIZE (256 * 1024)

/*
 * A cursor gives way to another only after so many have been given since.  Otherwise a query
 * over more partitions than fit would evict each cursor just before it was needed again.
 */
#define MIN_AGE_TO_EVICT 4096

static MemoryContext cache_context;
static dlist_head buckets[BUCKETS];
static dlist_head by_age = DLIST_STATIC_INIT(by_age); /* the oldest first */
static size_t total_size;
static uint64 given;

static inline void
unlink_cursor(SourceCursor *cursor)
{
	dlist_delete(&cursor->idle.in_bucket);
	dlist_delete(&cursor->idle.by_age);
	total_size -= cursor->idle.size;
}

static void
evict(SourceCursor *cursor)
{
	unlink_cursor(cursor);
	MemoryContextDelete(cursor->context);
}

SourceCursor *
source_cache_take(MemoryContext parent, IndexHandle *handle, const Source *source,
				  bool ignore_killed)
{
	dlist_mutable_iter iterator;

	/* Here, since giving must not fail. */
	if (cache_context == NULL)
		cache_context =
			AllocSetContextCreate(TopMemoryContext, "blocktree source cache", ALLOCSET_SMALL_SIZES);

	dlist_foreach_modify(iterator, &buckets[source->token % BUCKETS])
	{
		SourceCursor *cursor = dlist_container(SourceCursor, idle.in_bucket, iterator.cur);

		if (cursor->source.token != source->token || cursor->source.id != source->id)
			continue;
		if (!source_is_unchanged(source, &cursor->source))
		{
			evict(cursor);
			continue;
		}
		unlink_cursor(cursor);
		MemoryContextSetParent(cursor->context, parent);
		source_cursor_reuse(cursor, handle, source, ignore_killed);
		return cursor;
	}
	return source_cursor_create(parent, handle, source, ignore_killed, false);
}

/* Evict what may be, and return whether so much more then fits. */
static inline bool
make_room(size_t size)
{
	size_t limit = settings_cache_share(CACHE_SHARE_SOURCES);

	while (total_size + size > limit && !dlist_is_empty(&by_age))
	{
		SourceCursor *oldest = dlist_head_element(SourceCursor, idle.by_age, &by_age);

		/* The limit may have been lowered. */
		if (total_size <= limit && given - oldest->idle.since < MIN_AGE_TO_EVICT)
			return false;
		evict(oldest);
	}
	return total_size + size <= limit;
}

void
source_cache_give(SourceCursor *cursor)
{
	size_t size = MemoryContextMemAllocated(cursor->context, false);

	given++;
	if (!source_cursor_is_reusable(cursor) || size > MAX_CURSOR_SIZE || !make_room(size))
	{
		MemoryContextDelete(cursor->context);
		return;
	}
	Assert(cursor->context->firstchild == NULL);
	MemoryContextSetParent(cursor->context, cache_context);
	cursor->idle.size = size;
	cursor->idle.since = given;
	dlist_push_head(&buckets[cursor->source.token % BUCKETS], &cursor->idle.in_bucket);
	dlist_push_tail(&by_age, &cursor->idle.by_age);
	total_size += size;
}
