/*
 * trigram_ascii.h
 *	  A value's trigrams, without pg_trgm's call of the locale for each character and word.
 */
#ifndef BLOCKTREE_OPCLASS_TRIGRAM_ASCII_H
#define BLOCKTREE_OPCLASS_TRIGRAM_ASCII_H

#include "opclass/opclass.h"

/* Gives the same terms as gin_adapter_extract. */
extern void trigram_extract(const KeyLayout *layout, int column, Datum value, TermSink sink,
							void *arg);

#endif
