/*
 * privileges.c
 *	  For update scripts: giving a function the privileges of the one that it succeeds.
 *
 * GRANT and REVOKE will not do.  In an extension's script they set the function's initial
 * privileges, which pg_dump leaves out, so a restored database would lose them.
 */
#include "host/compat.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/dependency.h"
#include "catalog/indexing.h"
#include "catalog/pg_proc.h"
#include "fmgr.h"
#include "utils/acl.h"
#include "utils/rel.h"
#include "utils/syscache.h"

PG_FUNCTION_INFO_V1(blocktree_copy_privileges);

static HeapTuple
find_function(Oid function)
{
	HeapTuple row = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for function %u", function);
	return row;
}

/* A function's privileges as they would be under this owner, or NULL for the default ones. */
static Acl *
privileges_of(HeapTuple row, Oid owner)
{
	bool isnull;
	Datum acl = SysCacheGetAttr(PROCOID, row, Anum_pg_proc_proacl, &isnull);

	return isnull
			   ? NULL
			   : aclnewowner(DatumGetAclP(acl), ((Form_pg_proc) GETSTRUCT(row))->proowner, owner);
}

Datum
blocktree_copy_privileges(PG_FUNCTION_ARGS)
{
	Oid successor = PG_GETARG_OID(1);
	Relation catalog = table_open(ProcedureRelationId, RowExclusiveLock);
	HeapTuple row = find_function(successor);
	Oid owner = ((Form_pg_proc) GETSTRUCT(row))->proowner;
	Acl *wanted = privileges_of(find_function(PG_GETARG_OID(0)), owner);
	int column = Anum_pg_proc_proacl;
	Datum value = PointerGetDatum(wanted);
	bool isnull = wanted == NULL;
	Oid *old_roles;
	Oid *new_roles;
	int old_count = aclmembers(privileges_of(row, owner), &old_roles);
	int new_count = aclmembers(wanted, &new_roles);

	row = heap_modify_tuple_by_cols(row, RelationGetDescr(catalog), 1, &column, &value, &isnull);
	CatalogTupleUpdate(catalog, &row->t_self, row);
	updateAclDependencies(ProcedureRelationId, successor, 0, owner, old_count, old_roles, new_count,
						  new_roles);
	table_close(catalog, RowExclusiveLock);
	PG_RETURN_VOID();
}
