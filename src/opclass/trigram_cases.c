/*
 * trigram_cases.c
 *	  Asking pg_trgm whether all that a letter matches has the same trigrams.
 */
#include "opclass/trigram_cases.h"

#include "miscadmin.h"
#include "regex/regexport.h"
#include "utils/builtins.h"
#include "utils/formatting.h"

#include "match/lower.h"
#include "opclass/gin_adapter.h"

#define CAPITAL_SIGMA "\xCE\xA3"
#define SMALL_SIGMA "\xCF\x83"
#define FINAL_SIGMA "\xCF\x82"
#define COMBINING_DOT "\xCC\x87"

/* pg_trgm takes no trigrams from a larger set of characters. */
#define MAX_SET_SIZE 256

/* Capitals that are not the upper case of their lower case, in UTF8. */
static const char *const second_capitals[] = {
	"\xC4\xB0",		/* I with a dot */
	"\xCF\xB4",		/* the theta symbol */
	"\xE1\xBA\x9E", /* sharp S */
	"\xE2\x84\xA6", /* ohm */
	"\xE2\x84\xAA", /* kelvin */
	"\xE2\x84\xAB"	/* angstrom */
};

/* What is asked of a letter.  It has no padding, and is compared as bytes. */
typedef struct Question
{
	Oid collation;
	char letter[MAX_MULTIBYTE_CHAR_LEN + 2];
	bool is_regex;
	bool ignores_case;
} Question;

typedef struct Answer
{
	Question question;
	bool is_reliable;
} Answer;

/* These last as long as the process, as PostgreSQL's own knowledge of a collation does. */
static Answer answers[256];

static List *
trigrams_around(const KeyLayout *layout, int column, const char *letter)
{
	return gin_adapter_terms_of(layout, column,
								CStringGetTextDatum(psprintf("a%sb c%s", letter, letter)));
}

static bool
have_same_trigrams(const KeyLayout *layout, int column, const char *letter, const char *other)
{
	List *ours;
	List *theirs;

	if (strcmp(letter, other) == 0)
		return true;
	ours = trigrams_around(layout, column, letter);
	theirs = trigrams_around(layout, column, other);
	if (list_length(ours) != list_length(theirs))
		return false;
	for (int i = 0; i < list_length(ours); i++)
		if (!bytes_equal(((TermQuery *) list_nth(ours, i))->term,
						 ((TermQuery *) list_nth(theirs, i))->term))
			return false;
	return true;
}

static char *
lowered(const char *text, Oid collation)
{
	return str_tolower(text, strlen(text), collation);
}

/* The letters that it may match without regard to case. */
static List *
other_cases(const Question *question)
{
	const char *letter = question->letter;
	char *lower = lowered(letter, question->collation);
	char *upper = str_toupper(letter, strlen(letter), question->collation);
	List *cases = list_make1(lower);

	if (pg_mbstrlen(upper) == 1)
		cases = lappend(cases, upper);

	/* Under ICU, a regular expression does not follow Turkish rules where ILIKE does. */
	if (question->is_regex && pg_strcasecmp(letter, "i") == 0 &&
		lower_uses_icu(question->collation))
		cases = list_concat(cases, list_make2("i", "I"));
	for (size_t i = 0; i < lengthof(second_capitals) && GetDatabaseEncoding() == PG_UTF8; i++)
		if (strcmp(lowered(second_capitals[i], question->collation), lower) == 0)
			cases = lappend(cases, unconstify(char *, second_capitals[i]));
	return cases;
}

/* Some providers lower a sigma by its place in the word, which a pattern does not show. */
static bool
depends_on_context(const KeyLayout *layout, int column, const Question *question)
{
	const char *letter = question->letter;
	bool is_capital = strcmp(letter, CAPITAL_SIGMA) == 0;

	if (GetDatabaseEncoding() != PG_UTF8)
		return false;
	if (strcmp(letter, COMBINING_DOT) == 0)
		return question->ignores_case;
	if (!is_capital && strcmp(letter, SMALL_SIGMA) != 0 && strcmp(letter, FINAL_SIGMA) != 0)
		return false;
	if (question->ignores_case &&
		strcmp(lowered("a" CAPITAL_SIGMA, question->collation), "a" FINAL_SIGMA) == 0)
		return true;
	return is_capital && !have_same_trigrams(layout, column, letter, SMALL_SIGMA);
}

static bool
find_answer(const KeyLayout *layout, int column, const Question *question)
{
	ListCell *cell;

	if (depends_on_context(layout, column, question))
		return false;

	/* pg_trgm compiles every expression to ignore case, and keeps what it takes for lower case. */
	if (question->is_regex)
	{
		const char *lower = lowered(question->letter, question->collation);

		if (strcmp(lowered(lower, DEFAULT_COLLATION_OID), lower) != 0 ||
			!have_same_trigrams(layout, column, question->letter, lower))
			return false;
	}

	foreach (cell, question->ignores_case ? other_cases(question) : NIL)
		if (!have_same_trigrams(layout, column, question->letter, lfirst(cell)))
			return false;
	return true;
}

static bool
is_reliable(const KeyLayout *layout, int column, Question question, Bytes letter)
{
	Answer *answer;

	/* Only of ASCII is it safe to ask for the cases in an EUC encoding. */
	if (letter.len > 1 && GetDatabaseEncoding() != PG_UTF8)
		return true;
	memcpy(question.letter, letter.data, letter.len);
	answer = &answers[bytes_hash(bytes_make(&question, sizeof(question))) % lengthof(answers)];
	if (memcmp(&answer->question, &question, sizeof(question)) != 0)
	{
		/* In this order, in case of an error. */
		answer->is_reliable = find_answer(layout, column, &question);
		answer->question = question;
	}
	return answer->is_reliable;
}

static bool
regex_has_options(Bytes regex)
{
	return bytes_starts_with(regex, bytes_make("***", 3)) ||
		   bytes_starts_with(regex, bytes_make("(?", 2));
}

/* Is each letter that follows no backslash a literal by itself? */
static bool
regex_is_plain(Bytes regex)
{
	return memchr(regex.data, '[', regex.len) == NULL && !regex_has_options(regex);
}

/*
 * Ranges, classes and escapes stand for characters that the expression does not show.  Compiled
 * as pg_trgm does it, it lists them.
 */
static bool
regex_sets_are_reliable(const KeyLayout *layout, int column, Question question, Datum regex)
{
	const regex_t *compiled = RE_compile_and_cache(
		DatumGetTextPP(regex), REG_ADVANCED | REG_NOSUB | REG_ICASE, question.collation);

	for (int color = 0; color < pg_reg_getnumcolors(compiled); color++)
	{
		int size = pg_reg_getnumcharacters(compiled, color);
		pg_wchar members[MAX_SET_SIZE];

		CHECK_FOR_INTERRUPTS();
		if (size <= 0 || size > MAX_SET_SIZE)
			continue;
		pg_reg_getcharacters(compiled, color, members, size);
		for (int i = 0; i < size; i++)
		{
			char letter[MAX_MULTIBYTE_CHAR_LEN + 1];
			int length = pg_wchar2mb_with_len(&members[i], letter, 1);

			/* An escape may name a code that is no character, and that cannot be lowered. */
			if (length > 0 && (!pg_verifymbstr(letter, length, true) ||
							   !is_reliable(layout, column, question, bytes_make(letter, length))))
				return false;
		}
	}
	return true;
}

Datum
trigram_loosen_pattern(const KeyLayout *layout, int column, Datum pattern, bool is_regex,
					   bool ignores_case)
{
	Bytes text = varlena_bytes(PG_DETOAST_DATUM_PACKED(pattern));
	Question question = {gin_column(layout->index, column)->collation, "", is_regex, ignores_case};
	bool is_plain = !is_regex || regex_is_plain(text);
	bool is_escaped = false;
	ByteBuf loose;

	/* An embedded option can make ~ ignore case. */
	question.ignores_case |= is_regex && regex_has_options(text);

	buf_init(&loose, CurrentMemoryContext);
	for (Bytes rest = text; rest.len > 0;)
	{
		Bytes letter =
			bytes_head(rest, pg_encoding_mblen(GetDatabaseEncoding(), (const char *) rest.data));

		CHECK_FOR_INTERRUPTS();
		if (is_reliable(layout, column, question, letter))
			buf_append(&loose, letter);
		else if (is_regex && (is_escaped || !is_plain))
			return CStringGetTextDatum("");
		else
		{
			loose.len -= is_escaped;
			buf_append_byte(&loose, is_regex ? '.' : '_');
		}
		is_escaped = !is_escaped && letter.data[0] == '\\';
		rest = bytes_from(rest, letter.len);
	}
	pattern = PointerGetDatum(cstring_to_text_with_len((const char *) loose.data, (int) loose.len));
	if (is_regex && (!is_plain || memchr(text.data, '\\', text.len) != NULL) &&
		!regex_sets_are_reliable(layout, column, question, pattern))
		return CStringGetTextDatum("");
	return pattern;
}
