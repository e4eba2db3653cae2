/*
 * postings_writer.c
 *	  Writing the chunks and skip nodes of long posting lists.
 */
#include "dict/postings_writer.h"

void
postings_writer_init(PostingsWriter *writer, Arena arena, StreamWriter *streams, bool has_values)
{
	writer->streams = streams;
	writer->count = 0;
	writer->buffered = 0;
	writer->level_count = 0;
	buf_init(&writer->record, arena);
	writer->has_values = has_values;
	value_table_init(&writer->values, arena);
	buf_init(&writer->chunk_impacts, arena);
}

/* The width makes the unary part at most three bits a gap, unless a bitmap is wanted. */
static int
choose_width(const PostingsWriter *writer)
{
	int gaps = writer->buffered - 1;
	uint64 span = writer->dense[gaps] - writer->dense[0];

	if (gaps == 0 || (writer->has_values && writer->values.fields[FIELD_FLAGS][0] == VALUE_ROW &&
					  span <= (uint64) gaps * (CHUNK_MAX_UNARY_BITS / POSTINGS_CHUNK)))
		return 0;
	return bits_needed((span - gaps) / gaps / 2);
}

/*
 * Each gap is split: its low bits go into a packed array, the rest into a
 * unary code.
 */
static uint64
write_chunk(PostingsWriter *writer)
{
	const uint64 *dense = writer->dense;
	int gaps = writer->buffered - 1;
	int width = choose_width(writer);
	uint8 unary[CHUNK_MAX_UNARY_BITS / 8 + 1] = {0};
	ByteBuf *out = &writer->record;
	uint64 bit = 0;
	BitPacker packer;

	out->len = 0;
	buf_append_varint(out, dense[0]);
	if (writer->has_values)
		value_record_write(&writer->values, writer->streams, out);
	buf_append_byte(out, width);
	packer = bits_begin(out, gaps, width);
	for (int i = 0; i < gaps; i++)
	{
		uint64 gap = dense[i + 1] - dense[i] - 1;

		bits_put(&packer, gap & bits_mask(width));
		bit += gap >> width;
		unary[bit / 8] |= 1 << bit % 8;
		bit++;
	}
	buf_append(out, bytes_make(unary, (bit + 7) / 8));
	writer->buffered = 0;
	value_table_clear(&writer->values);
	return stream_put_record(writer->streams, STREAM_POSTINGS, buf_bytes(out));
}

static void
append_ascending(ByteBuf *out, const uint64 *values, int count)
{
	int width = bits_needed(values[count - 1] - values[0]);
	BitPacker packer;

	buf_append_varint(out, values[0]);
	buf_append_byte(out, width);
	packer = bits_begin(out, count, width);
	for (int i = 0; i < count; i++)
		bits_put(&packer, values[i] - values[0]);
}

/* The node's own impacts, and in the lowest level those of each chunk. */
static void
append_impacts(PostingsWriter *writer, const SkipLevel *level)
{
	Bytes of_chunks = level == writer->levels ? buf_bytes(&writer->chunk_impacts) : BYTES_EMPTY;
	ByteBuf own;

	buf_init(&own, writer->record.arena);
	impacts_write(&level->impacts, &own);
	buf_append_varint(&own, level->impacts.total);
	if (level->impacts.count > 0)
		buf_append(&own, of_chunks);
	buf_append_varint(&writer->record, own.len);
	buf_append(&writer->record, buf_bytes(&own));
	buf_free(&own);
}

static uint64
write_skip_node(PostingsWriter *writer, const SkipLevel *level)
{
	writer->record.len = 0;
	append_ascending(&writer->record, level->first, level->count);
	append_ascending(&writer->record, level->address, level->count);
	if (writer->has_values)
		append_impacts(writer, level);
	return stream_put_record(writer->streams, STREAM_POSTINGS, buf_bytes(&writer->record));
}

/* Add a child to a level, first passing that level's node upwards if it is full. */
static void
add_child(PostingsWriter *writer, int height, uint64 first, uint64 address, const Impacts *impacts)
{
	SkipLevel *level = &writer->levels[height];

	Assert(height < POSTINGS_MAX_LEVELS);
	if (height == writer->level_count)
	{
		writer->level_count++;
		level->count = 0;
	}
	if (level->count == POSTINGS_CHUNK)
	{
		add_child(writer, height + 1, level->first[0], write_skip_node(writer, level),
				  &level->impacts);
		level->count = 0;
	}
	if (level->count == 0)
		level->impacts = NO_IMPACTS;
	if (height == 0 && writer->has_values)
	{
		if (level->count == 0)
			writer->chunk_impacts.len = 0;
		impacts_write(impacts, &writer->chunk_impacts);
	}
	impacts_unite(&level->impacts, impacts);
	level->first[level->count] = first;
	level->address[level->count++] = address;
}

void
postings_writer_spill(PostingsWriter *writer)
{
	const ValueTable *values = &writer->values;
	Impacts impacts = NO_IMPACTS;

	for (int i = 0; i < values->count; i++)
		impacts_add(&impacts, values->fields[FIELD_FLAGS][i], values->fields[FIELD_FREQUENCY][i],
					writer->lengths[i]);
	add_child(writer, 0, writer->dense[0], write_chunk(writer), &impacts);
}

static void
pack_values(PostingsWriter *writer)
{
	writer->record.len = 0;
	for (int i = 0; i < writer->values.count; i++)
	{
		PostingValue value = value_table_get(&writer->values, i);

		value_pack(&value, &writer->record);
	}
	value_table_clear(&writer->values);
}

uint64
postings_writer_finish(PostingsWriter *writer)
{
	uint64 address = 0;

	if (writer->count <= POSTINGS_INLINE_MAX)
		pack_values(writer);
	else if (writer->level_count == 0)
		address = write_chunk(writer);
	else
		postings_writer_spill(writer);
	for (int height = 0; height < writer->level_count; height++)
	{
		const SkipLevel *level = &writer->levels[height];

		address = write_skip_node(writer, level);
		if (height + 1 < writer->level_count)
			add_child(writer, height + 1, level->first[0], address, &level->impacts);
	}
	writer->count = 0;
	writer->buffered = 0;
	writer->level_count = 0;
	return address;
}
