/*
 * paths.c
 *	  Walking a tree of paths, and checking each against its index and its relation.
 */
#include "inspect.h"

#include "access/amapi.h"
#include "access/genam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/extensible.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

static void
inspect_index_condition(const IndexOptInfo *index, int column, const Expr *condition)
{
	if (IsA(condition, OpExpr))
	{
		const OpExpr *call = (const OpExpr *) condition;

		REQUIRE(op_in_opfamily(call->opno, index->opfamily[column]));
		REQUIRE(match_index_to_operand(linitial(call->args), column, (IndexOptInfo *) index));
	}
	else if (IsA(condition, ScalarArrayOpExpr))
		REQUIRE(
			op_in_opfamily(((const ScalarArrayOpExpr *) condition)->opno, index->opfamily[column]));
	else
		REQUIRE(IsA(condition, NullTest) || IsA(condition, RowCompareExpr));
}

static void
inspect_index_clauses(const IndexPath *path)
{
	const IndexOptInfo *index = path->indexinfo;
	int previous = 0;
	ListCell *cell;

	foreach (cell, path->indexclauses)
	{
		const IndexClause *clause = lfirst(cell);
		ListCell *each;

		REQUIRE(IsA(clause, IndexClause) && IsA(clause->rinfo, RestrictInfo));
		REQUIRE(clause->indexcol >= previous && clause->indexcol < index->nkeycolumns);
		REQUIRE(bms_is_subset(bms_difference(clause->rinfo->clause_relids, index->rel->relids),
							  PATH_REQ_OUTER(&path->path)));
		REQUIRE(clause->indexquals != NIL);
		foreach (each, clause->indexquals)
			inspect_index_condition(index, clause->indexcol,
									lfirst_node(RestrictInfo, each)->clause);
		previous = clause->indexcol;
	}
}

static const Node *
without_relabeling(const Node *node)
{
	while (IsA(node, RelabelType))
		node = (const Node *) ((const RelabelType *) node)->arg;
	return node;
}

static bool
sorts_by_column(const PathKey *key, IndexOptInfo *index, int column)
{
	Node *shown = (Node *) list_nth_node(TargetEntry, index->indextlist, column)->expr;
	ListCell *cell;

	/* The members for a partition are not in ec_members on every version. */
	if (index->rel->reloptkind != RELOPT_BASEREL)
		return true;
	foreach (cell, key->pk_eclass->ec_members)
		if (equal(without_relabeling((Node *) ((EquivalenceMember *) lfirst(cell))->em_expr),
				  without_relabeling(shown)))
			return true;
	return false;
}

/*
 * An enum keeps an index from being described as sorted, yet a scan has the order of its other
 * columns.
 */
static void
inspect_undescribed_order(const IndexPath *path)
{
	IndexOptInfo *index = path->indexinfo;
	Relation relation = index_open(index->indexoid, NoLock);
	bool backward = ScanDirectionIsBackward(path->indexscandir);
	int column = 0;
	ListCell *cell;

	REQUIRE(relation->rd_indam->amcanorder);
	foreach (cell, path->path.pathkeys)
	{
		const PathKey *key = lfirst(cell);

		while (column < index->nkeycolumns &&
			   (index->opcintype[column] == ANYENUMOID || !sorts_by_column(key, index, column) ||
				key->pk_nulls_first !=
					(((relation->rd_indoption[column] & INDOPTION_NULLS_FIRST) != 0) != backward)))
			column++;
		REQUIRE(column < index->nkeycolumns);
		column++;
	}
	index_close(relation, NoLock);
}

static void
inspect_index_path(PlannerInfo *root, const IndexPath *path)
{
	IndexOptInfo *index = path->indexinfo;

	inspect_description(index, path->path.parent);
	inspect_index_clauses(path);
	REQUIRE(path->indexselectivity >= 0 && path->indexselectivity <= 1);
	REQUIRE(path->indextotalcost >= 0);
	REQUIRE(!path->path.parallel_aware || index->amcanparallel);
	REQUIRE(list_length(path->indexorderbys) == list_length(path->indexorderbycols));
	REQUIRE(path->indexorderbys == NIL || index->amcanorderbyop);

	if (path->indexorderbys != NIL || path->path.pathkeys == NIL)
		return;
	if (index->sortopfamily == NULL)
		inspect_undescribed_order(path);
	else
		REQUIRE(pathkeys_contained_in(path->path.pathkeys,
									  build_index_pathkeys(root, index, path->indexscandir)));
}

static void
inspect_custom_path(PlannerInfo *root, const CustomPath *path)
{
	REQUIRE(path->methods != NULL && path->methods->PlanCustomPath != NULL);
	REQUIRE(path->path.pathtype == T_CustomScan);
	REQUIRE(path->path.startup_cost <= path->path.total_cost);
	inspect_paths(root, path->custom_paths);
}

#define CHILD(type, field) \
	case T_##type: \
		inspect_path(root, ((type *) path)->field); \
		break
#define CHILDREN(type, field) \
	case T_##type: \
		inspect_paths(root, ((type *) path)->field); \
		break

/* A subquery's paths belong to another root, whose hooks have read them. */
static void
inspect_children(PlannerInfo *root, Path *path)
{
	switch (nodeTag(path))
	{
		CHILD(AggPath, subpath);
		CHILD(BitmapHeapPath, bitmapqual);
		CHILD(GatherMergePath, subpath);
		CHILD(GatherPath, subpath);
		CHILD(GroupPath, subpath);
		CHILD(GroupingSetsPath, subpath);
		CHILD(IncrementalSortPath, spath.subpath);
		CHILD(LimitPath, subpath);
		CHILD(LockRowsPath, subpath);
		CHILD(MaterialPath, subpath);
		CHILD(MemoizePath, subpath);
		CHILD(ProjectSetPath, subpath);
		CHILD(ProjectionPath, subpath);
		CHILD(SortPath, subpath);
		CHILD(UniquePath, subpath);
#if PG_VERSION_NUM < 190000
		CHILD(UpperUniquePath, subpath);
#endif
		CHILD(WindowAggPath, subpath);
		CHILDREN(AppendPath, subpaths);
		CHILDREN(BitmapAndPath, bitmapquals);
		CHILDREN(BitmapOrPath, bitmapquals);
		CHILDREN(MergeAppendPath, subpaths);
		case T_HashPath:
		case T_MergePath:
		case T_NestPath:
			inspect_path(root, ((JoinPath *) path)->outerjoinpath);
			inspect_path(root, ((JoinPath *) path)->innerjoinpath);
			break;
		default:
			break;
	}
}

void
inspect_path(PlannerInfo *root, Path *path)
{
	ListCell *cell;

	check_stack_depth();
	REQUIRE(path != NULL && path->parent != NULL && IsA(path->parent, RelOptInfo));
	REQUIRE(path->pathtarget != NULL && IsA(path->pathtarget, PathTarget));
	REQUIRE(path->param_info == NULL || IsA(path->param_info, ParamPathInfo));

	/* NaN fails these too. */
	REQUIRE(path->rows >= 0 && path->startup_cost >= 0 && path->total_cost >= 0);
	foreach (cell, path->pathkeys)
	{
		const PathKey *key = lfirst(cell);

		REQUIRE(IsA(key, PathKey) && key->pk_eclass->ec_merged == NULL);
		REQUIRE(list_member_oid(key->pk_eclass->ec_opfamilies, key->pk_opfamily));
	}

	if (IsA(path, IndexPath))
		inspect_index_path(root, (IndexPath *) path);
	else if (IsA(path, CustomPath))
		inspect_custom_path(root, (CustomPath *) path);
	else
		inspect_children(root, path);
}

void
inspect_paths(PlannerInfo *root, const List *paths)
{
	ListCell *cell;

	foreach (cell, paths)
		inspect_path(root, lfirst(cell));
}
