# Whether an answer is one that the query allows, given its whole answer from the other copy.
package PlanFuzzer::Compare;

use strict;
use warnings;
use feature 'unicode_strings';

use Exporter 'import';
use List::Util qw(max min);

our @EXPORT_OK = qw(difference);

# An invalid pattern, or an operator that has no collation or refuses a nondeterministic one, fails only if
# the plan comes to evaluate it.
my $evaluation_error = qr/^(2201B|22025|42P22|0A000: nondeterministic)/;

# The first columns of a row, with one spelling for equal values.
sub respelled
{
	my ($row, $columns, $count) = @_;
	my @fields = split /\t/, $row, -1;

	return join "\t", map {
		my ($field, $spelling) = ($fields[$_] // '', $columns->[$_]{spelling});
		$spelling && $field ne '\N' ? $spelling->($field) : $field
	} 0 .. $count - 1;
}

sub error_difference
{
	my ($query, $expected, $actual) = @_;
	my @errors = grep { defined && !($query->{may_fail} && /$evaluation_error/) } $actual, $expected;

	return if !@errors || ($expected // '') eq ($actual // '');
	return ("error $errors[0]", 'expected ' . ($expected // 'no error') . ', got ' . ($actual // 'no error'));
}

sub row_difference
{
	my ($query, $expected, $actual) = @_;
	my $columns = $query->{columns};
	my $respell = $query->{grouped} && grep { $_->{spelling} } @$columns;
	my %left;

	$left{ $respell ? respelled($_, $columns, scalar @$columns) : $_ }++ for @$expected;
	for my $row (@$actual)
	{
		return ('wrong rows', "unexpected row: $row") if --$left{ $respell ? respelled($row, $columns, scalar @$columns) : $row } < 0;
	}

	my $count = $query->{limit} ? min($query->{limit}, max(@$expected - $query->{offset}, 0)) : @$expected;
	return @$actual == $count ? () : ('wrong number of rows', "expected $count rows, got " . @$actual);
}

sub order_difference
{
	my ($query, $expected, $actual) = @_;

	for my $i ($query->{ordered} ? 0 .. $#$actual : ())
	{
		my @rows = ($expected->[ $i + ($query->{offset} // 0) ], $actual->[$i]);
		next if $rows[0] eq $rows[1];

		my ($wanted, $got) = map { respelled($_, $query->{columns}, $query->{ordered}) } @rows;
		return ('wrong order', "row @{[ $i + 1 ]}: expected the sort key ($wanted), got ($got)") if $wanted ne $got;
	}
	return;
}

# An answer has {rows} or an {error}.  Returns the kind of difference and its details, or nothing.
sub difference
{
	my ($query, $expected, $actual) = @_;

	return error_difference($query, $expected->{error}, $actual->{error}) if $expected->{error} || $actual->{error};

	my @difference = row_difference($query, $expected->{rows}, $actual->{rows});
	return @difference ? @difference : order_difference($query, $expected->{rows}, $actual->{rows});
}

1;
