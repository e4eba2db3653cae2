/*
 * strings.c
 *	  The classes of text, name, char(n), bytea and citext.
 *
 * Each fits a pattern to its own encoding.  What is left of that depends on how the column is
 * stored, in the same way for all.
 */
#include "opclass/strings.h"
#include "opclass/released.h"

#include <ctype.h>

#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/varlena.h"

#include "match/fuzzy.h"
#include "match/lower.h"

/* A longer array of patterns is pruned by its prefixes alone. */
#define MAX_AUTOMATA 32

/* Or by its grams, up to this length. */
#define MAX_GRAM_PATTERNS 1024

/* In UTF8. */
#define DOTTED_CAPITAL_I "\xC4\xB0"

/* What an operand of LIKE and its kin says about the encodings that can match. */
typedef Pattern (*PatternCompiler)(Strategy strategy, Datum operand, Oid collation,
								   bool with_automaton);

/* A long array of operands would otherwise keep every compiled expression. */
static Pattern
regex_prefix(Bytes text, Oid collation, bool ignore_case)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree regex", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Pattern pattern = regex_pattern(text, collation, ignore_case, false);

	MemoryContextSwitchTo(caller);
	pattern.prefix.data =
		memcpy(palloc(pattern.prefix.len), pattern.prefix.data, pattern.prefix.len);
	MemoryContextDelete(context);
	return pattern;
}

Pattern
text_pattern(Strategy strategy, Datum operand, Oid collation, bool with_automaton)
{
	Pattern general = {PATTERN_GENERAL, BYTES_EMPTY, BYTES_EMPTY, NULL};
	Bytes text;

	if (strategy == STRATEGY_FUZZY)
	{
		if (with_automaton)
			general.automaton = fuzzy_automaton(fuzzy_query_from_datum(operand));
		return general;
	}

	text = varlena_bytes(PG_DETOAST_DATUM_PACKED(operand));
	switch (strategy)
	{
		case STRATEGY_STARTS_WITH:
			return (Pattern){PATTERN_PREFIX, text, BYTES_EMPTY, NULL};
		case STRATEGY_LIKE:
			return like_pattern(text, false, with_automaton);
		case STRATEGY_ILIKE:
			return ilike_pattern(text, collation, with_automaton);
		case STRATEGY_REGEX:
		case STRATEGY_IREGEX:
			return with_automaton
					   ? regex_pattern(text, collation, strategy == STRATEGY_IREGEX, true)
					   : regex_prefix(text, collation, strategy == STRATEGY_IREGEX);
		case STRATEGY_PREFIX_OF:
			general.automaton = with_automaton ? prefix_of_automaton(text) : NULL;
			return general;
		default:
			elog(ERROR, "unrecognized blocktree strategy number: %d", strategy);
			return general;
	}
}

static Pattern
bytea_pattern(Strategy strategy, Datum operand, Oid collation, bool with_automaton)
{
	if (strategy != STRATEGY_LIKE)
		elog(ERROR, "unrecognized blocktree strategy number: %d", strategy);
	return like_pattern(varlena_bytes(PG_DETOAST_DATUM_PACKED(operand)), true, with_automaton);
}

/* A pattern sees the trailing blanks, which the encoding lacks. */
static Pattern
bpchar_pattern(Strategy strategy, Datum operand, Oid collation, bool with_automaton)
{
	Pattern pattern = text_pattern(strategy, operand, collation, false);

	pattern.prefix = without_trailing_blanks(pattern.prefix);
	pattern.substring = without_trailing_blanks(pattern.substring);
	if (pattern.shape != PATTERN_MAY_FAIL)
		pattern.shape = PATTERN_GENERAL;
	return pattern;
}

static bool
lowers_to_length(const char *text, size_t length)
{
	const char *lowered = lower_string(bytes_make(text, strlen(text)), DEFAULT_COLLATION_OID);

	return lowered != NULL && (size_t) pg_mbstrlen(lowered) == length;
}

/*
 * If ~* matches a text, does it match the text's lower case?  Not always: [^k] matches the kelvin
 * sign, an option can make case count, and a dotted capital I may become two characters.
 */
static bool
regex_survives_lowering(Bytes regex)
{
	const char *small_i = lower_string(bytes_make("I", 1), DEFAULT_COLLATION_OID);
	bool has_dot = false;

	for (uint32 i = 0; i < regex.len; i++)
	{
		uint8 c = regex.data[i];
		uint8 next = i + 1 < regex.len ? regex.data[i + 1] : 0;

		if (IS_HIGHBIT_SET(c) || (c == '[' && strchr("^:.=", next) != NULL) ||
			(c == '(' && next == '?') || (c == '*' && i == 0) ||
			(c == '\\' && next != 'd' && (IS_HIGHBIT_SET(next) || isalnum(next))))
			return false;
		has_dot |= c == '.' && next != '*';
	}
	return small_i != NULL && strcmp(small_i, "i") == 0 &&
		   (!has_dot ||
			(GetDatabaseEncoding() == PG_UTF8 ? lowers_to_length(DOTTED_CAPITAL_I, 1)
											  : !lower_uses_icu(DEFAULT_COLLATION_OID)));
}

/* Only the grams are of use, since the literal prefix and the automaton's verdicts have a case. */
static Pattern
citext_regex(Datum operand, Oid collation, bool with_automaton)
{
	bool has_grams = with_automaton && collation == DEFAULT_COLLATION_OID &&
					 regex_survives_lowering(varlena_bytes(PG_DETOAST_DATUM_PACKED(operand)));
	Pattern pattern = text_pattern(STRATEGY_IREGEX, operand, collation, has_grams);

	return (Pattern){pattern.shape, BYTES_EMPTY, BYTES_EMPTY, NULL, has_grams ? pattern.nfa : NULL};
}

/* Its LIKE is ILIKE, which under the same collation is LIKE on the encodings. */
static Pattern
citext_pattern(Strategy strategy, Datum operand, Oid collation, bool with_automaton)
{
	bool is_like = strategy <= STRATEGY_ILIKE;
	Pattern pattern =
		text_pattern(is_like ? STRATEGY_ILIKE : STRATEGY_IREGEX, operand, collation, false);
	PatternShape shape = pattern.shape;
	char *lowered = is_like && collation == DEFAULT_COLLATION_OID
						? lower_string(varlena_bytes(PG_DETOAST_DATUM_PACKED(operand)), collation)
						: NULL;

	if (lowered == NULL)
		return (Pattern){shape, BYTES_EMPTY, BYTES_EMPTY, NULL};
	pattern = like_pattern(bytes_make(lowered, strlen(lowered)), false, with_automaton);
	if (!ilike_is_like_on_lowered(lowered, collation))
		return (Pattern){shape, pattern.prefix, BYTES_EMPTY, NULL};
	pattern.shape = shape;
	return pattern;
}

static Pattern
citext_substring_pattern(Strategy strategy, Datum operand, Oid collation, bool with_automaton)
{
	return strategy <= STRATEGY_ILIKE ? citext_pattern(strategy, operand, collation, with_automaton)
									  : citext_regex(operand, collation, with_automaton);
}

static Service
serve_pattern(const KeyLayout *layout, int number, const Condition *condition,
			  PatternCompiler compile)
{
	const KeyColumn *column = &layout->columns[number];
	const KeyCodec *codec = column->codec;
	bool has_grams = column->has_grams && condition->operands <= MAX_GRAM_PATTERNS;

	/* An automaton reads a value as it is stored, but skips none that is inverted or escaped. */
	bool prunes = condition->operands <= MAX_AUTOMATA && !column->inverted &&
				  (codec->encoding != ENCODING_BINARY || column->open);
	Service service = {REACH_SEEK, JUDGE_RANGE};
	Pattern *pattern = &service.pattern;

	*pattern =
		compile(condition->strategy, condition->operand, condition->collation, prunes || has_grams);
	if (column->inverted)
		pattern->substring = BYTES_EMPTY;
	if (!prunes)
		pattern->automaton = NULL;
	if (!has_grams)
		pattern->nfa = NULL;
	pattern->substring_at_end &= column->open;
	pattern->substring_decides &= codec->spell == NULL;
	if (pattern->shape == PATTERN_EQUAL || pattern->shape == PATTERN_PREFIX)
		return service;

	/* The executor raises an operator's error, and only on a row that it can see. */
	service.judge =
		pattern->shape == PATTERN_MAY_FAIL ? JUDGE_EXECUTOR : opclass_judge_of_test(layout, number);
	service.reach = pattern->prefix.len > 0 || pattern->automaton != NULL || pattern->nfa != NULL
						? REACH_PRUNED_WALK
						: REACH_WHOLE_WALK;
	return service;
}

static inline Service
serve_string(const KeyLayout *layout, int column, const Condition *condition,
			 PatternCompiler compile)
{
	Service service = {REACH_SEEK, JUDGE_RANGE, {.prefix = BYTES_EMPTY, .substring = BYTES_EMPTY}};

	if (!key_knows_equality(layout, column, condition->collation))
	{
		service.reach = REACH_WHOLE_WALK;
		service.judge = JUDGE_EXECUTOR;
	}
	else if (condition->strategy > STRATEGY_COLLATED_GREATER)
		service = serve_pattern(layout, column, condition, compile);
	else if (strategy_is_collated(condition->strategy) &&
			 !compat_collation_is_bytewise(condition->collation))
	{
		service.reach = REACH_WHOLE_WALK;
		service.judge = opclass_judge_of_test(layout, column);
	}
	return service;
}

static Service
serve_text(const KeyLayout *layout, int column, const Condition *condition)
{
	return serve_string(layout, column, condition, text_pattern);
}

static Service
serve_bytea(const KeyLayout *layout, int column, const Condition *condition)
{
	return serve_string(layout, column, condition, bytea_pattern);
}

static Service
serve_bpchar(const KeyLayout *layout, int column, const Condition *condition)
{
	return serve_string(layout, column, condition, bpchar_pattern);
}

static Service
serve_citext(const KeyLayout *layout, int column, const Condition *condition)
{
	return serve_string(layout, column, condition,
						layout->columns[column].has_grams ? citext_substring_pattern
														  : citext_pattern);
}

static int
edit_distance(Bytes value, Bytes operand, int most)
{
	StaticAssertStmt(ANY_DISTANCE < 0, "the function takes a negative number for no limit");
	return varstr_levenshtein_less_equal((const char *) value.data, (int) value.len,
										 (const char *) operand.data, (int) operand.len, 1, 1, 1,
										 most, true);
}

List *
starts_with_arguments(const Expr *clause)
{
	if (IsA(clause, FuncExpr) && ((const FuncExpr *) clause)->funcid == F_STARTS_WITH)
		return ((const FuncExpr *) clause)->args;
	if (IsA(clause, OpExpr) && ((const OpExpr *) clause)->opfuncid == F_STARTS_WITH)
		return ((const OpExpr *) clause)->args;
	return NIL;
}

/* "v ^@ k" is "k @^ v". */
static bool
derive_prefix_of(Derivation *derivation)
{
	List *arguments = starts_with_arguments(derivation->clause);

	if (arguments == NIL)
		return false;
	derivation->key = lsecond(arguments);
	derivation->operand = linitial(arguments);
	derivation->collation = exprInputCollation((Node *) derivation->clause);
	if (!derivation->is_key(derivation, derivation->key) ||
		!derivation->is_operand(derivation, derivation->operand) ||
		!OidIsValid(derivation->collation) || !get_collation_isdeterministic(derivation->collation))
		return false;
	derivation->operator_id =
		get_opfamily_member(derivation->family, TEXTOID, TEXTOID, STRATEGY_PREFIX_OF);
	return OidIsValid(derivation->operator_id);
}

#define TEXT_MEMBERS \
	.serve = serve_text, .distance = edit_distance, .collated_family = TEXT_BTREE_FAM_OID, \
	.derive = derive_prefix_of

const OpClass text_class = {TEXT_MEMBERS};
const OpClass name_class = {.serve = serve_text, .comparisons_are_collated = true};
const OpClass bpchar_class = {.serve = serve_bpchar, .collated_family = BPCHAR_BTREE_FAM_OID};
const OpClass bytea_class = {.serve = serve_bytea};

static const OpClass substring_class = {TEXT_MEMBERS, .has_grams = true};
static const OpClass citext_class = {.codec = &key_citext_codec, .serve = serve_citext};
static const OpClass citext_substring_class = {
	.codec = &key_citext_codec, .serve = serve_citext, .has_grams = true};

DEFINE_OPCLASS(blocktree_substring_type, substring_class);
DEFINE_OPCLASS(blocktree_citext_type, citext_class);
DEFINE_OPCLASS(blocktree_citext_substring_type, citext_substring_class);
