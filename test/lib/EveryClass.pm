# The table of stored/v3.sql, which has an index of every class, and what each of them is asked.
package EveryClass;

use strict;
use warnings;

use Exporter 'import';
use Lifecycle qw(index_agrees order_agrees with_only_index);
use PostgreSQL::Test::Utils;

our @EXPORT_OK = qw(every_class_sql every_class_names every_class_agrees);

sub ranked
{
	my ($function, $query) = @_;
	return "SELECT ${function}document, '$query') FROM stored WHERE document @@ '$query' ORDER BY 1 DESC LIMIT 300";
}

my @matches = ('document IS NULL', map { "document @@ '$_'" } 'few7 & ключ0', 'few1:*', '!common', 'few8:A', 'common <-> few9');

# Conditions, and whole queries that the index must order.
my %questions = (
	symbols => [ 'sentence(id) = sentence(7)', "sentence(id) ^@ 'a'" ],
	scalars => [
		'tenant IS NULL',
		map { "tenant = 1 AND $_" } 'id % 3 / 2.0 > 0', "inet '10.0.0.0' + id % 2 > '10.0.0.0'", "k::char(4) = 'Page'",
		"login = 'ada\@HOST2'", "created < '2020-01-09Z'"
	],
	locale => [ "k > 'page'", "k LIKE 'Page%'", 'k IS NULL', 'SELECT k FROM stored ORDER BY k DESC' ],
	substrings => [ "k || id LIKE '%юч12%'", "k || id ILIKE '%GE-O%'" ],
	citext => [ "login LIKE '%A\@HOST12%'", "login = 'ada\@HOST2'" ],
	frequencies => [
		@matches, ranked('ts_rank(', 'common | few7'), ranked("blocktree_bm25('stored_frequencies', ", 'common | ключ3')
	],
	positions => [ @matches, ranked('ts_rank(', 'common & ключ3'), ranked('ts_rank_cd(', 'common <-> few1:*') ],
	later => [
		'tenant IS NULL', (map { "tenant = 1 AND tags $_" } 'IS NULL', "= '{}'", "&& '{few2,few7}' AND created > '2020-01-09Z'"),
		"SELECT created FROM stored WHERE tenant = 1 AND tags \@> '{common,many3}' ORDER BY 1 DESC",
		'SELECT created FROM stored WHERE tenant = 0 ORDER BY 1 LIMIT 100'
	],
	jsonb => [
		q{body @> '{"kind": "k3", "list": [true]}'}, q{body @? '$.at.n ? (@ > 70)'}, "body ? 'list'", "body #>> '{at,n}' = '1.50'",
		"body->>'kind' LIKE 'k%'", "body->>repeat('long', 100) = repeat('value', 100) || '1'", "body \@> '1'"
	],
	trigrams => [
		"k LIKE '%strö%'", "k ~* 'LIB1[0-9]'", "k % 'page one7'", "'ключ1' <% k",
		map { "SELECT k $_ 'page one12' FROM stored ORDER BY 1 LIMIT 300" } qw(<-> <->>)
	],
	several => [ "pairs \@> 'colour=>c1' AND numbers @@ '3 & !104'", "pairs ? 'few9'", "numbers <\@ '{}'", $matches[-1] ]);

sub every_class_sql
{
	return "CREATE EXTENSION IF NOT EXISTS blocktree;\n\\set indexed on\n" . slurp_file('stored/v3.sql');
}

sub every_class_names
{
	my @names = sort keys %questions;
	return @names;
}

sub every_class_agrees
{
	my ($node, $database, $label, @names) = @_;

	for my $name (@names ? @names : every_class_names())
	{
		my @orders = grep { /^SELECT/ } @{ $questions{$name} };

		with_only_index(
			$node, $database, "stored_$name",
			sub {
				index_agrees($node, $database, 'stored', "stored_$name", $label, grep { !/^SELECT/ } @{ $questions{$name} });
				order_agrees($node, $database, "stored_$name", $label, @orders) if @orders;
			});
	}
	return;
}

1;
