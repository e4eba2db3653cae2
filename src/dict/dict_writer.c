/*
 * dict_writer.c
 *	  Grouping terms into the block tree.
 *
 * Terms wait on a stack.  When a new term shows that some prefix is complete,
 * and at least min_items entries have it, they become a block, or several
 * floor blocks, and one sub-block entry takes their place.
 */
#include "dict/dict_writer.h"

#include "dict/filter.h"
#include "dict/prefix_filter.h"

/* A term or sub-block, front-coded against the entry below it. */
typedef struct Pending
{
	uint32 shared;
	uint32 len;
	size_t tail;  /* its own bytes start here in "tails" */
	size_t dense; /* its inline TIDs start here in "dense" */
	uint64 rows;  /* 0 for a sub-block */
	uint64 list;
	FstState state;
} Pending;

/* A prefix of the last term at which entries branch, and the first entry that has it. */
typedef struct Branch
{
	uint32 len;
	size_t first;
} Branch;

struct DictWriter
{
	StreamWriter *streams;
	DictOptions options;
	DictMeta meta;
	int dense_bits;
	uint64 next_ordinal;

	ByteBuf term;
	Tid last_tid;
	PostingsWriter postings;
	ByteBuf filter;
	PrefixFilter prefixes;
	TermObserver observe;
	void *observer_arg;

	/* stacks */
	ByteBuf pending;
	ByteBuf branches;
	ByteBuf tails;
	ByteBuf dense;

	/* working space for one prefix */
	TailEncoder encoder;
	FstBuilder *fst;
	BlockDraft draft;
	Floor floors[FST_MAX_FLOORS];
	ByteBuf children;
	ByteBuf child_inputs;
	ByteBuf scratch;
};

static inline Pending *
pending_at(const DictWriter *writer, size_t index)
{
	return (Pending *) writer->pending.data + index;
}

static inline size_t
pending_count(const DictWriter *writer)
{
	return writer->pending.len / sizeof(Pending);
}

static inline Branch *
top_branch(const DictWriter *writer)
{
	return (Branch *) (writer->branches.data + writer->branches.len) - 1;
}

static void
push_branch(DictWriter *writer, uint32 len, size_t first)
{
	Branch *branch = (Branch *) buf_extend(&writer->branches, sizeof(Branch));

	branch->len = len;
	branch->first = first;
}

DictWriter *
dict_writer_create(Arena arena, StreamWriter *streams, DictOptions options, TidSpace tids,
				   uint64 filter_terms)
{
	DictWriter *writer = dict_alloc(arena, sizeof(DictWriter));
	ByteBuf *buffers[] = {&writer->term,	 &writer->filter,		&writer->pending,
						  &writer->branches, &writer->tails,		&writer->dense,
						  &writer->children, &writer->child_inputs, &writer->scratch};

	Assert(options.min_items >= 2 && options.max_items >= 2 * (options.min_items - 1));
	Assert(options.max_items <= BLOCK_MAX_ENTRIES);
	for (size_t i = 0; i < lengthof(buffers); i++)
		buf_init(buffers[i], arena);
	memset(&writer->meta, 0, sizeof(writer->meta));
	writer->streams = streams;
	writer->options = options;
	writer->meta.tids = tids;
	writer->dense_bits = bits_needed(tid_space_limit(tids) - 1);
	writer->next_ordinal = 0;
	writer->observe = NULL;
	writer->fst = fst_builder_create(arena, streams);
	postings_writer_init(&writer->postings, arena, streams);
	tail_encoder_init(&writer->encoder, arena, options.compression);
	buf_reserve(&writer->dense, 0);
	push_branch(writer, 0, 0);
	if (filter_terms > 0 && filter_terms <= FILTER_MAX_TERMS)
		filter_init(&writer->filter, filter_terms);
	prefix_filter_init(&writer->prefixes, arena, filter_terms);
	return writer;
}

void
dict_writer_observe(DictWriter *writer, TermObserver observe, void *arg)
{
	writer->observe = observe;
	writer->observer_arg = arg;
}

/* The part of an entry's own bytes that follows the prefix. */
static inline Bytes
own_suffix(const DictWriter *writer, const Pending *entry, uint32 prefix_len)
{
	uint32 start = Max(entry->shared, prefix_len);

	return bytes_make(writer->tails.data + entry->tail + (start - entry->shared),
					  entry->len - start);
}

/* Write entries [first, end).  The first shares no more than the prefix with the one below. */
static Floor
write_floor(DictWriter *writer, uint32 prefix_len, size_t first, size_t end)
{
	BlockDraft *draft = &writer->draft;
	Floor floor = {0, 0, 0, false, pending_at(writer, first)->len == prefix_len};
	bool labelled = false;

	draft->entries = (int) (end - first);
	draft->first_ordinal = writer->next_ordinal;
	draft->tails = bytes_head(own_suffix(writer, pending_at(writer, first), prefix_len), 0);
	draft->dense = (const uint64 *) (writer->dense.data + pending_at(writer, first)->dense);
	draft->dense_count = 0;
	draft->list_count = 0;
	for (int i = 0; i < draft->entries; i++)
	{
		const Pending *entry = pending_at(writer, first + i);
		Bytes tail = own_suffix(writer, entry, prefix_len);

		draft->spans[i].shared = entry->len - tail.len - prefix_len;
		draft->spans[i].len = tail.len;
		draft->tails.len += tail.len;
		draft->counts[i] = entry->rows;
		if (entry->rows > POSTINGS_INLINE_MAX)
			draft->lists[draft->list_count++] = entry->list;
		else
			draft->dense_count += (int) entry->rows;
		writer->next_ordinal += entry->rows;

		floor.has_terms |= entry->rows > 0;
		if (draft->spans[i].shared == 0 && tail.len > 0)
		{
			floor.last_label = tail.data[0];
			if (!labelled)
				floor.first_label = tail.data[0];
			labelled = true;
		}
	}
	floor.address =
		block_write(writer->streams, &writer->encoder, writer->dense_bits, draft, &writer->scratch);
	writer->meta.blocks++;
	return floor;
}

/* Spell out the suffixes of the sub-blocks among the entries from "first" on. */
static int
collect_children(DictWriter *writer, uint32 prefix_len, size_t first)
{
	ByteBuf *suffix = &writer->scratch;
	size_t end = pending_count(writer);
	const uint8 *input;
	FstChild *children;
	int count = 0;

	while (end > first && pending_at(writer, end - 1)->rows > 0)
		end--;
	children = (FstChild *) buf_reserve(&writer->children, (end - first) * sizeof(FstChild));
	writer->child_inputs.len = 0;
	for (size_t i = first; i < end; i++)
	{
		const Pending *entry = pending_at(writer, i);
		Bytes tail = own_suffix(writer, entry, prefix_len);

		suffix->len = entry->len - tail.len - prefix_len;
		buf_append(suffix, tail);
		if (entry->rows == 0)
		{
			buf_append(&writer->child_inputs, buf_bytes(suffix));
			children[count].input.len = (uint32) suffix->len;
			children[count++].state = entry->state;
		}
	}
	input = writer->child_inputs.data;
	for (int i = 0; i < count; input += children[i++].input.len)
		children[i].input.data = input;
	return count;
}

/* Replace the entries from "first" on, which have a prefix in common, by a sub-block. */
static void
write_prefix(DictWriter *writer, uint32 prefix_len, size_t first)
{
	size_t end = pending_count(writer);
	Pending *entry = pending_at(writer, first);
	int floor_count = 0;
	int child_count;

	for (size_t start = first, cut; start < end; start = cut)
	{
		/*
		 * Cut where the byte after the prefix changes.  Fewer than min_items
		 * entries have the same one, so the block cannot outgrow max_items.
		 */
		cut = end;
		if (end - start > (size_t) writer->options.max_items)
			for (cut = start + writer->options.min_items;
				 pending_at(writer, cut)->shared > prefix_len;)
				cut++;
		writer->floors[floor_count++] = write_floor(writer, prefix_len, start, cut);
	}
	child_count = collect_children(writer, prefix_len, first);
	entry->state = fst_add(writer->fst, writer->floors, floor_count,
						   (const FstChild *) writer->children.data, child_count);
	entry->len = prefix_len;
	entry->rows = 0;
	writer->pending.len = (first + 1) * sizeof(Pending);
	writer->tails.len = entry->tail + (prefix_len - entry->shared);
	writer->dense.len = entry->dense;
}

/* Complete the last term, and every prefix of it that is longer than "shared". */
static void
end_term(DictWriter *writer, uint32 shared)
{
	size_t first = pending_count(writer) - 1;
	Pending *entry = pending_at(writer, first);

	entry->rows = writer->postings.count;
	if (entry->rows <= POSTINGS_INLINE_MAX)
		for (uint64 i = 0; i < entry->rows; i++)
			*(uint64 *) buf_extend(&writer->dense, sizeof(uint64)) = writer->postings.dense[i];
	entry->list = postings_writer_finish(&writer->postings);

	while (top_branch(writer)->len > shared)
	{
		first = top_branch(writer)->first;
		if (pending_count(writer) - first >= (size_t) writer->options.min_items)
			write_prefix(writer, top_branch(writer)->len, first);
		writer->branches.len -= sizeof(Branch);
	}
	if (top_branch(writer)->len < shared)
		push_branch(writer, shared, first);
}

bool
dict_writer_add_tid(DictWriter *writer, Tid tid)
{
	if (tid <= writer->last_tid)
		return false;
	Assert(TID_BLOCK(tid) <= writer->meta.tids.last_block);
	Assert(TID_OFFSET(tid) >= 1 && TID_OFFSET(tid) <= writer->meta.tids.stride);
	writer->last_tid = tid;
	writer->meta.postings++;
	postings_writer_add(&writer->postings, tid_to_dense(writer->meta.tids, tid));
	return true;
}

bool
dict_writer_add(DictWriter *writer, Bytes term, Tid tid)
{
	Bytes last = buf_bytes(&writer->term);
	uint32 shared = bytes_shared(last, term);
	Pending *entry;

	Assert(term.len <= DICT_MAX_TERM);
	if (writer->meta.terms == 0)
		term_bound_set(&writer->meta.smallest, term);
	else if (shared == term.len)
		return shared == last.len && dict_writer_add_tid(writer, tid);
	else if (shared < last.len && term.data[shared] < last.data[shared])
		return false;
	else
		end_term(writer, shared);

	entry = (Pending *) buf_extend(&writer->pending, sizeof(Pending));
	entry->shared = shared;
	entry->len = term.len;
	entry->tail = writer->tails.len;
	entry->dense = writer->dense.len;
	buf_append(&writer->tails, bytes_from(term, shared));
	writer->term.len = shared;
	copy_with_slack(buf_extend(&writer->term, term.len - shared), writer->tails.data + entry->tail,
					term.len - shared);
	if (writer->filter.len > 0)
		filter_add(&writer->filter, term_hash(writer->options.hasher, term));
	if (writer->prefixes.words.len > 0)
		prefix_filter_add(&writer->prefixes, term, shared);

	if (writer->observe != NULL)
		writer->observe(term, shared, writer->observer_arg);
	writer->meta.terms++;
	writer->last_tid = TID_BEFORE_ALL;
	return dict_writer_add_tid(writer, tid);
}

uint64
dict_writer_size(const DictWriter *writer)
{
	/* Eight bytes cover an entry's lengths and count, or the TID of one that has no other. */
	uint64 size = writer->tails.len + writer->filter.len + writer->prefixes.words.len +
				  pending_count(writer) * 8 +
				  writer->dense.len / sizeof(uint64) * writer->dense_bits / 8;

	for (int stream = 0; stream < STREAM_COUNT; stream++)
		size += writer->streams->length[stream];
	return size;
}

uint64
dict_writer_finish(DictWriter *writer)
{
	if (writer->meta.terms == 0)
		return 0;
	end_term(writer, 0);
	write_prefix(writer, 0, 0);
	writer->meta.root = pending_at(writer, 0)->state;
	writer->meta.root_block = writer->floors[0].address;
	term_bound_set(&writer->meta.largest, buf_bytes(&writer->term));
	stream_append(writer->streams, STREAM_FILTER, buf_bytes(&writer->filter));
	prefix_filter_write(&writer->prefixes, writer->streams);
	dict_write_meta(writer->streams, &writer->meta);
	return writer->meta.postings;
}
