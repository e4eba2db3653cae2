/*
 * leaf_append.c
 *	  Writing a generic WAL record by hand.
 *
 * GenericXLogFinish finds the changed ranges by copying and comparing each page, which would take
 * longer than all the rest of an insert.
 */
#include "buffer/leaf_append.h"

#include "access/xloginsert.h"
#include "miscadmin.h"

/* The head of a fragment in a generic WAL record: these bytes of the page follow. */
typedef struct Fragment
{
	OffsetNumber offset;
	OffsetNumber length;
} Fragment;

/* The header, the slots, the entries, and the count of those in order. */
#define LEAF_FRAGMENTS 4

bool
leaf_append_extend(Relation index, LeafAppend *append)
{
	Page page = BufferGetPage(append->leaf);
	const Entry *entry = &append->entries[append->count];
	size_t bytes = append->bytes + SORT_TID_SIZE + leaf_entry_size(*entry);

	if (leaf_is_closed(page) ||
		PageGetExactFreeSpace(page) < bytes + (append->count + 1) * sizeof(LeafSlot))
		return false;

	/* Now, since reading the leaf can find damage, and an error later would be a panic. */
	if (append->count == 0)
		append->ordered = leaf_continues_order(buffer_page(index, append->leaf), *entry);
	else if (append->ordered == append->count)
		append->ordered += entry_compare(entry[-1].key, entry[-1].tid, entry->key, entry->tid) < 0;
	append->bytes = bytes;
	append->count++;
	return true;
}

/* The fragments must last until the record is inserted. */
static inline void
register_leaf(uint8 number, const LeafAppend *append, Fragment *changes)
{
	Page page = BufferGetPage(append->leaf);
	PageHeader header = (PageHeader) page;
	size_t slots = append->count * sizeof(LeafSlot);

	changes[0] = (Fragment){offsetof(PageHeaderData, pd_lower), 2 * sizeof(LocationIndex)};
	changes[1] = (Fragment){header->pd_lower - slots, slots};
	changes[2] = (Fragment){header->pd_upper, append->bytes};
	changes[3] = (Fragment){PAGE_CONTENT_END + offsetof(PageTrailer, ordered), sizeof(uint16)};
	XLogRegisterBuffer(number, append->leaf, REGBUF_STANDARD);
	for (int i = 0; i < LEAF_FRAGMENTS - (append->ordered == 0); i++)
	{
		XLogRegisterBufData(number, (char *) &changes[i], sizeof(Fragment));
		XLogRegisterBufData(number, page + changes[i].offset, changes[i].length);
	}
}

void
leaf_append_finish(Relation index, const LeafAppend *appends, int count)
{
	bool is_logged = RelationNeedsWAL(index);

	Assert(count > 0 && count <= MAX_APPENDED_LEAVES);
	if (is_logged && count > 1)
		XLogEnsureRecordSpace(count - 1, count * 2 * LEAF_FRAGMENTS);

	START_CRIT_SECTION();
	for (const LeafAppend *append = appends; append < appends + count; append++)
	{
		for (int i = 0; i < append->count; i++)
			leaf_append(BufferGetPage(append->leaf), append->entries[i], i < append->ordered);
		MarkBufferDirty(append->leaf);
	}
	if (is_logged)
	{
		Fragment changes[MAX_APPENDED_LEAVES][LEAF_FRAGMENTS];
		XLogRecPtr lsn;

		XLogBeginInsert();
		for (int i = 0; i < count; i++)
			register_leaf((uint8) i, &appends[i], changes[i]);

		/* PageSetLSN evaluates its argument twice before PostgreSQL 16. */
		lsn = XLogInsert(RM_GENERIC_ID, 0);
		for (int i = 0; i < count; i++)
			PageSetLSN(BufferGetPage(appends[i].leaf), lsn);
	}
	END_CRIT_SECTION();
}
