/*
 * swap_proposal.c
 *	  For each column of an index, the blocktree class that keeps most of its operators.
 */
#include "functions/swap_proposal.h"

#include "access/htup_details.h"
#include "catalog/pg_am.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "commands/extension.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "build/evidence.h"
#include "functions/swap_losses.h"

/* The catalog cannot tell of the classes of an extension that is not installed yet. */
static const struct
{
	const char *extension;
	const char *class_name;
	const char *companion;
} companions[] = {
	{"citext", "citext_ops", "blocktree_citext"},
	{"citext", "citext_pattern_ops", "blocktree_citext"},
	{"hstore", "gin_hstore_ops", "blocktree_hstore"},
	{"intarray", "gin__int_ops", "blocktree_intarray"},
	{"pg_trgm", "gin_trgm_ops", "blocktree_trgm"},
	{"pg_trgm", "gist_trgm_ops", "blocktree_trgm"},
};

static const char *
class_name(Oid class_id)
{
	HeapTuple row = SearchSysCacheCopy1(CLAOID, ObjectIdGetDatum(class_id));

	return HeapTupleIsValid(row) ? NameStr(((Form_pg_opclass) GETSTRUCT(row))->opcname) : "";
}

static bool
is_from(const ColumnShape *column, const char *extension)
{
	return same_text(extension_name_of(OperatorClassRelationId, column->class_id), extension);
}

static const char *
missing_companion(const ColumnShape *column)
{
	const char *name = class_name(column->class_id);

	for (size_t i = 0; i < lengthof(companions); i++)
		if (same_text(name, companions[i].class_name) && is_from(column, companions[i].extension) &&
			!OidIsValid(get_extension_oid(companions[i].companion, true)))
			return companions[i].companion;
	return NULL;
}

static bool
is_text(Oid type)
{
	return type == TEXTOID || type == VARCHAROID;
}

static bool
is_term_type(Oid type)
{
	return is_text(type) || type == CIDROID || type_is_enum(type) || key_codec_find(type) != NULL;
}

/* Whether opclass_check_columns would pass the column, with neither an error nor a warning. */
static bool
can_be_built(const ColumnShape *column)
{
	bool is_collated =
		OidIsValid(column->collation) && !compat_collation_is_bytewise(column->collation);

	if (column->input_type == ANYARRAYOID &&
		!is_term_type(getBaseType(get_element_type(column->type))))
		return false;
	if (column->is_whole && column->input_type == TEXTOID && !is_text(column->type))
		return false;
	if (!is_collated)
		return true;
	if (column->descriptor->follows_collation)
		return collator_is_trustworthy(collator_get(column->collation));
	return !column->descriptor->comparisons_are_collated &&
		   get_collation_isdeterministic(column->collation);
}

static ColumnShape
with_class(const ColumnShape *old, Form_pg_opclass class)
{
	ColumnShape column = *old;

	column.class_id = class->oid;
	column.family = class->opcfamily;
	column.descriptor = opclass_find(class->opcfamily, class->opcintype);
	column.is_whole = !opclass_has_terms(column.descriptor);

	/* pg_trgm takes any type that is stored as text. */
	if (!old->is_whole && column.is_whole && column.input_type == TEXTOID && !is_text(column.type))
	{
		column.definition = psprintf("(%s::text)", old->definition);
		column.is_expression = true;
		column.type = TEXTOID;
	}
	return column;
}

/* Lower is better, and -1 is no choice. */
static int
demerit(const IndexShape *index, const ColumnShape *old, const ColumnShape *new,
		Form_pg_opclass class, ProposalStyle style)
{
	bool wants_grams = style == PROPOSE_LEAN && is_from(old, "pg_trgm");
	int lost = swap_operators_lost(index, old, new);
	int preference = class->opcdefault ? 1 : 2;

	if (lost < 0 || new->descriptor->has_grams != wants_grams ||
		(new->is_whole != old->is_whole && !wants_grams) || !can_be_built(new))
		return -1;
	if (style == PROPOSE_LEAN && new->is_whole)
		lost = new->descriptor->follows_collation ? 1 : 0;

	/* A GIN keeps the name of its class, but btree's for patterns are all the default here. */
	if (!old->is_whole && same_text(NameStr(class->opcname), class_name(old->class_id)))
		preference = 0;
	return 3 * lost + preference;
}

static bool
propose_column(const IndexShape *index, const ColumnShape *old, ProposalStyle style, Oid method,
			   ColumnShape *result)
{
	const char *companion = style == PROPOSE_FAITHFUL ? missing_companion(old) : NULL;
	CatCList *classes;
	int best = -1;

	if (companion != NULL)
	{
		*result = *old;
		result->companion = companion;
		return !OidIsValid(old->collation) || get_collation_isdeterministic(old->collation);
	}
	classes = SearchSysCacheList1(CLAAMNAMENSP, ObjectIdGetDatum(method));
	for (int i = 0; i < classes->n_members; i++)
	{
		Form_pg_opclass class = (Form_pg_opclass) GETSTRUCT(&classes->members[i]->tuple);
		ColumnShape column;
		int own;

		if (class->opcintype != old->input_type)
			continue;
		column = with_class(old, class);
		own = demerit(index, old, &column, class, style);
		if (own >= 0 && (best < 0 || own < best))
		{
			best = own;
			*result = column;
		}
	}
	ReleaseCatCacheList(classes);
	return best >= 0;
}

/* For numbers and times alone a blocktree is seldom worth a rebuild. */
static bool
is_worth_replacing(const IndexShape *old)
{
	for (int i = 0; i < old->key_count; i++)
	{
		const ColumnShape *column = &old->columns[i];
		bool is_string = OidIsValid(column->collation) || column->input_type == BYTEAOID;

		if ((old->method == BTREE_AM_OID && is_string) ||
			(old->method == GIN_AM_OID && (is_string || !column->is_whole)) ||
			(old->method == GIST_AM_OID && is_from(column, "pg_trgm")))
			return true;
	}
	return false;
}

static IndexShape *
copy_definition(const IndexShape *index)
{
	IndexShape *copy = palloc0(sizeof(IndexShape));
	size_t size = index->count * sizeof(ColumnShape);

	copy->method = get_am_oid(METHOD_NAME, false);
	copy->is_blocktree = true;
	copy->key_count = index->key_count;
	copy->count = index->count;
	copy->columns = memcpy(palloc(size), index->columns, size);
	copy->predicate = index->predicate;
	copy->is_unique = index->is_unique;
	copy->nulls_not_distinct = index->nulls_not_distinct;
	return copy;
}

/*
 * The order of a GIN's columns means nothing.  Here a whole value before the terms narrows them
 * best, and keeps a GiST's order by distance.  But only after them can each be searched without the
 * other.
 */
static void
arrange_columns(IndexShape *proposal, bool whole_first)
{
	ColumnShape *columns = proposal->columns;

	for (int i = 1; i < proposal->key_count; i++)
		for (int j = i;
			 j > 0 && columns[j].is_whole == whole_first && columns[j - 1].is_whole != whole_first;
			 j--)
		{
			ColumnShape column = columns[j];

			columns[j] = columns[j - 1];
			columns[j - 1] = column;
		}
}

IndexShape *
swap_propose(const IndexShape *old, ProposalStyle style)
{
	IndexShape *proposal;

	if (!old->is_valid || !is_worth_replacing(old))
		return NULL;
	proposal = copy_definition(old);
	for (int i = 0; i < old->key_count; i++)
	{
		if (old->method == GIST_AM_OID && !old->columns[i].is_whole &&
			!is_from(&old->columns[i], "pg_trgm"))
			return NULL;
		if (!propose_column(old, &old->columns[i], style, proposal->method, &proposal->columns[i]))
			return NULL;
	}
	if (old->method != BTREE_AM_OID)
	{
		/* A scan that searches a trigram GiST always visits the table, so INCLUDE does nothing. */
		proposal->count = proposal->key_count;
		arrange_columns(proposal, style == PROPOSE_LEAN || old->method == GIST_AM_OID);
	}
	return proposal;
}

IndexShape *
swap_proposals_join(const IndexShape *first, const IndexShape *second)
{
	IndexShape *joined = copy_definition(first);

	Assert(index_shapes_are_akin(first, second));
	for (int i = 0; i < first->key_count; i++)
	{
		const ColumnShape *column = &second->columns[i];

		if (column->descriptor != NULL && column->descriptor->follows_collation)
		{
			joined->columns[i] = *column;
			joined->columns[i].options = first->columns[i].options;
		}
	}
	return joined;
}

const char *
swap_proposal_companion(const IndexShape *proposal)
{
	for (int i = 0; i < proposal->key_count; i++)
		if (proposal->columns[i].companion != NULL)
			return proposal->columns[i].companion;
	return NULL;
}
