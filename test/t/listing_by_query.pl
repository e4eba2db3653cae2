# Under row-level security the dictionary functions query the table.  They must
# answer as they do from an index of just the rows that the policy shows.
use strict;
use warnings;

use Groups qw(create_helpers);
use Server qw(start_server);
use Test::More;

my $node = start_server('queries');
create_helpers($node);
$node->safe_psql(
	'postgres', q{
	CREATE ROLE reader;
	CREATE TYPE mood AS ENUM ('low', 'high');
	CREATE DOMAIN label AS varchar(9);
	SELECT setseed(0);
	CREATE TABLE "Guarded Rows" AS
	SELECT *, k || '/' || left(filler, 2) AS path, k::label AS "Label", (enum_range(NULL::mood))[id % 2 + 1] AS mood,
	       to_tsvector('simple', array_to_string(tags, ' ')) AS words
	FROM new_rows(3000);
	CREATE TABLE shown AS SELECT * FROM "Guarded Rows" WHERE id % 3 <> 0;
	ALTER TABLE "Guarded Rows" ENABLE ROW LEVEL SECURITY;
	CREATE POLICY some_rows ON "Guarded Rows" USING (id % 3 <> 0);
	GRANT SELECT ON "Guarded Rows", shown TO reader});

for my $case (
	[ '(k)', '{}' ], [ '(path DESC)', '{}' ], [ '(path COLLATE "C", a) INCLUDE (id)', '{}' ], [ '(lower(k))', '{}' ],
	[ '(k) WHERE a > 2 AND id > 9', '{}' ], [ '("Label")', '{}' ], [ '(a, path)', '{2}' ], [ '(a, k)', '{NULL}' ],
	[ '(mood, c, path)', '{low,"a "}' ], [ '(n, "Label", path)', '{2.0,""}' ], [ '(d DESC, k)', '{2020-01-02}' ],
	[ '(tags)', '{}' ], [ '(a, tags)', '{1}' ], [ '(k, tags)', '{}' ], [ '(words)', '{}' ])
{
	my ($definition, $scope) = @$case;
	my @calls = map {
		(   "blocktree_terms(%s, '$_', scope => '$scope')",
			"blocktree_suggest(%s, '$_', 7, '$scope')",
			"blocktree_list(%s, '$_', scope => '$scope')",
			"blocktree_list(%s, '$_', 'я', 'a/', 150, '$scope')",
			"blocktree_list(%s, '$_', '', 'ab', 5, '$scope')")
	} '', 'a';
	my %answers;

	$node->safe_psql(
		'postgres', qq{
		DROP INDEX IF EXISTS guarded_index, shown_index;
		CREATE INDEX guarded_index ON "Guarded Rows" USING blocktree $definition;
		CREATE INDEX shown_index ON shown USING blocktree $definition});
	for my $index (qw(guarded_index shown_index))
	{
		$answers{$index} = $node->safe_psql('postgres',
			join ';', 'SET ROLE reader', map { sprintf "SELECT * FROM $_", "'$index'" } @calls);
	}
	is($answers{guarded_index}, $answers{shown_index} || 'some rows', $definition);
}

# Large folders among files and small ones, with a file of many versions at each end.
$node->safe_psql(
	'postgres', q{
	CREATE TABLE all_files AS
	SELECT path, abs(hashint4((row_number() OVER ())::int)) % 100 AS keeper FROM (
		SELECT 'large/d' || i % 20 || '/' || md5(i::text) FROM generate_series(1, 20000) i UNION ALL
		SELECT 'tiny/d' || i % 500 || '/' || i FROM generate_series(1, 1500) i UNION ALL
		SELECT 'mixed/d' || d || '/' || i FROM generate_series(10, 59) d, generate_series(1, ((d % 7) ^ 4)::int) i UNION ALL
		SELECT 'mixed/d' || d FROM generate_series(10, 59, 3) d UNION ALL
		SELECT 'mixed/' || f FROM unnest('{a,z}'::text[]) f, generate_series(1, 900)) t (path);
	CREATE TABLE files AS SELECT * FROM all_files ORDER BY md5(path || keeper);
	CREATE TABLE parted (LIKE files) PARTITION BY RANGE (keeper);
	CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (0) TO (50);
	CREATE TABLE parted_high PARTITION OF parted FOR VALUES FROM (50) TO (100);
	INSERT INTO parted TABLE files;
	CREATE INDEX ON files USING blocktree (path);
	CREATE INDEX ON parted USING blocktree (path DESC);
	ALTER TABLE files ENABLE ROW LEVEL SECURITY;
	ALTER TABLE parted ENABLE ROW LEVEL SECURITY;
	CREATE POLICY kept ON files USING (true);
	CREATE POLICY kept ON parted USING (true);
	GRANT SELECT ON files, parted TO reader;
	VACUUM ANALYZE files, parted;
	ALTER DATABASE postgres SET cursor_tuple_fraction = 0.1;

	CREATE FUNCTION buffers(query text) RETURNS int LANGUAGE plpgsql AS $$
	DECLARE plan json;
	BEGIN
		EXECUTE query;
		EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ' || query INTO plan;
		RETURN (plan->0->'Plan'->>'Shared Hit Blocks')::int + (plan->0->'Plan'->>'Shared Read Blocks')::int;
	END $$});

sub value_of { return $node->safe_psql('postgres', shift); }

for my $table (qw(files parted))
{
	my $large = "SELECT buffers(\$\$SELECT * FROM blocktree_list('$table', 'large/')\$\$)";

	# The last hides whole folders, and all but the end of the others.
	for my $policy ('true', 'keeper < 75', 'keeper = 3', "keeper > 50 AND path ~ '[1-4]/(f|.*99\$)'")
	{
		value_of("ALTER POLICY kept ON $table USING ($policy)");
		for my $prefix (qw(large/ tiny/ mixed/))
		{
			my $expected = value_of(qq{
				SELECT DISTINCT substring(path FROM '^${prefix}[^/]*/?') COLLATE "C" FROM all_files
				WHERE $policy AND path ^\@ '$prefix' ORDER BY 1});

			is(value_of("SET ROLE reader; SELECT name FROM blocktree_list('$table', '$prefix')"),
				$expected, "$table, $policy: $prefix");
		}
		cmp_ok(value_of("SET ROLE reader; $large"), '<=', 10 * value_of($large),
			"$table, $policy: large folders take at most ten times the buffers")
		  if $policy =~ /^true|75/;
	}
}

# A subquery that never runs is no reason to step.
value_of(q{
	CREATE TABLE shares AS SELECT i AS keeper FROM generate_series(1, 100000) AS i;
	ANALYZE shares;
	GRANT SELECT ON shares TO reader;
	ALTER POLICY kept ON files USING (keeper < 1000 OR keeper IN (SELECT keeper FROM shares WHERE keeper % 100 = 0))});
my $large = q{SELECT buffers($$SELECT * FROM blocktree_list('files', 'large/')$$)};
cmp_ok(value_of("SET ROLE reader; $large"), '<=', 10 * value_of($large), 'nor do they under a policy with a subquery');

sub scans
{
	my ($prefix, $relation, $settings) = @_;

	return value_of(qq{
		BEGIN; SET ROLE reader; $settings; SELECT FROM blocktree_list('files', '$prefix') OFFSET 1000;
		SELECT pg_stat_get_xact_numscans('$relation'::regclass)});
}

value_of('ALTER POLICY kept ON files USING (keeper < 75)');
like(scans('tiny/', 'files_path_idx', 'SET enable_sort = off'),
	qr/^[1-5]$/, 'tiny folders are stepped through, not sought one by one');
is(scans('large/', 'files', 'SET enable_indexscan = off; SET enable_bitmapscan = off'),
	1, 'a plan that sorts is run once');

$node->stop;
done_testing();
