/*
 * validate.c
 *	  Checking operator classes, and the columns of a new index.
 */
#include "opclass/validate.h"

#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"

#include "opclass/opclass.h"

static bool
member_is_valid(const OpClass *opclass, const KeyCodec *type, Form_pg_amop member)
{
	const KeyCodec *left = type != NULL ? key_codec_of_operand(type, member->amoplefttype) : NULL;

	if (strategy_is_row_bound(member->amopstrategy))
		return member->amoprighttype == INTERNALOID;
	if (member->amoppurpose == AMOP_ORDER)
		return member->amopstrategy == STRATEGY_DISTANCE && opclass->distance != NULL;
	if (left == NULL || member->amoppurpose != AMOP_SEARCH)
		return false;
	if (member->amopstrategy > STRATEGY_GREATER && !key_codec_is_string(left))
		return false;
	if (member->amopstrategy > STRATEGY_COLLATED_GREATER)
		return true;
	return key_codec_of_operand(left, member->amoprighttype) != NULL || left->bracket != NULL;
}

/* The "=" of a type that the class's own compares with.  A foreign key from that type needs it. */
static bool
member_serves_foreign_key(Oid input, Form_pg_amop member)
{
	return member->amopstrategy == STRATEGY_EQUAL && member->amoplefttype != input &&
		   member->amoplefttype == member->amoprighttype &&
		   OidIsValid(get_opfamily_member(member->amopfamily, input, member->amoplefttype,
										  STRATEGY_EQUAL));
}

static Oid
storage_type(Oid opclass)
{
	return GetSysCacheOid1(CLAOID, Anum_pg_opclass_opckeytype, ObjectIdGetDatum(opclass));
}

/* The meaning of each strategy is built in, so only known types and searches are valid. */
bool
opclass_validate(Oid oid)
{
	Oid input = get_opclass_input_type(oid);
	Oid family = get_opclass_family(oid);
	const OpClass *opclass = opclass_find(family, input);
	const KeyCodec *type = opclass_codec(opclass, input);
	CatCList *members = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(family));
	bool valid = opclass_has_terms(opclass) || !OidIsValid(storage_type(oid));

	if (!valid)
		ereport(INFO,
				(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				 errmsg("blocktree cannot use STORAGE in a class with one term for a value")));
	for (int i = 0; i < members->n_members; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		if (opclass_has_terms(opclass) ? member->amopstrategy < STRATEGY_LIKE
									   : !member_is_valid(opclass, type, member) &&
											 !member_serves_foreign_key(input, member))
		{
			ereport(INFO, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						   errmsg("blocktree cannot use operator %s as strategy %d",
								  format_operator(member->amopopr), member->amopstrategy)));
			valid = false;
		}
	}
	ReleaseCatCacheList(members);
	return valid;
}

/* A column as CREATE INDEX spells it.  The index's own name for an expression will not do. */
static const char *
column_definition(Relation index, int column)
{
	return TextDatumGetCString(DirectFunctionCall3(pg_get_indexdef_ext,
												   ObjectIdGetDatum(RelationGetRelid(index)),
												   Int32GetDatum(column + 1), BoolGetDatum(true)));
}

/* The first column with many terms that an ordinary one parts from an earlier such, or -1. */
static int
stray_term_column(Relation index)
{
	bool has_met_terms = false;
	bool has_met_later = false;

	for (int column = 0; column < IndexRelationGetNumberOfKeyAttributes(index); column++)
	{
		bool has_terms = opclass_has_terms(opclass_of_column(index, column));

		if (has_terms && has_met_later)
			return column;
		has_met_later |= has_met_terms && !has_terms;
		has_met_terms |= has_terms;
	}
	return -1;
}

static const char *
key_definitions(Relation index)
{
	return pg_get_indexdef_columns(RelationGetRelid(index), true);
}

/* A hint keeps every key column: an index without one would be another index, or constraint. */
static void
check_term_column(Relation index, int column, const char *name)
{
	const char *hint = NULL;

	if (index->rd_index->indisunique)
		hint = psprintf("Use CREATE UNIQUE INDEX ... USING btree (%s), or leave out UNIQUE.",
						key_definitions(index));
	else if (stray_term_column(index) >= 0)
		hint = psprintf(
			"Such columns must stand side by side, with the other columns before or after them. Move %s.",
			column_definition(index, stray_term_column(index)));
	else if (IndexRelationGetNumberOfAttributes(index) >
			 IndexRelationGetNumberOfKeyAttributes(index))
		hint = psprintf("Leave out INCLUDE: CREATE INDEX ... USING blocktree (%s).",
						key_definitions(index));
	else if (index->rd_indoption[column] != 0)
		hint = psprintf("Leave out DESC and NULLS FIRST: CREATE INDEX ... USING blocktree (%s).",
						key_definitions(index));
	if (hint != NULL)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("blocktree cannot index column \"%s\" in this way", name),
				 errdetail("Its values are indexed by their parts, such as elements or lexemes."),
				 errhint("%s", hint)));
}

static void
check_collation(Relation index, int column, const char *name)
{
	Oid collation = index->rd_indcollation[column];

	if (!compat_collation_is_bytewise(collation) &&
		!collator_is_trustworthy(collator_get(collation)))
		ereport(
			ERROR,
			(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			 errmsg("blocktree cannot keep the order of collation \"%s\" for column \"%s\"",
					get_collation_name(collation), name),
			 errdetail("The collation's sort keys disagree with its comparisons."),
			 errhint(
				 "Use an ICU collation, or a btree. Leave out text_locale_ops if you need only equality and patterns.")));
}

void
opclass_check_columns(Relation index)
{
	for (int column = 0; column < IndexRelationGetNumberOfKeyAttributes(index); column++)
	{
		Form_pg_attribute attribute = TupleDescAttr(RelationGetDescr(index), column);
		const char *name = NameStr(attribute->attname);
		Oid collation = index->rd_indcollation[column];
		Oid type = getBaseType(attribute->atttypid);

		if (opclass_has_terms(opclass_of_column(index, column)))
			check_term_column(index, column, name);
		if (opclass_column_codec(index, column) == NULL)
			ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
							errmsg("blocktree cannot index type %s", format_type_be(type)),
							errhint("Index an expression that casts the column to %s.",
									type_is_array(type) ? "text[]" : "text")));
		/* It has no operators for byte order but < and its kin. */
		if (opclass_of_column(index, column)->comparisons_are_collated &&
			!compat_collation_is_bytewise(collation))
			ereport(ERROR,
					(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					 errmsg("blocktree cannot sort column \"%s\" of type name in a locale's order",
							name),
					 errhint("Index (%s COLLATE \"C\") or (%s::text).",
							 column_definition(index, column), column_definition(index, column))));

		if (opclass_of_column(index, column)->follows_collation)
			check_collation(index, column, name);
		else if (OidIsValid(collation) && !get_collation_isdeterministic(collation))
			ereport(
				ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg(
					 "blocktree does not support the nondeterministic collation of column \"%s\"",
					 name),
				 errhint(
					 "For text, use the operator class text_locale_ops. Or give the index column a deterministic collation with COLLATE, or index lower(%s) under one.",
					 column_definition(index, column))));

		/* Such as citext, which reaches text's operator class through a cast. */
		if (!opclass_has_terms(opclass_of_column(index, column)) &&
			index->rd_opcintype[column] == TEXTOID && type != TEXTOID && type != VARCHAROID)
			ereport(
				index->rd_index->indisunique ? ERROR : WARNING,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("the operators of type %s cannot use a blocktree index",
						format_type_be(type)),
				 errhint(
					 "For citext, run CREATE EXTENSION blocktree_citext before CREATE INDEX. Or index (%s::text), and query that expression.",
					 column_definition(index, column))));
	}
}
