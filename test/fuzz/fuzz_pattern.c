/*
 * fuzz_pattern.c
 *	  Patterns and automata against naive matchers.
 *
 * An input is a mode, a number of edits, and then a pattern and several values.
 * Each is a list of steps, and a value's steps can copy from the pattern, so
 * that matches and near misses are common.
 */
#include "match/pattern.h"

#include "match/fuzzy.h"

#include "harness.h"

#define MAX_CHARACTERS 400

/* Below these lengths the automata must be exact. */
#define EXACT_PATTERN 12
#define EXACT_VALUE_BYTES 1000

typedef enum PatternMode
{
	MODE_LIKE,
	MODE_LIKE_BYTES,
	MODE_ILIKE,
	MODE_PREFIX_OF,
	MODE_FUZZY,
	MODE_RAW, /* invalid text, as a damaged index may hold */
	MODE_COUNT
} PatternMode;

/* The high bits of an input byte.  The low bits choose a character. */
enum
{
	STEP_END,
	STEP_SKIP,
	STEP_SWAP,
	STEP_COPY_REST,
	STEP_COPY,
	STEP_COPY_TWO,
	STEP_INSERT,
	STEP_RARE /* a run of one character, or any byte */
};

typedef struct Text
{
	int count;
	pg_wchar characters[MAX_CHARACTERS];
	Bytes bytes; /* allocated exactly, so that ASan sees an overrun */
} Text;

extern int LLVMFuzzerTestOneInput(const uint8 *data, size_t size);

static void
append(Text *text, pg_wchar c)
{
	if (text->count < MAX_CHARACTERS)
		text->characters[text->count++] = c;
}

static void
follow_steps(Parser *input, bool raw, const Text *source, Text *text)
{
	static const pg_wchar alphabet[] = {'a',	 'b',	  '%',	'_',	'A',	'B',
										'%',	 '_',	  '\\', 0x0436, 0x0416, 0x20AC,
										0x1F600, 0x1F601, 'I',	0x0301};
	int at = 0;

	text->count = 0;
	for (unsigned byte; (byte = parse_byte(input)) >> 5 != STEP_END;)
	{
		unsigned step = byte >> 5;
		int left = source == NULL ? 0 : source->count - at;
		pg_wchar c = alphabet[byte % lengthof(alphabet)];

		if (raw)
			c = step == STEP_RARE ? parse_byte(input) : c % 256;
		if (step >= STEP_INSERT || left == 0)
			for (int n = step == STEP_RARE && byte % 16 == 0 ? 130 : 1; n > 0; n--)
				append(text, c);
		else if (step == STEP_SKIP)
			at++;
		else if (step == STEP_SWAP && left > 1)
		{
			append(text, source->characters[at + 1]);
			append(text, source->characters[at]);
			at += 2;
		}
		else
			for (int n = step == STEP_COPY_REST ? left : Min(left, 1 + (step == STEP_COPY_TWO));
				 n > 0; n--)
				append(text, source->characters[at++]);
	}
}

static void
read_text(Parser *input, PatternMode mode, const Text *source, Text *text)
{
	bool raw = mode == MODE_LIKE_BYTES || mode == MODE_RAW;
	char encoded[MAX_CHARACTERS * MAX_MULTIBYTE_CHAR_LEN + 1];
	int len;

	follow_steps(input, raw, source, text);
	if (raw)
		for (len = 0; len < text->count; len++)
			encoded[len] = (char) text->characters[len];
	else
		len = pg_wchar2mb_with_len(text->characters, encoded, text->count);
	text->bytes = bytes_make(memcpy(palloc(len), encoded, len), len);
}

static pg_wchar
lower(pg_wchar c)
{
	return c == 'A' || c == 'B' || c == 'I' || c == 0x0416 ? c + 0x20 : c;
}

static bool
ends_in_escape(const Text *pattern)
{
	int at = 0;

	while (at < pattern->count)
		at += pattern->characters[at] == '\\' ? 2 : 1;
	return at > pattern->count;
}

/* reached[i]: the pattern so far matches the first i characters. */
static bool
naive_like(const Text *pattern, const Text *value, bool fold)
{
	bool reached[MAX_CHARACTERS + 1] = {true};

	for (int at = 0; at < pattern->count; at++)
	{
		bool escaped = pattern->characters[at] == '\\';
		pg_wchar c = pattern->characters[at += escaped];

		if (c == '%' && !escaped)
		{
			for (int i = 1; i <= value->count; i++)
				reached[i] |= reached[i - 1];
			continue;
		}
		for (int i = value->count; i > 0; i--)
			reached[i] = reached[i - 1] && ((c == '_' && !escaped) ||
											(fold ? lower(c) == lower(value->characters[i - 1])
												  : c == value->characters[i - 1]));
		reached[0] = false;
	}
	return reached[value->count];
}

/* The whole table of distances between prefixes. */
static int
naive_distance(const Text *word, const Text *value, FuzzyQuery query)
{
	static int distance[MAX_CHARACTERS + 1][MAX_CHARACTERS + 1];
	const pg_wchar *v = value->characters;
	const pg_wchar *w = word->characters;
	int nearest = PG_INT32_MAX;

	for (int i = 0; i <= value->count; i++)
	{
		for (int j = 0; j <= word->count; j++)
		{
			int best = i + j;

			if (i > 0 && j > 0)
				best = Min(Min(distance[i - 1][j], distance[i][j - 1]) + 1,
						   distance[i - 1][j - 1] + (v[i - 1] != w[j - 1]));
			if (query.transpositions && i > 1 && j > 1 && v[i - 1] == w[j - 2] &&
				v[i - 2] == w[j - 1])
				best = Min(best, distance[i - 2][j - 2] + 1);
			distance[i][j] = best;
		}
		if (query.prefix || i == value->count)
			nearest = Min(nearest, distance[i][word->count]);
	}
	return nearest;
}

/* An error of one edit shows only at the exact distance, so try each side of it. */
static void
check_distance(FuzzyQuery query, Bytes value, int distance)
{
	for (query.max_edits = Max(distance - 1, 0); query.max_edits <= Min(distance, FUZZY_MAX_EDITS);
		 query.max_edits++)
		EXPECT(fuzzy_matches(fuzzy_automaton(query), value) == (query.max_edits == distance));
}

static void
check_literals(Pattern pattern, Bytes value, bool matches)
{
	if (pattern.shape == PATTERN_EQUAL)
		EXPECT(matches == bytes_equal(value, pattern.prefix));
	else if (pattern.shape == PATTERN_PREFIX)
		EXPECT(matches == bytes_starts_with(value, pattern.prefix));
	else if (matches)
		EXPECT(bytes_starts_with(value, pattern.prefix) &&
			   (pattern.substring.len == 0 || memmem(value.data, value.len, pattern.substring.data,
													 pattern.substring.len) != NULL));

	if (pattern.substring_at_end)
	{
		bool ends_in_it =
			value.len >= pattern.substring.len &&
			bytes_equal(bytes_from(value, value.len - pattern.substring.len), pattern.substring);

		EXPECT(matches ? ends_in_it : !ends_in_it || !pattern.substring_decides);
	}
	else if (pattern.substring_decides)
		EXPECT(matches == (memmem(value.data, value.len, pattern.substring.data,
								  pattern.substring.len) != NULL));
}

static void
check_matcher(Matcher *matcher, PatternMode mode, Bytes value, bool matches, bool exact)
{
	bool valid = mode != MODE_RAW;
	bool provable = mode <= MODE_ILIKE;
	uint32 dead = matcher_dead_prefix(matcher, value, true);

	EXPECT(dead == GUIDE_VIABLE ? matches || !exact : !matches && dead <= value.len + 1);
	EXPECT(matcher_proves(matcher, value) ? matches || !valid : !(matches && exact && provable));
	if (dead <= value.len)
		EXPECT(matcher_dead_prefix(matcher, bytes_head(value, dead), false) == dead);

	/* A block's prefix can end anywhere, even inside a character. */
	for (uint32 len = 0; matches && len <= value.len; len += 1 + len / 16)
		EXPECT(matcher_dead_prefix(matcher, bytes_head(value, len), false) == GUIDE_VIABLE);
}

static Pattern
compile(PatternMode mode, FuzzyQuery query)
{
	Pattern pattern = {PATTERN_GENERAL, BYTES_EMPTY, BYTES_EMPTY, NULL};

	if (mode == MODE_ILIKE || (mode == MODE_RAW && query.transpositions))
		return ilike_pattern(query.word, DEFAULT_COLLATION_OID, true);
	if (mode == MODE_PREFIX_OF)
		pattern.automaton = prefix_of_automaton(query.word);
	else if (mode == MODE_FUZZY || (mode == MODE_RAW && query.prefix))
		pattern.automaton = fuzzy_automaton(query);
	else
		return like_pattern(query.word, mode == MODE_LIKE_BYTES, true);
	return pattern;
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	Parser input = parser_make(bytes_make(data, size));
	unsigned header = parse_byte(&input);
	PatternMode mode = (PatternMode) ((header >> 2) % MODE_COUNT);
	unsigned edits = parse_byte(&input);
	FuzzyQuery query = {BYTES_EMPTY, (int) (edits < 240 ? edits % 5 : edits), header & 1,
						(header & 2) != 0};
	Matcher *matcher = NULL;
	Pattern pattern;
	Text operand;
	Text value;

	read_text(&input, mode, NULL, &operand);
	query.word = operand.bytes;
	pattern = compile(mode, query);
	if (mode <= MODE_ILIKE)
		EXPECT((pattern.shape == PATTERN_MAY_FAIL) == ends_in_escape(&operand));
	if (pattern.automaton != NULL)
		matcher = matcher_create(pattern.automaton);

	while (pattern.shape != PATTERN_MAY_FAIL && input.next < input.end)
	{
		bool matches = false;
		bool exact = true;

		read_text(&input, mode, &operand, &value);
		if (mode == MODE_RAW)
			exact = false;
		else if (mode == MODE_PREFIX_OF)
			matches = bytes_starts_with(operand.bytes, value.bytes);
		else if (mode == MODE_FUZZY)
		{
			int distance = naive_distance(&operand, &value, query);

			matches = distance <= query.max_edits;
			check_distance(query, value.bytes, distance);
		}
		else
		{
			matches = naive_like(&operand, &value, mode == MODE_ILIKE);

			/* The folder has no opinion on what follows a capital I. */
			exact = operand.count < EXACT_PATTERN &&
					(mode != MODE_ILIKE || memchr(value.bytes.data, 'I', value.bytes.len) == NULL);
			check_literals(pattern, value.bytes, matches);
		}
		if (matcher != NULL)
			check_matcher(matcher, mode, value.bytes, matches,
						  exact && value.bytes.len < EXACT_VALUE_BYTES);
	}
	harness_reset();
	return 0;
}
