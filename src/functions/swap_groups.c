/*
 * swap_groups.c
 *	  Grouping the indexes to replace, such as a btree with its text_pattern_ops twin.
 *
 * A listing may be made between any two steps, so all that it knows comes from the catalog: a
 * group's members go one by one, and its heir may have taken a name already.
 */
#include "functions/swap_groups.h"

#include "functions/swap_losses.h"
#include "functions/swap_proposal.h"

/* The reasons for an index to lead its group, the weightiest last. */
typedef enum Standing
{
	HAS_COMMENT = 1 << 0,
	HAS_STATISTICS_TARGET = 1 << 1,
	IS_CLUSTERED = 1 << 2,
	IS_UNIQUE = 1 << 3,
	IS_REPLICA_IDENTITY = 1 << 4,

	/* With one of these it cannot simply be dropped. */
	IS_MARKED = IS_CLUSTERED | IS_REPLICA_IDENTITY
} Standing;

static int
standing_of(const IndexShape *index)
{
	int standing = (index->comment != NULL ? HAS_COMMENT : 0) |
				   (index->is_clustered ? IS_CLUSTERED : 0) | (index->is_unique ? IS_UNIQUE : 0) |
				   (index->is_replica_identity ? IS_REPLICA_IDENTITY : 0);
	ListCell *cell;

	for (int i = 0; i < index->key_count; i++)
		if (index->columns[i].statistics_target >= 0)
			standing |= HAS_STATISTICS_TARGET;
	foreach (cell, index->partitions)
		standing |= standing_of(lfirst(cell));
	return standing;
}

/* Among equals the older leads: a duplicate key is reported under its name. */
static int
compare_standing(const ListCell *a, const ListCell *b)
{
	const IndexShape *first = lfirst(a);
	const IndexShape *second = lfirst(b);
	int difference = standing_of(second) - standing_of(first);

	return difference != 0 ? difference : (first->oid > second->oid) - (first->oid < second->oid);
}

bool
swap_would_attach(const IndexShape *a, const IndexShape *b)
{
	if (!a->is_blocktree || !b->is_blocktree || a->is_unique != b->is_unique ||
		a->nulls_not_distinct != b->nulls_not_distinct || !index_shapes_are_akin(a, b))
		return false;
	for (int i = 0; i < a->key_count; i++)
		if (a->columns[i].family != b->columns[i].family)
			return false;
	return true;
}

bool
swap_same_definition(const IndexShape *a, const IndexShape *b)
{
	if (!swap_would_attach(a, b))
		return false;
	for (int i = 0; i < a->key_count; i++)
		if (a->columns[i].options != b->columns[i].options)
			return false;
	return true;
}

/* Whether no member loses more to one index than to another. */
static bool
is_as_good(const List *members, const IndexShape *index, const IndexShape *other)
{
	ListCell *cell;

	foreach (cell, members)
		if (!losses_are_among(swap_losses(lfirst(cell), index), swap_losses(lfirst(cell), other)))
			return false;
	return true;
}

static bool
try_to_join(SwapGroup *group, IndexShape *index, const IndexShape *proposal)
{
	IndexShape *joined;

	if ((standing_of(index) & IS_MARKED) != 0 || !index_shapes_are_akin(group->proposal, proposal))
		return false;
	joined = swap_proposals_join(group->proposal, proposal);
	if (!is_as_good(list_make1(index), joined, proposal) ||
		!is_as_good(group->members, joined, group->proposal))
		return false;
	group->members = lappend(group->members, index);
	group->proposal = joined;
	return true;
}

static List *
add_to_groups(List *groups, IndexShape *index)
{
	IndexShape *proposal = OidIsValid(index->parent) ? NULL : swap_propose(index, PROPOSE_FAITHFUL);
	SwapGroup *group;
	ListCell *cell;

	if (proposal == NULL || (losses_cost(swap_losses(index, proposal)) & COSTS_ALWAYS) != 0)
		return groups;
	index->is_spoken_for = true;
	foreach (cell, groups)
		if (try_to_join(lfirst(cell), index, proposal))
			return groups;
	group = palloc0(sizeof(SwapGroup));
	group->members = list_make1(index);
	group->proposal = proposal;
	return lappend(groups, group);
}

static IndexShape *
lean_proposal(const SwapGroup *group)
{
	IndexShape *lean = swap_propose(linitial(group->members), PROPOSE_LEAN);
	ListCell *cell;

	foreach (cell, lean != NULL ? group->members : NIL)
	{
		List *accepted = swap_losses(lfirst(cell), group->proposal);
		ListCell *each;

		foreach (each, swap_losses(lfirst(cell), lean))
			if (((Loss *) lfirst(each))->cost != COSTS_PLANS &&
				!losses_are_among(list_make1(lfirst(each)), accepted))
				return NULL;
	}
	return lean;
}

/* Error handlers know a unique index by its name, as migrations do one that has been swapped. */
static bool
keeps_name(const IndexShape *heir, const IndexShape *leader)
{
	return heir->is_heir || (heir->is_unique && !leader->is_unique);
}

static bool
can_inherit(const SwapGroup *group, const IndexShape *index)
{
	const IndexShape *leader = linitial(group->members);

	if (!index->is_blocktree || !index->is_valid || index->is_spoken_for ||
		OidIsValid(index->parent) || OidIsValid(index->constraint) ||
		!index_shapes_are_akin(index, group->proposal))
		return false;

	/* Only blocktree_swap hands on marks, and sees to it that expressions have statistics. */
	if (keeps_name(index, leader) && ((standing_of(leader) & IS_MARKED) != 0 ||
									  (!index->is_heir && index_shape_has_expression(index))))
		return false;
	return is_as_good(group->members, index, group->proposal);
}

static void
find_heir(SwapGroup *group, const TableShape *table)
{
	ListCell *cell;

	foreach (cell, table->indexes)
	{
		IndexShape *index = lfirst(cell);

		if (can_inherit(group, index) &&
			(group->heir == NULL || (swap_same_definition(index, group->proposal) &&
									 !swap_same_definition(group->heir, group->proposal))))
			group->heir = index;
	}
	if (group->heir == NULL)
		return;
	group->heir_keeps_name = keeps_name(group->heir, linitial(group->members));
	group->heir->is_spoken_for = !group->heir_keeps_name;
}

List *
swap_groups(const TableShape *table)
{
	List *indexes = list_copy(table->indexes);
	List *groups = NIL;
	ListCell *cell;

	list_sort(indexes, compare_standing);
	foreach (cell, indexes)
		groups = add_to_groups(groups, lfirst(cell));
	foreach (cell, groups)
	{
		SwapGroup *group = lfirst(cell);

		group->lean = lean_proposal(group);
		find_heir(group, table);
	}
	return groups;
}
