/*
 * losses.c
 *	  Lists of losses.  Two are the same if their sentences are.
 */
#include "functions/losses.h"

#include "lib/stringinfo.h"

static bool
losses_include(const List *losses, const char *sentence)
{
	ListCell *cell;

	foreach (cell, losses)
		if (strcmp(((Loss *) lfirst(cell))->sentence, sentence) == 0)
			return true;
	return false;
}

List *
losses_add(List *losses, LossCost cost, const char *sentence, const char *hint)
{
	Loss *loss;

	if (losses_include(losses, sentence))
		return losses;
	loss = palloc(sizeof(Loss));
	*loss = (Loss){cost, sentence, hint};
	return lappend(losses, loss);
}

int
losses_cost(const List *losses)
{
	int costs = 0;
	ListCell *cell;

	foreach (cell, losses)
		costs |= ((Loss *) lfirst(cell))->cost;
	return costs;
}

bool
losses_are_among(const List *losses, const List *others)
{
	ListCell *cell;

	foreach (cell, losses)
		if (!losses_include(others, ((Loss *) lfirst(cell))->sentence))
			return false;
	return true;
}

char *
losses_describe(const List *losses, int costs)
{
	StringInfoData text;
	ListCell *cell;

	initStringInfo(&text);
	foreach (cell, losses)
		if (((Loss *) lfirst(cell))->cost & costs)
			appendStringInfo(&text, "%s%s", text.len > 0 ? " " : "",
							 ((Loss *) lfirst(cell))->sentence);
	return text.len > 0 ? text.data : NULL;
}
