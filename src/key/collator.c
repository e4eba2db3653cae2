/*
 * collator.c
 *	  Calling the collation's library, and remembering its answers.
 */
#include "key/collator.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/varlena.h"

/* An operand may be of any length. */
#define MAX_KEPT_BYTES (1 << 20)

/* A prime, and no fewer than Unicode has blocks. */
#define PRINT_CACHE_SIZE 1091

typedef struct BlockPrint
{
	bool known;
	uint32 block;
	uint64 hash;
} BlockPrint;

static MemoryContext collator_context;
static Collator *collators;

Collator *
collator_get(Oid collation)
{
	Collator *collator;
	bool deterministic;

	for (collator = collators; collator != NULL; collator = collator->next)
		if (collator->collation == collation)
			return collator;

	deterministic = get_collation_isdeterministic(collation);
	if (collator_context == NULL)
		collator_context =
			AllocSetContextCreate(TopMemoryContext, "blocktree collators", ALLOCSET_SMALL_SIZES);
	collator = MemoryContextAlloc(collator_context, sizeof(Collator));
	*collator = (Collator){collation, deterministic, .next = collators};
	buf_init(&collator->text, collator_context);
	buf_init(&collator->weights, collator_context);
	collators = collator;
	return collator;
}

/* Have the library weigh the collator's text, whatever its length. */
static Bytes
weigh_text(Collator *collator)
{
	pg_locale_t locale = pg_newlocale_from_collation(collator->collation);
	ByteBuf *text = &collator->text;
	ByteBuf *weights = &collator->weights;
	const uint8 *end;
	size_t size = text->len;

	buf_reserve(text, text->len + 1)[text->len] = '\0';
	weights->len = 0;
	do
	{
		buf_reserve(weights, size + 1);
		size = compat_sort_key((char *) weights->data, weights->capacity, (const char *) text->data,
							   text->len, locale);
	} while (size >= weights->capacity);

	end = collator->deterministic ? memchr(weights->data, LEVEL_END, size) : NULL;
	weights->len = end != NULL ? (size_t) (end - weights->data) : size;
	return buf_bytes(weights);
}

Bytes
collator_weigh(Collator *collator, Bytes text)
{
	if (!collator->has_last || !bytes_equal(text, buf_bytes(&collator->text)))
	{
		/* An error must not leave one text beside another's weights. */
		collator->has_last = collator->is_regular = false;
		if (unlikely(collator->text.capacity + collator->weights.capacity > MAX_KEPT_BYTES))
		{
			buf_free(&collator->text);
			buf_free(&collator->weights);
		}
		buf_set(&collator->text, text);
		(void) weigh_text(collator);
		if (collator->deterministic)
			collator->weights.len = Min(collator->weights.len, MAX_FIRST_LEVEL);
		collator->has_last = true;
	}
	return buf_bytes(&collator->weights);
}

int
collator_compare(const Collator *collator, Bytes a, Bytes b)
{
	return varstr_cmp((const char *) a.data, (int) a.len, (const char *) b.data, (int) b.len,
					  collator->collation);
}

void
collator_weigh_letter(Collator *collator, Bytes character, pg_wchar code)
{
	uint8 twice[2 * MAX_MULTIBYTE_CHAR_LEN];
	Bytes weights = collator_weigh(collator, character);
	Letter letter = {code, (uint8) Min(weights.len, LETTER_MAX_WEIGHTS + 1)};

	Assert(collator->deterministic && character.len <= MAX_MULTIBYTE_CHAR_LEN);
	if (letter.len <= LETTER_MAX_WEIGHTS)
		memcpy(letter.weights, weights.data, weights.len);
	if (letter.len > 1 && letter.len <= LETTER_MAX_WEIGHTS)
	{
		memcpy(twice, character.data, character.len);
		memcpy(twice + character.len, character.data, character.len);
		weights = collator_weigh(collator, bytes_make(twice, (size_t) 2 * character.len));
		if (weights.len == 2U * letter.len - 1 &&
			memcmp(weights.data + letter.len, letter.weights + 1, letter.len - 1) == 0)
			letter.lead = letter.weights[0];
	}
	if (collator->letters == NULL)
		collator->letters =
			MemoryContextAllocZero(collator_context, LETTER_CACHE_SIZE * sizeof(Letter));
	collator->letters[code % LETTER_CACHE_SIZE] = letter;
}

bool
append_character(ByteBuf *text, pg_wchar code)
{
	char bytes[MAX_MULTIBYTE_CHAR_LEN + 1];
	pg_wchar decoded[MAX_MULTIBYTE_CHAR_LEN + 1];
	int size = pg_wchar2mb_with_len(&code, bytes, 1);

	if (size == 0 || pg_encoding_verifymbstr(GetDatabaseEncoding(), bytes, size) != size ||
		pg_mb2wchar_with_len(bytes, decoded, size) != 1 || decoded[0] != code)
		return false;
	buf_append(text, bytes_make(bytes, size));
	return true;
}

/* The blanks keep one character from hiding another's weights in a contraction. */
static void
spell_block(uint32 block, ByteBuf *text)
{
	text->len = 0;
	for (pg_wchar low = 0; low < 1 << BLOCK_BITS; low++)
		if (append_character(text, block << BLOCK_BITS | low))
			buf_append_byte(text, ' ');
	if (block > 0)
		return;

	/* These show the commonest changes that leave each character as it was. */
	for (int first = 'a'; first <= 'z'; first++)
		for (int second = 'a'; second <= 'z'; second++)
			buf_append(text, bytes_make((uint8[]){first, second, ' '}, 3));
	buf_append(text, bytes_make("10", 2));
}

uint64
collator_fingerprint(Collator *collator, uint32 block)
{
	BlockPrint *print;

	if (collator->prints == NULL)
		collator->prints =
			MemoryContextAllocZero(collator_context, PRINT_CACHE_SIZE * sizeof(BlockPrint));
	print = &collator->prints[block % PRINT_CACHE_SIZE];
	if (!print->known || print->block != block)
	{
		CHECK_FOR_INTERRUPTS();
		collator->has_last = false;
		spell_block(block, &collator->text);
		*print = (BlockPrint){true, block, bytes_hash(weigh_text(collator))};
	}
	return print->hash;
}

static int
compare_texts(const void *a, const void *b, void *collator)
{
	return collator_compare(collator, buf_bytes(a), buf_bytes(b));
}

bool
collator_is_trustworthy(Collator *collator)
{
	/* Cases, digits, punctuation, accents, contractions, expansions and other scripts. */
	static const pg_wchar codes[] = {'a',  'A',	 'b',	'c',   'h',	  'H',	 'l',	's',   'z',
									 '0',  '9',	 ' ',	'-',   '_',	  '.',	 '\t',	0xB7,  0xC5,
									 0xDF, 0xE4, 0x301, 0x438, 0x306, 0xE01, 0xE40, 0x4E2D};
	ByteBuf *texts;
	ByteBuf previous;
	size_t count = 0;

	if (collator->is_trusted)
		return true;
	texts = palloc(lengthof(codes) * (lengthof(codes) + 1) * sizeof(ByteBuf));
	for (size_t i = 0; i < lengthof(codes); i++)
		for (size_t j = 0; j <= lengthof(codes); j++)
		{
			buf_init(&texts[count], CurrentMemoryContext);
			count += append_character(&texts[count], codes[i]) &&
					 (j == lengthof(codes) || append_character(&texts[count], codes[j]));
		}
	qsort_arg(texts, count, sizeof(ByteBuf), compare_texts, collator);

	buf_init(&previous, CurrentMemoryContext);
	for (size_t i = 0; i < count; i++)
	{
		Bytes weights = collator_weigh(collator, buf_bytes(&texts[i]));

		if (bytes_compare(buf_bytes(&previous), weights) > 0)
			return false;
		buf_set(&previous, weights);
	}
	collator->is_trusted = true;
	return true;
}
