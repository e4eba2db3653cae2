/*
 * key.c
 *	  Encoding and decoding keys.
 */
#include "key/key.h"

#include "access/genam.h"
#include "catalog/pg_index.h"
#include "utils/memutils.h"

#include "dict/bits.h"

/* In a binary string that is not open, bytes 0 and 1 follow this, raised by one. */
#define BINARY_ESCAPE 0x01

static void
find_term_columns(KeyLayout *layout)
{
	int first = 0;
	int end;

	while (first < layout->count && !layout->columns[first].has_terms)
		first++;
	for (end = first; end < layout->count && layout->columns[end].has_terms;)
		end++;
	layout->first_term_column = first;
	layout->first_later_column = end;
	layout->has_terms = end > first;
	layout->has_several_term_columns = end > first + 1;
	layout->has_later_columns = end < layout->count;
}

static void
arrange_term_columns(KeyLayout *layout)
{
	for (int i = layout->first_term_column; i < layout->first_later_column; i++)
	{
		KeyColumn *column = &layout->columns[i];

		column->marked = layout->has_several_term_columns;
		column->mark = (uint8) (i - layout->first_term_column + 1);
		column->has_full_markers = column->marked || layout->has_later_columns;
		column->open = key_codec_is_string(column->codec) && !layout->has_later_columns;
	}
}

void
key_layout_arrange(KeyLayout *layout)
{
	Relation index = layout->index;
	int count = layout->count;
	int leading = 0;

	find_term_columns(layout);
	layout->has_grams = layout->has_collators = false;
	layout->tied_columns = 0;
	layout->repertoire = NULL;
	layout->has_payload = IndexRelationGetNumberOfAttributes(index) > count;
	for (int i = count - 1; i >= 0; i--)
	{
		layout->has_payload |= layout->columns[i].codec->spell != NULL;
		layout->has_grams |= layout->columns[i].has_grams;
		layout->has_collators |= layout->columns[i].collator != NULL;
		layout->tied_columns |= (uint32) key_column_has_ties(&layout->columns[i]) << i;
		if (key_codec_is_string(layout->columns[i].codec))
			leading = i;
	}

	/* A row with many terms keeps no spellings. */
	layout->has_payload &= !layout->has_terms;

	/* The first string column is always stored ascending, where patterns can prune it. */
	layout->reversed = !layout->has_terms && (index->rd_indoption[leading] & INDOPTION_DESC) != 0;
	for (int i = 0; i < count; i++)
	{
		KeyColumn *column = &layout->columns[i];

		column->inverted = ((index->rd_indoption[i] & INDOPTION_DESC) != 0) != layout->reversed;
		column->nulls_first =
			((index->rd_indoption[i] & INDOPTION_NULLS_FIRST) != 0) != layout->reversed;
		column->marked = column->inverted || column->nulls_first;
		column->open = i == count - 1 && key_codec_is_string(column->codec) && !column->inverted &&
					   !layout->has_payload;
		column->mark = KEY_VALUE_MARK;
		column->has_full_markers = false;
	}
	arrange_term_columns(layout);
}

static inline bool
needs_binary_escapes(const KeyColumn *column)
{
	return column->codec->encoding == ENCODING_BINARY && !column->open;
}

/* Escape the string that lies at the end of the key. */
static void
escape_string(const KeyColumn *column, size_t start, ByteBuf *key)
{
	size_t len = key->len - start;
	uint8 *string = memcpy(palloc(len), key->data + start, len);

	key->len = start;
	for (size_t i = 0; i < len; i++)
	{
		if (string[i] <= BINARY_ESCAPE && needs_binary_escapes(column))
		{
			buf_append_byte(key, BINARY_ESCAPE);
			string[i]++;
		}
		buf_append_byte(key, string[i]);
		if (i == 0 && string[i] == KEY_ESCAPE)
			buf_append_byte(key, 0);
	}
	pfree(string);
}

static inline size_t
begin_value(const KeyColumn *column, ByteBuf *key)
{
	if (column->marked)
		buf_append_byte(key, column->mark);
	return key->len;
}

static inline void
end_value(const KeyColumn *column, size_t start, bool whole, ByteBuf *key)
{
	if (key_codec_is_string(column->codec))
	{
		if (key->len > start && (key->data[start] == KEY_ESCAPE || needs_binary_escapes(column)))
			escape_string(column, start, key);
		if (whole && !column->open)
			buf_append_byte(key, 0);
	}
	for (size_t i = start; column->inverted && i < key->len; i++)
		key->data[i] ^= 0xFF;
}

void
key_append_string(const KeyColumn *column, Bytes value, bool whole, ByteBuf *key)
{
	size_t start = begin_value(column, key);

	buf_append(key, value);
	end_value(column, start, whole, key);
}

void
key_append_encoding(const KeyColumn *column, Bytes encoding, ByteBuf *key)
{
	key_append_string(column, encoding, true, key);
}

/* Returns the size of the value's own encoding, or of its text if that is weighed. */
static inline size_t
append_value(const KeyColumn *column, const KeyCodec *codec, Datum value, ByteBuf *key)
{
	size_t start = begin_value(column, key);
	size_t size;

	if (unlikely(column->collator != NULL))
		size = collated_encode(column->collator, value, key);
	else
	{
		codec->encode(value, key);
		size = key->len - start;
	}
	end_value(column, start, true, key);
	return size;
}

void
key_append_value(const KeyColumn *column, const KeyCodec *codec, Datum value, ByteBuf *key)
{
	(void) append_value(column, codec, value, key);
}

static void
append_included(Form_pg_attribute attribute, Datum value, ByteBuf *out)
{
	if (attribute->attbyval)
		key_append_integer((int64) value, out);
	else if (attribute->attlen > 0)
		buf_append(out, bytes_make(DatumGetPointer(value), attribute->attlen));
	else
		key_varlena_encode(value, out);
}

/* Each field of the payload is 0 for NULL, or its size plus one and its bytes. */
size_t
key_append_payload(const KeyLayout *layout, const Datum *values, const bool *isnull, ByteBuf *key)
{
	TupleDesc descriptor = RelationGetDescr(layout->index);
	size_t included = 0;
	ByteBuf field;

	buf_init(&field, CurrentMemoryContext);
	for (int i = 0; i < descriptor->natts; i++)
	{
		if (i < layout->count && layout->columns[i].codec->spell == NULL)
			continue;
		field.len = 0;
		if (!isnull[i] && i < layout->count)
			layout->columns[i].codec->spell(values[i], &field);
		else if (!isnull[i])
		{
			append_included(TupleDescAttr(descriptor, i), values[i], &field);
			included += field.len;
		}
		buf_append_varint(key, isnull[i] ? 0 : field.len + 1);
		buf_append(key, buf_bytes(&field));
	}
	buf_free(&field);
	return included;
}

size_t
key_append_columns(const KeyLayout *layout, int first, int end, const Datum *values,
				   const bool *isnull, ByteBuf *key)
{
	size_t size = 0;

	for (int i = first; i < end; i++)
	{
		const KeyColumn *column = &layout->columns[i];
		int width = TupleDescAttr(RelationGetDescr(layout->index), i)->attlen;

		if (isnull[i])
			buf_append(key, key_null(column));
		else
		{
			size_t encoded = append_value(column, column->codec, values[i], key);

			size += width > 0 ? (size_t) width : encoded;
		}
	}
	return size;
}

uint32
key_column_size(const KeyColumn *column, Bytes rest)
{
	uint8 flip = column->inverted ? 0xFF : 0;
	Bytes value;
	uint32 size;

	if (key_column_is_null(column, rest))
	{
		size = column->has_full_markers ? column->marked + KEY_MARKER_SIZE : key_null(column).len;
		return size <= rest.len ? size : KEY_INCOMPLETE;
	}
	if (rest.len <= column->marked || column->open)
		return KEY_INCOMPLETE;

	value = bytes_from(rest, column->marked);
	if (key_codec_is_string(column->codec))
	{
		uint32 skip = (value.data[0] ^ flip) == KEY_ESCAPE ? Min(value.len, 2) : 0;
		const uint8 *end = memchr(value.data + skip, flip, value.len - skip);

		size = end != NULL ? (uint32) (end - value.data) + 1 : KEY_INCOMPLETE;
	}
	else
		size = column->codec->size(value, flip);
	return size <= value.len ? size + column->marked : KEY_INCOMPLETE;
}

static void report_missing_column(const KeyLayout *layout, int column) __attribute__((noreturn));

static void
report_missing_column(const KeyLayout *layout, int column)
{
	ereport(
		ERROR,
		(errcode(ERRCODE_INDEX_CORRUPTED),
		 errmsg("index \"%s\" is corrupted: a key lacks column %d",
				RelationGetRelationName(layout->index), column + 1),
		 errhint("Run blocktree_check to find the block, and rebuild the index with REINDEX.")));
	pg_unreachable();
}

/* The columns, a bit for each, that a key lacks.  "rest" starts at the first with many terms. */
static pg_noinline uint32
absent_columns(const KeyLayout *layout, Bytes rest)
{
	int own = layout->first_term_column + (rest.len > 0 ? rest.data[0] - 1 : 0);

	if (own < layout->first_term_column || own >= layout->first_later_column)
		report_missing_column(layout, layout->first_term_column);
	return key_other_term_columns(layout, own);
}

/* Cut off the first "count" key columns, and return what follows them. */
static inline Bytes
split_key(const KeyLayout *layout, Bytes key, int count, Bytes *parts, bool *isnull)
{
	uint32 absent = 0;

	for (int i = 0; i < count; i++)
	{
		const KeyColumn *column = &layout->columns[i];
		uint32 size;

		if (unlikely(layout->has_several_term_columns))
		{
			if (i == layout->first_term_column)
				absent = absent_columns(layout, key);
			isnull[i] = true;
			parts[i] = bytes_head(key, 0);
			if (absent >> i & 1)
				continue;
		}
		size = column->open ? key.len : key_column_size(column, key);
		if (size == KEY_INCOMPLETE || size < column->marked)
			report_missing_column(layout, i);
		isnull[i] = key_column_is_null(column, key);
		parts[i] = bytes_head(key, size);
		key = bytes_from(key, size);
	}
	return key;
}

Bytes
key_head(const KeyLayout *layout, Bytes key, int count)
{
	Bytes parts[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];

	return bytes_head(key, key.len - split_key(layout, key, count, parts, isnull).len);
}

Bytes
key_column_tie_head(const KeyColumn *column, Bytes rest)
{
	Bytes value = bytes_from(rest, Min(column->marked, rest.len));
	const uint8 *end;

	Assert(key_column_has_ties(column));
	if (bytes_starts_with(rest, key_null(column)))
		return bytes_head(rest, key_null(column).len);
	end = memchr(value.data, column->inverted ? LEVEL_END ^ 0xFF : LEVEL_END, value.len);
	return end != NULL ? bytes_head(rest, (uint32) (end - rest.data) + 1) : rest;
}

Bytes
key_tie_head(const KeyLayout *layout, Bytes key, int column)
{
	uint32 absent = 0;
	uint32 start = 0;

	for (int i = 0; i < column; i++)
	{
		uint32 size;

		if (unlikely(layout->has_several_term_columns) && i == layout->first_term_column)
			absent = absent_columns(layout, bytes_from(key, start));
		size = absent >> i & 1 ? 0 : key_column_size(&layout->columns[i], bytes_from(key, start));
		if (size == KEY_INCOMPLETE)
			return key;
		start += size;
	}
	return bytes_head(
		key, start + key_column_tie_head(&layout->columns[column], bytes_from(key, start)).len);
}

bool
key_unique_part(const KeyLayout *layout, Bytes key, Bytes *part)
{
	Bytes parts[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	Bytes payload = split_key(layout, key, layout->count, parts, isnull);

	*part = bytes_head(key, key.len - payload.len);
	return layout->index->rd_index->indnullsnotdistinct ||
		   memchr(isnull, true, layout->count) == NULL;
}

static uint64
hash_without_payload(const TermHasher *hasher, Bytes key)
{
	(void) key_unique_part((const KeyLayout *) hasher, key, &key);
	return bytes_hash(key);
}

const TermHasher *
key_hasher(KeyLayout *layout)
{
	layout->hasher.hash = hash_without_payload;
	return layout->has_payload ? &layout->hasher : NULL;
}

char *
key_describe(const KeyLayout *layout, Bytes key)
{
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];

	key_decode(layout, key, layout->count, values, isnull);
	return BuildIndexValueDescription(layout->index, values, isnull);
}

/* Undo end_value, into new memory. */
static Bytes
unescape(const KeyColumn *column, Bytes stored)
{
	uint8 flip = column->inverted ? 0xFF : 0;
	uint8 *plain = palloc(stored.len);
	uint32 len = 0;

	for (uint32 i = 0; i < stored.len; i++)
	{
		uint8 byte = stored.data[i] ^ flip;

		if (i == 0 && byte == KEY_ESCAPE && key_codec_is_string(column->codec))
			i++;
		else if (byte == BINARY_ESCAPE && needs_binary_escapes(column) && i + 1 < stored.len)
			byte = (stored.data[++i] ^ flip) - 1;
		plain[len++] = byte;
	}
	return bytes_make(plain, len);
}

static inline Bytes
own_encoding(const KeyColumn *column, Bytes stored)
{
	stored = bytes_from(stored, column->marked);
	stored.len -= key_codec_is_string(column->codec) && !column->open;
	if (column->inverted || needs_binary_escapes(column) ||
		(stored.len > 0 && stored.data[0] == KEY_ESCAPE))
		return unescape(column, stored);
	return stored;
}

bool
key_column_encoding(const KeyLayout *layout, Bytes key, int column, Bytes *encoding)
{
	Bytes parts[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];

	(void) split_key(layout, key, column + 1, parts, isnull);
	if (!isnull[column])
		*encoding = own_encoding(&layout->columns[column], parts[column]);
	return !isnull[column];
}

void
key_append_tied_text(const KeyLayout *layout, Bytes key, int column, ByteBuf *text)
{
	Bytes encoding = BYTES_EMPTY;

	if (!key_column_encoding(layout, key, column, &encoding))
		report_missing_column(layout, column);
	(void) buf_reserve(text, text->len + (size_t) COLLATED_GROWTH * encoding.len);
	text->len +=
		collated_decode_to(layout->columns[column].collator, encoding, text->data + text->len);

	/* A tie may have millions of values, so a copy must not wait for its context to be reset. */
	if ((uintptr_t) encoding.data - (uintptr_t) key.data > key.len)
		pfree(unconstify(uint8 *, encoding.data));
}

static Datum
decode_included(const KeyLayout *layout, int column, Bytes field)
{
	Form_pg_attribute attribute = TupleDescAttr(RelationGetDescr(layout->index), column);

	if (attribute->attbyval)
		return (Datum) key_read_integer(field);
	if (attribute->attlen < 0)
		return key_varlena_decode(field, BYTES_EMPTY);
	if (field.len != (uint32) attribute->attlen)
		report_missing_column(layout, column);
	return PointerGetDatum(memcpy(palloc(field.len), field.data, field.len));
}

void
key_decode(const KeyLayout *layout, Bytes key, int count, Datum *values, bool *isnull)
{
	Bytes parts[INDEX_MAX_KEYS];
	bool key_isnull[INDEX_MAX_KEYS];
	Parser payload = parser_make(
		split_key(layout, key, layout->has_payload ? layout->count : count, parts, key_isnull));

	for (int i = 0; i < count; i++)
	{
		Bytes field = BYTES_EMPTY;
		uint64 header = 0;

		if (layout->has_payload && (i >= layout->count || layout->columns[i].codec->spell != NULL))
		{
			header = parse_bounded(&payload, DICT_MAX_TERM);
			field.len = (uint32) (header - (header > 0));
			field.data = parse_span(&payload, field.len);
			if (payload.failed)
				report_missing_column(layout, i);
		}

		isnull[i] = i < layout->count ? key_isnull[i] : header == 0;
		if (isnull[i])
			values[i] = (Datum) 0;
		else if (i < layout->count && key_column_has_ties(&layout->columns[i]))
			values[i] = collated_decode(layout->columns[i].collator,
										own_encoding(&layout->columns[i], parts[i]));
		else if (i < layout->count)
			values[i] = layout->columns[i].codec->decode(
				own_encoding(&layout->columns[i], parts[i]), field);
		else
			values[i] = decode_included(layout, i, field);
	}
}
