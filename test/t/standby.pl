# Reads on a hot standby, writes after promotion, and point-in-time recovery.
use strict;
use warnings;

use Server qw(start_server start_standby sql sql_without_index await log_count);
use Test::More;
use Workload qw(load_schema add_kinds start_load is_running finish_load load_ok sound_ok merge_count);
use WorkloadConnection;

my $primary = start_server(
	'workload',
	name => 'primary',
	settings => "wal_consistency_checking = 'generic'\nblocktree.inline_merge_limit = 6",
	allows_streaming => 1,
	has_archiving => 1);
load_schema($primary);
my @writes = qw(insert@8 bulk update@6 delete@6 abort@2 vacuum);
my $contents = q{SELECT count(*), md5(string_agg(id || k, ',' ORDER BY id)) FROM t};

add_kinds($primary);
sql($primary, 'SELECT add_rows(1000)');
sql($primary, 'CREATE UNLOGGED TABLE u (k text); CREATE INDEX u_k ON u USING blocktree (k)');
$primary->backup('base');
my $standby = start_standby($primary, backup => 'base', settings => 'max_standby_streaming_delay = 500ms');

sub read_standby
{
	return finish_load(start_load($standby, 2, 4, qw(read@3 read_kind@4 check@2))) eq '' ? 1 : 0;
}

my $at_restore_point;
for my $feedback (qw(off on))
{
	sql($standby, "ALTER SYSTEM SET hot_standby_feedback = $feedback; SELECT pg_reload_conf()");
	my $goal = merge_count($primary) + 100;
	my ($failures, $successes) = ('', 0);
	for (1 .. 30)
	{
		my $writers = start_load($primary, 3, 100, @writes);
		$successes += read_standby() while is_running($writers);
		$failures .= finish_load($writers);
		last if $failures ne '' || merge_count($primary) >= $goal;
	}
	is($failures, '', "feedback $feedback: writers finish");
	cmp_ok(merge_count($primary), '>=', $goal, "feedback $feedback: many merges ran");
	$primary->wait_for_catchup($standby);
	note "$successes rounds of readers met no conflict";
	ok(read_standby(), "feedback $feedback: readers finish");
	is(log_count($standby, qr/(?:ERROR|PANIC):(?!.*conflict with recovery)|terminated by/),
		0, "feedback $feedback: nothing fails but through a recovery conflict");
	sound_ok($standby, "feedback $feedback");
	next if defined $at_restore_point;
	$at_restore_point = sql($primary, $contents);
	sql($primary, "SELECT pg_create_restore_point('halfway')");
}

# Replay reuses every page under an open scan.  Inserts alone cause no conflict.
sql($primary, "VACUUM t; SELECT blocktree_merge('t_k')");
$primary->wait_for_catchup($standby);
my $expected = sql_without_index($standby, 'SELECT k FROM t WHERE k IS NOT NULL ORDER BY k COLLATE "C"');
sql($standby, 'ALTER SYSTEM SET max_standby_streaming_delay = -1; SELECT pg_reload_conf()');
my $reader = WorkloadConnection->new($standby);
my $first = $reader->query(
	'BEGIN; SET LOCAL enable_sort = off;
	DECLARE c CURSOR FOR SELECT k FROM t WHERE k IS NOT NULL ORDER BY k COLLATE "C"; FETCH c');
sql($primary, "SELECT add_rows(1000), blocktree_merge('t_k')") for 1 .. 3;
$primary->wait_for_catchup($standby);
ok("$first\n" . $reader->query('FETCH ALL c') eq $expected, 'a cursor survives replayed page reuse');
$reader->quit;

await($primary, "NOT EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'blocktree merge')");
sql($primary, "SELECT blocktree_merge('t_k'), txid_current()");
$primary->wait_for_catchup($standby);
for my $call (
	"info('t_k')", "segments('t_k')", "blocks('t_k')", "terms('t_k', 'a')",
	"suggest('t_k', '')", "list('t_k')", "info('t_substring')", "segments('t_words')")
{
	my $query = "SELECT count(*), md5(string_agg(f::text, ',')) FROM blocktree_$call AS f";
	is(sql($standby, $query), sql($primary, $query), "blocktree_$call answers as on the primary");
}
like(($standby->psql('postgres', "SELECT blocktree_merge('t_k')"))[2],
	qr/cannot execute blocktree_merge\(\) during recovery/, 'a standby refuses to merge');
like(($standby->psql('postgres', "SELECT blocktree_check('u_k')"))[2],
	qr/cannot access unlogged index "u_k" during recovery/, 'and to read an unlogged index');

my $segment = sql($primary, 'SELECT pg_walfile_name(pg_switch_wal())');
await($primary, "last_archived_wal >= '$segment' FROM pg_stat_archiver");

# The primary dies at work, so the standby may inherit half a merge.
my $last = sql($primary, 'SELECT max(id) FROM t');
my $writers = start_load($primary, 3, 1_000_000, @writes);
await($standby, "max(id) > $last + 200 FROM t");
$primary->stop('immediate');
finish_load($writers);
$standby->promote;
load_ok(start_load($standby, 3, 40, @writes), 'writers run after promotion');
sound_ok($standby, 'after promotion');
is(sql($standby, "INSERT INTO u VALUES ('a'); SELECT term FROM blocktree_terms('u_k')"),
	'a', 'an unlogged index works after promotion');
$standby->stop;

my $restored = start_standby(
	$primary,
	name => 'restored',
	backup => 'base',
	from_archive => 1,
	settings => "recovery_target_name = 'halfway'\nrecovery_target_action = promote\narchive_mode = off");
await($restored, 'NOT pg_is_in_recovery()');
is(sql($restored, $contents), $at_restore_point, 'recovery stops at the restore point');
sound_ok($restored, 'at the restore point');
load_ok(start_load($restored, 3, 40, @writes), 'writers run on the new timeline');
sound_ok($restored, 'on the new timeline');
$restored->stop;

done_testing();
