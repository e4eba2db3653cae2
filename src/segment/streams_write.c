/*
 * streams_write.c
 *	  Storing streams and their page maps.
 */
#include "segment/streams.h"

#include "access/xloginsert.h"
#include "miscadmin.h"

#include "host/fault.h"
#include "page/claim.h"
#include "page/free_space.h"

/* emit casts the StreamWriter that it is given to the writer around it. */
StaticAssertDecl(offsetof(StreamSetWriter, streams) == 0,
				 "the streams must be first in a StreamSetWriter");

static BlockNumber
write_page(StreamSetWriter *writer, PageKind kind, uint64 number, Bytes content)
{
	IndexHandle *handle = writer->handle;
	BlockNumber block;
	Buffer buffer;
	Page page;

	/* Only the claim keeps the job listed, and only that keeps its pages from being free. */
	Assert(claim_is_held(handle, writer->owner));
	Assert(!holds_page_lock(handle));
	CHECK_FOR_INTERRUPTS();
	if (handle->pause != NULL)
		handle->pause(handle);
	buffer = free_space_take(handle);
	page = BufferGetPage(buffer);

	START_CRIT_SECTION();
	page_init(page, writer->owner, kind, (uint32) number);
	memcpy(page_content(page), content.data, content.len);
	page_set_content_size(page, content.len);
	page_set_checksum(page);
	MarkBufferDirty(buffer);
	if (RelationNeedsWAL(handle->index))
		log_newpage_buffer(buffer, true);
	END_CRIT_SECTION();

	block = BufferGetBlockNumber(buffer);
	UnlockReleaseBuffer(buffer);
	writer->pages++;
	fault_point("page-written");
	return block;
}

static void add_block(StreamSetWriter *writer, Stream stream, int level, BlockNumber block);

static void
write_map_page(StreamSetWriter *writer, Stream stream, int level)
{
	MapLevel *map = &writer->map[stream][level];
	BlockNumber block =
		write_page(writer, PAGE_STREAM_MAP, map->pages_written++, buf_bytes(&map->blocks));

	map->blocks.len = 0;
	add_block(writer, stream, level + 1, block);
}

static void
add_block(StreamSetWriter *writer, Stream stream, int level, BlockNumber block)
{
	ByteBuf *blocks = &writer->map[stream][level].blocks;

	Assert(level < STREAM_MAP_MAX_LEVELS);
	if (blocks->len == STREAM_MAP_FANOUT * sizeof(BlockNumber))
		write_map_page(writer, stream, level);
	buf_append(blocks, bytes_make(&block, sizeof(block)));
}

static void
emit(StreamWriter *streams, Stream stream, Bytes page)
{
	StreamSetWriter *writer = (StreamSetWriter *) streams;
	const MapLevel *map = &writer->map[stream][0];
	uint64 number = map->pages_written * STREAM_MAP_FANOUT + map->blocks.len / sizeof(BlockNumber);
	BlockNumber block = InvalidBlockNumber;

	if (stream != STREAM_DELETES || pg_popcount((const char *) page.data, (int) page.len) > 0)
		block = write_page(writer, (PageKind) (PAGE_STREAM + stream), number, page);
	add_block(writer, stream, 0, block);
}

void
stream_set_writer_init(StreamSetWriter *writer, IndexHandle *handle, uint64 owner)
{
	stream_writer_init(&writer->streams, CurrentMemoryContext);
	writer->streams.emit = emit;
	writer->handle = handle;
	writer->owner = owner;
	writer->pages = 0;
	for (int stream = 0; stream < STREAM_COUNT; stream++)
		for (int level = 0; level < STREAM_MAP_MAX_LEVELS; level++)
		{
			buf_init(&writer->map[stream][level].blocks, CurrentMemoryContext);
			writer->map[stream][level].pages_written = 0;
		}
}

/* Write a stream's last pages, and return the top level of its map. */
static Bytes
finish_stream(StreamSetWriter *writer, Stream stream)
{
	int levels;

	emit(&writer->streams, stream, buf_bytes(&writer->streams.page[stream]));
	stream_map_top_span(writer->streams.length[stream], &levels);
	for (int level = 0; level < levels; level++)
		write_map_page(writer, stream, level);
	return buf_bytes(&writer->map[stream][levels].blocks);
}

BlockNumber
stream_set_writer_finish(StreamSetWriter *writer)
{
	StreamExtent streams[STREAM_COUNT];
	int count = STREAM_COUNT;
	size_t room;
	ByteBuf root;

	while (count > STREAM_STRIPES && writer->streams.length[count - 1] == 0)
		count--;
	room = STREAM_PAGE_SIZE - count * sizeof(StreamExtent);

	/* Set aside what the maps could need.  Short streams get the rest, in order. */
	for (int stream = 0; stream < count; stream++)
		room -= Min(writer->streams.length[stream] / STREAM_PAGE_SIZE + 1, STREAM_MAP_TOP_MAX) *
				sizeof(BlockNumber);

	buf_init(&root, CurrentMemoryContext);
	buf_extend(&root, count * sizeof(StreamExtent));
	for (int stream = 0; stream < count; stream++)
	{
		Bytes stored = buf_bytes(&writer->streams.page[stream]);

		streams[stream] = (StreamExtent){writer->streams.length[stream], (uint32) root.len, 0};
		if (streams[stream].length <= room)
			room -= stored.len;
		else
		{
			stored = finish_stream(writer, (Stream) stream);
			streams[stream].top_count = stored.len / sizeof(BlockNumber);
		}
		buf_append(&root, stored);
	}
	memcpy(root.data, streams, count * sizeof(StreamExtent));
	return write_page(writer, PAGE_STREAM_SET_ROOT, 0, buf_bytes(&root));
}
