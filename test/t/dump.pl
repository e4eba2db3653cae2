# pg_dump and restore, as a script and as an archive.
use strict;
use warnings;

use EveryClass qw(every_class_sql every_class_agrees);
use Lifecycle qw(sample_table index_agrees sample_agrees);
use PostgreSQL::Test::Utils;
use Server qw(start_server);
use Test::More;

my $node = start_server('quiet');
$node->safe_psql(
	'postgres', 'CREATE EXTENSION blocktree;' . sample_table('files') . q{
	CREATE TABLE tuned AS SELECT * FROM files;
	CREATE INDEX tuned_k ON tuned USING blocktree (lower(k), id)
		WITH (min_items_in_block = 3, max_items_in_block = 7, compression = lz4) WHERE id > 10;
	CREATE TABLE names (id int, k text, CONSTRAINT names_k EXCLUDE USING blocktree (k WITH =));
	INSERT INTO names SELECT min(id), k FROM files GROUP BY k;
	CREATE TABLE parts (id int, k text) PARTITION BY RANGE (id);
	CREATE TABLE low PARTITION OF parts FOR VALUES FROM (0) TO (2000);
	CREATE TABLE high PARTITION OF parts DEFAULT;
	CREATE INDEX low_k ON low USING blocktree (k);
	CREATE INDEX high_k ON high USING blocktree (k);
	CREATE INDEX parts_k ON parts USING blocktree (k);
	INSERT INTO parts SELECT * FROM files;
	CREATE VIEW near AS SELECT * FROM files WHERE k %~ blocktree_fuzzy('dir7/fiel7', 1, true);
	CREATE VIEW near_constant AS
		SELECT * FROM files WHERE k %~ '(dir7/fiel7,1,t,f)'::blocktree_fuzzy_query;
});

$node->safe_psql('postgres', every_class_sql());

my $definitions = q{
	SELECT pg_get_indexdef(indexrelid), indisvalid, indisexclusion, relispartition
	FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = relam
	WHERE amname = 'blocktree' ORDER BY relname};
my $expected = $node->safe_psql('postgres', $definitions);
is(scalar(split /\n/, $expected), 17, 'there are 17 indexes to dump');

my $directory = PostgreSQL::Test::Utils::tempdir;
my %restore = (
	plain => [ 'psql', '-X', '-v', 'ON_ERROR_STOP=1', '-f' ],
	custom => [ 'pg_restore', '--exit-on-error', '--jobs=2' ]);

for my $format (sort keys %restore)
{
	my ($program, @arguments) = @{ $restore{$format} };
	my $file = "$directory/$format";

	$node->safe_psql('postgres', "CREATE DATABASE $format");
	$node->command_ok([ 'pg_dump', "--format=$format", '-f', $file, 'postgres' ], "$format: dump");
	$node->command_ok([ $program, '-d', $format, @arguments, $file ], "$format: restore");

	is($node->safe_psql($format, $definitions), $expected, "$format: definitions and options");
	sample_agrees($node, $format, $_, $format) for qw(files names low);
	index_agrees($node, $format, 'high', 'high_k', $format, "k LIKE 'dir1%5'", 'k IS NULL');
	index_agrees($node, $format, 'tuned', 'tuned_k', $format, "lower(k) LIKE 'dir1/%' AND id > 10");
	is($node->safe_psql($format, "SELECT max(entries) <= 7 FROM blocktree_blocks('tuned_k')"),
		't', "$format: the options shape the blocks");
	is($node->safe_psql($format, 'TABLE near UNION ALL TABLE near_constant'),
		"7|dir7/file7\n7|dir7/file7", "$format: views that use %~");

	every_class_agrees($node, $format, $format) if $format eq 'custom';

	my (undef, undef, $error) = $node->psql($format, "INSERT INTO names VALUES (0, 'dir7/file7')");
	like($error, qr/violates exclusion constraint "names_k"/, "$format: the constraint holds");
}

done_testing();
