/*
 * range_size.c
 *	  Subtracting the ordinals of two term blocks.
 *
 * A segment numbers its postings as its blocks are written, and a block is written after all those
 * below it.  So if two blocks' prefixes lie wholly within a range, the postings that are numbered
 * between theirs do too, but for those of a few blocks above the first.
 */
#include "read/range_size.h"

/* The terms at the very end of a range tend to be in a block that is above most of it. */
#define TERMS_AT_AN_END 128

/* The ordinals that have been met in one segment. */
typedef struct Extent
{
	uint64 source;
	uint64 least;
	uint64 greatest;
} Extent;

typedef struct Extents
{
	Extent of[DIRECTORY_MAX_SOURCES];
	int count;
} Extents;

static void
note_ordinal(Extents *extents, uint64 source, uint64 ordinal)
{
	for (Extent *extent = extents->of; extent < extents->of + extents->count; extent++)
		if (extent->source == source)
		{
			extent->least = Min(extent->least, ordinal);
			extent->greatest = Max(extent->greatest, ordinal);
			return;
		}

	/* Merges may have brought in more sources than one directory has. */
	if (extents->count < DIRECTORY_MAX_SOURCES)
		extents->of[extents->count++] = (Extent){source, ordinal, ordinal};
}

static bool
lies_within(const TermGuide *guide, Bytes prefix)
{
	return bytes_compare(prefix, guide->low) >= 0 && bytes_compare(prefix, guide->high) < 0 &&
		   !bytes_starts_with(guide->high, prefix);
}

static void
look_at_end(EntryCursor *cursor, const TermGuide *guide, bool backward, Extents *extents)
{
	bool on_term =
		entry_cursor_seek(cursor, guide, backward ? guide->high : guide->low, backward, !backward);

	for (int step = 0; on_term && step < TERMS_AT_AN_END; step++)
	{
		for (int i = 0; i < (step == 0 ? cursor->active : cursor->members); i++)
		{
			const SourceCursor *source = cursor->sources[i];

			if (source_cursor_is_segment(source) &&
				lies_within(guide, bytes_head(source->term, source->terms.top->prefix_len)))
				note_ordinal(extents, source->source.id, source->terms.top->block.first_ordinal);
		}
		on_term = entry_cursor_next(cursor);
	}
}

uint64
range_size(EntryCursor *cursor, const TermGuide *guide)
{
	Extents extents;
	uint64 size = 0;

	Assert(!term_guide_skips(guide) && guide->grams == NULL);
	extents.count = 0;
	look_at_end(cursor, guide, false, &extents);
	look_at_end(cursor, guide, true, &extents);
	for (int i = 0; i < extents.count; i++)
		size += extents.of[i].greatest - extents.of[i].least;
	return size;
}
