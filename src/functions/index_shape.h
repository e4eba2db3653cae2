/*
 * index_shape.h
 *	  What the catalog says of a table's indexes, and of an index that could be built.
 *
 * A shape is a copy that needs no lock.  Expressions are kept as the SQL that pg_dump would write,
 * which is the same for a table and its partitions.  So all here is for use after index_sql_begin.
 */
#ifndef BLOCKTREE_FUNCTIONS_INDEX_SHAPE_H
#define BLOCKTREE_FUNCTIONS_INDEX_SHAPE_H

#include "host/compat.h"

#include "nodes/pg_list.h"

#include "opclass/opclass.h"

typedef struct ColumnShape
{
	const char *definition; /* as in CREATE INDEX */
	const char *value;		/* the same without a cast that changes no bytes */
	bool is_expression;
	Oid type; /* never a domain */
	int32 typmod;
	int statistics_target; /* or -1 */

	/* For a key column. */
	Oid collation;
	bool states_collation; /* it is not the definition's own */
	int16 options;		   /* INDOPTION_DESC and INDOPTION_NULLS_FIRST */
	Oid class_id;
	Oid family;
	Oid input_type;
	const OpClass *descriptor; /* NULL unless the class is blocktree's */
	bool is_whole;			   /* the index has the value itself, and not parts or a digest of it */

	/* In a proposal, the extension that will bring the class.  Till then the column has none. */
	const char *companion;
} ColumnShape;

typedef struct TableShape
{
	Oid oid;
	Oid schema;
	const char *sql_name; /* quoted, with its schema */
	char kind;
	bool is_partition;
	bool has_identity; /* a primary key, or an index as its replica identity */
	List *indexes;	   /* in the order of their OIDs */
	List *partitions;  /* the direct ones that can have indexes */
} TableShape;

typedef struct IndexShape
{
	Oid oid; /* InvalidOid in a proposal */
	TableShape *table;
	const char *name;
	const char *sql_name;
	const char *comment; /* or NULL */
	Oid method;
	Oid tablespace;
	int64 bytes;

	int key_count;
	int count; /* with those in INCLUDE */
	ColumnShape *columns;
	const char *predicate; /* or NULL */
	bool is_unique;		   /* and checked at once */
	bool nulls_not_distinct;

	bool is_blocktree;
	bool is_valid;
	bool is_clustered;
	bool is_replica_identity;
	bool is_heir; /* blocktree_swap has given it another's name */
	Oid parent;	  /* the partitioned index that it is attached to, if any */
	List *partitions;
	Oid constraint;	  /* the declared one that it belongs to, if any */
	List *dependents; /* the ObjectAddresses of what would keep it from being dropped */

	/* Set by a listing that has a statement to retire it, or to make it another's heir. */
	bool is_spoken_for;
} IndexShape;

/* With its partitions, each of which is locked while it is read.  NULL if it has been dropped. */
extern TableShape *table_shape_read(Oid table);

/* NULL if the table has no such index. */
extern IndexShape *table_shape_find(const TableShape *table, Oid index);

/* The part of a partitioned index on one of its table's direct partitions, or NULL. */
extern IndexShape *index_shape_partition(const IndexShape *index, const TableShape *partition);

extern bool index_shape_has_expression(const IndexShape *index);

/* Have the same columns with the same collations, and the same predicate.  Classes may differ. */
extern bool index_shapes_are_akin(const IndexShape *a, const IndexShape *b);

/*
 * CREATE INDEX for a blocktree with a definition, on the table and in the tablespace of "old".
 * With a name, it can be run twice.
 */
extern char *index_shape_statement(const IndexShape *definition, const IndexShape *old,
								   const char *name);

/* The same for a partitioned index that is to have its partitions attached one by one. */
extern char *index_shape_statement_only(const IndexShape *definition, const IndexShape *old,
										const char *name);

extern void index_mark_as_heir(Oid index);

/* The name of the extension that an object belongs to, or "". */
extern const char *extension_name_of(Oid catalog, Oid object);

static inline bool
index_shape_is_partitioned(const IndexShape *index)
{
	return index->table->kind == RELKIND_PARTITIONED_TABLE;
}

static inline bool
same_text(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

#endif
