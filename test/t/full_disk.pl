# On a full disk, deleting rows and VACUUM are a way out.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Server qw(start_server start_standby sql sql_without_index await log_size need_fault_points);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $node = start_server('workload',
	settings => 'blocktree.background_merges = off', allows_streaming => 1, initdb => ['--wal-segsize=1']);
load_schema($node);
need_fault_points($node);
$node->backup('backup');

sql($node, q{
	CREATE EXTENSION pg_freespacemap;
	CREATE SEQUENCE ids;
	CREATE FUNCTION new_rows(n int) RETURNS TABLE (id int, k text, tags int[]) LANGUAGE sql AS $$
		SELECT id, left(md5(id::text), 10), ARRAY[id % 7, 10 + hashint4(id) % 50, hashint4(id) % 1000]
		FROM (SELECT nextval('ids')::int AS id FROM generate_series(1, n)) ids
	$$;
	CREATE FUNCTION words(tags int[]) RETURNS tsvector IMMUTABLE LANGUAGE sql
		RETURN format('%s:1,4 %s:2A %s:3', tags[1], tags[2], tags[3])::tsvector;
	-- Large statements, and then ever smaller ones, until ten rows no longer fit.
	CREATE PROCEDURE fill() LANGUAGE plpgsql SET client_min_messages = error AS $$
	DECLARE
		n int;
	BEGIN
		FOREACH n IN ARRAY '{5000, 300, 10}'::int[] LOOP
			LOOP
				BEGIN
					INSERT INTO d SELECT * FROM new_rows(n);
				EXCEPTION WHEN disk_full THEN
					EXIT;
				END;
			END LOOP;
		END LOOP;
	END $$});

my $ordered = 'ORDER BY k COLLATE "C"';
my %kinds = (
	text => [ 'k', "true $ordered", "true $ordered DESC", "k ~<~ '3' $ordered DESC", "k ~>=~ '01' AND k ~<~ '9' $ordered",
		"k LIKE '_a%' $ordered DESC", "k LIKE '%abc%' $ordered",
		"k = ANY (ARRAY(SELECT left(md5(i::text), 10) FROM generate_series(1, 3000) i)) $ordered" ],
	substring => [ 'k text_substring_ops', "k LIKE '%abc%' $ordered", "k LIKE '%012%' $ordered DESC" ],
	array => [ 'tags', map { "$_ $ordered" } "tags \@> '{3}'", "tags && '{-999,-20,12,999}'", "tags \@> '{-5,1}'" ],

	# Lists with values, and keys with later columns.  Their bitmaps would fit the reserve, and leave too little of it.
	positions => [ 'words(tags) tsvector_position_ops', map { "words(tags) @@ '$_' $ordered" } '3', '1 <-> 12:*' ],
	later => [ 'tags, id DESC', "tags \@> '{3}' ORDER BY id", "tags && '{-20,12}' AND id > 1000 ORDER BY id DESC" ]);
my $kind;

# How many of the deleted rows must fit again.  Inserts pack them less densely than CREATE INDEX.
my $share;

sub limit_to
{
	my ($pages) = @_;
	return sql($node, "ALTER DATABASE postgres SET blocktree.fault_file_pages = $pages");
}

sub pages { return sql($node, "SELECT pg_relation_size('d_k') / 8192"); }
sub rows { return sql($node, 'SELECT count(*) FROM d'); }

# An index that is built on so many rows, on a disk with room for so many more pages.
sub prepare
{
	($kind, my $built, my $room) = @_;
	$share = $built ? 1 / 8 : 2 / 3;
	limit_to(0);
	sql($node, "DROP TABLE IF EXISTS d; ALTER SEQUENCE ids RESTART; CREATE TABLE d AS SELECT * FROM new_rows($built);
		CREATE INDEX d_k ON d USING blocktree ($kinds{$kind}[0])");
	limit_to(pages() + $room);
	sql($node, 'CALL fill()');
	my $rows = rows();
	sql($node, 'DELETE FROM d WHERE hashint4(-id) & 3 > 0');
	return $rows;
}

sub agrees_ok
{
	my ($name, $server) = @_;
	my (undef, @conditions) = @{ $kinds{$kind} };
	my $digests = join '', map { "SELECT count(*), md5(string_agg(k, ',')) FROM (SELECT k FROM d WHERE $_) r;" } @conditions;

	$server //= $node;
	return is(sql($server, "SET enable_seqscan = off; SET enable_sort = off; SET jit = off; SELECT blocktree_check('d_k', true); $digests"),
		"\n" . sql($server, "SET enable_indexscan = off; SET enable_bitmapscan = off; $digests"),
		"$name: index and heap agree");
}

sub vacuum
{
	my ($settings, $options) = @_;
	return ($node->psql('postgres', ($settings // '') . '; VACUUM (INDEX_CLEANUP ON' . ($options // '') . ') d'))[2];
}

# The index has an entry for each row and no lost page, and takes a good share of the deleted rows again.
sub recovered_ok
{
	my ($name, $full) = @_;
	my $each = $kind !~ /text|substring/ ? '1 + (SELECT count(DISTINCT t) FROM unnest(tags) t)' : '1';

	agrees_ok($name);
	is( sql($node, "SELECT postings - deleted + buffered - (SELECT sum($each) FROM d),
			free_bytes / 8192 - (SELECT count(*) FROM pg_freespace('d_k') WHERE avail > 0) FROM blocktree_info('d_k')"),
		'0|0', "$name: no entry or page too many");
	my $left = rows();
	sql($node, 'CALL fill()');
	my $added = rows() - $left;
	cmp_ok($added, '>', ($full - $left) * $share, "$name: $added rows fit where " . ($full - $left) . ' were deleted');
	return;
}

for my $class (qw(array substring text))
{
	for ([ 'grown by inserts', 0, 120 ], [ 'new, with no room', 100_000, 0 ], [ 'new, with little room', 100_000, 25 ])
	{
		my ($history, @sizes) = @$_;
		my $full = prepare($class, @sizes);

		unlike(vacuum(), qr/ERROR/, "$class, $history: VACUUM finishes");
		is(sql($node, "SELECT count(*) > 0 FROM blocktree_substrings('d_k')"), 't', "$class, $history: it has stripes")
		  if $class eq 'substring';
		recovered_ok("$class, $history", $full);
	}
}

# Its bitmap is larger than the reserve of a new index, so the pass itself must rewrite it.
my $full = prepare('array', 300_000, 0);
sql($node, 'CREATE INDEX ON d (id); CREATE INDEX ON d (id)');
my $report = vacuum('SET min_parallel_index_scan_size = 0', ', PARALLEL 2, VERBOSE');
like($report, qr/launched [12] parallel vacuum worker/, 'VACUUM runs in parallel');
unlike($report, qr/ERROR/, 'and finishes without room for a bitmap');
recovered_ok('without room for a bitmap', $full);

# The same disk fills up again and again.
$full = prepare('text', 0, 120);
sql($node, 'CREATE INDEX ON d (id); CREATE INDEX ON d (id)');
unlike(vacuum('SET min_parallel_index_scan_size = 0', ', PARALLEL 2'), qr/ERROR/, 'a parallel VACUUM outlives a failed merge');
recovered_ok('parallel', $full);
$full = rows();
sql($node, 'DELETE FROM d WHERE id % 20 = 0');
unlike(vacuum(), qr/ERROR/, 'VACUUM finishes when it can win nothing back');
sql($node, 'DELETE FROM d WHERE hashint4(id + 1) & 3 > 0; ALTER TABLE d SET (autovacuum_vacuum_cost_delay = 0);
	ALTER SYSTEM SET autovacuum = on; ALTER SYSTEM SET autovacuum_naptime = 1; SELECT pg_reload_conf()');
await($node, "pg_stat_get_autovacuum_count('d'::regclass) > 0");
sql($node, 'ALTER SYSTEM RESET autovacuum; SELECT pg_reload_conf()');
await($node, "NOT EXISTS (SELECT FROM pg_stat_activity WHERE backend_type LIKE 'autovacuum%')");
recovered_ok('autovacuum', $full);

# Each VACUUM gets one piece further.  The segment is read, checked and vacuumed at each stage.
for my $class (sort keys %kinds)
{
	$full = prepare($class, 100_000, 0);
	for my $stage (1 .. 3)
	{
		like(vacuum("SET blocktree.fault = 'piece-published:error'"), qr/injected fault/, "$class: piece $stage");
		agrees_ok("$class, piece $stage");
		sql($node, "DELETE FROM d WHERE id % 101 = $stage");
	}
	unlike(vacuum(), qr/ERROR/, "$class: the rest");
	recovered_ok("$class, in stages", $full);
}

for my $point (qw(leaf-vacuumed bitmap-written piece-written piece-published))
{
	$full = prepare('text', 60_000, $point =~ /piece/ ? 0 : 20);
	my $offset = log_size($node);
	vacuum("SET blocktree.fault = '$point:crash'");
	ok($node->wait_for_log(qr/injected crash.*ready to accept connections/s, $offset), "crash at $point");
	agrees_ok("crash at $point");
	unlike(vacuum(), qr/ERROR/, "crash at $point: the next VACUUM finishes");
	recovered_ok("after a crash at $point", $full);
}

# Open scans lose their pages piece by piece, here and on a standby.
prepare('text', 100_000, 0);
my $standby = start_standby($node, backup => 'backup');
$node->wait_for_catchup($standby);
my @scans;
for my $server ($node, $standby)
{
	# The primary's scans prune heap pages.  Replaying that must not have to wait for a cursor's pin.
	sql($node, 'CHECKPOINT');
	$node->wait_for_catchup($standby);
	for my $order ($ordered, "$ordered DESC")
	{
		my $reader = WorkloadConnection->new($server);
		$reader->query("BEGIN; SET enable_sort = off; DECLARE c CURSOR FOR SELECT k FROM d $order; FETCH c");
		push @scans, [ $reader, sql_without_index($node, "SELECT k FROM d $order OFFSET 1") ];
	}
}
like(vacuum("SET blocktree.fault = 'piece-published:error'", ', TRUNCATE OFF'), qr/injected fault/, 'a piece is moved')
  for 1 .. 2;
$node->wait_for_catchup($standby);
agrees_ok('the standby', $standby);
for (@scans)
{
	my ($reader, $expected) = @$_;
	ok($reader->query('FETCH ALL c') eq $expected, 'a scan that began before gets all its rows');
	$reader->quit;
}
$standby->stop;

# A merge that fails has taken all the room there was.  Other tables need it, even if this one only grows.
limit_to(0);
my $add = 'INSERT INTO d SELECT * FROM new_rows(40000);';
sql($node, 'DROP TABLE d; CREATE TABLE d AS SELECT * FROM new_rows(0); CREATE INDEX d_k ON d USING blocktree (md5(k));'
	  . $add x 3);
my $disk = 2 * pages();
limit_to($disk);
like(($node->psql('postgres', $add))[2], qr/could not merge/, 'a merge fills the disk');
is(pages(), $disk, 'to the last page');
unlike(vacuum(), qr/ERROR/, 'VACUUM finishes');
cmp_ok(pages(), '<', 0.8 * $disk, 'and gives the room back');
sql($node, 'DROP TABLE d');

# The operating system's own error.  The index is larger than its table, and so meets the limit first.
limit_to(0);
sql($node, q{
	CREATE TABLE w (id serial);
	CREATE INDEX w_k ON w USING blocktree ((sha512(int4send(id)) || sha512(int4send(-id))))});
my $writer = WorkloadConnection->new($node);
system_or_bail('prlimit', '--pid=' . $writer->query('SELECT pg_backend_pid()'), '--fsize=' . 6 * 2**20 . ':');

sub fill_file
{
	for my $n (4000, 100, 1)
	{
		1 until $writer->query("INSERT INTO w SELECT nextval('w_id_seq') FROM generate_series(1, $n)")
		  =~ /ERROR: +could not extend file/;
	}
	return sql($node, 'SELECT count(*) FROM w');
}

$full = fill_file();
unlike($writer->query('DELETE FROM w WHERE id % 4 > 0; VACUUM w'), qr/ERROR/, 'a limit on files: VACUUM finishes');
cmp_ok(fill_file(), '>', $full * 0.7, 'a limit on files: the rows fit again');
is($writer->query("SELECT blocktree_check('w_k', true)"), '', 'a limit on files: the index is sound');
$writer->quit;

$node->stop;
done_testing();
