/*
 * dict_host.c
 *	  What dict/ needs from the server.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "dict/base.h"

void *
dict_alloc(Arena arena, size_t size)
{
	return MemoryContextAllocHuge(arena, size);
}

void
dict_free(void *pointer)
{
	pfree(pointer);
}

void
dict_check_interrupts(void)
{
	CHECK_FOR_INTERRUPTS();
}

void
dict_check_stack_depth(void)
{
	check_stack_depth();
}
