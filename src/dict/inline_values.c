/*
 * inline_values.c
 *	  Cutting a block's values into records, and finding a list's among them.
 */
#include "dict/inline_values.h"

static bool
all_are_plain(Bytes packed)
{
	for (Parser parser = parser_make(packed); parser.next < parser.end;)
	{
		PostingValue value = value_parse(&parser);

		if (value.flags != 0 || value.frequency != 1)
			return false;
	}
	return true;
}

int
inline_values_write(StreamWriter *streams, ValueTable *table, Bytes packed, const uint64 *counts,
					int entries, uint64 *addresses)
{
	Parser parser = parser_make(packed);
	uint32 taken = 0;
	int records = 0;
	ByteBuf out;

	if (all_are_plain(packed))
		return 0;
	buf_init(&out, table->coded.arena);
	for (int entry = 0; (uint32) records < inline_record_count(taken) || parser.next < parser.end;
		 records++)
	{
		uint32 start = (uint32) records * INLINE_RECORD_SPAN;

		out.len = 0;
		buf_append_byte(&out, taken - start);
		value_table_clear(table);
		for (; entry < entries && taken < start + INLINE_RECORD_SPAN; entry++)
			for (uint64 i = 0; i < counts[entry] && counts[entry] <= POSTINGS_INLINE_MAX;
				 i++, taken++)
			{
				PostingValue value = value_parse(&parser);

				value_table_add(table, &value);
			}
		buf_append_byte(&out, table->count);
		value_record_write(table, streams, &out);
		addresses[records] = stream_put_record(streams, STREAM_POSTINGS, buf_bytes(&out));
	}
	Assert(!parser.failed);
	buf_free(&out);
	return records;
}

bool
inline_values_read(const Dict *dict, const Postings *postings, InlineValues *read,
				   ValueTable *table)
{
	StreamReader *streams = dict->streams;
	Parser parser;
	int count;

	if (postings->address == POSTINGS_NO_VALUES)
	{
		static const uint8 empty_record[1 + DICT_SLACK];

		parser = parser_make(bytes_make(empty_record, 1));
		read->lead = 0;
		value_record_parse(&parser, 0, RECORD_MAX_VALUES, &read->record);
		value_record_decode(&read->record, streams, table);
		return true;
	}
	if (!stream_view(streams, STREAM_POSTINGS, postings->address, &parser))
		return false;
	read->lead = (int) parse_byte(&parser);
	count = (int) parse_byte(&parser);
	value_record_parse(&parser, postings->address, Min(count, RECORD_MAX_VALUES), &read->record);
	if (parser.failed || count > RECORD_MAX_VALUES)
		stream_corrupt(streams, "a term block's values overrun their page");
	value_record_decode(&read->record, streams, table);
	streams->release(streams);
	return true;
}

int
inline_values_start(const Dict *dict, const Postings *postings, const InlineValues *read)
{
	int start = (int) postings->value_slot - read->lead;

	if (start < 0 || start + postings->count > (uint64) read->record.count)
		stream_corrupt(dict->streams, "a term block's values do not match its postings");
	return start;
}
