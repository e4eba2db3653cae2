/*
 * collated.h
 *	  Encoding a text in a collation's order.
 *
 * Under a nondeterministic collation the encoding is the text's weights, and the text is its
 * spelling.
 *
 * Under a deterministic one it is the weights, LEVEL_END, and a residue from which the text can
 * be had again.  Equal texts have equal encodings, and no others do.  But texts with the same
 * weights, which form a tie, are stored in no useful order, and a scan must sort them.
 */
#ifndef BLOCKTREE_KEY_COLLATED_H
#define BLOCKTREE_KEY_COLLATED_H

#include "key/codecs.h"
#include "key/collator.h"

/*
 * A longer text cannot be stored.  A deterministic collation does not weigh it, but gives it an
 * encoding that no stored text has.
 */
#define COLLATED_MAX_TEXT 65535

/* A text has at most this many bytes for each of its encoding. */
#define COLLATED_GROWTH 2

/* The characters that a residue may leave out all lie in the blocks below this one. */
#define COLLATED_BASE_BLOCKS 2

/* These lack the functions that need a collator. */
extern const KeyCodec key_tied_codec;
extern const KeyCodec key_nondeterministic_codec;

/* Returns the size of the text. */
extern size_t collated_encode(Collator *collator, Datum value, ByteBuf *out);

/*
 * For a deterministic collation.  An encoding by some other library gives some other text, but
 * no error: a scan may meet the entry of a row that it cannot see.
 */
extern Datum collated_decode(Collator *collator, Bytes encoded);

/* The same into room for COLLATED_GROWTH times the encoding.  Returns the size of the text. */
extern uint32 collated_decode_to(Collator *collator, Bytes encoded, uint8 *text);

#endif
