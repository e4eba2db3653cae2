# Random conditions on arrays and documents, against a sequential scan.
use strict;
use warnings;

use Differential qw(rounds);
use PostgreSQL::Test::Utils;
use Server qw(start_server);
use Test::More;

my $seed = $ENV{BLOCKTREE_SEED} // 1;
my $node = start_server('queries');

# The least work_mem makes a scan go through several windows of rows.
$node->safe_psql('postgres',
		slurp_file('lib/TermTrials.sql')
	  . q{ALTER DATABASE postgres SET work_mem = '64kB'; ALTER DATABASE postgres SET max_parallel_workers_per_gather = 0});

sub seeded
{
	my ($sql) = @_;
	$seed++;
	return $node->safe_psql('postgres', "DO 'BEGIN PERFORM setseed(sin($seed)); END'; $sql");
}

# Leaves a built segment, a bulk insert's, flushed ones, buffered rows, dead rows and reused TIDs.
sub load
{
	my ($type, $columns, $size) = @_;
	my $state = seeded(
		qq{
		DROP TABLE IF EXISTS t;
		CREATE TABLE t (id serial, tenant int, owner text, v $type);
		CALL add_rows('$type', 1, $size / 2);
		CREATE INDEX tested ON t USING blocktree ($columns) WITH (buffer_pages = 1);
		CALL add_rows('$type', 1, $size / 4);
		DELETE FROM t WHERE id % 23 = 0;
		VACUUM (INDEX_CLEANUP ON) t;
		CALL add_rows('$type', $size / 100, 25);
		UPDATE t SET tenant = 1, v = (SELECT v FROM t WHERE id = 1) WHERE id % 101 = 0;
		ALTER INDEX tested SET (buffer_pages = 16);
		CALL add_rows('$type', 4, 25);
		DELETE FROM t WHERE id % 31 = 0;
		ANALYZE t;
		SELECT segments > 1, buffered > 0 FROM blocktree_info('tested'), blocktree_check('tested', true)});
	is($state, 't|t', "$type ($columns): has segments and buffered rows");
	return;
}

sub compare
{
	my ($type, $columns, $trials) = @_;
	my $scope = $columns eq 'v' ? 'NULL' : 'CASE WHEN below(4) > 0 THEN scope_condition() END';
	my ($wrong, $useful) = split /\|(?=[tf]$)/, seeded(
		qq{
		CREATE TEMP TABLE conditions AS
			SELECT concat_ws(' AND ', $scope, term_condition('$type'), CASE WHEN below(4) = 0 THEN term_condition('$type') END) AS condition
			FROM generate_series(1, @{[ rounds($trials) ]});
		SELECT left(string_agg(wrong || condition, E'\\n' ORDER BY length(condition)), 1000), avg(sign(rows)) > 0.3
		FROM conditions, trial(condition)});
	is($wrong, '', "$type ($columns): same rows");
	is($useful, 't', "$type ($columns): many conditions match some row");
	return;
}

sub compare_dictionary
{
	my ($type) = @_;
	my $terms = $type eq 'tsvector'
	  ? q{SELECT word, ndoc FROM ts_stat('SELECT v FROM t')}
	  : q{SELECT e, count(DISTINCT id) FROM t, unnest(v) AS e WHERE e IS NOT NULL GROUP BY e};
	my $all = qq{SELECT * FROM ($terms) AS terms (term, row_count)};

	is( $node->safe_psql('postgres', q{SELECT * FROM blocktree_terms('tested')}),
		$node->safe_psql('postgres', qq{$all ORDER BY term COLLATE "C"}) || 'some terms',
		"$type: each term with its number of rows");
	is( $node->safe_psql('postgres', q{SELECT * FROM blocktree_suggest('tested', 'b', 5)}),
		$node->safe_psql('postgres', qq{$all WHERE term LIKE 'b%' ORDER BY 2 DESC, term COLLATE "C" LIMIT 5}) || 'some terms',
		"$type: suggestions");
	return;
}

for my $type ('tsvector', 'text[]')
{
	load($type, 'v', 5000);
	compare($type, 'v', 150);
	compare_dictionary($type);
	load($type, 'tenant DESC, owner, v', 1500);
	compare($type, 'tenant DESC, owner, v', 150);
}

for my $type (qw(varchar[] tag[] tag_list smallint[] int[] bigint[] uuid[] numeric[] float8[] bytea[] colour[] bpchar[]))
{
	load($type, 'v', 500);
	compare($type, 'v', 40);
}

done_testing();
