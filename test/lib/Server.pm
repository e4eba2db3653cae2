# Starts every server of the TAP tests, and has the helpers that need nothing but a server.
package Server;

use strict;
use warnings;

use Exporter 'import';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT_OK = qw(start_server init_server start_standby sql sql_without_index await await_waiter
  log_size log_count has_icu has_fault_points need_fault_points);

my %profiles = (

	# PostgreSQL's own defaults for tests.
	plain => { settings => '' },

	# Nothing changes an index but the test's own statements, and a few thousand rows are a bulk insert.
	quiet => {
		settings => <<'END'
autovacuum = off
blocktree.background_merges = off
blocktree.bulk_insert_size = 256kB
END
	},

	# The same for random queries: a locale that is not byte order, and parallel plans for small tables.
	queries => {
		initdb => [ '--encoding=UTF8', '--locale=en_US.UTF-8' ],
		settings => <<'END'
autovacuum = off
jit = off
log_statement = none
client_min_messages = warning
cursor_tuple_fraction = 1
parallel_setup_cost = 0
parallel_tuple_cost = 0
min_parallel_table_scan_size = 0
min_parallel_index_scan_size = 0
blocktree.background_merges = off
blocktree.bulk_insert_size = 256kB
END
	},

	# For Workload.pm: the log shows each merge and who made it, and the server comes back after a crash.
	workload => {
		settings => <<'END'
autovacuum = off
bgwriter_lru_maxpages = 0
log_statement = none
log_min_messages = debug1
log_line_prefix = '%m [%p] %b '
max_connections = 30
shared_buffers = 16MB
restart_after_crash = on
workload.pause = 0
END
	});

# start_server(PROFILE, OPTION => VALUE...)
#   name           needed if a test has several servers
#   settings       lines of postgresql.conf, which override the profile's
#   initdb         its arguments, in place of the profile's
#   install_path   another installation of PostgreSQL
# Any other option, such as allows_streaming, is one of PostgreSQL::Test::Cluster's init().
sub start_server
{
	my @arguments = @_;
	my $node = init_server(@arguments);

	$node->start;
	return $node;
}

# The same, for a test that has work to do before the first start.
sub init_server
{
	my ($profile_name, %options) = @_;
	my $profile = $profiles{$profile_name} or die "no profile \"$profile_name\"";
	my ($name, $settings, $initdb, $install_path) = delete @options{qw(name settings initdb install_path)};
	my $node = PostgreSQL::Test::Cluster->new($name // 'main', install_path => $install_path);

	$node->init(%options, extra => [ @{ $initdb // $profile->{initdb} // [] } ]);

	# A standby that lags at a checkpoint or a crash must still find its WAL.
	$node->append_conf('postgresql.conf', 'wal_keep_size = 1GB') if $options{allows_streaming};
	$node->append_conf('postgresql.conf', $profile->{settings} . ($settings // ''));
	return $node;
}

# start_standby(PRIMARY, OPTION => VALUE...)
#   name, settings   as above, on top of the primary's settings
#   backup           one that the test has taken, in place of a new one
#   from_archive     recover from the primary's archive and then take writes, in place of streaming
sub start_standby
{
	my ($primary, %options) = @_;
	my $node = PostgreSQL::Test::Cluster->new($options{name} // 'standby');
	my $backup = $options{backup} // $node->name;

	$primary->backup($backup) if !defined $options{backup};
	$node->init_from_backup($primary, $backup,
		$options{from_archive} ? (has_restoring => 1, standby => 0) : (has_streaming => 1));
	$node->append_conf('postgresql.conf', $options{settings} // '');
	$node->start;
	return $node;
}

sub sql
{
	my ($node, $query, $database) = @_;
	return $node->safe_psql($database // 'postgres', $query, timeout => $PostgreSQL::Test::Utils::timeout_default);
}

# For an expected answer.  Left to itself, the planner may take it from the index that is being tested.
sub sql_without_index
{
	my ($node, $query, $database) = @_;
	return sql($node,
		"SET enable_seqscan = on; SET enable_indexscan = off; SET enable_indexonlyscan = off; SET enable_bitmapscan = off; $query",
		$database);
}

sub await
{
	my ($node, $condition) = @_;
	$node->poll_query_until('postgres', "SELECT $condition") or die "timed out: $condition";
	return;
}

# Waits until a process that fits the condition is blocked on this kind of lock.
sub await_waiter
{
	my ($node, $lock, $condition) = @_;
	return await($node,
		"EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = '$lock' AND $condition)");
}

sub log_size
{
	my ($node) = @_;
	return -s $node->logfile;
}

sub log_count
{
	my ($node, $pattern, $offset) = @_;
	return scalar(() = slurp_file($node->logfile, $offset) =~ /$pattern/g);
}

sub has_icu
{
	my ($node) = @_;
	return sql($node, q{SELECT count(*) FROM pg_collation WHERE collname = 'en-x-icu'}) > 0;
}

sub has_fault_points
{
	my ($node) = @_;
	return sql($node, "LOAD 'blocktree'; SELECT count(*) FROM pg_settings WHERE name = 'blocktree.fault'") > 0;
}

sub need_fault_points
{
	my ($node) = @_;
	plan skip_all => 'built without fault points' unless has_fault_points($node);
	return;
}

1;
