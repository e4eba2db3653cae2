/*
 * stream.h
 *	  The byte streams of a segment, cut into pages that the host stores.
 *
 * An address is an offset into a stream.  Except in tim and for positions, a record that fits in a
 * page never crosses a page boundary: the writer pads with zeros instead.
 */
#ifndef BLOCKTREE_DICT_STREAM_H
#define BLOCKTREE_DICT_STREAM_H

#include "dict/bits.h"

#define STREAM_PAGE_SIZE 8128

typedef enum Stream
{
	STREAM_TMD,
	STREAM_TIP,
	STREAM_TIM,
	STREAM_POSTINGS,
	STREAM_FILTER,
	STREAM_DELETES,

	/* A set's root describes these only as far as it has them. */
	STREAM_STRIPES,
	STREAM_PREFIXES,
	STREAM_SYMBOLS
} Stream;

#define STREAM_COUNT (STREAM_SYMBOLS + 1)

typedef struct StreamReader StreamReader;

struct StreamReader
{
	/*
	 * Return a page, followed by DICT_SLACK readable bytes and valid until any
	 * reader's next call.  tim and postings pages must be released promptly.
	 *
	 * The host may take the streams away at any time.  Then it sets "gone" and
	 * returns NULL, and every decoder returns false: after a false, look at
	 * "gone" before concluding anything.
	 */
	const uint8 *(*acquire)(StreamReader *reader, Stream stream, uint64 page);
	void (*release)(StreamReader *reader);

	/* Report damage in the page acquired last.  Does not return. */
	void (*corrupt)(StreamReader *reader, const char *problem);

	uint64 length[STREAM_COUNT];
	bool gone;
};

typedef struct StreamWriter StreamWriter;

struct StreamWriter
{
	/* Store the next full page.  The host collects the last ones from "page". */
	void (*emit)(StreamWriter *writer, Stream stream, Bytes page);

	uint64 length[STREAM_COUNT];
	ByteBuf page[STREAM_COUNT];
};

extern void stream_corrupt(StreamReader *reader, const char *problem) __attribute__((noreturn));

/* Point the parser at the bytes from "address" to the end of its page. */
static inline bool
stream_view(StreamReader *reader, Stream stream, uint64 address, Parser *parser)
{
	uint64 number = address / STREAM_PAGE_SIZE;
	uint64 start = number * STREAM_PAGE_SIZE;
	const uint8 *page;

	if (unlikely(address >= reader->length[stream]))
		stream_corrupt(reader, "an address lies past the end of its stream");
	page = reader->acquire(reader, stream, number);
	if (unlikely(page == NULL))
		return false;
	parser->next = page + (address - start);
	parser->end = page + Min(reader->length[stream] - start, STREAM_PAGE_SIZE);
	parser->failed = false;
	return true;
}

/* Replace the buffer's contents by bytes that may span pages.  Not for tim. */
extern bool stream_copy(StreamReader *reader, Stream stream, uint64 address, uint64 len,
						ByteBuf *out);

extern void stream_writer_init(StreamWriter *writer, Arena arena);

/* Pad as a record of this size requires, and return the address it will get. */
extern uint64 stream_align(StreamWriter *writer, Stream stream, size_t size);
extern void stream_append(StreamWriter *writer, Stream stream, Bytes bytes);

/* Both of the above. */
extern uint64 stream_put_record(StreamWriter *writer, Stream stream, Bytes record);

#endif
