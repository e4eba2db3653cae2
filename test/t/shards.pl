# A table partitioned over two servers through postgres_fdw.
use strict;
use warnings;

use Server qw(start_server);
use Test::More;

my @nodes = map { start_server('plain', name => "shard_$_") } 0, 1;
for my $node (@nodes)
{
	$node->safe_psql(
		'postgres', q{
		CREATE EXTENSION blocktree;
		CREATE TABLE shard (k text) WITH (autovacuum_enabled = off);
		CREATE INDEX shard_k ON shard USING blocktree (k)});
}

# The first server also coordinates.
my $coordinator = $nodes[0];
$coordinator->safe_psql('postgres', 'CREATE EXTENSION postgres_fdw; CREATE TABLE keys (k text) PARTITION BY HASH (k)');
for my $n (0, 1)
{
	my ($host, $port) = ($nodes[$n]->host, $nodes[$n]->port);

	$coordinator->safe_psql(
		'postgres', qq{
		CREATE SERVER server_$n FOREIGN DATA WRAPPER postgres_fdw
			OPTIONS (host '$host', port '$port', dbname 'postgres', extensions 'blocktree', batch_size '500');
		CREATE USER MAPPING FOR CURRENT_USER SERVER server_$n;
		CREATE FOREIGN TABLE keys_$n PARTITION OF keys FOR VALUES WITH (MODULUS 2, REMAINDER $n)
			SERVER server_$n OPTIONS (table_name 'shard')});
}
$coordinator->safe_psql('postgres',
	'CREATE TABLE plain AS SELECT md5(i::text) AS k FROM generate_series(1, 20000) i; INSERT INTO keys TABLE plain');
for my $node (@nodes)
{
	$node->safe_psql('postgres', 'VACUUM ANALYZE shard');
}

for my $condition (
	q{k = md5('1')}, q{k LIKE 'abc%'}, q{k ^@ 'abc'}, q{k ILIKE 'AB_D%'}, q{k ~ '^(abc|def)'},
	q{k LIKE ANY ('{abc%,123%}')}, q{k %~ blocktree_fuzzy('abcde', 1, prefix => true)}, q{k @^ (md5('1') || '/x')})
{
	my $expected = $coordinator->safe_psql('postgres', "SELECT k FROM plain WHERE $condition ORDER BY k");
	my $plan = $coordinator->safe_psql('postgres', "EXPLAIN (VERBOSE) SELECT k FROM keys WHERE $condition");
	my @remote = $plan =~ /Remote SQL: (.* WHERE .*)/g;

	is($coordinator->safe_psql('postgres', "SELECT k FROM keys WHERE $condition ORDER BY k"), $expected || 'some rows', "$condition: rows");
	ok(@remote && $plan !~ /Filter/, "$condition: pushed down") or diag $plan;
	for my $node (@nodes)
	{
		like($node->safe_psql('postgres', "EXPLAIN $remote[0]"), qr/Index Cond/, "$condition: " . $node->name . ' uses its index');
	}
}

$coordinator->safe_psql('postgres', 'CREATE INDEX keys_k ON keys USING blocktree (k)');
my %answers = (
	q{blocktree_terms('%s', 'ab')} => q{SELECT k, count(*) FROM plain WHERE k LIKE 'ab%' GROUP BY k ORDER BY k COLLATE "C"},
	q{blocktree_suggest('%s', 'a', 3)} =>
	  q{SELECT k, count(*) FROM plain WHERE k LIKE 'a%' GROUP BY k ORDER BY 2 DESC, k COLLATE "C" LIMIT 3},
	q{blocktree_list('%s', 'a', '0', max_keys => 5000)} =>
	  q{SELECT DISTINCT substring(k FROM '^[^0]*0?') COLLATE "C", k ~ '0' FROM plain WHERE k LIKE 'a%' ORDER BY 1});
$coordinator->safe_psql('postgres', "INSERT INTO $_ SELECT k FROM plain WHERE k LIKE 'abc%'") for qw(keys plain);
for my $call (sort keys %answers)
{
	my $expected = $coordinator->safe_psql('postgres', $answers{$call}) || 'some rows';

	for my $from (map { sprintf $call, $_ } qw(keys keys_k))
	{
		is($coordinator->safe_psql('postgres', "SELECT * FROM $from"), $expected, "$from has the remote rows");
	}
}

for my $node (@nodes)
{
	$node->stop;
}
done_testing();
