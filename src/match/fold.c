/*
 * fold.c
 *	  Case folding that errs on the side of a match.
 *
 * Unicode lower-cases by context in three ways.  A sigma takes another form at
 * the end of a word.  In Turkish and Azeri, I becomes dotless unless a combining
 * dot follows.  In Lithuanian, I, J and I with ogonek gain a dot before an accent.
 */
#include "match/fold.h"

#include "utils/memutils.h"

#include "match/lower.h"

#define SIGMA 0x03C3
#define FINAL_SIGMA 0x03C2
#define DOTLESS_I 0x0131
#define I_WITH_OGONEK 0x012E
#define COMBINING_DOT 0x0307

/* No combining mark comes before this. */
#define FIRST_COMBINING 0x0300

/* In every EUC encoding, the two-byte codes from this one on have no case. */
#define FIRST_CASELESS_EUC 0xB000

/* The cache has room for the alphabet of any language, in pages that are made on demand. */
#define CACHE_PAGES 256
#define PAGE_CHARACTERS 256

typedef struct Mapping
{
	pg_wchar from;
	pg_wchar to;
} Mapping;

struct Folder
{
	Folder *next;
	Oid collation;
	bool unicode;
	bool icu;
	bool euc;	  /* under a locale */
	bool dotless; /* I becomes dotless when it stands alone */
	Mapping *pages[CACHE_PAGES];
};

static pg_wchar lower_alone(const Folder *folder, pg_wchar c);

Folder *
folder_for(Oid collation)
{
	static Folder *folders;
	Folder made;

	for (Folder *folder = folders; folder != NULL; folder = folder->next)
		if (folder->collation == collation)
			return folder;

	made = (Folder){.next = folders,
					.collation = collation,
					.unicode = GetDatabaseEncoding() == PG_UTF8,
					.icu = lower_uses_icu(collation),
					.euc = lower_can_fail(collation)};
	made.dotless = made.unicode && lower_alone(&made, 'I') != 'i';
	folders = MemoryContextAllocZero(TopMemoryContext, sizeof(Folder));
	*folders = made;
	return folders;
}

pg_wchar
fold_lowered(const Folder *folder, pg_wchar c)
{
	if (folder->unicode && c == FINAL_SIGMA)
		return SIGMA;
	return folder->dotless && c == DOTLESS_I ? 'i' : c;
}

bool
fold_is_exact(const Folder *folder, pg_wchar c)
{
	c = fold_lowered(folder, c);
	return folder->unicode && c != SIGMA && c != COMBINING_DOT && !(folder->dotless && c == 'i');
}

bool
fold_comes_and_goes(const Folder *folder, pg_wchar c)
{
	return folder->unicode && c == COMBINING_DOT;
}

static pg_wchar
lower_alone(const Folder *folder, pg_wchar c)
{
	char text[MAX_MULTIBYTE_CHAR_LEN + 1];
	char *lowered =
		lower_string(bytes_make(text, pg_wchar2mb_with_len(&c, text, 1)), folder->collation);
	pg_wchar result = FOLD_UNKNOWN;
	Bytes bytes;

	if (lowered == NULL)
		return result;
	bytes = bytes_make(lowered, strlen(lowered));

	if (bytes.len > 0 && read_character(bytes, false, &c) == bytes.len)
		result = fold_lowered(folder, c);
	pfree(lowered);
	return result;
}

pg_wchar
fold_character(Folder *folder, pg_wchar previous, pg_wchar c)
{
	Mapping **page = &folder->pages[c / PAGE_CHARACTERS % CACHE_PAGES];
	Mapping *mapping;

	if (fold_comes_and_goes(folder, c))
		return FOLD_UNKNOWN;
	if (folder->unicode && c >= FIRST_COMBINING &&
		(previous == 'I' || previous == 'J' || previous == I_WITH_OGONEK))
		return FOLD_UNKNOWN;

	/* In other encodings, the letters above have no fixed codes. */
	if (!folder->unicode && folder->icu && (c >= 0x80 || c == 'I'))
		return FOLD_UNKNOWN;

	/*
	 * Nor need a letter's lower case have a code, as that of EUC_KR's angstrom sign has none.
	 * PostgreSQL then returns garbage or overwrites memory.  A walk asks about characters
	 * that no key has, so these must not be lowered.
	 */
	if (folder->euc && c >= 0x80 && (c < FIRST_CASELESS_EUC || c > PG_UINT16_MAX))
		return FOLD_UNKNOWN;

	if (unlikely(*page == NULL))
		*page = MemoryContextAllocZero(TopMemoryContext, PAGE_CHARACTERS * sizeof(Mapping));
	mapping = &(*page)[c % PAGE_CHARACTERS];
	if (unlikely(mapping->from != c))
	{
		mapping->to = lower_alone(folder, c);
		mapping->from = c;
	}
	return mapping->to;
}
