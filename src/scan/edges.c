/*
 * edges.c
 *	  Comparing the texts of a tie with an operand.
 */
#include "scan/edges.h"

#include "scan/column_ranges.h"

Edge *
edge_create(const KeyLayout *layout, int first, Bytes before, int column, int strategy,
			Datum operand)
{
	Edge *edge = palloc(sizeof(Edge));

	*edge = (Edge){first,
				   range_behind(before, range_of_tie(&layout->columns[column], operand)),
				   column,
				   varlena_bytes(PG_DETOAST_DATUM_PACKED(operand)),
				   strategy_is_less(strategy),
				   strategy_is_inclusive(strategy)};
	buf_init(&edge->text, CurrentMemoryContext);
	buf_init(&edge->admitted, CurrentMemoryContext);
	return edge;
}

void
edges_pin(List *edges, const KeyLayout *layout, Bytes low, int pinned)
{
	ListCell *cell;

	foreach (cell, edges)
	{
		Edge *edge = lfirst(cell);

		if (edge->first > 0 && edge->first <= pinned)
		{
			edge->tie = range_behind(key_head(layout, low, edge->first), edge->tie);
			edge->first = 0;
		}
	}
}

static bool
edge_admits(Edge *edge, const KeyLayout *layout, Bytes key)
{
	Bytes rest = edge->first > 0 ? bytes_from(key, key_head(layout, key, edge->first).len) : key;
	Bytes head;
	int order;

	if (bytes_compare(rest, edge->tie.high) >= 0 || bytes_compare(rest, edge->tie.low) < 0)
		return true;
	head = key_head(layout, key, edge->column + 1);
	if (bytes_equal(head, buf_bytes(&edge->admitted)))
		return true;

	edge->text.len = 0;
	key_append_tied_text(layout, key, edge->column, &edge->text);
	order = collator_compare(layout->columns[edge->column].collator, buf_bytes(&edge->text),
							 edge->operand);
	if (order == 0 ? !edge->inclusive : (order < 0) != edge->less)
		return false;
	buf_set(&edge->admitted, head);
	return true;
}

const Edge *
edges_find_barrier(List *edges, const KeyLayout *layout, Bytes key)
{
	ListCell *cell;

	foreach (cell, edges)
		if (!edge_admits(lfirst(cell), layout, key))
			return lfirst(cell);
	return NULL;
}

bool
edges_are_clear(List *edges, Bytes key, Bytes *end)
{
	ListCell *cell;

	foreach (cell, edges)
	{
		const Edge *edge = lfirst(cell);

		if (edge->first > 0)
			return false;
		if (bytes_compare(key, edge->tie.high) >= 0)
			continue;
		if (bytes_compare(key, edge->tie.low) >= 0)
			return false;
		if (bytes_compare(edge->tie.low, *end) < 0)
			*end = edge->tie.low;
	}
	return true;
}
