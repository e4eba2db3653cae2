# What one connection sees of another's work: builds, cancels, snapshots and temporary indexes.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Utils;
use Server qw(start_server);
use Test::More;

my $node = start_server('queries');

sub connect_as
{
	my ($name) = @_;
	my %connection = (in => '', out => '', err => '');

	$connection{psql} = IPC::Run::start(
		[ 'psql', '-XAtq', '-d', $node->connstr('postgres') . " application_name=$name" ],
		\$connection{in}, \$connection{out}, \$connection{err},
		IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
	return \%connection;
}

sub send_sql
{
	my ($connection, $sql) = @_;

	$connection->{out} = $connection->{err} = '';
	$connection->{in} = "$sql;\n\\echo finished\n\\warn finished\n";
	$connection->{psql}->pump_nb while length $connection->{in};
	return;
}

# The output, and then the errors.
sub result_of
{
	my ($connection) = @_;

	$connection->{psql}->pump until $connection->{out} =~ /finished\n/ && $connection->{err} =~ /finished\n/;
	return "$connection->{out}$connection->{err}" =~ s/\n?finished\n//gr;
}

sub run_sql
{
	my ($connection, $sql) = @_;

	send_sql($connection, $sql);
	return result_of($connection);
}

sub await
{
	my ($condition) = @_;

	$node->poll_query_until('postgres', "SELECT EXISTS (SELECT FROM pg_stat_activity WHERE application_name = 'busy' AND $condition)")
	  or die "never saw $condition";
	return;
}

sub cancel
{
	$node->safe_psql('postgres', q{SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE application_name = 'busy' AND leader_pid IS NULL});
	return;
}

# gate() waits at one row for as long as advisory lock 2 is held.
$node->safe_psql(
	'postgres', q{
	CREATE EXTENSION blocktree;
	CREATE TABLE t AS SELECT i AS id, md5(i::text) AS k FROM generate_series(1, 50000) i;
	CREATE FUNCTION gate(id int, k text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS $$
	BEGIN
		IF id = 40000 THEN
			PERFORM pg_advisory_xact_lock_shared(2);
		END IF;
		RETURN k;
	END $$});
my $holder = connect_as('holder');
my $busy = connect_as('busy');
my $spilled = q{pg_ls_dir('base/pgsql_tmp', true, false)};

run_sql($busy, q{SET maintenance_work_mem = '1MB'; SET blocktree.fault = 'page-written:wait'});
for my $stop ([ 2, 'scanning table', 'blocks_done > 0 AND blocks_done < blocks_total' ], [ 1, 'writing term blocks', 'tuples_total = 50000' ])
{
	my ($lock, $phase, $progress) = @$stop;

	run_sql($holder, "SELECT pg_advisory_lock($lock)");
	send_sql($busy, 'CREATE INDEX cancelled ON t USING blocktree (gate(id, k))');
	await(q{wait_event = 'advisory'});
	is($node->safe_psql('postgres', "SELECT phase, $progress FROM pg_stat_progress_create_index"),
		"building index: $phase|t", "$phase: progress is reported");
	isnt($node->safe_psql('postgres', "SELECT count(*) FROM $spilled"), '0', "$phase: the sort has spilled");
	cancel();
	like(result_of($busy), qr/canceling statement due to user request/, "$phase: cancelled");
	run_sql($holder, "SELECT pg_advisory_unlock($lock)");
	is(run_sql($busy, "SELECT to_regclass('cancelled'), count(*) FROM $spilled"), '|0', "$phase: nothing is left");
}

run_sql($busy, 'RESET blocktree.fault; ALTER TABLE t SET (parallel_workers = 2)');
for my $how ('', 'CONCURRENTLY')
{
	like(
		run_sql($busy, "DROP INDEX IF EXISTS t_k; SET client_min_messages = debug1; CREATE INDEX $how t_k ON t USING blocktree (k); RESET client_min_messages"),
		qr/scanning for index "t_k" with [12] parallel workers/,
		"CREATE INDEX $how uses workers");
	is(run_sql($busy, q{SELECT segments, postings FROM blocktree_info('t_k'), blocktree_check('t_k', true)}),
		'1|50000', 'and gives one complete segment');
}

# Far too much work to finish, all inside one call of the index.
send_sql(
	$busy, q{SET enable_seqscan = off; SET max_parallel_workers_per_gather = 0;
	SELECT count(*) AS endless FROM t WHERE k LIKE ANY (ARRAY(SELECT '%z' || i FROM generate_series(1, 200000) i))});
await(q{query LIKE '%endless%' AND clock_timestamp() > query_start + interval '0.5 s'});
cancel();
like(result_of($busy), qr/canceling statement due to user request/, 'a search can be cancelled');

# The dictionary functions see what the snapshot sees.
my $count = q{SELECT (SELECT sum(row_count) FROM blocktree_terms('t_k', 'x')), (SELECT term FROM blocktree_suggest('t_k', 'x', 1)),
	(SELECT string_agg(name, ',') FROM blocktree_list('t_k', 'x'))};
$node->safe_psql('postgres', q{INSERT INTO t VALUES (0, 'xa/1')});
is(run_sql($busy, "BEGIN ISOLATION LEVEL REPEATABLE READ; $count"), '1|xa/1|xa/', 'a snapshot is taken');
run_sql($holder, q{BEGIN; DELETE FROM t WHERE k = 'xa/1'; INSERT INTO t VALUES (0, 'xb/1'), (0, 'xb/1')});
is($node->safe_psql('postgres', $count), '1|xa/1|xa/', 'uncommitted changes are not seen');
run_sql($holder, 'COMMIT; VACUUM t');
is(run_sql($busy, "$count; COMMIT"), '1|xa/1|xa/', 'nor are later ones');
is(run_sql($busy, $count), '2|xb/1|xb/', 'until the next snapshot');

my $schema = run_sql($holder,
	q{CREATE TEMP TABLE mine (k text); CREATE INDEX mine_k ON mine USING blocktree (k); SELECT pg_my_temp_schema()::regnamespace});
for my $function (qw(terms suggest list info segments blocks check merge))
{
	my $prefix = $function eq 'suggest' ? q{, ''} : '';

	like(run_sql($busy, "SELECT blocktree_$function('$schema.mine_k'$prefix)"),
		qr/cannot access temporary index "mine_k" of another connection/,
		"blocktree_$function refuses another connection's temporary index");
}

$holder->{psql}->finish;
$busy->{psql}->finish;
$node->stop;
done_testing();
