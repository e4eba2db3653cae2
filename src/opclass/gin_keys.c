/*
 * gin_keys.c
 *	  Finding a class's GIN functions, and an encoding that tells its keys apart as they do.
 */
#include "opclass/gin_keys.h"

#include "access/genam.h"
#include "access/gin.h"
#include "access/nbtree.h"
#include "access/tupmacs.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/regproc.h"
#include "utils/typcache.h"

/* These are part of the stored format. */
#define TAG_KEY 0x02
#define TAG_HASH 0x03
#define MAX_UNHASHED_KEY 1000

/* Terms have no spellings.  Any will do that keeps the value, but a numeric is cut to its scale. */
#define LARGEST_SCALE bytes_make("\xFF\x7F", 2)

static FmgrInfo *
find_function(Relation index, int column, int gin_number)
{
	AttrNumber attribute = (AttrNumber) (column + 1);
	uint16 number = (uint16) (GIN_PROC_OFFSET + gin_number);

	return RegProcedureIsValid(index_getprocid(index, attribute, number))
			   ? index_getprocinfo(index, attribute, number)
			   : NULL;
}

static void
find_functions(GinColumn *gin, Relation index, int column)
{
	gin->extract_value = find_function(index, column, GIN_EXTRACTVALUE_PROC);
	gin->extract_query = find_function(index, column, GIN_EXTRACTQUERY_PROC);
	gin->consistent = find_function(index, column, GIN_CONSISTENT_PROC);
	gin->tri_consistent = find_function(index, column, GIN_TRICONSISTENT_PROC);
	gin->compare_partial = find_function(index, column, GIN_COMPARE_PARTIAL_PROC);
	if (gin->extract_value == NULL || gin->extract_query == NULL ||
		(gin->consistent == NULL && gin->tri_consistent == NULL))
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			 errmsg("the operator class of column %d of index \"%s\" lacks a support function",
					column + 1, RelationGetRelationName(index)),
			 errhint(
				 "Declare GIN's function n as FUNCTION 10 + n. It needs 12 and 13, and 14 or 16.")));

	/* As in GIN: the keys may have a collation although the column has none. */
	gin->collation = OidIsValid(index->rd_indcollation[column]) ? index->rd_indcollation[column]
																: DEFAULT_COLLATION_OID;
}

/* Are two values of the type equal exactly if their bytes are? */
static bool
equality_is_bytewise(const TypeCacheEntry *type, Oid collation)
{
	RegProcedure test = get_opfamily_proc(type->btree_opf, type->btree_opintype,
										  type->btree_opintype, BTEQUALIMAGE_PROC);

	return RegProcedureIsValid(test) && type->typlen >= -1 &&
		   DatumGetBool(
			   OidFunctionCall1Coll(test, collation, ObjectIdGetDatum(type->btree_opintype)));
}

static bool
compares_bytes(Oid function)
{
	return function == F_GIN_COMPARE_JSONB || function == F_GIN_CMP_TSLEXEME ||
		   function == F_BTTEXT_PATTERN_CMP;
}

static void
choose_encoding(GinColumn *gin, Relation index, int column)
{
	Oid stored = getBaseType(TupleDescAttr(RelationGetDescr(index), column)->atttypid);
	const TypeCacheEntry *type =
		lookup_type_cache(stored, TYPECACHE_BTREE_OPFAMILY | TYPECACHE_CMP_PROC);
	const FmgrInfo *compare = find_function(index, column, GIN_COMPARE_PROC);
	bool is_bytewise = compare != NULL && compares_bytes(compare->fn_oid);

	gin->codec = key_codec_find(type->btree_opintype);
	if (gin->codec == NULL && !equality_is_bytewise(type, gin->collation))
		ereport(
			ERROR,
			(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			 errmsg("blocktree cannot store keys of type %s", format_type_be(stored)),
			 errdetail("Keys of that type can be equal although their bytes differ."),
			 errhint("Check the operator class's STORAGE, or use CREATE INDEX ... USING gin.")));
	if (compare != NULL && compare->fn_oid != type->cmp_proc && !is_bytewise)
		ereport(
			ERROR,
			(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			 errmsg("blocktree cannot compare keys with function %s",
					format_procedure(compare->fn_oid)),
			 errhint(
				 "If it orders keys as type %s does by default, declare the operator class without FUNCTION 11. Otherwise use CREATE INDEX ... USING gin.",
				 format_type_be(stored))));

	gin->key_length = type->typlen;
	gin->key_by_value = type->typbyval;
	gin->is_tagged = gin->codec == NULL || key_codec_is_string(gin->codec) || type->typlen < 0;
	gin->is_ordered = gin->codec != NULL && gin->codec->oid != ANYENUMOID &&
					  (gin->codec->encoding != ENCODING_TEXT || is_bytewise ||
					   compat_collation_is_bytewise(gin->collation));
}

const GinColumn *
gin_column(Relation index, int column)
{
	FmgrInfo *descriptor = index_getprocinfo(index, (AttrNumber) (column + 1), OPCLASS_PROC);

	if (unlikely(descriptor->fn_extra == NULL))
	{
		GinColumn gin;

		find_functions(&gin, index, column);
		choose_encoding(&gin, index, column);
		descriptor->fn_extra =
			memcpy(MemoryContextAlloc(descriptor->fn_mcxt, sizeof(gin)), &gin, sizeof(gin));
	}
	return descriptor->fn_extra;
}

static void
append_key(const GinColumn *gin, Datum key, ByteBuf *term)
{
	Datum word;

	if (gin->is_tagged)
		buf_append_byte(term, TAG_KEY);
	if (gin->codec != NULL)
		gin->codec->encode(key, term);
	else if (gin->key_length < 0)
		key_varlena_encode(key, term);
	else if (!gin->key_by_value)
		buf_append(term, bytes_make(DatumGetPointer(key), gin->key_length));
	else
	{
		store_att_byval(&word, key, gin->key_length);
		buf_append(term, bytes_make(&word, gin->key_length));
	}
}

bool
gin_key_encode(const GinColumn *gin, Datum key, bool isnull, ByteBuf *term)
{
	size_t start = term->len;
	uint64 hash;

	if (isnull)
		return true;
	append_key(gin, key, term);
	if (likely(term->len - start <= MAX_UNHASHED_KEY))
		return true;

	Assert(gin->is_tagged);
	hash = bytes_hash(bytes_from(buf_bytes(term), (uint32) start));
	term->len = start;
	buf_append_byte(term, TAG_HASH);
	store_le64(buf_extend(term, sizeof(hash)), hash);
	return false;
}

Datum
gin_key_decode(const GinColumn *gin, Bytes term)
{
	Bytes key = bytes_from(term, gin->is_tagged);
	void *aligned;

	if (gin->codec != NULL)
		return gin->codec->decode(key, gin->codec->oid == NUMERICOID ? LARGEST_SCALE : BYTES_EMPTY);
	if (gin->key_length < 0)
		return key_varlena_decode(key, BYTES_EMPTY);
	aligned = memcpy(palloc0(gin->key_length), key.data, Min(key.len, (uint32) gin->key_length));
	return fetch_att(aligned, gin->key_by_value, gin->key_length);
}

TermQuery *
gin_keys_from(const GinColumn *gin, Datum first)
{
	static const uint8 hash_tag = TAG_HASH;
	Bytes hashes = bytes_make(&hash_tag, 1);
	ByteBuf start;

	/* btree_gin gives a null pointer for the least numeric. */
	buf_init(&start, CurrentMemoryContext);
	if (gin->is_ordered && (gin->key_by_value || DatumGetPointer(first) != NULL))
		append_key(gin, first, &start);
	else
		buf_append_byte(&start, gin->is_tagged ? TAG_KEY : 0);
	return term_query_range(bytes_head(buf_bytes(&start), MAX_UNHASHED_KEY + 1),
							gin->is_tagged ? &hashes : NULL);
}

TermQuery *
gin_keys_hashed(const GinColumn *gin)
{
	static const uint8 hash_tag = TAG_HASH;

	if (gin->key_length >= 0 && gin->key_length < MAX_UNHASHED_KEY)
		return NULL;
	return term_query_range(bytes_make(&hash_tag, 1), NULL);
}
