/*
 * ranked_paths.c
 *	  Matching the query's first sort key to a column that can rank its rows.
 *
 * The path has the query's own path key, so nothing in the query is rewritten.  Its scan has an
 * ORDER BY operator whose ascending order is the same.
 */
#include "plan/ranked_paths.h"

#include "access/genam.h"
#include "catalog/index.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "parser/parsetree.h"

#include "opclass/rank_call.h"
#include "page/directory.h"
#include "plan/prefix_visits.h"
#include "plan/scored_paths.h"

/* The rank, in terms of this relation's columns, by which the query sorts first. */
static bool
find_rank(PlannerInfo *root, RelOptInfo *rel, RankCall *call)
{
	const PathKey *key = linitial(root->query_pathkeys);
	const EquivalenceMember *member;

	if (!rank_call_sorts_best_first(key) || key->pk_eclass->ec_has_volatile ||
		!IsA(linitial_node(EquivalenceMember, key->pk_eclass->ec_members)->em_expr, FuncExpr))
		return false;
	member =
		find_computable_ec_member(root, key->pk_eclass, rel->reltarget->exprs, rel->relids, false);
	return member != NULL && rank_call_recognize(member->em_expr, call) &&
		   !contain_var_clause((Node *) call->arguments) &&
		   !contain_subplans((Node *) call->arguments) &&
		   !expression_returns_set((Node *) call->arguments);
}

/* Is it the table that is scanned, one that the scan is a part of, or an index of either? */
static bool
is_scanned(PlannerInfo *root, const RelOptInfo *rel, const Node *source)
{
	Oid table;

	if (!IsA(source, Const) || ((const Const *) source)->constisnull)
		return false;
	table = IndexGetRelation(DatumGetObjectId(((const Const *) source)->constvalue), true);
	if (!OidIsValid(table))
		table = DatumGetObjectId(((const Const *) source)->constvalue);

	for (Index id = rel->relid; planner_rt_fetch(id, root)->relid != table;)
	{
		if (root->append_rel_array == NULL || root->append_rel_array[id] == NULL)
			return false;
		id = root->append_rel_array[id]->parent_relid;
	}
	return true;
}

static Stored
stored_in(const IndexOptInfo *index, int column)
{
	KeyLayout layout;
	Stored stored;

	key_layout_init(&layout, index_open(index->indexoid, NoLock));
	directory_load_layout(&layout);
	stored = opclass_stored(&layout, column);
	index_close(layout.index, NoLock);
	return stored;
}

/*
 * Every operator of the column is strict, so no document is null.  Then either all ranks are null
 * or none is, and it does not matter where the query wants its nulls.
 */
static bool
searches_column(const IndexPath *path, int column)
{
	ListCell *cell;

	foreach (cell, path->indexclauses)
	{
		const IndexClause *clause = lfirst(cell);

		if (clause->indexcol == column &&
			!IsA(linitial_node(RestrictInfo, clause->indexquals)->clause, NullTest))
			return true;
	}
	return false;
}

static double
count_visits(PlannerInfo *root, const IndexPath *basis, int column, const RankWork *work)
{
	KeyLayout layout;
	double visits;

	if (work->count == 0)
		return 0;
	key_layout_init(&layout, index_open(basis->indexinfo->indexoid, NoLock));
	visits = prefix_visits(&(WorkColumn){root, basis->indexinfo, &layout, column}, work->operands,
						   work->count, basis->indexselectivity);
	index_close(layout.index, NoLock);
	return visits;
}

static void
add_for_column(PlannerInfo *root, const IndexView *view, const RankCall *call, int column)
{
	Stored stored = stored_in(view->index, column);
	const IndexPath *basis;
	Expr *order_by;
	RankWork work;

	if (stored < STORES_FREQUENCIES)
		return;
	basis = scored_path_basis(root, view);
	if (!searches_column(basis, column))
		return;
	work = rank_call_estimate(root, call, stored >= STORES_POSITIONS);
	order_by =
		rank_call_order_by(call, view->index->opfamily[column], root->parse,
						   root->tuple_fraction >= 1 ? scored_path_rows_wanted(root, basis) : 0);
	if (order_by != NULL)
		scored_path_add(root, basis,
						&(ScoredOrder){column, order_by, work.postings, work.score_price,
									   work.looseness, count_visits(root, basis, column, &work)});
}

void
ranked_paths_add(PlannerInfo *root, const IndexView *view)
{
	IndexOptInfo *index = view->index;
	RankCall call;

	if (!view->has_terms || !view->is_catalogs || root->query_pathkeys == NIL ||
		index->indrestrictinfo == NIL || !find_rank(root, index->rel, &call) ||
		scored_path_is_forbidden(root, index->rel) ||
		(call.source != NULL && !is_scanned(root, index->rel, call.source)))
		return;
	for (int column = 0; column < index->nkeycolumns; column++)
		if (view->classes[column]->scorer != NULL &&
			match_index_to_operand(call.document, column, index))
			add_for_column(root, view, &call, column);
}
