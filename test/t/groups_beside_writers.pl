# Plans from the dictionary give their snapshot's answer while the table changes
# and is vacuumed, on the primary and on a standby.
use strict;
use warnings;

use Differential qw(rounds);
use Groups qw(create_helpers trials_sql check_trials);
use IPC::Run;
use List::Util qw(sum0);
use PostgreSQL::Test::Utils;
use Server qw(start_server start_standby sql_without_index);
use Test::More;

my $primary = start_server('queries',
	settings => "wal_level = replica\nmax_wal_senders = 4\nwal_keep_size = 1GB\nmax_standby_streaming_delay = -1");
create_helpers($primary);
$primary->safe_psql(
	'postgres', q{
	CREATE EXTENSION dblink;
	CREATE TABLE t (LIKE model) WITH (vacuum_truncate = off);
	INSERT INTO t SELECT * FROM new_rows(3000);
	CREATE INDEX t_k ON t USING blocktree (k, a) WITH (buffer_pages = 1);
	CREATE TABLE running AS SELECT;
	CREATE VIEW listed AS SELECT * FROM blocktree_terms('t');
	VACUUM ANALYZE t});
my $standby = start_standby($primary, settings => 'hot_standby_feedback = off');

# A count that is under way when rows that it has not reached are removed and their TIDs reused.
my $other = "dblink_exec(\$c\$@{[ $primary->connstr('postgres') ]}\$c\$, ";
for my $change (q{DELETE FROM t WHERE id % 3 = 0}, q{UPDATE t SET k = 'zz' WHERE id % 5 = 0})
{
	my $query = 'SELECT k, count(*) FROM t GROUP BY k ORDER BY k USING ~<~';
	my $expected = sql_without_index($primary, "VACUUM t; DELETE FROM t WHERE id % 11 = length(\$\$$change\$\$) % 11; $query");
	my $output = $primary->safe_psql(
		'postgres', qq{
		SET cpu_tuple_cost = 1; SET max_parallel_workers_per_gather = 0;
		EXPLAIN $query;
		\\echo ---
		BEGIN; DECLARE counts CURSOR FOR $query; FETCH 20 FROM counts;
		SELECT $other 'VACUUM (INDEX_CLEANUP ON) t'), $other \$\$$change\$\$),
		       $other 'INSERT INTO t SELECT * FROM new_rows(1000)'), $other 'VACUUM (INDEX_CLEANUP ON) t') \\gset
		FETCH ALL FROM counts});
	my ($plan, $rows) = split /\n---\n/, $output;

	ok($plan =~ /count of each group/ && $plan !~ /Sort/, 'the cursor counts as it goes') or diag $plan;
	is($rows, $expected, "and keeps its snapshot's counts across: $change");
}

# The writer changes a few pages at a time, so that most stay all-visible.
my $round = q{
	DELETE FROM t WHERE ctid = ANY (ARRAY(SELECT ctid FROM t OFFSET floor(random() * 2000) LIMIT 60));
	INSERT INTO t SELECT * FROM new_rows(60);
	BEGIN; INSERT INTO t SELECT * FROM new_rows(20); ROLLBACK;
	UPDATE t SET k = random_key() WHERE id % 499 = (SELECT floor(random() * 499));
	VACUUM (INDEX_CLEANUP ON) t;};

# Runs the reader while a script is repeated.  Returns the reader's output.
sub beside
{
	my ($script, $node, $reader) = @_;
	my $file = PostgreSQL::Test::Utils::tempdir() . '/writer.sql';
	my ($rounds, $errors) = ('', '');

	append_to_file($file, "$script\nSELECT EXISTS (TABLE running) AS go_on \\gset\n\\if :go_on\n\\echo round\n\\else\n\\set stop 1\n\\endif\n");
	$primary->safe_psql('postgres', 'INSERT INTO running DEFAULT VALUES');
	append_to_file("$file.all", "\\if :{?stop}\n\\q\n\\endif\n\\i $file\n" x 20_000);
	my $writer = IPC::Run::start([ 'psql', '-XqAt', '-v', 'ON_ERROR_STOP=1', '-f', "$file.all", $primary->connstr('postgres') ],
		'>', \$rounds, '2>', \$errors, IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));

	$writer->pump until $rounds =~ /round/;
	my $output = $node->safe_psql('postgres', $reader);
	$primary->safe_psql('postgres', 'DELETE FROM running');
	$writer->finish;
	is($errors, '', 'the writer met no error');
	return $output;
}

my $isolation = q{SET default_transaction_isolation = 'repeatable read';};
for my $node ($primary, $standby)
{
	$primary->wait_for_catchup($standby);
	my $planned = check_trials(beside($round, $node, $isolation . trials_sql(rounds(120), 't', qw(k a))), $node->name);

	cmp_ok(sum0(values %$planned), '>', rounds(40), $node->name . ': many were answered from the dictionary');
}

my $comparison = q{SELECT ARRAY(SELECT l FROM listed l)::text =
	ARRAY(SELECT (k, count(*)) FROM (SELECT k FROM t OFFSET 0) q WHERE k IS NOT NULL GROUP BY k ORDER BY k COLLATE "C")::text;};
is( beside('REINDEX INDEX CONCURRENTLY t_k; INSERT INTO t SELECT * FROM new_rows(5);', $primary, $comparison x 100),
	join("\n", ('t') x 100),
	'a view over the table answers throughout REINDEX CONCURRENTLY');

# Two transactions each count what the other then deletes from.  One must fail, unless their keys differ.
$primary->safe_psql(
	'postgres', q{
	CREATE TABLE s AS SELECT i AS id, CASE WHEN i <= 400 THEN chr(97 + (i - 1) / 200) ELSE chr(99 + i % 2) END AS k
	FROM generate_series(1, 8000) i;
	CREATE INDEX ON s USING blocktree (k);
	CREATE INDEX ON s (id)});
for my $case ([ 'a', 150, 'b', 350, 0 ], [ 'a', 351, 'b', 151, 1 ], [ 'c', 7001, 'd', 7000, 1 ])
{
	my ($my_key, $my_row, $their_key, $their_row, $conflicts) = @$case;
	my $begin = 'BEGIN ISOLATION LEVEL SERIALIZABLE; SET cpu_tuple_cost = 1; SET max_parallel_workers_per_gather = 0;';
	my (undef, $output, $errors) = $primary->psql(
		'postgres', qq{
		VACUUM ANALYZE s;
		SELECT dblink_connect(\$c\$@{[ $primary->connstr('postgres') ]}\$c\$);
		$begin
		EXPLAIN SELECT count(*) FROM s WHERE k = '$my_key';
		SELECT count(*) FROM s WHERE k = '$my_key';
		SELECT * FROM dblink(\$\$$begin SELECT count(*) FROM s WHERE k = '$their_key'\$\$) AS counted (n int);
		DELETE FROM s WHERE id = $my_row;
		SELECT dblink_exec('DELETE FROM s WHERE id = $their_row; COMMIT');
		COMMIT});

	like($output, qr/count of each group/, "serializable counts of $my_key and $their_key come from the dictionary");
	like($errors, $conflicts ? qr/could not serialize/ : qr/^$/, $conflicts ? 'and conflict' : 'and both commit');
}

$standby->stop;
$primary->stop;
done_testing();
