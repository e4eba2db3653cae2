/*
 * segment_writer.h
 *	  Writing a segment, and swapping it for the sources that it replaces.
 *
 * CREATE INDEX, flushes and merges all end here.  The new pages are logged
 * first.  Until one record on the directory publishes them they belong to a
 * job, so a failure at any point leaves the index as it was.
 */
#ifndef BLOCKTREE_SEGMENT_SEGMENT_WRITER_H
#define BLOCKTREE_SEGMENT_SEGMENT_WRITER_H

#include "segment/streams.h"

#include "dict/dict_writer.h"
#include "key/key.h"

typedef struct SegmentWriter
{
	StreamSetWriter set;
	KeyLayout layout;
	DictWriter *dict; /* takes the entries */
} SegmentWriter;

/* The arguments after the job are dict_writer_create's. */
extern void segment_writer_begin(SegmentWriter *writer, Store *store, uint64 job, TidSpace tids,
								 uint64 filter_terms);

/* Publish the segment in place of the claimed sources, and end the job. */
extern void segment_writer_publish(SegmentWriter *writer, const Source *replaced,
								   int replaced_count);

#endif
