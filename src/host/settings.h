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

extern void settings_register(void);

/* The access method's amoptions. */
extern bytea *settings_parse_options(Datum reloptions, bool validate);

extern DictOptions settings_dict_options(Relation index);
extern int settings_buffer_pages(Relation index);

#endif
