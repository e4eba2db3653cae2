/*
 * released.h
 *	  The classes that were released with no support function, and so are found by their types.
 */
#ifndef BLOCKTREE_OPCLASS_RELEASED_H
#define BLOCKTREE_OPCLASS_RELEASED_H

extern const struct OpClass scalar_class;
extern const struct OpClass enum_class;
extern const struct OpClass text_class;
extern const struct OpClass name_class;
extern const struct OpClass bpchar_class;
extern const struct OpClass bytea_class;
extern const struct OpClass array_class;
extern const struct OpClass tsvector_class;

#endif
