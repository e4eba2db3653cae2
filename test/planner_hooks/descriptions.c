/*
 * descriptions.c
 *	  Comparing an IndexOptInfo with the relcache.
 */
#include "inspect.h"

#include "access/amapi.h"
#include "access/genam.h"
#include "catalog/pg_collation.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

static void
inspect_columns(const IndexOptInfo *index, Relation relation)
{
	REQUIRE(index->ncolumns == IndexRelationGetNumberOfAttributes(relation));
	REQUIRE(index->indexkeys != NULL && index->canreturn != NULL);
	REQUIRE(list_length(index->indextlist) == index->ncolumns);
	for (int column = 0; column < index->ncolumns; column++)
	{
		const Var *shown =
			(const Var *) list_nth_node(TargetEntry, index->indextlist, column)->expr;

		REQUIRE(index->indexkeys[column] == relation->rd_index->indkey.values[column]);
		REQUIRE(index->canreturn[column] == index_can_return(relation, column + 1));
		REQUIRE(index->indexkeys[column] == 0 ? list_member(index->indexprs, shown)
											  : shown->varattno == index->indexkeys[column]);
	}
}

/* One that only says that the index is unique names btree's families, and offers no scan. */
static bool
is_for_uniqueness(const IndexOptInfo *index, Relation relation)
{
	return index->opfamily[0] != relation->rd_opfamily[0];
}

static Oid
equality_of(Oid family, Oid type)
{
	return get_opfamily_member(family, type, type, BTEqualStrategyNumber);
}

/* A column that is stored in byte order may also be described under "C". */
static void
inspect_keys(const IndexOptInfo *index, Relation relation)
{
	REQUIRE(index->nkeycolumns == IndexRelationGetNumberOfKeyAttributes(relation));
	REQUIRE(index->opfamily != NULL && index->opcintype != NULL && index->indexcollations != NULL);
	for (int column = 0; column < index->nkeycolumns; column++)
	{
		Oid own = relation->rd_indcollation[column];

		REQUIRE(is_for_uniqueness(index, relation)
					? equality_of(index->opfamily[column], index->opcintype[column]) ==
						  equality_of(relation->rd_opfamily[column], index->opcintype[column])
					: index->opfamily[column] == relation->rd_opfamily[column]);
		REQUIRE(index->opcintype[column] == relation->rd_opcintype[column]);
		REQUIRE(index->indexcollations[column] == own ||
				(OidIsValid(own) && index->indexcollations[column] == C_COLLATION_OID));
	}
}

static void
inspect_order(const IndexOptInfo *index, Relation relation)
{
	if (index->sortopfamily == NULL)
		return;
	REQUIRE(relation->rd_indam->amcanorder);
	REQUIRE(index->reverse_sort != NULL && index->nulls_first != NULL);
	for (int column = 0; column < index->nkeycolumns; column++)
	{
		Oid type = index->opcintype[column];
		Oid less =
			get_opfamily_member(index->sortopfamily[column], type, type, BTLessStrategyNumber);
		int options = relation->rd_indoption[column];
		bool reverse;

		REQUIRE(OidIsValid(get_equality_op_for_ordering_op(less, &reverse)) && !reverse);
		REQUIRE(index->reverse_sort[column] == ((options & INDOPTION_DESC) != 0));
		REQUIRE(index->nulls_first[column] == ((options & INDOPTION_NULLS_FIRST) != 0));
	}
}

/* A description may withhold a kind of scan, but may not promise one that the method lacks. */
static void
inspect_abilities(const IndexOptInfo *index, const IndexAmRoutine *method)
{
	REQUIRE((void (*)(void)) index->amcostestimate == (void (*)(void)) method->amcostestimate ||
			(index->amcostestimate != NULL && !index->amhasgettuple && !index->amhasgetbitmap &&
			 !index->amcanparallel));
	REQUIRE(index->amoptionalkey == method->amoptionalkey);
	REQUIRE(index->amsearcharray == method->amsearcharray);
	REQUIRE(index->amsearchnulls == method->amsearchnulls);
	REQUIRE(!index->amcanorderbyop || method->amcanorderbyop);
	REQUIRE(!index->amcanparallel || method->amcanparallel);
	REQUIRE(!index->amhasgettuple || method->amgettuple != NULL);
	REQUIRE(!index->amhasgetbitmap || method->amgetbitmap != NULL);
	REQUIRE(!index->amcanmarkpos || method->ammarkpos != NULL);
}

static void
inspect_expressions(const IndexOptInfo *index, Relation relation)
{
	ListCell *cell;

	REQUIRE(list_length(index->indexprs) == list_length(RelationGetIndexExpressions(relation)));
	REQUIRE((index->indpred == NIL) == (RelationGetIndexPredicate(relation) == NIL));
	REQUIRE(!index->predOK || index->indpred != NIL);
	foreach (cell, pull_var_clause((Node *) list_make2(index->indexprs, index->indpred), 0))
		REQUIRE(lfirst_node(Var, cell)->varno == (int) index->rel->relid);
	foreach (cell, index->indrestrictinfo)
		REQUIRE(list_member(index->rel->baserestrictinfo, lfirst(cell)));
}

void
inspect_description(const IndexOptInfo *index, const RelOptInfo *rel)
{
	Relation relation;

	REQUIRE(index != NULL && IsA(index, IndexOptInfo));
	REQUIRE(index->rel == rel && !index->hypothetical);

	/* The planner holds a lock on each index of the tables that it plans for. */
	relation = index_open(index->indexoid, NoLock);
	REQUIRE(index->relam == relation->rd_rel->relam);
	REQUIRE(index->reltablespace == relation->rd_rel->reltablespace);
	inspect_columns(index, relation);
	inspect_keys(index, relation);
	inspect_expressions(index, relation);
	REQUIRE(!index->unique || relation->rd_index->indisunique);
	REQUIRE(!is_for_uniqueness(index, relation) ||
			(index->unique && index->sortopfamily == NULL && !index->amhasgettuple &&
			 !index->amhasgetbitmap));
	REQUIRE(index->immediate == relation->rd_index->indimmediate);
#if PG_VERSION_NUM >= 180000
	REQUIRE(index->nullsnotdistinct == relation->rd_index->indnullsnotdistinct);
#endif
	if (relation->rd_rel->relkind != RELKIND_PARTITIONED_INDEX)
	{
		REQUIRE(index->pages > 0 && index->tuples >= 0 && index->tree_height >= -1);
		REQUIRE(index->opclassoptions != NULL);
		inspect_order(index, relation);
		inspect_abilities(index, relation->rd_indam);
	}
	index_close(relation, NoLock);
}
