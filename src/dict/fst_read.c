/*
 * fst_read.c
 *	  Descending the FST.
 */
#include "dict/fst.h"

#define CACHE_LINE 64

typedef struct Node
{
	FstState state;
	unsigned flags;
	int count; /* of arcs, or of bytes in a run */
	int target_width;
	int output_width;
	const uint8 *labels; /* for direct addressing, only the first */
	const uint8 *arcs;
	uint64 run_target;
	Parser value; /* what follows the arcs */
} Node;

/* The page that a descent last read.  Most arcs lead to a node in the same one. */
typedef struct TipPage
{
	uint64 start;
	uint64 size; /* 0 before the first read */
	const uint8 *data;
} TipPage;

static pg_attribute_always_inline bool
view_node(StreamReader *reader, TipPage *page, uint64 address, Parser *parser)
{
	if (address - page->start >= page->size)
	{
		Parser view;

		if (!stream_view(reader, STREAM_TIP, address, &view))
			return false;
		page->start = address - address % STREAM_PAGE_SIZE;
		page->data = view.next - (address - page->start);
		page->size = view.end - page->data;
	}
	*parser = (Parser){page->data + (address - page->start), page->data + page->size, false};

	/*
	 * A descent mostly waits for memory.  Children are written just before their parent, so the
	 * last few nodes of a path lie close together.  A prefetch may miss the page without harm.
	 */
	__builtin_prefetch(parser->next - CACHE_LINE);
	__builtin_prefetch(parser->next - CACHE_LINE - CACHE_LINE);
	__builtin_prefetch(parser->next + CACHE_LINE);
	return true;
}

static pg_attribute_always_inline bool
node_read(StreamReader *reader, TipPage *page, FstState state, Node *node)
{
	Parser *parser = &node->value;
	unsigned layout;

	*node = (Node){.state = state, .labels = BYTES_EMPTY.data};
	if (state.node == FST_END_NODE)
	{
		node->flags = FST_FINAL | FST_HAS_TERMS | FST_PREFIX_IS_TERM;
		*parser = parser_make(bytes_make("", 1));
		return true;
	}
	if (!view_node(reader, page, state.node - 1, parser))
		return false;

	node->flags = parse_byte(parser);
	layout = node->flags & FST_ARCS_MASK;
	if (layout == FST_ARCS_RUN)
	{
		node->count = (int) parse_byte(parser) + 1;
		node->labels = parse_span(parser, node->count);
		node->run_target = parse_varint(parser);
	}
	else if (layout != FST_ARCS_NONE)
	{
		unsigned widths;

		node->count = (int) parse_byte(parser) + 1;
		widths = parse_byte(parser);
		node->target_width = (int) (widths & 7);
		node->output_width = (int) (widths >> 4 & 7);
		node->labels = parse_span(parser, layout == FST_ARCS_LIST ? node->count : 1);
		node->arcs =
			parse_span(parser, (uint64) node->count * (node->target_width + node->output_width));
	}
	if (unlikely(parser->failed))
		stream_corrupt(reader, "an FST node overruns its page");
	return true;
}

/* A stored target is 1 for the end node, or the distance back plus one. */
static inline uint64
node_resolve(StreamReader *reader, const Node *node, uint64 target)
{
	if (unlikely(target == 0 || target > node->state.node))
		stream_corrupt(reader, "an FST arc does not lead to an earlier node");
	return target == 1 ? FST_END_NODE : node->state.node - (target - 1);
}

/* Where arc "index" leads.  False for a gap in a directly addressed node. */
static inline bool
node_arc(StreamReader *reader, const Node *node, int index, FstState *next)
{
	const uint8 *arc = node->arcs + (size_t) index * (node->target_width + node->output_width);
	uint64 target = load_le64(arc) & bits_mask(node->target_width * 8);

	if (target == 0)
		return false;
	next->node = node_resolve(reader, node, target);
	next->output = node->state.output +
				   (load_le64(arc + node->target_width) & bits_mask(node->output_width * 8));
	return true;
}

static inline int
node_label(const Node *node, int index)
{
	return (node->flags & FST_ARCS_MASK) == FST_ARCS_LIST ? node->labels[index]
														  : node->labels[0] + index;
}

/* Find a byte among the labels, eight at a time. */
static inline int
find_label(const uint8 *labels, int count, uint8 label)
{
	const uint64 ones = UINT64CONST(0x0101010101010101);

	for (int at = 0; at < count; at += 8)
	{
		uint64 word = load_le64(labels + at) ^ (ones * label);
		uint64 zeros = (word - ones) & ~word & (ones << 7);

		if (zeros != 0)
			return at + pg_rightmost_one_pos64(zeros) / 8;
	}
	return count;
}

/* Take the arc or run that the input starts with, and return its length, or 0. */
static pg_attribute_always_inline uint32
node_follow(StreamReader *reader, const Node *node, Bytes input, FstState *next)
{
	int index;

	if (input.len == 0)
		return 0;
	switch (node->flags & FST_ARCS_MASK)
	{
		case FST_ARCS_RUN:
			if (bytes_shared(input, bytes_make(node->labels, node->count)) < (uint32) node->count)
				return 0;
			next->node = node_resolve(reader, node, node->run_target);
			next->output = node->state.output;
			return node->count;
		case FST_ARCS_LIST:
			index = find_label(node->labels, node->count, input.data[0]);
			break;
		case FST_ARCS_DIRECT:
			index = input.data[0] - node->labels[0];
			break;
		default:
			return 0;
	}
	return index >= 0 && index < node->count && node_arc(reader, node, index, next);
}

static inline bool
read_floor_table(StreamReader *reader, TipPage *page, FstState state, FloorTable *table)
{
	Node node;

	if (!node_read(reader, page, state, &node))
		return false;
	table->flags = node.flags;
	table->address = state.output + parse_varint(&node.value);
	table->count = 1;
	if (node.flags & FST_FLOORS)
	{
		table->count = (int) parse_byte(&node.value) + 1;
		table->width = (int) parse_bounded(&node.value, BITS_MAX_WIDTH);
		table->labels = parse_span(&node.value, (uint64) 2 * table->count);
		table->offsets = parse_span(&node.value, bits_size(table->count, table->width));
	}
	if (unlikely(node.value.failed || !(node.flags & FST_FINAL)))
		stream_corrupt(reader, "an FST state has no valid block address");
	return true;
}

bool
fst_floor_table(StreamReader *reader, FstState state, FloorTable *table)
{
	TipPage page = {0};

	return read_floor_table(reader, &page, state, table);
}

bool
fst_descend(StreamReader *reader, FstPlace *place, Bytes input, FstVisitor visit, void *arg,
			FloorTable *table)
{
	FstState here = place->state;
	TipPage page = {0};
	uint32 taken;

	for (uint32 at = place->depth;; at += taken)
	{
		Node node;

		if (!node_read(reader, &page, here, &node))
			return false;
		if (at > place->depth && (node.flags & FST_FINAL))
		{
			*place = (FstPlace){here, at};
			if (visit != NULL)
				visit(*place, arg);
		}
		taken = node_follow(reader, &node, bytes_from(input, at), &here);
		if (taken == 0)
			return read_floor_table(reader, &page, place->state, table);
	}
}

Floor
fst_floor(const FloorTable *table, int index)
{
	Floor floor = {table->address, 0, 0xFF, (table->flags & FST_HAS_TERMS) != 0,
				   index == 0 && (table->flags & FST_PREFIX_IS_TERM)};

	if (table->flags & FST_FLOORS)
	{
		uint64 offset = bits_get(table->offsets, index, table->width);

		floor.address += offset >> 1;
		floor.has_terms = offset & 1;
		floor.first_label = table->labels[index];
		floor.last_label = table->labels[table->count + index];
	}
	return floor;
}

int
fst_floor_for(const FloorTable *table, Bytes suffix)
{
	int index = 0;

	if (suffix.len > 0)
		while (index + 1 < table->count && table->labels[index + 1] <= suffix.data[0])
			index++;
	return index;
}

bool
fst_address_near(StreamReader *reader, FstState root, Bytes input, uint64 *address)
{
	FstState state = root;
	uint64 after = reader->length[STREAM_TIM]; /* where this state's subtree ends */
	TipPage page = {0};
	Node node;

	while (node_read(reader, &page, state, &node))
	{
		unsigned layout = node.flags & FST_ARCS_MASK;
		uint32 taken;

		if (input.len == 0 || layout == FST_ARCS_NONE)
		{
			*address = state.output;
			return true;
		}
		if (layout == FST_ARCS_RUN)
		{
			if (bytes_compare(input, bytes_make(node.labels, node.count)) < 0)
				after = state.output;
		}
		else
		{
			FstState sibling;

			for (int i = node.count - 1; i >= 0 && node_label(&node, i) > input.data[0]; i--)
				if (node_arc(reader, &node, i, &sibling))
					after = sibling.output;
		}
		taken = node_follow(reader, &node, input, &state);
		if (taken == 0)
		{
			*address = after;
			return true;
		}
		input = bytes_from(input, taken);
	}
	return false;
}

bool
fst_input_near(StreamReader *reader, FstState root, uint64 address, uint32 max_len, ByteBuf *input)
{
	FstState state = root;
	TipPage page = {0};
	Node node;

	input->len = 0;
	while (input->len < max_len && node_read(reader, &page, state, &node) && node.count > 0)
	{
		int index = node.count - 1;

		if ((node.flags & FST_ARCS_MASK) == FST_ARCS_RUN)
		{
			buf_append(input, bytes_make(node.labels, node.count));
			state.node = node_resolve(reader, &node, node.run_target);
			continue;
		}
		while (index >= 0 && !(node_arc(reader, &node, index, &state) && state.output <= address))
			index--;
		if (index < 0)
			break;
		buf_append_byte(input, node_label(&node, index));
	}
	input->len = Min(input->len, max_len);
	return !reader->gone;
}
