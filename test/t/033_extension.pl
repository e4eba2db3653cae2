# Installing into another schema, moving between schemas, and dropping.
use strict;
use warnings;

use Lifecycle qw(start_node sample_rows sample_table sample_agrees);
use Test::More;

my $node = start_node('extension');
my $objects = 'SELECT ' . join ', ',
  map { "(SELECT count(*) FROM pg_$_)" } qw(am amop opclass opfamily operator proc type);

$node->safe_psql('postgres', 'CREATE SCHEMA one; CREATE SCHEMA "Two too"');
my $without = $node->safe_psql('postgres', $objects);
$node->safe_psql('postgres', 'CREATE EXTENSION blocktree SCHEMA one;' . sample_table('files'));

sub works_in
{
	my ($schema) = @_;
	my $query = "SELECT * FROM files WHERE k OPERATOR($schema.%~) "
	  . "$schema.blocktree_fuzzy('dir7/fiel7', 1, true)";

	$node->safe_psql('postgres', 'ALTER DATABASE postgres RESET search_path');
	like(
		$node->safe_psql('postgres', "SET enable_seqscan = off; EXPLAIN $query; $query"),
		qr{files_k.*Index Cond.*\n7\|dir7/file7\z}s,
		"$schema: qualified names reach the index");
	is( $node->safe_psql(
			'postgres', "SELECT sum(row_count) FROM $schema.blocktree_terms('files_k')"),
		$node->safe_psql('postgres', 'SELECT count(k) FROM files'),
		"$schema: functions need no search path");

	$node->safe_psql('postgres', "ALTER DATABASE postgres SET search_path = public, $schema");
	sample_agrees($node, 'postgres', 'files', "in $schema");
	return;
}

works_in('one');
$node->safe_psql('postgres',
	'ALTER EXTENSION blocktree SET SCHEMA "Two too"; DROP SCHEMA one;'
	  . sample_rows('files', 5001, 6000));
works_in('"Two too"');

my (undef, undef, $error) = $node->psql('postgres', 'DROP EXTENSION blocktree');
like($error, qr/index files_k depends on/, 'DROP EXTENSION names the index that needs it');

my $rows = $node->safe_psql('postgres', 'SELECT count(*) FROM files');
$node->safe_psql('postgres', 'DROP EXTENSION blocktree CASCADE');
is($node->safe_psql('postgres', "SELECT to_regclass('files_k') IS NULL, count(*) FROM files"),
	"t|$rows", 'CASCADE drops the index and keeps the rows');

# The library stays loaded in this session while every OID of the extension changes.
my $cycle = q{
	CREATE EXTENSION blocktree;
	CREATE INDEX files_k ON files USING blocktree (k);
	SELECT blocktree_check('files_k', true);
	SELECT id FROM files WHERE k %~ blocktree_fuzzy('dir7/fiel7', 1, true);};
is( $node->safe_psql(
		'postgres', "SET enable_seqscan = off; $cycle DROP EXTENSION blocktree CASCADE; $cycle"),
	"\n7\n\n7",
	'created, dropped and created again in one session');
sample_agrees($node, 'postgres', 'files', 'created again');

$node->safe_psql('postgres', 'DROP TABLE files; DROP EXTENSION blocktree');
is($node->safe_psql('postgres', $objects), $without, 'nothing is left in the catalogs');

done_testing();
