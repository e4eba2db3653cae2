/*
 * locale.c
 *	  The class of text in its collation's order.
 *
 * Where that is byte order the column has no collator, and is stored as text's default class
 * would store it.
 */
#include "opclass/strings.h"
#include "opclass/released.h"

#include "key/repertoire.h"

/* The weights bound a pattern's prefix.  They know nothing of case, accents or the rest of it. */
static Service
serve_pattern(const KeyLayout *layout, int column, const Condition *condition)
{
	Pattern plain =
		text_pattern(condition->strategy, condition->operand, condition->collation, false);
	Service service = {REACH_WHOLE_WALK,
					   plain.shape == PATTERN_MAY_FAIL ? JUDGE_EXECUTOR : JUDGE_TEST,
					   {PATTERN_GENERAL, BYTES_EMPTY, BYTES_EMPTY, NULL}};

	if (plain.shape == PATTERN_EQUAL)
	{
		ByteBuf encoded;

		buf_init(&encoded, CurrentMemoryContext);
		(void) collated_encode(layout->columns[column].collator,
							   key_varlena_decode(plain.prefix, BYTES_EMPTY), &encoded);
		return (Service){
			REACH_SEEK, JUDGE_RANGE, {PATTERN_EQUAL, buf_bytes(&encoded), BYTES_EMPTY, NULL}};
	}

	service.start_count =
		repertoire_weigh_prefix(layout->repertoire, layout, column, plain.prefix, &service.starts);
	for (int i = 0; i < service.start_count; i++)
		if (service.starts[i].len == 0)
			service.start_count = 0;
	if (service.start_count > 0)
		service.reach = REACH_PRUNED_WALK;
	return service;
}

static Service
serve(const KeyLayout *layout, int column, const Condition *condition)
{
	const Collator *collator = layout->columns[column].collator;
	Service service = {REACH_SEEK, JUDGE_RANGE, {.prefix = BYTES_EMPTY, .substring = BYTES_EMPTY}};
	bool is_pattern = strategy_is_pattern(condition->strategy);

	/* Under a nondeterministic collation, a pattern is an error or has no prefix in bytes. */
	if ((OidIsValid(condition->collation) &&
		 condition->collation != layout->index->rd_indcollation[column]) ||
		(is_pattern && collator != NULL && !collator->deterministic))
	{
		service.reach = REACH_WHOLE_WALK;
		service.judge = JUDGE_EXECUTOR;
	}
	else if (collator == NULL)
		service = text_class.serve(layout, column, condition);
	else if (is_pattern)
		service = serve_pattern(layout, column, condition);
	return service;
}

static const OpClass locale_class = {.serve = serve, .follows_collation = true};

DEFINE_OPCLASS(blocktree_locale_type, locale_class);
