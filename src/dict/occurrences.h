/*
 * occurrences.h
 *	  What a posting may have beside its TID: how often, where and under which labels the term
 *	  occurs in the row.
 */
#ifndef BLOCKTREE_DICT_OCCURRENCES_H
#define BLOCKTREE_DICT_OCCURRENCES_H

#include "dict/base.h"

/* A label in the top two bits, and a place in the rest, as in a tsvector. */
typedef uint16 TermPosition;

#define POSITION_PLACE_BITS 14

/* What is known of the labels without the positions: the highest, from 0 to 3, and two flags. */
typedef uint8 Labels;

#define LABELS_HIGHEST 0x03
#define LABELS_MIXED 0x04	 /* some occurrence has a lower one */
#define LABELS_STRIPPED 0x08 /* there are no positions, and the frequency is 1 */
#define LABELS_MAX 0x0F

#define MAX_FREQUENCY 256

typedef struct Occurrences
{
	uint32 frequency; /* at least 1 */
	Labels labels;
	const TermPosition *positions; /* as many as the frequency, by place; or NULL */
} Occurrences;

#endif
