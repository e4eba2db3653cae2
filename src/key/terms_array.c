/*
 * terms_array.c
 *	  Arrays: each distinct element that is not null is a term.
 *
 * No operator but = can match a null element, and that one is rechecked.
 */
#include "key/terms.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "dict/sort.h"

static const KeyType *
row_of_element(Oid element)
{
	const KeyType *type = key_type_find(element);

	if (type != NULL || !OidIsValid(element))
		return type;
	element = getBaseType(element);

	/* These have no operators of their own. */
	if (element == VARCHAROID)
		return key_type_find(TEXTOID);
	if (element == CIDROID)
		return key_type_find(INETOID);
	return key_type_find(type_is_enum(element) ? ANYENUMOID : element);
}

static const KeyType *
element_type(Oid type)
{
	return row_of_element(get_base_element_type(type));
}

static void
extract(const KeyType *element, Datum value, TermSink sink, void *arg)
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
		sink(sort_item_key(records.data, &items[i]), arg);
	}
}

static void
add_operand(Bytes term, void *arg)
{
	TermQuery *query = arg;

	query->operands = lappend(query->operands, term_query_has(term));
}

static TermQuery *
query(const KeyType *element, Strategy strategy, Datum operand, bool *recheck)
{
	ArrayType *array = DatumGetArrayTypeP(operand);
	bool needs_all = strategy == STRATEGY_CONTAINS || strategy == STRATEGY_SAME_ARRAY;
	TermQuery *result = term_query_make(needs_all ? TERMS_AND : TERMS_OR, NIL);

	if (strategy == STRATEGY_CONTAINS && array_contains_nulls(array))
		return term_query_make(TERMS_OR, NIL);
	if (strategy == STRATEGY_HAS_ELEMENT)
		element = row_of_element(ARR_ELEMTYPE(array));
	extract(element, PointerGetDatum(array), add_operand, result);

	if (strategy == STRATEGY_CONTAINED ||
		(strategy == STRATEGY_SAME_ARRAY && result->operands == NIL))
		result->operands = lappend(result->operands, term_query_make(TERMS_NONE, NIL));
	*recheck |= strategy == STRATEGY_CONTAINED || strategy == STRATEGY_SAME_ARRAY;
	return result;
}

const TermClass array_term_class = {ANYARRAYOID, element_type, extract, query, "%s"};
