# A locale that is built again under the same name, with other rules, beneath indexes that depend on it.
use strict;
use warnings;

use File::Path qw(remove_tree);
use PostgreSQL::Test::Utils;
use Server qw(start_server start_standby sql sql_without_index await_waiter has_fault_points);
use Test::More;
use WorkloadConnection;

my $name = 'xx_XX.UTF-8';
my $sources = PostgreSQL::Test::Utils::tempdir;
my %places = map { $_ => PostgreSQL::Test::Utils::tempdir } qw(primary standby);
my $common = $ENV{LOCPATH} // plan skip_all => 'the tests have no locales of their own';

# Each is the order of the lower-case letters and of two Georgian ones.
my $alphabet = join ' ', map { sprintf '<U%04X>', ord } 'a' .. 'z';
my %rules = (
	first => "$alphabet <U10D0> <U10D1>",
	swapped => ($alphabet =~ s/(<U0061>) (<U0062>)/$2 $1/r) . ' <U10D0> <U10D1>',
	georgian => "$alphabet <U10D1> <U10D0>",
	contraction => ($alphabet =~ s/<U007A>/<U007A> <ch>/r) . ' <U10D0> <U10D1>');

for my $version (keys %rules)
{
	my $element = $version eq 'contraction' ? qq{collating-element <ch> from "<U0063><U0068>"\n} : '';
	my $order = join '', map { "$_\n" } split / /, $rules{$version};

	append_to_file("$sources/$version.src",
		qq{LC_CTYPE\ncopy "POSIX"\nEND LC_CTYPE\nLC_COLLATE\n${element}order_start forward\nUNDEFINED\n${order}order_end\nEND LC_COLLATE\n});

	# It complains of the categories that are missing, which PostgreSQL does not ask a collation for.
	run_command([ 'localedef', '-c', '-i', "$sources/$version.src", '-f', 'UTF-8', "$sources/$version" ]);
	-s "$sources/$version/LC_COLLATE" or die "localedef could not build $version";
}

# A process keeps the files that it has loaded, as it does when a package is upgraded.
sub install
{
	my ($version, $server) = @_;
	my $place = $places{ $server // 'primary' } . "/$name";

	remove_tree($place);
	system_or_bail('cp', '-R', "$sources/$version", $place);
	return;
}

install('first', $_) for keys %places;
my $node = do {
	local $ENV{LOCPATH} = "$places{primary}:$common";
	start_server('queries', allows_streaming => 1, settings => <<'END');
enable_seqscan = off
enable_bitmapscan = off
max_parallel_workers_per_gather = 0
session_preload_libraries = blocktree
END
};
my $all_in_worker = $node->pg_version < 16 ? 'force_parallel_mode' : 'debug_parallel_query';
my $stale = qr/needs REINDEX because its collation's sort keys have changed.*HINT: .*REINDEX INDEX public\./s;
my $ordered = q{SELECT string_agg(k, ' ') FROM (SELECT k FROM t WHERE k < 'c' ORDER BY k) AS q};

sub fresh
{
	my ($statement, $server) = @_;
	my (undef, $output, $errors) = ($server // $node)->psql('postgres', $statement);
	return "$errors\n$output";
}

sub reset_tables
{
	install('first');
	sql($node, q{
		DROP TABLE IF EXISTS t, u, x;
		CREATE TABLE t (k text COLLATE changing) WITH (parallel_workers = 1);
		CREATE TABLE u (LIKE t);
		CREATE TABLE x (LIKE t, EXCLUDE USING blocktree (k text_locale_ops WITH =));
		CREATE INDEX t_k ON t USING blocktree (k text_locale_ops);
		CREATE UNIQUE INDEX u_k ON u USING blocktree (k text_locale_ops);
		INSERT INTO t VALUES ('ab'), ('ba'), ('chb'), ('d');
		INSERT INTO u TABLE t;
		INSERT INTO x TABLE t});
	return;
}

sub old_connection
{
	my $connection = WorkloadConnection->new($node);

	$connection->query($ordered);
	return $connection;
}

sql($node, "CREATE EXTENSION blocktree; CREATE COLLATION changing (locale = '$name')");
reset_tables();
my $standby = do { local $ENV{LOCPATH} = "$places{standby}:$common"; start_standby($node) };
my $old = old_connection();
$old->run("PREPARE kept AS $ordered");
is($old->query('EXECUTE kept'), 'ab ba', 'the first order');

install('first');
like(fresh("EXPLAIN $ordered"), qr/\A\n.*using t_k/s, 'the same sort keys in new files change nothing');
install('georgian');
like(fresh("SELECT blocktree_check('t_k', true); EXPLAIN $ordered"), qr/\A\n.*using t_k/s, 'nor do other keys for a script that the index lacks');
install('contraction');
like(fresh($ordered), $stale, 'a new contraction is noticed');

install('swapped');
like(fresh($ordered), qr/WARNING: .*$stale.*\nba ab\z/s, 'a new plan goes without the index, and says so');
like(fresh("SELECT blocktree_check('t_k')"), qr/ERROR: .*$stale/s, 'blocktree_check reports it');
like(fresh('CLUSTER t USING t_k'), qr/ERROR: .*$stale/s, 'CLUSTER does not use it');
like(fresh("INSERT INTO $_ VALUES ('ab')"), qr/ERROR: .*$stale/s, "no duplicate gets into $_") for qw(u x);
like(fresh(q{INSERT INTO u VALUES ('ab') ON CONFLICT DO NOTHING}), qr/ERROR: .*$stale/s, 'nor through ON CONFLICT');
is($old->query('EXECUTE kept'), 'ab ba', 'a process with the old rules goes on');
like($old->query(q{INSERT INTO u VALUES ('e'); INSERT INTO u VALUES ('ab')}), qr/\AERROR: +duplicate key/, 'and still inserts and finds duplicates');
like(
	$old->query("BEGIN; SET LOCAL max_parallel_workers_per_gather = 1; SET LOCAL $all_in_worker = on; $ordered; ROLLBACK"),
	qr/ERROR: .*$stale.*parallel worker/s, 'its parallel worker has the new rules, and refuses');

is($old->query('EXECUTE kept'), 'ab ba', 'a plan is cached');
is(fresh(q{INSERT INTO t VALUES ('aa'), ('bb')}), "\n", 'inserts go on where no constraint relies on the index');
like($old->query('EXECUTE kept'), qr/ERROR: .*$stale/s, 'the cached plan then refuses the mixed index');
like($old->query('EXECUTE kept'), qr/WARNING: .*\naa ab ba bb\z/s, 'and is made anew');
$node->wait_for_catchup($standby);
like(fresh($ordered, $standby), qr/WARNING: .*$stale.*\naa ab ba bb\z/s, 'a standby with the old rules knows too');
like(fresh(q{DELETE FROM t WHERE k = 'd'; VACUUM t; SELECT blocktree_merge('t_k')}), qr/\A(?!.*ERROR)/s, 'upkeep goes on');
$node->stop('immediate');
install('first');
do { local $ENV{LOCPATH} = "$places{primary}:$common"; $node->start };
like(fresh($ordered), $stale, 'neither a crash nor the old rules make a mixed index sound');

install('swapped');
sql($node, 'REINDEX TABLE t; REINDEX TABLE CONCURRENTLY u; REINDEX TABLE x');
like(fresh("SELECT blocktree_check('t_k', true); EXPLAIN $ordered; $ordered"), qr/\A\n.*using t_k.*\nbb ba ab aa\z/s, 'REINDEX cures it');
like(fresh("INSERT INTO $_ VALUES ('ab')"), qr/ERROR: +(duplicate|conflicting) key/, "and $_") for qw(u x);
$node->wait_for_catchup($standby);
like(fresh($ordered, $standby), qr/WARNING: .*$stale.*\naa ab ba bb\z/s, 'but not for the standby, until it has the new rules');
install('swapped', 'standby');
is(fresh($ordered, $standby), "\nbb ba ab aa", 'as now');

# Two processes agree on all that the index holds, and bring the same new letter at the same time.
if (has_fault_points($node))
{
	reset_tables();
	my ($slow, $gate) = map { old_connection() } 1, 2;
	my $insert = q{INSERT INTO u VALUES (U&'\10D0')};

	$gate->query('SELECT pg_advisory_lock(1)');
	$slow->begin("SET blocktree.fault = 'repertoire-read:wait'; $insert");
	await_waiter($node, 'advisory', 'true');
	install('georgian');
	is(fresh($insert), "\n", 'one notes the letter first');
	$gate->quit;
	like($slow->result, qr/ERROR: .*$stale/s, 'and the other finds that it disagrees');
	is(sql_without_index($node, q{SELECT count(*) FROM u WHERE k = U&'\10D0'}), 1, 'so there is no duplicate');
	$slow->quit;
}

$standby->stop;
$node->stop;

# A C library whose sort keys are just the text.
append_to_file("$sources/library.c", <<'END');
#include <locale.h>
#include <stdio.h>
size_t strxfrm_l(char *key, const char *text, size_t room, locale_t locale) { return snprintf(key, room, "%s", text); }
END
system_or_bail('cc', '-shared', '-fPIC', '-o', "$sources/library.so", "$sources/library.c");
install('swapped');
do { local @ENV{qw(LOCPATH LD_PRELOAD)} = ("$places{primary}:$common", "$sources/library.so"); $node->start };
like(fresh('CREATE INDEX ON t USING blocktree (k text_locale_ops)'), qr/cannot keep the order.*HINT: .*ICU/s,
	'sort keys that disagree with comparisons are refused');

$node->stop;
done_testing();
