/*
 * on_conflict.c
 *	  Opening a table's indexes for ON CONFLICT before the executor does.
 *
 * The executor would call BuildSpeculativeIndexInfo on each unique index, and that
 * refuses any but a btree.  It does not if it finds them open.  A partition that rows
 * are routed to is opened where no hook can come first.
 */
#include "host/compat.h"

#include "access/amapi.h"
#include "catalog/index.h"
#include "executor/executor.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "build/build.h"
#include "build/evidence.h"
#include "insert/on_conflict.h"
#include "opclass/strategy.h"

static void
describe_equality(Relation index, IndexInfo *info)
{
	int count = IndexRelationGetNumberOfKeyAttributes(index);

	info->ii_UniqueOps = palloc(count * sizeof(Oid));
	info->ii_UniqueProcs = palloc(count * sizeof(Oid));
	info->ii_UniqueStrats = palloc(count * sizeof(uint16));
	for (int i = 0; i < count; i++)
	{
		Oid type = index->rd_opcintype[i];
		Oid equals = get_opfamily_member(index->rd_opfamily[i], type, type, STRATEGY_EQUAL);

		if (!OidIsValid(equals))
			elog(ERROR, "column %d of index \"%s\" has no equality operator", i + 1,
				 RelationGetRelationName(index));
		info->ii_UniqueOps[i] = equals;
		info->ii_UniqueProcs[i] = get_opcode(equals);
		info->ii_UniqueStrats[i] = STRATEGY_EQUAL;
	}
}

/* The table of a node that is an INSERT ... ON CONFLICT, or NULL. */
static ResultRelInfo *
upserted_table(PlanState *node)
{
	if (node == NULL || !IsA(node, ModifyTableState) ||
		((ModifyTable *) node->plan)->onConflictAction == ONCONFLICT_NONE)
		return NULL;
	return ((ModifyTableState *) node)->resultRelInfo;
}

static void
open_indexes(PlanState *node)
{
	ResultRelInfo *table = upserted_table(node);
	MemoryContext caller;

	if (table == NULL)
		return;
	evidence_note_upsert(table->ri_RelationDesc);
	if (table->ri_RelationDesc->rd_rel->relkind != RELKIND_RELATION ||
		table->ri_IndexRelationDescs != NULL)
		return;

	caller = MemoryContextSwitchTo(node->state->es_query_cxt);
	ExecOpenIndices(table, false);
	for (int i = 0; i < table->ri_NumIndices; i++)
	{
		Relation index = table->ri_IndexRelationDescs[i];
		IndexInfo *info = table->ri_IndexRelationInfo[i];

		if (info->ii_Unique && index->rd_indam->ambuild == blocktree_build)
			describe_equality(index, info);
		else if (info->ii_Unique)
			BuildSpeculativeIndexInfo(index, info);
	}
	MemoryContextSwitchTo(caller);
}

void
on_conflict_open_indexes(QueryDesc *query)
{
	ListCell *cell;

	open_indexes(query->planstate);
	foreach (cell, query->estate->es_auxmodifytables)
		open_indexes(lfirst(cell));
}
