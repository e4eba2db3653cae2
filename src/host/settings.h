/*
 * settings.h
 *	  Index options and server settings.
 */
#ifndef BLOCKTREE_HOST_SETTINGS_H
#define BLOCKTREE_HOST_SETTINGS_H

#include "host/compat.h"

#include "utils/relcache.h"

#include "dict/dict_writer.h"

extern int setting_bulk_insert_size;   /* in kilobytes */
extern int setting_cache_size;		   /* in pages */
extern int setting_inline_merge_limit; /* in pages */
extern int setting_max_merge_workers;
extern bool setting_background_merges;
extern bool setting_enable_added_plans;
extern bool setting_enable_term_scan;

/* What a connection keeps between queries, and the eighths of blocktree.cache_size that each has.
 */
typedef enum CacheShare
{
	CACHE_SHARE_PAGES = 6,
	CACHE_SHARE_SOURCES = 1,
	CACHE_SHARE_KILL_MARKS = 1
} CacheShare;

static inline size_t
settings_cache_share(CacheShare share)
{
	return (size_t) setting_cache_size * (BLCKSZ / 8) * share;
}

extern void settings_register(void);

/* The access method's amoptions. */
extern bytea *settings_parse_options(Datum reloptions, bool validate);

extern DictOptions settings_dict_options(Relation index);
extern int settings_buffer_pages(Relation index);

/*
 * The variable of a setting that another library has defined, which lasts as long as the process.
 * GetConfigOption would round it to six digits.
 */
extern const double *settings_find_real(const char *name);

#endif
