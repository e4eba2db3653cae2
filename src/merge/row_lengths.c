/*
 * row_lengths.c
 *	  Probing the markers with a second cursor, and remembering what was found.
 */
#include "merge/row_lengths.h"

#include "port/pg_bitutils.h"

#include "opclass/opclass.h"

/* A slot is a TID above a length, and 4 MB of them serve most merges without a second probe. */
#define MAX_SLOTS (1 << 19)
#define LENGTH_BITS 16
#define POSTINGS_PER_SLOT 8

StaticAssertDecl(IMPACT_MAX_LENGTH < 1 << LENGTH_BITS, "a slot must hold any length that matters");

struct RowLengths
{
	PostingVisitor visitor; /* must be first: its function casts it back */
	const KeyLayout *layout;
	EntryCursor cursor;
	ByteBuf marker; /* which the cursor has looked for */
	ByteBuf wanted;
	bool on_marker;

	/* A row has one scope, so they hold until the column changes. */
	int column;
	uint64 *slots;
	int slot_bits;

	uint32 found[POSTINGS_CHUNK]; /* for each target */
};

static void
take_lengths(PostingVisitor *visitor, const PostingRun *run)
{
	for (int i = 0; i < run->count; i++)
		((RowLengths *) visitor)->found[run->targets[i]] =
			Min(run->values.fields[FIELD_FREQUENCY][run->picks[i]], IMPACT_MAX_LENGTH);
}

RowLengths *
row_lengths_create(IndexHandle *handle, const KeyLayout *layout, const Source *sources, int count)
{
	RowLengths *known = palloc0(sizeof(RowLengths));
	uint64 postings = 0;

	for (int i = 0; i < count; i++)
		postings += sources[i].postings;
	known->slot_bits =
		bits_needed(Min(postings / POSTINGS_PER_SLOT + POSTINGS_CHUNK, MAX_SLOTS - 1));
	known->layout = layout;
	known->column = -1;
	posting_visitor_init(&known->visitor, CurrentMemoryContext, take_lengths);
	known->visitor.wants_repeats = false;
	buf_init(&known->marker, CurrentMemoryContext);
	buf_init(&known->wanted, CurrentMemoryContext);
	entry_cursor_init_fixed(&known->cursor, handle, sources, count);

	/* The merge's own cursor verifies each page, and once is enough. */
	for (int i = 0; i < count; i++)
		known->cursor.sources[i]->verify = false;
	return known;
}

bool
row_lengths_begin_term(RowLengths *known, Bytes key)
{
	const KeyLayout *layout = known->layout;
	TermKey term = key_split_term(layout, key);
	size_t size = sizeof(uint64) << known->slot_bits;

	if (term.marker != NOT_A_MARKER || opclass_stored(layout, term.column) < STORES_FREQUENCIES)
		return false;
	if (known->slots == NULL)
		known->slots = MemoryContextAlloc(known->cursor.context, size);
	if (known->column != term.column)
		memset(known->slots, 0, size);
	known->column = term.column;

	buf_set(&known->wanted, key_head(layout, key, layout->first_term_column));
	key_append_marker(layout, term.column, MARKER_SOME_TERMS, &known->wanted);
	if (known->marker.len == 0 ||
		!bytes_equal(buf_bytes(&known->wanted), buf_bytes(&known->marker)))
	{
		buf_set(&known->marker, buf_bytes(&known->wanted));
		known->on_marker = entry_cursor_find(&known->cursor, buf_bytes(&known->marker), false);
	}
	return known->on_marker;
}

/* The rows of a heap page get neighbouring slots. */
static inline uint64 *
slot_of(const RowLengths *known, Tid tid)
{
	uint64 page = TID_BLOCK(tid) * UINT64CONST(0x9E3779B97F4A7C15) >> (64 - known->slot_bits);

	return &known->slots[(page + TID_OFFSET(tid)) & bits_mask(known->slot_bits)];
}

void
row_lengths_find(RowLengths *known, const EntryRef *rows, int count, uint32 *lengths)
{
	Tid targets[POSTINGS_CHUNK];
	int numbers[POSTINGS_CHUNK];
	int missing = 0;

	for (int i = 0; i < count; i++)
	{
		uint64 slot = *slot_of(known, rows[i].tid);

		lengths[i] = (uint32) (slot & bits_mask(LENGTH_BITS));
		if (slot >> LENGTH_BITS != rows[i].tid)
		{
			known->found[missing] = 0;
			targets[missing] = rows[i].tid;
			numbers[missing++] = i;
		}
	}
	if (missing == 0)
		return;

	known->visitor.targets = targets;
	known->visitor.target_count = missing;
	entry_cursor_visit(&known->cursor, &known->visitor);
	known->visitor.targets = NULL;
	for (int i = 0; i < missing; i++)
	{
		lengths[numbers[i]] = known->found[i];
		*slot_of(known, targets[i]) = targets[i] << LENGTH_BITS | known->found[i];
	}
}
