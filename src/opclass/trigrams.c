/*
 * trigrams.c
 *	  pg_trgm's class: the adapter, with each row's number of trigrams for its similarity.
 *
 * The trigrams are pg_trgm's own numbers.  Two that it hashes alike are one to its operators too.
 */
#include "opclass/gin_adapter.h"

#include "catalog/pg_type.h"

#include "host/settings.h"
#include "opclass/similarity.h"
#include "opclass/trigram_ascii.h"
#include "opclass/trigram_cases.h"

enum
{
	TRIGRAM_SIMILAR = GIN_STRATEGY_OFFSET + 1,
	TRIGRAM_DISTANCE,
	TRIGRAM_LIKE,
	TRIGRAM_ILIKE,
	TRIGRAM_REGEX,
	TRIGRAM_IREGEX,
	TRIGRAM_WORD_SIMILAR,
	TRIGRAM_WORD_DISTANCE,
	TRIGRAM_STRICT_WORD_SIMILAR,
	TRIGRAM_STRICT_WORD_DISTANCE,
	TRIGRAM_EQUAL
};

/* pg_trgm is loaded by now, since its functions have been looked up. */
static double
threshold_of(int strategy)
{
	static const char *const names[] = {"pg_trgm.similarity_threshold",
										"pg_trgm.word_similarity_threshold",
										"pg_trgm.strict_word_similarity_threshold"};
	static const double *variables[lengthof(names)];
	int which = strategy == TRIGRAM_SIMILAR ? 0 : strategy == TRIGRAM_WORD_SIMILAR ? 1 : 2;

	if (variables[which] == NULL)
		variables[which] = settings_find_real(names[which]);
	return *variables[which];
}

static TermQuery *
query_similar(const KeyLayout *layout, int column, Strategy strategy, Datum operand, bool *recheck)
{
	double threshold = threshold_of(strategy);
	bool of_words = (int) strategy != TRIGRAM_SIMILAR;
	TermQuery *query;
	List *trigrams;

	/* Even a row that shares nothing is that similar.  GIN would not be asked about it. */
	if (threshold <= 0)
		return term_query_make(TERMS_AND, NIL);
	if (opclass_stored(layout, column) < STORES_SIZES)
		return gin_adapter_query(layout, column, strategy, operand, recheck);

	trigrams = gin_adapter_terms_of(layout, column, operand);
	if (trigrams == NIL)
		return term_query_make(TERMS_OR, NIL);
	query = term_query_make(TERMS_SCORED, NIL);
	query->scorer = similarity_scorer(trigrams, of_words);
	query->least = threshold;
	*recheck |= of_words;
	return query;
}

static TermQuery *
query(const KeyLayout *layout, int column, Strategy strategy, Datum operand, bool *recheck)
{
	switch ((int) strategy)
	{
		case TRIGRAM_SIMILAR:
		case TRIGRAM_WORD_SIMILAR:
		case TRIGRAM_STRICT_WORD_SIMILAR:
			return query_similar(layout, column, strategy, operand, recheck);
		case TRIGRAM_REGEX:
		case TRIGRAM_IREGEX:
			*recheck = true;
			operand = trigram_loosen_pattern(layout, column, operand, true,
											 (int) strategy == TRIGRAM_IREGEX);
			return gin_adapter_query(layout, column, strategy, operand, recheck);
		case TRIGRAM_LIKE:
		case TRIGRAM_ILIKE:
			operand = trigram_loosen_pattern(layout, column, operand, false,
											 (int) strategy == TRIGRAM_ILIKE);
			break;
		default:
			break;
	}
	*recheck = true;
	return gin_adapter_junction(layout, column, strategy, operand, TERMS_AND, recheck);
}

static Scorer *
scorer(const KeyLayout *layout, int column, Strategy strategy, Datum operand)
{
	Relation index = layout->index;
	Oid distance = get_opfamily_member(index->rd_opfamily[column], TEXTOID, TEXTOID, strategy);

	return similarity_distance_scorer(gin_adapter_terms_of(layout, column, operand),
									  (int) strategy != TRIGRAM_DISTANCE, get_opcode(distance),
									  index->rd_indcollation[column], operand);
}

static const OpClass trigram_class = {.term_type = gin_adapter_term_type,
									  .stores = STORES_SIZES,
									  .extract = trigram_extract,
									  .query = query,
									  .scorer = scorer,
									  .exact_order = TRIGRAM_DISTANCE};

DEFINE_OPCLASS(blocktree_trgm_class, trigram_class);
