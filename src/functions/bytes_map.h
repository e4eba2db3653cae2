/*
 * bytes_map.h
 *	  A hash table whose keys are byte strings.
 */
#ifndef BLOCKTREE_FUNCTIONS_BYTES_MAP_H
#define BLOCKTREE_FUNCTIONS_BYTES_MAP_H

#include "host/compat.h"

#include "dict/base.h"

typedef struct BytesMapEntry
{
	Bytes key;
	char status;
	uint64 count;
	void *object;
} BytesMapEntry;

/* Declares bytes_map_hash, bytes_map_create, bytes_map_lookup and their kin. */
#define SH_PREFIX bytes_map
#define SH_ELEMENT_TYPE BytesMapEntry
#define SH_KEY_TYPE Bytes
#define SH_SCOPE extern
#define SH_DECLARE
#include "lib/simplehash.h"

/* A key's entry, valid until the next is added.  A new one has a copy of the key, and zeros. */
extern BytesMapEntry *bytes_map_enter(bytes_map_hash *map, Bytes key);

#endif
