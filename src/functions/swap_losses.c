/*
 * swap_losses.c
 *	  Comparing what two indexes do.
 *
 * Which conditions an index serves is asked of its operator families, so a new class needs no
 * word here.
 */
#include "functions/swap_losses.h"

#include "access/htup_details.h"
#include "catalog/pg_am.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "functions/swap_needs.h"

static List *
lose_plans(List *losses, const char *sentence)
{
	return losses_add(losses, COSTS_PLANS, sentence, NULL);
}

/* Whether the place of a column in an index matters, as it does not in a GIN or a GiST. */
static bool
is_ordered(const IndexShape *index)
{
	return index->method == BTREE_AM_OID || index->is_blocktree;
}

static bool
is_in_locale_order(const ColumnShape *column)
{
	return OidIsValid(column->collation) && !compat_collation_is_bytewise(column->collation);
}

static bool
is_pattern_comparison(const char *name)
{
	return strncmp(name, "~<", 2) == 0 || strncmp(name, "~>", 2) == 0;
}

static bool
serves(const ColumnShape *new, Form_pg_amop wanted)
{
	const char *name = get_opname(wanted->amopopr);
	int strategy;

	/* A companion has its base extension's operators, but for the order of citext's "<". */
	if (new->companion != NULL)
		return !new->is_whole || same_text(name, "=") || is_pattern_comparison(name);
	if (wanted->amoppurpose == AMOP_ORDER)
		return OidIsValid(get_op_opfamily_sortfamily(wanted->amopopr, new->family));

	/* These are there for LIKE 'abc%', which a class in the collation's order serves itself. */
	if (new->descriptor->follows_collation && is_pattern_comparison(name))
		return true;
	strategy = get_op_opfamily_strategy(wanted->amopopr, new->family);
	if (strategy_is_collated(strategy))
		return !is_in_locale_order(new);
	return strategy != InvalidStrategy;
}

/*
 * The names of the operators that are lost.  Of a class for whole values only those between two
 * of them count.  Ours have the same mixtures of numbers and of times, and text meets a name only
 * under "C".
 */
static List *
operators_lost(const ColumnShape *old, const ColumnShape *new, int *kept)
{
	CatCList *members = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(old->family));
	List *names = NIL;

	*kept = 0;
	for (int i = 0; i < members->n_members; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		if (member->amoprighttype == INTERNALOID ||
			(old->is_whole && member->amoplefttype != old->input_type) ||
			(old->is_whole && old->descriptor == NULL && member->amoprighttype != old->input_type))
			continue;

		/* What the old index has only as a filter is no loss. */
		if (old->descriptor != NULL && !serves(old, member))
			continue;
		if (serves(new, member))
			++*kept;
		else
			names = list_append_unique(names, makeString(get_opname(member->amopopr)));
	}
	ReleaseCatCacheList(members);
	return names;
}

static Oid
equality_of(const ColumnShape *column)
{
	return get_opfamily_member(column->family, column->input_type, column->input_type,
							   STRATEGY_EQUAL);
}

static bool
has_same_equality(const ColumnShape *old, const ColumnShape *new)
{
	return new->companion != NULL || equality_of(old) == equality_of(new);
}

int
swap_operators_lost(const IndexShape *old, const ColumnShape *column, const ColumnShape *new)
{
	int kept;
	List *lost = operators_lost(column, new, &kept);

	if (kept == 0 || (column->is_whole && !new->is_whole) ||
		(old->method == BTREE_AM_OID && !has_same_equality(column, new)))
		return -1;
	return list_length(lost);
}

static char *
join_names(const List *names)
{
	StringInfoData text;
	ListCell *cell;

	initStringInfo(&text);
	foreach (cell, names)
		appendStringInfo(&text, "%s%s", text.len > 0 ? ", " : "", strVal(lfirst(cell)));
	return text.data;
}

/* The common losses are said in the words of a query, and the others by their operators. */
static const char *
describe_operators(const ColumnShape *old, const List *names)
{
	const char *extension = extension_name_of(OperatorClassRelationId, old->class_id);
	bool is_order = list_member(names, makeString("<")) && list_length(names) <= 4;

	if (is_order && is_in_locale_order(old))
		return "It serves ORDER BY, min, max and ranges in a locale's order.";
	if (is_order && same_text(extension, "citext"))
		return "It serves ORDER BY and ranges on citext.";
	if (is_order && old->input_type == ANYENUMOID)
		return "It serves ranges and order on an enum.";
	if (same_text(extension, "pg_trgm") && !list_member(names, makeString("~~")))
		return "It serves trigram similarity.";
	return psprintf("It serves %s on %s.", join_names(names), old->definition);
}

/* Whether a search for part of a value seeks, which having the operator does not say. */
static bool
finds_substrings(const ColumnShape *column)
{
	return !column->is_whole || (column->descriptor != NULL && column->descriptor->has_grams);
}

static List *
compare_columns(List *losses, const IndexShape *index, const ColumnShape *old,
				const ColumnShape *new)
{
	int kept;
	List *names = operators_lost(old, new, &kept);

	if (names != NIL)
		losses = lose_plans(losses, describe_operators(old, names));
	if (index->method != HASH_AM_OID && finds_substrings(old) && !finds_substrings(new))
		losses = lose_plans(losses, psprintf("It seeks on parts of %s.", old->definition));
	if (old->descriptor != NULL && new->descriptor != NULL &&
		old->descriptor->stores > new->descriptor->stores)
		losses = lose_plans(losses, psprintf("It has the positions in %s.", old->definition));

	/* PostgreSQL derives these conditions, and in these releases only for its own families. */
	if (PG_VERSION_NUM < 180000 && index->method == BTREE_AM_OID && old->input_type == INETOID)
		losses = lose_plans(losses, "It serves the subnet operators of inet.");
	if (PG_VERSION_NUM < 160000 && index->method == BTREE_AM_OID && old->input_type == BOOLOID)
		losses = lose_plans(losses, "It seeks on a boolean, which a blocktree filters by.");
	return losses;
}

static List *
lose_column(List *losses, const ColumnShape *column)
{
	return lose_plans(losses, psprintf("It seeks on %s.", column->definition));
}

/* Conditions match under one collation, but a column in byte order also serves those under "C". */
static bool
has_collation_of(const IndexShape *new, int number, const ColumnShape *old)
{
	const ColumnShape *column = &new->columns[number];

	return column->collation == old->collation ||
		   (old->collation == C_COLLATION_OID && number == new->key_count - 1 &&
			column->descriptor != NULL &&OidIsValid(column->descriptor->collated_family));
}

static bool
returns_column(const IndexShape *index, const ColumnShape *wanted)
{
	for (int i = 0; i < index->count; i++)
		if (index->columns[i].is_whole &&
			same_text(index->columns[i].definition, wanted->definition))
			return true;
	return false;
}

static bool
has_terms(const IndexShape *index)
{
	for (int i = 0; i < index->key_count; i++)
		if (!index->columns[i].is_whole)
			return true;
	return false;
}

/* The new index must start with the old one's columns, in the same or the opposite direction. */
static List *
compare_in_order(List *losses, const IndexShape *old, const IndexShape *new)
{
	int flip = old->columns[0].options ^ new->columns[0].options;
	bool same_order = flip == 0 || flip == (INDOPTION_DESC | INDOPTION_NULLS_FIRST);

	for (int i = 0; i < old->key_count; i++)
	{
		const ColumnShape *column = &old->columns[i];
		ColumnShape heir;

		if (i >= new->key_count || !same_text(column->definition, new->columns[i].definition) ||
			column->is_whole != new->columns[i].is_whole || !has_collation_of(new, i, column))
			return lose_column(losses, column);
		heir = new->columns[i];
		heir.collation = column->collation;
		losses = compare_columns(losses, old, column, &heir);
		same_order &= (column->options ^ new->columns[i].options) == flip;
	}
	if (has_terms(new) && !has_terms(old))
		losses = lose_plans(losses, "It has one entry for each row, in order.");
	if (!same_order)
		losses = lose_plans(losses, "It has another order, by DESC or NULLS FIRST.");
	for (int i = old->key_count; i < old->count; i++)
		if (!returns_column(new, &old->columns[i]))
			losses = lose_plans(losses, psprintf("It includes %s.", old->columns[i].definition));
	return losses;
}

static List *
compare_in_any_order(List *losses, const IndexShape *old, const IndexShape *new)
{
	for (int i = 0; i < old->key_count; i++)
	{
		const ColumnShape *column = &old->columns[i];
		List *best = NIL;
		int found = -1;
		ListCell *cell;

		for (int j = 0; j < new->key_count; j++)
			if (same_text(column->value, new->columns[j].value) &&
				column->collation == new->columns[j].collation)
			{
				List *own = compare_columns(NIL, old, column, &new->columns[j]);

				if (found < 0 || list_length(own) < list_length(best))
				{
					found = j;
					best = own;
				}
			}
		if (found < 0)
			losses = lose_column(losses, column);
		foreach (cell, best)
			losses = lose_plans(losses, ((Loss *) lfirst(cell))->sentence);

		/* Without a condition on a whole value before it, a scan runs once for each of those. */
		for (int j = 0; j < found; j++)
			if (new->columns[j].is_whole)
				losses = lose_plans(losses, "It seeks on each column without the others.");

		/* With a whole value after the terms, rows come in its order and in no other. */
		if (found >= 0 && old->method == GIST_AM_OID && !column->is_whole &&
			new->columns[new->key_count - 1].is_whole && !new->columns[found].is_whole)
			losses = lose_plans(losses, "It serves ORDER BY a distance.");
	}
	return losses;
}

static bool
is_short(const ColumnShape *column)
{
	if (get_typlen(column->type) > 0)
		return true;
	return (column->type == VARCHAROID || column->type == BPCHAROID || column->type == TEXTOID) &&
		   column->typmod >= VARHDRSZ &&
		   (int64) (column->typmod - VARHDRSZ) * pg_database_encoding_max_length() <= KEY_MAX_SIZE;
}

/* Whether the new index has a whole value of any length, where the old one has parts of it. */
static bool
limits_length(const IndexShape *old, const IndexShape *new)
{
	for (int i = 0; i < old->key_count; i++)
		for (int j = 0; !old->columns[i].is_whole && j < new->count; j++)
			if (new->columns[j].is_whole && !is_short(&new->columns[j]) &&
				same_text(old->columns[i].value, new->columns[j].value))
				return true;
	return false;
}

static bool
is_deterministic(Oid collation)
{
	return !OidIsValid(collation) || get_collation_isdeterministic(collation);
}

static bool
has_unique_key(const IndexShape *index, const ColumnShape *wanted, bool is_new)
{
	for (int i = 0; i < index->key_count; i++)
	{
		const ColumnShape *column = &index->columns[i];

		if (same_text(column->definition, wanted->definition) &&
			(is_new ? has_same_equality(wanted, column) : has_same_equality(column, wanted)) &&
			(column->collation == wanted->collation ||
			 (is_deterministic(column->collation) && is_deterministic(wanted->collation))))
			return true;
	}
	return false;
}

/* A stricter index will not do, since ON CONFLICT finds one by exactly its columns. */
static bool
keeps_uniqueness(const IndexShape *old, const IndexShape *new)
{
	if (!new->is_unique || (old->nulls_not_distinct && !new->nulls_not_distinct) ||
		(new->predicate != NULL && !same_text(old->predicate, new->predicate)))
		return false;
	for (int i = 0; i < old->key_count; i++)
		if (!has_unique_key(new, &old->columns[i], true))
			return false;
	for (int i = 0; i < new->key_count; i++)
		if (!has_unique_key(old, &new->columns[i], false))
			return false;
	return true;
}

static List *
compare_definitions(List *losses, const IndexShape *old, const IndexShape *new)
{
	if (old->is_unique && !keeps_uniqueness(old, new))
		losses = losses_add(losses, COSTS_FUNCTION, "It enforces a uniqueness of its own.",
							"Build a UNIQUE index with the same columns and predicate.");
	if (old->is_clustered && new->predicate != NULL)
		losses =
			losses_add(losses, COSTS_FUNCTION,
					   "The table is clustered on it, and cannot be on a partial index.", NULL);
	losses = is_ordered(old) ? compare_in_order(losses, old, new)
							 : compare_in_any_order(losses, old, new);
	if (!same_text(old->predicate, new->predicate))
		losses =
			lose_plans(losses, old->predicate == NULL
								   ? "It has every row."
								   : psprintf("It has just the rows where %s.", old->predicate));
	if (limits_length(old, new))
		losses = losses_add(losses, COSTS_FUNCTION, "It takes values of over 65,535 bytes.", NULL);
	return losses;
}

static List *
add_losses(List *losses, const IndexShape *old, const IndexShape *new)
{
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	losses = swap_add_dependents(losses, old);
	losses = compare_definitions(losses, old, new);
	losses = swap_add_needs(losses, old);

	/* PostgreSQL attaches a partition's index whatever its DESC and NULLS FIRST. */
	foreach (cell, old->partitions)
	{
		const IndexShape *part = lfirst(cell);
		const IndexShape *heir = index_shape_partition(new, part->table);

		losses = add_losses(losses, part, heir != NULL ? heir : new);
	}
	return losses;
}

List *
swap_losses(const IndexShape *old, const IndexShape *new)
{
	return add_losses(NIL, old, new);
}
