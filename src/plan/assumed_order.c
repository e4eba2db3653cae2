/*
 * assumed_order.c
 *	  Keeping the order of the other columns.
 *
 * An enum is stored by its OID, so its class has no "<", and the planner takes the
 * whole index to be unordered.  Yet "status = 'open' ORDER BY name" needs no sort
 * with an index on (status, name), nor does "ORDER BY name" with (name, status).
 *
 * A column with many terms has no "<" either.  Rows come in the order of the columns around it.
 */
#include "plan/assumed_order.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "catalog/pg_am.h"
#include "catalog/pg_amop.h"
#include "commands/defrem.h"
#include "optimizer/paths.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

static Oid
default_btree_family(Oid type)
{
	return get_opclass_family(GetDefaultOpClass(type, BTREE_AM_OID));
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
assumed_order_describe(const IndexOptInfo *index, const OpClass **classes)
{
	IndexOptInfo *sorted;
	Relation relation;
	Oid *families;

	if (index->sortopfamily != NULL || opclass_has_terms(classes[index->nkeycolumns - 1]))
		return NULL;
	families = palloc(index->nkeycolumns * sizeof(Oid));
	for (int column = 0; column < index->nkeycolumns; column++)
	{
		families[column] = classes[column]->is_unordered
							   ? default_btree_family(index->opcintype[column])
							   : sort_family(index, column);
		if (!OidIsValid(families[column]) && !opclass_has_terms(classes[column]))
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
assumed_order_matters(PlannerInfo *root, IndexOptInfo *description, const OpClass **classes)
{
	ListCell *cell;

	foreach (cell, build_index_pathkeys(root, description, ForwardScanDirection))
		for (int column = 0; column < description->nkeycolumns; column++)
			if (classes[column]->is_unordered &&
				lfirst_node(PathKey, cell)->pk_opfamily == description->sortopfamily[column])
				return true;
	return false;
}

/* A scan over terms does not sort the ties of a locale's order. */
static bool
is_stored_in_order(const OpClass *opclass, Oid collation)
{
	return !opclass->is_unordered &&
		   (!opclass->follows_collation || compat_collation_is_bytewise(collation) ||
			!get_collation_isdeterministic(collation));
}

/* Append one of a description's columns to another.  This covers all that pathkeys are made from.
 */
static void
append_column(IndexOptInfo *to, const IndexOptInfo *from, int column)
{
	TargetEntry *entry = list_nth(from->indextlist, column);
	int last = to->nkeycolumns++;

	to->ncolumns = to->nkeycolumns;
	to->indextlist = lappend(to->indextlist, entry);
	if (from->indexkeys[column] == 0)
		to->indexprs = lappend(to->indexprs, entry->expr);
	to->indexkeys[last] = from->indexkeys[column];
	to->opfamily[last] = from->opfamily[column];
	to->opcintype[last] = from->opcintype[column];
	to->sortopfamily[last] = from->sortopfamily[column];
	to->indexcollations[last] = from->indexcollations[column];
	to->reverse_sort[last] = from->reverse_sort[column];
	to->nulls_first[last] = from->nulls_first[column];
}

List *
assumed_order_without_terms(PlannerInfo *root, const IndexOptInfo *description,
							const OpClass **classes, ScanDirection direction)
{
	int keys[INDEX_MAX_KEYS];
	Oid oids[4][INDEX_MAX_KEYS];
	bool flags[2][INDEX_MAX_KEYS];
	IndexOptInfo ordinary = *description;

	ordinary.nkeycolumns = ordinary.ncolumns = 0;
	ordinary.indextlist = ordinary.indexprs = NIL;
	ordinary.indexkeys = keys;
	ordinary.opfamily = oids[0];
	ordinary.opcintype = oids[1];
	ordinary.sortopfamily = oids[2];
	ordinary.indexcollations = oids[3];
	ordinary.reverse_sort = flags[0];
	ordinary.nulls_first = flags[1];

	for (int column = 0; column < description->nkeycolumns; column++)
	{
		bool is_true = is_stored_in_order(classes[column], description->indexcollations[column]);
		List *so_far = is_true ? NIL : build_index_pathkeys(root, &ordinary, direction);

		if (opclass_has_terms(classes[column]))
			continue;
		append_column(&ordinary, description, column);

		/* A column that equals a constant adds no pathkey, and then its order does not matter. */
		if (!is_true &&
			list_length(build_index_pathkeys(root, &ordinary, direction)) > list_length(so_far))
			return so_far;
	}
	return build_index_pathkeys(root, &ordinary, direction);
}
