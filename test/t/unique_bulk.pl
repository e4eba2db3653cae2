# A unique index holds entries back only while other writers are shut out, and its errors stay a btree's.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Server qw(start_server sql await_waiter);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $node = start_server('workload', settings => "blocktree.bulk_insert_size = '64kB'");
load_schema($node);
my $file = $node->basedir . '/rows';
my $rows = 'SELECT i, md5(i::text) FROM generate_series(1, 1500) i';

sub create
{
	my ($method, $columns) = @_;
	return "CREATE TABLE u (id int, k text); CREATE UNIQUE INDEX u_k ON u USING $method " . ($columns // '(k)');
}

sub repeating
{
	my ($at, $of) = @_;
	return "SELECT i, md5(CASE i WHEN $at THEN $of ELSE i END::text) FROM generate_series(1, 1500) i";
}

sub trigger
{
	my ($body) = @_;
	return "CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS \$\$ BEGIN $body; RETURN NEW; END \$\$;
		CREATE TRIGGER f BEFORE INSERT ON u FOR EACH ROW WHEN (NEW.id = 1400) EXECUTE FUNCTION f();";
}

# Each runs in the transaction that has made the table.  It must print what it does with a btree.
sql($node, 'COPY (' . repeating(1400, 1399) . ") TO '$file'");
my $duplicate = qr/duplicate key/;
my @cases = (
	[ 'no duplicate', "INSERT INTO u $rows", qr/^1500\|/ ],
	[ 'a duplicate of a row that is held back', 'INSERT INTO u ' . repeating(1400, 1399), $duplicate ],
	[ 'of one in the write buffer', 'INSERT INTO u ' . repeating(1400, 1), $duplicate ],
	(map { [ "of row $_", 'INSERT INTO u ' . repeating(1400, $_), $duplicate ] } 200, 600, 1000),
	[ 'the line of a COPY', "COPY u FROM '$file'", qr/COPY u, line 1400/ ],
	[ 'with INCLUDE', 'INSERT INTO u ' . repeating(1400, 1399), $duplicate, '(k) INCLUDE (id)' ],
	[ 'NULLs', 'INSERT INTO u SELECT i, NULL FROM generate_series(1, 1500) i', qr/^1500\|/ ],
	[   'NULLS NOT DISTINCT',
		'INSERT INTO u SELECT i, CASE WHEN i < 1499 THEN i END FROM generate_series(1, 1500) i',
		$duplicate, '(k) NULLS NOT DISTINCT' ],
	[ 'ON CONFLICT', 'INSERT INTO u ' . repeating(1400, 1399) . ' ON CONFLICT (k) DO NOTHING', qr/^1499\|/ ],
	[ 'an UPDATE that keeps its keys', "INSERT INTO u $rows; CREATE INDEX ON u (id); UPDATE u SET id = -id", qr/^1500\|/ ],
	[   'an UPDATE that joins two', "INSERT INTO u $rows; UPDATE u SET k = least(id, 1499)",
		qr/Key \(k\)=\(1499\)/ ],
	[   'a trigger inserts a key that is held back',
		trigger("INSERT INTO u VALUES (0, md5('1399'))") . "INSERT INTO u $rows", qr/duplicate key.*PL\/pgSQL/s ],
	[   'a trigger inserts a key that is yet to come',
		trigger("INSERT INTO u VALUES (0, md5('1490'))") . "INSERT INTO u $rows", $duplicate ],
	[   'a trigger survives its own violation',
		trigger("INSERT INTO u VALUES (0, md5('1399')); EXCEPTION WHEN unique_violation THEN RAISE NOTICE 'caught'")
		  . "INSERT INTO u $rows",
		qr/^1500\|.*caught/s ],
	[   'a trigger upserts',
		trigger("INSERT INTO u VALUES (0, md5('1399')) ON CONFLICT (k) DO UPDATE SET id = -1") . "INSERT INTO u $rows",
		qr/^1500\|-1/ ],
	[   'a trigger reads the table',
		'SET enable_seqscan = off;' . trigger("NEW.id := -(SELECT id FROM u WHERE k = md5('1399'))") . "INSERT INTO u $rows",
		qr/^1500\|-1399/ ],
	[   'a trigger frees a key',
		trigger('DELETE FROM u WHERE id = 1399') . 'INSERT INTO u ' . repeating(1400, 1399), qr/^1499\|/ ],
	[   'two inserts of one statement',
		"WITH w AS (INSERT INTO u $rows RETURNING *) INSERT INTO u SELECT * FROM w WHERE id = 1400", $duplicate ],
	[   'the second of them comes first',
		"WITH w AS (INSERT INTO u $rows RETURNING *) INSERT INTO u SELECT 0, md5('1401') FROM w WHERE id = 1400",
		$duplicate ],
	[   'a load that was rolled back',
		"SAVEPOINT s; INSERT INTO u $rows; ROLLBACK TO s; INSERT INTO u $rows", qr/^1500\|/ ]);

for my $case (@cases)
{
	my ($name, $work, $expected, $columns) = @$case;
	my ($theirs, $ours) = map {
		my $check = $_ eq 'btree' ? 'SELECT 1 WHERE false' : "DO \$\$ BEGIN PERFORM blocktree_check('u_k', true); END \$\$";
		my (undef, $out, $errors) = $node->psql('postgres',
			"\\set SHOW_CONTEXT errors\nLOAD 'blocktree'; BEGIN; SET LOCAL client_min_messages = error; "
			  . create($_, $columns)
			  . "; RESET client_min_messages; $work; SELECT count(*), min(id) FROM u; $check");
		"$out\n$errors";
	} qw(btree blocktree);
	like($theirs, $expected, "btree: $name");
	is($ours, $theirs, "blocktree: $name");
}

# How many entries the index has when the last row is about to be inserted.
sql($node, create('blocktree') . q{;
	CREATE FUNCTION stored() RETURNS bigint LANGUAGE sql RETURN (SELECT postings + buffered FROM blocktree_info('u_k'));
	CREATE FUNCTION pause_at(id int, last int) RETURNS int LANGUAGE plpgsql AS
	$$ BEGIN RETURN id + CASE WHEN id = last THEN length(pg_advisory_xact_lock_shared(1)::text) ELSE 0 END; END $$});
my $paused = 'INSERT INTO u SELECT pause_at(i, 1500), md5(i::text) FROM generate_series(1, 1500) i';

for my $lock ('ROW EXCLUSIVE', 'SHARE UPDATE EXCLUSIVE', 'SHARE')
{
	sql($node, 'TRUNCATE u');
	my $gate = WorkloadConnection->new($node)->run('SELECT pg_advisory_lock(1)');
	my $loader = WorkloadConnection->new($node)->begin("BEGIN; LOCK u IN $lock MODE; $paused; COMMIT");
	await_waiter($node, 'advisory', 'true');

	# The function takes no lock that SHARE would refuse.
	my $stored = sql($node, 'SELECT stored()');
	cmp_ok($stored, $lock eq 'SHARE' ? '<' : '==', 1499, "entries stored under $lock");
	my $rival = WorkloadConnection->new($node)->begin("INSERT INTO u VALUES (0, md5('1499'))");
	await_waiter($node, $lock eq 'SHARE' ? 'relation' : 'transactionid', 'true');
	$gate->quit;
	is($loader->result, '', 'the load succeeds');
	like($rival->result, $duplicate, 'and a rival that has waited for it fails');
	$_->quit for $loader, $rival;
}

sub wal_of
{
	my ($command) = @_;
	my $start = sql($node, 'SELECT pg_current_wal_insert_lsn()');
	sql($node, "SET blocktree.bulk_insert_size = '1MB'; $command");
	return sql($node, "SELECT pg_current_wal_insert_lsn() - '$start'");
}

my $load = 'INSERT INTO u SELECT i, md5(i::text) FROM generate_series(1, 10000) i';
cmp_ok(1.5 * wal_of("BEGIN; TRUNCATE u; $load; COMMIT"), '<', wal_of("TRUNCATE u; $load"), 'holding back saves WAL');

$node->stop;
done_testing();
