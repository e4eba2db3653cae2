# For tests that move or rebuild an index: sample rows, and proof that the index survived.
package Lifecycle;

use strict;
use warnings;

use Exporter 'import';
use Test::More;

our @EXPORT_OK = qw(sample_rows sample_table index_agrees order_agrees with_only_index sample_agrees);

sub sample_rows
{
	my ($table, $first, $last) = @_;

	return qq{
		INSERT INTO $table
		SELECT i, CASE WHEN i % 97 <> 0 THEN 'dir' || i % 13 || '/file' || i % 1500 END
		FROM generate_series($first, $last) i;};
}

# TABLE (id, k), whose index TABLE_k has segments, deletions and buffered rows.
sub sample_table
{
	my ($table) = @_;

	return join "\n", "CREATE TABLE $table (id int, k text);", sample_rows($table, 1, 3000),
	  "CREATE INDEX ${table}_k ON $table USING blocktree (k) WITH (buffer_pages = 2);",
	  sample_rows($table, 3001, 4000),
	  "DELETE FROM $table WHERE id % 11 = 0;", "VACUUM (INDEX_CLEANUP ON) $table;",
	  sample_rows($table, 4001, 4100);
}

# The index passes its check, and each condition finds the same rows, at least one, through it as
# through a sequential scan.
sub index_agrees
{
	my ($node, $database, $table, $index, $label, @conditions) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $script = "SELECT blocktree_check('$index', true);\n";

	for my $condition (@conditions)
	{
		my $query = "SELECT count(*), md5(string_agg(id::text, ',' ORDER BY id)) "
		  . "FROM $table WHERE $condition;";

		$script .= qq{
			\\echo ==
			SET enable_seqscan = on; SET enable_indexscan = off; SET enable_bitmapscan = off;
			$query
			SET enable_seqscan = off; SET enable_indexscan = on;
			$query
			EXPLAIN (COSTS OFF) $query
		};
	}

	my (undef, @answers) = split /^==\n/m, $node->safe_psql($database, $script);
	my @problems;
	for my $i (0 .. $#conditions)
	{
		my ($expected, $got, $plan) = split /\n/, $answers[$i], 3;

		push @problems, "$conditions[$i]: no row matches" if $expected =~ /^0\|/;
		push @problems, "$conditions[$i]: $got instead of $expected" if $got ne $expected;
		push @problems, "$conditions[$i]: $plan" if $plan !~ /Scan using \Q$index\E .*Index Cond/s;
	}
	return is(join("\n", @problems), '', "$label: $index agrees with the table");
}

# The index gives each query's rows, at least one, in the order of a sort.  They may show only sort keys.
sub order_agrees
{
	my ($node, $database, $index, $label, @queries) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my @problems;

	for my $query (@queries)
	{
		my ($expected, $got, $plan) = split /^==\n/m, $node->safe_psql(
			$database, qq{
			SET enable_bitmapscan = off; SET enable_indexscan = off; $query;
			\\echo ==
			SET enable_indexscan = on; SET enable_seqscan = off; SET enable_sort = off; $query;
			\\echo ==
			EXPLAIN (COSTS OFF) $query});

		push @problems, "$query: no row matches" if $expected eq '';
		push @problems, "$query: other rows or another order" if $got ne $expected;
		push @problems, "$query: $plan" if $plan !~ /using \Q$index\E / || $plan =~ /Sort/;
	}
	return is(join("\n", @problems), '', "$label: $index gives the order of a sort");
}

# Calls $action with the table's other indexes hidden from the planner.
sub with_only_index
{
	my ($node, $database, $index, $action) = @_;
	my $siblings = "indrelid = (SELECT indrelid FROM pg_index WHERE indexrelid = '$index'::regclass)";

	$node->safe_psql($database, "UPDATE pg_index SET indisvalid = indexrelid = '$index'::regclass WHERE $siblings");
	$action->();
	$node->safe_psql($database, "UPDATE pg_index SET indisvalid = true WHERE $siblings");
	return;
}

sub sample_agrees
{
	my ($node, $database, $table, $label) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return index_agrees(
		$node, $database, $table, "${table}_k", $label,
		"k = 'dir7/file7'", 'k IS NULL', 'k IS NOT NULL', "k LIKE 'dir1%5'", "k ~ 'e1[0-4]+\$'",
		"k %~ blocktree_fuzzy('dir7/fle7', 2)", "k \@^ 'dir7/file7000'");
}

1;
