# The differential trials, on an index with text_substring_ops and with patterns that are not anchored.
package Substrings;

use strict;
use warnings;

use Differential qw(create_database);
use Exporter 'import';
use File::Basename qw(dirname);
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT_OK = qw(create_substring_database load_substrings);

my $seed = $ENV{BLOCKTREE_SEED} // 1;

sub create_substring_database
{
	my ($node, $name, @rest) = @_;

	create_database($node, $name, @rest);
	$node->safe_psql($name, slurp_file(dirname(__FILE__) . '/Substrings.sql'));
	return;
}

# Stripes of four terms, so that a gram which is wrongly required loses rows.
sub load_substrings
{
	my ($node, $database, $columns, $keys) = @_;
	my $definitions = join ', ', map { "'$_'" } @$columns;

	$seed++;
	is( $node->safe_psql(
			$database, qq{
			DO 'BEGIN PERFORM setseed(cos($seed)); END';
			CALL create_table(ARRAY[$definitions], 0, 'buffer_pages = 1');
			DROP INDEX tested;
			CALL add_rows(1, 600);
			CREATE INDEX tested ON indexed USING blocktree ($keys)
				WITH (buffer_pages = 1, min_items_in_block = 2, max_items_in_block = 4);
			CALL add_rows(601, 1000);
			DELETE FROM indexed WHERE id % 23 = 0;
			VACUUM (INDEX_CLEANUP ON) indexed;
			CALL add_rows(1001, 1400);
			ALTER INDEX tested SET (buffer_pages = 16);
			CALL add_rows(1401, 1430);
			DELETE FROM indexed WHERE id % 31 = 0 AND id < 300;
			CREATE TABLE plain AS TABLE indexed;
			ANALYZE indexed, plain;
			SELECT (SELECT count(*) > 1 FROM blocktree_substrings('tested')), buffered > 0
			FROM blocktree_info('tested'), blocktree_check('tested', true)}),
		't|t',
		"$database (@$columns): has several segments with stripes, and buffered rows");
	return;
}

1;
