/*
 * datetime.c
 *	  Comparing dates, timestamps and timestamps with time zone with each other.
 *
 * PostgreSQL converts the local time to an instant, and around a change of the
 * clocks that does not keep the order.  There a bracket is as wide as the change,
 * and the operator decides within it.  Near the ends of time it holds everything.
 */
#include "key/codecs.h"

#include "catalog/pg_type.h"
#include "pgtime.h"
#include "utils/date.h"
#include "utils/fmgrprotos.h"
#include "utils/timestamp.h"

/* More than any zone's distance from UTC. */
#define MAX_OFFSET_SECONDS (8 * SECS_PER_DAY)
#define MARGIN (32 * USECS_PER_DAY)

typedef struct Bracket
{
	Timestamp low;
	Timestamp high;
} Bracket;

static const Bracket all_time = {DT_NOBEGIN, DT_NOEND};

static Bracket
bracket_timestamp(Timestamp time)
{
	if (!TIMESTAMP_NOT_FINITE(time) &&
		(time < MIN_TIMESTAMP + MARGIN || time > END_TIMESTAMP - MARGIN))
		return all_time;
	return (Bracket){time, time};
}

static Bracket
bracket_date(DateADT date)
{
	if (DATE_NOT_FINITE(date))
		return bracket_timestamp(DATE_IS_NOBEGIN(date) ? DT_NOBEGIN : DT_NOEND);
	return date < END_TIMESTAMP / USECS_PER_DAY ? bracket_timestamp(date * USECS_PER_DAY)
												: all_time;
}

/* The local times that an instant has under each offset in force around it. */
static Bracket
bracket_instant(TimestampTz instant)
{
	Bracket bracket = bracket_timestamp(instant);
	long least = MAX_OFFSET_SECONDS;
	long greatest = -MAX_OFFSET_SECONDS;
	pg_time_t time;

	if (TIMESTAMP_NOT_FINITE(bracket.low))
		return bracket;

	time = timestamptz_to_time_t(instant) - 2 * MAX_OFFSET_SECONDS;
	for (pg_time_t end = time + 4 * MAX_OFFSET_SECONDS; time < end;)
	{
		long offset;
		long later_offset;
		int is_dst;
		pg_time_t change;
		int found = pg_next_dst_boundary(&time, &offset, &is_dst, &change, &later_offset, &is_dst,
										 session_timezone);

		if (found < 0)
			return all_time;
		least = Min(least, offset);
		greatest = Max(greatest, offset);
		time = found > 0 ? Max(change, time + 1) : end;
	}
	return (Bracket){instant + least * USECS_PER_SEC, instant + greatest * USECS_PER_SEC};
}

static Bracket
bracket_local(Datum operand, Oid type)
{
	if (type == DATEOID)
		return bracket_date(DatumGetDateADT(operand));
	if (type == TIMESTAMPOID)
		return bracket_timestamp(DatumGetTimestamp(operand));
	if (type != TIMESTAMPTZOID)
		elog(ERROR, "blocktree cannot compare a time with type %u", type);
	return bracket_instant(DatumGetTimestampTz(operand));
}

bool
key_timestamp_bracket(Datum operand, Oid type, Datum *low, Datum *high)
{
	Bracket bracket = bracket_local(operand, type);

	*low = TimestampGetDatum(bracket.low);
	*high = TimestampGetDatum(bracket.high);
	return bracket.low == bracket.high;
}

bool
key_timestamptz_bracket(Datum operand, Oid type, Datum *low, Datum *high)
{
	bool exact = key_timestamp_bracket(operand, type, low, high);

	*low = DirectFunctionCall1(timestamp_timestamptz, *low);
	*high = DirectFunctionCall1(timestamp_timestamptz, *high);
	return exact;
}

bool
key_date_bracket(Datum operand, Oid type, Datum *low, Datum *high)
{
	Bracket bracket = bracket_local(operand, type);

	*low = DirectFunctionCall1(timestamp_date, TimestampGetDatum(bracket.low));
	*high = DirectFunctionCall1(timestamp_date, TimestampGetDatum(bracket.high));
	return bracket.low == bracket.high &&
		   (TIMESTAMP_NOT_FINITE(bracket.low) || bracket.low % USECS_PER_DAY == 0);
}
