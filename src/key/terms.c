/*
 * terms.c
 *	  Making and splitting the keys of terms and markers.
 */
#include "key/terms.h"

void
key_append_marker(const KeyLayout *layout, int column, Marker marker, ByteBuf *key)
{
	const KeyColumn *stored = &layout->columns[column];

	Assert(stored->has_terms && marker != NOT_A_MARKER);
	if (stored->marked)
		buf_append_byte(key, stored->mark);
	buf_append(key, KEY_NULL_LAST);
	if (marker != MARKER_NULL || stored->has_full_markers)
		buf_append_byte(key, (uint8) marker);
}

/* The size of the longest start of a bound that a term can also start with. */
static uint32
possible_size(const KeyColumn *column, Bytes bound)
{
	const uint8 *zero;

	if (bound.len == 0 || column->open || column->codec->encoding == ENCODING_BINARY)
		return bound.len;
	if (!key_codec_is_string(column->codec))
		return Min(column->codec->size(bound, 0), bound.len);
	zero = memchr(bound.data, 0, bound.len);
	return zero != NULL ? (uint32) (zero - bound.data) : bound.len;
}

void
key_append_term_bound(const KeyLayout *layout, int column, Bytes bound, ByteBuf *key)
{
	const KeyColumn *stored = &layout->columns[column];
	uint32 size = possible_size(stored, bound);

	/*
	 * What follows a whole term would be compared with the later columns.  Such a bound lies just
	 * above that term.
	 */
	key_append_string(stored, bytes_head(bound, size), size < bound.len, key);
	if (size < bound.len && !key_pass_value(stored, key))
		buf_set(key, KEY_AFTER_ALL);
}

TermKey
key_split_term(const KeyLayout *layout, Bytes key)
{
	TermKey parts = {layout->first_term_column, NOT_A_MARKER};
	Bytes term;

	/* This also reports a key that is too short, or has no column's number. */
	parts.head = key_head(layout, key, layout->first_later_column);
	parts.before = key_head(layout, key, layout->first_term_column);
	if (layout->has_several_term_columns)
		parts.column += key.data[parts.before.len++] - 1;

	/* Where nothing follows, a marker is NULL and a byte beyond the column. */
	if (!layout->has_later_columns)
		parts.head = key;
	parts.later = bytes_from(key, parts.head.len);
	term = bytes_from(parts.head, parts.before.len);
	if (bytes_starts_with(term, KEY_NULL_LAST))
		parts.marker = term.len < KEY_MARKER_SIZE
						   ? MARKER_NULL
						   : (Marker) Min(term.data[KEY_MARKER_SIZE - 1], MARKER_NULL);
	return parts;
}

Bytes
key_term_encoding(const KeyLayout *layout, Bytes key, int column, ByteBuf *space)
{
	Bytes encoding = BYTES_EMPTY;

	if (!key_column_encoding(layout, key, column, &encoding) ||
		(uintptr_t) encoding.data - (uintptr_t) key.data <= key.len)
		return encoding;

	/* A walk may meet millions of terms, so a copy must not wait for its context to be reset. */
	buf_set(space, encoding);
	pfree(unconstify(uint8 *, encoding.data));
	return buf_bytes(space);
}
