/*
 * unique.c
 *	  Looking for a live row with the same key.
 */
#include "insert/unique.h"

#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/snapmgr.h"

#include "host/fault.h"
#include "insert/store.h"
#include "page/claim.h"
#include "read/predicate.h"
#include "read/visibility.h"

#define ROWS_AT_ONCE 16

UniqueCheck *
unique_check_create(IndexHandle *handle, const KeyLayout *layout)
{
	UniqueCheck *check = palloc(sizeof(UniqueCheck));

	check->layout = layout;
	check->locked = check->copied_alone = false;
	entry_cursor_init(&check->cursor, handle, true);
	buf_init(&check->high, CurrentMemoryContext);
	return check;
}

/*
 * Does the current term have another row that lives or may?  The snapshot says on whom
 * that depends.
 */
static bool
term_has_rival(EntryCursor *cursor, Relation heap, Tid own, Snapshot dirty)
{
	EntryRef rows[ROWS_AT_ONCE];
	int count;

	do
	{
		count = entry_cursor_read(cursor, rows, lengthof(rows));
		for (int i = 0; i < count; i++)
		{
			ItemPointerData pointer = tid_to_pointer(rows[i].tid);
			bool all_dead = false;

			CHECK_FOR_INTERRUPTS();
			fault_point("rival-found");
			if (rows[i].tid != own &&
				table_index_fetch_tuple_check(heap, &pointer, dirty, &all_dead))
				return true;
			if (all_dead && cursor->ignore_killed)
				killed_mark(&rows[i]);
		}
	} while (count == lengthof(rows));
	return false;
}

/* See that the cursor has every entry.  Returns the earliest epoch that any row may be from. */
static uint64
copy_directory(UniqueCheck *check, bool alone)
{
	EntryCursor *cursor = &check->cursor;

	/* Only this backend could have added a source, and the cursor gets over a merge by itself. */
	if (alone && check->copied_alone && check->stores == store_count() && cursor->loaded)
	{
		entry_cursor_reset(cursor, false);
		return cursor->epoch;
	}

	/*
	 * Copy the directory only under the claim.  The last inserter of this key stored its entry
	 * before it let go, perhaps in a buffer that an earlier copy does not list.
	 */
	Assert(alone || claim_is_held(cursor->handle, CLAIM_KEY(check->hash)));
	entry_cursor_reset(cursor, true);
	entry_cursor_refresh(cursor);
	check->copied_alone = alone;
	check->stores = store_count();
	return cursor->epoch;
}

static bool
find_rival(UniqueCheck *check, Relation heap, Bytes key, Tid own, Snapshot dirty)
{
	EntryCursor *cursor = &check->cursor;
	TermGuide guide = {.low = key, .substring = BYTES_EMPTY, .hash = &check->hash};

	if (!check->layout->has_payload)
		return entry_cursor_find(cursor, key, false) && term_has_rival(cursor, heap, own, dirty);

	buf_set(&check->high, key);
	guide.high = buf_skip_prefix(&check->high) ? buf_bytes(&check->high) : KEY_AFTER_ALL;
	for (bool more = entry_cursor_seek(cursor, &guide, key, false, true);
		 more && bytes_starts_with(entry_cursor_term(cursor), key);
		 more = entry_cursor_next(cursor))
		if (term_has_rival(cursor, heap, own, dirty))
			return true;
	return false;
}

static void
report_violation(UniqueCheck *check, Relation heap, IndexEntry entry)
{
	Relation index = check->layout->index;
	char *description;

	/* Under SERIALIZABLE, a conflict with a reader is the more useful error. */
	predicate_check_insert(index, entry.key);
	unique_check_end(check);
	description = key_describe(check->layout, index_entry_term(entry));
	ereport(ERROR, (errcode(ERRCODE_UNIQUE_VIOLATION),
					errmsg("duplicate key value violates unique constraint \"%s\"",
						   RelationGetRelationName(index)),
					description != NULL ? errdetail("Key %s already exists.", description) : 0,
					errtableconstraint(heap, RelationGetRelationName(index))));
}

bool
unique_check_prepare(UniqueCheck *check, IndexEntry entry)
{
	if (!key_unique_part(check->layout, entry.key, &check->key))
		return false;
	check->hash = bytes_hash(check->key);
	return true;
}

bool
unique_check_begin(UniqueCheck *check, Relation heap, IndexEntry entry, IndexUniqueCheck mode,
				   bool alone)
{
	IndexHandle *handle = check->cursor.handle;
	ItemPointerData own = tid_to_pointer(entry.tid);
	SnapshotData dirty;

	InitDirtySnapshot(dirty);
	for (;;)
	{
		TransactionId deciding;
		uint64 epoch;

		/*
		 * The claim stays held on return, until the caller has stored the entry.  Otherwise
		 * two inserters could each search before the other had stored.
		 */
		if (!check->locked && !alone)
			claim_wait(handle, CLAIM_KEY(check->hash));
		check->locked = !alone;
		epoch = copy_directory(check, alone);
		if (!find_rival(check, heap, check->key, entry.tid, &dirty))
			return true;

		/* After a VACUUM pass, the TID may have gone to a row with another key. */
		if (directory_epoch(handle) != epoch)
		{
			check->copied_alone = false;
			continue;
		}
		if (mode == UNIQUE_CHECK_PARTIAL)
			return false;

		deciding = TransactionIdIsValid(dirty.xmin) ? dirty.xmin : dirty.xmax;
		if (!TransactionIdIsValid(deciding))
			break;

		/*
		 * Let go before waiting.  That transaction may insert this key again, or one with
		 * the same hash, and would deadlock with us.  Others may insert meanwhile, so search
		 * again afterwards.
		 */
		unique_check_end(check);
		Assert(!claim_is_held(handle, CLAIM_KEY(check->hash)) && !holds_page_lock(handle));
		if (dirty.speculativeToken != 0)
			SpeculativeInsertionWait(deciding, dirty.speculativeToken);
		else
			XactLockTableWait(deciding, handle->index, &own, XLTW_InsertIndex);
	}

	/* A concurrent build inserts rows that may have died since it read them. */
	if (table_index_fetch_tuple_check(heap, &own, SnapshotSelf, NULL))
		report_violation(check, heap, entry);
	return true;
}

void
unique_check_end(UniqueCheck *check)
{
	if (check->locked)
		claim_release(check->cursor.handle, CLAIM_KEY(check->hash));
	check->locked = false;
}
