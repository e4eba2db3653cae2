/*
 * compat.h
 *	  The differences between PostgreSQL 15 to 19.
 */
#ifndef BLOCKTREE_HOST_COMPAT_H
#define BLOCKTREE_HOST_COMPAT_H

#include "postgres.h"

#include "catalog/pg_collation.h"
#include "utils/pg_locale.h"

#if PG_VERSION_NUM < 150000
#error "blocktree needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#define compat_group_clause(root) ((root)->processed_groupClause)
#define compat_distinct_clause(root) ((root)->processed_distinctClause)
#define compat_apply_vacuum_costs() VacuumUpdateCosts()
#define compat_storage_is_uncommitted(rel) \
	((rel)->rd_createSubid != InvalidSubTransactionId || \
	 (rel)->rd_firstRelfilelocatorSubid != InvalidSubTransactionId)
#define compat_file_locator(rel) ((rel)->rd_locator)
#define compat_file_number(rel) ((rel)->rd_locator.relNumber)
#define compat_owns_relation(oid, role) object_ownercheck(RelationRelationId, oid, role)
#define compat_may_execute(function, role) \
	(object_aclcheck(ProcedureRelationId, function, role, ACL_EXECUTE) == ACLCHECK_OK)
#define compat_buffile_read(file, to, size) BufFileReadExact(file, to, size)
#else
#define compat_storage_is_uncommitted(rel) \
	((rel)->rd_createSubid != InvalidSubTransactionId || \
	 (rel)->rd_firstRelfilenodeSubid != InvalidSubTransactionId)
#define compat_group_clause(root) ((root)->parse->groupClause)
#define compat_distinct_clause(root) ((root)->parse->distinctClause)
#define compat_apply_vacuum_costs() (VacuumCostActive = VacuumCostDelay > 0)
#define compat_file_locator(rel) ((rel)->rd_node)
#define compat_file_number(rel) ((rel)->rd_node.relNode)
#define compat_owns_relation(oid, role) pg_class_ownercheck(oid, role)
#define compat_may_execute(function, role) \
	(pg_proc_aclcheck(function, role, ACL_EXECUTE) == ACLCHECK_OK)
#define compat_buffile_read(file, to, size) \
	do \
	{ \
		if (BufFileRead(file, to, size) != (size)) \
			ereport(ERROR, (errcode_for_file_access(), \
							errmsg("could not read from temporary file: %m"))); \
	} while (0)
#endif

#if PG_VERSION_NUM >= 170000
#define COMPAT_PLANS_BUILD_WORKERS true
#define compat_snapshots_expire() false
#define compat_test_old_snapshot(snapshot, rel, page) ((void) 0)
#define compat_transaction_deadline() \
	(get_timeout_active(TRANSACTION_TIMEOUT) ? get_timeout_finish_time(TRANSACTION_TIMEOUT) \
											 : DT_NOEND)
#define compat_restrict_search_path() RestrictSearchPath()
#else
#define COMPAT_PLANS_BUILD_WORKERS false
#define compat_transaction_deadline() DT_NOEND
#define compat_snapshots_expire() (old_snapshot_threshold >= 0)
#define compat_test_old_snapshot(snapshot, rel, page) TestForOldSnapshot(snapshot, rel, page)
#define compat_restrict_search_path() \
	set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET, PGC_S_SESSION, \
					  GUC_ACTION_SAVE, true, 0, false)
#endif

#if PG_VERSION_NUM >= 180000
#define compat_vacuum_delay_point() vacuum_delay_point(false)
#define compat_collation_is_bytewise(collation) \
	(pg_newlocale_from_collation(collation)->collate_is_c)
#define compat_ctype_is_c(collation) (pg_newlocale_from_collation(collation)->ctype_is_c)
#define compat_count_search(scan) \
	((scan)->instrument != NULL ? (void) (scan)->instrument->nsearches++ : (void) 0)
#define compat_parallel_state(scan) \
	((void *) ((char *) (scan)->parallel_scan + (scan)->parallel_scan->ps_offset_am))
#define COMPAT_PARALLEL_ESTIMATE_ARGS Relation index, int nkeys, int norderbys
#define COMPAT_RUN_ONCE(argument)
#define COMPAT_KNOWS_UNIQUE_METHODS true
#define compat_pathkey_descends(key) ((key)->pk_cmptype == COMPARE_GT)
#define COMPAT_EXPLAIN_FORMAT_H "commands/explain_format.h"
#else
#define COMPAT_KNOWS_UNIQUE_METHODS false
#define compat_pathkey_descends(key) ((key)->pk_strategy == BTGreaterStrategyNumber)
#define COMPAT_EXPLAIN_FORMAT_H "commands/explain.h"
#define COMPAT_RUN_ONCE(argument) , argument
#define compat_vacuum_delay_point() vacuum_delay_point()
#define compat_collation_is_bytewise(collation) lc_collate_is_c(collation)
#define compat_ctype_is_c(collation) lc_ctype_is_c(collation)
#define compat_count_search(scan) ((void) 0)
#define compat_parallel_state(scan) \
	((void *) ((char *) (scan)->parallel_scan + (scan)->parallel_scan->ps_offset))
#if PG_VERSION_NUM >= 170000
#define COMPAT_PARALLEL_ESTIMATE_ARGS int nkeys, int norderbys
#else
#define COMPAT_PARALLEL_ESTIMATE_ARGS void
#endif
#endif

/*
 * As strxfrm, under any collation that is not byte order.  Before 18, PostgreSQL's own function
 * may refuse a libc collation, or does not exist.
 */
static inline size_t
compat_sort_key(char *key, size_t room, const char *text, size_t len, pg_locale_t locale)
{
#if PG_VERSION_NUM >= 180000
	return pg_strxfrm(key, text, room, locale);
#else
#ifdef USE_ICU
	if (locale != NULL && locale->provider == COLLPROVIDER_ICU)
	{
		UChar *wide;
		int32 wide_len = icu_to_uchar(&wide, text, len);
		int32 size = ucol_getSortKey(locale->info.icu.ucol, wide, wide_len, (uint8 *) key,
									 (int32) Min(room, PG_INT32_MAX));

		pfree(wide);
		if (size <= 0)
			elog(ERROR, "could not get a sort key from ICU");
		return size - 1;
	}
#endif
	return locale != NULL ? strxfrm_l(key, text, room, locale->info.lt) : strxfrm(key, text, room);
#endif
}

#if PG_VERSION_NUM >= 190000
#define compat_vacuum_truncates(options) \
	((options) != NULL && (options)->vacuum_truncate != PG_TERNARY_UNSET \
		 ? (options)->vacuum_truncate == PG_TERNARY_TRUE \
		 : vacuum_truncate)
#elif PG_VERSION_NUM >= 180000
#define compat_vacuum_truncates(options) \
	((options) != NULL && (options)->vacuum_truncate_set ? (options)->vacuum_truncate \
														 : vacuum_truncate)
#else
#define compat_vacuum_truncates(options) ((options) == NULL || (options)->vacuum_truncate)
#endif

/* These need storage/buf_internals.h and pgstat.h. */
#if PG_VERSION_NUM >= 190000
#define compat_buffer_state(descriptor) pg_atomic_read_u64(&(descriptor)->state)
#else
#define compat_buffer_state(descriptor) pg_atomic_read_u32(&(descriptor)->state)
#endif
#if PG_VERSION_NUM >= 180000
#define compat_count_io_hit() \
	pgstat_count_io_op(IOOBJECT_RELATION, IOCONTEXT_NORMAL, IOOP_HIT, 1, 0)
#elif PG_VERSION_NUM >= 160000
#define compat_count_io_hit() pgstat_count_io_op(IOOBJECT_RELATION, IOCONTEXT_NORMAL, IOOP_HIT)
#else
#define compat_count_io_hit() ((void) 0)
#endif

#ifdef USE_ASSERT_CHECKING

#if PG_VERSION_NUM >= 170000
#define compat_lock_is_held(tag, mode) LockHeldByMe(tag, mode, false)
#else
#define compat_lock_is_held(tag, mode) LockHeldByMe(tag, mode)
#endif

/* For a pinned shared buffer, in any mode.  It needs storage/buf_internals.h. */
#if PG_VERSION_NUM >= 190000
#define compat_buffer_is_locked(buffer) BufferIsLockedByMe(buffer)
#else
#define compat_buffer_is_locked(buffer) \
	LWLockHeldByMe(BufferDescriptorGetContentLock(GetBufferDescriptor((buffer) -1)))
#endif

#endif

#if PG_VERSION_NUM >= 190000

#include <limits.h>

#include "access/htup_details.h"
#include "catalog/pg_database.h"
#include "miscadmin.h"
#include "utils/syscache.h"

typedef const void *Item;

#define COMPAT_RELATION_HOOK build_simple_rel_hook
#define COMPAT_RELATION_HOOK_TYPE build_simple_rel_hook_type
#define COMPAT_RELATION_HOOK_PARAMETERS PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *entry
#define COMPAT_RELATION_HOOK_ARGUMENTS root, rel, entry
#define compat_ilike_is_bytewise(collation) compat_ctype_is_c(collation)
#define compat_unique_path create_unique_path
#define compat_append_path(root, rel, paths) \
	create_append_path(root, rel, (AppendPathInput){.subpaths = (paths)}, NIL, NULL, 0, false, -1)
#define compat_material_path(rel, path) create_material_path(rel, path, true)
#define compat_allows_index_scan(rel) (((rel)->pgs_mask & PGS_INDEXSCAN) != 0)
#define compat_begin_parallel_scan(table, shared) table_beginscan_parallel(table, shared, SO_NONE)
#define compat_begin_fetch(table) table_index_fetch_begin(table, SO_NONE)
#define compat_resume_query_counters(query) \
	((query)->query_instr != NULL ? InstrStart((query)->query_instr) : (void) 0)
#define compat_pause_query_counters(query) \
	((query)->query_instr != NULL ? InstrStop((query)->query_instr) : (void) 0)

static inline bool
compat_ctype_is_icu(Oid collation)
{
	bool is_default = collation == DEFAULT_COLLATION_OID;
	HeapTuple row = is_default ? SearchSysCache1(DATABASEOID, ObjectIdGetDatum(MyDatabaseId))
							   : SearchSysCache1(COLLOID, ObjectIdGetDatum(collation));
	bool is_icu;

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for collation %u", collation);
	is_icu = (is_default ? ((Form_pg_database) GETSTRUCT(row))->datlocprovider
						 : ((Form_pg_collation) GETSTRUCT(row))->collprovider) == COLLPROVIDER_ICU;
	ReleaseSysCache(row);
	return is_icu;
}

#else

#define COMPAT_RELATION_HOOK get_relation_info_hook
#define COMPAT_RELATION_HOOK_TYPE get_relation_info_hook_type
#define COMPAT_RELATION_HOOK_PARAMETERS \
	PlannerInfo *root, Oid relation, bool inherited, RelOptInfo *rel
#define COMPAT_RELATION_HOOK_ARGUMENTS root, relation, inherited, rel
#define compat_ilike_is_bytewise(collation) ((void) (collation), false)
#define compat_unique_path create_upper_unique_path
#define compat_append_path(root, rel, paths) \
	create_append_path(root, rel, paths, NIL, NIL, NULL, 0, false, -1)
#define compat_material_path create_material_path
#define compat_allows_index_scan(rel) enable_indexscan
#define compat_begin_parallel_scan table_beginscan_parallel
#define compat_begin_fetch table_index_fetch_begin
#define compat_resume_query_counters(query) \
	((query)->totaltime != NULL ? InstrStartNode((query)->totaltime) : (void) 0)
#define compat_pause_query_counters(query) \
	((query)->totaltime != NULL ? InstrStopNode((query)->totaltime, 0) : (void) 0)

static inline bool
compat_ctype_is_icu(Oid collation)
{
	pg_locale_t locale =
		compat_ctype_is_c(collation) ? NULL : pg_newlocale_from_collation(collation);

	return locale != NULL && locale->provider == COLLPROVIDER_ICU;
}

#endif

#endif
