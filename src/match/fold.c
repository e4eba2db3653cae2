/*
 * fold.c
 *	  Case folding that errs on the side of a match.
 *
 * Unicode lower-cases by context in three ways.  A sigma takes another form at
 * the end of a word.  In Turkish and Azeri, I becomes dotless unless a combining
 * dot follows.  In Lithuanian, I, J and I with ogonek gain a dot before an accent.
 */
#include "match/fold.h"

#include "match/lower.h"

#define SIGMA 0x03C3
#define FINAL_SIGMA 0x03C2
#define DOTLESS_I 0x0131
#define I_WITH_OGONEK 0x012E
#define COMBINING_DOT 0x0307

/* No combining mark comes before this. */
#define FIRST_COMBINING 0x0300

#define CACHE_SIZE 512

struct Folder
{
	Oid collation;
	bool unicode;
	bool icu;
	pg_wchar from[CACHE_SIZE];
	pg_wchar to[CACHE_SIZE];
};

Folder *
folder_create(Oid collation)
{
	Folder *folder = palloc0(sizeof(Folder));

	folder->collation = collation;
	folder->unicode = GetDatabaseEncoding() == PG_UTF8;
	folder->icu = compat_ctype_is_icu(collation);
	return folder;
}

pg_wchar
fold_lowered(const Folder *folder, pg_wchar c)
{
	if (folder->unicode && c == FINAL_SIGMA)
		return SIGMA;
	return folder->unicode && c == DOTLESS_I ? 'i' : c;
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
	if (fold_comes_and_goes(folder, c))
		return FOLD_UNKNOWN;
	if (folder->unicode && c >= FIRST_COMBINING &&
		(previous == 'I' || previous == 'J' || previous == I_WITH_OGONEK))
		return FOLD_UNKNOWN;

	/* In other encodings, the letters above have no fixed codes. */
	if (!folder->unicode && folder->icu && (c >= 0x80 || c == 'I'))
		return FOLD_UNKNOWN;

	if (folder->from[c % CACHE_SIZE] != c)
	{
		folder->to[c % CACHE_SIZE] = lower_alone(folder, c);
		folder->from[c % CACHE_SIZE] = c;
	}
	return folder->to[c % CACHE_SIZE];
}
