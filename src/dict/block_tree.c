/*
 * block_tree.c
 *	  Grouping terms into the block tree.
 *
 * Terms wait on a stack.  When a new term shows that some prefix is complete,
 * and at least min_items entries have it, they become a block, or several
 * floor blocks, and one sub-block entry takes their place.
 */
#include "dict/block_tree.h"

/* A term or sub-block, front-coded against the entry below it. */
typedef struct Pending
{
	uint32 shared;
	uint32 len;
	size_t tail;   /* its own bytes start here in "tails" */
	size_t dense;  /* its inline TIDs start here in "dense" */
	size_t values; /* and theirs in "values" */
	uint64 rows;   /* 0 for a sub-block */
	uint64 list;
	FstState state;
} Pending;

/* A prefix of the last term at which entries branch, and the first entry that has it. */
typedef struct Branch
{
	uint32 len;
	size_t first;
} Branch;

struct BlockTree
{
	DictOptions options;
	uint64 next_ordinal;
	uint64 blocks;

	/* stacks */
	ByteBuf pending;
	ByteBuf branches;
	ByteBuf tails;
	ByteBuf dense;
	ByteBuf values;

	/* working space for one prefix */
	BlockEncoder encoder;
	FstBuilder *fst;
	BlockDraft draft;
	Floor floors[FST_MAX_FLOORS];
	ByteBuf children;
	ByteBuf child_inputs;
	ByteBuf scratch;
};

static inline Pending *
pending_at(const BlockTree *tree, size_t index)
{
	return (Pending *) tree->pending.data + index;
}

static inline size_t
pending_count(const BlockTree *tree)
{
	return tree->pending.len / sizeof(Pending);
}

static inline Branch *
top_branch(const BlockTree *tree)
{
	return (Branch *) (tree->branches.data + tree->branches.len) - 1;
}

static void
push_branch(BlockTree *tree, uint32 len, size_t first)
{
	Branch *branch = (Branch *) buf_extend(&tree->branches, sizeof(Branch));

	branch->len = len;
	branch->first = first;
}

BlockTree *
block_tree_create(Arena arena, StreamWriter *streams, DictOptions options, int dense_bits)
{
	BlockTree *tree = dict_alloc(arena, sizeof(BlockTree));
	ByteBuf *buffers[] = {&tree->pending,  &tree->branches,		&tree->tails,	&tree->dense,
						  &tree->children, &tree->child_inputs, &tree->scratch, &tree->values};

	Assert(options.min_items >= 2 && options.max_items >= 2 * (options.min_items - 1));
	Assert(options.max_items <= BLOCK_MAX_ENTRIES);
	for (size_t i = 0; i < lengthof(buffers); i++)
		buf_init(buffers[i], arena);
	tree->options = options;
	tree->next_ordinal = 0;
	tree->blocks = 0;
	tree->fst = fst_builder_create(arena, streams);
	block_encoder_init(&tree->encoder, arena, streams, options.compression, dense_bits);
	if (options.has_values)
		block_encoder_use_values(&tree->encoder);
	buf_reserve(&tree->dense, 0);
	push_branch(tree, 0, 0);
	return tree;
}

BlockEncoder *
block_tree_encoder(BlockTree *tree)
{
	return &tree->encoder;
}

/* The part of an entry's own bytes that follows the prefix. */
static inline Bytes
own_suffix(const BlockTree *tree, const Pending *entry, uint32 prefix_len)
{
	uint32 start = Max(entry->shared, prefix_len);

	return bytes_make(tree->tails.data + entry->tail + (start - entry->shared), entry->len - start);
}

/* Write entries [first, end).  The first shares no more than the prefix with the one below. */
static Floor
write_floor(BlockTree *tree, uint32 prefix_len, size_t first, size_t end)
{
	BlockDraft *draft = &tree->draft;
	Floor floor = {0, 0, 0, false, pending_at(tree, first)->len == prefix_len};
	bool labelled = false;

	draft->entries = (int) (end - first);
	draft->first_ordinal = tree->next_ordinal;
	draft->tails = bytes_head(own_suffix(tree, pending_at(tree, first), prefix_len), 0);
	draft->dense = (const uint64 *) (tree->dense.data + pending_at(tree, first)->dense);
	draft->dense_count = 0;
	draft->values = bytes_from(buf_bytes(&tree->values), (uint32) pending_at(tree, first)->values);
	if (end < pending_count(tree))
		draft->values.len -= (uint32) (tree->values.len - pending_at(tree, end)->values);
	draft->list_count = 0;
	for (int i = 0; i < draft->entries; i++)
	{
		const Pending *entry = pending_at(tree, first + i);
		Bytes tail = own_suffix(tree, entry, prefix_len);

		draft->spans[i].shared = entry->len - tail.len - prefix_len;
		draft->spans[i].len = tail.len;
		draft->tails.len += tail.len;
		draft->counts[i] = entry->rows;
		if (entry->rows > POSTINGS_INLINE_MAX)
			draft->lists[draft->list_count++] = entry->list;
		else
			draft->dense_count += (int) entry->rows;
		tree->next_ordinal += entry->rows;

		floor.has_terms |= entry->rows > 0;
		if (draft->spans[i].shared == 0 && tail.len > 0)
		{
			floor.last_label = tail.data[0];
			if (!labelled)
				floor.first_label = tail.data[0];
			labelled = true;
		}
	}
	floor.address = block_write(&tree->encoder, draft);
	tree->blocks++;
	return floor;
}

/* Spell out the suffixes of the sub-blocks among the entries from "first" on. */
static int
collect_children(BlockTree *tree, uint32 prefix_len, size_t first)
{
	ByteBuf *suffix = &tree->scratch;
	size_t end = pending_count(tree);
	const uint8 *input;
	FstChild *children;
	int count = 0;

	while (end > first && pending_at(tree, end - 1)->rows > 0)
		end--;
	children = (FstChild *) buf_reserve(&tree->children, (end - first) * sizeof(FstChild));
	tree->child_inputs.len = 0;
	for (size_t i = first; i < end; i++)
	{
		const Pending *entry = pending_at(tree, i);
		Bytes tail = own_suffix(tree, entry, prefix_len);

		suffix->len = entry->len - tail.len - prefix_len;
		buf_append(suffix, tail);
		if (entry->rows == 0)
		{
			buf_append(&tree->child_inputs, buf_bytes(suffix));
			children[count].input.len = (uint32) suffix->len;
			children[count++].state = entry->state;
		}
	}
	input = tree->child_inputs.data;
	for (int i = 0; i < count; input += children[i++].input.len)
		children[i].input.data = input;
	return count;
}

/* Replace the entries from "first" on, which have a prefix in common, by a sub-block. */
static void
write_prefix(BlockTree *tree, uint32 prefix_len, size_t first)
{
	size_t end = pending_count(tree);
	Pending *entry = pending_at(tree, first);
	int floor_count = 0;
	int child_count;

	for (size_t start = first, cut; start < end; start = cut)
	{
		/*
		 * Cut where the byte after the prefix changes.  Fewer than min_items
		 * entries have the same one, so the block cannot outgrow max_items.
		 */
		cut = end;
		if (end - start > (size_t) tree->options.max_items)
			for (cut = start + tree->options.min_items; pending_at(tree, cut)->shared > prefix_len;)
				cut++;
		tree->floors[floor_count++] = write_floor(tree, prefix_len, start, cut);
	}
	child_count = collect_children(tree, prefix_len, first);
	entry->state = fst_add(tree->fst, tree->floors, floor_count,
						   (const FstChild *) tree->children.data, child_count);
	entry->len = prefix_len;
	entry->rows = 0;
	tree->pending.len = (first + 1) * sizeof(Pending);
	tree->tails.len = entry->tail + (prefix_len - entry->shared);
	tree->dense.len = entry->dense;
	tree->values.len = entry->values;
}

/* Complete every prefix of the last term that is longer than "shared". */
static inline void
end_prefixes(BlockTree *tree, uint32 shared)
{
	size_t first = pending_count(tree) - 1;

	while (top_branch(tree)->len > shared)
	{
		first = top_branch(tree)->first;
		if (pending_count(tree) - first >= (size_t) tree->options.min_items)
			write_prefix(tree, top_branch(tree)->len, first);
		tree->branches.len -= sizeof(Branch);
	}
	if (top_branch(tree)->len < shared)
		push_branch(tree, shared, first);
}

void
block_tree_add(BlockTree *tree, const TreeTerm *term)
{
	size_t count = term->rows <= POSTINGS_INLINE_MAX ? term->rows : 0;
	Pending *entry;
	uint64 *dense;

	if (tree->pending.len > 0)
		end_prefixes(tree, term->shared);
	entry = (Pending *) buf_extend(&tree->pending, sizeof(Pending));
	entry->shared = term->shared;
	entry->len = term->shared + term->tail.len;
	entry->tail = tree->tails.len;
	entry->dense = tree->dense.len;
	entry->values = tree->values.len;
	if (term->values.len > 0)
		buf_append(&tree->values, term->values);
	entry->rows = term->rows;
	entry->list = term->list;
	copy_with_slack(buf_extend(&tree->tails, term->tail.len), term->tail.data, term->tail.len);
	dense = (uint64 *) buf_extend(&tree->dense, count * sizeof(uint64));
	for (size_t i = 0; i < count; i++)
		dense[i] = term->dense[i];
}

uint64
block_tree_size(const BlockTree *tree)
{
	return block_tree_waiting_size(pending_count(tree), tree->tails.len + tree->values.len,
								   tree->dense.len / sizeof(uint64), tree->encoder.dense_bits);
}

void
block_tree_finish(BlockTree *tree, DictMeta *meta)
{
	end_prefixes(tree, 0);
	write_prefix(tree, 0, 0);
	meta->blocks = tree->blocks;
	meta->root = pending_at(tree, 0)->state;
	meta->root_block = tree->floors[0].address;
}
