# Every way that a bulk insert can reach its commit, each on a new connection, and then a crash.
use strict;
use warnings;

use Server qw(start_server sql);
use Test::More;
use Workload qw(load_schema);

my $node = start_server('workload',
	settings => "wal_level = minimal\nmax_wal_senders = 0\nwal_skip_threshold = 0\nmax_prepared_transactions = 1");
load_schema($node);
my $file = $node->basedir . '/rows';
my $rows = 'SELECT i AS id, md5(i::text) AS k FROM generate_series(1, 5000) AS i';
my $copy = "COPY TT FROM '$file'";
sql($node, "COPY ($rows) TO '$file'");

# Each leaves 5,000 rows in its own table, TT.
my %cases = (
	frozen => "BEGIN; TRUNCATE TT; $copy (FREEZE); COMMIT",
	procedural => "DO \$\$ BEGIN $copy WHERE id < 2500; COMMIT; $copy; ROLLBACK; $copy WHERE id >= 2500; END \$\$",
	caught => "DO \$\$ BEGIN BEGIN $copy; RAISE 'undo'; EXCEPTION WHEN raise_exception THEN END; $copy; END \$\$",
	released => "BEGIN; SAVEPOINT a; $copy; RELEASE a; SAVEPOINT b; RESET work_mem; ROLLBACK TO b; COMMIT",
	prepared => "BEGIN; $copy; PREPARE TRANSACTION 'p'",
	merged => "INSERT INTO TT $rows LIMIT 2500; MERGE INTO TT t USING ($rows) r ON r.id = t.id
		WHEN MATCHED THEN UPDATE SET k = 'u' || r.k WHEN NOT MATCHED THEN INSERT VALUES (r.id, r.k)",
	upserted => "CREATE UNIQUE INDEX ON TT (id); $copy WHERE id % 2 = 0;
		INSERT INTO TT $rows ON CONFLICT (id) DO UPDATE SET k = 'u' || excluded.k",
	moved => "CREATE TABLE p (LIKE TT) PARTITION BY RANGE (id);
		ALTER TABLE p ATTACH PARTITION TT FOR VALUES FROM (0) TO (9999); CREATE TABLE p2 PARTITION OF p DEFAULT;
		INSERT INTO p SELECT -id, k FROM ($rows) r; UPDATE p SET id = -id",
	held => "CREATE FUNCTION fill() RETURNS int LANGUAGE sql AS \$\$ $copy; SELECT 1 \$\$;
		BEGIN; DECLARE c CURSOR WITH HOLD FOR SELECT fill(); COMMIT",
	postponed => "CREATE TABLE d (n int);
		CREATE FUNCTION fill_late() RETURNS trigger LANGUAGE plpgsql AS \$\$ BEGIN $copy; RETURN NULL; END \$\$;
		CREATE CONSTRAINT TRIGGER late AFTER INSERT ON d INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fill_late();
		INSERT INTO d VALUES (1)",
	odd_keys => "INSERT INTO TT SELECT id, CASE WHEN id % 100 = 0 THEN repeat(k, 200) WHEN id % 7 = 0 THEN NULL
		WHEN id % 5 = 0 THEN '' ELSE k END FROM ($rows) r");

for my $table (sort keys %cases)
{
	sql($node, "CREATE TABLE $table (id int, k text); CREATE INDEX ON $table USING blocktree (k)");
	sql($node, $cases{$table} =~ s/\bTT\b/$table/gr);
}
$node->stop('immediate');
$node->start;
sql($node, "COMMIT PREPARED 'p'");
is(sql($node, "SELECT count(*), blocktree_check('${_}_k_idx', true) FROM $_"), '5000|', "$_: every row is indexed")
  for sort keys %cases;

$node->stop;
done_testing();
