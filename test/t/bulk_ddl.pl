# A bulk insert meets each command that keeps, copies, replaces or drops an index's OID or storage.
# Every case has a new connection, so that its COPY loads the library, and no hook has seen what came before.
use strict;
use warnings;

use Server qw(start_server sql await_waiter);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $node = start_server('workload', settings => <<'END');
allow_in_place_tablespaces = on
blocktree.background_merges = off
blocktree.bulk_insert_size = 128kB
client_min_messages = warning
max_prepared_transactions = 1
END
load_schema($node);
my $file = $node->basedir . '/rows';
my $rows = 'SELECT i AS id, md5(i::text) AS k FROM generate_series(1, 1000) AS i';
my $copy = "COPY b (id, k) FROM '$file'";
my $reset = q{DROP TABLE IF EXISTS b, parent, other.b; CREATE TABLE b (id int, k varchar(60), spare int);
	CREATE INDEX b_k ON b USING blocktree (k); CREATE TABLE parent (LIKE b) PARTITION BY LIST (id);
	CREATE INDEX ON parent USING blocktree (k)};

# A trigger copies rows when its event is the one that "fill.at" names.
sql($node, qq{
	COPY ($rows) TO '$file';
	CREATE TABLESPACE elsewhere LOCATION '';
	CREATE SCHEMA other;
	CREATE FUNCTION fill() RETURNS event_trigger LANGUAGE plpgsql SET search_path = public, other AS \$\$
		BEGIN IF current_setting('fill.at', true) = TG_EVENT THEN $copy; END IF; END \$\$;
	CREATE EVENT TRIGGER at_start ON ddl_command_start EXECUTE FUNCTION fill();
	CREATE EVENT TRIGGER at_end ON ddl_command_end EXECUTE FUNCTION fill();
	CREATE FUNCTION copy_in_sql() RETURNS int LANGUAGE sql AS \$\$ $copy; SELECT 1 \$\$;
	CREATE FUNCTION fill_by_sql() RETURNS event_trigger LANGUAGE plpgsql AS \$\$
		DECLARE n int; BEGIN IF current_setting('fill.at', true) = 'sql' THEN n := copy_in_sql(); END IF; END \$\$;
	CREATE EVENT TRIGGER by_sql ON ddl_command_start EXECUTE FUNCTION fill_by_sql();
	CREATE FUNCTION refill() RETURNS trigger LANGUAGE plpgsql AS \$\$ BEGIN $copy; RETURN NULL; END \$\$});

# The table has so many rows, and each of its indexes has just those.
sub indexed_ok
{
	my ($count, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(
		sql($node, "SET search_path = public, other;
			SELECT DISTINCT (SELECT count(*) FROM b), blocktree_check(indexrelid, true)::text,
				(SELECT coalesce(sum(row_count), 0) FROM blocktree_terms(indexrelid))
			FROM pg_index WHERE indrelid = 'b'::regclass"),
		"$count||$count", $name);
}

my $new_index = 'CREATE INDEX ON b USING blocktree (k)';
my @with_events = (

	# The same OID and the same storage.
	'ALTER INDEX b_k RENAME TO renamed',
	'ALTER INDEX b_k SET (buffer_pages = 2)',
	'ALTER TABLE b SET SCHEMA other',
	'ALTER TABLE b SET TABLESPACE elsewhere',
	'ALTER TABLE b DROP spare',
	'ALTER TABLE parent ATTACH PARTITION b DEFAULT',
	$new_index,

	# Another OID.
	'ALTER TABLE b ALTER k TYPE varchar(80)',
	'ALTER TABLE b ALTER k TYPE text',
	'ALTER TABLE b ALTER k TYPE varchar(50)',
	'ALTER TABLE b ALTER k TYPE varchar(60) COLLATE "C"',

	# Other storage.
	'ALTER INDEX b_k SET TABLESPACE elsewhere',
	'ALTER TABLE b ALTER id TYPE bigint',
	'ALTER TABLE b SET UNLOGGED');
my @without_events = ('REINDEX INDEX b_k', 'REINDEX TABLE b', 'CLUSTER b USING b_k', "DROP INDEX b_k; $new_index");

for my $command (@with_events)
{
	for my $event (qw(start end))
	{
		sql($node, $reset);
		sql($node, "SET fill.at = ddl_command_$event; $command");
		indexed_ok(1000, "rows are copied at the $event of $command");
	}
}

# An SQL function that is called in an assignment can keep its memory until the transaction ends.
for my $before ('RESET work_mem', "LOAD 'blocktree'")
{
	sql($node, $reset);
	sql($node, "$before; SET fill.at = 'sql'; ALTER TABLE b ALTER k TYPE text");
	indexed_ok(1000, "an SQL function copies rows at the start of ALTER TABLE, after $before");
}

for my $command (@with_events, @without_events, 'TRUNCATE b')
{
	sql($node, $reset);
	sql($node, "BEGIN; $copy; SAVEPOINT s; $command; ROLLBACK TO s; $copy; $command; COMMIT");
	indexed_ok($command =~ /TRUNCATE/ ? 0 : 2000, "rolled back and repeated: $command");
}

for (
	[ 'ROLLBACK', 0 ],
	[ 'ROLLBACK AND CHAIN; COMMIT', 0 ],
	[ "PREPARE TRANSACTION 'p'; COMMIT PREPARED 'p'", 1000 ],
	[ "PREPARE TRANSACTION 'p'; ROLLBACK PREPARED 'p'", 0 ],
	[ "SAVEPOINT s; $copy; SAVEPOINT t; $copy; RELEASE t; ROLLBACK TO s; COMMIT", 1000 ],
	[ 'COMMIT; VACUUM FULL b', 1000 ],
	[ 'COMMIT; REINDEX INDEX CONCURRENTLY b_k', 1000 ])
{
	my ($commands, $count) = @$_;
	sql($node, $reset);
	sql($node, "BEGIN; $copy; $commands");
	indexed_ok($count, "COPY; $commands" =~ s/ b \(.*?'.*?'//gr);
}

# A table that is new in its transaction is truncated within its file.
for my $when (qw(BEFORE AFTER))
{
	for my $commands ('TRUNCATE b', 'BEGIN; ALTER TABLE b SET TABLESPACE elsewhere; TRUNCATE b; COMMIT')
	{
		sql($node, "$reset; CREATE TRIGGER refill $when TRUNCATE ON b EXECUTE FUNCTION refill()");
		is(sql($node, "$commands; SELECT postings + buffered, blocktree_check('b_k', true) FROM blocktree_info('b_k')"),
			$when eq 'AFTER' ? '1000|' : '0|', "rows are copied $when $commands");
	}
}

for my $action ('DELETE ROWS', 'DROP')
{
	is( sql($node, "BEGIN; CREATE TEMP TABLE b (id int, k text) ON COMMIT $action;
			CREATE INDEX own_k ON b USING blocktree (k); $copy; COMMIT;
			SELECT coalesce(sum(postings + buffered), 0) FROM pg_class, blocktree_info(oid) WHERE relname = 'own_k'"),
		'0', "ON COMMIT $action");
}

# In the middle of a statement, a function may not take the storage from under the bulk list.
sql($node, q{CREATE FUNCTION try(command text) RETURNS text LANGUAGE plpgsql AS $$
	BEGIN EXECUTE command; RETURN 'done'; EXCEPTION WHEN object_in_use THEN RETURN 'in use'; END $$});
for (
	[ 'ALTER INDEX b_k RENAME TO renamed', 'done' ],
	map { [ $_, 'in use' ] } 'TRUNCATE b', 'DROP INDEX b_k', 'REINDEX INDEX b_k',
	'ALTER INDEX b_k SET TABLESPACE elsewhere', 'ALTER TABLE b ALTER k TYPE text')
{
	my ($command, $outcome) = @$_;
	sql($node, $reset);
	is( sql($node, "INSERT INTO b SELECT id, CASE id WHEN 700 THEN try('$command') ELSE k END FROM ($rows) AS r;
			SELECT k FROM b WHERE id = 700"),
		$outcome, "within the insert: $command");
	indexed_ok(1000, "after $command within the insert");
}

# As with a btree, the lock on the index ends with the statement.  Were it kept, this would be a deadlock:
# the mover waits for the index, and the writer then waits for the mover.
my $move = 'ALTER INDEX b_k SET TABLESPACE elsewhere';
my ($gate, $mover) = map { WorkloadConnection->new($node) } 1 .. 2;
my $pause = '(id <> 700 OR pg_advisory_xact_lock_shared(1)::text = $$$$)';
for my $statement ("$copy WHERE $pause", "INSERT INTO b SELECT * FROM ($rows) AS r WHERE $pause")
{
	my $name = (split ' ', $statement)[0];
	sql($node, $reset);
	$gate->run('SELECT pg_advisory_lock(1)');
	my $writer = WorkloadConnection->new($node)->begin("BEGIN; $statement; SELECT pg_advisory_xact_lock(2); COMMIT");
	await_waiter($node, 'advisory', 'true');
	cmp_ok(sql($node, "SELECT postings + buffered FROM blocktree_info('b_k')"), '<', 500, "$name holds entries back");
	$mover->begin("BEGIN; SELECT pg_advisory_xact_lock(2); $move; COMMIT");
	await_waiter($node, 'relation', 'true');
	$gate->query('SELECT pg_advisory_unlock(1)');
	is($writer->result . $mover->result, '', "$name does not deadlock with ALTER INDEX");
	$writer->quit;
	indexed_ok(1000, "the index is moved as $name ends");
}
$_->quit for $gate, $mover;

$node->stop;
done_testing();
