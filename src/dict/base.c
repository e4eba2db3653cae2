/*
 * base.c
 *	  Growable buffers and the term hash.
 */
#include "dict/base.h"

/* What an empty buffer points to, so that readers never meet NULL. */
static uint8 no_bytes[DICT_SLACK];

void
buf_init(ByteBuf *buf, Arena arena)
{
	buf->data = no_bytes;
	buf->len = 0;
	buf->capacity = 0;
	buf->arena = arena;
}

void
buf_grow(ByteBuf *buf, size_t capacity)
{
	size_t size = 128;
	uint8 *data;

	while (size <= capacity + DICT_SLACK)
		size *= 2;
	data = dict_alloc(buf->arena, size);
	memcpy(data, buf->data, buf->len);
	if (buf->capacity > 0)
		dict_free(buf->data);
	buf->data = data;
	buf->capacity = size - DICT_SLACK;
}

void
buf_free(ByteBuf *buf)
{
	if (buf->capacity > 0)
		dict_free(buf->data);
	buf_init(buf, buf->arena);
}

bool
buf_skip_prefix(ByteBuf *buf)
{
	while (buf->len > 0 && buf->data[buf->len - 1] == 0xFF)
		buf->len--;
	if (buf->len == 0)
		return false;
	buf->data[buf->len - 1]++;
	return true;
}

uint64
bytes_hash(Bytes bytes)
{
	uint64 state = hash_stir(bytes.len + 1);
	uint64 last = 0;
	uint32 at = 0;

	for (; at + 8 <= bytes.len; at += 8)
		state = hash_stir(state ^ load_le64(bytes.data + at));
	for (; at < bytes.len; at++)
		last = (last << 8) | bytes.data[at];
	return hash_stir(hash_stir(hash_stir(state ^ last)));
}
