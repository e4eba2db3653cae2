# Writers that fight over a few keys, beside flushes, merges and VACUUM, and through crashes.
# BLOCKTREE_SEED picks other choices.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Utils;
use Server qw(start_server start_standby sql await);
use Test::More;
use Workload qw(load_schema is_running finish_load load_ok merge_count);

my $seed = $ENV{BLOCKTREE_SEED} // 1;
my $node = start_server('workload', settings => 'blocktree.inline_merge_limit = 6', allows_streaming => 1);
load_schema($node);

# Keys 1 to 8 are fought over freely.  Keys 11 to 18 are changed under a lock, so that each insert's
# fate is known beforehand.  Keys 21 to 24 are counters.  Every eighth key is too long for the buffer.
sql($node, q{
	CREATE TABLE u (k text, slot int, hot int DEFAULT 0, cold int DEFAULT 0);
	CREATE INDEX ON u (cold);
	CREATE TABLE ledger (slot int);

	CREATE FUNCTION key_of(slot int) RETURNS text IMMUTABLE LANGUAGE sql
	RETURN repeat('k', CASE slot % 8 WHEN 0 THEN 4100 WHEN 1 THEN 3900 ELSE 600 END) || slot;

	CREATE FUNCTION succeeds(statement text, a int, b int DEFAULT 0) RETURNS bool LANGUAGE plpgsql AS $$
	BEGIN
		EXECUTE statement USING a, b;
		RETURN true;
	EXCEPTION WHEN unique_violation THEN
		RETURN false;
	END $$;

	CREATE FUNCTION add_row(slot int) RETURNS bool LANGUAGE sql
	RETURN succeeds('INSERT INTO u VALUES (key_of($1), $1)', slot);

	-- No index has "slot", so the heap alone says what must happen.
	CREATE FUNCTION add_foreseen(wanted int) RETURNS void LANGUAGE plpgsql AS $$
	DECLARE
		taken bool := EXISTS (SELECT FROM u WHERE slot = wanted);
	BEGIN
		IF add_row(wanted) = taken THEN
			RAISE 'key % was %', wanted, CASE WHEN taken THEN 'accepted twice' ELSE 'refused' END;
		END IF;
	END $$;

	CREATE FUNCTION no_duplicate() RETURNS void LANGUAGE plpgsql AS $$
	BEGIN
		IF EXISTS (SELECT FROM u GROUP BY slot HAVING count(*) > 1) THEN
			RAISE 'two live rows have one key';
		END IF;
	END $$});

# A transaction waits only for a key higher than any that it holds, so a btree has no deadlock.
my $free = "\\set a random(1, 8)\n";
my $locked = "\\set a random(11, 18)\nBEGIN;\nSELECT pg_advisory_xact_lock(:a);\n";
my $insert = 'INSERT INTO u VALUES (key_of(:a), :a)';
my %scripts = (
	'insert@8' => "${free}SELECT add_row(:a);",
	'abort@3' => "${free}BEGIN;\nSELECT add_row(:a);\nSELECT no_duplicate();\nROLLBACK;",
	'delete@8' => "${free}DELETE FROM u WHERE slot = :a;",
	'replace@3' => "${free}BEGIN;\nDELETE FROM u WHERE slot = :a;\nSELECT add_row(:a);\nCOMMIT;",
	'touch@3' => "${free}UPDATE u SET hot = hot + 1, cold = cold + :a % 2 WHERE slot = :a;",
	'rename@3' => "${free}\\set b random(:a, 8)\n"
	  . q{SELECT succeeds('UPDATE u SET k = key_of($2), slot = $2 WHERE slot = $1', :a, :b);},
	'skip@4' => "$free$insert ON CONFLICT (k) DO NOTHING;",
	'upsert@6' => "$free$insert ON CONFLICT (k) DO UPDATE SET cold = u.cold + 1;",
	'foresee@6' => "${locked}SELECT add_foreseen(:a);\nCOMMIT;",
	'clear@4' => "${locked}DELETE FROM u WHERE slot = :a;\nCOMMIT;",
	'count@4' => "\\set a random(21, 24)\nWITH entry AS (INSERT INTO ledger VALUES (:a))\n"
	  . "$insert ON CONFLICT (k) DO UPDATE SET cold = u.cold + 1;",
	'watch@6' => 'SELECT no_duplicate();',
	'vacuum@1' => 'VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) u;');
my %upkeep = (
	'merge@1' => "SELECT blocktree_merge('u_k');",
	'check@1' => "SELECT blocktree_check('u_k', true);");
my $directory = PostgreSQL::Test::Utils::tempdir;
append_to_file("$directory/" . s/@.*//r, ($scripts{$_} // $upkeep{$_}) . "\n") for keys %scripts, keys %upkeep;

sub start_writers
{
	my ($server, $transactions, @more) = @_;
	my $load = { output => '' };

	$load->{process} = IPC::Run::start(
		[   'pgbench', '-n', '-c', 6, '-t', $transactions, '--random-seed', $seed++,
			(map { ('-f', "$directory/$_") } sort(keys %scripts), @more), $server->connstr('postgres') ],
		'<', \undef, '>&', \$load->{output}, IPC::Run::timeout(900));
	return $load;
}

sub use_index
{
	my ($definition) = @_;
	sql($node, "DROP INDEX IF EXISTS u_k; CREATE UNIQUE INDEX u_k ON u USING $definition");
	return;
}

sub unique_ok
{
	my ($server, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my (undef, $out, $errors) = $server->psql(
		'postgres', q{
		SELECT no_duplicate(), blocktree_check('u_k', true);
		BEGIN; SELECT count(add_foreseen(slot)) FROM generate_series(1, 24) slot; ROLLBACK;
		SELECT sum(cold + 1) - (SELECT count(*) FROM ledger) FROM u WHERE slot > 20});

	return is("$errors$out", "|\n24\n0", "$name: just the live keys are taken, and no upsert is lost");
}

use_index('btree (k)');
load_ok(start_writers($node, 150), 'btree: no error and no deadlock');

for my $columns ('(k) INCLUDE (cold)', '(k)')
{
	my $merges = merge_count($node);

	use_index("blocktree $columns WITH (buffer_pages = 1)");
	load_ok(start_writers($node, 500, sort keys %upkeep), "$columns: no error and no deadlock");
	cmp_ok(merge_count($node), '>', $merges + 10, "$columns: merges ran meanwhile");
	unique_ok($node, $columns);
}

# With a btree too, VACUUM can deadlock with a rebuild, and an upsert can fail as its arbiter is swapped.
{
	delete local @scripts{ grep { $scripts{$_} =~ /VACUUM|ON CONFLICT/ } keys %scripts };
	my $writers = start_writers($node, 200);
	do { sql($node, 'REINDEX INDEX CONCURRENTLY u_k') } while is_running($writers);
	load_ok($writers, 'concurrent rebuilds: no error and no deadlock');
	unique_ok($node, 'concurrent rebuilds');
}

my $standby = start_standby($node);

sub crash_under_load
{
	my ($name) = @_;
	my $goal = 20 + sql($node, 'SELECT count(*) FROM ledger');
	my $writers = start_writers($node, 1_000_000, sort keys %upkeep);

	await($node, "count(*) > $goal FROM ledger");
	$node->stop('immediate');
	return unlike(finish_load($writers), qr/ERROR/, "$name: writers met no error before it");
}

for my $round (1 .. 3)
{
	crash_under_load("crash $round");
	$node->start;
	unique_ok($node, "crash $round");
}

$node->wait_for_catchup($standby);
is(sql($standby, "SELECT blocktree_check('u_k', true)"), '', 'the check runs on a standby');
crash_under_load('failover');
$standby->promote;
unique_ok($standby, 'promoted');
load_ok(start_writers($standby, 150, sort keys %upkeep), 'promoted: no error and no deadlock');
unique_ok($standby, 'promoted and written to');

$standby->stop;
done_testing();
