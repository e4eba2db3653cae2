# Seeded comparisons of an indexed table with an unindexed copy.
# BLOCKTREE_SEED picks other trials, and BLOCKTREE_SCALE multiplies their number.
package Differential;

use strict;
use warnings;

use Exporter 'import';
use File::Basename qw(dirname);
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT_OK = qw(create_database load_table run_trials compare_trials useful_ok rounds);

my $seed = $ENV{BLOCKTREE_SEED} // 1;

sub rounds
{
	my ($count) = @_;
	return $count * ($ENV{BLOCKTREE_SCALE} // 1);
}

sub seeded
{
	my ($node, $database, $sql) = @_;
	$seed++;
	return $node->safe_psql($database, "DO 'BEGIN PERFORM setseed(sin($seed)); END'; $sql");
}

# Each letter is the inside of an E'' string.  The first are the most frequent.
sub create_database
{
	my ($node, $name, $encoding, $locale, @letters) = @_;
	my $letters = join ', ', map { "E'$_'" } @letters;

	$node->safe_psql('postgres', "CREATE DATABASE $name TEMPLATE template0 ENCODING '$encoding' LOCALE '$locale'");
	$node->safe_psql(
		$name,
		"CREATE EXTENSION blocktree;
		CREATE FUNCTION letters() RETURNS text[] IMMUTABLE LANGUAGE sql AS \$\$ SELECT ARRAY[$letters] \$\$;"
		  . join '', map { slurp_file(dirname(__FILE__) . "/Differential$_.sql") } qw(Data Trials));
	return;
}

# Leaves several segments, buffered rows, vacuumed and dead rows, and reused TIDs.
sub load_table
{
	my ($node, $database, $columns, $size, $options) = @_;
	my $definitions = join ', ', map { "'$_'" } @$columns;
	my $state = seeded(
		$node, $database, qq{
		CALL create_table(ARRAY[$definitions], $size, 'buffer_pages = 1, $options');
		DELETE FROM indexed WHERE id % 23 = 0;
		VACUUM (INDEX_CLEANUP ON) indexed;
		ALTER INDEX tested SET (buffer_pages = 16);
		CALL add_rows($size + 1, $size + $size / 40);
		DELETE FROM indexed WHERE id % 31 = 0 AND id < $size / 4;
		CREATE TABLE plain AS TABLE indexed;
		ANALYZE indexed, plain;
		SELECT segments > 1, buffered > 0, deleted > 0 FROM blocktree_info('tested'), blocktree_check('tested', true);
	});
	is($state, 't|t|t', "$database (@$columns): has segments, buffered rows and deletions");
	return;
}

# Adds to $tally, for each kind of trial, how many there were and how many had their plan and found rows.
sub compare_trials
{
	my ($node, $database, $name, $sql, $tally) = @_;

	seeded($node, $database, "TRUNCATE trials; $sql");
	is( $node->safe_psql(
			$database, q{
			SELECT format(E'%s: %s\n  expected %s\n  got %s', kind, left(query, 1500), expected, actual)
			FROM trials WHERE actual IS DISTINCT FROM expected ORDER BY length(query) LIMIT 3}),
		'',
		"$database $name: same answers");

	my $counts = q{SELECT kind, count(*), count(*) FILTER (WHERE as_intended AND expected !~ '^0') FROM trials GROUP BY 1};
	for (split /\n/, $node->safe_psql($database, $counts))
	{
		my ($kind, $total, $useful) = split /[|]/;
		$tally->{$kind}{total} += $total;
		$tally->{$kind}{useful} += $useful;
	}
	return;
}

# Besides agreeing, each kind of trial must often have had its plan and found rows.
sub useful_ok
{
	my ($tally, $name) = @_;
	my @kinds = sort keys %$tally;

	is(join(', ', @kinds ? grep { $tally->{$_}{useful} * 5 < $tally->{$_}{total} } @kinds : 'no trials'),
		'', "$name: the trials exercised the index");
	note join ', ', map { "$_ $tally->{$_}{useful} of $tally->{$_}{total}" } @kinds;
	return;
}

sub run_trials
{
	my ($node, $database, $name, $sql) = @_;
	my %tally;

	compare_trials($node, $database, $name, $sql, \%tally);
	return useful_ok(\%tally, "$database $name");
}

1;
