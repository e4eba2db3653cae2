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

$node->stop;
done_testing();
