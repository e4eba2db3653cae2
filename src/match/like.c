/*
 * like.c
 *	  LIKE and ILIKE patterns.
 */
#include "match/pattern.h"

#include "common/string.h"

#include "match/fold.h"
#include "match/lower.h"
#include "match/nfa.h"

/* The automaton checks this many characters of a pattern, and accepts any rest. */
#define MAX_CHECKED 255

/* Class 0 is every character that the pattern does not name. */
typedef struct Literals
{
	Folder *folder; /* NULL if case matters */
	int count;
	pg_wchar characters[MAX_CHECKED + 1];
	uint8 ascii_classes[128];
} Literals;

static int
literal_class(const Literals *literals, pg_wchar c)
{
	if (c < lengthof(literals->ascii_classes))
		return literals->ascii_classes[c];
	for (int kind = 1; kind < literals->count; kind++)
		if (literals->characters[kind] == c)
			return kind;
	return 0;
}

static int
classify(void *arg, pg_wchar previous, pg_wchar c)
{
	Literals *literals = arg;

	if (literals->folder != NULL &&
		(c = fold_character(literals->folder, previous, c)) == FOLD_UNKNOWN)
		return CLASS_ANY;
	return literal_class(literals, c);
}

static int
add_literal(Literals *literals, pg_wchar c)
{
	if (literals->folder != NULL)
		c = fold_lowered(literals->folder, c);
	if (literal_class(literals, c) == 0)
	{
		if (c < lengthof(literals->ascii_classes))
			literals->ascii_classes[c] = (uint8) literals->count;
		literals->characters[literals->count++] = c;
	}
	return literal_class(literals, c);
}

/* Are equal bytes always equal characters, wherever in a string they are found? */
static bool
bytes_are_unambiguous(bool bytewise)
{
	return bytewise || GetDatabaseEncoding() == PG_UTF8 || pg_database_encoding_max_length() == 1;
}

/* A chain with a state for each character to match, and a loop for each %. */
static Nfa *
build_nfa(Bytes text, bool bytewise, Folder *folder)
{
	Literals *literals = palloc0(sizeof(Literals));
	Nfa nfa = {.initial = bms_make_singleton(0), .classify = classify, .arg = literals};
	bool open = false;
	int state = 0;

	literals->folder = folder;
	literals->count = 1;
	nfa.exact = bytes_are_unambiguous(bytewise);
	buf_init(&nfa.arcs, CurrentMemoryContext);
	while (text.len > 0 && state < MAX_CHECKED)
	{
		bool escaped = text.data[0] == '\\' && text.len > 1;
		pg_wchar c;
		uint32 size = read_character(bytes_from(text, escaped), bytewise, &c);

		if (size == 0)
			break;
		text = bytes_from(text, escaped + size);
		if (c == '%' && !escaped)
		{
			if (!open)
				nfa_add_arc(&nfa, state, CLASS_ANY, state);
			open = true;
			continue;
		}
		if (folder != NULL)
			nfa.exact &= fold_is_exact(folder, c);
		nfa_add_arc(&nfa, state,
					(c == '_' && !escaped) || (folder != NULL && fold_comes_and_goes(folder, c))
						? CLASS_ANY
						: add_literal(literals, c),
					state + 1);
		state++;
		open = false;
	}
	nfa.exact &= text.len == 0;
	nfa.state_count = state + 1;
	nfa.class_count = literals->count;
	nfa.accepting = bms_make_singleton(state);
	nfa.open_state = open || text.len > 0 ? state : -1;
	return memcpy(palloc(sizeof(Nfa)), &nfa, sizeof(Nfa));
}

/*
 * Find the literal prefix and the longest literal after it.  In a server
 * encoding no part of a longer character looks like ASCII, so bytes will do.
 */
static Pattern
find_literals(Bytes text, bool *gap_before_percent)
{
	Pattern pattern = {PATTERN_EQUAL, BYTES_EMPTY, BYTES_EMPTY, NULL};
	uint8 *literal = palloc(text.len + DICT_SLACK);
	uint32 len = 0;
	uint32 others = 0; /* the literal bytes, and each _ */
	bool percent_seen = false;

	*gap_before_percent = false;
	for (uint32 at = 0; at < text.len; at++)
	{
		uint8 byte = text.data[at];

		if (byte == '%' || byte == '_')
		{
			others += byte == '_';
			percent_seen |= byte == '%';
			*gap_before_percent |= !percent_seen;
			pattern.shape =
				byte == '%' && pattern.shape != PATTERN_GENERAL ? PATTERN_PREFIX : PATTERN_GENERAL;
			literal += len;
			len = 0;
			continue;
		}
		if (byte == '\\' && ++at == text.len)
			return (Pattern){PATTERN_MAY_FAIL, BYTES_EMPTY, BYTES_EMPTY, NULL};
		literal[len++] = text.data[at];
		others++;
		if (pattern.shape == PATTERN_EQUAL)
			pattern.prefix = bytes_make(literal, len);
		else
		{
			pattern.shape = PATTERN_GENERAL;
			if (len > pattern.substring.len)
				pattern.substring = bytes_make(literal, len);
		}
	}
	pattern.substring_at_end = len > 0 && pattern.substring.data == literal;
	pattern.substring_decides = others > 0 && others == pattern.substring.len;
	return pattern;
}

Pattern
like_pattern(Bytes text, bool bytewise, bool with_automaton)
{
	bool gap_before_percent;
	Pattern pattern = find_literals(text, &gap_before_percent);

	pattern.substring_decides &= bytes_are_unambiguous(bytewise);
	if (pattern.shape == PATTERN_GENERAL && with_automaton)
		pattern.nfa = build_nfa(text, bytewise, NULL);

	/* After the first % nothing can be pruned, and a substring search is the faster test. */
	if (pattern.nfa != NULL && gap_before_percent)
	{
		pattern.automaton = nfa_automaton(pattern.nfa, bytewise);
		pattern.substring = BYTES_EMPTY;
	}
	return pattern;
}

bool
ilike_is_like_on_lowered(const char *lowered, Oid collation)
{
	return !lower_is_bypassed(collation) || (pg_is_ascii(lowered) && strchr(lowered, '_') == NULL);
}

/*
 * Make a pattern match all that it would by bytes, as well as by characters.  A _ may then
 * take a part of a character, and where bytes are ambiguous, so may what follows a wildcard.
 */
static void
widen_wildcards(char *pattern)
{
	for (char *at = pattern; *at != '\0'; at++)
	{
		if (*at == '\\' && at[1] != '\0')
			at++;
		else if (*at == '_' || *at == '%')
		{
			*at = '%';
			if (!bytes_are_unambiguous(false))
				at[1] = '\0';
		}
	}
}

Pattern
ilike_pattern(Bytes text, Oid collation, bool with_automaton)
{
	Pattern pattern = {PATTERN_GENERAL, BYTES_EMPTY, BYTES_EMPTY, NULL};
	bool gap_before_percent;

	if (find_literals(text, &gap_before_percent).shape == PATTERN_MAY_FAIL)
		return (Pattern){PATTERN_MAY_FAIL, BYTES_EMPTY, BYTES_EMPTY, NULL};

	if (lower_can_fail(collation))
		pattern.shape = PATTERN_MAY_FAIL;
	if (with_automaton)
	{
		char *lowered = lower_string(text, collation);
		bool plain;
		Nfa *nfa;

		if (lowered == NULL)
			return pattern;
		plain = ilike_is_like_on_lowered(lowered, collation);
		if (!plain)
			widen_wildcards(lowered);
		nfa = build_nfa(bytes_make(lowered, strlen(lowered)), false, folder_for(collation));
		nfa->exact &= plain;
		pattern.nfa = nfa;
		pattern.automaton = nfa_automaton(nfa, false);
	}
	return pattern;
}
