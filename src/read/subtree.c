/*
 * subtree.c
 *	  Reading a run of blocks for their TIDs.
 */
#include "read/subtree.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#define SLOTS_PER_ROW 2
#define SIEVE_BYTES_PER_SLOT 16

typedef struct Slot
{
	Tid tid; /* or TID_BEFORE_ALL */
	size_t number;
} Slot;

void
sought_rows_init(SoughtRows *rows)
{
	buf_init(&rows->slots, CurrentMemoryContext);
	buf_init(&rows->sieve, CurrentMemoryContext);
	buf_init(&rows->key, CurrentMemoryContext);
}

void
sought_rows_reset(SoughtRows *rows, size_t count)
{
	int bits = (int) pg_ceil_log2_64(count * SLOTS_PER_ROW);
	size_t size = sizeof(Slot) << bits;

	StaticAssertStmt(TID_BEFORE_ALL == 0, "zeroed slots must be free");
	rows->shift = 64 - bits;
	rows->slots.len = rows->stride = 0;
	memset(buf_extend(&rows->slots, size), 0, size);
}

static inline Slot *
find_slot(const SoughtRows *rows, Tid tid)
{
	Slot *slots = (Slot *) rows->slots.data;
	uint64 at = tid * UINT64CONST(0x9E3779B97F4A7C15) >> rows->shift;

	while (slots[at].tid != TID_BEFORE_ALL && slots[at].tid != tid)
		at = (at + 1) & (PG_UINT64_MAX >> rows->shift);
	return &slots[at];
}

void
sought_rows_add(SoughtRows *rows, Tid tid, size_t number)
{
	*find_slot(rows, tid) = (Slot){tid, number};
}

bool
subtree_find(EntryCursor *cursor, uint32 least, Subtree *subtree)
{
	SourceCursor *source = cursor->sources[0];
	const Frame *frame;
	FloorTable table;

	/* A trimmed segment has given up its first blocks. */
	if (!source_cursor_is_segment(source) || source->by_stripes ||
		source->segment.dict.trim != NULL || source->terms.top->prefix_len < least)
		return false;
	for (frame = source->terms.top;
		 frame > (const Frame *) source->terms.frames.data && frame[-1].prefix_len >= least;)
		frame--;

	/* If the segment is gone, the cursor's next read finds that out again. */
	if (!fst_floor_table(source->segment.dict.streams, frame->state, &table))
		return false;
	*subtree = (Subtree){bytes_head(entry_cursor_term(cursor), frame->prefix_len),
						 frame->state.output, fst_floor(&table, table.count - 1).address};
	return true;
}

/* Most of a block's rows are turned away as they are stored, which spares a division. */
static void
fit_sieve(SoughtRows *rows, TidSpace space)
{
	const Slot *slots = (const Slot *) rows->slots.data;
	size_t count = rows->slots.len / sizeof(Slot);

	if (rows->stride == space.stride)
		return;
	rows->stride = space.stride;
	rows->sieve.len = 0;
	memset(buf_extend(&rows->sieve, count * SIEVE_BYTES_PER_SLOT), 0, count * SIEVE_BYTES_PER_SLOT);
	for (const Slot *slot = slots; slot < slots + count; slot++)
		if (slot->tid != TID_BEFORE_ALL)
			rows->sieve.data[tid_to_dense(space, slot->tid) & (rows->sieve.len - 1)] = true;
}

/* Returns false if the segment is gone. */
static bool
flag_if_sought(Segment *segment, const TermBlock *block, uint32 position, const SoughtRows *rows,
			   bool *hits)
{
	uint64 ordinal = block->first_ordinal + position;
	const Slot *slot;
	Tid tid;

	block_inline_tids(&segment->dict, block, position, 1, &tid);
	slot = find_slot(rows, tid);
	if (slot->tid == TID_BEFORE_ALL)
		return true;
	if (ordinal >= segment->dict.meta.postings)
		stream_corrupt(segment->dict.streams,
					   "a term block's row counts do not match its postings");

	/* A deleted entry's TID may belong to another row by now. */
	if (!segment_load_word(segment, ordinal / 64))
		return false;
	hits[slot->number] |= !(segment->word >> ordinal % 64 & 1);
	return true;
}

/* Runs of TIDs are not stored one by one, so they take no sieve. */
static bool
sweep_runs(Segment *segment, const TermBlock *block, const SoughtRows *rows, bool *hits)
{
	for (uint32 first = 0; first < block->tid_count; first += POSTINGS_CHUNK)
	{
		uint32 count = Min(block->tid_count - first, POSTINGS_CHUNK);
		Tid tids[POSTINGS_CHUNK];

		block_inline_tids(&segment->dict, block, first, count, tids);
		for (uint32 i = 0; i < count; i++)
			if (find_slot(rows, tids[i])->tid != TID_BEFORE_ALL &&
				!flag_if_sought(segment, block, first + i, rows, hits))
				return false;
	}
	return true;
}

static bool
sweep_block(Segment *segment, const TermBlock *block, const SoughtRows *rows, bool *hits)
{
	const PackedColumn column = block->tids;
	const uint8 *sieve = rows->sieve.data;
	uint64 mask = rows->sieve.len - 1;

	/* A list has skip data, which a walk puts to better use. */
	if (block->flags & BLOCK_LISTS)
		return false;
	if (block->flags & BLOCK_TID_RUNS)
		return sweep_runs(segment, block, rows, hits);
	for (uint32 i = 0; i < column.count; i++)
		if (unlikely(sieve[column_get(&column, i) & mask]) &&
			!flag_if_sought(segment, block, i, rows, hits))
			return false;
	return true;
}

/* Move the first source past a prefix, and leave the others where they are. */
static bool
pass_prefix(EntryCursor *cursor, Bytes prefix, ByteBuf *space)
{
	SourceCursor *source = cursor->sources[0];
	SeekKey beyond = cursor->seek;
	bool moved;

	buf_set(space, prefix);
	if (!beyond.backward && !buf_skip_prefix(space))
		return false;
	beyond.key = *space;
	beyond.inclusive = !beyond.backward;
	moved = source_cursor_skip(source, &beyond);

	/* A source that is lost is sought again, and then the cursor replaces it. */
	source->positioned = moved;
	buf_set(space, entry_cursor_term(cursor));
	(void) entry_cursor_skip(cursor, buf_bytes(space), true);
	return moved;
}

bool
subtree_sweep(EntryCursor *cursor, const Subtree *subtree, SoughtRows *rows, bool *hits)
{
	SourceCursor *source = cursor->sources[0];
	uint64 address = subtree->first;

	fit_sieve(rows, source->segment.dict.meta.tids);
	while (address <= subtree->last)
	{
		CHECK_FOR_INTERRUPTS();
		if (!block_read_next(&source->segment.dict, &address, &source->probed) ||
			!sweep_block(&source->segment, &source->probed, rows, hits))
			return false;
	}
	return pass_prefix(cursor, subtree->prefix, &rows->key);
}
