/*
 * stream.c
 *	  Cutting streams into pages.
 */
#include "dict/stream.h"

void
stream_corrupt(StreamReader *reader, const char *problem)
{
	reader->corrupt(reader, problem);
	abort();
}

bool
stream_copy(StreamReader *reader, Stream stream, uint64 address, uint64 len, ByteBuf *out)
{
	for (out->len = 0; out->len < len;)
	{
		Parser parser;

		if (!stream_view(reader, stream, address + out->len, &parser))
			return false;
		buf_append(
			out, bytes_head(parser_rest(&parser), (uint32) Min(len - out->len, STREAM_PAGE_SIZE)));
		if (stream == STREAM_POSTINGS)
			reader->release(reader);
	}
	return true;
}

void
stream_writer_init(StreamWriter *writer, Arena arena)
{
	for (int stream = 0; stream < STREAM_COUNT; stream++)
	{
		writer->length[stream] = 0;
		buf_init(&writer->page[stream], arena);
	}
}

uint64
stream_align(StreamWriter *writer, Stream stream, size_t size)
{
	ByteBuf *page = &writer->page[stream];
	size_t room = STREAM_PAGE_SIZE - page->len;

	/* A larger record spans pages anyway, but its leading size must not. */
	if (room < (size <= STREAM_PAGE_SIZE ? size : VARINT_MAX_SIZE))
	{
		memset(buf_extend(page, room), 0, room);
		writer->length[stream] += room;
	}
	return writer->length[stream];
}

void
stream_append(StreamWriter *writer, Stream stream, Bytes bytes)
{
	ByteBuf *page = &writer->page[stream];

	writer->length[stream] += bytes.len;
	while (bytes.len > 0)
	{
		Bytes part;

		if (page->len == STREAM_PAGE_SIZE)
		{
			writer->emit(writer, stream, buf_bytes(page));
			page->len = 0;
		}
		part = bytes_head(bytes, STREAM_PAGE_SIZE - page->len);
		buf_append(page, part);
		bytes = bytes_from(bytes, part.len);
	}
}

uint64
stream_put_record(StreamWriter *writer, Stream stream, Bytes record)
{
	uint64 address = stream_align(writer, stream, record.len);

	stream_append(writer, stream, record);
	return address;
}
