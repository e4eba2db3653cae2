/*
 * score_tally.c
 *	  Reading the shorter lists into slots, and probing the longer for the rows that stand out.
 */
#include "scan/score_tally.h"

#include "access/htup_details.h"

/* A slot has a row's count in its low byte, and above that the last operand that added to it. */
typedef uint16 Slot;

#define MAX_OPERANDS PG_UINT8_MAX
#define SLOTS_PER_WORD (sizeof(uint64) / sizeof(Slot))
#define SLOTS_PER_BLOCK TYPEALIGN(SLOTS_PER_WORD, MaxHeapTuplesPerPage + 1)
#define IN_EACH_SLOT(value) (UINT64CONST(0x0001000100010001) * (value))

/* That of a block if every slot becomes a row. */
#define BYTES_PER_BLOCK (SLOTS_PER_BLOCK * (sizeof(Slot) + sizeof(Tid) + sizeof(TableRow)))

/* The first window is small, since a LIMIT may end the scan, or set a score to beat. */
#define FIRST_BLOCKS 16
#define GROWTH 4
#define MAX_BLOCKS 256

/* With fewer essential postings for a block, looking through its slots costs more than it saves. */
#define MIN_POSTINGS_PER_BLOCK 8

/* Each further list that is read leaves far fewer rows to probe for.  This limits all together. */
#define READ_PER_ESSENTIAL 3

struct ScoreTally
{
	PostingVisitor visitor; /* must be first: its function casts it back */
	ByteBuf slots;
	uint32 first_block;
	uint32 blocks; /* of the next window */
	uint32 most_blocks;
	Slot operand; /* the one that is being read, as a slot has it */
	bool is_no_heap;
};

static inline size_t
slot_number(uint32 first_block, Tid tid)
{
	return (size_t) (TID_BLOCK(tid) - first_block) * SLOTS_PER_BLOCK + TID_OFFSET(tid);
}

static void
take_run(PostingVisitor *visitor, const PostingRun *run)
{
	ScoreTally *tally = (ScoreTally *) visitor;
	Slot *slots = (Slot *) tally->slots.data;
	uint32 first_block = tally->first_block;
	Slot operand = tally->operand;

	for (int i = 0, count = run->count; i < count; i++)
	{
		Tid tid = run->tids[run->picks[i]];
		Slot *slot;

		if (unlikely(TID_OFFSET(tid) >= SLOTS_PER_BLOCK))
		{
			tally->is_no_heap = true;
			return;
		}

		/* Two sources may have the same entry, which counts once.  The operands ascend. */
		slot = &slots[slot_number(first_block, tid)];
		Assert((uint8 *) slot < tally->slots.data + tally->slots.len);
		if (*slot < operand)
			*slot = operand + (uint8) *slot + 1;
	}
}

ScoreTally *
score_tally_create(MemoryContext context, size_t memory)
{
	ScoreTally *tally = MemoryContextAlloc(context, sizeof(ScoreTally));

	posting_visitor_init(&tally->visitor, context, take_run);
	buf_init(&tally->slots, context);
	tally->most_blocks = (uint32) Max(Min(memory / BYTES_PER_BLOCK, MAX_BLOCKS), 1);
	tally->blocks = Min(FIRST_BLOCKS, tally->most_blocks);
	tally->is_no_heap = false;
	return tally;
}

static void
count_operand(ScoreTally *tally, const ScorePlan *plan, int number)
{
	tally->operand = (Slot) ((number + 1) << 8);
	if (term_walk_first(plan->reader, plan->operands[number].leaf))
		entry_cursor_visit(&plan->reader->search->cursor, &tally->visitor);
}

/* Collect the TIDs of the slots with at least this count, and return how many they are. */
static size_t
find_rows(const ScoreTally *tally, int least, ByteBuf *tids)
{
	const Slot *slots = (const Slot *) tally->slots.data;

	Assert(least > 0 && least <= MAX_OPERANDS);
	tids->len = 0;
	for (size_t first = 0; first < tally->slots.len / sizeof(Slot); first += SLOTS_PER_WORD)
	{
		uint64 word;

		/* A count that is high enough carries into the byte above. */
		memcpy(&word, slots + first, sizeof(word));
		if ((((word & IN_EACH_SLOT(0xFF)) + IN_EACH_SLOT(256 - least)) & IN_EACH_SLOT(256)) == 0)
			continue;
		for (size_t i = first; i < first + SLOTS_PER_WORD; i++)
			if ((uint8) slots[i] >= least)
				*(Tid *) buf_extend(tids, sizeof(Tid)) =
					TID_MAKE(tally->first_block + i / SLOTS_PER_BLOCK, i % SLOTS_PER_BLOCK);
	}
	return tids->len / sizeof(Tid);
}

static inline int
count_of(const ScoreTally *tally, Tid tid)
{
	return (uint8) ((const Slot *) tally->slots.data)[slot_number(tally->first_block, tid)];
}

static size_t
keep_rows(const ScoreTally *tally, int least, Tid *tids, size_t count)
{
	size_t kept = 0;

	for (size_t i = 0; i < count; i++)
	{
		tids[kept] = tids[i];
		kept += count_of(tally, tids[i]) >= least;
	}
	return kept;
}

/* Returns the number of rows, whose TIDs are left in the buffer. */
static size_t
count_window(ScoreTally *tally, const ScorePlan *plan, ByteBuf *tids)
{
	PostingVisitor *visitor = &tally->visitor;
	int needed = (int) plan->too_few + 1;
	double budget = plan->essential_rows * READ_PER_ESSENTIAL;
	int done = 0;
	size_t count;

	visitor->targets = NULL;
	for (; done < plan->count; done++)
	{
		/* A row that has none of those so far must be unable to get enough. */
		budget -= plan->operands[done].rows;
		if (budget < 0 && plan->count - done < needed)
			break;
		count_operand(tally, plan, done);
	}

	count = find_rows(tally, needed - (plan->count - done), tids);
	visitor->targets = (const Tid *) tids->data;
	while (done < plan->count && count > 0)
	{
		visitor->target_count = count;
		count_operand(tally, plan, done++);
		count = keep_rows(tally, needed - (plan->count - done), (Tid *) tids->data, count);
	}
	return count;
}

bool
score_tally_fill(ScoreTally *tally, const ScorePlan *plan, uint32 last_block, Tid first, Tid *end,
				 RowSet *set)
{
	uint32 blocks;
	size_t size;

	Assert(plan->scorer->only_counts && plan->essential > 0);
	if (plan->required_count > 0 || plan->too_few < 0 || plan->too_few >= plan->count)
		return false;
	if (tally->is_no_heap || plan->count > MAX_OPERANDS || TID_BLOCK(first) > last_block ||
		plan->essential_rows < (last_block + 1.0) * MIN_POSTINGS_PER_BLOCK)
		return false;

	tally->first_block = TID_BLOCK(first);
	blocks = Min(tally->blocks - 1, last_block - tally->first_block) + 1;
	tally->blocks = Min(tally->blocks * GROWTH, tally->most_blocks);
	size = blocks * SLOTS_PER_BLOCK * sizeof(Slot);
	tally->slots.len = 0;
	memset(buf_extend(&tally->slots, size), 0, size);
	tally->visitor.first = first;
	tally->visitor.end = Min(*end, TID_MAKE((Tid) tally->first_block + blocks, 0));

	set->count = count_window(tally, plan, &set->tids);
	if (tally->is_no_heap)
		return false;
	(void) buf_reserve(&set->rows, set->count * sizeof(TableRow));
	for (size_t i = 0; i < set->count; i++)
		row_set_rows(set)[i] = (TableRow){count_of(tally, row_set_tids(set)[i]), NO_HIT};
	*end = tally->visitor.end;
	return true;
}
