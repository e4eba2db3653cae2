/*
 * key.h
 *	  Index columns as one byte string that sorts as they do.
 *
 * A single string column is stored as it is, unless it starts with 0xFF.  Any
 * column that something follows delimits itself.  After the key columns comes the
 * payload, which has no part in comparisons: spellings, and INCLUDE columns.
 * docs/format.md has the encodings.
 */
#ifndef BLOCKTREE_KEY_KEY_H
#define BLOCKTREE_KEY_KEY_H

#include "key/collated.h"

#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "dict/dict.h"

#define KEY_MAX_SIZE 65535

StaticAssertDecl(COLLATED_MAX_TEXT >= KEY_MAX_SIZE, "every text that fits must be weighed");

#define KEY_ESCAPE 0xFF
#define KEY_NULL_LAST bytes_make("\xFF\x01", 2)
#define KEY_NULL_FIRST bytes_make("\x00", 1)

/* A key that sorts after every real one. */
#define KEY_AFTER_ALL bytes_make("\xFF\x02", 2)

/* In place of a term, each row has a marker: KEY_NULL_LAST and at most a byte.  See terms.h. */
#define KEY_MARKER_SIZE 3

/* Precedes each value of a column that is inverted or has its nulls first. */
#define KEY_VALUE_MARK 0x01

/* These describe the stored order, which is the index's or its reverse. */
typedef struct KeyColumn
{
	const struct OpClass *opclass;
	const struct OpClass *term_class; /* that of its terms if it has many, or else its own */
	const KeyCodec *codec;			  /* the latter's */
	Collator *collator;				  /* if it is stored in a collation's order */
	bool has_grams;
	bool has_terms;		   /* many for a row */
	bool has_full_markers; /* even that of NULL takes KEY_MARKER_SIZE, after any mark */
	bool inverted;		   /* each bit of a value is, so that it descends */
	bool nulls_first;
	bool marked; /* each value starts with "mark" */
	uint8 mark;	 /* KEY_VALUE_MARK, or the number of one of several columns with many terms */
	bool open;	 /* a string that ends where the key does */
} KeyColumn;

typedef struct KeyLayout
{
	TermHasher hasher; /* must be first: its function casts it back */
	Relation index;
	int count; /* of key columns */

	/* The columns with many terms lie between these.  Each is "count" if there is no such column.
	 */
	int first_term_column;
	int first_later_column;

	bool reversed;
	bool has_payload;
	bool has_grams;
	bool has_terms;			/* some column has many for a row */
	bool has_later_columns; /* ordinary ones, after those */
	bool has_several_term_columns;
	bool has_values; /* beside its TIDs; false until the directory has been asked */
	bool has_collators;
	uint32 tied_columns;				 /* a bit for each that has ties */
	const struct Repertoire *repertoire; /* with collators, once it has been loaded */
	KeyColumn columns[INDEX_MAX_KEYS];
} KeyLayout;

/* Given the index, and each column's codec and "has_terms", decide how the columns are stored. */
extern void key_layout_arrange(KeyLayout *layout);

/* Append a row's columns from "first" to before "end", or its payload.  Both return the size as
 * users count it. */
extern size_t key_append_columns(const KeyLayout *layout, int first, int end, const Datum *values,
								 const bool *isnull, ByteBuf *key);
extern size_t key_append_payload(const KeyLayout *layout, const Datum *values, const bool *isnull,
								 ByteBuf *key);

/* Append a value, given its type's encoding of it. */
extern void key_append_encoding(const KeyColumn *column, Bytes encoding, ByteBuf *key);

/* Append one value.  "type" is the column's, or one with the same encoding. */
extern void key_append_value(const KeyColumn *column, const KeyCodec *codec, Datum value,
							 ByteBuf *key);

/* Append the start of a string, or with "whole" all of it. */
extern void key_append_string(const KeyColumn *column, Bytes value, bool whole, ByteBuf *key);

/* Are some of its values stored out of order, side by side?  See collated.h. */
static inline bool
key_column_has_ties(const KeyColumn *column)
{
	return column->codec == &key_tied_codec;
}

static inline Bytes
key_null(const KeyColumn *column)
{
	return column->nulls_first ? KEY_NULL_FIRST : KEY_NULL_LAST;
}

/* Does "rest" start with the column's NULL, or with one of its markers? */
static inline bool
key_column_is_null(const KeyColumn *column, Bytes rest)
{
	if (unlikely(column->has_full_markers))
		return bytes_starts_with(bytes_from(rest, Min(column->marked, rest.len)), KEY_NULL_LAST);
	return bytes_starts_with(rest, key_null(column));
}

/* Make a key the least that is greater than it, and unless it is "whole" than all that start with
 * it.  False if there is none. */
static inline bool
key_pass(ByteBuf *key, bool whole)
{
	if (!whole)
		return buf_skip_prefix(key);
	buf_append_byte(key, 0);
	return true;
}

/* The same for all the keys with the value of a column that this one ends with. */
static inline bool
key_pass_value(const KeyColumn *column, ByteBuf *key)
{
	return key_pass(key, column->open);
}

/* A bit for each column with many terms but this one. */
static inline uint32
key_other_term_columns(const KeyLayout *layout, int column)
{
	uint64 all =
		((uint64) 1 << layout->first_later_column) - ((uint64) 1 << layout->first_term_column);

	return (uint32) (all & ~((uint64) 1 << column));
}

/* Are a column's values equal under this collation exactly when their encodings are? */
static inline bool
key_knows_equality(const KeyLayout *layout, int column, Oid collation)
{
	return !OidIsValid(collation) || collation == C_COLLATION_OID ||
		   collation == layout->index->rd_indcollation[column] ||
		   get_collation_isdeterministic(collation);
}

/* The size of the column that "rest" starts with, or KEY_INCOMPLETE if it may go on past rest. */
extern uint32 key_column_size(const KeyColumn *column, Bytes rest);

#define KEY_INCOMPLETE PG_UINT32_MAX

/*
 * The part of a key that its first "count" columns take.  Here and below, of several columns with
 * many terms all but the key's own take no room, and are null.
 */
extern Bytes key_head(const KeyLayout *layout, Bytes key, int count);

/*
 * What the keys of a tie in this column start with.  The nulls count as a tie.  Given only the
 * start of a key, it returns no more than that.
 */
extern Bytes key_tie_head(const KeyLayout *layout, Bytes key, int column);

/* The same for the part of a key from that column on. */
extern Bytes key_column_tie_head(const KeyColumn *column, Bytes rest);

/* Append the text of a column with ties, which is not null.  The key may end after it. */
extern void key_append_tied_text(const KeyLayout *layout, Bytes key, int column, ByteBuf *text);

/* Cut off a key's payload.  False if a NULL makes the key distinct from every other. */
extern bool key_unique_part(const KeyLayout *layout, Bytes key, Bytes *part);

/* What the filters hash keys with, so that a lookup need not know the payload. */
extern const TermHasher *key_hasher(KeyLayout *layout);

/* "(columns)=(values)" for an error message, or NULL if the user may not see them. */
extern char *key_describe(const KeyLayout *layout, Bytes key);

/*
 * Find a key column's own encoding, which may be allocated in the current memory context.
 * False if it is null.
 */
extern bool key_column_encoding(const KeyLayout *layout, Bytes key, int column, Bytes *encoding);

/* Decode the first "count" columns, INCLUDE columns too, in the current memory context. */
extern void key_decode(const KeyLayout *layout, Bytes key, int count, Datum *values, bool *isnull);

#endif
