/*
 * validate.h
 *	  Which operator classes and columns the index can serve.
 */
#ifndef BLOCKTREE_OPCLASS_VALIDATE_H
#define BLOCKTREE_OPCLASS_VALIDATE_H

#include "host/compat.h"

#include "utils/relcache.h"

/* The access method's amvalidate. */
extern bool opclass_validate(Oid opclass);

/* Refuse the columns that the index cannot serve, and warn of useless ones. */
extern void opclass_check_columns(Relation index);

#endif
