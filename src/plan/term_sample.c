/*
 * term_sample.c
 *	  Extracting the terms of the commonest values and of the histogram's.
 */
#include "plan/term_sample.h"

#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "utils/selfuncs.h"

#define MAX_VALUES_OF_A_KIND 32

/* A value from the statistics. */
typedef struct Specimen
{
	double share; /* of the rows that it stands for */
	List *terms;  /* of Bytes */
} Specimen;

static void
keep_term(Bytes term, const Occurrences *occurrences, void *arg)
{
	Specimen *specimen = arg;
	Bytes *copy = palloc(sizeof(Bytes) + term.len + DICT_SLACK);

	*copy = bytes_make(memcpy(copy + 1, term.data, term.len), term.len);
	specimen->terms = lappend(specimen->terms, copy);
}

/* Add some of a slot's values, and return the share of the rows that they stand for. */
static double
add_specimens(List **specimens, const WorkColumn *column, HeapTuple statistics, int kind,
			  double rest)
{
	bool has_shares = kind == STATISTIC_KIND_MCV;
	AttStatsSlot slot;
	double total = 0;
	int count;

	if (!get_attstatsslot(&slot, statistics, kind, InvalidOid,
						  ATTSTATSSLOT_VALUES | (has_shares ? ATTSTATSSLOT_NUMBERS : 0)))
		return 0;
	count = Min(slot.nvalues, MAX_VALUES_OF_A_KIND);
	for (int i = 0; i < count; i++)
	{
		Specimen *specimen = palloc0(sizeof(Specimen));
		int first = i * slot.nvalues / count;

		specimen->share = has_shares ? 0 : rest / count;
		for (int j = first; has_shares && j < (i + 1) * slot.nvalues / count; j++)
			specimen->share += slot.numbers[j];
		total += specimen->share;
		column->layout->columns[column->number].opclass->extract(
			column->layout, column->number, slot.values[first], keep_term, specimen);
		*specimens = lappend(*specimens, specimen);
	}
	free_attstatsslot(&slot);
	return total;
}

List *
term_sample_read(const WorkColumn *column)
{
	const TargetEntry *entry = list_nth(column->index->indextlist, column->number);
	VariableStatData statistics;
	List *specimens = NIL;

	examine_variable(column->root, (Node *) entry->expr, (int) column->index->rel->relid,
					 &statistics);
	if (HeapTupleIsValid(statistics.statsTuple) && statistics.acl_ok)
	{
		double rest = 1 - ((Form_pg_statistic) GETSTRUCT(statistics.statsTuple))->stanullfrac;

		rest -= add_specimens(&specimens, column, statistics.statsTuple, STATISTIC_KIND_MCV, rest);
		(void) add_specimens(&specimens, column, statistics.statsTuple, STATISTIC_KIND_HISTOGRAM,
							 Max(rest, 0));
	}
	ReleaseVariableStats(statistics);
	return specimens;
}

static bool
leaf_takes(const TermQuery *leaf, Bytes term)
{
	if (leaf->kind == TERMS_HAS)
		return bytes_equal(term, leaf->term);
	return bytes_compare(term, leaf->term) >= 0 &&
		   (leaf->end.data == NULL || bytes_compare(term, leaf->end) < 0) &&
		   (leaf->select == NULL || leaf->select(leaf, term) == 0);
}

double
term_sample_share(const List *specimens, const TermQuery *leaf)
{
	double share = 0;
	ListCell *cell;

	foreach (cell, specimens)
	{
		const Specimen *specimen = lfirst(cell);
		ListCell *term;

		foreach (term, specimen->terms)
			if (leaf_takes(leaf, *(const Bytes *) lfirst(term)))
			{
				share += specimen->share;
				break;
			}
	}
	return share;
}
