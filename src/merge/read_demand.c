/*
 * read_demand.c
 *	  What each index's segments have cost this connection's reads.
 */
#include "merge/read_demand.h"

#include "access/xact.h"
#include "access/xlog.h"
#include "common/hashfn.h"
#include "utils/memutils.h"

#include "merge/policy.h"
#include "merge/worker_launch.h"

/* A seek takes about as long as merging half as many postings, but a query waits for it. */
#define POSTINGS_PER_SEEK 16

#define SEEKS_BETWEEN_LOOKS 4096

/* The accounts of dropped indexes are never removed, so all are forgotten past this many. */
#define MAX_ACCOUNTS 2048

typedef struct Account
{
	Oid index;
	char status;
	uint64 seeks;  /* since the last look at the directory */
	uint64 credit; /* the postings that earlier seeks have paid for */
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
		account->seeks = account->credit = 0;
	return account;
}

/* Returns the postings of the merge that was asked for, or 0. */
static uint64
ask_for_merge(IndexHandle *handle, uint64 credit)
{
	MergePlan plan = {.goal = GOAL_FEWER, .credit = credit};
	Directory directory;
	uint64 postings;

	if (RecoveryInProgress() || IsInParallelMode() || !IsTransactionState())
		return 0;

	/* Reads alone must leave an index so that the release which wrote it can read it. */
	directory_read(handle, &directory);
	if (directory.version != DICT_FORMAT_VERSION)
		return 0;
	plan.max_pages = policy_backoff_limit(handle, MERGER_BACKGROUND);
	postings = policy_preview(handle, &plan, &directory);
	return postings > 0 && worker_request(handle, credit) ? postings : 0;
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
	account->credit -= ask_for_merge(handle, account->credit);
}
