# What a scan or a dictionary function may keep or wait for, and an entry that is inserted twice.
use strict;
use warnings;

use Server qw(start_server sql);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $node = start_server('workload', settings => <<'END');
allow_in_place_tablespaces = on
blocktree.background_merges = off
max_locks_per_transaction = 200
session_preload_libraries = blocktree
temp_buffers = 100
END
load_schema($node);
my $main = WorkloadConnection->new($node);

# There are more partitions than buffers.  The executor keeps a pin of its own where it has found a row.
$main->run(
	'CREATE TEMP TABLE p (n int, k text, tags text[], words tsvector) PARTITION BY LIST (n);'
	  . join('', map { "CREATE TEMP TABLE p$_ PARTITION OF p FOR VALUES IN ($_);" } 1 .. 120) . q{
	INSERT INTO p SELECT n, 'key-' || i, ARRAY['tag' || i], ('word' || i)::tsvector
	FROM generate_series(1, 120) n, generate_series(1, 20) i WHERE i <> 7 OR n % 2 = 0;
	CREATE INDEX p_k ON p USING blocktree (k text_substring_ops);
	CREATE INDEX p_tags ON p USING blocktree (tags);
	CREATE INDEX p_words ON p USING blocktree (words tsvector_position_ops);
	VACUUM ANALYZE p;
	SET enable_seqscan = off; SET blocktree.enable_term_scan = off});
for (
	[ 'Index Only Scan', 'count(k)', "k = 'key-7'" ],
	[ 'Index Only Scan', 'count(k)', "k LIKE '%y-7%'" ],
	[ 'Index Only Scan', 'count(k)', "k = 'absent'" ],
	[ 'Index Scan', 'count(n)', "k = 'absent'" ],
	[ 'Index Scan', 'count(n)', "tags @> '{absent}'" ],
	[ 'Bitmap Index Scan', 'count(n)', "k = 'key-7'" ],
	[ 'Bitmap Index Scan', 'count(n)', "tags @> '{tag7}'" ])
{
	my ($scan, $count, $condition) = @$_;
	my $query = "SELECT $count FROM p WHERE $condition";
	my $bitmap = $scan =~ /Bitmap/ ? 1 : 0;

	$main->run("SET enable_bitmapscan = $bitmap; SET enable_indexscan = " . (1 - $bitmap));
	is(($main->query("EXPLAIN $query") =~ /($scan)/)[0] . ': ' . $main->query($query),
		"$scan: " . ($condition =~ /absent/ ? 0 : 60), "$scan over more partitions than buffers: $condition");
}
is($main->query("SELECT sum(row_count) FROM blocktree_terms('$_')"), '2340', "a listing of $_ over them")
  for qw(p_k p_tags);

my $ranked = "SELECT n FROM p WHERE words @@ 'word7' ORDER BY blocktree_bm25('p', words, 'word7') DESC";
$main->run('SET enable_indexscan = on; SET enable_bitmapscan = off; SET enable_sort = off');
is(($main->query("EXPLAIN $ranked") =~ /(Order By)/)[0] . ': ' . $main->query("SELECT count(*) FROM ($ranked) r"),
	'Order By: 60', 'a ranked scan over them');
$main->run('RESET ALL; DROP TABLE p');

# The memory in use at two rows of one query.
$main->run(q{
	CREATE TABLE few (k text);
	INSERT INTO few VALUES ('a/1'), ('a/2'), ('b');
	CREATE INDEX few_k ON few USING blocktree (k);
	CREATE FUNCTION memory() RETURNS numeric LANGUAGE plpgsql AS
	'BEGIN RETURN (SELECT sum(used_bytes) FROM pg_backend_memory_contexts); END'});
for my $function (qw(terms suggest list))
{
	for my $target (qw(few_k few))
	{
		my (undef, $early, $late) = split /\n/, $main->query(
			"SELECT memory() FROM generate_series(1, 2100) AS i,
			LATERAL (SELECT count(*) AS n FROM blocktree_$function('$target', left('a' || i, 1))) AS f
			WHERE n * 0 + i IN (50, 100, 2100)");
		ok($early > 0 && $late - $early < 2000 * 16, "blocktree_$function of $target keeps no memory in a join")
		  or diag "$early, then $late";
	}
}

sql($node, 'CREATE ROLE stranger LOGIN');
my $stranger = WorkloadConnection->new($node, 'postgres', 'stranger')->run("SET lock_timeout = '20s'");
$main->run('BEGIN; LOCK few; ALTER INDEX few_k SET TABLESPACE pg_default');
for my $call ((map { ("$_('few_k', 'a')", "$_('few', 'a')") } qw(terms suggest list)),
	map { "$_('few_k')" } qw(info segments blocks check merge))
{
	like($stranger->query("SELECT blocktree_$call"), qr/permission denied|must be owner/,
		"blocktree_$call refuses a stranger without waiting for a lock");
}
$main->run('COMMIT');
$stranger->quit;

# A rolled-back move leaves entries whose TIDs the table gives out again.
$main->run("CREATE TABLESPACE elsewhere LOCATION ''");
my $numbered = "INSERT INTO twice SELECT 'key-' || i, ARRAY['all', 'tag' || i % 3], i FROM generate_series(1, 1500) i";
for my $ways ([ 0, 0 ], [ '128kB', 0 ], [ '128kB', '128kB' ])
{
	my $name = "bulk_insert_size $ways->[0] and $ways->[1]";
	$main->run(qq{
		CREATE TABLE twice (k text, tags text[], n int, words tsvector DEFAULT 'all:1,3 one:2A');
		CREATE INDEX twice_words ON twice USING blocktree (words tsvector_position_ops) WITH (buffer_pages = 2);
		CREATE INDEX twice_later ON twice USING blocktree (strip(words), n DESC) WITH (buffer_pages = 2);
		CREATE INDEX twice_k ON twice USING blocktree (k text_substring_ops) WITH (buffer_pages = 2);
		CREATE UNIQUE INDEX twice_n ON twice USING blocktree (n) INCLUDE (k) WITH (buffer_pages = 2);
		CREATE INDEX twice_tags ON twice USING blocktree (tags) WITH (buffer_pages = 2);
		SET blocktree.bulk_insert_size = '$ways->[0]';
		BEGIN; ALTER TABLE twice SET TABLESPACE elsewhere; $numbered; ROLLBACK;
		SET blocktree.bulk_insert_size = '$ways->[1]'; $numbered;
		SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_sort = off});
	my $on_each = sub { join ';', map { sprintf $_[0], $_ } qw(twice_k twice_n twice_tags twice_words twice_later) };
	my $counts = join ' UNION ALL ',
	  (map { "SELECT count(*) FROM twice WHERE $_" } "k LIKE 'key%'", "k LIKE '%ey-%'", 'n > 0', "tags @> '{all}'"),
	  (map { "SELECT count(*) FROM (SELECT FROM twice WHERE $_) r" } "words @@ 'all <-> one'", "strip(words) @@ 'all' ORDER BY n",
		"words @@ 'all' ORDER BY ts_rank(words, 'all') DESC"),
	  (map { "SELECT sum(row_count) FROM blocktree_terms($_)" } "'twice_k'", "'twice_tags', 'all'");

	for my $step ('RESET work_mem', 'VACUUM twice', $on_each->("SELECT blocktree_merge('%s')"))
	{
		is($main->query("$step; " . $on_each->("SELECT blocktree_check('%s', true)") . "; $counts"),
			join("\n", (1500) x 9), "$name: each row is found once after " . substr $step, 0, 22);
	}
	is($main->query("SELECT postings FROM blocktree_info('twice_k')"), '1500', "$name: a merge keeps one entry");
	$main->run('DROP TABLE twice; RESET ALL');
}

# A scan that returns every row best first.  All the scores tie, or all differ, or the index has only a bound.
$main->run(q{
	SET client_min_messages = warning;
	CREATE EXTENSION blocktree_trgm CASCADE;
	CREATE TABLE ranked AS SELECT i, 'ab ' || i % 5000 AS k, format('all:1 some:%s few%s:2', 3 + i % 50, i % 999)::tsvector AS words
	FROM generate_series(1, 60000) i;
	CREATE INDEX ON ranked USING blocktree (words);
	CREATE INDEX ON ranked USING blocktree (k gin_trgm_ops);
	CREATE INDEX ON ranked USING blocktree (strip(words), i);
	ANALYZE ranked;
	SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_sort = off; SET work_mem = '256kB'});
for my $rest (
	"WHERE words @@ 'all' ORDER BY ts_rank(words, 'all') DESC",
	"WHERE words @@ 'all & some' ORDER BY ts_rank_cd(words, 'all & some') DESC",
	"WHERE words @@ 'all | few1:*' ORDER BY blocktree_bm25('ranked_words_idx', words, 'all | few1:*') DESC",
	"WHERE strip(words) @@ 'all & some' ORDER BY i DESC",
	"ORDER BY k <-> 'ab 123'", "ORDER BY k <->> 'ab 123'")
{
	my $query = "SELECT i FROM ranked $rest";
	my $plan = $main->query("EXPLAIN $query; DO \$\$ BEGIN PERFORM FROM ($query LIMIT 1) r; END \$\$");
	my ($before, @during) = split /\n/,
	  $main->query("BEGIN; DECLARE c NO SCROLL CURSOR FOR $query; SELECT memory();" . 'MOVE 15000 c; SELECT memory();' x 4 . 'COMMIT');

	ok($plan =~ /Index Scan/ && $plan !~ /Sort|ERROR/ && @during == 4 && !grep({ $_ - $before > 2 * 256 * 1024 } @during),
		"memory stays near work_mem: $rest")
	  or diag "$plan\n$before, then @during";
}

$main->quit;
$node->stop;
done_testing();
