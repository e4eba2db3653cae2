/*
 * base.h
 *	  Byte strings, growable buffers and the services that the dictionary needs
 *	  from its host.
 *
 * Nothing under dict/ knows about buffers or catalogs.  The server supplies
 * the host functions in host/dict_host.c, and the unit tests supply their own.
 */
#ifndef BLOCKTREE_DICT_BASE_H
#define BLOCKTREE_DICT_BASE_H

#include "c.h"

#include "port/pg_bitutils.h"
#include "port/pg_bswap.h"

/* Room for 65,535 bytes of values even if every byte needs an escape. */
#define DICT_MAX_TERM 132000

/* This many bytes past the end of a ByteBuf or a stream page may be touched. */
#define DICT_SLACK 16

/* A heap TID as one ordered number: the block above 16 bits of offset. */
typedef uint64 Tid;

#define TID_MAKE(block, offset) (((Tid) (block) << 16) | (offset))
#define TID_BLOCK(tid) ((uint32) ((tid) >> 16))
#define TID_OFFSET(tid) ((uint16) (tid))
#define TID_BEFORE_ALL ((Tid) 0)
#define TID_AFTER_ALL ((Tid) 1 << 48)

/* The host's allocator: a memory context in the server. */
typedef struct MemoryContextData *Arena;

extern void *dict_alloc(Arena arena, size_t size);
extern void dict_free(void *pointer);
extern void dict_check_interrupts(void);
extern void dict_check_stack_depth(void);

/* A borrowed string.  data is never NULL. */
typedef struct Bytes
{
	const uint8 *data;
	uint32 len;
} Bytes;

/* An owned string that grows on demand, and allocates nothing until then. */
typedef struct ByteBuf
{
	uint8 *data;
	size_t len;
	size_t capacity;
	Arena arena;
} ByteBuf;

extern void buf_init(ByteBuf *buf, Arena arena);
extern void buf_grow(ByteBuf *buf, size_t capacity);
extern void buf_free(ByteBuf *buf);

/* A hash that is part of the stored format, and so the same on every CPU. */
extern uint64 bytes_hash(Bytes bytes);

static inline uint64
hash_stir(uint64 state)
{
	state *= UINT64CONST(0x9E3779B97F4A7C15);
	return state ^ (state >> 29);
}

static inline Bytes
bytes_make(const void *data, size_t len)
{
	Bytes bytes = {(const uint8 *) data, (uint32) len};

	return bytes;
}

#define BYTES_EMPTY bytes_make("", 0)

static inline Bytes
bytes_from(Bytes bytes, uint32 start)
{
	return bytes_make(bytes.data + start, bytes.len - start);
}

static inline Bytes
bytes_head(Bytes bytes, uint32 len)
{
	return bytes_make(bytes.data, Min(bytes.len, len));
}

static inline uint64
load_le64(const uint8 *from)
{
	uint64 word;

	memcpy(&word, from, sizeof(word));
#ifdef WORDS_BIGENDIAN
	word = pg_bswap64(word);
#endif
	return word;
}

static inline void
store_le64(uint8 *to, uint64 word)
{
#ifdef WORDS_BIGENDIAN
	word = pg_bswap64(word);
#endif
	memcpy(to, &word, sizeof(word));
}

/* The length of the longest common prefix. */
static inline uint32
bytes_shared(Bytes a, Bytes b)
{
	uint32 limit = Min(a.len, b.len);
	uint32 at = 0;

	for (; at + 8 <= limit; at += 8)
	{
		uint64 difference = load_le64(a.data + at) ^ load_le64(b.data + at);

		if (difference != 0)
			return at + pg_rightmost_one_pos64(difference) / 8;
	}
	while (at < limit && a.data[at] == b.data[at])
		at++;
	return at;
}

/* Every string with low <= string < high starts with this much of "low". */
static inline uint32
range_shared(Bytes low, Bytes high)
{
	uint32 shared = bytes_shared(low, high);

	/* The bound of a prefix is that prefix with its last byte raised. */
	return shared + (high.len == shared + 1 && low.len > shared &&
					 high.data[shared] == low.data[shared] + 1);
}

static inline int
bytes_compare(Bytes a, Bytes b)
{
	int order = memcmp(a.data, b.data, Min(a.len, b.len));

	return order != 0 ? order : (a.len > b.len) - (a.len < b.len);
}

static inline bool
bytes_equal(Bytes a, Bytes b)
{
	return a.len == b.len && memcmp(a.data, b.data, a.len) == 0;
}

static inline bool
bytes_starts_with(Bytes bytes, Bytes prefix)
{
	return bytes.len >= prefix.len && memcmp(bytes.data, prefix.data, prefix.len) == 0;
}

/* The order of index entries: by key, then by TID. */
static inline int
entry_compare(Bytes a, Tid a_tid, Bytes b, Tid b_tid)
{
	int order = bytes_compare(a, b);

	return order != 0 ? order : (a_tid > b_tid) - (a_tid < b_tid);
}

/* memcpy for short strings where both sides have DICT_SLACK bytes to spare. */
static inline void
copy_with_slack(uint8 *to, const uint8 *from, size_t len)
{
	size_t at = 0;

	do
	{
		memcpy(to + at, from + at, DICT_SLACK);
		at += DICT_SLACK;
	} while (at < len);
}

/* Make room for a total of "capacity" bytes, and return the start. */
static inline uint8 *
buf_reserve(ByteBuf *buf, size_t capacity)
{
	if (unlikely(capacity >= buf->capacity))
		buf_grow(buf, capacity);
	return buf->data;
}

/* Lengthen the buffer, and return the new, uninitialised bytes. */
static inline uint8 *
buf_extend(ByteBuf *buf, size_t len)
{
	uint8 *end = buf_reserve(buf, buf->len + len) + buf->len;

	buf->len += len;
	return end;
}

static inline void
buf_append(ByteBuf *buf, Bytes bytes)
{
	memcpy(buf_extend(buf, bytes.len), bytes.data, bytes.len);
}

static inline void
buf_append_byte(ByteBuf *buf, unsigned byte)
{
	*buf_extend(buf, 1) = (uint8) byte;
}

static inline void
buf_set(ByteBuf *buf, Bytes bytes)
{
	buf->len = 0;
	buf_append(buf, bytes);
}

static inline Bytes
buf_bytes(const ByteBuf *buf)
{
	return bytes_make(buf->data, buf->len);
}

/*
 * Turn a prefix into the first string after all that start with it.  Returns
 * false, leaving the buffer empty, if there is none.
 */
extern bool buf_skip_prefix(ByteBuf *buf);

#endif
