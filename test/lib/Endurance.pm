# Random scripts for the clients of the endurance test.  They depend on nothing but Perl's rand().
package Endurance;

use strict;
use warnings;

use Exporter 'import';

our @EXPORT_OK = qw(pick between create_table insert_rows client_scripts);

my $writers = 3;

sub pick
{
	my @choices = @_;
	return $choices[ rand @choices ];
}

sub between
{
	my ($low, $high) = @_;
	return $low + int rand($high - $low + 1);
}

# Each row belongs to one writer, so that writers do not wait for each other.
sub create_table
{
	my ($table) = @_;
	return "CREATE $table->{kind} $table->{name} (id serial, writer int, $table->{columns}) $table->{rest};";
}

sub insert_rows
{
	my ($table, $writer, $count) = @_;
	my @columns = sort keys %{ $table->{values} };
	return sprintf 'INSERT INTO %s (writer, %s) SELECT %d, %s FROM generate_series(1, %d)',
	  $table->{name}, join(', ', @columns), $writer, join(', ', @{ $table->{values} }{@columns}), $count;
}

sub change
{
	my ($table, $writer) = @_;
	my $column = pick(sort keys %{ $table->{values} });
	my $some = "WHERE writer = $writer AND id % 20 = " . between(0, 19);
	my $memory = 'SET LOCAL blocktree.bulk_insert_size = ';
	my @choices = (
		[ map { insert_rows($table, $writer, 1) } 1 .. 5 ],
		[ $memory . 0, insert_rows($table, $writer, between(10, 100)) ],
		[ $memory . pick(16, 64), insert_rows($table, $writer, between(50, 400)) ],
		[ $memory . 16, insert_rows($table, $writer, 30) . ' ON CONFLICT DO NOTHING' ],
		[ $memory . pick(0, 16), "UPDATE $table->{name} SET $column = $table->{values}{$column} $some" ],
		["DELETE FROM $table->{name} $some"]);
	return @{ pick(@choices) };
}

# Keeps the table's size bounded.
sub trim
{
	my ($table, $writer) = @_;
	return "DELETE FROM $table->{name} WHERE writer = $writer AND id <"
	  . " (SELECT id FROM $table->{name} WHERE writer = $writer ORDER BY id DESC OFFSET 800 LIMIT 1)";
}

sub transaction
{
	my @commands = @_;
	return join '\; ', 'BEGIN', @commands, pick(('COMMIT') x 4, 'ROLLBACK');
}

sub write_action
{
	my ($table, $writer) = @_;
	my $change = sub { change($table, $writer) };
	my $caught = insert_rows($table, $writer, 100);
	return transaction(
		@{  pick(
				[ $change->() ],
				[ $change->(), trim($table, $writer) ],
				[ $change->(), 'SAVEPOINT s', $change->(), pick('ROLLBACK TO s', 'RELEASE s'), $change->() ],
				["DO \$\$ BEGIN $caught; RAISE SQLSTATE 'U0001'; EXCEPTION WHEN SQLSTATE 'U0001' THEN END \$\$"])
		});
}

sub read_action
{
	my ($table) = @_;
	return join '\; ', 'BEGIN ISOLATION LEVEL REPEATABLE READ', "LOCK $table->{name} IN ACCESS SHARE MODE",
	  'SELECT agree($$' . pick(@{ $table->{queries} }) . '$$, false)', 'COMMIT';
}

sub vacuum_action
{
	my ($table) = @_;
	return sprintf 'VACUUM (INDEX_CLEANUP %s, TRUNCATE %s, PARALLEL %d) %s',
	  pick(qw(ON ON AUTO)), pick(qw(OFF OFF OFF ON)), pick(0, 0, 2), $table->{name};
}

# A rebuild would hide what went wrong before it, so the check comes first.
sub ddl_action
{
	my ($table) = @_;
	my $name = $table->{name};
	my $on_indexes = sub { "SELECT on_indexes('$name', \$\$$_[0]\$\$)" };
	my $check = $on_indexes->("SELECT blocktree_check('%s', true)");
	my $exclusive = pick(
		"TRUNCATE $name",
		$on_indexes->('REINDEX INDEX %s'),
		"ALTER TABLE $name ALTER $table->{retype}",
		"ALTER TABLE $name ALTER writer TYPE int USING writer + 0");
	my $merge = $on_indexes->("SELECT blocktree_merge('%s')");
	return pick(
		$check, $merge, $merge,
		$on_indexes->('ALTER INDEX %s SET (buffer_pages = ' . pick(1, 1, 2, 8) . ')'),
		transaction("LOCK $name", $check, change($table, 1), $exclusive, change($table, 1)),
		"$check; " . pick("VACUUM FULL $name", 'REINDEX TABLE CONCURRENTLY ' . ($table->{partition} // $name)));
}

# After an error, psql goes on with the next action.
sub script
{
	my ($tables, $length, $action, @arguments) = @_;
	my @lines = (
		'SELECT setseed(' . rand() . ');',
		'SET blocktree.background_merges = ' . pick(qw(on on on off)) . ';',
		'SET blocktree.inline_merge_limit = ' . pick(0, 0, 6, 1024) . ';');
	push @lines, $action->(pick(@$tables), @arguments) . ';', '\if :ERROR', 'ROLLBACK;', '\endif' for 1 .. $length;
	return join "\n", @lines, '';
}

sub client_scripts
{
	my @tables = @_;
	return (
		(map { script(\@tables, 60, \&write_action, $_) } 1 .. $writers),
		script(\@tables, 15, \&read_action),
		script(\@tables, 12, \&vacuum_action),
		script(\@tables, 8, \&ddl_action));
}

1;
