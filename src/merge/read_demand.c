/*
 * read_demand.c
 *	  What each index's segments have cost this connection's reads.
 */
#include "merge/read_demand.h"

#include "access/xact.h"
#include "access/xlog.h"
#include "common/hashfn.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "buffer/buffer_cursor.h"
#include "merge/policy.h"
#include "merge/worker_launch.h"

/* A seek takes about as long as merging half as many postings, but a query waits for it. */
#define POSTINGS_PER_SEEK 16

#define SEEKS_BETWEEN_LOOKS 4096

/* An index that has taken no write for so long has its buffer flushed. */
#define QUIET_US (5 * USECS_PER_SEC)

/* The accounts of dropped indexes are never removed, so all are forgotten past this many. */
#define MAX_ACCOUNTS 2048

typedef struct Account
{
	Oid index;
	char status;
	uint64 seeks;			 /* since the last look at the directory */
	uint64 credit;			 /* the postings that earlier seeks have paid for */
	uint64 entries;			 /* at that look */
	TimestampTz quiet_since; /* the first look that found so many */
} Account;

#define SH_PREFIX accounts
#define SH_ELEMENT_TYPE Account
#define SH_KEY_TYPE Oid
#define SH_KEY index
#define SH_HASH_KEY(table, key) murmurhash32(key)
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

static accounts_hash *accounts;

static Account *
find_account(Oid index)
{
	Account *account;
	bool found;

	if (accounts == NULL)
		accounts = accounts_create(TopMemoryContext, 8, NULL);
	else if (accounts->members >= MAX_ACCOUNTS)
		accounts_reset(accounts);
	account = accounts_insert(accounts, index, &found);
	if (!found)
		account->seeks = account->credit = account->entries = account->quiet_since = 0;
	return account;
}

/* Returns how many entries the write buffers have. */
static uint64
note_entries(IndexHandle *handle, const Directory *directory, Account *account, TimestampTz now)
{
	uint64 postings = 0;
	uint64 buffered = 0;

	for (uint32 i = 0; i < directory->count; i++)
	{
		const Source *source = &directory->sources[i];
		BufferStats stats;

		postings += source_live_postings(source);
		if (source_is_buffer(source) && buffer_measure(handle, source, &stats))
			buffered += stats.entries;
	}
	if (account->entries != postings + buffered || account->quiet_since > now)
		account->quiet_since = now;
	account->entries = postings + buffered;
	return buffered;
}

/* Returns the postings that the worker was asked to write, which the credit covers. */
static uint64
ask_for_merge(IndexHandle *handle, Account *account)
{
	MergePlan plan = {.goal = GOAL_FEWER, .demand = {account->credit, 0}};
	TimestampTz now = GetCurrentTimestamp();
	Directory directory;
	uint64 buffered;
	uint64 postings;

	if (RecoveryInProgress() || IsInParallelMode() || !IsTransactionState() ||
		!worker_is_allowed(handle->index))
		return 0;

	/* Reads alone must leave an index so that the release which wrote it can read it. */
	directory_read(handle, &directory);
	if (directory.version != DICT_FORMAT_VERSION)
		return 0;
	buffered = note_entries(handle, &directory, account, now);
	plan.demand.is_quiet = now - account->quiet_since >= QUIET_US;
	plan.max_pages = policy_backoff_limit(handle, MERGER_BACKGROUND);
	postings = policy_preview(handle, &plan, &directory);
	if (plan.demand.is_quiet && plan.max_pages == MERGE_ANY_SIZE)
		postings = Min(postings + buffered, account->credit);
	return postings > 0 && worker_request(handle, plan.demand) ? postings : 0;
}

void
read_demand_add(IndexHandle *handle, uint64 extra_seeks)
{
	Account *account = find_account(RelationGetRelid(handle->index));

	Assert(!holds_page_lock(handle));
	account->seeks += extra_seeks;
	if (account->seeks < SEEKS_BETWEEN_LOOKS)
		return;
	account->credit += account->seeks * POSTINGS_PER_SEEK;
	account->seeks = 0;

	/* Only the catalog is read meanwhile, so the account stays where it is. */
	account->credit -= ask_for_merge(handle, account);
}
