/*
 * backend.c
 *	  The little of a server that match/ needs: a UTF-8 database whose
 *	  collation has capitals in ASCII and Cyrillic only.
 */
#include "match/nfa.h"

#include "miscadmin.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"

#include "harness.h"
#include "match/lower.h"

MemoryContext CurrentMemoryContext;
MemoryContext TopMemoryContext = &(MemoryContextData){0};
volatile sig_atomic_t InterruptPending;

void *
palloc(Size size)
{
	return dict_alloc(NULL, size);
}

void *
palloc0(Size size)
{
	return memset(palloc(size), 0, size);
}

/* Every context is the harness's arena, but for TopMemoryContext, which outlasts it. */
void *
MemoryContextAllocZero(MemoryContext context, Size size)
{
	void *memory = context == TopMemoryContext ? calloc(1, size) : palloc0(size);

	EXPECT(memory != NULL);
	return memory;
}

MemoryContext
AllocSetContextCreateInternal(MemoryContext parent, const char *name, Size least, Size first,
							  Size most)
{
	return parent;
}

void
MemoryContextReset(MemoryContext context)
{
	/* The arena is emptied after each input. */
}

void
pfree(void *pointer)
{
	dict_free(pointer);
}

int
GetDatabaseEncoding(void)
{
	return PG_UTF8;
}

int
pg_database_encoding_max_length(void)
{
	return MAX_MULTIBYTE_CHAR_LEN;
}

int
pg_encoding_mblen(int encoding, const char *text)
{
	uint8 lead = (uint8) *text;

	return lead < 0xC0 || lead >= 0xF8 ? 1 : 2 + (lead >= 0xE0) + (lead >= 0xF0);
}

int
pg_mb2wchar_with_len(const char *from, pg_wchar *to, int len)
{
	int count = 0;

	for (int at = 0, size; at < len && from[at] != 0; at += size)
	{
		size = pg_encoding_mblen(PG_UTF8, from + at);
		if (at + size > len)
			break;
		to[count] = (uint8) from[at] & (size == 1 ? 0xFF : 0x7F >> size);
		for (int i = 1; i < size; i++)
			to[count] = to[count] << 6 | (from[at + i] & 0x3F);
		count++;
	}
	to[count] = 0;
	return count;
}

int
pg_wchar2mb_with_len(const pg_wchar *from, char *to, int len)
{
	int at = 0;

	for (int i = 0; i < len && from[i] != 0; i++)
	{
		int more = (from[i] >= 0x80) + (from[i] >= 0x800) + (from[i] >= 0x10000);

		to[at++] = (char) (more == 0 ? from[i] : 0xFF80 >> more | from[i] >> 6 * more);
		while (more-- > 0)
			to[at++] = (char) (0x80 | (from[i] >> 6 * more & 0x3F));
	}
	to[at] = 0;
	return at;
}

bool
lower_uses_icu(Oid collation)
{
	return false;
}

bool
lower_is_bypassed(Oid collation)
{
	return false;
}

bool
lower_can_fail(Oid collation)
{
	return false;
}

char *
lower_string(Bytes text, Oid collation)
{
	pg_wchar *characters = palloc((text.len + 1) * sizeof(pg_wchar));
	char *result = palloc((size_t) text.len * MAX_MULTIBYTE_CHAR_LEN + 1);
	int count = pg_mb2wchar_with_len((const char *) text.data, characters, (int) text.len);

	for (pg_wchar *c = characters; *c != 0; c++)
		if ((*c >= 'A' && *c <= 'Z') || (*c >= 0x0410 && *c <= 0x042F))
			*c += 0x20;
	pg_wchar2mb_with_len(characters, result, count);
	return result;
}

/* Every set has room for the states of the longest LIKE automaton.  NULL is the empty one. */
#define SET_MEMBERS 256
#define SET_WORDS (SET_MEMBERS / BITS_PER_BITMAPWORD)
#define SET_SIZE (offsetof(Bitmapset, words) + SET_MEMBERS / 8)

Bitmapset *
bms_add_member(Bitmapset *set, int member)
{
	EXPECT(member >= 0 && member < SET_MEMBERS);
	if (set == NULL)
		set = palloc0(SET_SIZE);
	set->words[member / BITS_PER_BITMAPWORD] |= (bitmapword) 1 << member % BITS_PER_BITMAPWORD;
	return set;
}

Bitmapset *
bms_make_singleton(int member)
{
	return bms_add_member(NULL, member);
}

bool
bms_is_member(int member, const Bitmapset *set)
{
	return set != NULL &&
		   (set->words[member / BITS_PER_BITMAPWORD] >> member % BITS_PER_BITMAPWORD & 1);
}

#ifndef bms_is_empty
bool
bms_is_empty(const Bitmapset *set)
{
	return set == NULL;
}
#endif

int
bms_next_member(const Bitmapset *set, int previous)
{
	while (++previous < SET_MEMBERS)
		if (bms_is_member(previous, set))
			return previous;
	return -2;
}

bool
bms_overlap(const Bitmapset *a, const Bitmapset *b)
{
	for (int i = 0; i < SET_WORDS; i++)
		if (a->words[i] & b->words[i])
			return true;
	return false;
}

Bitmapset *
bms_copy(const Bitmapset *set)
{
	return memcpy(palloc(SET_SIZE), set, SET_SIZE);
}

void
bms_free(Bitmapset *set)
{
	if (set != NULL)
		pfree(set);
}

/* A list of entries, each of which starts with a pointer to a set. */
struct HTAB
{
	size_t entry_size;
	ByteBuf entries;
};

HTAB *
hash_create(const char *name, long size, const HASHCTL *control, int flags)
{
	HTAB *table = palloc(sizeof(HTAB));

	table->entry_size = control->entrysize;
	buf_init(&table->entries, NULL);
	return table;
}

void *
hash_search(HTAB *table, const void *key, HASHACTION action, bool *found)
{
	for (size_t at = 0; at < table->entries.len; at += table->entry_size)
		if (memcmp(*(const char **) (table->entries.data + at), *(const char *const *) key,
				   SET_SIZE) == 0)
			return table->entries.data + at;
	if (action != HASH_ENTER)
		return NULL;
	return memcpy(buf_extend(&table->entries, table->entry_size), key, sizeof(Bitmapset *));
}
