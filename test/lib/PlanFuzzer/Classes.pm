# What the fuzzer knows of each operator class and type.  A new one joins with a row here.
#
#   type        the column's type
#   classes     the names under which an index may have it
#   value       SQL for a value.  Each # is a number from the column's distribution.
#   conditions  {k} is the key, and the other names in braces are in Operands.pm
#   orders      expressions that the index can order by, written as conditions are
#   ranks       those that it orders by descending, beside {k} @@ {query}
#   stable      fits the conditions that an index's predicate may not have
#   settings    lists of values for settings that change the answers
#   expressions of the same type, for expression indexes and generated columns
#   others      the types that it can be compared with
#   element     the type of an array's elements
#   collations  'any', or 'deterministic'; or 'indexed' if the index too may have any
#   sorts       'bytes' if the index has the order of "C" and ~<~, or 'pattern' for only ~<~
#   spelling    maps equal values that print differently to one text
#   terms       a row has many, which this pattern finds in a value's text.  The index has no UNIQUE or INCLUDE.
#   no_extremes it has no min and max
#   no_less     it has no <, as a row comparison needs
#   extension   to be created first
package PlanFuzzer::Classes;

use strict;
use warnings;

use Exporter 'import';

our @EXPORT_OK = qw(all_classes class_named);

my @nulls = ('{k} IS NULL', '{k} IS NOT NULL');
my @compared = (
	('{k} = {value}') x 4, ('{k} {<} {value}') x 3, '{value} {<} {k}', '{value} = {k}', '{k} <> {value}',
	'{k} BETWEEN {value} AND {value}', '{k} IN ({value}, {value}, {value})', '{k} = ANY ({values})',
	'{k} {<} ANY ({values})', @nulls);
my @across = (@compared, ('{k} = {other}', '{k} {<} {other}') x 2);
my @matched = (
	('{k} LIKE {like}') x 4, ('{k} ILIKE {like}', '{k} ~ {regex}', '{k} ^@ {prefix}') x 2, '{k} ~* {regex}',
	'{k} LIKE ANY ({likes})', '{k} ILIKE ANY ({likes})', 'starts_with({k}, {prefix})');
my @bytewise = ('{k} ~{<}~ {value}') x 2;
my @searched = (
	('{k} %~ blocktree_fuzzy({word}, {edits})', '{longer} ^@ {k}', 'starts_with({longer}, {k})') x 2,
	'{k} @^ {longer}', '{k} %~ blocktree_fuzzy({word}, 1, true, true)', '{k} SIMILAR TO {like}', '{k} = {other}');
my @contained = (
	('{element} = ANY ({k})') x 6, ('{k} @> {elements}', '{k} && {elements}') x 2, '{k} <@ {value}', '{k} <@ {elements}',
	'{k} = {value}', '{elements} <@ {k}', @nulls);
my @any_matched = (
	'{k} @~~ {like}', '{k} @~~* {like}', '{k} @~ {regex}', '{k} @~* {regex}', '{k} %~ blocktree_fuzzy({word}, {edits})');

my %text = (
	value => 'word(#)', conditions => [ @compared, @matched, @bytewise, @searched ], others => ['name'],
	orders => [ '{k} <~> {word}', '{word} <~> {k}' ], expressions => [ 'lower({k})', 'left({k}, 2)' ],
	collations => 'any', sorts => 'bytes');
my %integer = (value => '# - 2', conditions => \@across, others => [qw(int2 int4 int8)], expressions => ['{k} / 2::int2']);
my %float = (
	value => q{seldom('{-0,NaN,Infinity,-Infinity,0.1}', (# - 2) / 2::float8)}, conditions => \@across,
	others => [qw(float4 float8)], spelling => sub { $_[0] =~ s/^-0$/0/r });
my %moment = (
	value => q{seldom('{infinity,-infinity}', timestamp '2020-03-07' + # * interval '6 hours')}, conditions => \@across,
	others => [qw(date timestamp timestamptz)]);
my %network = (conditions => [ @compared, '{k} <<= {value}', '{k} << {value}' ]);
my $element = qr/(?|"([^"]*)"|([^{},"]+))/;
my %array = (classes => ['array_ops'], conditions => \@contained, expressions => ['({k})[1:2]'], terms => $element);
my %words = (
	%array, value => q{(ARRAY[word(#), word(#), seldom('{NULL}', word(#))])[1:draw(4, 1)]},
	conditions => [ @contained, @any_matched ], collations => 'deterministic');
my $decimal = 'round((# - 2) / 2.0, 1 + draw(3, 1))';
my $without_zeros = sub { $_[0] =~ s/(\.\d*?)0+\b/$1/gr =~ s/\.(?!\d)//gr };
my %citext = (
	type => 'citext', value => 'word(#)', conditions => [ @compared, @matched, @bytewise ], collations => 'deterministic',
	spelling => sub { lc $_[0] });
my %document = (
	type => 'tsvector', terms => qr/'([^']*)'/, no_extremes => 1, expressions => ['strip({k})'],
	value => q{setweight(to_tsvector('simple', word(#)), 'A') || to_tsvector('simple', word(#) || repeat(' ' || word(#), draw(5, 2)))
		|| setweight(to_tsvector('simple', word(#)), seldom('{B,C}', 'D'::"char"))},
	conditions => [ ('{k} @@ {tsquery}') x 6, '{tsquery} @@ {k}', '{k} @@@ {tsquery}', $any_matched[-1], @nulls ],
	ranks => [
		(map { ("$_({k}, {query})", "$_({k}, {query})", "$_({k}, {query}, {normalization})", "$_({weights}, {k}, {query})") } qw(ts_rank ts_rank_cd)),
		('blocktree_bm25({source}, {k}, {query}, scope => {scope})') x 2,
		'blocktree_bm25({source}, {k}, {query}, {saturation}, {fraction}, {weights}, {scope})'
	]);
my @extracted = ("{k}->>'a'", "{k}->'o'->>'a'", "{k}#>>'{o,0}'", "{k}#>>'{l,0}'", "{k}->'l'->-1->>'a'", '{k}->>0', "{k}#>>'{}'", '{k}->>{name}');
my @in_jsonb = (
	('{k} @> {part}', '{k} @? {jsonpath}') x 4, ('{k} @@ {predicate}', '{k} ? {name}') x 2, '{k} ?| {names}', '{k} ?& {names}',
	'{part} <@ {k}', (map { "$_ = {leaf}" } @extracted), "{leaf} = {k}->>'a'", "{k}->>'a' IN ({leaf}, {leaf})",
	"{k}->>'a' LIKE {like}", "({k}#>>'{o,a}') ^@ {prefix}", "{k}->'a' = {scalar}", "{k}#>'{o,a}' = {scalar}",
	"({k})['o']['0'] = {scalar}", @nulls);
my @similar = map { ("{k} $_->[0] {phrase}", "{phrase} $_->[1] {k}") } [qw(% %)], [qw(% %)], [qw(%> <%)], [qw(%>> <<%)];

my @classes = (
	{ name => 'text', type => 'text', classes => [qw(text_ops text_pattern_ops)], %text },
	{ name => 'varchar', type => 'varchar', classes => [qw(varchar_ops varchar_pattern_ops)], %text },
	{ name => 'domain', type => 'label', classes => ['text_ops'], %text },
	{ name => 'substring', type => 'text', classes => ['text_substring_ops'], %text, value => 'word(#) || word(#)' },
	{
		name => 'locale', type => 'text', classes => ['text_locale_ops'], value => 'word(#)', collations => 'indexed',
		conditions => [ @compared, @compared, @matched ], expressions => $text{expressions}
	},
	{
		name => 'char', type => 'bpchar', declared => 'char(5)', classes => [qw(bpchar_ops bpchar_pattern_ops)],
		value => 'word(#)', conditions => [ @compared, @matched, @bytewise ], collations => 'any', sorts => 'bytes',
		spelling => sub { $_[0] =~ s/ +$//r }
	},
	{ type => 'name', value => 'word(#)', conditions => [ @across, @matched ], others => ['text'] },
	{ %citext, classes => [qw(citext_ops citext_pattern_ops)], sorts => 'pattern' },
	{ %citext, name => 'cisubstring', classes => ['citext_substring_ops'], value => 'word(#) || word(#)' },
	{
		type => 'bytea', value => q{seldom('{\\\\x00,\\\\xff,\\\\x6100}', convert_to(word(#), 'UTF8'))},
		conditions => [ @compared, q{{k} LIKE {value} || '%'::bytea} ], no_extremes => 1
	},
	(map { { type => $_, %integer } } qw(int2 int4 int8)),
	(map { { type => $_, %float } } qw(float4 float8)),
	(map { { type => $_, %moment } } qw(date timestamp timestamptz)),
	{ type => 'numeric', value => "seldom('{NaN,Infinity}', $decimal)", conditions => \@compared, spelling => $without_zeros },
	{ type => 'time', value => q{time '00:00' + # * interval '7 min'}, conditions => \@compared },
	{ type => 'uuid', value => 'md5(#::text)', conditions => \@compared, no_extremes => 1 },
	{ type => 'oid', value => '# * 1400000::int8', conditions => \@compared },
	{ type => 'bool', value => '# % 2 = 0', conditions => [ @compared, '{k}', 'NOT {k}', '{k} IS NOT TRUE' ], no_extremes => 1 },
	{ type => 'inet', value => q{seldom('{::1,10.0.0.0/8}', set_masklen(inet '10.0.0.0' + # * 64, 24 + 8 * draw(2, 1)))}, %network },
	{ type => 'cidr', value => q{set_masklen(inet '10.0.0.0' + # * 64, 24 + 2 * draw(2, 1))}, %network },
	{ name => 'enum', type => 'mood', classes => ['enum_ops'], value => 'mood_of(#)', conditions => \@compared },
	{ type => 'text[]', element => 'text', %words },
	{ type => 'varchar[]', element => 'varchar', %words },
	{ type => 'int4[]', element => 'int4', %array, value => '(ARRAY[#, #, #])[1:draw(4, 1)]' },
	{ type => 'numeric[]', element => 'numeric', %array, value => "ARRAY[$decimal, $decimal]", spelling => $without_zeros },
	{ name => 'enum[]', type => 'mood[]', element => 'mood', %array, value => 'ARRAY[mood_of(#), mood_of(#)]' },
	{%document},
	{ %document, name => 'positions', classes => ['tsvector_position_ops'] },
	{
		type => 'jsonb', classes => [qw(jsonb_ops jsonb_path_ops)], terms => qr/(?:^|: |\[|, )"?([^][{}",:]*)"?(?=[],}]|$)/,
		value => 'document(leaf(#), leaf(#))', conditions => \@in_jsonb, expressions => ["coalesce({k}->'o', {k})"],
		no_extremes => 1, spelling => $without_zeros
	},
	{
		name => 'trigram', type => 'text', classes => ['gin_trgm_ops'], extension => 'blocktree_trgm', terms => qr/(\S+)/,
		value => q{seldom('{"",//}', word(#) || 'ab' || word(#) || ' ' || word(#))}, collations => 'deterministic',
		conditions => [ @similar, @similar, @matched, '{k} = {value}', @nulls ], stable => qr/%/, expressions => $text{expressions},
		orders => [ map { ("{k} $_->[0] {phrase}", "{phrase} $_->[1] {k}") } [qw(<-> <->)], [qw(<-> <->)], [qw(<->> <<->)], [qw(<->>> <<<->)] ],
		settings => { map { ("pg_trgm.${_}similarity_threshold" => [ 0, 0.1, 0.25, 0.5, 1 ]) } '', 'word_', 'strict_word_' }
	},
	{
		type => 'hstore', classes => ['gin_hstore_ops'], extension => 'blocktree_hstore', terms => qr/"([^"]*)"/, no_extremes => 1, no_less => 1,
		value => q{seldom('{""}', hstore(ARRAY['a', word(#), word(#)], ARRAY[word(#), word(#), NULL]))},
		conditions => [ ('{k} @> {pairs}', '{k} ? {word}', '{k} ?| {words}', '{k} ?& {words}') x 2, '{pairs} <@ {k}', @nulls ]
	},
	{
		name => 'intarray', type => 'int4[]', element => 'int4', %array, classes => ['gin__int_ops'], extension => 'blocktree_intarray',
		value => '(ARRAY[#, #, #])[1:draw(4, 1)]',
		conditions => [
			(map { "{k} OPERATOR(ints.$_) {integers}" } qw(@> @> && && <@)), ('{k} OPERATOR(ints.@@) {query_int}') x 3,
			'{k} = {value}', '{element} = ANY ({k})', @nulls
		]
	});

for my $class (@classes)
{
	$class->{name} //= $class->{type};
	$class->{declared} //= $class->{type};
	$class->{classes} //= ["$class->{type}_ops"];
}

sub all_classes
{
	return @classes;
}

sub class_named
{
	my ($name) = @_;
	return (grep { $_->{name} eq $name } @classes)[0];
}

1;
