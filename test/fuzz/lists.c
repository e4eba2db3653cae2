/*
 * lists.c
 *	  As much of the server's List as match/grams.c needs.
 */
#include "postgres.h"

#include "nodes/pg_list.h"

/* Each change moves the cells, so that ASan sees a pointer that was kept. */
static List *
append_cell(List *list, NodeTag type, ListCell cell)
{
	int length = list_length(list);
	ListCell *cells = palloc((length + 1) * sizeof(ListCell));

	if (list == NIL)
		list = palloc(sizeof(List));
	else
	{
		memcpy(cells, list->elements, length * sizeof(ListCell));
		pfree(list->elements);
	}
	cells[length] = cell;
	*list = (List){.type = type, .length = length + 1, .max_length = length + 1, .elements = cells};
	return list;
}

List *
list_make1_impl(NodeTag type, ListCell first)
{
	return append_cell(NIL, type, first);
}

List *
list_make2_impl(NodeTag type, ListCell first, ListCell second)
{
	return append_cell(list_make1_impl(type, first), type, second);
}

List *
lappend(List *list, void *pointer)
{
	return append_cell(list, T_List, list_make_ptr_cell(pointer));
}

List *
list_concat(List *list, const List *more)
{
	for (int i = 0; i < list_length(more); i++)
		list = append_cell(list, more->type, more->elements[i]);
	return list;
}

bool
list_member_ptr(const List *list, const void *pointer)
{
	for (int i = 0; i < list_length(list); i++)
		if (list_nth(list, i) == pointer)
			return true;
	return false;
}

bool
list_member_int(const List *list, int number)
{
	for (int i = 0; i < list_length(list); i++)
		if (list_nth_int(list, i) == number)
			return true;
	return false;
}

List *
list_append_unique_int(List *list, int number)
{
	return list_member_int(list, number) ? list
										 : append_cell(list, T_IntList, list_make_int_cell(number));
}

List *
list_concat_unique_int(List *list, const List *more)
{
	for (int i = 0; i < list_length(more); i++)
		list = list_append_unique_int(list, list_nth_int(more, i));
	return list;
}
