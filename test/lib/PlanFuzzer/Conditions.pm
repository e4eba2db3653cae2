# Writes conditions on keys, and notes the parameters that they need.
#
# A key is a column or an expression: {sql} with <table> before each column, its {class}, its own {collation}, some
# {samples}, and {indexed_as} if an index gives it another collation.
package PlanFuzzer::Conditions;

use strict;
use warnings;

use Exporter 'import';
use PlanFuzzer::Operands qw(operand);
use PlanFuzzer::Random qw(chance pick);

our @EXPORT_OK = qw(collated key_sql qualified);

# collations: those that the server has.  constant: write only what an index's predicate may hold.
# parameters: how likely an operand is to be one.
sub new
{
	my ($class, %options) = @_;
	return bless { parameters => 0, %options, arguments => [], may_fail => 0, overridden => {} }, $class;
}

# With no table given, the marks stay for later.
sub qualified
{
	my ($sql, $table) = @_;
	return defined $table ? $sql =~ s/<table>/$table ? "$table." : ''/ger : $sql;
}

sub key_sql
{
	my ($key, $table) = @_;
	return qualified($key->{sql}, $table);
}

sub collated
{
	my ($sql, $collation) = @_;
	return $collation ? "($sql COLLATE $collation)" : $sql;
}

# A collation to write out, or none.
sub override
{
	my ($self, $key) = @_;

	return '' if !$key->{class}{collations};
	return $key->{indexed_as} if $key->{indexed_as} && chance(0.6);

	# "C" has the index's order, and "loose" lacks even its equality.
	return chance(0.3) ? pick(map { ($_) x ({ '"C"' => 2, loose => 4 }->{$_} // 1) } @{ $self->{collations} }) : '';
}

sub operand_sql
{
	my ($self, $name, $key) = @_;
	my $operand = operand($name, $key);
	my $text = $operand->{text};

	# The type name has a collation of its own, which conflicts with the column's.
	$self->{may_fail} = 1 if $operand->{type} eq 'name' && $key->{collation};
	return $operand->{joined} =~ s/\{k\}/key_sql($key, $self->{outer})/ger if $self->{outer} && $operand->{joined};
	if (!$self->{constant})
	{
		undef $text if chance(0.015);
		($text, $self->{may_fail}) = ($operand->{invalid}, 1) if $operand->{invalid} && chance(0.02);
	}

	my $literal = (defined $text ? "'" . $text =~ s/'/''/gr . "'" : 'NULL') . "::$operand->{type}";
	return "(SELECT $literal)::$operand->{type}" if !$self->{constant} && chance(0.04);
	return $literal if !chance($self->{parameters});
	push @{ $self->{arguments} }, $literal;
	return '$' . @{ $self->{arguments} } . "::$operand->{type}";
}

# Fills in a template from Classes.pm.  %given has SQL for some of its names.
sub expand
{
	my ($self, $template, $key, $table, $collation, %given) = @_;
	my $on_value = $template =~ /\{value\}/ && chance(0.5);

	$self->{overridden}{ $key->{name} } = 1 if $collation;
	$self->{may_fail} = 1 if ($collation || $key->{collation}) eq 'loose';
	return $template =~ s{\{(\w+|<)\}}{
		my $name = $1;
		$name eq '<' ? pick(qw(< <= >= >))
		  : $name eq 'k' ? collated(key_sql($key, $table), $on_value ? '' : $collation)
		  : $given{$name} // collated($self->operand_sql($name, $key), $on_value ? $collation : '')
	}ger;
}

sub simple
{
	my ($self, $key, $table) = @_;

	# Some comparisons across types are not immutable.
	my $stable = $key->{class}{stable} // qr/\{other\}/;
	my @templates = grep { !$self->{constant} || !/$stable/ } @{ $key->{class}{conditions} };
	return $self->expand(pick(@templates), $key, $table, $self->override($key));
}

sub equality
{
	my ($self, $key, $table) = @_;
	return $self->expand('{k} = {value}', $key, $table, $self->override($key));
}

sub row_comparison
{
	my ($self, $table, @keys) = @_;
	my @sides = (
		join(', ', map { collated(key_sql($_, $table), $_->{class}{sorts} && chance(0.6) ? '"C"' : $self->override($_)) } @keys),
		join(', ', map { $self->operand_sql($_->{class}{others} && chance(0.2) ? 'other' : 'value', $_) } @keys));

	@sides = reverse @sides if chance(0.2);
	return "ROW($sides[0]) " . pick(qw(< <= >= >)) . " ROW($sides[1])";
}

# Mostly on the first key, and at times on its neighbours too.
sub any
{
	my ($self, $table, @keys) = @_;

	return $self->row_comparison($table, @keys[ 0 .. pick(1, $#keys) ]) if @keys > 1 && chance(0.12) && !grep { $_->{class}{no_less} } @keys;
	return '(' . $self->simple($keys[0], $table) . ' OR ' . $self->simple(pick(@keys), $table) . ')' if chance(0.1);
	return 'NOT (' . $self->simple($keys[0], $table) . ')' if chance(0.02);
	return $self->simple($keys[0], $table);
}

# The same, with operands from the row of another table that has these columns.
sub joined
{
	my ($self, $outer, $table, @keys) = @_;

	local $self->{outer} = $outer;
	return $self->any($table, @keys);
}

1;
