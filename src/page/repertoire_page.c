/*
 * repertoire_page.c
 *	  Reading and extending the stored repertoire.
 */
#include "page/repertoire_page.h"

#include "access/generic_xlog.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/plancache.h"

#include "host/fault.h"
#include "page/page.h"

StaticAssertDecl(offsetof(Repertoire, blocks) == 1040, "Repertoire has changed size");
StaticAssertDecl(PAGE_CONTENT_START + sizeof(Repertoire) <= PAGE_CONTENT_END,
				 "the repertoire must fit in a page");

void
repertoire_page_create(Relation index, ForkNumber fork)
{
	static const Repertoire empty;

	page_create_fixed(index, fork, REPERTOIRE_BLOCK, REPERTOIRE_OWNER, PAGE_REPERTOIRE,
					  bytes_make(&empty, repertoire_size(&empty)));
}

/* No other lock is held with this one, and no library is called under it. */
static Buffer
lock_page(Relation index, int mode, Bytes *content)
{
	Buffer buffer = ReadBuffer(index, REPERTOIRE_BLOCK);
	Page page = BufferGetPage(buffer);
	const Repertoire *stored = (const Repertoire *) page_content(page);

	LockBuffer(buffer, mode);
	if (!page_is_owned(index, buffer, REPERTOIRE_OWNER, PAGE_REPERTOIRE) ||
		stored->block_count > REPERTOIRE_MAX_BLOCKS ||
		repertoire_size(stored) != page_content_size(page))
		page_corrupt(index, REPERTOIRE_BLOCK, "the repertoire is malformed");
	page_verify_checksum(index, buffer);
	*content = bytes_make(stored, repertoire_size(stored));
	return buffer;
}

static void
read_page(Relation index, Repertoire *copy)
{
	Bytes content;
	Buffer buffer = lock_page(index, BUFFER_LOCK_SHARE, &content);

	memcpy(copy, content.data, content.len);
	UnlockReleaseBuffer(buffer);
}

/* Returns false, and changes nothing, if another has been there since "seen" was read. */
static bool
replace_page(Relation index, const Repertoire *seen, const Repertoire *next)
{
	Bytes content;
	Buffer buffer = lock_page(index, BUFFER_LOCK_EXCLUSIVE, &content);
	bool unchanged = bytes_equal(content, bytes_make(seen, repertoire_size(seen)));

	if (unchanged && !bytes_equal(content, bytes_make(next, repertoire_size(next))))
	{
		GenericXLogState *record = GenericXLogStart(index);
		Page page = GenericXLogRegisterBuffer(record, buffer, 0);

		memcpy(page_content(page), next, repertoire_size(next));
		page_set_content_size(page, repertoire_size(next));
		page_set_checksum(page);
		GenericXLogFinish(record);
	}
	UnlockReleaseBuffer(buffer);
	return unchanged;
}

bool
repertoire_load(KeyLayout *layout)
{
	Repertoire *copy;

	if (!layout->has_collators)
		return true;
	copy = palloc(sizeof(Repertoire));
	read_page(layout->index, copy);
	layout->repertoire = copy;
	return repertoire_is_current(copy, layout);
}

void
repertoire_report_stale(const KeyLayout *layout, int level)
{
	const char *name = RelationGetRelationName(layout->index);

	/* No invalidation tells of a new library.  This lets a prepared statement's next run work. */
	if (level == ERROR)
		ResetPlanCache();
	ereport(
		level,
		(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
		 errmsg("index \"%s\" needs REINDEX because its collation's sort keys have changed", name),
		 level == ERROR ? 0 : errdetail("The query is planned without the index."),
		 errhint(
			 "Restart any server that still has the old collation library, and run REINDEX INDEX %s.",
			 quote_qualified_identifier(get_namespace_name(RelationGetNamespace(layout->index)),
										name))));
}

/*
 * Store what the writer has added to its copy, and give it what others have added.  Two processes
 * that disagree on a new block cannot both succeed: the second finds the first's fingerprint.
 */
static void
publish(RepertoireWriter *writer, const KeyLayout *layout)
{
	Form_pg_index definition = layout->index->rd_index;
	Repertoire seen;
	Repertoire next;

	do
	{
		read_page(layout->index, &seen);
		next = seen;
		if (repertoire_is_current(&seen, layout))
			repertoire_unite(&next, writer->known, layout);
		else if (writer->is_building || definition->indisunique || definition->indisexclusion)
			repertoire_report_stale(layout, ERROR);
		else
			next.is_mixed = true;
		fault_point("repertoire-read");
	} while (!replace_page(layout->index, &seen, &next));
	*writer->known = next;
}

void
repertoire_cover_row(RepertoireWriter *writer, MemoryContext context, const KeyLayout *layout,
					 const Datum *values, const bool *isnull)
{
	Assert(layout->has_collators);
	if (writer->known == NULL)
	{
		writer->known = MemoryContextAlloc(context, sizeof(Repertoire));
		read_page(layout->index, writer->known);
		if (!repertoire_is_current(writer->known, layout))
			publish(writer, layout);
	}
	if (!writer->known->is_mixed && repertoire_add_row(writer->known, layout, values, isnull))
		publish(writer, layout);
}
