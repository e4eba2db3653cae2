/*
 * array.c
 *	  Arrays: each distinct element that is not null is a term.
 *
 * No operator but = can match a null element, and that one is rechecked.
 */
#include "opclass/opclass.h"
#include "opclass/released.h"

#include "access/stratnum.h"
#include "catalog/pg_am.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "dict/sort.h"
#include "opclass/seek_operators.h"

/* The type whose codec serves for an element. */
static Oid
stored_type(Oid element)
{
	if (!OidIsValid(element) || key_codec_find(element) != NULL)
		return element;
	element = getBaseType(element);

	/* These have no operators of their own. */
	if (element == VARCHAROID)
		return TEXTOID;
	if (element == CIDROID)
		return INETOID;
	return type_is_enum(element) ? ANYENUMOID : element;
}

static Oid
term_type(Relation index, int column)
{
	return stored_type(
		get_base_element_type(TupleDescAttr(RelationGetDescr(index), column)->atttypid));
}

static void
extract_elements(const KeyCodec *element, Datum value, TermSink sink, void *arg)
{
	ArrayType *array = DatumGetArrayTypeP(value);
	const TypeCacheEntry *storage = lookup_type_cache(ARR_ELEMTYPE(array), 0);
	ByteBuf records;
	SortItem *items;
	Datum *elements;
	bool *nulls;
	size_t terms = 0;
	int count;

	deconstruct_array(array, ARR_ELEMTYPE(array), storage->typlen, storage->typbyval,
					  storage->typalign, &elements, &nulls, &count);
	items = dict_alloc(CurrentMemoryContext, (size_t) 2 * count * sizeof(SortItem));
	buf_init(&records, CurrentMemoryContext);
	for (int i = 0; i < count; i++)
	{
		size_t start = records.len;

		CHECK_FOR_INTERRUPTS();
		if (nulls[i])
			continue;
		sort_put_tid(buf_extend(&records, SORT_TID_SIZE), TID_BEFORE_ALL);
		element->encode(elements[i], &records);
		items[terms++] =
			(SortItem){0, (uint32) start, (uint32) (records.len - start - SORT_TID_SIZE)};
	}

	sort_items(records.data, items, items + terms, terms);
	terms = sort_drop_repeats(records.data, items, terms);
	for (size_t i = 0; i < terms; i++)
	{
		CHECK_FOR_INTERRUPTS();
		sink(sort_item_key(records.data, &items[i]), NULL, arg);
	}
}

static void
extract(const KeyLayout *layout, int column, Datum value, TermSink sink, void *arg)
{
	extract_elements(layout->columns[column].codec, value, sink, arg);
}

static void
add_operand(Bytes term, const Occurrences *occurrences, void *arg)
{
	TermQuery *query = arg;

	query->operands = lappend(query->operands, term_query_has(term));
}

static TermQuery *
query(const KeyLayout *layout, int column, Strategy strategy, Datum operand, bool *recheck)
{
	const KeyCodec *element = layout->columns[column].codec;
	ArrayType *array = DatumGetArrayTypeP(operand);
	bool needs_all = strategy == STRATEGY_CONTAINS || strategy == STRATEGY_SAME_ARRAY;
	TermQuery *result = term_query_make(needs_all ? TERMS_AND : TERMS_OR, NIL);

	if (strategy == STRATEGY_CONTAINS && array_contains_nulls(array))
		return term_query_make(TERMS_OR, NIL);
	if (strategy == STRATEGY_HAS_ELEMENT)
		element = key_codec_find(stored_type(ARR_ELEMTYPE(array)));
	extract_elements(element, PointerGetDatum(array), add_operand, result);

	if (strategy == STRATEGY_CONTAINED ||
		(strategy == STRATEGY_SAME_ARRAY && result->operands == NIL))
		result->operands = lappend(result->operands, term_query_make(TERMS_NONE, NIL));
	*recheck |= strategy == STRATEGY_CONTAINED || strategy == STRATEGY_SAME_ARRAY;
	return result;
}

/* The array of "v = ANY (array)", without a cast that changes no element. */
static Node *
searched_array(const ScalarArrayOpExpr *clause)
{
	Node *array = lsecond(clause->args);

	if (IsA(array, ArrayCoerceExpr) && IsA(((ArrayCoerceExpr *) array)->elemexpr, RelabelType))
		return (Node *) ((ArrayCoerceExpr *) array)->arg;
	return array;
}

/* Is this the "=" by which the terms of such an array are told apart? */
static bool
is_equality_of_terms(Oid operator_id, Oid array_type)
{
	const KeyCodec *codec = key_codec_find(stored_type(get_base_element_type(array_type)));
	Oid left;
	Oid right;

	op_input_types(operator_id, &left, &right);
	return right == codec->oid && key_codec_of_operand(codec, left) != NULL &&
		   get_op_opfamily_strategy(operator_id,
									get_opclass_family(GetDefaultOpClass(right, BTREE_AM_OID))) ==
			   BTEqualStrategyNumber;
}

/* "v = ANY (tags)" is "tags @> ARRAY[v]", or where the types differ a seek for the same element. */
static bool
derive_has_element(Derivation *derivation)
{
	const ScalarArrayOpExpr *clause = (const ScalarArrayOpExpr *) derivation->clause;
	ArrayExpr *wanted;
	Node *array;
	Node *value;
	Oid left;
	Oid right;

	if (!IsA(clause, ScalarArrayOpExpr) || !clause->useOr)
		return false;
	array = searched_array(clause);
	value = linitial(clause->args);
	if (!derivation->is_key(derivation, array) || !derivation->is_operand(derivation, value) ||
		(OidIsValid(clause->inputcollid) && !get_collation_isdeterministic(clause->inputcollid)) ||
		!is_equality_of_terms(clause->opno, exprType(array)))
		return false;

	op_input_types(clause->opno, &left, &right);
	wanted = makeNode(ArrayExpr);
	wanted->element_typeid = left == ANYENUMOID ? exprType(value) : left;
	wanted->array_typeid = get_array_type(wanted->element_typeid);
	wanted->array_collid = exprCollation(value);
	wanted->elements = list_make1(value);
	wanted->location = -1;

	derivation->collation = clause->inputcollid;
	if (wanted->array_typeid != exprType(array))
		return seek_operator_derive(derivation, STRATEGY_HAS_ELEMENT, array, (Expr *) wanted);
	derivation->operator_id =
		get_opfamily_member(derivation->family, ANYARRAYOID, ANYARRAYOID, STRATEGY_CONTAINS);
	derivation->key = array;
	derivation->operand = (Node *) wanted;
	return OidIsValid(derivation->operator_id);
}

const OpClass array_class = {.term_type = term_type,
							 .extract = extract,
							 .query = query,
							 .sql_terms = "%s",
							 .derive = derive_has_element};
