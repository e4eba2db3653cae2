/*
 * jsonb_search.c
 *	  Terms and ranges for each shape that a route allows.
 */
#include "opclass/jsonb_search.h"

#include "mb/pg_wchar.h"

/* Of a larger operand, the rest is left to the recheck. */
#define MAX_LEAVES_SOUGHT 256

/* What a search below a route takes. */
typedef struct Wildcard
{
	Bytes ending; /* of the path */
	JsonRange range;
} Wildcard;

static ByteBuf
new_buffer(Bytes start)
{
	ByteBuf buffer;

	buf_init(&buffer, CurrentMemoryContext);
	buf_set(&buffer, start);
	return buffer;
}

static Bytes
followed_by(Bytes start, uint8 byte)
{
	ByteBuf buffer = new_buffer(start);

	buf_append_byte(&buffer, byte);
	return buf_bytes(&buffer);
}

/* Of encodings, which start with a tag.  A term keeps no more of one than this looks at. */
static JsonRange
range_starting_with(Bytes start)
{
	ByteBuf high;

	start = bytes_head(start, JSON_MAX_VALUE);
	high = new_buffer(start);
	(void) buf_skip_prefix(&high);
	return (JsonRange){start, buf_bytes(&high)};
}

JsonRange
json_range_of_tags(JsonTag first, JsonTag last)
{
	return (JsonRange){followed_by(BYTES_EMPTY, first), followed_by(BYTES_EMPTY, last + 1)};
}

JsonRange
json_range_of_prefix(Bytes prefix)
{
	JsonbValue string = json_string(bytes_head(prefix, JSON_MAX_VALUE));
	ByteBuf start = new_buffer(BYTES_EMPTY);

	(void) json_append_value(&string, &start);
	return range_starting_with(buf_bytes(&start));
}

/* A jsonpath compares strings by code point.  Do their bytes compare so with this one's? */
static bool
bytes_give_order(Bytes text)
{
	int encoding = GetDatabaseEncoding();

	if (encoding == PG_UTF8 || encoding == PG_SQL_ASCII || encoding == PG_LATIN1)
		return true;
	for (uint32 i = 0; i < text.len; i++)
		if (IS_HIGHBIT_SET(text.data[i]))
			return false;

	/* Some larger sets have a second code for a character of ASCII. */
	return pg_encoding_max_length(encoding) == 1;
}

JsonRange
json_range_of_comparison(Strategy strategy, const JsonbValue *scalar)
{
	ByteBuf encoding = new_buffer(BYTES_EMPTY);
	bool is_whole = json_append_value(scalar, &encoding);
	JsonRange type = json_range_of_tags(encoding.data[0], encoding.data[0]);
	JsonRange same = {buf_bytes(&encoding), followed_by(buf_bytes(&encoding), 0)};

	if (strategy == STRATEGY_EQUAL)
		return same;
	if (scalar->type == jbvString &&
		!bytes_give_order(bytes_make(scalar->val.string.val, scalar->val.string.len)))
		return type;

	/* Values that were cut alike are in the order of their hashes. */
	if (!is_whole)
		same = range_starting_with(same.low);
	else if (!strategy_is_inclusive(strategy))
		same = (JsonRange){same.high, same.low};
	return strategy_is_less(strategy) ? (JsonRange){type.low, same.high}
									  : (JsonRange){same.low, type.high};
}

JsonRange
json_range_intersect(JsonRange a, JsonRange b)
{
	return (JsonRange){bytes_compare(a.low, b.low) > 0 ? a.low : b.low,
					   bytes_compare(a.high, b.high) < 0 ? a.high : b.high};
}

static bool
is_constant(const TermQuery *query, TermOperator kind)
{
	return query->kind == kind && query->operands == NIL;
}

static TermQuery *
join(TermOperator kind, TermOperator opposite, TermQuery *a, TermQuery *b)
{
	if (is_constant(a, opposite) || is_constant(b, kind))
		return a;
	if (is_constant(b, opposite) || is_constant(a, kind))
		return b;
	if (a->kind != kind)
		a = term_query_make(kind, list_make1(a));
	a->operands = b->kind == kind ? list_concat(a->operands, b->operands) : lappend(a->operands, b);
	return a;
}

TermQuery *
json_both(TermQuery *a, TermQuery *b)
{
	return join(TERMS_AND, TERMS_OR, a, b);
}

TermQuery *
json_either(TermQuery *a, TermQuery *b)
{
	return join(TERMS_OR, TERMS_AND, a, b);
}

/* The commonest shape comes first, since an OR stops once it has all its targets. */
static JsonShape
take_shape(JsonShapes *shapes)
{
	JsonShape shape = (JsonShape) pg_leftmost_one_pos32(*shapes);

	*shapes &= ~JSON_SHAPES(shape);
	return shape;
}

static Bytes
spell_term(const JsonRoute *route, JsonShape shape, Bytes value, ByteBuf *term)
{
	term->len = 0;
	json_append_path(route, shape, term);
	buf_append(term, value);
	return buf_bytes(term);
}

static TermQuery *
search_encoding(const JsonRoute *route, Bytes value, bool *recheck)
{
	ByteBuf term = new_buffer(BYTES_EMPTY);
	TermQuery *any = json_no_row();

	*recheck |= route->at.is_cut;
	for (JsonShapes shapes = json_route_shapes(route); shapes != 0;)
		any =
			json_either(any, term_query_has(spell_term(route, take_shape(&shapes), value, &term)));
	buf_free(&term);
	return any;
}

TermQuery *
json_search_value(const JsonRoute *route, const JsonbValue *value, bool *recheck)
{
	ByteBuf encoding = new_buffer(BYTES_EMPTY);
	TermQuery *query;

	*recheck |= !json_append_value(value, &encoding);
	query = search_encoding(route, buf_bytes(&encoding), recheck);
	buf_free(&encoding);
	return query;
}

/* Ranges are always rechecked.  That lets a scan pass over a long one beside a rare term. */
static TermQuery *
search_between(Bytes low, Bytes high, bool *recheck)
{
	TermQuery *query = term_query_range(low, &high);

	*recheck = query->is_hint = true;
	return query;
}

TermQuery *
json_search_range(const JsonRoute *route, JsonRange range, bool *recheck)
{
	ByteBuf low = new_buffer(BYTES_EMPTY);
	ByteBuf high = new_buffer(BYTES_EMPTY);
	JsonShapes shapes = bytes_compare(range.low, range.high) < 0 ? json_route_shapes(route) : 0;
	List *ranges = NIL;

	while (shapes != 0)
	{
		JsonShape shape = take_shape(&shapes);

		ranges =
			lappend(ranges, search_between(spell_term(route, shape, range.low, &low),
										   spell_term(route, shape, range.high, &high), recheck));
	}
	buf_free(&low);
	buf_free(&high);
	return term_query_make(TERMS_OR, ranges);
}

/* Every term at and below a route. */
static TermQuery *
search_stem(const JsonRoute *route, bool *recheck)
{
	ByteBuf stem = new_buffer(BYTES_EMPTY);
	ByteBuf end;

	json_append_stem(route, &stem);
	end = new_buffer(buf_bytes(&stem));
	if (!buf_skip_prefix(&end))
		buf_append_byte(&end, JSON_SHAPE_BYTE(SHAPE_PLAIN + 1));
	return search_between(buf_bytes(&stem), buf_bytes(&end), recheck);
}

/* Where a term's value starts, or 0 if its path rules it out. */
static uint32
find_value(const Wildcard *wildcard, Bytes term)
{
	bool is_cut;
	uint32 size = json_path_size(term, &is_cut);
	uint32 ending = wildcard->ending.len;

	if (size == term.len)
		return 0;
	return is_cut || (size >= ending &&
					  bytes_starts_with(bytes_from(term, size - ending), wildcard->ending))
			   ? size + 1
			   : 0;
}

static int
select_below(const TermQuery *query, Bytes term)
{
	const Wildcard *wildcard = query->arg;
	uint32 start = find_value(wildcard, term);

	return start > 0 && bytes_compare(bytes_from(term, start), wildcard->range.low) >= 0 &&
				   bytes_compare(bytes_from(term, start), wildcard->range.high) < 0
			   ? 0
			   : -1;
}

/* So a search takes a seek or two for each distinct path, however many values that has. */
static void
skip_below(const TermQuery *query, Bytes term, ByteBuf *next)
{
	const Wildcard *wildcard = query->arg;
	uint32 start = find_value(wildcard, term);
	bool is_cut;

	if (start > 0 && bytes_compare(bytes_from(term, start), wildcard->range.low) < 0)
	{
		buf_append(next, bytes_head(term, start));
		buf_append(next, wildcard->range.low);
		return;
	}

	/* Longer paths sort before the shapes, so this passes over none of them. */
	buf_append(next, bytes_head(term, start > 0 ? start : json_path_size(term, &is_cut)));
	buf_append_byte(next, PG_UINT8_MAX);

	/* Only a damaged term has such a byte there, but the walk must go forward all the same. */
	if (bytes_compare(buf_bytes(next), term) <= 0)
	{
		buf_set(next, term);
		buf_append_byte(next, 0);
	}
}

TermQuery *
json_search_below(const JsonRoute *route, const Bytes *last_key, JsonRange range, bool *recheck)
{
	TermQuery *query = search_stem(route, recheck);
	Wildcard *wildcard = palloc(sizeof(Wildcard));
	ByteBuf ending = new_buffer(BYTES_EMPTY);

	if (last_key != NULL)
	{
		buf_append_byte(&ending, JSON_KEY_MARK);
		buf_append(&ending, *last_key);
		buf_append_byte(&ending, 0);
	}
	*wildcard = (Wildcard){buf_bytes(&ending), range};
	query->select = select_below;
	query->skip = skip_below;
	query->arg = wildcard;
	return query;
}

TermQuery *
json_search_anything(const JsonRoute *route, bool *recheck)
{
	static const uint8 any_value = TAG_KEY;
	JsonRoute outermost = *route;
	TermQuery *query;

	if (route->at.depth == 0)
		return json_every_row();
	outermost.at = route->first;
	query = search_encoding(&outermost, bytes_make(&any_value, 1), recheck);
	return route->at.depth == 1 ? query : json_both(query, search_stem(route, recheck));
}

/* Its terms have a longer path, or an array on the way, or the tag of an empty one. */
TermQuery *
json_search_container(const JsonRoute *route, bool *recheck)
{
	static const uint8 first_scalar = TAG_NULL;
	ByteBuf low = new_buffer(BYTES_EMPTY);
	ByteBuf high = new_buffer(BYTES_EMPTY);

	if (route->at.is_cut)
		return search_stem(route, recheck);
	json_append_stem(route, &low);
	return search_between(buf_bytes(&low),
						  spell_term(route, SHAPE_PLAIN, bytes_make(&first_scalar, 1), &high),
						  recheck);
}

/* At the top, an array also contains a scalar that it has as an element. */
static TermQuery *
search_scalar_or_element(const JsonRoute *route, const JsonbValue *scalar, bool *recheck)
{
	JsonRoute unwrapped = *route;

	json_route_unwrap(&unwrapped);
	return json_search_value(&unwrapped, scalar, recheck);
}

TermQuery *
json_search_key(const JsonRoute *route, Bytes key, bool *recheck)
{
	JsonbValue string = json_string(key);
	JsonRoute member = *route;

	json_route_enter_key(&member, key);
	return json_either(json_search_anything(&member, recheck),
					   search_scalar_or_element(route, &string, recheck));
}

static TermQuery *
search_leaves(JsonWalk *walk, bool is_whole, bool *recheck)
{
	const JsonbValue *value = &walk->value;
	const JsonRoute *route = &walk->route;
	TermQuery *all = json_every_row();
	int left = MAX_LEAVES_SOUGHT;

	do
	{
		if (!json_is_leaf(value))
		{
			/* Terms do not tell whether two members are in the same element. */
			*recheck |= JsonContainerIsObject(value->val.binary.data) &&
						JsonContainerSize(value->val.binary.data) > 1 &&
						route->at.shapes != JSON_SHAPES(SHAPE_PLAIN);
			continue;
		}
		left--;
		*recheck |=
			left == 0 || value->type == jbvBinary ||
			(json_route_shapes(route) & (JSON_SHAPES(SHAPE_SEVERAL) | JSON_SHAPES(SHAPE_NESTED)));

		/* Every object contains {}, and every array []. */
		all = json_both(all, value->type == jbvBinary && !is_whole
								 ? json_search_anything(route, recheck)
								 : json_search_value(route, value, recheck));
	} while (left > 0 && json_walk_next(walk));
	return all;
}

TermQuery *
json_search_containing(const JsonRoute *route, const Jsonb *part, bool *recheck)
{
	JsonWalk walk;

	json_walk_start(&walk, part, route);
	return walk.value.type != jbvBinary ? search_scalar_or_element(route, &walk.value, recheck)
										: search_leaves(&walk, false, recheck);
}

TermQuery *
json_search_equal(const JsonRoute *route, const Jsonb *whole, bool *recheck)
{
	JsonWalk walk;

	json_walk_start(&walk, whole, route);
	*recheck |= walk.value.type == jbvBinary;
	return search_leaves(&walk, true, recheck);
}
