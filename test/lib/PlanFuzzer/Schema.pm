# A random table "t" with random indexes, in the schema "indexed", and its copy in "plain", which has
# the btrees but no blocktree.  The small table "s" has the same columns, and is the outer side of joins.
package PlanFuzzer::Schema;

use strict;
use warnings;

use List::Util qw(shuffle);
use PlanFuzzer::Classes qw(all_classes class_named);
use PlanFuzzer::Conditions qw(key_sql qualified);
use PlanFuzzer::Random qw(chance pick some);

my $SAMPLE_ROWS = 24;

# Some plans are offered only for many rows, which would take long to load.
my $exaggerate =
  "UPDATE pg_class SET reltuples = reltuples * 50 WHERE relnamespace = current_schema::regnamespace AND reltuples > 0;\n";

# The table has a column of each of the classes given, and some more.
sub new
{
	my ($class, $collations, @classes) = @_;
	my $self = bless { collations => $collations, rows => pick(300, 600, 600, 1500), columns => [] }, $class;

	$self->{id} = { name => 'id', sql => '<table>id', class => class_named('int4'), collation => '', samples => [ 1, 7, 90, 250 ] };
	$self->add_column($_, pick(4, 12, 80, 600, 3000)) for @classes;
	$self->add_column(class_named(pick(qw(text text int4 enum enum))), pick(3, 6));
	$self->add_column(pick(grep { $_->{sorts} || $_->{name} eq 'locale' } all_classes()), pick(12, 80, 600, 3000));
	$self->add_column(pick(grep { $_->{terms} } all_classes()), pick(6, 80));
	$self->add_column(pick(grep { $_->{terms} && ($_->{ranks} || $_->{orders}) } all_classes()), pick(6, 80)) if chance(0.4);
	$self->add_generated_column if chance(0.3);
	return $self;
}

sub deterministic_collations
{
	my ($self) = @_;
	return grep { $_ ne 'loose' } @{ $self->{collations} };
}

sub add_column
{
	my ($self, $class, $size) = @_;
	my $name = 'c' . @{ $self->{columns} };
	my $allowed = $class->{collations} // '';
	my $draw = "draw($size, " . pick(1, 1, 2, 5) . ')';
	my $nulls = pick(0, 0.02, 0.1, 0.5);

	push @{ $self->{columns} }, {
		name => $name, sql => "<table>$name", class => $class,
		collation => !$allowed || chance(0.5) ? '' : pick($allowed ne 'deterministic' ? @{ $self->{collations} } : $self->deterministic_collations),
		value => "CASE WHEN random() >= $nulls THEN (" . $class->{value} =~ s/#/$draw/gr . ")::$class->{declared} END"
	};
	return;
}

sub expression_of
{
	my ($column) = @_;
	return pick(@{ $column->{class}{expressions} }) =~ s/\{k\}/$column->{sql}/gr;
}

sub add_generated_column
{
	my ($self) = @_;

	# With an expression index on a generated column of a domain, even a btree, PostgreSQL can fail to insert.
	my $source = pick(grep { $_->{class}{expressions} && $_->{class}{name} ne 'domain' } @{ $self->{columns} }) // return;

	push @{ $self->{columns} }, { %$source, name => 'made', sql => '<table>made', generated => expression_of($source) =~ s/<table>//gr };
	return;
}

sub stored_columns
{
	my ($self) = @_;
	return grep { !$_->{generated} } @{ $self->{columns} };
}

sub insert_sql
{
	my ($self, $table, $first, $last) = @_;
	my $names = join ', ', 'id', map { $_->{name} } $self->stored_columns;

	return "INSERT INTO $table ($names) SELECT $names FROM source WHERE id BETWEEN $first AND $last;\n";
}

# What the two schemas share.
sub source_sql
{
	my ($self) = @_;
	my $values = join ",\n    ", map { "$_->{value} AS $_->{name}" } $self->stored_columns;
	my $columns = join ",\n    ", map {
		    "$_->{name} $_->{class}{declared}"
		  . ($_->{collation} ? " COLLATE $_->{collation}" : '')
		  . ($_->{generated} ? " GENERATED ALWAYS AS (($_->{generated})::$_->{class}{type}) STORED" : '')
	} @{ $self->{columns} };

	return sprintf("DO 'BEGIN PERFORM setseed(%.6f); END';\n", rand)
	  . "CREATE TABLE source AS SELECT id,\n    $values\n    FROM generate_series(1, $self->{rows}) id;\n"
	  . "CREATE TABLE s (id int NOT NULL,\n    $columns);\n"
	  . $self->insert_sql('s', 1, $SAMPLE_ROWS)
	  . "ANALYZE s;\nGRANT ALL ON s TO reader;\n";
}

# $rows_of runs a query, once source_sql has been run.
sub take_samples
{
	my ($self, $rows_of) = @_;

	for my $column (@{ $self->{columns} })
	{
		$column->{samples} = [ $rows_of->("SELECT $column->{name} FROM s WHERE $column->{name} IS NOT NULL ORDER BY id") ];
	}
	return;
}

sub index_key
{
	my ($self, $column) = @_;
	my %key = (%$column, direction => pick(('') x 6, ' DESC', ' DESC', ' NULLS FIRST', ' DESC NULLS LAST'));

	@key{qw(sql is_expression)} = (expression_of($column), 1) if $key{class}{expressions} && chance(0.12);
	if (($key{class}{collations} // '') eq 'indexed')
	{
		$key{indexed_as} = pick(@{ $self->{collations} }) if chance(0.2);
	}
	elsif ($key{class}{collations} && ($key{collation} eq 'loose' || chance(0.15)))
	{
		$key{indexed_as} = pick('"C"', $self->deterministic_collations);
	}
	$key{direction} = '' if $key{class}{terms};
	return \%key;
}

sub constant_condition
{
	my ($self, $key) = @_;
	my $writer = PlanFuzzer::Conditions->new(collations => [ $self->deterministic_collations ], constant => 1);

	return $writer->simple($key->{collation} eq 'loose' ? $self->{id} : $key, undef);
}

# An index that has this column, mostly as its first or only one.
sub random_index
{
	my ($self, $name, $column) = @_;
	my @rest = shuffle grep { $_ != $column && !$_->{class}{terms} } @{ $self->{columns} };
	my @columns = splice @rest, 0, pick(0, 0, 1, 1, 1, 2);
	my $terms = $column->{class}{terms};
	my %index = (name => $name, include => []);

	splice @columns, $terms || chance(0.3) ? scalar @columns : 0, 0, $column;
	if ($terms)
	{
		push @columns, some(0.2, pick(grep { $_ != $column && $_->{class}{terms} } @{ $self->{columns} }) // ());
		push @columns, (shuffle @rest, $self->{id})[ 0 .. pick(0, 0, 1) ] if @rest && chance(0.35);
	}
	$index{unique} = !$terms && chance(0.12);
	push @columns, $self->{id} if $index{unique} || (!$terms && chance(0.08));
	$index{keys} = [ map { $_ == $self->{id} ? { %$_, direction => '' } : $self->index_key($_) } @columns ];
	$index{include} = [ pick(@rest, $self->{id}) ] if !$terms && chance(0.2);
	$index{predicate} = $self->constant_condition(pick($column, $column, $column, @{ $self->{columns} })) if chance(0.3);
	return \%index;
}

sub key_definition
{
	my ($key, $class) = @_;
	my $sql = key_sql($key, '');

	return ($key->{is_expression} ? "($sql)" : $sql) . ($key->{indexed_as} ? " COLLATE $key->{indexed_as}" : '') . $class . $key->{direction};
}

# Before 18, only a partition can have a unique blocktree.  Some partitions are left without the index.
sub index_sql
{
	my ($self, $index) = @_;
	my @partitions = @{ $self->{partitions} };
	my @tables = @partitions && ($index->{unique} || chance(0.5)) ? @partitions[ 0 .. pick(1, 1, 2) ] : 't';
	my $definition =
	    '(' . join(', ', map { key_definition($_, ' ' . pick(@{ $_->{class}{classes} })) } @{ $index->{keys} }) . ')'
	  . join('', map { " INCLUDE ($_->{name})" } @{ $index->{include} })
	  . ' WITH (buffer_pages = ' . pick(1, 1, 16) . pick('', ', max_items_in_block = 4') . ')'
	  . ($index->{predicate} ? ' WHERE ' . qualified($index->{predicate}, '') : '');

	$index->{relation} = "$index->{name}_$tables[0]";
	return join '', map { 'CREATE ' . ($index->{unique} ? 'UNIQUE ' : '') . "INDEX $index->{name}_$_ ON $_ USING blocktree $definition;\n" } @tables;
}

sub table_sql
{
	my ($self) = @_;
	my $create = 'CREATE TABLE t (LIKE s INCLUDING GENERATED)';
	my $third = $self->{rows} / 3;

	$self->{partitions} = chance(0.3) ? [qw(t0 t1 t2)] : [];
	return "$create;\n" if !@{ $self->{partitions} };

	my ($scheme, @bounds) =
	  chance(0.4)
	  ? ('RANGE (id)', "FOR VALUES FROM (0) TO ($third)", "FOR VALUES FROM ($third) TO ($third * 2)", 'DEFAULT')
	  : ('HASH (' . pick($self->{id}, grep { !$_->{class}{terms} } $self->stored_columns)->{name} . ')',
		map { "FOR VALUES WITH (MODULUS 3, REMAINDER $_)" } 0 .. 2);
	return "$create PARTITION BY $scheme;\n" . join '', map { "CREATE TABLE t$_ PARTITION OF t $bounds[$_];\n" } 0 .. 2;
}

sub btrees_sql
{
	my ($self) = @_;

	return (chance(0.3) ? "CREATE INDEX ON t (id);\n" : '')
	  . join '', map { "CREATE INDEX ON t (" . join(', ', map { key_definition($_, '') } @{ $_->{keys} }) . ");\n" }
	  some(0.12, @{ $self->{indexes} });
}

sub policy_sql
{
	my ($self) = @_;

	$self->{has_policy} = chance(0.25);
	return '' if !$self->{has_policy};
	return "ALTER TABLE t ENABLE ROW LEVEL SECURITY;\nCREATE POLICY p ON t USING ("
	  . qualified($self->constant_condition(pick(@{ $self->{columns} })), '')
	  . pick('', ' OR id % 3 > 0') . ");\n";
}

# Rows that arrive after the indexes make more segments, and the last stay in the write buffer.
sub later_rows_sql
{
	my ($self) = @_;
	my $rows = $self->{rows};
	my $changed = pick($self->stored_columns)->{name};

	return join '', $self->insert_sql('t', $rows / 2 + 1, $rows - 20),
	  some(0.6, "DELETE FROM t WHERE id % 11 = 0;\n"),
	  some(0.5, "VACUUM (INDEX_CLEANUP ON) t;\n"),
	  some(0.4, "UPDATE t SET $changed = (SELECT $changed FROM s WHERE id = 1) WHERE id % 17 = 0;\n"),
	  $self->insert_sql('t', $rows - 19, $rows),
	  some(0.3, "DELETE FROM t WHERE id % 13 = 0;\n"),
	  some(0.6, "VACUUM t;\n"),
	  some(0.9, "ANALYZE t;\n"),
	  some(0.7, $exaggerate);
}

# Needs the samples.
sub copies_sql
{
	my ($self) = @_;
	my $number = 0;

	$self->{indexes} = [ map { $self->random_index('ix' . $number++, $_) } @{ $self->{columns} }, some(0.5, @{ $self->{columns} }) ];

	my $before = $self->table_sql . $self->insert_sql('t', 1, $self->{rows} / 2) . $self->btrees_sql . $self->policy_sql;
	my %blocktrees = (plain => '', indexed => join '', map { $self->index_sql($_) } @{ $self->{indexes} });
	my $after = $self->later_rows_sql;

	return join '', map {
		"CREATE SCHEMA $_;\nSET search_path = $_, public;\n$before$blocktrees{$_}${after}GRANT USAGE ON SCHEMA $_ TO reader;\nGRANT ALL ON t TO reader;\n"
	} qw(plain indexed);
}

1;
