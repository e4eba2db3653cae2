# Recognises blocktree's plans in EXPLAIN's output, and counts them.
package PlanFuzzer::Coverage;

use strict;
use warnings;

use List::Util qw(any pairkeys uniq);
use PlanFuzzer::Classes qw(all_classes);

# Did a blocktree supply the order of the first sort key?  It did if that key varies and nothing sorts.
sub index_gave_order
{
	my ($seen) = @_;
	my ($query, $rows) = @$seen{qw(query rows)};

	return 0 if !$query->{is_sorted_scan} || !@{ $seen->{scans} } || @$rows < 2 || $seen->{plan} =~ /Sort$|Bitmap/m;

	my $spelling = $query->{columns}[0]{spelling} // sub { $_[0] };
	my ($first, $last) = map { $spelling->(s/\t.*//r) } @$rows[ 0, -1 ];
	return $first ne $last;
}

sub has_collated_order
{
	my ($seen) = @_;
	my $column = $seen->{query}{columns}[0];

	return index_gave_order($seen) && ($column->{key}{class}{sorts} // '') eq 'bytes' && !$column->{by_pattern};
}

# A pattern or a list under the column's locale, in a scan that has the order of "C".
sub has_mixed_order
{
	my ($seen) = @_;
	my $key = $seen->{query}{columns}[0]{key};

	return has_collated_order($seen) && $key->{collation} ne '"C"' && !$seen->{query}{overridden}{ $key->{name} }
	  && any { $_->{conditions} =~ /\b$key->{name}\b[\w:)]* (~[~*]*|\^@|%~|= ANY) / } @{ $seen->{scans} };
}

sub has_enum_order
{
	my ($seen) = @_;
	return index_gave_order($seen) && any { $_->{class}{name} eq 'enum' } map { @{ $_->{index}{keys} } } @{ $seen->{scans} };
}

# An index condition that neither the query nor a policy can have spelled out, in a scan with a
# condition on a column whose type fits.
sub derived
{
	my ($condition, $spelled, $type) = @_;

	return sub {
		my ($seen) = @_;
		return !($spelled && ($seen->{has_policy} || $seen->{query}{sql} =~ $spelled))
		  && any { !$type || $_->{class}{type} =~ $type }
		  map { keys_with_conditions($_, @{ $_->{index}{keys} }) } grep { $_->{conditions} =~ $condition } @{ $seen->{scans} };
	};
}

# A scan that this function orders, of an index whose only document has this class.
sub ranked
{
	my ($function, $class) = @_;

	return sub {
		my ($seen) = @_;
		return $seen->{query}{sql} =~ /\b$function\(/ && any {
			$_->{order} && "@{[ map { $_->{class}{name} } grep { $_->{class}{ranks} } @{ $_->{index}{keys} } ]}" eq $class
		} @{ $seen->{scans} };
	};
}

sub has_later_order
{
	my ($seen) = @_;
	my $sorted = $seen->{query}{columns}[0]{key};

	return index_gave_order($seen) && any {
		my $scan = $_;
		my @before = @{ $scan->{index}{keys} };
		pop @before while @before && $before[-1] != $sorted;
		any { $_->{class}{terms} } keys_with_conditions($scan, @before);
	} @{ $seen->{scans} };
}

sub has_several_term_columns
{
	my ($seen) = @_;
	return any { (grep { $_->{class}{terms} } keys_with_conditions($_, @{ $_->{index}{keys} })) > 1 } @{ $seen->{scans} };
}

sub keys_with_conditions
{
	my ($scan, @keys) = @_;
	return grep { $scan->{conditions} =~ /\b$_->{name}\b/ } @keys;
}

sub shown
{
	my ($pattern) = @_;
	return sub { $_[0]{plan} =~ $pattern };
}

# The plans that blocktree.enable_added_plans turns off.
my @added = (
	'order of "C"' => \&has_collated_order,
	'order of "C" with conditions under a locale' => \&has_mixed_order,
	'order beside an enum' => \&has_enum_order,
	'row bound' => derived(qr/ \?[<>]= /),
	'strict row bound' => derived(qr/ \?[<>] /),
	'prefix of a value' => derived(qr/ @\^ /, qr/@\^/),
	'has an element' => derived(qr/ @> /, qr/@>|<@/, qr/\[\]/),
	'has an element of another type' => derived(qr/ \?= /, undef, qr/\[\]/),
	'removed join' => sub { $_[0]{query}{may_lose_join} && $_[0]{plan} =~ /\A[^\n]*Seq Scan on s\b[^\n]*\s*\z/ },
	'nearest' => shown(qr/Order By: .*<~>/),
	(map { ("$_ by frequencies" => ranked($_, 'tsvector'), "$_ by positions" => ranked($_, 'positions')) } qw(ts_rank ts_rank_cd blocktree_bm25)),
	'trigram distance' => shown(qr/Order By: .* <-> /),
	'trigram word distance' => shown(qr/Order By: .* <->>>? /),
	'order of a column after terms' => \&has_later_order,
	'string at a path' => derived(qr/ @> /, qr/@>|<@/, qr/jsonb/),
	'condition at a path' => derived(qr/ \?= /, undef, qr/jsonb/),
	'term scan: one row of each group' => shown(qr/Reads: one row of each group/),
	'term scan: counts' => shown(qr/Reads: one row and the count/),
	'term scan: number of groups' => shown(qr/Reads: the number of groups/),
	'term scan: every row of a partition' => shown(qr/Reads: every row/),
	'term scan: partitions' => shown(qr/Append$ .* BlocktreeTermScan .* \bon\ t\d/msx));
my %added = @added;

# Those that PostgreSQL makes by itself.
my @ordinary = ('several columns with terms' => \&has_several_term_columns);
my %ordinary = @ordinary;

sub scan_kinds
{
	my ($class) = @_;
	return $class->{terms} ? qw(index bitmap) : qw(index index-only bitmap parallel);
}

sub new
{
	my ($class) = @_;
	return bless { counts => {} }, $class;
}

sub blocktree_scans
{
	my ($plan, $indexes) = @_;
	my @scans;

	while ($plan =~ /(Parallel |Bitmap )?Index (Only )?Scan (?:Backward )?(?:using|on) (\w+).*(?:\n\s*Index Cond: (.*))?(\n\s*Order By)?/g)
	{
		my $kind = $1 ? lc substr($1, 0, -1) : $2 ? 'index-only' : 'index';
		push @scans, { kind => $kind, index => $indexes->{$3}, conditions => $4 // '', order => $5 } if $indexes->{$3};
	}
	return @scans;
}

# $rows is the whole answer, and $indexes has the schema's blocktrees by their relations' names.
# Returns the added plans that it saw.
sub count_plan
{
	my ($self, $trial, $plan, $rows, $indexes) = @_;
	my @scans = blocktree_scans($plan, $indexes);
	my %seen = (plan => $plan, rows => $rows, query => $trial->{query}, scans => \@scans, has_policy => $trial->{role} ne 'NONE');
	my @plans = grep { $added{$_}->(\%seen) } pairkeys @added;
	my @kinds = grep { $ordinary{$_}->(\%seen) } pairkeys @ordinary;

	for my $scan (@scans)
	{
		my @keys = @{ $scan->{index}{keys} };
		my @used = $scan->{conditions} ? keys_with_conditions($scan, @keys) : $keys[0];

		push @kinds, map { "$_->{class}{name} $scan->{kind}" } @used;
	}
	$self->{counts}{$_}++ for @plans, uniq @kinds;
	return @plans;
}

sub missing
{
	my ($self) = @_;

	return grep { !$self->{counts}{$_} } pairkeys(@added, @ordinary), map {
		my $class = $_;
		map { "$class->{name} $_" } scan_kinds($class)
	} all_classes();
}

sub report
{
	my ($self) = @_;
	my $counts = $self->{counts};
	my @lines = map { sprintf '%-46s %7d', $_, $counts->{$_} // 0 } pairkeys @added, @ordinary;

	for my $class (all_classes())
	{
		push @lines, sprintf '%-12s%s', $class->{name}, join '', map { sprintf ' %s %6d ', $_, $counts->{"$class->{name} $_"} // 0 } scan_kinds($class);
	}
	return @lines;
}

1;
