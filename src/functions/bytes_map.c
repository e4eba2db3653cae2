/*
 * bytes_map.c
 *	  An instance of PostgreSQL's simplehash.
 */
#include "functions/bytes_map.h"

#define SH_PREFIX bytes_map
#define SH_ELEMENT_TYPE BytesMapEntry
#define SH_KEY_TYPE Bytes
#define SH_KEY key
#define SH_HASH_KEY(map, bytes) ((uint32) bytes_hash(bytes))
#define SH_EQUAL(map, a, b) bytes_equal(a, b)
#define SH_SCOPE extern
#define SH_DEFINE
#include "lib/simplehash.h"

BytesMapEntry *
bytes_map_enter(bytes_map_hash *map, Bytes key)
{
	BytesMapEntry *entry = bytes_map_lookup(map, key);
	bool found;

	if (entry != NULL)
		return entry;

	/* Copy first: the map may outlive an error, and must not be left with the caller's key. */
	key.data = memcpy(MemoryContextAlloc(map->ctx, key.len), key.data, key.len);
	entry = bytes_map_insert(map, key, &found);
	entry->count = 0;
	entry->object = NULL;
	return entry;
}
