/*
 * lower.c
 *	  Calling the collation's lower().
 */
#include "match/lower.h"

#include "mb/pg_wchar.h"
#include "utils/formatting.h"

bool
lower_uses_icu(Oid collation)
{
	return compat_ctype_is_icu(collation);
}

bool
lower_is_bypassed(Oid collation)
{
	return compat_ilike_is_bytewise(collation);
}

bool
lower_can_fail(Oid collation)
{
	return pg_database_encoding_max_length() > 1 && GetDatabaseEncoding() != PG_UTF8 &&
		   !compat_ctype_is_c(collation);
}

char *
lower_string(Bytes text, Oid collation)
{
	MemoryContext caller = CurrentMemoryContext;
	char *volatile lowered = NULL;

	if (!lower_can_fail(collation))
		return str_tolower((const char *) text.data, text.len, collation);

	/* The collation is cached by now, so an error leaves nothing behind but memory. */
	PG_TRY();
	{
		lowered = str_tolower((const char *) text.data, text.len, collation);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);
		if (geterrcode() != ERRCODE_CHARACTER_NOT_IN_REPERTOIRE)
			PG_RE_THROW();
		FlushErrorState();
	}
	PG_END_TRY();
	return lowered;
}
