# A bulk insert holds its entries back. Nothing that could tell may happen before they are stored.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Server qw(start_server sql await_waiter has_fault_points);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $node = start_server('workload', settings => "max_prepared_transactions = 1\nblocktree.background_merges = off");
load_schema($node);
my $file = $node->basedir . '/rows';
my $copy = "COPY b FROM '$file'";
my $rows = 'SELECT i AS id, md5(i::text) AS k FROM generate_series(1, 5000) AS i';
my $entries = "SELECT postings + buffered FROM blocktree_info('b_k')";
sql($node, "COPY ($rows) TO '$file'");
sql($node, 'CREATE FUNCTION pause_at(id int, last int) RETURNS int LANGUAGE plpgsql AS
	$$ BEGIN RETURN id + CASE WHEN id = last THEN length(pg_advisory_xact_lock_shared(1)::text) ELSE 0 END; END $$');

sub reset_table
{
	my ($more) = @_;
	sql($node, 'DROP TABLE IF EXISTS b; CREATE TABLE b (id int, k text); CREATE INDEX b_k ON b USING blocktree (k);'
		  . ($more // ''));
	return;
}

sub indexed_ok
{
	my ($count, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(
		sql($node, "SELECT count(*), (SELECT coalesce(sum(row_count), 0) FROM blocktree_terms('b_k')),
			blocktree_check('b_k', true) FROM b"),
		"$count|$count|", $name);
}

sub wal_of
{
	my ($command) = @_;
	reset_table();
	my $start = sql($node, 'SELECT pg_current_wal_insert_lsn()');
	sql($node, $command);
	indexed_ok(5000, $command);
	return sql($node, "SELECT pg_current_wal_insert_lsn() - '$start'");
}

cmp_ok(2 * wal_of($copy), '<', wal_of("SET blocktree.bulk_insert_size = 0; $copy"), 'it halves the WAL');
wal_of("SET blocktree.bulk_insert_size = '8kB'; $copy");

reset_table();
my $writer = WorkloadConnection->new($node);
for my $command ("INSERT INTO b $rows", $copy, 'UPDATE b SET k = k || id', "WITH w AS (INSERT INTO b $rows) SELECT 1")
{
	my $before = sql($node, $entries);
	$writer->query("BEGIN; $command");
	is(sql($node, $entries) - $before, $command =~ /^UPDATE/ ? 10000 : 5000, "stored as it ends: $command");
	$writer->run('COMMIT');
}
$writer->quit;
indexed_ok(15000, 'after each kind of statement');

# No hook sees the end of a COPY that loads the library.
reset_table();
$writer = WorkloadConnection->new($node)->run("BEGIN; $copy");
is(sql($node, $entries), '5000', 'stored as it ends: a COPY that loads the library');
$writer->quit;

# The client looks from another connection before it sends anything more.
reset_table();
append_to_file("$file.entries", $entries);
append_to_file("$file.script", "BEGIN;\n$copy;\n\\shell psql -XAt -f $file.entries postgres\nCOMMIT;");
$node->command_like([ qw(pgbench -n -t 1 -M extended -f), "$file.script", 'postgres' ],
	qr/^5000$/m, 'stored as it ends: a COPY by the extended protocol');

reset_table('ALTER TABLE b ADD CHECK (id < 5000 OR k = $$new$$)');
$writer = WorkloadConnection->new($node);
like($writer->query("BEGIN; SAVEPOINT s; $copy; ROLLBACK TO s"), qr/violates check/, 'a COPY fails at its last row');
cmp_ok(sql($node, $entries), '<', 2500, 'and its bulk list is dropped');
sql($node, "VACUUM (INDEX_CLEANUP ON) b; INSERT INTO b SELECT id, 'new' FROM ($rows) AS r");
$writer->run('COMMIT')->quit;
indexed_ok(5000, 'the entries of rolled-back rows do not land on their successors');

my $parallel = sql($node, "SELECT name FROM pg_settings WHERE name ~ '^(force_parallel_mode|debug_parallel_query)'");
reset_table(qq{
	CREATE FUNCTION own_pid() RETURNS int PARALLEL SAFE LANGUAGE plpgsql AS 'BEGIN RETURN pg_backend_pid(); END';
	CREATE FUNCTION count_in_worker() RETURNS SETOF text LANGUAGE plpgsql
	SET enable_seqscan = off SET enable_bitmapscan = off SET $parallel = on AS \$\$
	DECLARE
		leader int := pg_backend_pid();
	BEGIN
		RETURN QUERY SELECT count(id)::text FROM b WHERE k LIKE '%' AND own_pid() <> leader;
	END \$\$});
is( sql($node, "INSERT INTO b SELECT id, CASE WHEN id = 4000 THEN (SELECT count_in_worker()) ELSE k END
		FROM ($rows) AS r; SELECT k FROM b WHERE id = 4000"),
	'3999', 'a parallel worker finds the rows in the middle of the statement');

reset_table(q{
	CREATE OR REPLACE FUNCTION look() RETURNS trigger LANGUAGE plpgsql AS $$
	BEGIN
		IF NEW.id = 4000 THEN
			NEW.k := blocktree_check('b_k', true)::text || 'checked';
		END IF;
		RETURN NEW;
	END $$;
	CREATE TRIGGER look BEFORE INSERT ON b FOR EACH ROW EXECUTE FUNCTION look()});
sql($node, "INSERT INTO b $rows");
indexed_ok(5000, 'a function reads the index in the middle of the statement');

# ON CONFLICT kills a row that loses a race, and VACUUM can remove it while the statement goes on.
reset_table("CREATE FUNCTION gate(id int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS \$\$ BEGIN RETURN CASE
		WHEN current_setting('application_name') = 'slow' THEN pause_at(id, 4000) ELSE id END; END \$\$;
	CREATE INDEX ON b (gate(id)); CREATE UNIQUE INDEX ON b (id)");
my $gate = WorkloadConnection->new($node);
$gate->query('SELECT pg_advisory_lock(1), pg_advisory_lock(2)');
$writer = WorkloadConnection->new($node);
$writer->begin("SET application_name = slow;
	INSERT INTO b SELECT id, k || CASE WHEN id = 5000 THEN pg_advisory_xact_lock_shared(2)::text ELSE '' END
	FROM ($rows) AS r ON CONFLICT DO NOTHING");
await_waiter($node, 'advisory', 'true');
sql($node, "INSERT INTO b VALUES (4000, 'winner')");
$gate->query('SELECT pg_advisory_unlock(1)');
await_waiter($node, 'advisory', "pid IN (SELECT pid FROM pg_locks WHERE objid = 2 AND NOT granted)");
my $live = "SELECT postings - deleted + buffered FROM blocktree_info('b_k')";
is(sql($node, $live) - sql($node, "VACUUM (INDEX_CLEANUP ON) b; $live"),
	'1', 'VACUUM finds the entry of the killed row');
$gate->query('SELECT pg_advisory_unlock(2)');
is($writer->result, '', 'the insert that lost one race ends');
indexed_ok(5000, 'after a killed speculative row');

reset_table('DROP INDEX b_k; ALTER TABLE b ADD CONSTRAINT b_k EXCLUDE USING blocktree (k WITH =)');
$gate->query('SELECT pg_advisory_lock(1)');
$writer->begin("INSERT INTO b SELECT pause_at(id, 5000), k FROM ($rows) AS r");
await_waiter($node, 'advisory', 'true');
is(sql($node, $entries), '4999', 'an exclusion constraint holds nothing back');
$gate->query('SELECT pg_advisory_unlock(1)');
is($writer->result, '', 'and its insert ends');

# Write skew that only the index can show: the reader finds nothing while the entry is held back.
reset_table('CREATE TABLE other (n int)');
$gate->query('SELECT pg_advisory_lock(1)');
$writer->query('BEGIN ISOLATION LEVEL SERIALIZABLE; TABLE other');
$writer->begin("INSERT INTO b SELECT * FROM ($rows) AS r WHERE id < 5000 OR pause_at(id, 5000) < 0");
await_waiter($node, 'advisory', 'true');
is( sql($node, "BEGIN ISOLATION LEVEL SERIALIZABLE; SET enable_seqscan = off;
		SELECT count(id) FROM b WHERE k = md5('4000'); INSERT INTO other VALUES (1); COMMIT"),
	'0', 'a serializable reader misses the uncommitted row');
$gate->query('SELECT pg_advisory_unlock(1)');
like($writer->result . $writer->query('COMMIT'), qr/could not serialize/, 'and its writer cannot commit too');
$_->quit for $writer, $gate;

SKIP:
{
	skip 'built without fault points', 8 unless has_fault_points($node);

	# An inner subtransaction fails while it stores its parent's bulk list, and the parent goes on.
	sql($node, q{CREATE FUNCTION fail_at(point text) RETURNS text LANGUAGE plpgsql AS $$
		BEGIN
			point := set_config('blocktree.fault', point || ':error', true);
			RESET work_mem;
			RETURN 'passed';
		EXCEPTION WHEN disk_full THEN
			RETURN 'failed';
		END $$});
	my @outcomes;
	for ([ 'segment-written', 4000 ], [ 'bulk-stored', 4000 ], [ 'buffer-sealed', 1500 ], [ 'segment-published', 1500 ])
	{
		my ($point, $id) = @$_;
		reset_table('ALTER INDEX b_k SET (buffer_pages = 1)');
		my (undef, $outcome, $warnings) = $node->psql('postgres',
			"INSERT INTO b SELECT id, CASE WHEN id = $id THEN fail_at('$point') ELSE k END FROM ($rows) AS r;
			SELECT k FROM b WHERE id = $id");
		push @outcomes, $warnings =~ /WARNING: +could not merge/ ? "$outcome with a warning" : $outcome;
		indexed_ok(5000, "a caught error at $point");
	}
	is(join(', ', @outcomes), 'failed, failed, failed, passed with a warning', 'only the error of a flush is not raised');

	reset_table();
	like(($node->psql('postgres', "SET blocktree.fault = 'segment-written:error'; $copy"))[2],
		qr/ERROR: +injected fault/, 'a COPY that loads the library fails if it cannot store its entries');
	indexed_ok(0, 'and leaves no row');

	reset_table(q{CREATE FUNCTION close_cursor(c refcursor) RETURNS text LANGUAGE plpgsql
		SET blocktree.fault = 'segment-written:error' AS $$ BEGIN CLOSE c; RETURN 'closed'; END $$});
	sql($node, "BEGIN; DECLARE c CURSOR FOR SELECT 1;
		INSERT INTO b SELECT id, CASE WHEN id = 4000 THEN close_cursor('c') ELSE k END FROM ($rows) AS r; COMMIT");
	indexed_ok(5000, 'closing a cursor, which must not fail, stores nothing');
}

$node->stop;
done_testing();
