/*
 * locale.c
 *	  The class of text in its collation's order.
 *
 * Where that is byte order the column has no collator, and is stored as text's default class
 * would store it.
 */
#include "opclass/strings.h"
#include "opclass/released.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"

#include "key/repertoire.h"

/* As much of an ILIKE pattern's start as has no case in any collation. */
static Bytes
caseless_prefix(const Condition *condition)
{
	Bytes prefix =
		text_pattern(STRATEGY_LIKE, condition->operand, condition->collation, false).prefix;
	uint32 len = 0;

	while (len < prefix.len && prefix.data[len] < 0x80 &&
		   ((prefix.data[len] | 0x20) < 'a' || (prefix.data[len] | 0x20) > 'z'))
		len++;
	return bytes_head(prefix, len);
}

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

	if (condition->strategy == STRATEGY_ILIKE && plain.shape != PATTERN_MAY_FAIL)
		plain.prefix = caseless_prefix(condition);
	service.start_count =
		repertoire_weigh_prefix(layout->repertoire, layout, column, plain.prefix, &service.starts);
	for (int i = 0; i < service.start_count; i++)
		if (service.starts[i].len == 0)
			service.start_count = 0;
	if (service.start_count > 0)
		service.reach = REACH_PRUNED_WALK;
	return service;
}

/* Does a condition mean the same under another collation as the stored keys can tell? */
static bool
suits_other_collation(int strategy, Oid collation, Oid own)
{
	return strategy_is_pattern(strategy) && get_collation_isdeterministic(collation) &&
		   get_collation_isdeterministic(own);
}

static Service
serve(const KeyLayout *layout, int column, const Condition *condition)
{
	const Collator *collator = layout->columns[column].collator;
	Service service = {REACH_SEEK, JUDGE_RANGE, {.prefix = BYTES_EMPTY, .substring = BYTES_EMPTY}};
	Oid own = layout->index->rd_indcollation[column];
	bool is_pattern = strategy_is_pattern(condition->strategy);

	/* Under a nondeterministic collation, a pattern is an error or has no prefix in bytes. */
	if ((OidIsValid(condition->collation) && condition->collation != own &&
		 !suits_other_collation(condition->strategy, condition->collation, own)) ||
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

/*
 * PostgreSQL gives an index with text_pattern_ops the function starts_with, and a prefix under any
 * deterministic collation.  It gives this class only operators under the column's own.
 */
static bool
derive(Derivation *derivation)
{
	const OpExpr *call = (const OpExpr *) derivation->clause;
	bool is_operator = IsA(call, OpExpr);
	List *arguments = is_operator ? call->args : starts_with_arguments(derivation->clause);
	int strategy;

	derivation->collation = exprInputCollation((Node *) call);
	if (list_length(arguments) != 2 || !OidIsValid(derivation->collation) ||
		(is_operator && derivation->collation == derivation->own_collation))
		return false;
	strategy = is_operator ? get_op_opfamily_strategy(call->opno, derivation->family)
						   : STRATEGY_STARTS_WITH;
	derivation->key = linitial(arguments);
	derivation->operand = lsecond(arguments);
	derivation->operator_id =
		get_opfamily_member(derivation->family, TEXTOID, TEXTOID, (int16) strategy);
	return strategy_is_pattern(strategy) &&
		   suits_other_collation(strategy, derivation->collation, derivation->own_collation) &&
		   derivation->is_key(derivation, derivation->key) &&
		   derivation->is_operand(derivation, derivation->operand);
}

static const OpClass locale_class = {.serve = serve, .follows_collation = true, .derive = derive};

DEFINE_OPCLASS(blocktree_locale_type, locale_class);
