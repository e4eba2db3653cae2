/*
 * fst_write.c
 *	  Building the FST bottom-up, in one pass.
 */
#include "dict/fst.h"

#define MAX_RUN 256
#define RECENT_NODES 512
#define RECENT_NODE_SIZE 55

typedef struct Arc
{
	uint8 label;
	FstState state;
} Arc;

/* A node to be written: a run and one arc, or any number of arcs. */
typedef struct Draft
{
	Bytes run;
	const Arc *arcs;
	int arc_count;
	const Floor *floors;
	int floor_count;
} Draft;

/* A small node that an equal one can share, in a form that has no position. */
typedef struct RecentNode
{
	uint64 node;
	uint8 size;
	uint8 bytes[RECENT_NODE_SIZE];
} RecentNode;

struct FstBuilder
{
	StreamWriter *streams;
	ByteBuf encoded;
	ByteBuf arcs; /* a stack of Arc, shared by the levels of write_branches */
	RecentNode recent[RECENT_NODES];
};

FstBuilder *
fst_builder_create(Arena arena, StreamWriter *streams)
{
	FstBuilder *builder = dict_alloc(arena, sizeof(FstBuilder));

	memset(builder, 0, sizeof(FstBuilder));
	builder->streams = streams;
	buf_init(&builder->encoded, arena);
	buf_init(&builder->arcs, arena);
	return builder;
}

/* With "self" 0, targets are absolute, which makes equal nodes equal bytes. */
static uint64
stored_target(uint64 self, uint64 target)
{
	return self == 0 || target == FST_END_NODE ? target + 1 : self - target + 1;
}

static void
append_fixed(ByteBuf *out, uint64 value, int width)
{
	store_le64(buf_extend(out, width), value);
}

static unsigned
encode_arcs(ByteBuf *out, const Draft *draft, uint64 self, uint64 base)
{
	const Arc *arcs = draft->arcs;
	int count = draft->arc_count;
	int span = arcs[count - 1].label - arcs[0].label + 1;
	bool direct = count > 8 && span <= count * 3 / 2;
	int output_width = (bits_needed(arcs[count - 1].state.output - base) + 7) / 8;
	int target_width;
	uint64 targets = 0;

	for (int i = 0; i < count; i++)
		targets |= stored_target(self, arcs[i].state.node);
	target_width = (bits_needed(targets) + 7) / 8;

	buf_append_byte(out, (direct ? span : count) - 1);
	buf_append_byte(out, target_width | output_width << 4);
	for (int i = 0; i < (direct ? 1 : count); i++)
		buf_append_byte(out, arcs[i].label);
	for (int i = 0; i < count; i++)
	{
		if (direct && i > 0)
		{
			size_t gap =
				(size_t) (arcs[i].label - arcs[i - 1].label - 1) * (target_width + output_width);

			memset(buf_extend(out, gap), 0, gap);
		}
		append_fixed(out, stored_target(self, arcs[i].state.node), target_width);
		append_fixed(out, arcs[i].state.output - base, output_width);
	}
	return direct ? FST_ARCS_DIRECT : FST_ARCS_LIST;
}

static unsigned
encode_value(ByteBuf *out, const Draft *draft, uint64 base)
{
	const Floor *floors = draft->floors;
	int count = draft->floor_count;
	unsigned flags = FST_FINAL | (floors[0].has_prefix ? FST_PREFIX_IS_TERM : 0);
	int width = bits_needed(floors[count - 1].address - floors[0].address) + 1;
	BitPacker packer;

	buf_append_varint(out, floors[0].address - base);
	if (count == 1)
		return flags | (floors[0].has_terms ? FST_HAS_TERMS : 0);

	buf_append_byte(out, count - 1);
	buf_append_byte(out, width);
	for (int i = 0; i < count; i++)
		buf_append_byte(out, floors[i].first_label);
	for (int i = 0; i < count; i++)
		buf_append_byte(out, floors[i].last_label);
	packer = bits_begin(out, count, width);
	for (int i = 0; i < count; i++)
		bits_put(&packer, (floors[i].address - floors[0].address) << 1 | floors[i].has_terms);
	return flags | FST_FLOORS;
}

static Bytes
encode_node(FstBuilder *builder, const Draft *draft, uint64 self, uint64 base)
{
	ByteBuf *out = &builder->encoded;
	unsigned flags = FST_ARCS_NONE;

	out->len = 0;
	buf_append_byte(out, 0);
	if (draft->run.len > 0)
	{
		flags = FST_ARCS_RUN;
		buf_append_byte(out, draft->run.len - 1);
		buf_append(out, draft->run);
		buf_append_varint(out, stored_target(self, draft->arcs[0].state.node));
	}
	else if (draft->arc_count > 0)
		flags = encode_arcs(out, draft, self, base);
	if (draft->floor_count > 0)
		flags |= encode_value(out, draft, base);
	out->data[0] = (uint8) flags;
	return buf_bytes(out);
}

/* Blocks are written children first, so this is under the first arc if there is one. */
static uint64
lowest_address(const Draft *draft)
{
	if (draft->arc_count > 0)
		return draft->arcs[0].state.output;
	return draft->floor_count > 0 ? draft->floors[0].address : 0;
}

static FstState
write_node(FstBuilder *builder, const Draft *draft)
{
	FstState state = {FST_END_NODE, lowest_address(draft)};
	uint64 address = builder->streams->length[STREAM_TIP];
	RecentNode *recent = NULL;
	Bytes bytes;

	if (draft->arc_count == 0 && draft->floor_count == 1)
		return state;

	bytes = encode_node(builder, draft, 0, state.output);
	if (bytes.len <= RECENT_NODE_SIZE)
	{
		recent = &builder->recent[bytes_hash(bytes) % RECENT_NODES];

		/* Share within a page only: a distant tail would cost a lookup a page. */
		if (bytes_equal(bytes, bytes_make(recent->bytes, recent->size)) &&
			(recent->node - 1) / STREAM_PAGE_SIZE == address / STREAM_PAGE_SIZE)
		{
			state.node = recent->node;
			return state;
		}
		recent->size = (uint8) bytes.len;
		memcpy(recent->bytes, bytes.data, bytes.len);
	}

	/* Padding moves the node, and that changes its distances. */
	do
	{
		state.node = address + 1;
		bytes = encode_node(builder, draft, state.node, state.output);
		Assert(bytes.len <= STREAM_PAGE_SIZE);
		address = stream_align(builder->streams, STREAM_TIP, bytes.len);
	} while (address + 1 != state.node);
	stream_append(builder->streams, STREAM_TIP, bytes);

	if (recent != NULL)
		recent->node = state.node;
	return state;
}

/* Write the nodes that lead through "run" to "target".  The first takes the draft's value. */
static FstState
write_run(FstBuilder *builder, Draft head, Bytes run, FstState target)
{
	Arc arc = {0, target};

	while (run.len > MAX_RUN)
	{
		Draft link = {bytes_from(run, run.len - MAX_RUN), &arc, 1, NULL, 0};

		arc.state = write_node(builder, &link);
		run.len -= MAX_RUN;
	}
	head.run = run;
	head.arcs = &arc;
	head.arc_count = 1;
	return write_node(builder, &head);
}

/*
 * Write the state reached after "depth" bytes of the children's inputs.  A
 * branch with many children is a block of its own, so the recursion is no
 * deeper than twice the smallest block size.
 */
static FstState
write_branches(FstBuilder *builder, Draft draft, const FstChild *children, int count, uint32 depth)
{
	const Draft plain = {BYTES_EMPTY, NULL, 0, NULL, 0};
	size_t stack_start = builder->arcs.len;
	FstState state;

	if (count > 0)
	{
		Bytes first = children[0].input;
		uint32 shared = bytes_shared(first, children[count - 1].input);

		if (first.len == depth)
			return children[0].state;
		if (shared > depth)
		{
			state = write_branches(builder, plain, children, count, shared);
			return write_run(builder, draft, bytes_make(first.data + depth, shared - depth), state);
		}
	}

	for (int start = 0, end = 0; start < count; start = end)
	{
		Arc arc = {children[start].input.data[depth], {0, 0}};

		while (end < count && children[end].input.data[depth] == arc.label)
			end++;
		arc.state = write_branches(builder, plain, children + start, end - start, depth + 1);
		buf_append(&builder->arcs, bytes_make(&arc, sizeof(arc)));
		draft.arc_count++;
	}
	if (count > 0)
		draft.arcs = (const Arc *) (builder->arcs.data + stack_start);
	state = write_node(builder, &draft);
	builder->arcs.len = stack_start;
	return state;
}

FstState
fst_add(FstBuilder *builder, const Floor *floors, int floor_count, const FstChild *children,
		int child_count)
{
	Draft draft = {BYTES_EMPTY, NULL, 0, floors, floor_count};

	Assert(floor_count >= 1 && floor_count <= FST_MAX_FLOORS);
	return write_branches(builder, draft, children, child_count, 0);
}
