# Random queries, each aimed at one of a schema's indexes.
#
# A query is its {sql} without its {limit}, {offset} and {lock}, and says how to read its answer: its first
# {ordered} {columns} are its sort keys, and if it is {grouped}, any of several equal values may stand for
# the rest.  Each column has its {sql}, and a {spelling} if equal values can print differently.  Its {settings}
# hold for both copies.
package PlanFuzzer::Queries;

use strict;
use warnings;

use Exporter 'import';
use List::Util qw(shuffle);
use PlanFuzzer::Conditions qw(collated key_sql qualified);
use PlanFuzzer::Random qw(chance pick some);

our @EXPORT_OK = qw(random_query);

sub list
{
	my @columns = @_;
	return join ', ', map { $_->{sql} } @columns;
}

sub column
{
	my ($key, $collation) = @_;
	my $spelling = $key->{class}{spelling};
	my $effective = $collation || $key->{collation};

	return {
		sql => collated(key_sql($key, 't'), $collation), key => $key, collation => $effective,
		spelling => $effective eq 'loose' ? sub { lc($spelling ? $spelling->($_[0]) : $_[0]) } : $spelling
	};
}

# Columns for these keys, each with a {direction}: mostly the index's order, or its reverse.
sub sort_columns
{
	my ($self, @keys) = @_;
	my $backward = chance(0.3);
	my @columns;

	for my $key (@keys)
	{
		my $sorts = $key->{class}{sorts} // '';
		my $column = column($key, $sorts eq 'bytes' && chance(0.6) ? '"C"' : $self->{writer}->override($key));
		my $direction = $key->{direction} // '';
		my $descending = ($direction =~ /DESC/ xor $backward xor chance(0.05));
		my $nulls_first = ($direction =~ /FIRST|DESC$/ xor $backward xor chance(0.05));

		$column->{by_pattern} = $sorts && $column->{collation} ne 'loose' && chance($sorts eq 'bytes' ? 0.15 : 0.7);
		$column->{direction} = ($column->{by_pattern} ? ($descending ? ' USING ~>~' : ' USING ~<~') : $descending ? ' DESC' : '')
		  . (!$nulls_first == !$descending ? '' : $nulls_first ? ' NULLS FIRST' : ' NULLS LAST');
		push @columns, $column;
	}
	return @columns;
}

sub order_by
{
	my @columns = @_;
	return @columns ? ' ORDER BY ' . join(', ', map { $_->{sql} . ($_->{direction} // '') } @columns) : '';
}

# The index's keys that have an order and that the conditions have not fixed, or now and then other columns.
sub free_keys
{
	my ($self) = @_;
	my @keys = grep { !$_->{class}{terms} } @{ $self->{keys} };

	splice @keys, 0, 1 if $self->{pinned} && @keys > 1 && $keys[0] == $self->{keys}[0] && chance(0.7);
	return @keys && chance(0.95) ? @keys : pick($self->{schema}{id}, @{ $self->{schema}{columns} });
}

sub leading
{
	my @keys = @_;
	return @keys[ 0 .. rand @keys ];
}

sub keys_from_any
{
	my ($self) = @_;
	my @keys = @{ $self->{keys} };

	return @keys[ rand(@keys) .. $#keys ];
}

sub conditions
{
	my ($self) = @_;
	my ($writer, $schema, @keys) = ($self->{writer}, $self->{schema}, @{ $self->{keys} });
	my $predicate = $self->{index}{predicate};
	my $density = $self->{match} ? pick(0, 0, 0.4) : pick(0, 0.4, 0.7, 1);
	my @conditions = map { $self->{pinned} && $_ == 0 ? $writer->equality($keys[0], 't') : chance($density) ? $writer->any('t', @keys[ $_ .. $#keys ]) : () } 0 .. $#keys;

	push @conditions, $writer->any('t', $self->keys_from_any) if chance(0.1);
	push @conditions, $writer->any('t', shuffle @{ $schema->{columns} }) if chance(0.12);
	push @conditions, pick('t.id % 3 = 0', 't.id > 200', 'now() IS NOT NULL', 'now() IS NULL') if chance(0.08);
	push @conditions, qualified($predicate, 't') if $predicate && chance(0.9);
	push @conditions, $self->{match} // ();
	push @conditions, $writer->joined($self->{outer}, 't', $self->keys_from_any) if $self->{outer};
	return join(' AND ', shuffle @conditions) || 'true';
}

sub from
{
	my ($self) = @_;
	return ' FROM t WHERE ' . $self->conditions;
}

sub aggregates
{
	my ($self, @keys) = @_;
	my $key = pick($keys[0], @keys);
	my $column = column($key, $key->{class}{collations} && !$key->{class}{terms} && chance(0.3) ? '"C"' : '');
	my @extremes = $key->{class}{no_extremes} ? () : map { { sql => "$_($column->{sql})", spelling => $column->{spelling} } } qw(min max);
	my @counts = map { { sql => $_ } } ('count(*)') x 5, "count($column->{sql})", ("count(DISTINCT $column->{sql})") x 3;

	return { sql => 'count(*)' } if chance(0.35);
	return map { pick(@counts, @counts, @extremes, @extremes, { sql => 'sum(t.id)' }) } 1 .. pick(1, 1, 1, 2);
}

sub rows_in_order
{
	my ($self, @order) = @_;
	my $schema = $self->{schema};
	my @covered = ((grep { !$_->{class}{terms} } @{ $self->{keys} }), @{ $self->{index}{include} });
	my @others = map { column($_, '') } @{ pick([], \@covered, \@covered, [ $schema->{id} ], [ $schema->{id}, @{ $schema->{columns} } ]) };
	my @columns = @order || @others ? (@order, @others) : { sql => '1' };

	return { sql => 'SELECT ' . list(@columns) . $self->from . order_by(@order), columns => \@columns, ordered => scalar @order, lockable => 1 };
}

sub rows
{
	my ($self) = @_;
	return $self->rows_in_order;
}

sub sorted_rows
{
	my ($self) = @_;
	my $query = $self->rows_in_order($self->sort_columns(leading($self->free_keys), some(0.1, $self->{schema}{id})));

	return { %$query, is_sorted_scan => 1 };
}

sub later_keys
{
	my ($index) = @_;
	my @keys = @{ $index->{keys} };
	my ($last) = reverse grep { $keys[$_]{class}{terms} } 0 .. $#keys;

	return defined $last ? @keys[ $last + 1 .. $#keys ] : ();
}

# The matches of a column with many terms, in the order of the columns after it.
sub rows_in_later_order
{
	my ($self) = @_;
	my $writer = $self->{writer};
	my @later = later_keys($self->{index});
	my @before = @{ $self->{keys} }[ 0 .. $#{ $self->{keys} } - @later ];
	my @fixed = map { $writer->equality($_, 't') } grep { !$_->{class}{terms} } @before;

	local $self->{match} = join ' AND ', @fixed, $writer->simple(pick(grep { $_->{class}{terms} } @before), 't');
	return { %{ $self->rows_in_order($self->sort_columns(leading(@later))) }, is_sorted_scan => 1 };
}

sub scored_keys
{
	my ($index) = @_;
	return grep { $_->{class}{orders} || $_->{class}{ranks} } @{ $index->{keys} };
}

# Both copies take BM25's statistics from the tested index.
sub ranked_rows
{
	my ($self, $key) = @_;
	my $writer = $self->{writer};
	my @later = later_keys($self->{index});
	my @others = grep { $_ != $key } @{ $self->{keys} };
	my @scope = map { "\$v\$$_\$v\$" } map { pick(@{ $_->{samples} }) // '' } grep { !$_->{class}{terms} && !@later } @others;
	my %given = (
		query => $writer->operand_sql('tsquery', $key), source => "'indexed.$self->{index}{relation}'",
		scope => 'ARRAY[' . join(', ', @scope) . ']::text[]');
	my $has_statistics = !@later && !grep { $_->{class}{ranks} } @others;
	my @templates = grep { $has_statistics || !/\{source\}/ } @{ $key->{class}{ranks} };
	my $score = $writer->expand(pick(@templates), $key, 't', '', %given);

	local $self->{match} = chance(0.95) ? $writer->expand(pick(('{k} @@ {query}') x 4, '{query} @@ {k}'), $key, 't', '', %given) : undef;
	return $self->rows_in_order({ sql => $score, direction => pick((' DESC') x 8, ' DESC NULLS LAST', '') },
		$self->sort_columns(some(0.2, $self->{schema}{id})));
}

sub best_rows
{
	my ($self) = @_;
	my $key = pick(scored_keys($self->{index})) // return $self->sorted_rows;

	return $self->ranked_rows($key) if $key->{class}{ranks};

	my $score = $self->{writer}->expand(pick(@{ $key->{class}{orders} }), $key, 't', $self->{writer}->override($key));

	return $self->rows_in_order({ sql => $score }, $self->sort_columns(some(0.2, $self->{schema}{id})));
}

# What to group by, and the same again if the query is to be sorted by it.
sub group_columns
{
	my ($self) = @_;
	my @keys = leading($self->free_keys);

	return ([ map { column($_, chance(0.2) ? $self->{writer}->override($_) : '') } shuffle @keys ], []) if chance(0.6);

	my @columns = $self->sort_columns(@keys);
	return (\@columns, \@columns);
}

sub distinct
{
	my ($self) = @_;
	my ($columns, $order) = $self->group_columns;

	return { sql => 'SELECT DISTINCT ' . list(@$columns) . $self->from . order_by(@$order), columns => $columns, ordered => scalar @$order, grouped => 1 };
}

# It shows only sort keys, so the choice among tied rows cannot be seen.
sub distinct_on
{
	my ($self) = @_;
	my @order = $self->sort_columns($self->free_keys);

	return {
		sql => 'SELECT DISTINCT ON (' . list(leading(@order)) . ') ' . list(@order) . $self->from . order_by(@order),
		columns => \@order, ordered => scalar @order, grouped => 1
	};
}

sub groups
{
	my ($self) = @_;
	my ($columns, $order) = $self->group_columns;
	my @aggregates = $self->aggregates($self->free_keys);
	my $grouping = sprintf chance(0.04) && !@$order ? 'ROLLUP (%s)' : '%s', list(@$columns);
	my @shown = (@$columns, @aggregates);

	if (!@$order && chance(0.2))
	{
		$order = [ { %{ $aggregates[0] }, direction => ' DESC' } ];
		@shown = (@aggregates, @$columns);
	}
	return {
		sql => 'SELECT ' . list(@shown) . $self->from . " GROUP BY $grouping" . (chance(0.1) ? ' HAVING count(*) > 2' : '') . order_by(@$order),
		columns => \@shown, ordered => scalar @$order, grouped => 1
	};
}

sub totals
{
	my ($self) = @_;
	my @columns = $self->aggregates($self->free_keys);

	return { sql => 'SELECT ' . list(@columns) . $self->from, columns => \@columns, grouped => 1 };
}

sub ranks
{
	my ($self) = @_;
	my @order = $self->sort_columns(leading($self->free_keys));

	return { sql => 'SELECT t.id, rank() OVER (' . order_by(@order) . ')' . $self->from };
}

sub union
{
	my ($self) = @_;
	my @order = $self->sort_columns(leading($self->free_keys));
	my $select = 'SELECT ' . list(@order);
	my $position = 0;

	return {
		sql => $select . $self->from . pick(' UNION ALL ', ' UNION ALL ', ' UNION ', ' EXCEPT ') . $select . $self->from
		  . order_by(map { { %$_, sql => ++$position } } @order),
		columns => \@order, ordered => scalar @order, grouped => 1
	};
}

sub outer_table
{
	return pick('s', 's', '(SELECT * FROM t WHERE id < 25) s');
}

sub join_on_conditions
{
	my ($self) = @_;
	my $kind = pick('JOIN', 'JOIN', 'LEFT JOIN', 'LEFT JOIN', 'RIGHT JOIN');

	local $self->{outer} = 's';
	return {
		sql => 'SELECT ' . pick('s.id, t.id', 's.id, ' . key_sql($self->{keys}[0], 't')) . ' FROM ' . outer_table() . " $kind t ON " . $self->conditions,
		lockable => $kind eq 'JOIN'
	};
}

# Equalities alone, which a merge join can use.
sub join_on_keys
{
	my ($self) = @_;
	my @columns = $self->sort_columns(leading($self->free_keys));
	my $on = join ' AND ', map { "$_->{sql} = " . key_sql($_->{key}, 's') } @columns;
	my $kind = pick('JOIN', 'JOIN', 'LEFT JOIN', 'FULL JOIN');

	return { sql => 'SELECT s.id, t.id FROM ' . outer_table() . " $kind (SELECT *" . $self->from . ") t ON $on" };
}

# Nothing of the inner side is used.  The join may go if a unique index has all of its columns, and their equality.
sub unused_join
{
	my ($self) = @_;
	my $index = pick(grep { $_->{unique} } @{ $self->{schema}{indexes} }) // return $self->join_on_keys;
	my @on = map { collated(key_sql($_, 't'), $self->{writer}->override($_)) . ' = ' . key_sql($_, 's') } some(0.9, @{ $index->{keys} });

	push @on, qualified($index->{predicate}, 't') if $index->{predicate} && chance(0.5);
	return { sql => 'SELECT s.id FROM s ' . pick('JOIN', ('LEFT JOIN') x 3) . ' t ON ' . (join(' AND ', @on) || 'true'), may_lose_join => 1 };
}

sub subquery
{
	my ($self) = @_;
	my $key = pick(@{ $self->{keys} });
	my $not = pick('', '', 'NOT ');

	return { sql => 'SELECT s.id FROM s WHERE ' . key_sql($key, 's') . " ${not}IN (SELECT " . key_sql($key, 't') . $self->from . ')' } if chance(0.25);
	return { sql => 'SELECT t.id' . $self->from . ' AND ' . key_sql($key, 't') . ' IN (SELECT ' . key_sql($key, 's') . ' FROM s)' } if chance(0.25);

	local $self->{outer} = 's';
	return { sql => "SELECT s.id FROM s WHERE ${not}EXISTS (SELECT" . $self->from . ')' } if chance(0.6);
	return { sql => 'SELECT s.id, (SELECT count(*)' . $self->from . ') FROM s' };
}

# Under an inner LIMIT only the sort keys are certain, so only they are shown.
sub lateral
{
	my ($self) = @_;

	local $self->{outer} = 's';
	my $inner = pick(\&sorted_rows, \&best_rows, \&distinct, \&distinct_on, \&groups, \&totals)->($self);
	my @columns = @{ $inner->{columns} };
	my $limit = $inner->{ordered} ? ' LIMIT ' . pick(1, 3) : '';

	splice @columns, $inner->{ordered} if $limit;
	my $names = join ', ', map { "x$_" } 0 .. $#columns;
	return {
		sql => "SELECT s.id, $names FROM s " . pick('JOIN', 'LEFT JOIN') . " LATERAL ($inner->{sql}$limit) x ($names) ON true WHERE s.id < 9",
		columns => [ {}, @columns ], grouped => 1
	};
}

my @shapes = (
	(\&sorted_rows) x 8, (\&groups) x 8, (\&totals) x 5, (\&rows) x 3, (\&best_rows, \&distinct, \&distinct_on, \&join_on_conditions, \&lateral) x 2,
	\&join_on_keys, \&unused_join, \&subquery, \&ranks, \&union);

sub random_query
{
	my ($schema) = @_;
	my $index = pick(@{ $schema->{indexes} });
	my $writer = PlanFuzzer::Conditions->new(collations => $schema->{collations}, parameters => pick(0, 0, 0, 0.7));
	my $self = bless { schema => $schema, index => $index, keys => $index->{keys}, writer => $writer }, __PACKAGE__;

	# Its first key equals a value.
	$self->{pinned} = chance(@{ $index->{keys} } > 1 ? 0.35 : 0.1);

	# Many of the usual shapes have no use for a column with many terms.
	my @later = later_keys($index);
	my $shape = pick(@shapes, (\&best_rows) x (40 * grep { $_->{class}{terms} } scored_keys($index)),
		(\&rows_in_later_order) x (@later ? 20 : 0));
	my $query = { columns => [], ordered => 0, %{ $shape->($self) }, %$writer{qw(arguments may_fail overridden)} };
	my %choices = map { %{ $_->{class}{settings} // {} } } @{ $index->{keys} };

	$query->{seeks_order} = $shape == \&best_rows || $shape == \&rows_in_later_order;
	$query->{settings} = [ map { "$_ = " . pick(@{ $choices{$_} }) } some(0.5, sort keys %choices) ];
	@$query{qw(limit offset)} = (pick(1, 3, 10, 100), pick(0, 0, 0, 5)) if chance($query->{ordered} ? 0.5 : 0.1);
	$query->{lock} = pick('FOR UPDATE OF t', 'FOR SHARE OF t', 'FOR KEY SHARE OF t SKIP LOCKED') if $query->{lockable} && chance(0.08);
	return $query;
}

1;
