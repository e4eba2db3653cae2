/*
 * trigram_ascii.c
 *	  The trigrams of ASCII text, once pg_trgm has been seen to agree.
 *
 * It may not: a Turkish locale lowers I otherwise, and pg_trgm can be compiled with other rules.
 */
#include "opclass/trigram_ascii.h"

#include "miscadmin.h"
#include "utils/builtins.h"

#include "opclass/gin_adapter.h"

/* A blank, the digits and the letters. */
#define SYMBOLS 37
#define TRIGRAMS (SYMBOLS * SYMBOLS * SYMBOLS)

static const char spellings[] = " 0123456789abcdefghijklmnopqrstuvwxyz";

static inline uint32
symbol_of(uint8 c)
{
	uint8 digit = c - '0';
	uint8 letter = (c | 0x20) - 'a';

	return letter < 26 ? 11 + letter : digit < 10 ? 1 + digit : 0;
}

static bool
is_ascii(Bytes text)
{
	uint8 bits = 0;

	for (uint32 i = 0; i < text.len; i++)
		bits |= text.data[i];
	return !IS_HIGHBIT_SET(bits);
}

/* A word has two blanks before it and one after. */
static void
extract_ascii(Bytes text, TermSink sink, void *arg)
{
	uint64 seen[TRIGRAMS / 64 + 1] = {0};
	uint32 first = 0;
	uint32 second = 0;

	for (uint32 i = 0; i <= text.len; i++)
	{
		uint32 third = i < text.len ? symbol_of(text.data[i]) : 0;
		uint32 number = (first * SYMBOLS + second) * SYMBOLS + third;
		uint64 bit = UINT64CONST(1) << number % 64;

		if (number != 0 && !(seen[number / 64] & bit))
		{
			/* The encoding of a positive integer of three bytes. */
			uint8 term[4 + DICT_SLACK] = {0x83, spellings[first], spellings[second],
										  spellings[third]};

			seen[number / 64] |= bit;
			sink(bytes_make(term, 4), NULL, arg);
		}
		first = third != 0 ? second : 0;
		second = third;
		CHECK_FOR_INTERRUPTS();
	}
}

/* Cross a term off a list.  One that is not there adds to it. */
static void
cross_off(Bytes term, const Occurrences *occurrences, void *arg)
{
	List **lookups = arg;
	ListCell *cell;

	foreach (cell, *lookups)
		if (bytes_equal(((const TermQuery *) lfirst(cell))->term, term))
		{
			*lookups = list_delete_cell(*lookups, cell);
			return;
		}
	*lookups = lappend(*lookups, term_query_has(term));
}

/* The answer depends on the database and on pg_trgm's library, which a process never changes. */
static bool
pg_trgm_agrees(const KeyLayout *layout, int column)
{
	static Truth agrees = TRUTH_MAYBE;

	if (unlikely(agrees == TRUTH_MAYBE))
	{
		char probe[2 * 127];
		List *theirs;

		for (size_t i = 0; i < sizeof(probe); i++)
			probe[i] = (char) (i % 2 == 0 ? 'a' : 1 + i / 2);
		theirs = gin_adapter_terms_of(
			layout, column, PointerGetDatum(cstring_to_text_with_len(probe, sizeof(probe))));
		extract_ascii(bytes_make(probe, sizeof(probe)), cross_off, &theirs);
		agrees = theirs == NIL ? TRUTH_YES : TRUTH_NO;
	}
	return agrees == TRUTH_YES;
}

/* pg_trgm gives each trigram once, so the adapter's sort is not needed. */
static void
extract_by_pg_trgm(const GinColumn *gin, Datum value, TermSink sink, void *arg)
{
	int32 count = 0;
	bool *nulls = NULL;
	const Datum *keys = (const Datum *) DatumGetPointer(
		FunctionCall3Coll(gin->extract_value, gin->collation, value, PointerGetDatum(&count),
						  PointerGetDatum(&nulls)));
	ByteBuf term;

	buf_init(&term, CurrentMemoryContext);
	for (int i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		term.len = 0;
		(void) gin_key_encode(gin, keys[i], false, &term);
		sink(buf_bytes(&term), NULL, arg);
	}
}

void
trigram_extract(const KeyLayout *layout, int column, Datum value, TermSink sink, void *arg)
{
	struct varlena *text = PG_DETOAST_DATUM_PACKED(value);

	if (is_ascii(varlena_bytes(text)) && pg_trgm_agrees(layout, column))
		extract_ascii(varlena_bytes(text), sink, arg);
	else
		extract_by_pg_trgm(gin_column(layout->index, column), PointerGetDatum(text), sink, arg);
}
