/*
 * enum_order.c
 *	  Keeping the order of the other columns.
 *
 * An enum is stored by its OID, so its class has no "<", and the planner takes the
 * whole index to be unordered.  Yet "status = 'open' ORDER BY name" needs no sort
 * with an index on (status, name), nor does "ORDER BY name" with (name, status).
 */
#include "plan/enum_order.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "catalog/pg_am.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "optimizer/paths.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "key/strategy.h"

static Oid
enum_family(void)
{
	return get_opclass_family(GetDefaultOpClass(ANYENUMOID, BTREE_AM_OID));
}

/* The btree family that has the same "<" as a column, if any. */
static Oid
sort_family(const IndexOptInfo *index, int column)
{
	Oid type = index->opcintype[column];
	Oid less = get_opfamily_member(index->opfamily[column], type, type, STRATEGY_LESS);
	CatCList *uses = SearchSysCacheList1(AMOPOPID, ObjectIdGetDatum(less));
	Oid family = InvalidOid;

	for (int i = 0; i < uses->n_members && !OidIsValid(family); i++)
	{
		Form_pg_amop use = (Form_pg_amop) GETSTRUCT(&uses->members[i]->tuple);

		if (use->amopmethod == BTREE_AM_OID && use->amopstrategy == BTLessStrategyNumber)
			family = use->amopfamily;
	}
	ReleaseCatCacheList(uses);
	return family;
}

IndexOptInfo *
enum_order_assume(const IndexOptInfo *index)
{
	IndexOptInfo *sorted;
	Relation relation;
	Oid *families;

	if (index->sortopfamily != NULL)
		return NULL;
	families = palloc(index->nkeycolumns * sizeof(Oid));
	for (int column = 0; column < index->nkeycolumns; column++)
	{
		families[column] =
			index->opcintype[column] == ANYENUMOID ? enum_family() : sort_family(index, column);
		if (!OidIsValid(families[column]))
			return NULL;
	}

	sorted = memcpy(palloc(sizeof(IndexOptInfo)), index, sizeof(IndexOptInfo));
	sorted->sortopfamily = families;
	sorted->reverse_sort = palloc(index->nkeycolumns * sizeof(bool));
	sorted->nulls_first = palloc(index->nkeycolumns * sizeof(bool));
	relation = index_open(index->indexoid, NoLock);
	for (int column = 0; column < index->nkeycolumns; column++)
	{
		sorted->reverse_sort[column] = (relation->rd_indoption[column] & INDOPTION_DESC) != 0;
		sorted->nulls_first[column] = (relation->rd_indoption[column] & INDOPTION_NULLS_FIRST) != 0;
	}
	index_close(relation, NoLock);
	return sorted;
}

/* The pathkeys skip a column that equals a constant, and end at one that nothing sorts by. */
bool
enum_order_matters(PlannerInfo *root, IndexOptInfo *description)
{
	ListCell *cell;

	foreach (cell, build_index_pathkeys(root, description, ForwardScanDirection))
		if (lfirst_node(PathKey, cell)->pk_opfamily == enum_family())
			return true;
	return false;
}
