/*
 * stand_in_vector.c
 *	  Building a tsvector, and remembering the answers for those that were built.
 */
#include "opclass/stand_in_vector.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "dict/bits.h"

#define ANSWERS 256
#define SIGNATURE_MAX 52

StaticAssertDecl(MAXNUMPOS <= MAX_FREQUENCY && MAXENTRYPOS == 1 << POSITION_PLACE_BITS,
				 "positions must be stored as a tsvector has them");

typedef struct Answer
{
	double value;
	uint32 len; /* 0 if there is none */
	uint8 signature[SIGNATURE_MAX];
} Answer;

static int
compare_operands(const void *a, const void *b)
{
	const ScorerOperand *left = a;
	const ScorerOperand *right = b;
	int order = bytes_compare(left->term, right->term);

	return order != 0 ? order : left->is_prefix - right->is_prefix;
}

QueryShape
query_shape(TSQuery query)
{
	ScorerOperand *operands = palloc(query->size * sizeof(ScorerOperand));
	QueryShape shape = {operands, .is_union = true};
	int count = 0;

	for (const QueryItem *item = GETQUERY(query); item < GETQUERY(query) + query->size; item++)
	{
		const QueryOperand *lexeme = &item->qoperand;

		if (item->type == QI_VAL)
		{
			operands[count++] = (ScorerOperand){
				bytes_make(GETOPERAND(query) + lexeme->distance, lexeme->length), lexeme->prefix};
			shape.has_prefix |= lexeme->prefix;
			shape.has_empty |= lexeme->length == 0;
			shape.has_weights |= lexeme->weight != 0;
			continue;
		}
		shape.is_union &= item->qoperator.oper == OP_OR;
		shape.has_not |= item->qoperator.oper == OP_NOT;
		shape.has_or |= item->qoperator.oper == OP_OR;
		shape.has_phrase |= item->qoperator.oper == OP_PHRASE;
		if (item->qoperator.oper == OP_PHRASE)
			shape.distances += abs(item->qoperator.distance);
	}

	qsort(operands, count, sizeof(ScorerOperand), compare_operands);
	for (int i = 0; i < count; i++)
	{
		const ScorerOperand *last = shape.count > 0 ? &operands[shape.count - 1] : NULL;

		shape.lexemes += last == NULL || !bytes_equal(last->term, operands[i].term);
		if (last == NULL || compare_operands(last, &operands[i]) != 0)
			operands[shape.count++] = operands[i];
	}
	return shape;
}

void
stand_in_init(StandIn *stand_in, const QueryShape *shape, VectorFunction function, const void *arg)
{
	*stand_in = (StandIn){.function = function, .arg = arg, .shape = shape};
	buf_init(&stand_in->signature, CurrentMemoryContext);
}

/* How far the positions can all move down and change no answer, so that more rows are alike. */
static uint32
needless_offset(const QueryShape *shape, const ScoredRow *row)
{
	uint32 lowest = MAXENTRYPOS;
	uint32 highest = 0;

	for (int i = 0; i < row->count; i++)
	{
		const Occurrences *term = &row->terms[i].occurrences;

		/* A stripped lexeme counts as standing at the highest position. */
		if (term->positions == NULL)
			return 0;
		lowest = Min(lowest, WEP_GETPOS(term->positions[0]));
		highest = Max(highest, WEP_GETPOS(term->positions[term->frequency - 1]));
	}

	/* A phrase adds its distances to positions, which may then wrap around. */
	return lowest > 0 && highest + shape->distances < MAXENTRYPOS ? lowest - 1 : 0;
}

/* All that the answer depends on.  False if that is too much to remember. */
static bool
make_signature(StandIn *stand_in, const ScoredRow *row)
{
	uint32 offset = needless_offset(stand_in->shape, row);
	uint8 *start = buf_reserve(&stand_in->signature, SIGNATURE_MAX + 4 * VARINT_MAX_SIZE);
	uint8 *next = varint_put(start, stand_in->uses_length ? row->size.length : 0);

	next = varint_put(next, stand_in->uses_terms ? row->size.terms : 0);
	for (int i = 0; i < row->count; i++)
	{
		const ScoredTerm *term = &row->terms[i];
		const Occurrences *occurrences = &term->occurrences;
		uint32 positions = occurrences->positions != NULL ? occurrences->frequency : 0;
		uint32 name_len = stand_in->shape->has_prefix ? term->term.len : 0;

		next = varint_put(next, term->operand);
		next = varint_put(next, (occurrences->frequency * 2 + (positions > 0)) * (LABELS_MAX + 1) +
									occurrences->labels);
		if (next - start + positions * sizeof(TermPosition) + 1 + name_len > SIGNATURE_MAX)
			return false;
		for (uint32 at = 0; at < positions; at++)
		{
			TermPosition position = (TermPosition) (occurrences->positions[at] - offset);

			memcpy(next, &position, sizeof(position));
			next += sizeof(position);
		}
		*next++ = (uint8) name_len;
		memcpy(next, term->term.data, name_len);
		next += name_len;
	}
	stand_in->signature.len = next - start;
	return true;
}

static int
compare_names(const void *a, const void *b)
{
	return bytes_compare(((const ScoredTerm *) a)->term, ((const ScoredTerm *) b)->term);
}

/* The row's terms in a tsvector's order, each once.  Returns their number. */
static int
list_lexemes(const QueryShape *shape, const ScoredRow *row, const ScoredTerm **lexemes)
{
	ScoredTerm *sorted;
	int count = 0;

	/* The operands are in that order, and only prefixes overlap. */
	*lexemes = row->terms;
	if (!shape->has_prefix || row->count < 2)
		return row->count;
	sorted = memcpy(palloc(row->count * sizeof(ScoredTerm)), row->terms,
					row->count * sizeof(ScoredTerm));
	qsort(sorted, row->count, sizeof(ScoredTerm), compare_names);
	for (int i = 0; i < row->count; i++)
		if (count == 0 || compare_names(&sorted[count - 1], &sorted[i]) != 0)
			sorted[count++] = sorted[i];
	*lexemes = sorted;
	return count;
}

/* Add a lexeme at this offset in the strings, and return the offset after it. */
static size_t
put_lexeme(TSVector vector, int number, size_t offset, const ScoredTerm *lexeme)
{
	const Occurrences *occurrences = &lexeme->occurrences;
	bool has_positions = !(occurrences->labels & LABELS_STRIPPED);
	WordEntryPosVector *list;

	ARRPTR(vector)[number] = (WordEntry){has_positions, lexeme->term.len, offset};
	memcpy(STRPTR(vector) + offset, lexeme->term.data, lexeme->term.len);
	offset = SHORTALIGN(offset + lexeme->term.len);
	if (!has_positions)
		return offset;
	list = (WordEntryPosVector *) (STRPTR(vector) + offset);
	list->npos = (uint16) occurrences->frequency;
	for (uint32 i = 0; i < occurrences->frequency; i++)
		list->pos[i] =
			occurrences->positions != NULL
				? occurrences->positions[i]
				: (occurrences->labels & LABELS_HIGHEST) << POSITION_PLACE_BITS | (i + 1);
	return offset + sizeof(uint16) + occurrences->frequency * sizeof(WordEntryPos);
}

/*
 * The rest of the row is made up of empty lexemes, which sort first and match no operand.  Only
 * the number of their positions is ever read, so they need none.
 */
static TSVector
build_vector(const StandIn *stand_in, const ScoredRow *row)
{
	const ScoredTerm *lexemes;
	int count = list_lexemes(stand_in->shape, row, &lexemes);
	int64 missing = stand_in->uses_length ? row->size.length : 0;
	int64 fillers = stand_in->uses_terms ? Max((int64) row->size.terms - count, 0) : 0;
	size_t size = 0;
	size_t offset = 0;
	TSVector vector;

	for (int i = 0; i < count; i++)
	{
		missing -= lexemes[i].occurrences.frequency;
		size += lexemes[i].term.len + (lexemes[i].occurrences.frequency + 2) * sizeof(WordEntryPos);
	}
	if (!stand_in->uses_terms && missing > 0)
		fillers = (missing + PG_UINT16_MAX - 1) / PG_UINT16_MAX;
	missing -= fillers;
	size = CALCDATASIZE(fillers + count,
						size + (Max(missing, 0) / (PG_UINT16_MAX - 1) + 1) * sizeof(uint16));
	vector = palloc(size);
	SET_VARSIZE(vector, size);
	vector->size = (int32) (fillers + count);

	for (int64 i = 0; i < fillers; i++)
	{
		ARRPTR(vector)[i] = (WordEntry){missing > 0, 0, offset};
		if (missing > 0)
		{
			uint16 positions = (uint16) Min(missing + 1, PG_UINT16_MAX);

			memcpy(STRPTR(vector) + offset, &positions, sizeof(positions));
			offset += sizeof(positions);
			missing -= positions - 1;
		}
	}
	for (int i = 0; i < count; i++)
		offset = put_lexeme(vector, (int) fillers + i, offset, &lexemes[i]);
	return vector;
}

static double
call_function(StandIn *stand_in, const ScoredRow *row)
{
	MemoryContext caller;
	double value;

	if (stand_in->scratch == NULL)
		stand_in->scratch = AllocSetContextCreate(stand_in->signature.arena,
												  "blocktree text search", ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(stand_in->scratch);
	value = stand_in->function(build_vector(stand_in, row), stand_in->arg);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(stand_in->scratch);
	return value;
}

double
stand_in_call(StandIn *stand_in, const ScoredRow *row)
{
	Bytes signature;
	Answer *answer;

	if (!make_signature(stand_in, row))
		return call_function(stand_in, row);
	if (stand_in->answers == NULL)
		stand_in->answers =
			MemoryContextAllocZero(stand_in->signature.arena, ANSWERS * sizeof(Answer));
	signature = buf_bytes(&stand_in->signature);
	answer = &stand_in->answers[bytes_hash(signature) % ANSWERS];
	if (!bytes_equal(signature, bytes_make(answer->signature, answer->len)))
	{
		answer->value = call_function(stand_in, row);
		answer->len = signature.len;
		memcpy(answer->signature, signature.data, signature.len);
	}
	return answer->value;
}
