# EXPLAIN and pg_stat_statements count the entries that a bulk insert stores as it ends.
use strict;
use warnings;

use Server qw(start_server);
use Test::More;

my $node = start_server('plain', settings => "shared_preload_libraries = pg_stat_statements\nautovacuum = off");
$node->safe_psql('postgres', q{
	CREATE EXTENSION blocktree; CREATE EXTENSION pg_stat_statements;
	CREATE TABLE t (id int);
	CREATE INDEX ON t USING blocktree (encode(sha512(int4send(id)), 'base64'))});

# The rows are narrow and the keys wide, so most of the WAL is the index's.
my $insert = 'INSERT INTO t SELECT generate_series(1, 20000)';
my $explain = 'EXPLAIN (ANALYZE, WAL)';
my $statistics = q{SELECT ' bytes=' || wal_bytes FROM pg_stat_statements WHERE query ~ '^(INSERT|WITH|COPY)'};
my $rows = join "\n", 1 .. 20000;

# A WITH that the query does not read runs last, and would load the library too late for its hooks.
my $load = "LOAD 'blocktree';";

for my $case (
	[ 'EXPLAIN of INSERT', "$explain $insert" ],
	[ 'EXPLAIN of WITH', "$explain WITH i AS ($insert RETURNING id) SELECT count(*) FROM i" ],
	[ 'pg_stat_statements for INSERT', "$insert; $statistics" ],
	[ 'pg_stat_statements for WITH', "$load WITH i AS ($insert) SELECT 1; $statistics" ],
	[ 'pg_stat_statements for COPY', "COPY t FROM STDIN;\n$rows\n\\.\n$statistics" ])
{
	my ($name, $statements) = @$case;

	$node->safe_psql('postgres', 'TRUNCATE t; SELECT pg_stat_statements_reset()');
	my $start = $node->lsn('insert');
	my ($counted) = $node->safe_psql('postgres', $statements) =~ / bytes=(\d+)/;
	my $written = $node->safe_psql('postgres', "SELECT pg_current_wal_insert_lsn() - '$start'");

	# The log also has padding and page headers, which no statement is charged for.
	ok($counted > 0.9 * $written && $counted <= $written, $name) or diag "$counted of $written bytes";
}

done_testing();
