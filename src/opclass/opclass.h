/*
 * opclass.h
 *	  The descriptor of an operator class: all that the rest of the index knows of a type.
 *
 * The scan does what a class says of a condition, and the cost model prices it, so the two
 * cannot disagree.  A new class is a file that defines one of these with DEFINE_OPCLASS, and
 * the SQL that names that function as its support function OPCLASS_PROC.
 */
#ifndef BLOCKTREE_OPCLASS_OPCLASS_H
#define BLOCKTREE_OPCLASS_OPCLASS_H

#include "key/terms.h"

#include "nodes/primnodes.h"

#include "match/pattern.h"
#include "opclass/term_query.h"

/* PostgreSQL gives the lower numbers btree's meanings in any ordered index. */
#define OPCLASS_PROC 7

/* GIN's support function n is our 10 + n.  The last of those gives a class's options. */
#define OPCLASS_LAST_PROC 17

/* How much of the column is read. */
typedef enum Reach
{
	REACH_SEEK,		   /* a range that has little but matches */
	REACH_PRUNED_WALK, /* what a prefix, an automaton or grams do not rule out */
	REACH_WHOLE_WALK
} Reach;

/* Who has the last word on what is read, in order of cost. */
typedef enum Judge
{
	JUDGE_RANGE,   /* nobody: it all matches */
	JUDGE_TEST,	   /* the scan, once for each distinct value */
	JUDGE_EXECUTOR /* a recheck of each row */
} Judge;

typedef struct Condition
{
	Strategy strategy;
	Oid collation;
	Oid type;	   /* of the operand; InvalidOid for the column's own */
	Datum operand; /* looked at only if it is a pattern */
	int operands;  /* how many the condition has, of which any may hold */
} Condition;

typedef struct Service
{
	Reach reach;
	Judge judge;

	/* For a pattern: only those parts of it that this column can use. */
	Pattern pattern;

	/* If there are any, these replace its prefix: each match's encoding starts with one of them. */
	int start_count;
	Bytes *starts;
} Service;

/* A clause that the planner cannot match, and the index condition that follows from it. */
typedef struct Derivation Derivation;
struct Derivation
{
	Expr *clause;
	Oid family; /* the column's */
	Oid own_collation;

	/* Is an expression the column?  Is it one whose value is known when a scan starts? */
	bool (*is_key)(const Derivation *derivation, Node *expression);
	bool (*is_operand)(const Derivation *derivation, Node *expression);

	/* The class fills in "key operator operand". */
	Oid operator_id;
	Node *key;
	Node *operand;
	Oid collation;
	bool lossy; /* the clause must stay as a filter */
};

/*
 * "term" is an encoding by the terms' codec.  "occurrences" is NULL unless the class stores them.
 * Both are valid only during the call.
 */
typedef void (*TermSink)(Bytes term, const Occurrences *occurrences, void *arg);

/* What a class has stored beside the TIDs, if the layout has values.  Each includes those before.
 */
typedef enum Stored
{
	STORES_TIDS,
	STORES_SIZES, /* of the rows, with their markers */
	STORES_FREQUENCIES,
	STORES_POSITIONS
} Stored;

typedef struct OpClass
{
	/*
	 * A class for which a value is one term has these.
	 */
	const KeyCodec *codec; /* NULL for that of the class's input type */

	/* The result is allocated in the current memory context, and may point into the operand. */
	Service (*serve)(const KeyLayout *layout, int column, const Condition *condition);

	/* Optional, for STRATEGY_DISTANCE: that of two encodings, or any number over "most" if so. */
	int (*distance)(Bytes value, Bytes operand, int most);

	/* For the collated strategies: the btree family whose order under "C" is the stored one. */
	Oid collated_family;

	bool comparisons_are_collated; /* strategies 1 to 5 give the stored order only under "C" */
	bool follows_collation;		   /* they give the column's collation's, which is the stored one */
	bool is_unordered;			   /* it has only "=", since the stored order is not the type's */
	bool has_grams;				   /* segments list the grams of its values */

	/*
	 * A class with many terms for a value has these instead.  Its terms are stored, and matched
	 * with patterns, as the default class of their type would.
	 */

	/* The type of the terms in a column of an index. */
	Oid (*term_type)(Relation index, int column);

	Stored stores;

	/* Pass on each term once.  May leave garbage in the current memory context. */
	void (*extract)(const KeyLayout *layout, int column, Datum value, TermSink sink, void *arg);

	/*
	 * For any strategy but the patterns.  Every matching row satisfies the result.  Sets *recheck
	 * unless no other row does.
	 */
	TermQuery *(*query)(const KeyLayout *layout, int column, Strategy strategy, Datum operand,
						bool *recheck);

	/* Optional, for an ORDER BY operator, whose ascending order is that of descending scores. */
	Scorer *(*scorer)(const KeyLayout *layout, int column, Strategy strategy, Datum operand);
	int exact_order; /* the strategy, if any, for which that never has just a bound */

	/* For the dictionary functions: a format for the SQL that gives a value's terms as an array. */
	const char *sql_terms;

	/* Optional, for either kind.  False if nothing follows from the clause. */
	bool (*derive)(Derivation *derivation);
} OpClass;

/* A "most" for a distance that is wanted whatever it is. */
#define ANY_DISTANCE (-1)

#define DEFINE_OPCLASS(function, descriptor) \
	PG_FUNCTION_INFO_V1(function); \
	Datum function(PG_FUNCTION_ARGS) \
	{ \
		PG_RETURN_POINTER(&(descriptor)); \
	} \
	extern int no_such_variable

/* The class of a family for an input type. */
extern const OpClass *opclass_find(Oid family, Oid input_type);

/* The same for a column of an index. */
extern const OpClass *opclass_of_column(Relation index, int column);

/* The codec of a class with one term for a value.  NULL if it has none. */
static inline const KeyCodec *
opclass_codec(const OpClass *opclass, Oid input_type)
{
	return opclass->codec != NULL ? opclass->codec : key_codec_find(input_type);
}

/* The codec of a column's values, or of its terms.  NULL if it has none. */
extern const KeyCodec *opclass_column_codec(Relation index, int column);

extern void key_layout_init(KeyLayout *layout, Relation index);

static inline bool
opclass_has_terms(const OpClass *opclass)
{
	return opclass->extract != NULL;
}

/* How a condition on a column's value is served, or one on any of its terms. */
static inline Service
opclass_serve(const KeyLayout *layout, int column, const Condition *condition)
{
	return layout->columns[column].term_class->serve(layout, column, condition);
}

/* Would a build store values?  With later columns a term has no list to keep them in. */
static inline bool
opclass_wants_values(const KeyLayout *layout)
{
	if (!layout->has_terms || layout->has_later_columns)
		return false;
	for (int column = layout->first_term_column; column < layout->count; column++)
		if (layout->columns[column].opclass->stores != STORES_TIDS)
			return true;
	return false;
}

static inline Stored
opclass_stored(const KeyLayout *layout, int column)
{
	return layout->has_values ? layout->columns[column].opclass->stores : STORES_TIDS;
}

/* Who judges a condition that a range does not settle.  Its operator may need a spelling. */
static inline Judge
opclass_judge_of_test(const KeyLayout *layout, int column)
{
	return layout->columns[column].codec->spell != NULL && !layout->has_payload ? JUDGE_EXECUTOR
																				: JUDGE_TEST;
}

#endif
