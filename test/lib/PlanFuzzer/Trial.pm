# A query with random settings, as psql scripts for the two copies.
package PlanFuzzer::Trial;

use strict;
use warnings;

use PlanFuzzer::Queries qw(random_query);
use PlanFuzzer::Random qw(chance pick some);

# Each leaves the planner little choice, so that every kind of plan is met whatever the costs are.
my $in_index_order = [qw(seqscan bitmapscan sort incremental_sort)];
my @steerings = (
	([qw(seqscan bitmapscan)], $in_index_order) x 3,
	[qw(seqscan bitmapscan indexonlyscan)], ([qw(seqscan indexscan)]) x 2, ['seqscan'], [],
	[qw(seqscan bitmapscan sort hashjoin nestloop)], [qw(seqscan hashjoin mergejoin material)]);
my @switches = qw(hashagg hashjoin mergejoin nestloop memoize material sort incremental_sort indexonlyscan gathermerge);
my @parallel = (
	'max_parallel_workers_per_gather = 2', 'parallel_setup_cost = 0', 'parallel_tuple_cost = 0',
	'min_parallel_table_scan_size = 0', 'min_parallel_index_scan_size = 0', 'cpu_tuple_cost = 1');

sub planner_settings
{
	my ($query) = @_;

	return (
		(map { "enable_$_ = off" } @{ $query->{ordered} && chance($query->{seeks_order} ? 0.7 : 0.4) ? $in_index_order : pick(@steerings) }, some(0.06, @switches)),
		some(0.2, 'enable_partitionwise_aggregate = on', 'enable_partitionwise_join = on', 'random_page_cost = 1', 'work_mem = 64'),
		some(0.4, 'cpu_tuple_cost = 1'),
		some(0.03, 'blocktree.enable_term_scan = off'),
		@{ $query->{arguments} } ? 'plan_cache_mode = ' . pick(('force_generic_plan') x 3, 'force_custom_plan') : (),

		# Workers are slow to start, and the leader can run a parallel plan by itself.
		chance(0.15) ? (@parallel, some(0.7, 'max_parallel_workers = 0')) : ());
}

sub hook_settings
{
	return (
		some(0.25, 'planner_hooks.inspect = off'),
		some(0.2, 'planner_hooks.rebuild_without = ' . pick(qw(enable_tidscan enable_seqscan enable_indexscan enable_bitmapscan))));
}

sub new
{
	my ($class, $schema, $has_hooks) = @_;
	my $query = random_query($schema);
	my $self = bless { query => $query, added_plans => !chance(0.15) }, $class;

	$self->{role} = $schema->{has_policy} && chance(0.6) ? 'reader' : 'NONE';
	$self->{isolation} = chance(0.05) ? ' ISOLATION LEVEL SERIALIZABLE' : '';
	$self->{backward} = !@{ $query->{arguments} } && !$query->{lock} && chance(0.05);
	$self->{settings} = [
		'blocktree.enable_added_plans = ' . ($self->{added_plans} ? 'on' : 'off'),
		planner_settings($query), $has_hooks ? hook_settings() : () ];
	return $self;
}

# The plan and the rows come between marks, which Session.pm looks for.
sub script
{
	my ($self, $copy, $settings, $statements) = @_;

	return "BEGIN$self->{isolation}; "
	  . join('', map { "SET LOCAL $_\\; " } "search_path = $copy, public", @{ $self->{query}{settings} }, @$settings)
	  . "SET LOCAL ROLE $self->{role};\n$statements\\echo <end>\nROLLBACK; DEALLOCATE ALL;\n";
}

sub prepared
{
	my ($self, $sql, $with_plan) = @_;
	my @arguments = @{ $self->{query}{arguments} };
	my $execute = 'EXECUTE q' . (@arguments ? ' (' . join(', ', @arguments) . ')' : '');

	return "PREPARE q AS $sql;\n" . ($with_plan ? "EXPLAIN (COSTS OFF) $execute;\n" : '') . "\\echo <rows>\n$execute;\n";
}

sub tested_script
{
	my ($self, $copy) = @_;
	my $query = $self->{query};
	my $sql = join ' ', $query->{sql}, $query->{limit} ? "LIMIT $query->{limit} OFFSET $query->{offset}" : (), $query->{lock} // ();
	my $declare = "DECLARE c SCROLL CURSOR FOR $sql";

	return $self->script($copy, $self->{settings},
		$self->{backward}
		? "EXPLAIN (COSTS OFF) $declare;\n$declare;\nMOVE ALL c;\n\\echo <rows>\nFETCH BACKWARD ALL c;\n"
		: $self->prepared($sql, 1));
}

# It has no LIMIT, since any of the tied rows may be the ones to come within it.
sub reference_script
{
	my ($self, $with_plan) = @_;
	return $self->script('plain', [], $self->prepared($self->{query}{sql}, $with_plan));
}

1;
