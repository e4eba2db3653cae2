# Swaps every index of an application's schema.  Its queries and writes must not notice, nor after a restore.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Server qw(start_server sql has_icu);
use Swaps qw(build_all swap_all);
use Test::More;

my $node = start_server('quiet',
	initdb => [ '--encoding=UTF8', '--locale=en_US.UTF-8' ],
	settings => "session_preload_libraries = blocktree\nrandom_page_cost = 1.1\njit = off\n");
my $has_contrib = sql($node, q{SELECT count(*) = 3 FROM pg_available_extensions WHERE name IN ('hstore', 'intarray', 'btree_gin')});

sql($node, "\\set has_icu @{[ has_icu($node) ? 't' : 'f' ]}\n\\set has_contrib $has_contrib\n" . slurp_file('lib/Application.sql'));
sql($node, 'CREATE EXTENSION blocktree');

# The rows of a query, by their first column.
sub by_name
{
	my ($query, $database) = @_;
	return { map { my ($name, @rest) = split /\|/, $_, -1; $name => \@rest } split /\n/, sql($node, $query, $database) };
}

my $measure = 'SELECT index, m.* FROM trial.queries, trial.measure(query) m';
my $failed_writes = 'SELECT statement, trial.attempt(statement) FROM trial.writes WHERE trial.attempt(statement) <> sqlstate';
my $before = by_name($measure);
my $caveats = by_name(q{SELECT q.index, s.index IS NOT NULL, q.caveat, s.caveat
	FROM trial.queries q LEFT JOIN blocktree_swaps s ON s.index = q.index::regclass});
is(sql($node, $failed_writes), '', 'the writes succeed and fail as listed');

build_all($node);
swap_all($node);
is(sql($node, q{SELECT string_agg(indexname, ' ' ORDER BY indexname) FROM pg_indexes WHERE schemaname = 'public' AND indexdef !~ 'USING blocktree'}),
	'posts_pkey users_pkey users_slug_key', 'only the declared constraints are left');

my $after = by_name($measure);
for my $index (sort keys %$before)
{
	my ($rows, $buffers, $plan) = @{ $before->{$index} };
	my ($is_listed, $expected, $caveat) = @{ $caveats->{$index} };
	my $used = $index =~ /kind|event/ ? qr/"events_/ : qr/"$index"/;

	ok($rows ne '' && $plan =~ $used, "$index: its query finds rows through it") or diag("$rows: $plan");
	like("$is_listed $caveat", $expected ? qr/^t [^.]*$expected[^.]*\.$/ : qr/^t $/, "$index: its caveat");
	is($after->{$index}[0], $rows, "$index: the same rows");
	cmp_ok($after->{$index}[1], '<=', 3 * $buffers, "$index: $buffers buffers, and then $after->{$index}[1]");
}
is(sql($node, $failed_writes), '', 'the writes do as before');

my $dump = PostgreSQL::Test::Utils::tempdir . '/dump';
$node->command_ok([ 'pg_dump', '--format=custom', '--compress=0', '-f', $dump, 'postgres' ], 'dump');
sql($node, 'CREATE DATABASE copy');
$node->command_ok([ 'pg_restore', '--exit-on-error', '-d', 'copy', $dump ], 'restore');
sql($node, 'ANALYZE users, posts, events, logins', 'copy');

my $indexes = q{
	SELECT pg_get_indexdef(indexrelid), indisvalid, indisclustered, indisreplident, obj_description(indexrelid),
		(SELECT max(attstattarget) FROM pg_attribute WHERE attrelid = indexrelid)
	FROM pg_index WHERE indexrelid::regclass::text ~ '^(by|events)_' ORDER BY 1};
is(sql($node, $indexes, 'copy'), sql($node, $indexes), 'restored: the same indexes');
my $restored = by_name($measure, 'copy');
is_deeply([ map { $restored->{$_}[0] } sort keys %$before ], [ map { $before->{$_}[0] } sort keys %$before ], 'restored: the same rows');
is(sql($node, $failed_writes, 'copy'), '', 'restored: the writes do as before');

done_testing();
