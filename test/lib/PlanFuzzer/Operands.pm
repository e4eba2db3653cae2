# The operands that a condition can name in braces.  They are made from a sample of the column, so
# that most match some rows.
package PlanFuzzer::Operands;

use strict;
use warnings;
use utf8;

use Exporter 'import';
use PlanFuzzer::Random qw(chance pick);

our @EXPORT_OK = qw(operand);

sub sample
{
	my ($key) = @_;
	return pick(@{ $key->{samples} });
}

sub array_of
{
	my @elements = @_;
	return '{' . join(',', map { defined $_ ? '"' . s/(["\\])/\\$1/gr . '"' : 'NULL' } @elements) . '}';
}

sub a_few
{
	my ($make) = @_;
	return array_of(map { chance(0.05) ? undef : $make->() } 1 .. pick(0, 1, 1, 1, 2, 2, 2, 3, 5));
}

# One element or lexeme of a value that has many.
sub term
{
	my ($key) = @_;
	my $pattern = $key->{class}{element} ? qr/(?|"([^"]*)"|([^{},"]+))/ : qr/'([^']*)'/;

	return pick(grep { $_ ne 'NULL' } map { sample($key) =~ /$pattern/g } 1 .. 5);
}

sub word
{
	my ($key) = @_;
	return ($key->{class}{terms} ? term($key) : sample($key)) // 'a';
}

sub prefix
{
	my ($key) = @_;
	return substr word($key), 0, pick(0, 1, 1, 1, 2, 2, 3);
}

sub like
{
	my ($key) = @_;
	my ($word, $prefix) = (word($key), prefix($key));

	return pick(("$prefix%") x 4, "%$word%", "%$word", "%$prefix%", "_$prefix%", "$prefix%b", "${prefix}_", $word);
}

sub regex
{
	my ($key) = @_;
	my ($word, $prefix) = (word($key), prefix($key));

	return pick("^$prefix", "^$word\$", "^($prefix|$word)", $word, "$word\$", "^[a-c]$prefix", "^$prefix.?\$", "(?i)^$prefix");
}

sub tsquery
{
	my ($key, $depth) = @_;

	return pick('', '', '', '', '!') . "'" . word($key) . "'" . pick('', '', '', ':*', ':A') if $depth == 0 || chance(0.4);
	return '(' . tsquery($key, $depth - 1) . pick(' & ', ' | ', ' <-> ') . tsquery($key, $depth - 1) . ')';
}

# Each gives its type and its text.  "joined" is the same made of {k} in another table, and "invalid" is a
# text that makes the operator raise an error.
my %operands = (
	value => sub { { type => $_[0]{class}{type}, text => sample($_[0]), joined => '{k}' } },
	values => sub {
		my ($key) = @_;
		return { type => "$key->{class}{type}\[]", text => a_few(sub { sample($key) }), joined => 'ARRAY[{k}, NULL]' };
	},
	other => sub {
		my $type = pick(@{ $_[0]{class}{others} });
		return { type => $type, text => sample($_[0]), joined => "({k})::$type" };
	},
	element => sub { { type => $_[0]{class}{element}, text => scalar term($_[0]), joined => '({k})[1]' } },
	elements => sub {
		my ($key) = @_;
		return { type => $key->{class}{type}, text => a_few(sub { scalar term($key) }), joined => '({k})[1:1]' };
	},
	word => sub { { type => 'text', text => word($_[0]) . pick('', '', 'b', 'яaяaяab'), joined => '({k})::text' } },
	prefix => sub { { type => 'text', text => prefix($_[0]), joined => 'left(({k})::text, 2)' } },
	longer => sub { { type => 'text', text => word($_[0]) . word($_[0]), joined => q{(({k})::text || 'a')} } },
	like => sub { { type => 'text', text => like($_[0]), joined => q{(({k})::text || '%')}, invalid => 'a%\\' } },
	likes => sub {
		my ($key) = @_;
		return { type => 'text[]', text => a_few(sub { like($key) }) };
	},
	regex => sub { { type => 'text', text => regex($_[0]), invalid => '^a(' } },
	edits => sub { { type => 'int4', text => pick(0, 1, 1, 2) } },
	tsquery => sub { { type => 'tsquery', text => tsquery($_[0], 2), joined => q{plainto_tsquery('simple', (tsvector_to_array({k}))[1])} } });

sub operand
{
	my ($name, $key) = @_;
	return ($operands{$name} // die "no operand is named $name")->($key);
}

1;
