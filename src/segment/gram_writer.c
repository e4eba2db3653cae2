/*
 * gram_writer.c
 *	  Cutting stripes, and writing parts.
 */
#include "segment/gram_writer.h"

#include "utils/memutils.h"

#include "dict/dict_writer.h"
#include "dict/stripes.h"
#include "segment/gram_collector.h"

/* Long keys get shorter stripes, or each stripe would have every gram. */
#define STRIPE_CHARACTERS 2048

/* For each so many terms past its least size, a stripe may end one byte deeper. */
#define TERMS_PER_BYTE 4

/* Grams are short and looked up often, so their blocks are small and plain. */
static const DictOptions part_options = {16, 32, COMPRESSION_NONE};

struct GramWriter
{
	StreamSetWriter *segment;
	GramCollector *collector;
	StripeWriter stripes;
	uint64 part_first;
	int block_terms;

	/* in the current stripe */
	int terms;
	uint32 characters;
	uint32 common; /* the length of the prefix that all its terms have */
};

GramWriter *
gram_writer_create(StreamSetWriter *segment, const KeyLayout *layout, int block_terms)
{
	GramWriter *writer = palloc0(sizeof(GramWriter));

	writer->segment = segment;
	writer->collector = gram_collector_create(layout);
	writer->block_terms = block_terms;
	stripe_writer_init(&writer->stripes, CurrentMemoryContext, &segment->streams);
	return writer;
}

/* A stripe is stored as the TID of a block's first row. */
static void
add_gram(Bytes gram, const uint16 *stripes, uint32 count, void *dict)
{
	bool added = dict_writer_add(dict, gram, TID_MAKE(stripes[0], 1));

	for (uint32 i = 1; i < count; i++)
		added &= dict_writer_add_tid(dict, TID_MAKE(stripes[i], 1));
	if (!added)
		elog(ERROR, "grams are out of order");
}

static void
write_part(GramWriter *writer)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree gram part", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	TidSpace stripes = {(uint32) (writer->stripes.count - writer->part_first - 1), 1};
	BlockNumber root = PART_EMPTY;
	StreamSetWriter set;
	DictWriter *dict;

	stream_set_writer_init(&set, writer->segment->handle, writer->segment->owner);
	dict = dict_writer_create(context, &set.streams, part_options, stripes, 0, false);
	gram_collector_drain(writer->collector, add_gram, dict);
	if (dict_writer_finish(dict) > 0)
		root = stream_set_writer_finish(&set);
	writer->segment->pages += set.pages;
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);

	stripe_writer_end_part(&writer->stripes, root);
	writer->part_first = writer->stripes.count;
}

/*
 * A stripe that ends where its terms' common prefix does is a subtree, so it has fewer grams
 * and lies in fewer blocks than as many terms cut anywhere.  The longer it has grown, the
 * deeper the branch that will do.
 */
static bool
ends_stripe(const GramWriter *writer, uint32 shared)
{
	int spare = writer->terms - writer->block_terms * 3 / 8;

	if (writer->terms >= 2 * writer->block_terms || writer->characters >= STRIPE_CHARACTERS)
		return true;
	return spare >= 0 && shared < writer->common + spare / TERMS_PER_BYTE;
}

void
gram_writer_add(Bytes term, uint32 shared, void *arg)
{
	GramWriter *writer = arg;
	bool first = writer->stripes.count == 0;

	if (first || ends_stripe(writer, shared))
	{
		if (gram_collector_is_full(writer->collector))
			write_part(writer);
		stripe_writer_add(&writer->stripes, bytes_head(term, first ? 0 : shared + 1));
		gram_collector_begin_stripe(writer->collector);
		writer->terms = 0;
		writer->characters = 0;
		writer->common = term.len;
	}
	else
		writer->common = Min(writer->common, shared);
	writer->terms++;
	writer->characters += gram_collector_add(writer->collector, term);
}

void
gram_writer_finish(GramWriter *writer)
{
	uint32 *alphabet;
	uint32 size;

	write_part(writer);
	alphabet = gram_collector_alphabet(writer->collector, &size);
	stripe_writer_finish(&writer->stripes, alphabet, size);
}
