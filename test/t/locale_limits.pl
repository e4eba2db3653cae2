# text_locale_ops at its limits: huge ties, long values, uniqueness, and the plans that it must give.
use strict;
use warnings;

use Server qw(start_server sql sql_without_index has_icu);
use Test::More;
use WorkloadConnection;

my $node = start_server('queries', settings => <<'END');
max_parallel_workers_per_gather = 0
session_preload_libraries = blocktree
END
my $forced = 'SET enable_seqscan = off; SET enable_sort = off; SET enable_bitmapscan = off; SET enable_hashagg = off;';

sub error_of
{
	my ($statement) = @_;
	return ($node->psql('postgres', $statement))[2];
}

sub digest
{
	my ($query) = @_;
	return "SELECT count(*), sum(hashtext(q::text COLLATE \"C\") * n) FROM (SELECT *, row_number() OVER () AS n FROM ($query) AS q) AS q";
}

# The index gives the order, and the rows are those of a sort.
sub ordered_ok
{
	my ($query, $node_type, $settings) = @_;
	my $plan = sql($node, "$forced " . ($settings // '') . "EXPLAIN $query");

	ok($plan =~ $node_type && $plan !~ /Sort|Seq Scan/, "plan of $query") or diag $plan;
	return is(sql($node, $forced . ($settings // '') . digest($query)), sql_without_index($node, digest($query)), "rows of $query");
}

sub buffers
{
	my ($query) = @_;
	return (sql($node, "$query; EXPLAIN (ANALYZE, BUFFERS) $query") =~ /Buffers: shared hit=(\d+)/)[0];
}

# Keys that differ only in case, accents and punctuation, between two ordinary ones.
my $tied = $ENV{LOCALE_TIE_ROWS} // 60000;
sql($node, qq{
	CREATE EXTENSION blocktree;
	CREATE TABLE tie AS
	SELECT translate(lpad(i::text, 6, '0'), '0123456789', U&'aA\\00E1\\00C1\\00E0\\00C0\\00E2\\00C2\\00E4\\00C4') || repeat('-', i % 3) AS k
	FROM generate_series(0, $tied - 1) AS i UNION ALL VALUES ('a'), ('b'), (NULL);
	VACUUM ANALYZE tie});
like(error_of('CREATE INDEX ON tie USING blocktree (k text_locale_ops)'), qr/WARNING: .* over 10000 values .*HINT: .*ICU/s, 'a build warns of the tie');
my $small = q{SET work_mem = '64kB';};
ordered_ok("SELECT k FROM tie WHERE k > 'aaAaaa' ORDER BY k$_", qr/Index Only Scan/, $small) for '', ' DESC';

my $reader = WorkloadConnection->new($node);
my $memory = 'SELECT sum(total_bytes) FROM pg_backend_memory_contexts';
my @around = split /\n/, sql_without_index($node, 'SELECT k FROM tie ORDER BY k OFFSET 999 LIMIT 301');
$reader->run("$forced $small BEGIN; DECLARE c SCROLL CURSOR FOR SELECT k FROM tie ORDER BY k");
$reader->query("$memory; SELECT k FROM tie WHERE k = 'a'");
my $before = $reader->query($memory);
is($reader->query('FETCH ABSOLUTE 1300 FROM c'), $around[300], 'a cursor enters the tie');
cmp_ok($reader->query($memory) - $before, '<', 600_000, 'and keeps little of it in memory');
is($reader->query('SELECT count(*) > 0 FROM pg_ls_tmpdir()'), 't', 'since it has spilled');
is($reader->query('FETCH RELATIVE -300 FROM c'), $around[0], 'it turns round there');
is($reader->query('FETCH RELATIVE 7 FROM c'), $around[7], 'and again');
is($reader->query('CLOSE c; SELECT count(*) FROM pg_ls_tmpdir()'), 0, 'its file goes with it');
$reader->quit;

# Names that each have many rows and a few spellings, and enough others for a scan to be divided.
sql($node, q{
	CREATE TABLE people AS
	SELECT id, CASE WHEN id % 2 = 0 THEN ('{smith,Smith,"S mith",smíth,jones,JONES}'::text[])[1 + id / 2 % 6]
	                ELSE ('{"",-,.}'::text[])[1 + id % 3] || left(md5((id / 40)::text), 3) || repeat('_', id % 5) END AS name
	FROM generate_series(1, 60000) AS id;
	CREATE INDEX ON people USING blocktree (name text_locale_ops, id);
	ALTER TABLE people SET (parallel_workers = 2);
	VACUUM ANALYZE people});
ordered_ok("SELECT name, id FROM people ORDER BY name$_, id$_", qr/Parallel Index Only/, 'SET max_parallel_workers_per_gather = 2; SET cpu_tuple_cost = 1;')
  for '', ' DESC';
ordered_ok('SELECT name, count(*) FROM people GROUP BY name ORDER BY name DESC', qr/BlocktreeTermScan/);
ordered_ok(
	'SELECT count(*), sum(a.id * b.id::int8) FROM (SELECT * FROM people WHERE id % 9001 < 3) AS a JOIN people AS b USING (name)',
	qr/Merge Join(?!.*Materialize)/s, 'SET enable_hashjoin = off; SET enable_nestloop = off; SET enable_material = off;');

# Neighbouring tuples share their first column, and the last must still be decoded for each.
sql($node, q{
	CREATE TABLE teams AS SELECT id % 3 AS team, name FROM people WHERE id <= 600;
	CREATE INDEX ON teams USING blocktree (team, name text_locale_ops);
	VACUUM ANALYZE teams});
ordered_ok('SELECT team, name FROM teams ORDER BY team, name', qr/Index Only/);

# The planner's own choice reads little.
for my $query (
	q{SELECT * FROM people WHERE (name, id) > ('smíth', 50000) ORDER BY name, id LIMIT 20},
	q{SELECT * FROM people WHERE (name, id) < ('smith', 50000) ORDER BY name DESC, id DESC LIMIT 20},
	q{SELECT * FROM people WHERE name > 'Smith' ORDER BY name, id LIMIT 20},
	q{SELECT * FROM people WHERE name LIKE 'c4%' ORDER BY name, id LIMIT 20},
	q{SELECT * FROM people WHERE name ^@ '-e' ORDER BY name DESC, id DESC LIMIT 20},
	q{SELECT * FROM people WHERE starts_with(name, 'c4') ORDER BY name, id},
	q{SELECT * FROM people WHERE name LIKE 'c4%' COLLATE "C" ORDER BY name, id},
	q{SELECT * FROM people WHERE name ILIKE '-12%' ORDER BY name, id},
	q{SELECT min(name), max(name) FROM people})
{
	ordered_ok($query, qr/Index Cond/);
	cmp_ok(buffers($query), '<', 100, "buffers of $query");
}

# The longest value, of the characters with the most weights and with none.  An operand may be longer.
sql($node, q{
	CREATE TABLE long (k text);
	CREATE INDEX long_k ON long USING blocktree (k text_locale_ops);
	INSERT INTO long SELECT repeat(piece, (65535 - 1) / octet_length(piece)) || tail
	FROM unnest(ARRAY[U&'\FDFA', 'z', 'Z', '-']) AS piece, unnest('{a,B,c}'::text[]) AS tail;
	INSERT INTO long VALUES (repeat(chr(1), 65534) || 'x')});
ordered_ok("SELECT k FROM long WHERE $_ ORDER BY k", qr/Index Cond/)
  for q{k > repeat('z', 3000)}, q{k <= repeat('z', 100000)}, q{k LIKE repeat('z', 3000) || '%'}, q{k = repeat('-', 65534) || 'B'};
like(error_of(q{INSERT INTO long VALUES (repeat('a', 65536))}), qr/key size 65536 exceeds the maximum of 65535.*HINT/s, 'a longer value is refused');
like(error_of(q{SELECT blocktree_terms('long_k')}), qr/locale's order.*HINT: .*text_locale_ops/s, 'the dictionary functions refuse the class');

sql($node, q{CREATE TABLE words (k text); CREATE UNIQUE INDEX ON words USING blocktree (k text_locale_ops); INSERT INTO words VALUES ('Co-op'), ('coop')});
like(error_of(q{INSERT INTO words VALUES ('co-op'), ('Co-op')}), qr/Key \(k\)=\(Co-op\) already exists/, 'keys that only tie are no duplicates');

# A row that is inserted later can make a prefix's range wider.  b has read what a writes, so it fails if a has read what b writes.
sql($node, q{
	CREATE COLLATION czech (locale = 'cs_CZ.UTF-8');
	CREATE TABLE towns (k text COLLATE czech);
	CREATE INDEX ON towns USING blocktree (k text_locale_ops);
	INSERT INTO towns VALUES ('cvikov'), ('hradec')});
my ($one, $other) = map { WorkloadConnection->new($node) } 1, 2;
$_->run("$forced BEGIN ISOLATION LEVEL SERIALIZABLE") for $one, $other;
is($one->query(q{INSERT INTO words VALUES ('a'); SELECT k FROM towns WHERE k LIKE 'c%'}), 'cvikov', 'a prefix before any contraction is stored');
$other->query(q{SELECT count(*) FROM words WHERE k = 'a'});
$one->run('COMMIT');
like($other->query(q{INSERT INTO towns VALUES ('cheb'); COMMIT}), qr/could not serialize/, 'conflicts with the first that is');
$_->quit for $one, $other;

SKIP:
{
	skip 'built without ICU', 10 if !has_icu($node);
	sql($node, q{
		CREATE COLLATION ignore_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
		CREATE TABLE users (tenant int, email text, visits int);
		CREATE UNIQUE INDEX ON users USING blocktree (tenant, email COLLATE ignore_case text_locale_ops) INCLUDE (visits);
		INSERT INTO users VALUES (1, 'Ann@x', 1), (2, 'ANN@X', 1), (1, repeat('Ab', 30000), 1)});
	like(error_of(q{INSERT INTO users VALUES (1, 'ann@X')}), qr/Key \(tenant, email\)=\(1, ann\@X\) already exists/, 'case is ignored');
	is( sql($node, qq{$forced
			INSERT INTO users VALUES (1, 'aNN\@x', 1) ON CONFLICT (tenant, email COLLATE ignore_case) DO UPDATE SET visits = users.visits + 1;
			VACUUM users;
			SELECT email, visits FROM users WHERE email COLLATE ignore_case = 'ann\@x' ORDER BY tenant}),
		"Ann\@x|2\nANN\@X|1", 'ON CONFLICT finds the row, and each keeps its spelling');
	like(error_of('CREATE INDEX ON users USING blocktree (email COLLATE ignore_case)'), qr/HINT: .*text_locale_ops/, 'the default class names this one');
	like(error_of('CREATE UNIQUE INDEX ON users USING blocktree (email COLLATE ignore_case text_locale_ops)'), qr/is duplicated/, 'a build finds duplicates');

	sql($node, q{
		CREATE TABLE spelled AS SELECT ('{ann,Ann,ANN,bob,Bob}'::text[])[1 + i % 5] COLLATE ignore_case AS k FROM generate_series(1, 5000) AS i;
		CREATE INDEX ON spelled USING blocktree (k text_locale_ops);
		VACUUM ANALYZE spelled});
	is(sql($node, qq{$forced SELECT count(DISTINCT k COLLATE "C") FROM spelled; SELECT count(DISTINCT k) FROM spelled}),
		"5\n2", 'an aggregate tells values apart by its own collation');
	is(sql($node, qq{$forced SELECT count(DISTINCT k COLLATE "C") FROM spelled GROUP BY k ORDER BY k}), "3\n2", 'also within a group');

	# Keys that are unique as bytes are not so under this collation.
	sql($node, q{CREATE TABLE wanted AS SELECT 1 AS tenant, 'COOP' AS k; INSERT INTO words VALUES ('Coop')});
	is(sql($node, 'SELECT count(*) FROM wanted LEFT JOIN words ON words.k = wanted.k COLLATE ignore_case'), 2, 'no join is removed under a coarser collation');
	is(sql($node, 'SELECT count(*) FROM wanted WHERE k COLLATE ignore_case IN (SELECT k FROM words)'), 1, 'nor is a subquery taken to be distinct');
	unlike(sql($node, "EXPLAIN SELECT k FROM wanted LEFT JOIN users ON users.tenant = wanted.tenant AND email = k COLLATE ignore_case"),
		qr/users/, 'one is under its own');
	unlike(sql($node, 'EXPLAIN SELECT tenant FROM wanted LEFT JOIN words ON words.k = wanted.k AND words.k <> wanted.k COLLATE ignore_case'),
		qr/words/, 'and beside a coarser condition that is no equality');
}

$node->stop;
done_testing();
