/*
 * uniqueness.c
 *	  Describing a unique index by btree's families, which alone the planner looks for.
 */
#include "plan/uniqueness.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "opclass/strategy.h"

typedef struct UniqueColumn
{
	Index table;
	Oid collation;
	Node *expression;
} UniqueColumn;

bool
query_has_joins(const PlannerInfo *root)
{
	const FromExpr *tables = root->parse->jointree;

	/* CLUSTER and CREATE INDEX plan with a query that has no clauses at all. */
	return tables != NULL &&
		   (list_length(tables->fromlist) != 1 || !IsA(linitial(tables->fromlist), RangeTblRef));
}

/* Whatever the index's collation tells apart, so does every deterministic one. */
static bool
is_coarser(Oid collation, Oid own)
{
	return collation != own && OidIsValid(collation) && collation != DEFAULT_COLLATION_OID &&
		   !get_collation_isdeterministic(collation);
}

/* A clause that the planner derives has the operands and the collation of some that were written.
 */
static bool
compares_coarsely(Node *node, void *context)
{
	const UniqueColumn *column = context;

	if (node == NULL)
		return false;
	if (IsA(node, OpExpr) && is_coarser(((OpExpr *) node)->inputcollid, column->collation) &&
		get_mergejoin_opfamilies(((OpExpr *) node)->opno) != NIL)
	{
		Bitmapset *compared = NULL;
		Bitmapset *indexed = NULL;

		pull_varattnos(node, column->table, &compared);
		pull_varattnos(column->expression, column->table, &indexed);
		if (bms_overlap(compared, indexed))
			return true;
	}
	return expression_tree_walker(node, compares_coarsely, context);
}

bool
uniqueness_is_doubtful(PlannerInfo *root, const IndexOptInfo *index)
{
	for (int i = 0; i < index->nkeycolumns; i++)
	{
		UniqueColumn column = {index->rel->relid, index->indexcollations[i],
							   (Node *) list_nth_node(TargetEntry, index->indextlist, i)->expr};

		if (!OidIsValid(column.collation))
			continue;

		/* From PostgreSQL 18 on, a unique key lets GROUP BY drop the table's other columns. */
		if ((root->parse->groupClause != NIL || root->parse->distinctClause != NIL) &&
			is_coarser(exprCollation(column.expression), column.collation))
			return true;
		if (query_has_joins(root) &&
			(compares_coarsely((Node *) root->parse->jointree, &column) ||
			 compares_coarsely((Node *) planner_rt_fetch(column.table, root)->securityQuals,
							   &column)))
			return true;
	}
	return false;
}

/* The btree family that has a column's "=".  The type's default has the most other types. */
static Oid
equality_family(const IndexOptInfo *index, int column)
{
	Oid type = index->opcintype[column];
	List *families = get_mergejoin_opfamilies(
		get_opfamily_member(index->opfamily[column], type, type, STRATEGY_EQUAL));
	Oid preferred;

	if (list_length(families) <= 1)
		return families != NIL ? linitial_oid(families) : InvalidOid;
	preferred = lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
	return list_member_oid(families, preferred) ? preferred : linitial_oid(families);
}

/* The planner prices a path before it finds that no kind of scan can have it. */
static void
estimate_no_scan(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
				 Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	*startup_cost = *total_cost = disable_cost;
	*selectivity = 1;
	*correlation = 0;
	*pages = path->indexinfo->pages;
}

IndexOptInfo *
uniqueness_describe(PlannerInfo *root, const IndexOptInfo *index)
{
	IndexOptInfo *copy;
	Oid *families;

	if (!index->unique || !index->immediate || index->rel->reloptkind != RELOPT_BASEREL ||
		!query_has_joins(root))
		return NULL;
	families = palloc(index->nkeycolumns * sizeof(Oid));
	for (int column = 0; column < index->nkeycolumns; column++)
	{
		families[column] = equality_family(index, column);
		if (!OidIsValid(families[column]))
			return NULL;
	}

	/* It keeps our method's OID, so nobody takes it for a btree and reads it as one. */
	copy = memcpy(palloc(sizeof(IndexOptInfo)), index, sizeof(IndexOptInfo));
	copy->opfamily = families;
	copy->sortopfamily = NULL;
	copy->reverse_sort = copy->nulls_first = NULL;
	copy->amhasgettuple = copy->amhasgetbitmap = copy->amcanparallel = copy->amcanmarkpos = false;
	copy->amcostestimate = estimate_no_scan;
	return copy;
}
