# The operands that a condition can name in braces.  They are made from a sample of the column, so
# that most match some rows.
package PlanFuzzer::Operands;

use strict;
use warnings;
use utf8;

use Exporter 'import';
use PlanFuzzer::Random qw(chance pick some);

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

# One element, lexeme, scalar or word of a value that has many.
sub term
{
	my ($key) = @_;
	my $pattern = $key->{class}{terms};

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

sub query_int
{
	my ($key, $depth) = @_;

	return pick('', '', '', '!') . (term($key) // 0) if $depth == 0 || chance(0.3);
	return '(' . query_int($key, $depth - 1) . pick('&', '|') . query_int($key, $depth - 1) . ')';
}

# In JSON or in a jsonpath.  A number comes as a string too.
sub scalar_of
{
	my ($key) = @_;
	my $word = word($key);

	return $word =~ /^(\d+(\.0)?|true|null)$/ && chance(0.7) ? $word : qq{"$word"};
}

sub part
{
	my ($key) = @_;
	my $shape = pick(('{"a": #}', '{"o": {"a": #}}', '{"l": [#]}') x 2, '{"a": #, "o": {"0": #}}', '{"l": [{"a": #}]}', '#', '[#]', '{"o": {}}', '{}', '[]');

	return $shape =~ s/#/scalar_of($key)/ger;
}

sub json_test
{
	my ($key, $start, $depth) = @_;
	my $path = $start . pick(qw(.a .a .a .o.a .o."0" .l[*] .l[0] .l.a .* .**), '');

	return '(' . join(pick(' && ', ' || '), map { json_test($key, $start, 0) } 1, 2) . ')' if $depth && chance(0.3);
	return '!(' . json_test($key, $start, 0) . ')' if chance(0.04);
	return "exists($path)" if chance(0.08);
	return "$path starts with \"" . prefix($key) . '"' if chance(0.15);
	return "$path " . pick(('==') x 5, qw(< <= > >= !=)) . ' ' . scalar_of($key);
}

sub member_name
{
	return pick(qw(a a a o l 0), '');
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
	words => sub {
		my ($key) = @_;
		return { type => 'text[]', text => a_few(sub { word($key) }) };
	},
	phrase => sub { { type => 'text', text => pick(sample($_[0]) // '', word($_[0])) . pick('', '', 'b', ' c'), joined => '{k}' } },
	integers => sub { { type => 'int4[]', text => array_of(map { term($_[0]) // 0 } 1 .. pick(0, 1, 1, 2, 2, 4)), joined => '({k})[1:1]' } },
	query_int => sub { { type => 'ints.query_int', text => query_int($_[0], 2) } },
	pairs => sub {
		my @pairs = (sample($_[0]) // '') =~ /("[^"]*"=>(?:NULL|"[^"]*"))/g;
		return { type => 'hstore', text => join(', ', some(0.5, @pairs)), joined => q{slice({k}, '{a,b}')} };
	},
	leaf => sub { { type => 'text', text => word($_[0]), joined => q{({k}->>'a')} } },
	scalar => sub { { type => 'jsonb', text => scalar_of($_[0]), joined => q{({k}->'a')} } },
	part => sub { { type => 'jsonb', text => part($_[0]), joined => q{jsonb_build_object('a', {k}->'a')} } },
	name => sub { { type => 'text', text => pick(member_name(), member_name(), word($_[0])) } },
	names => sub { { type => 'text[]', text => a_few(\&member_name) } },
	jsonpath => sub { { type => 'jsonpath', text => pick('', '', 'strict ') . pick('$', '$', '$.o', '$.l[*]') . ' ? (' . json_test($_[0], '@', 1) . ')' } },
	predicate => sub { { type => 'jsonpath', text => pick('', '', 'strict ') . json_test($_[0], '$', 1) } },
	normalization => sub { { type => 'int4', text => pick(0, 1, 2, 4, 8, 16, 32, int rand 64) } },
	weights => sub { { type => 'float4[]', text => array_of(map { pick(0, 0.1, 0.3, 0.7, 1) } 1 .. 4) } },
	fraction => sub { { type => 'float4', text => pick(0, 0.3, 0.75, 1) } },
	saturation => sub { { type => 'float4', text => pick(0, 0.5, 1.2, 10) } },
	edits => sub { { type => 'int4', text => pick(0, 1, 1, 2) } },
	tsquery => sub { { type => 'tsquery', text => tsquery($_[0], 2), joined => q{plainto_tsquery('simple', (tsvector_to_array({k}))[1])} } });

sub operand
{
	my ($name, $key) = @_;
	return ($operands{$name} // die "no operand is named $name")->($key);
}

1;
