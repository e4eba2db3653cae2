/*
 * jsonb_text.c
 *	  Finding the values of every type that could have a text.
 */
#include "opclass/jsonb_text.h"

#include "utils/fmgrprotos.h"

/* No numeric has more, and its input function would raise an error. */
#define MAX_WHOLE_DIGITS 131072
#define MAX_FRACTION_DIGITS 16383

static const char *const boolean_texts[] = {"false", "true"};

static Bytes
text_of_boolean(bool value)
{
	return bytes_make(boolean_texts[value], strlen(boolean_texts[value]));
}

static uint32
pass_digits(Bytes *rest)
{
	uint32 count = 0;

	while (count < rest->len && rest->data[count] >= '0' && rest->data[count] <= '9')
		count++;
	*rest = bytes_from(*rest, count);
	return count;
}

static bool
pass_character(Bytes *rest, uint8 character)
{
	bool found = rest->len > 0 && rest->data[0] == character;

	*rest = bytes_from(*rest, found);
	return found;
}

/* Is this the text of a number, or the start of one?  Those have no exponent. */
static bool
could_be_number(Bytes text, bool is_whole)
{
	uint32 whole;
	uint32 fraction = 1;

	(void) pass_character(&text, '-');
	if (text.len > 1 && text.data[0] == '0' && text.data[1] != '.')
		return false;
	whole = pass_digits(&text);
	if (whole > 0 && pass_character(&text, '.'))
		fraction = pass_digits(&text);
	return text.len == 0 && whole <= MAX_WHOLE_DIGITS && fraction <= MAX_FRACTION_DIGITS &&
		   (!is_whole || (whole > 0 && fraction > 0));
}

static bool
could_be_container(Bytes text, bool is_whole)
{
	if (text.len == 0 || (text.data[0] != '{' && text.data[0] != '['))
		return false;
	return !is_whole || text.data[text.len - 1] == (text.data[0] == '{' ? '}' : ']');
}

static JsonbValue
number_of(Bytes text)
{
	JsonbValue number = {.type = jbvNumeric};

	number.val.numeric = DatumGetNumeric(DirectFunctionCall3(
		numeric_in, CStringGetDatum(pnstrdup((const char *) text.data, text.len)),
		ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1)));
	return number;
}

bool
json_text_is_string(Bytes text)
{
	return !could_be_number(text, true) && !could_be_container(text, true) &&
		   !bytes_equal(text, text_of_boolean(false)) && !bytes_equal(text, text_of_boolean(true));
}

static TermQuery *
search_boolean(const JsonRoute *route, Bytes text, bool is_whole, bool *recheck)
{
	JsonbValue value = {.type = jbvBool, .val.boolean = text.len > 0 && text.data[0] == 't'};
	Bytes spelled = text_of_boolean(value.val.boolean);

	if (is_whole ? bytes_equal(spelled, text) : bytes_starts_with(spelled, text))
		return json_search_value(route, &value, recheck);
	return json_no_row();
}

TermQuery *
json_text_equals(const JsonRoute *route, Bytes text)
{
	JsonbValue value = json_string(text);
	bool recheck = true;
	TermQuery *string = json_search_value(route, &value, &recheck);

	if (could_be_container(text, true))
		return json_either(string, json_search_container(route, &recheck));
	if (!could_be_number(text, true))
		return json_either(string, search_boolean(route, text, true, &recheck));
	value = number_of(text);
	return json_either(string, json_search_value(route, &value, &recheck));
}

TermQuery *
json_text_starts_with(const JsonRoute *route, Bytes prefix)
{
	bool recheck = true;
	TermQuery *strings;
	JsonbValue zero;

	if (prefix.len == 0)
		return json_search_anything(route, &recheck);
	strings = json_search_range(route, json_range_of_prefix(prefix), &recheck);
	if (could_be_container(prefix, false))
		return json_either(strings, json_search_container(route, &recheck));
	if (!could_be_number(prefix, false))
		return json_either(strings, search_boolean(route, prefix, false, &recheck));

	/* The numbers that start with 1 form no range: 1, 1.5, 12, 105.  Only the sign is known. */
	zero = number_of(bytes_make("0", 1));
	return json_either(
		strings, json_search_range(
					 route,
					 json_range_of_comparison(
						 prefix.data[0] == '-' ? STRATEGY_LESS : STRATEGY_GREATER_EQUAL, &zero),
					 &recheck));
}

/* No server encoding has an ASCII byte within another character. */
TermQuery *
json_text_is_like(const JsonRoute *route, Bytes pattern)
{
	ByteBuf literal;

	buf_init(&literal, CurrentMemoryContext);
	buf_set(&literal, BYTES_EMPTY);
	for (uint32 i = 0; i < pattern.len; i++)
	{
		/* An escape at the very end is an error, but one that is for the operator to raise. */
		if (pattern.data[i] == '%' || pattern.data[i] == '_' ||
			(pattern.data[i] == '\\' && ++i == pattern.len))
			return json_text_starts_with(route, buf_bytes(&literal));
		buf_append_byte(&literal, pattern.data[i]);
	}
	return json_text_equals(route, buf_bytes(&literal));
}
