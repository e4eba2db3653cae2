/*
 * jsonb_text.h
 *	  Conditions on a value's text, as ->> and #>> give it.
 *
 * The text does not tell the type: '1' is a string or a number, and '[1]' a string or an array.
 * All of these are rechecked, and hold only under a deterministic collation.
 */
#ifndef BLOCKTREE_OPCLASS_JSONB_TEXT_H
#define BLOCKTREE_OPCLASS_JSONB_TEXT_H

#include "opclass/jsonb_search.h"

/* Can only a string have this text? */
extern bool json_text_is_string(Bytes text);

extern TermQuery *json_text_equals(const JsonRoute *route, Bytes text);
extern TermQuery *json_text_starts_with(const JsonRoute *route, Bytes prefix);
extern TermQuery *json_text_is_like(const JsonRoute *route, Bytes pattern);

#endif
