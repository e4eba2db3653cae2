/*
 * jsonb_terms.c
 *	  Following routes, spelling terms, and walking a document.
 */
#include "opclass/jsonb_terms.h"

#include "common/hashfn.h"
#include "miscadmin.h"

#define SHAPES_OF_ONE_ARRAY (JSON_SHAPES(SHAPE_SEVERAL) - 1)

/* A container that a walk is inside.  It reads the stored form, which pg_upgrade keeps fixed. */
typedef struct OpenContainer
{
	const JEntry *key; /* of the next child; NULL in an array */
	const JEntry *child;
	const JEntry *end;
	const char *data;
	uint32 key_offset;
	uint32 child_offset;
	JsonProgress at;
} OpenContainer;

void
json_route_start(JsonRoute *route)
{
	route->at = route->first = (JsonProgress){.shapes = JSON_SHAPES(SHAPE_PLAIN)};
}

JsonShapes
json_route_shapes(const JsonRoute *route)
{
	JsonShapes shapes = route->at.shapes;

	return shapes & JSON_SHAPES(SHAPE_IN_SEVERAL)
			   ? (shapes & ~JSON_SHAPES(SHAPE_IN_SEVERAL)) | JSON_SHAPES(SHAPE_SEVERAL)
			   : shapes;
}

void
json_route_enter_key(JsonRoute *route, Bytes key)
{
	JsonProgress *at = &route->at;

	at->shapes = json_route_shapes(route);
	at->is_cut |= key.len + 2 > (uint32) (JSON_MAX_PATH - at->length);
	if (at->is_cut)
		at->hash = hash_stir(at->hash ^ bytes_hash(key));
	else
	{
		route->path[at->length] = JSON_KEY_MARK;
		memcpy(&route->path[at->length + 1], key.data, key.len);
		at->length += key.len + 2;
		route->path[at->length - 1] = 0;
	}
	if (at->depth < SHAPE_SEVERAL && ++at->depth == 1)
		route->first = *at;
}

void
json_route_enter_array(JsonRoute *route)
{
	JsonShapes before = route->at.shapes;
	JsonShapes here =
		JSON_SHAPES(route->at.depth < SHAPE_SEVERAL ? route->at.depth : SHAPE_IN_SEVERAL);
	JsonShapes after = 0;

	if (before & JSON_SHAPES(SHAPE_PLAIN))
		after |= here;
	if (before & (here | JSON_SHAPES(SHAPE_IN_SEVERAL) | JSON_SHAPES(SHAPE_NESTED)))
		after |= JSON_SHAPES(SHAPE_NESTED);
	if (before & ~here & (SHAPES_OF_ONE_ARRAY | JSON_SHAPES(SHAPE_SEVERAL)))
		after |= JSON_SHAPES(SHAPE_IN_SEVERAL);
	route->at.shapes = after;
}

void
json_route_unwrap(JsonRoute *route)
{
	JsonShapes before = route->at.shapes;

	json_route_enter_array(route);
	route->at.shapes |= before;
}

static void
append_hash(uint64 hash, ByteBuf *term)
{
	store_le64(buf_extend(term, JSON_HASH_SIZE), hash);
}

void
json_append_stem(const JsonRoute *route, ByteBuf *term)
{
	buf_append(term, bytes_make(route->path, route->at.length));
	if (route->at.is_cut)
		buf_append_byte(term, JSON_CUT_MARK);
}

void
json_append_path(const JsonRoute *route, JsonShape shape, ByteBuf *term)
{
	Assert(shape != SHAPE_IN_SEVERAL);
	json_append_stem(route, term);
	if (route->at.is_cut)
		append_hash(route->at.hash, term);
	buf_append_byte(term, JSON_SHAPE_BYTE(shape));
}

/* The term may come from a damaged index. */
uint32
json_path_size(Bytes term, bool *is_cut)
{
	uint32 size = 0;

	while (size < term.len && term.data[size] == JSON_KEY_MARK)
	{
		const uint8 *end = memchr(term.data + size, 0, term.len - size);

		size = end != NULL ? (uint32) (end - term.data) + 1 : term.len;
	}
	*is_cut = size < term.len && term.data[size] == JSON_CUT_MARK;
	return *is_cut ? Min(size + 1 + JSON_HASH_SIZE, term.len) : size;
}

static bool
append_string(Bytes text, ByteBuf *term)
{
	buf_append_byte(term, TAG_STRING);
	buf_append(term, bytes_head(text, JSON_MAX_VALUE - 1));
	if (text.len < JSON_MAX_VALUE)
		return true;
	append_hash(bytes_hash(text), term);
	return false;
}

static bool
append_number(Numeric number, ByteBuf *term)
{
	size_t start = term->len;
	uint64 hash;

	buf_append_byte(term, TAG_NUMBER);
	key_numeric_encode(NumericGetDatum(number), term);
	if (term->len - start <= JSON_MAX_VALUE)
		return true;
	hash = bytes_hash(bytes_from(buf_bytes(term), start));
	term->len = start + JSON_MAX_VALUE;
	append_hash(hash, term);
	return false;
}

bool
json_append_value(const JsonbValue *value, ByteBuf *term)
{
	Assert(json_is_leaf(value));
	switch (value->type)
	{
		case jbvString:
			return append_string(bytes_make(value->val.string.val, value->val.string.len), term);
		case jbvNumeric:
			return append_number(value->val.numeric, term);
		case jbvBool:
			buf_append_byte(term, TAG_BOOLEAN);
			buf_append_byte(term, value->val.boolean);
			return true;
		case jbvNull:
			buf_append_byte(term, TAG_NULL);
			return true;
		default:
			buf_append_byte(term, JsonContainerIsObject(value->val.binary.data) ? TAG_EMPTY_OBJECT
																				: TAG_EMPTY_ARRAY);
			return true;
	}
}

/* Read the child at *offset, and move that past it. */
static inline void
read_child(JEntry entry, const char *data, uint32 *offset, JsonbValue *value)
{
	uint32 start = *offset;

	JBE_ADVANCE_OFFSET(*offset, entry);
	if (JBE_ISSTRING(entry))
		*value = json_string(bytes_make(data + start, *offset - start));
	else if (JBE_ISNUMERIC(entry))
	{
		value->type = jbvNumeric;
		value->val.numeric = (Numeric) (data + INTALIGN(start));
	}
	else if (JBE_ISCONTAINER(entry))
	{
		value->type = jbvBinary;
		value->val.binary.data = (JsonbContainer *) (data + INTALIGN(start));
	}
	else
	{
		value->type = JBE_ISNULL(entry) ? jbvNull : jbvBool;
		value->val.boolean = JBE_ISBOOL_TRUE(entry);
	}
}

void
json_walk_start(JsonWalk *walk, const Jsonb *document, const JsonRoute *route)
{
	const JsonbContainer *root = &document->root;
	uint32 offset = 0;

	walk->route = *route;
	walk->is_member = false;
	buf_init(&walk->open, CurrentMemoryContext);
	walk->value.type = jbvBinary;
	walk->value.val.binary.data = unconstify(JsonbContainer *, root);
	if (JsonContainerIsScalar(root))
		read_child(root->children[0], (const char *) &root->children[1], &offset, &walk->value);
}

static void
open_container(JsonWalk *walk)
{
	const JsonbContainer *container = walk->value.val.binary.data;
	uint32 count = JsonContainerSize(container);
	OpenContainer open = {.child = container->children};

	if (JsonContainerIsObject(container))
	{
		open.key = container->children;
		open.child += count;
		open.child_offset = getJsonbOffset(container, (int) count);
	}
	else
		json_route_enter_array(&walk->route);
	open.end = open.child + count;
	open.data = (const char *) open.end;
	open.at = walk->route.at;
	*(OpenContainer *) buf_extend(&walk->open, sizeof(open)) = open;
}

bool
json_walk_next(JsonWalk *walk)
{
	OpenContainer *open;

	CHECK_FOR_INTERRUPTS();
	if (!json_is_leaf(&walk->value))
		open_container(walk);
	if (walk->open.len == 0)
		return false;

	open = (OpenContainer *) (walk->open.data + walk->open.len) - 1;
	walk->route.at = open->at;
	walk->is_member = open->key != NULL;
	if (walk->is_member)
	{
		uint32 start = open->key_offset;

		JBE_ADVANCE_OFFSET(open->key_offset, *open->key++);
		json_route_enter_key(&walk->route,
							 bytes_make(open->data + start, open->key_offset - start));
	}
	read_child(*open->child++, open->data, &open->child_offset, &walk->value);
	if (open->child == open->end)
		walk->open.len -= sizeof(OpenContainer);
	return true;
}

typedef struct SeenTerm
{
	Bytes term;
	uint32 hash;
	char status;
} SeenTerm;

#define SH_PREFIX seen
#define SH_ELEMENT_TYPE SeenTerm
#define SH_KEY_TYPE Bytes
#define SH_KEY term
#define SH_HASH_KEY(table, key) hash_bytes((key).data, (int) (key).len)
#define SH_EQUAL(table, a, b) bytes_equal(a, b)
#define SH_STORE_HASH
#define SH_GET_HASH(table, entry) (entry)->hash
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

#define FEW_TERMS 48
#define COPIES_SIZE 2048

StaticAssertDecl(JSON_MAX_PATH + JSON_MAX_VALUE + 2 * (1 + JSON_HASH_SIZE) <= COPIES_SIZE,
				 "every term must fit");

typedef struct Extraction
{
	JsonWalk walk;
	ByteBuf term;
	seen_hash *seen; /* NULL until a term could be a repeat */
	uint8 *copies;	 /* of its terms, filled from the end */
	size_t room;
	TermSink sink;
	void *arg;
} Extraction;

static bool
is_repeat(Extraction *extraction, Bytes term)
{
	SeenTerm *entry;
	bool found;

	if (extraction->seen == NULL)
		extraction->seen = seen_create(CurrentMemoryContext, FEW_TERMS, NULL);
	entry = seen_insert(extraction->seen, term, &found);
	if (found)
		return true;

	/* A chunk for each term would take up to twice its size, and there may be millions. */
	if (term.len > extraction->room)
	{
		extraction->room = COPIES_SIZE;
		extraction->copies = palloc(COPIES_SIZE);
	}
	extraction->room -= term.len;
	entry->term.data = memcpy(extraction->copies + extraction->room, term.data, term.len);
	return false;
}

/* A NULL value stands for the key. */
static inline void
add_term(Extraction *extraction, const JsonbValue *value)
{
	const JsonRoute *route = &extraction->walk.route;
	JsonShape shape = (JsonShape) pg_rightmost_one_pos32(json_route_shapes(route));
	ByteBuf *term = &extraction->term;

	term->len = 0;
	json_append_path(route, shape, term);
	if (value != NULL)
		(void) json_append_value(value, term);
	else
		buf_append_byte(term, TAG_KEY);

	/* An object's keys are distinct, so only arrays and hashes can make two terms the same. */
	if ((shape == SHAPE_PLAIN && !route->at.is_cut) || !is_repeat(extraction, buf_bytes(term)))
		extraction->sink(buf_bytes(term), NULL, extraction->arg);
}

void
json_extract(const KeyLayout *layout, int column, Datum value, TermSink sink, void *arg)
{
	Extraction extraction = {.sink = sink, .arg = arg};
	JsonWalk *walk = &extraction.walk;
	JsonRoute root;

	buf_init(&extraction.term, CurrentMemoryContext);
	json_route_start(&root);
	json_walk_start(walk, DatumGetJsonbP(value), &root);
	do
	{
		if (walk->is_member && walk->route.at.depth == 1)
			add_term(&extraction, NULL);
		if (json_is_leaf(&walk->value))
			add_term(&extraction, &walk->value);
	} while (json_walk_next(walk));
}
