/*
 * jsonb_path.h
 *	  What a document must have for a jsonpath to hold.
 */
#ifndef BLOCKTREE_OPCLASS_JSONB_PATH_H
#define BLOCKTREE_OPCLASS_JSONB_PATH_H

#include "opclass/jsonb_search.h"

#include "utils/jsonpath.h"

/* The operators @? and @@, on the value at the end of a route. */
extern TermQuery *json_path_exists(const JsonRoute *root, JsonPath *path, bool *recheck);
extern TermQuery *json_path_matches(const JsonRoute *root, JsonPath *path, bool *recheck);

#endif
