/*
 * opclass.c
 *	  Finding the descriptors of an index's columns.
 */
#include "opclass/opclass.h"

#include "access/genam.h"
#include "catalog/pg_type.h"
#include "utils/lsyscache.h"

#include "opclass/released.h"

/* Whether a scalar type is a key type is for its codec to say. */
static inline const OpClass *
class_of_type(Oid type)
{
	switch (type)
	{
		case TEXTOID:
			return &text_class;
		case NAMEOID:
			return &name_class;
		case BPCHAROID:
			return &bpchar_class;
		case BYTEAOID:
			return &bytea_class;
		case ANYENUMOID:
			return &enum_class;
		case ANYARRAYOID:
			return &array_class;
		case TSVECTOROID:
			return &tsvector_class;
		default:
			return &scalar_class;
	}
}

const OpClass *
opclass_find(Oid family, Oid input_type)
{
	RegProcedure support = get_opfamily_proc(family, input_type, input_type, OPCLASS_PROC);

	if (!RegProcedureIsValid(support))
		return class_of_type(input_type);
	return (const OpClass *) DatumGetPointer(OidFunctionCall1(support, PointerGetDatum(NULL)));
}

const OpClass *
opclass_of_column(Relation index, int column)
{
	AttrNumber attribute = (AttrNumber) (column + 1);

	if (!RegProcedureIsValid(index_getprocid(index, attribute, OPCLASS_PROC)))
		return class_of_type(index->rd_opcintype[column]);
	return (const OpClass *) DatumGetPointer(
		FunctionCall1(index_getprocinfo(index, attribute, OPCLASS_PROC), PointerGetDatum(NULL)));
}

static inline void
describe_column(Relation index, int number, KeyColumn *column)
{
	Oid type = index->rd_opcintype[number];

	column->term_class = column->opclass = opclass_of_column(index, number);
	column->has_terms = opclass_has_terms(column->opclass);
	if (column->has_terms)
	{
		type = column->opclass->term_type(index, number);
		column->term_class = class_of_type(type);
	}
	column->codec = opclass_codec(column->term_class, type);
	column->has_grams = column->term_class->has_grams;
	column->collator = NULL;
	if (column->opclass->follows_collation &&
		!compat_collation_is_bytewise(index->rd_indcollation[number]))
	{
		column->collator = collator_get(index->rd_indcollation[number]);
		column->codec =
			column->collator->deterministic ? &key_tied_codec : &key_nondeterministic_codec;
	}
}

const KeyCodec *
opclass_column_codec(Relation index, int column)
{
	KeyColumn described;

	describe_column(index, column, &described);
	return described.codec;
}

void
key_layout_init(KeyLayout *layout, Relation index)
{
	layout->index = index;
	layout->has_values = false;
	layout->count = IndexRelationGetNumberOfKeyAttributes(index);
	for (int i = 0; i < layout->count; i++)
	{
		describe_column(index, i, &layout->columns[i]);
		if (layout->columns[i].codec == NULL)
			elog(ERROR, "index \"%s\" has a column of unknown type",
				 RelationGetRelationName(index));
	}
	key_layout_arrange(layout);
}
