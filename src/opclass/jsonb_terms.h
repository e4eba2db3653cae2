/*
 * jsonb_terms.h
 *	  The terms of a jsonb document.
 *
 * Each scalar and each empty container is a term: the keys that lead to it, a byte for the arrays
 * on the way, and its value in an encoding that keeps the order.  Positions in arrays are left
 * out.  Each outermost key has a term too.  docs/format.md has the bytes.
 */
#ifndef BLOCKTREE_OPCLASS_JSONB_TERMS_H
#define BLOCKTREE_OPCLASS_JSONB_TERMS_H

#include "opclass/opclass.h"

#include "utils/jsonb.h"

/* What goes beyond these is replaced by its hash, and a search for it must be rechecked. */
#define JSON_MAX_PATH 120
#define JSON_MAX_VALUE 128
#define JSON_HASH_SIZE 8

/* In a path, these start a key, which a zero byte ends, and the hash of all further keys. */
#define JSON_KEY_MARK 0x01
#define JSON_CUT_MARK 0x02

/* Where the arrays are on the way to a value.  Below SHAPE_SEVERAL: one, after so many keys. */
typedef enum JsonShape
{
	SHAPE_SEVERAL = 8, /* or one further down; a lax jsonpath sees through them all */
	SHAPE_NESTED,	   /* one is an element of another */
	SHAPE_PLAIN,	   /* there is none */
	SHAPE_IN_SEVERAL   /* stored as SHAPE_SEVERAL; the last step was into an array */
} JsonShape;

#define JSON_SHAPE_BYTE(shape) (0x10 + (shape))

typedef uint16 JsonShapes;
#define JSON_SHAPES(shape) ((JsonShapes) (1 << (shape)))

/* The first byte of a value. */
typedef enum JsonTag
{
	TAG_EMPTY_OBJECT = 1,
	TAG_EMPTY_ARRAY,
	TAG_NULL,
	TAG_BOOLEAN,
	TAG_NUMBER,
	TAG_STRING,
	TAG_KEY /* any value at all, of an outermost key */
} JsonTag;

/* How far a route has come. */
typedef struct JsonProgress
{
	JsonShapes shapes; /* in a document there is one; a search may allow several */
	uint8 depth;	   /* in keys, up to SHAPE_SEVERAL */
	uint8 length;	   /* of the path */
	bool is_cut;
	uint64 hash; /* of the keys that were cut */
} JsonProgress;

/* The way from the root to a value. */
typedef struct JsonRoute
{
	JsonProgress at;
	JsonProgress first; /* just after the first key */
	uint8 path[JSON_MAX_PATH];
} JsonRoute;

extern void json_route_start(JsonRoute *route);
extern void json_route_enter_key(JsonRoute *route, Bytes key);
extern void json_route_enter_array(JsonRoute *route);

/* Enter an array if there is one, and otherwise stay. */
extern void json_route_unwrap(JsonRoute *route);

/* The stored shapes that a route allows. */
extern JsonShapes json_route_shapes(const JsonRoute *route);

/* Append what the terms at and below a route start with.  If it is cut, others do too. */
extern void json_append_stem(const JsonRoute *route, ByteBuf *term);

/* Append all of a term but its value. */
extern void json_append_path(const JsonRoute *route, JsonShape shape, ByteBuf *term);

/* The size of the path that a term starts with, without the shape. */
extern uint32 json_path_size(Bytes term, bool *is_cut);

/* Append a scalar or an empty container.  Returns false if it had to be cut. */
extern bool json_append_value(const JsonbValue *value, ByteBuf *term);

/* A walk over every value in a document, each container before its contents. */
typedef struct JsonWalk
{
	JsonbValue value;
	JsonRoute route; /* to it */
	bool is_member;	 /* of an object */
	ByteBuf open;	 /* the containers around it; on the heap, since they may be very many */
} JsonWalk;

/* Stand on the document itself, as if it lay at the end of this route. */
extern void json_walk_start(JsonWalk *walk, const Jsonb *document, const JsonRoute *route);
extern bool json_walk_next(JsonWalk *walk);

static inline bool
json_is_leaf(const JsonbValue *value)
{
	return value->type != jbvBinary || JsonContainerSize(value->val.binary.data) == 0;
}

static inline JsonbValue
json_string(Bytes text)
{
	JsonbValue value = {.type = jbvString};

	value.val.string.val = unconstify(char *, (const char *) text.data);
	value.val.string.len = (int) text.len;
	return value;
}

/* The "extract" of the class. */
extern void json_extract(const KeyLayout *layout, int column, Datum value, TermSink sink,
						 void *arg);

#endif
