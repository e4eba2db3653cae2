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

#include "segment/segment.h"

#include "dict/dict_writer.h"
#include "segment/gram_writer.h"

typedef struct SegmentWriter
{
	StreamSetWriter set;
	KeyLayout layout;
	DictWriter *dict;  /* takes the entries */
	GramWriter *grams; /* or NULL */
} SegmentWriter;

/* Every TID must lie in "tids", and "terms" is an upper bound on their number. */
extern void segment_writer_begin(SegmentWriter *writer, IndexHandle *handle, uint64 job,
								 TidSpace tids, uint64 terms, bool with_filter);

/* Publish the segment in place of the claimed sources, and end the job. */
extern void segment_writer_publish(SegmentWriter *writer, const Source *replaced,
								   int replaced_count);

/* Begin a segment that is as small as can be, to take the first terms of another. */
extern void segment_writer_begin_piece(SegmentWriter *writer, IndexHandle *handle, uint64 job,
									   TidSpace tids);

/*
 * Publish it, and in the same record take that many postings from the claimed segment "whole":
 * those before the trim, or without one all.  Returns the last directory entry of "whole".
 */
extern Source segment_writer_publish_piece(SegmentWriter *writer, const Segment *whole,
										   const DictTrim *trim, uint64 taken, uint64 pass);

#endif
