# Random jsonb documents, and random conditions that are made from them so that many hold.
package JsonTrials;

use strict;
use warnings;

use Exporter 'import';

our @EXPORT_OK = qw(random_document random_condition document_text);

# Around the lengths at which a path or a value is cut.  The caller replaces <1> and <2> by letters.
my @keys = (qw(a a a b b 0 1 -1 <1>), '', ' +0', 'a\u0001b', 'k' x 58, 'k' x 118, 'k' x 119, 'k' x 119 . 'x');
my @strings = (
	qw(a a ab b 1 1.0 105 true t null [1] {} a% <1> <2> a<1> ~), '', '{\"a\": 1}',
	(map { 's' x $_ } 126, 127, 128), 's' x 127 . 'a', 's' x 127 . 'z');
my @others = (qw(null true false 0 1 1 1.0 1.50 -1 -0.5 2 105 1e5), map { '9' x 260 . $_ } 1, 2);

sub any_of
{
	my @choices = @_;
	return $choices[ rand @choices ];
}

sub random_scalar
{
	return rand() < 0.5 ? '"' . any_of(@strings) . '"' : any_of(@others);
}

# A scalar is its JSON text.  Some documents are a chain, deeper than the shapes of arrays go.
sub random_document
{
	my ($depth) = @_;
	my $dice = rand;

	$depth //= rand() < 0.1 ? 14 : 4;
	return random_scalar() if $depth == 0 || ($depth < 4 && $dice < 0.35) || $dice < 0.04;
	my $count = $depth > 4 ? 1 : int rand 4;
	return [ map { random_document($depth - 1) } 1 .. $count ] if rand() < ($depth > 4 ? 0.15 : 0.4);
	return { map { ($depth > 4 ? 'a' : any_of(@keys)) => random_document($depth - 1) } 1 .. $count };
}

sub document_text
{
	my ($value) = @_;
	return '[' . join(',', map { document_text($_) } @$value) . ']' if ref $value eq 'ARRAY';
	return '{' . join(',', map { "\"$_\":" . document_text($value->{$_}) } sort keys %$value) . '}' if ref $value;
	return $value;
}

# Some of a document, now and then with a value that it lacks.
sub some_of
{
	my ($value) = @_;
	return [ map { some_of($_) } grep { rand() < 0.7 } @$value ] if ref $value eq 'ARRAY';
	return { map { $_ => some_of($value->{$_}) } grep { rand() < 0.7 } sort keys %$value } if ref $value;
	return rand() < 0.1 ? random_scalar() : $value;
}

# Returns a part and the steps to it: references to positions, and keys.
sub descend
{
	my ($value, $stop) = @_;
	my @steps;

	while (ref $value && (ref $value eq 'ARRAY' ? @$value : %$value) && rand() > $stop)
	{
		my $step = ref $value eq 'ARRAY' ? \(int(rand @$value) - (rand() < 0.2 ? @$value : 0)) : any_of(sort keys %$value);

		push @steps, $step;
		$value = ref $step ? $value->[$$step] : $value->{$step};
	}
	return ($value, @steps);
}

sub accessors
{
	my @steps = @_;
	my @rare = ('.*', '.**', '.**{1}', '[*]', '.keyvalue().value', ' ? (@ != 2)');

	return join '', map { rand() < 0.08 ? any_of(@rare) : ref $_ ? any_of('', '', '[*]', '[*]', '[0]', '[last]') : ".\"$_\"" } @steps;
}

sub predicate
{
	my ($anchor, $value, $root, $depth) = @_;
	my $dice = rand;

	if ($depth > 0 && $dice < 0.3)
	{
		my ($one, $other) = map { predicate($anchor, $value, $root, $depth - 1) } 1, 2;
		return any_of("($one && $other)", "($one && $other)", "($one || $other)", "!($one)", "!(!($one) || !($other))",
			"!(!($one) && !($other))", "(($one) is unknown)");
	}
	return predicate('$', $root, $root, 0) if $dice < 0.34 && $anchor eq '@';
	return 'exists(' . path($anchor, $value, $root, $depth - 1) . ')' if $dice < 0.42;

	my ($part, @steps) = descend($value, 0.05);
	my $items = $anchor . accessors(@steps);
	my $literal = ref $part || rand() < 0.3 ? random_scalar() : $part;
	my $sign = any_of(qw(== == == < <= > >= !=));
	my $prefix = $literal =~ /^"(\w+)/ ? substr $1, 0, any_of(0, 1, 127, 200) : 'a';

	return any_of(("$items $sign $literal") x 6, "$literal $sign $items", "$items starts with \"$prefix\"",
		("($items >" . any_of('', '=') . " $literal && $items <= " . any_of($literal, random_scalar()) . ')') x 2,
		any_of("$items like_regex \"^a\"", "$items.size() $sign 1", "$items.type() == \"string\"", "$items + 1 $sign 2",
			"-$items $sign -1", "$items $sign \$.a", "($items $sign $literal).type() == \"null\""));
}

sub path
{
	my ($anchor, $value, $root, $depth) = @_;
	my ($part, @steps) = descend($value, 0.4);
	my $path = $anchor . accessors(@steps);

	return $path if $depth < 0 || rand() < 0.2;
	$path .= ' ? (' . predicate('@', $part, $root, $depth) . ')';
	return rand() < 0.2 ? path($path, $part, $root, $depth - 1) : $path;
}

# A constant, or a value that the planner cannot know.
sub operand
{
	my ($expression) = @_;
	return rand() < 0.25 ? "(SELECT $expression)" : "($expression)";
}

sub text_of
{
	my ($json) = @_;
	return "'$json'::jsonb #>> '{}'";
}

sub extraction
{
	my ($as_text, @steps) = @_;
	my @texts = map { ref $_ ? "'" . any_of($$_, " $$_") . "'" : text_of("\"$_\"") } @steps;
	my @typed = map { operand(ref $_ ? $$_ : text_of("\"$_\"")) } @steps;
	my $last = $as_text ? '>' : '';
	my $dice = rand;

	push @typed, 0 if !@typed || rand() < 0.05;
	return "doc #>$last " . operand('ARRAY[' . join(', ', @texts) . ']::text[]') if $dice < 0.25;
	return 'doc' . join('', map { "[$_]" } @typed) . ($as_text ? " #>> '{}'" : '') if $dice < 0.4;
	$last = " ->$last " . pop @typed;
	return join(' -> ', 'doc', @typed) . $last;
}

sub condition_on_text
{
	my ($part) = @_;
	my $text = 'coalesce(' . text_of(rand() < 0.8 ? document_text($part) : random_scalar()) . ", 'null')";
	my $prefix = "left($text, " . any_of(0, 1, 1, 2, 127, 128) . ')';

	return any_of(('= ' . operand($text)) x 3, 'IN (' . operand($text) . ', ' . text_of(random_scalar()) . ", 'b')",
		'^@ ' . operand($prefix), 'LIKE ' . operand("$prefix || '" . any_of('%', '%', '_%', '\%%') . "'"),
		'LIKE ' . operand($text), "LIKE ANY (ARRAY[$prefix || '%', 'b%'])");
}

sub condition_on_jsonb
{
	my ($value) = @_;
	my @names = map { text_of('"' . any_of(@keys, @strings, ref $value eq 'HASH' ? (sort keys %$value) x 20 : ()) . '"') } 1, 2;
	my $mode = any_of('', '', 'strict ');
	my $dice = rand;

	return '@> ' . operand("'" . document_text(some_of(rand() < 0.1 ? (descend($value, 0))[0] : $value)) . "'::jsonb") if $dice < 0.25;
	return '= ' . operand("'" . document_text($value) . "'::jsonb") if $dice < 0.33;
	return any_of("? ($names[0])", map { "$_ ARRAY[$names[0], NULL, $names[1]]" } '?|', '?&') if $dice < 0.43;
	return '@? ' . operand("'$mode" . path('$', $value, $value, 2) . "'::jsonpath") if $dice < 0.7;
	return '@@ ' . operand("'$mode" . ($dice < 0.97 ? predicate('$', $value, $value, 2) : path('$', $value, $value, 0)) . "'::jsonpath");
}

# On the column "doc".  The index can serve each.
sub random_condition
{
	my ($documents) = @_;
	my $document = any_of(@$documents);
	my $dice = rand;

	return '(' . join(any_of(' AND ', ' OR '), map { random_condition($documents) } 1, 2) . ')' if $dice < 0.12;
	return 'doc ' . condition_on_jsonb($document) if $dice < 0.62;

	my ($part, @steps) = descend($document, $dice < 0.85 ? 0.1 : 0.3);
	return '(' . extraction(1, @steps) . ') ' . condition_on_text($part) if $dice < 0.85;
	return '(' . extraction(0, @steps) . ') ' . condition_on_jsonb($part);
}

1;
