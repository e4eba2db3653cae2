# Concurrent load and checks for the table in Workload.sql, and the indexes in WorkloadKinds.sql.
# They need a server with the profile "workload".
package Workload;

use strict;
use warnings;

use Exporter 'import';
use File::Basename 'dirname';
use IPC::Run;
use PostgreSQL::Test::Utils;
use Server qw(sql log_count);
use Test::More;

our @EXPORT_OK = qw(load_schema add_kinds start_load is_running finish_load load_ok sound_ok no_leak_ok merge_count);

my $reading = 'BEGIN ISOLATION LEVEL REPEATABLE READ;';
my %scripts = (
	insert => 'SELECT add_rows(20);',
	bulk => 'SELECT add_in_bulk(60);',
	update => 'UPDATE t SET k = some_key() WHERE id = ANY ((SELECT some_ids(10))::int[]);',
	delete => 'DELETE FROM t WHERE id = ANY ((SELECT some_ids(20))::int[]);',
	abort => "BEGIN;\nSELECT add_in_bulk(15);\nROLLBACK;",
	read => "\\set n random(1, 6)\n$reading\nSET LOCAL workload.pause = 0.02;\n"
	  . "SELECT compare((conditions())[:n]);\nCOMMIT;",
	read_kind => "$reading\nSET LOCAL workload.pause = 0.01;\nSELECT compare_kind(some_kind());\nCOMMIT;",
	check => 'SELECT blocktree_check(some_index(), true);',
	vacuum => 'VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) t;',
	merge => 'SELECT blocktree_merge(some_index());');

sub load_schema
{
	my ($node, $database) = @_;
	$node->safe_psql($database // 'postgres', join '', map { slurp_file(dirname(__FILE__) . "/$_.sql") } qw(Workload WorkloadKinds));
	return;
}

# Gives the table every other kind of index too.
sub add_kinds
{
	my ($node) = @_;
	sql($node, 'SELECT add_index(index) FROM kinds');
	return;
}

# Starts pgbench.  A script is a key of %scripts, with an optional "@weight".
sub start_load
{
	my ($node, $clients, $transactions, @names) = @_;
	my $load = { output => '' };
	my @files;

	for (@names)
	{
		my ($name, $weight) = split /@/;
		my $file = $node->basedir . "/$name.sql";
		append_to_file($file, "$scripts{$name}\n") unless -e $file;
		push @files, '-f', $file . '@' . ($weight // 1);
	}
	$load->{process} = IPC::Run::start(
		[ 'pgbench', '-n', '-c', $clients, '-t', $transactions, @files, $node->connstr('postgres') ],
		'<', \undef, '>&', \$load->{output}, IPC::Run::timeout(900));
	return $load;
}

sub is_running
{
	my ($load) = @_;
	$load->{process}->pump_nb if $load->{process}->pumpable;
	return $load->{process}->pumpable;
}

# Waits for the load.  Returns nothing but '' if every transaction succeeded.
sub finish_load
{
	my ($load) = @_;
	my $finished = $load->{process}->finish;
	return $finished && $load->{output} =~ /^number of failed transactions: 0 /m
	  ? ''
	  : "pgbench failed: $load->{output}";
}

sub load_ok
{
	my ($load, $name) = @_;
	return is(finish_load($load), '', $name);
}

# Each index passes its check, and every kind of scan agrees with the heap.
sub sound_ok
{
	my ($node, $name, $database) = @_;
	my (undef, $out, $errors) = $node->psql(
		$database // 'postgres', "$reading
		SELECT blocktree_check('t_k', true);
		SELECT count(compare(c)) FROM unnest(conditions()) AS c;
		DO 'BEGIN PERFORM blocktree_check(index::regclass, true), compare_kind(index) FROM present_kinds; END'");
	return is("$errors$out" =~ s/^\n//r, '6', "$name: index and heap agree");
}

# After VACUUM, the pages that nothing links to are all used before the file grows, but for VACUUM's
# reserve, which the free space map shows as a quarter free.
sub no_leak_ok
{
	my ($node, $name) = @_;
	my $free = sql(
		$node, q{
		SET client_min_messages = warning;
		CREATE EXTENSION IF NOT EXISTS pg_freespacemap;
		VACUUM t;
		ALTER INDEX t_k SET (buffer_pages = 256);
		DO $$
		DECLARE
			size bigint := pg_relation_size('t_k');
		BEGIN
			WHILE pg_relation_size('t_k') = size LOOP
				INSERT INTO t VALUES (-1, repeat(md5(random()::text), 80));
			END LOOP;
		END $$;
		SELECT free_bytes - 8192 * (SELECT count(*) FROM pg_freespace('t_k') WHERE avail = 2048)
		FROM blocktree_info('t_k');
		ALTER INDEX t_k SET (buffer_pages = 1);
		DELETE FROM t WHERE id = -1;
		VACUUM (INDEX_CLEANUP ON) t;});
	return is($free, '0', "$name: no page is leaked");
}

# Merges of several segments.  A flush has one source.
sub merge_count
{
	my ($node, $index) = @_;
	$index //= '\w+';
	return log_count($node, qr/merged (?!1 )\d+ sources of index "$index"/);
}

1;
