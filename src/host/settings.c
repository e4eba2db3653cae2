/*
 * settings.c
 *	  Index options and server settings.
 */
#include "host/settings.h"

#include "access/reloptions.h"
#include "nodes/parsenodes.h"
#include "utils/guc.h"
#include "utils/guc_tables.h"
#include "utils/rel.h"

#include "host/fault.h"

#define DEFAULT_MIN_ITEMS 32
#define DEFAULT_MAX_ITEMS 64
#define DEFAULT_BUFFER_PAGES 256

/* A block size that was not given follows from the other one. */
#define NOT_GIVEN PG_INT32_MIN

typedef struct IndexOptions
{
	int32 vl_len_;
	int min_items;
	int max_items;
	int compression;
	int buffer_pages;

	/* btree's, so that its definitions build unchanged */
	int fillfactor;
	bool deduplicate_items;

	/* and GIN's */
	bool fastupdate;
	int gin_pending_list_limit;
} IndexOptions;

int setting_bulk_insert_size = 16384;
int setting_cache_size = 2048;
int setting_inline_merge_limit = 128;
int setting_max_merge_workers = 2;
bool setting_background_merges = true;
bool setting_enable_added_plans = true;
bool setting_enable_term_scan = true;

static relopt_kind option_kind;

static relopt_enum_elt_def compression_values[] = {
	{"auto", COMPRESSION_AUTO},
	{"lz4", COMPRESSION_LZ4},
	{"none", COMPRESSION_NONE},
	{NULL, 0},
};

void
settings_register(void)
{
	/* The ranges are checked in check_options, where an error can carry a hint. */
	option_kind = add_reloption_kind();
	add_int_reloption(option_kind, "min_items_in_block", "Fewest entries that form a term block",
					  NOT_GIVEN, NOT_GIVEN + 1, INT_MAX, ShareUpdateExclusiveLock);
	add_int_reloption(option_kind, "max_items_in_block", "Most entries in a term block", NOT_GIVEN,
					  NOT_GIVEN + 1, INT_MAX, ShareUpdateExclusiveLock);
	add_int_reloption(option_kind, "buffer_pages", "Most leaf pages in the write buffer",
					  DEFAULT_BUFFER_PAGES, INT_MIN, INT_MAX, ShareUpdateExclusiveLock);
	add_int_reloption(option_kind, "fillfactor", "Ignored", 100, 10, 100, ShareUpdateExclusiveLock);
	add_bool_reloption(option_kind, "deduplicate_items", "Ignored", true, ShareUpdateExclusiveLock);
	add_bool_reloption(option_kind, "fastupdate", "Ignored", true, ShareUpdateExclusiveLock);
	add_int_reloption(option_kind, "gin_pending_list_limit", "Ignored", -1, 64, MAX_KILOBYTES,
					  ShareUpdateExclusiveLock);
	add_enum_reloption(option_kind, "compression", "How term blocks are compressed",
					   compression_values, COMPRESSION_AUTO,
					   "Valid values are \"auto\", \"lz4\" and \"none\".",
					   ShareUpdateExclusiveLock);

	DefineCustomIntVariable(
		"blocktree.bulk_insert_size",
		"Memory in which a statement that inserts many rows sorts their entries into segments.",
		"Zero sends every entry through the write buffer.", &setting_bulk_insert_size,
		setting_bulk_insert_size, 0, 256 * 1024, PGC_USERSET, GUC_UNIT_KB, NULL, NULL, NULL);
	DefineCustomIntVariable(
		"blocktree.cache_size",
		"Memory in which each connection keeps index pages, open segments and dead entries.", NULL,
		&setting_cache_size, setting_cache_size, 8, 1 << 20, PGC_USERSET, GUC_UNIT_BLOCKS, NULL,
		NULL, NULL);
	DefineCustomIntVariable(
		"blocktree.inline_merge_limit",
		"Largest merge that an inserting connection does itself while a background worker could.",
		NULL, &setting_inline_merge_limit, setting_inline_merge_limit, 0, INT_MAX, PGC_USERSET,
		GUC_UNIT_BLOCKS, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"blocktree.background_merges", "Hands large merges to background workers.", NULL,
		&setting_background_merges, setting_background_merges, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomIntVariable("blocktree.max_merge_workers",
							"Most merge workers that run at once in the cluster.", NULL,
							&setting_max_merge_workers, setting_max_merge_workers, 0, 1024,
							PGC_SIGHUP, 0, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"blocktree.enable_added_plans",
		"Lets blocktree offer the planner plans beyond those that it finds by itself.", NULL,
		&setting_enable_added_plans, setting_enable_added_plans, PGC_USERSET, GUC_EXPLAIN, NULL,
		NULL, NULL);
	DefineCustomBoolVariable(
		"blocktree.enable_term_scan",
		"Lets the planner answer DISTINCT, GROUP BY and counts from the dictionary.", NULL,
		&setting_enable_term_scan, setting_enable_term_scan, PGC_USERSET, GUC_EXPLAIN, NULL, NULL,
		NULL);
	fault_register();
	MarkGUCPrefixReserved("blocktree");
}

static void
check_range(const char *name, int value, int min, int max)
{
	if (value < min || value > max)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("value %d out of bounds for option \"%s\"", value, name),
						errhint("Use a value between %d and %d.", min, max)));
}

static void
check_options(const IndexOptions *options)
{
	check_range("buffer_pages", options->buffer_pages, 1, DEFAULT_BUFFER_PAGES);
	if (options->min_items != NOT_GIVEN)
		check_range("min_items_in_block", options->min_items, 2, BLOCK_MAX_ENTRIES / 2 + 1);
	if (options->max_items == NOT_GIVEN)
		return;
	check_range("max_items_in_block", options->max_items, 2, BLOCK_MAX_ENTRIES);
	if (options->min_items != NOT_GIVEN && options->max_items < 2 * (options->min_items - 1))
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("max_items_in_block %d is too small for min_items_in_block %d",
					options->max_items, options->min_items),
			 errhint(
				 "Set max_items_in_block to at least 2 * (min_items_in_block - 1), which is %d.",
				 2 * (options->min_items - 1))));
}

static void
report_ignored(Datum reloptions)
{
	ListCell *cell;

	foreach (cell, untransformRelOptions(reloptions))
	{
		const char *name = lfirst_node(DefElem, cell)->defname;

		if (strcmp(name, "fillfactor") == 0 || strcmp(name, "deduplicate_items") == 0)
			ereport(NOTICE, (errmsg("blocktree ignores option \"%s\"", name),
							 errdetail("Its pages are always full, and it stores each key once.")));
		else if (strcmp(name, "fastupdate") == 0 || strcmp(name, "gin_pending_list_limit") == 0)
			ereport(
				NOTICE,
				(errmsg("blocktree ignores option \"%s\"", name),
				 errdetail(
					 "It has no pending list: new entries go to a write buffer that queries seek in.")));
	}
}

bytea *
settings_parse_options(Datum reloptions, bool validate)
{
	static const relopt_parse_elt fields[] = {
		{.optname = "min_items_in_block",
		 .opttype = RELOPT_TYPE_INT,
		 .offset = offsetof(IndexOptions, min_items)},
		{.optname = "max_items_in_block",
		 .opttype = RELOPT_TYPE_INT,
		 .offset = offsetof(IndexOptions, max_items)},
		{.optname = "buffer_pages",
		 .opttype = RELOPT_TYPE_INT,
		 .offset = offsetof(IndexOptions, buffer_pages)},
		{.optname = "compression",
		 .opttype = RELOPT_TYPE_ENUM,
		 .offset = offsetof(IndexOptions, compression)},
		{.optname = "fillfactor",
		 .opttype = RELOPT_TYPE_INT,
		 .offset = offsetof(IndexOptions, fillfactor)},
		{.optname = "deduplicate_items",
		 .opttype = RELOPT_TYPE_BOOL,
		 .offset = offsetof(IndexOptions, deduplicate_items)},
		{.optname = "fastupdate",
		 .opttype = RELOPT_TYPE_BOOL,
		 .offset = offsetof(IndexOptions, fastupdate)},
		{.optname = "gin_pending_list_limit",
		 .opttype = RELOPT_TYPE_INT,
		 .offset = offsetof(IndexOptions, gin_pending_list_limit)},
	};
	IndexOptions *options = build_reloptions(reloptions, validate, option_kind,
											 sizeof(IndexOptions), fields, lengthof(fields));

	if (validate && options != NULL)
	{
		check_options(options);
		report_ignored(reloptions);
	}
	return (bytea *) options;
}

DictOptions
settings_dict_options(Relation index)
{
	const IndexOptions *given = (const IndexOptions *) index->rd_options;
	DictOptions options = {DEFAULT_MIN_ITEMS, DEFAULT_MAX_ITEMS, COMPRESSION_AUTO};

	if (given == NULL)
		return options;
	check_options(given);
	options.compression = (Compression) given->compression;
	if (given->max_items != NOT_GIVEN)
		options.max_items = given->max_items;
	else if (given->min_items != NOT_GIVEN)
		options.max_items = Max(DEFAULT_MAX_ITEMS, 2 * (given->min_items - 1));
	options.min_items = given->min_items != NOT_GIVEN
							? given->min_items
							: Min(DEFAULT_MIN_ITEMS, options.max_items / 2 + 1);
	return options;
}

int
settings_buffer_pages(Relation index)
{
	const IndexOptions *given = (const IndexOptions *) index->rd_options;

	return given != NULL ? given->buffer_pages : DEFAULT_BUFFER_PAGES;
}

static struct config_generic *
find_setting(const char *name)
{
#if PG_VERSION_NUM >= 160000
	return find_option(name, false, true, ERROR);
#else
	struct config_generic **settings = get_guc_variables();

	for (int i = GetNumConfigOptions() - 1; i >= 0; i--)
		if (strcmp(settings[i]->name, name) == 0)
			return settings[i];
	return NULL;
#endif
}

const double *
settings_find_real(const char *name)
{
	const struct config_generic *setting = find_setting(name);

	if (setting == NULL || setting->vartype != PGC_REAL)
		elog(ERROR, "no loaded library defines the number \"%s\"", name);
#if PG_VERSION_NUM >= 190000
	return setting->_real.variable;
#else
	/* The general part is the first member. */
	return ((const struct config_real *) setting)->variable;
#endif
}
