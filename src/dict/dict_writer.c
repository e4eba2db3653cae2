/*
 * dict_writer.c
 *	  Checking the order of pairs, and making terms of them.
 *
 * A term's long list and its bits in the filters are written at once.  The term itself goes
 * through the lookahead to the block tree when the next one shows that it is complete.
 */
#include "dict/dict_writer.h"

#include "dict/filter.h"
#include "dict/lookahead.h"
#include "dict/postings_writer.h"
#include "dict/prefix_filter.h"

struct DictWriter
{
	StreamWriter *streams;
	const TermHasher *hasher;
	DictMeta meta;
	int dense_bits;

	ByteBuf term;
	uint32 shared; /* with the term before it */
	Tid last_tid;
	PostingsWriter postings;
	ByteBuf filter;
	PrefixFilter prefixes;
	TermObserver observe;
	void *observer_arg;

	Lookahead ahead;
	BlockTree *tree;
};

DictWriter *
dict_writer_create(Arena arena, StreamWriter *streams, DictOptions options, TidSpace tids,
				   uint64 terms, bool with_filters)
{
	DictWriter *writer = dict_alloc(arena, sizeof(DictWriter));

	memset(&writer->meta, 0, sizeof(writer->meta));
	writer->streams = streams;
	writer->hasher = options.hasher;
	writer->meta.tids = tids;
	writer->dense_bits = bits_needed(tid_space_limit(tids) - 1);
	writer->observe = NULL;
	writer->shared = 0;
	buf_init(&writer->term, arena);
	buf_init(&writer->filter, arena);
	postings_writer_init(&writer->postings, arena, streams, options.has_values);
	writer->meta.has_values = options.has_values;
	if (with_filters && terms > 0 && terms <= FILTER_MAX_TERMS)
		filter_init(&writer->filter, terms);
	prefix_filter_init(&writer->prefixes, arena, with_filters ? terms : 0);
	writer->tree = block_tree_create(arena, streams, options, writer->dense_bits);
	lookahead_init(&writer->ahead, arena, writer->tree, options, terms, &writer->meta.terms);
	return writer;
}

void
dict_writer_observe(DictWriter *writer, TermObserver observe, void *arg)
{
	writer->observe = observe;
	writer->observer_arg = arg;
}

static inline void
end_term(DictWriter *writer)
{
	TreeTerm term = {writer->shared, bytes_from(buf_bytes(&writer->term), writer->shared),
					 writer->postings.count, writer->postings.dense, 0};

	term.list = postings_writer_finish(&writer->postings);
	if (term.rows <= POSTINGS_INLINE_MAX)
		term.values = buf_bytes(&writer->postings.record);
	lookahead_add(&writer->ahead, &term);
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

	Assert(term.len <= DICT_MAX_TERM);
	if (writer->meta.terms == 0)
		term_bound_set(&writer->meta.smallest, term);
	else if (shared == term.len)
		return shared == last.len && dict_writer_add_tid(writer, tid);
	else if (shared < last.len && term.data[shared] < last.data[shared])
		return false;
	else
		end_term(writer);

	writer->term.len = writer->shared = shared;
	buf_append(&writer->term, bytes_from(term, shared));
	if (writer->filter.len > 0)
		filter_add(&writer->filter, term_hash(writer->hasher, term));
	if (writer->prefixes.words.len > 0)
		prefix_filter_add(&writer->prefixes, term, shared);

	if (writer->observe != NULL)
		writer->observe(term, shared, writer->observer_arg);
	writer->meta.terms++;
	writer->last_tid = TID_BEFORE_ALL;
	return dict_writer_add_tid(writer, tid);
}

void
dict_writer_add_value(DictWriter *writer, const PostingValue *value)
{
	postings_writer_add_value(&writer->postings, value);
}

bool
dict_writer_add_entry(DictWriter *writer, Entry entry)
{
	Assert(entry.value_len == 0 || writer->meta.has_values);
	if (!dict_writer_add(writer, entry.key, entry.tid))
		return false;
	if (writer->meta.has_values)
	{
		PostingValue value = entry_value(entry);

		postings_writer_add_value(&writer->postings, &value);
	}
	return true;
}

static uint64
estimate_size(const DictWriter *writer)
{
	uint64 size = writer->filter.len + writer->prefixes.words.len + block_tree_size(writer->tree) +
				  lookahead_size(&writer->ahead, writer->dense_bits) +
				  block_tree_waiting_size(1, writer->term.len - writer->shared, 0, 0);

	/* Callers allow for a last page of tip.  While tip fits in the root, symbols can have it. */
	if (writer->streams->length[STREAM_SYMBOLS] > 0 &&
		writer->streams->length[STREAM_TIP] > STREAM_PAGE_SIZE / 4)
		size += STREAM_PAGE_SIZE;
	for (int stream = 0; stream < STREAM_COUNT; stream++)
		size += writer->streams->length[stream];
	return size;
}

bool
dict_writer_has_room(DictWriter *writer, uint64 more, uint64 limit)
{
	if (writer->meta.terms == 0 || estimate_size(writer) + more <= limit)
		return true;

	/* The terms that are held will shrink, and only writing them tells by how much. */
	lookahead_release(&writer->ahead);
	return estimate_size(writer) + more <= limit;
}

uint64
dict_writer_finish(DictWriter *writer)
{
	if (writer->meta.terms == 0)
		return 0;
	end_term(writer);
	lookahead_release(&writer->ahead);
	block_tree_finish(writer->tree, &writer->meta);
	term_bound_set(&writer->meta.largest, buf_bytes(&writer->term));
	stream_append(writer->streams, STREAM_FILTER, buf_bytes(&writer->filter));
	prefix_filter_write(&writer->prefixes, writer->streams);
	dict_write_meta(writer->streams, &writer->meta);
	return writer->meta.postings;
}
