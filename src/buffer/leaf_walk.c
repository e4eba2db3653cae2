/*
 * leaf_walk.c
 *	  Finding a leaf through the root, or through a copy of it.
 *
 * Separators are never removed, so the one that bounds a leaf remains a place
 * to continue from, whatever splits in the meantime.
 */
#include "buffer/leaf_walk.h"

/* A copy of the root costs about as much as reading it a few times. */
#define READS_BEFORE_COPY 8

static bool
lock_page(BufferCursor *cursor, BlockNumber block, PageKind kind, BufferPage *page)
{
	*page = (BufferPage){cursor->handle->index, block,
						 handle_lock_page(cursor->handle, block, cursor->source.id, kind)};
	cursor->gone = page->page == NULL;
	return !cursor->gone;
}

static bool
leads_to_dead_leaf(const BufferCursor *cursor, LeafLink link)
{
	return slot_is_killed(cursor_kill_marks(cursor, link_first_place(link)), LEAF_WHOLE_SLOT);
}

static void
forget_root(BufferCursor *cursor)
{
	cursor->copied_token = 0;
	cursor->root_reads = 0;
}

static void
consider_copying(BufferCursor *cursor, BufferPage root)
{
	/* An uncommitted copy of the index, if rolled back, gives the same links to other leaves. */
	if ((++cursor->root_reads < READS_BEFORE_COPY && !cursor->verify) ||
		compat_storage_is_uncommitted(root.index))
		return;
	if (cursor->root_copy == NULL)
		cursor->root_copy = MemoryContextAlloc(cursor->context, BLCKSZ);
	memcpy(cursor->root_copy, root.page, BLCKSZ);
	cursor->copied_token = cursor->source.token;
}

static int
find_fence(BufferCursor *cursor, BufferPage root, bool backward)
{
	return root_search(root, (Entry){buf_bytes(&cursor->fence), cursor->fence_tid}, backward);
}

/* Note whether a leaf has a neighbour, and its separator in next_fence.  Returns that one's TID. */
static Tid
note_far_side(BufferCursor *cursor, BufferPage root, int position, bool backward)
{
	Entry far = {BYTES_EMPTY, TID_BEFORE_ALL};

	cursor->more = backward ? position > 0 : position + 1 < root_count(root);
	if (cursor->more)
		far = root_separator(root, backward ? position : position + 1);
	buf_set(&cursor->next_fence, far.key);
	return far.tid;
}

/* Look up the leaf at the fence in the copy of the root.  False if that cannot tell. */
static bool
guess_leaf(BufferCursor *cursor, bool backward, LeafLink *link, Tid *far_tid)
{
	BufferPage root = {cursor->handle->index, cursor->source.root, cursor->root_copy};
	int position;

	if (cursor->copied_token == 0 || cursor->copied_token != cursor->source.token)
		return false;
	position = find_fence(cursor, root, backward);
	*link = root_link(root, position);
	*far_tid = note_far_side(cursor, root, position, backward);

	/* Only the root itself shows that a dead leaf has not been opened again. */
	if (!leads_to_dead_leaf(cursor, *link))
		return true;
	forget_root(cursor);
	return false;
}

/* Look up the first leaf from the fence on that may have live entries.  False if it is gone. */
static bool
look_up_leaf(BufferCursor *cursor, bool backward, LeafLink *link, Tid *far_tid)
{
	BufferPage root;
	int position;
	int last;

	if (!lock_page(cursor, cursor->source.root, PAGE_BUFFER_ROOT, &root))
		return false;
	if (cursor->verify)
		page_verify_checksum(root.index, cursor->handle->pinned);
	position = find_fence(cursor, root, backward);
	last = backward ? 0 : root_count(root) - 1;
	*link = root_link(root, position);
	while (position != last && leads_to_dead_leaf(cursor, *link))
	{
		position += backward ? -1 : 1;
		*link = root_link(root, position);
		cursor->root_reads = 0;
	}
	*far_tid = note_far_side(cursor, root, position, backward);
	consider_copying(cursor, root);
	handle_unlock(cursor->handle);
	return true;
}

bool
leaf_walk_lock_next(BufferCursor *cursor, bool backward, BufferPage *leaf)
{
	LeafLink tried = {InvalidBlockNumber, 0};
	ByteBuf old_fence;
	Tid far_tid;

	for (;;)
	{
		LeafLink link;
		bool guessed = guess_leaf(cursor, backward, &link, &far_tid);

		if (!guessed && !look_up_leaf(cursor, backward, &link, &far_tid))
			return false;

		/*
		 * The root is unlocked, so the leaf may split before we lock it, and then no longer
		 * reaches to the fence that we copied.  Its generation tells.  A split changes both
		 * pages at once, so if the root gives the same wrong link twice, that is damage.
		 */
		if (!lock_page(cursor, link.block, PAGE_BUFFER_LEAF, leaf))
			return false;
		if (page_trailer(leaf->page)->number == link.generation)
			break;
		handle_unlock(cursor->handle);
		forget_root(cursor);
		if (link.block == tried.block && link.generation == tried.generation)
			page_corrupt(leaf->index, link.block,
						 "a buffer leaf and its root disagree on its generation");
		tried = link;
	}
	old_fence = cursor->fence;
	cursor->fence = cursor->next_fence;
	cursor->next_fence = old_fence;
	cursor->fence_tid = far_tid;
	return true;
}
