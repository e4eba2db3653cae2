/*
 * value_record.c
 *	  Columns of small numbers, most of which are usually zero.
 */
#include "dict/value_record.h"

#include "dict/position_codec.h"

/* The first byte of a record has a bit for each column that is there, and this. */
#define RECORD_HAS_POSITIONS (1 << VALUE_FIELDS)

/* The first byte of a column has the width, and this. */
#define COLUMN_SPARSE 0x40

/* The low bit of a record's size says that it has just frequencies, and so no first byte. */
#define ONLY_FREQUENCIES (1 << FIELD_FREQUENCY)

/* No chunk is larger, so with this much room left in its page a record needs no padding. */
#define AMPLE_ROOM 3072

/* The header, three columns of 32 bits, and where the positions are. */
#define RECORD_MAX_SIZE (VALUE_FIELDS * (RECORD_MAX_VALUES * 4 + 8) + 3 * VARINT_MAX_SIZE)

StaticAssertDecl(RECORD_MAX_SIZE + RECORD_MAX_VALUES * sizeof(uint64) < AMPLE_ROOM,
				 "a chunk's TIDs and values must fit in that");
StaticAssertDecl((RECORD_MAX_VALUES & (RECORD_MAX_VALUES - 1)) == 0,
				 "even a damaged place must lie in a table");

static inline int
place_bits(int count)
{
	return bits_needed(Max(count, 2) - 1);
}

static inline bool
places_are_listed(int exceptions, int count)
{
	return exceptions * place_bits(count) < count;
}

static inline uint64
places_size(int exceptions, int count)
{
	return places_are_listed(exceptions, count) ? bits_size(exceptions, place_bits(count))
												: bits_size(count, 1);
}

static void
write_exceptions(const uint32 *numbers, int count, uint32 zero, int exceptions, int width,
				 ByteBuf *out)
{
	bool listed = places_are_listed(exceptions, count);
	BitPacker packer;

	buf_append_byte(out, width | COLUMN_SPARSE);
	buf_append_varint(out, exceptions);
	packer = listed ? bits_begin(out, exceptions, place_bits(count)) : bits_begin(out, count, 1);
	for (int i = 0; i < count; i++)
		if (!listed || numbers[i] != zero)
			bits_put(&packer, listed ? (uint64) i : numbers[i] != zero);
	packer = bits_begin(out, exceptions, width);
	for (int i = 0; i < count; i++)
		if (numbers[i] != zero)
			bits_put(&packer, numbers[i] - zero - 1);
}

/* Append the numbers less "zero".  Returns false, and appends nothing, if that leaves nothing. */
static bool
write_column(const uint32 *numbers, int count, uint32 zero, ByteBuf *out)
{
	uint32 lowest = PG_UINT32_MAX;
	uint32 highest = 0;
	int exceptions = 0;
	int sparse_width;
	int width;
	BitPacker packer;

	for (int i = 0; i < count; i++)
	{
		lowest = Min(lowest, numbers[i]);
		highest = Max(highest, numbers[i]);
		exceptions += numbers[i] != zero;
	}
	if (exceptions == 0)
		return false;
	width = bits_needed(highest - lowest);
	sparse_width = bits_needed(highest - zero - 1);
	if (places_size(exceptions, count) + bits_size(exceptions, sparse_width) <
		bits_size(count, width))
	{
		write_exceptions(numbers, count, zero, exceptions, sparse_width, out);
		return true;
	}
	buf_append_byte(out, width);
	buf_append_varint(out, lowest - zero);
	packer = bits_begin(out, count, width);
	for (int i = 0; i < count; i++)
		bits_put(&packer, numbers[i] - lowest);
	return true;
}

/* What a field is stored relative to. */
static inline uint32
field_zero(int field)
{
	return field == FIELD_FREQUENCY;
}

void
value_record_write(ValueTable *table, StreamWriter *streams, ByteBuf *out)
{
	ByteBuf *record = &table->coded;
	unsigned header = 0;
	size_t size = 0;
	Bytes stored;

	if (table->positions.len > 0)
	{
		positions_encode(table);
		size = table->coded.len;
		stream_append(streams, STREAM_POSTINGS, buf_bytes(&table->coded));
		header = RECORD_HAS_POSITIONS;
	}

	record->len = 0;
	buf_extend(record, 1);
	for (int field = 0; field < VALUE_FIELDS; field++)
		if (write_column(table->fields[field], table->count, field_zero(field), record))
			header |= 1 << field;
	if (size > 0)
	{
		size_t room = STREAM_PAGE_SIZE - streams->page[STREAM_POSTINGS].len;

		buf_append_varint(record, room < AMPLE_ROOM ? room : 0);
		buf_append_varint(record, size);
	}
	record->data[0] = (uint8) header;
	stored = bytes_from(buf_bytes(record), header == 0 || header == ONLY_FREQUENCIES);
	buf_append_varint(out, (uint64) stored.len << 1 | (header == ONLY_FREQUENCIES));
	buf_append(out, stored);
}

static pg_attribute_always_inline void
parse_numbers(Parser *parser, int count, NumberColumn *column)
{
	unsigned header = parse_byte(parser);
	int stored = count;

	column->width = (int) (header & ~COLUMN_SPARSE);
	parser->failed |= column->width > 32;
	if (header & COLUMN_SPARSE)
	{
		stored = column->exceptions = (int) parse_bounded(parser, count);
		column->places = parse_span(parser, places_size(stored, count));
	}
	else
		column->base += (uint32) parse_bounded(parser, PG_UINT32_MAX);
	column->numbers = parse_span(parser, bits_size(stored, column->width));
}

void
value_record_parse(Parser *outer, uint64 address, int count, ValueRecord *record)
{
	/* A copy stays in registers. */
	Parser parser = *outer;
	uint64 size = parse_bounded(&parser, (uint64) 2 * RECORD_MAX_SIZE);
	const uint8 *start = parser.next;
	unsigned header = (size & 1) ? ONLY_FREQUENCIES : size > 0 ? parse_byte(&parser) : 0;

	Assert(count <= RECORD_MAX_VALUES);
	record->count = count;
	for (int field = 0; field < VALUE_FIELDS; field++)
	{
		record->columns[field] = (NumberColumn){start, NULL, field_zero(field), 0, 0};
		if (header & 1 << field)
			parse_numbers(&parser, count, &record->columns[field]);
	}
	record->positions_address = record->positions_size = 0;
	if (header & RECORD_HAS_POSITIONS)
	{
		uint64 room = parse_bounded(&parser, AMPLE_ROOM);

		/* They end where the record starts, unless it did not fit in the room that they left. */
		record->positions_size = (uint32) parse_bounded(&parser, POSITIONS_MAX_SIZE);
		record->positions_address =
			address - (address % STREAM_PAGE_SIZE == 0 ? room : 0) - record->positions_size;
	}
	parser.failed |= (uint64) (parser.next - start) != size >> 1;
	*outer = parser;
}

static inline uint32
exception_get(const NumberColumn *column, int exception)
{
	return column->base + 1 + (uint32) bits_get(column->numbers, exception, column->width);
}

static pg_attribute_always_inline uint32
number_get(const NumberColumn *column, int count, int index)
{
	int before = 0;

	if (column->places == NULL)
		return column->base + (uint32) bits_get(column->numbers, index, column->width);
	if (places_are_listed(column->exceptions, count))
	{
		for (; before < column->exceptions; before++)
			if (bits_get(column->places, before, place_bits(count)) == (uint64) index)
				return exception_get(column, before);
		return column->base;
	}
	if (!bits_get(column->places, index, 1))
		return column->base;
	before = bits_count_before(column->places, index);
	return before < column->exceptions ? exception_get(column, before) : column->base;
}

/* Returns all the bits that are set in the numbers less "zero". */
static inline uint32
column_decode(const NumberColumn *column, int count, uint32 zero, uint32 *numbers)
{
	const NumberColumn own = *column;
	uint32 bits = own.base - zero;

	if (own.places == NULL && own.width > 0)
	{
		for (int i = 0; i < count; i++)
		{
			numbers[i] = own.base + (uint32) bits_get(own.numbers, i, own.width);
			bits |= numbers[i] - zero;
		}
		return bits;
	}

	/* A fixed length lets the compiler store several at once. */
	for (int i = 0; i < RECORD_MAX_VALUES; i++)
		numbers[i] = own.base;
	if (own.places == NULL)
		return bits;
	if (places_are_listed(own.exceptions, count))
		for (int i = 0; i < own.exceptions; i++)
			bits |= (numbers[bits_get(own.places, i, place_bits(count))] = exception_get(&own, i)) -
					zero;
	else
		for (int first = 0, i = 0; first < count; first += 64)
			for (uint64 word = load_le64(own.places + first / 8); word != 0 && i < own.exceptions;
				 word &= word - 1)
				bits |= (numbers[first + pg_rightmost_one_pos64(word)] = exception_get(&own, i++)) -
						zero;
	return bits;
}

static inline void
check_value(const ValueTable *table, int at, StreamReader *streams)
{
	if (unlikely(!value_is_possible(table->fields[FIELD_FLAGS][at],
									table->fields[FIELD_FREQUENCY][at],
									table->fields[FIELD_REPEATS][at])))
		stream_corrupt(streams, "a posting has an impossible value");
}

void
value_record_get(const ValueRecord *record, int index, bool with_repeats, StreamReader *streams,
				 ValueTable *table)
{
	const NumberColumn *columns = record->columns;
	int at = table->count++;

	Assert(index < record->count && at < RECORD_MAX_VALUES);
	table->fields[FIELD_FREQUENCY][at] =
		number_get(&columns[FIELD_FREQUENCY], record->count, index);
	table->fields[FIELD_FLAGS][at] = number_get(&columns[FIELD_FLAGS], record->count, index);
	table->fields[FIELD_REPEATS][at] =
		with_repeats ? number_get(&columns[FIELD_REPEATS], record->count, index) : 0;
	check_value(table, at, streams);
}

void
value_record_decode(const ValueRecord *record, StreamReader *streams, ValueTable *table)
{
	uint32 bits[VALUE_FIELDS];

	table->count = record->count;
	table->positions.len = 0;
	for (int field = 0; field < VALUE_FIELDS; field++)
		bits[field] = column_decode(&record->columns[field], record->count, field_zero(field),
									table->fields[field]);

	/* The values of terms need not be looked at one by one. */
	if (bits[FIELD_FREQUENCY] >= MAX_FREQUENCY || bits[FIELD_FLAGS] >= VALUE_ROW ||
		bits[FIELD_REPEATS] != 0)
		for (int i = 0; i < table->count; i++)
			check_value(table, i, streams);
}

bool
value_record_read_positions(const ValueRecord *record, StreamReader *streams, ValueTable *table)
{
	if (!stream_copy(streams, STREAM_POSTINGS, record->positions_address, record->positions_size,
					 &table->coded))
		return false;
	if (!positions_decode(table))
		stream_corrupt(streams, "positions do not match their frequencies");
	return true;
}
