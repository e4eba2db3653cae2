/*
 * collated.c
 *	  Storing of a text only what its weights do not tell.
 *
 * Neighbouring keys share the start of their weights, which the dictionary then stores once.
 * It could not do so for a text that came after them.  But the weights already name the letters,
 * if not their case or accents.  So the residue is the text, with each stretch of letters that
 * the weights predict replaced by its length.  A word in lower case has none at all.
 */
#include "key/collated.h"

#include "utils/builtins.h"
#include "utils/memutils.h"

#include "match/automaton.h"

/* In a residue, a lower byte is a count of predicted letters, and a higher one starts a character.
 */
#define VERBATIM 0x1F /* all the rest is text */
#define MAX_COUNT (VERBATIM - 1)

#define MAX_NODES 32
#define MAX_PREDICTIONS 256

typedef struct Prediction
{
	uint8 bytes[COLLATED_GROWTH];
	uint8 len;
	uint8 lead;
} Prediction;

/* What a step over an ASCII character comes to outside a series, if that is simple. */
typedef struct Shortcut
{
	bool exists;
	bool is_predicted;
	uint8 len;
	uint8 weights[2];
} Shortcut;

/*
 * A trie over weights.  An edge is 0, or a prediction's number plus one, or a node's number
 * negated.
 */
typedef struct Predictor
{
	int node_count;
	int prediction_count;
	Prediction predictions[MAX_PREDICTIONS];
	int16 edges[MAX_NODES][256];
	Shortcut shortcuts[256];
} Predictor;

/*
 * Of the characters with the same weights, the first in this list is predicted.  It is part of
 * the stored format.  Beyond ASCII it is for UTF-8: Cyrillic, Greek, Hebrew and Arabic.
 */
static const pg_wchar predictable[][2] = {{'a', 'z'},	  {' ', '~'},	  {0x430, 0x45F},
										  {0x3C3, 0x3C9}, {0x3B1, 0x3C1}, {0x5D0, 0x5EA},
										  {0x627, 0x64A}};

static Datum
decode_spelling(Bytes encoded, Bytes spelling)
{
	return key_varlena_decode(spelling, BYTES_EMPTY);
}

const KeyCodec key_tied_codec = {InvalidOid, ENCODING_TEXT};
const KeyCodec key_nondeterministic_codec = {InvalidOid, ENCODING_TEXT, .decode = decode_spelling,
											 .spell = key_varlena_encode};

static void
add_prediction(Predictor *predictor, const Letter *letter, Bytes character)
{
	Prediction prediction = {.len = (uint8) character.len, .lead = letter->lead};
	int16 *edge;

	if (letter->len == 0 || letter->len > LETTER_MAX_WEIGHTS ||
		predictor->prediction_count == MAX_PREDICTIONS)
		return;
	edge = &predictor->edges[0][letter->weights[0]];
	for (int i = 1; i < letter->len; i++)
	{
		if (*edge == 0 && predictor->node_count < MAX_NODES)
			*edge = (int16) -predictor->node_count++;
		if (*edge >= 0)
			return;
		edge = &predictor->edges[-*edge][letter->weights[i]];
	}
	if (*edge != 0)
		return;
	Assert(character.len <= sizeof(prediction.bytes));
	memcpy(prediction.bytes, character.data, character.len);
	predictor->predictions[predictor->prediction_count++] = prediction;
	*edge = (int16) predictor->prediction_count;
}

/* Step over the next letter's weights, and say which it is.  NULL if there is no telling. */
static inline const Prediction *
predict(const Predictor *predictor, WeightWalk *walk)
{
	const Prediction *prediction;
	uint32 at = 0;
	int edge;

	if (walk->rest.len == 0)
		return NULL;
	if (walk->lead == 0)
		edge = predictor->edges[0][walk->rest.data[at++]];
	else if (walk->rest.data[0] != SERIES_END_DOWN && walk->rest.data[0] != SERIES_END_UP)
		edge = predictor->edges[0][walk->lead];
	else if (walk->rest.len > 1)
	{
		edge = predictor->edges[0][walk->rest.data[1]];
		at = 2;
	}
	else
		return NULL;

	while (edge < 0 && at < walk->rest.len)
		edge = predictor->edges[-edge][walk->rest.data[at++]];
	if (edge <= 0 || at == 0)
		return NULL;
	prediction = &predictor->predictions[edge - 1];
	*walk = (WeightWalk){bytes_from(walk->rest, at), prediction->lead};
	return prediction;
}

/* Would the decoder, standing "before", give this character and come to stand "after"? */
static inline bool
is_predicted(const Predictor *predictor, WeightWalk before, WeightWalk after, Bytes character)
{
	const Prediction *prediction = predict(predictor, &before);

	return prediction != NULL && before.rest.len == after.rest.len && before.lead == after.lead &&
		   prediction->len == character.len && prediction->bytes[0] == character.data[0] &&
		   (character.len == 1 || prediction->bytes[1] == character.data[1]);
}

static void
add_shortcut(Predictor *predictor, Collator *collator, uint8 byte)
{
	const Letter *letter = collator_letter(collator, bytes_make(&byte, 1), byte);
	Shortcut *shortcut = &predictor->shortcuts[byte];

	if (letter->len > sizeof(shortcut->weights) || letter->lead != 0)
		return;
	*shortcut = (Shortcut){true,
						   is_predicted(predictor,
										(WeightWalk){bytes_make(letter->weights, letter->len), 0},
										(WeightWalk){BYTES_EMPTY, 0}, bytes_make(&byte, 1)),
						   letter->len};
	memcpy(shortcut->weights, letter->weights, letter->len);
}

static pg_noinline void
make_predictor(Collator *collator)
{
	pg_wchar last =
		GetDatabaseEncoding() == PG_UTF8 ? (COLLATED_BASE_BLOCKS << BLOCK_BITS) - 1 : '~';
	Predictor *predictor = palloc0(sizeof(Predictor));
	ByteBuf character;

	predictor->node_count = 1;
	buf_init(&character, CurrentMemoryContext);
	for (size_t i = 0; i < lengthof(predictable); i++)
		for (pg_wchar code = predictable[i][0]; code <= Min(predictable[i][1], last); code++)
		{
			character.len = 0;
			if (append_character(&character, code))
				add_prediction(predictor, collator_letter(collator, buf_bytes(&character), code),
							   buf_bytes(&character));
		}
	for (pg_wchar code = ' '; code <= '~'; code++)
		add_shortcut(predictor, collator, (uint8) code);
	collator->predictor =
		memcpy(MemoryContextAlloc(GetMemoryChunkContext(collator), sizeof(Predictor)), predictor,
			   sizeof(Predictor));
	buf_free(&character);
	pfree(predictor);
}

/* As weight_walk_step.  False, with the walk where it was, if it takes more than this. */
static inline bool
take_shortcut(WeightWalk *walk, const Shortcut *shortcut)
{
	uint32 len = shortcut->len;

	if (!shortcut->exists || walk->lead != 0 || len > walk->rest.len ||
		(len > 0 && (walk->rest.data[0] != shortcut->weights[0] ||
					 walk->rest.data[len - 1] != shortcut->weights[len - 1])))
		return false;
	walk->rest = bytes_from(walk->rest, len);
	return true;
}

static inline uint8 *
put_count(uint8 *to, uint32 count)
{
	for (; count > 0; count -= Min(count, MAX_COUNT))
		*to++ = (uint8) Min(count, MAX_COUNT);
	return to;
}

static inline uint8 *
put_character(uint8 *to, const uint8 *from, uint32 size)
{
	*to = *from;
	if (size > 1)
		memcpy(to, from, size);
	return to + size;
}

/* The size of the text's first character, which the walk steps over.  0 if it cannot. */
static pg_noinline uint32
step_over(Collator *collator, WeightWalk *walk, Bytes text, bool *predicted)
{
	pg_wchar code;
	Bytes character = bytes_head(text, read_character(text, false, &code));
	WeightWalk before = *walk;

	if (character.len == 0 || code <= VERBATIM ||
		!weight_walk_step(walk, collator_letter(collator, character, code)))
		return 0;
	*predicted = is_predicted(collator->predictor, before, *walk, character);
	return character.len;
}

static inline uint32
step_over_quickly(Collator *collator, const Predictor *predictor, WeightWalk *walk, Bytes text,
				  bool *predicted)
{
	const Shortcut *shortcut = &predictor->shortcuts[text.data[0]];
	WeightWalk copy = *walk; /* so that the caller's can stay in registers */
	bool copy_predicted = false;
	uint32 size;

	*predicted = shortcut->is_predicted;
	if (take_shortcut(walk, shortcut))
		return 1;
	size = step_over(collator, &copy, text, &copy_predicted);
	*walk = copy;
	*predicted = copy_predicted;
	return size;
}

/* "to" has room for one byte more than the text.  Returns the residue's end. */
static uint8 *
put_residue(Collator *collator, Bytes weights, Bytes text, uint8 *to, bool *is_regular)
{
	const Predictor *predictor = collator->predictor;
	WeightWalk walk = {weights, 0};
	uint32 count = 0;

	while (text.len > 0)
	{
		bool predicted;
		uint32 size = step_over_quickly(collator, predictor, &walk, text, &predicted);

		if (size == 0)
			break;
		if (predicted)
			count++;
		else
		{
			to = put_count(to, count);
			count = 0;
			to = put_character(to, text.data, size);
		}
		text = bytes_from(text, size);
	}
	*is_regular = text.len == 0;

	/* The decoder predicts whatever weights are left at the end. */
	if (text.len == 0 && walk.rest.len == 0)
		return to;
	to = put_count(to, count);
	*to++ = VERBATIM;
	return (uint8 *) memcpy(to, text.data, text.len) + text.len;
}

size_t
collated_encode(Collator *collator, Datum value, ByteBuf *out)
{
	struct varlena *string = PG_DETOAST_DATUM_PACKED(value);
	Bytes text = varlena_bytes(string);
	size_t start = out->len;

	if (!collator->deterministic)
		buf_append(out, collator_weigh(collator, text));
	else if (text.len > COLLATED_MAX_TEXT)
		buf_append(out, bytes_make((uint8[]){LEVEL_END, VERBATIM}, 2));
	else
	{
		bool is_regular;
		uint8 *end;

		if (unlikely(collator->predictor == NULL))
			make_predictor(collator);

		/* The walk reads this copy, since weighing a letter overwrites the collator's. */
		buf_append(out, collator_weigh(collator, text));
		buf_append_byte(out, LEVEL_END);
		end = buf_reserve(out, out->len + text.len + 1) + out->len;
		end = put_residue(collator, bytes_make(out->data + start, out->len - 1 - start), text, end,
						  &is_regular);
		out->len = end - out->data;

		/* This spares the repertoire the same walk. */
		collator->is_regular = is_regular && bytes_equal(text, buf_bytes(&collator->text));
	}
	if ((Pointer) string != DatumGetPointer(value))
		pfree(string);
	return text.len;
}

/*
 * As predict, for one or two bytes outside a series.  Which of the two comes next is as good as
 * random, so this takes no branch on it.  The weights are followed by LEVEL_END, which has no edge.
 */
static inline const Prediction *
predict_quickly(const Predictor *predictor, WeightWalk *walk)
{
	if (likely(walk->lead == 0 && walk->rest.len > 0))
	{
		int first = predictor->edges[0][walk->rest.data[0]];
		int goes_on = first < 0;
		int edge = predictor->edges[-first * goes_on][walk->rest.data[goes_on]];

		if (likely(edge > 0))
		{
			*walk = (WeightWalk){bytes_from(walk->rest, 1 + goes_on),
								 predictor->predictions[edge - 1].lead};
			return &predictor->predictions[edge - 1];
		}
	}
	return predict(predictor, walk);
}

static inline uint8 *
put_predicted(const Predictor *predictor, WeightWalk *walk, uint32 count, uint8 *to)
{
	const Prediction *prediction;

	while (count-- > 0 && (prediction = predict_quickly(predictor, walk)) != NULL)
	{
		uint32 len = prediction->len;

		memcpy(to, prediction->bytes, sizeof(prediction->bytes));
		to += len;
	}
	return to;
}

/* Each prediction uses up a byte of the weights, which bounds the text. */
uint32
collated_decode_to(Collator *collator, Bytes encoded, uint8 *text)
{
	const uint8 *level_end = memchr(encoded.data, LEVEL_END, encoded.len);
	WeightWalk walk = {bytes_head(encoded, level_end != NULL ? level_end - encoded.data : 0), 0};
	Bytes residue = bytes_from(encoded, level_end != NULL ? walk.rest.len + 1 : encoded.len);
	const Predictor *predictor;
	uint8 *to = text;

	Assert(collator->deterministic);
	if (unlikely(collator->predictor == NULL))
		make_predictor(collator);
	predictor = collator->predictor;
	while (residue.len > 0 && residue.data[0] != VERBATIM)
	{
		uint32 size = 1;
		bool predicted;

		if (residue.data[0] < VERBATIM)
			to = put_predicted(predictor, &walk, residue.data[0], to);
		else if ((size = step_over_quickly(collator, predictor, &walk, residue, &predicted)) > 0)
			to = put_character(to, residue.data, size);
		else
			residue.len = 0;
		residue = bytes_from(residue, size);
	}
	if (residue.len == 0)
		to = put_predicted(predictor, &walk, PG_UINT32_MAX, to);
	else
		to = (uint8 *) memcpy(to, residue.data + 1, residue.len - 1) + residue.len - 1;
	return (uint32) (to - text);
}

Datum
collated_decode(Collator *collator, Bytes encoded)
{
	text *result = palloc(VARHDRSZ + (size_t) COLLATED_GROWTH * encoded.len);

	SET_VARSIZE(result,
				VARHDRSZ + collated_decode_to(collator, encoded, (uint8 *) VARDATA(result)));
	return PointerGetDatum(result);
}
