# Segments with several parts, the longest keys, and patterns past each bound.
use strict;
use warnings;

use Differential qw(run_trials);
use Server qw(start_server);
use Substrings qw(create_substring_database);
use Test::More;

my $node = start_server('queries');
create_substring_database($node, 'utf8', 'UTF8', 'en_US.UTF-8', 'a');

sub sql
{
	my ($sql) = @_;
	return $node->safe_psql('utf8', "DO 'BEGIN PERFORM setseed(0.5); END'; $sql");
}

sub load
{
	my ($rows, $index) = @_;
	return sql(
		qq{DROP TABLE IF EXISTS indexed, plain;
		CREATE TABLE indexed (id, c1) AS $rows;
		CREATE TABLE plain AS TABLE indexed;
		CREATE INDEX tested ON indexed USING blocktree $index;
		VACUUM ANALYZE indexed, plain;
		SELECT parts FROM blocktree_substrings('tested'), blocktree_check('tested', true)});
}

# Each condition forward and backward, with and without a limit.
sub scans
{
	my ($name, $order, @conditions) = @_;
	my $sql = '';

	for my $condition (@conditions)
	{
		for my $tail ('', 'LIMIT 3')
		{
			$sql .= qq{CALL compare('index', \$q\$SELECT count(*) || ' ' || md5(array_agg(c1)::text)
				FROM (SELECT c1, ctid FROM \$table WHERE $condition ORDER BY $order $_ $tail) q\$q\$);} for qw(ASC DESC);
		}
	}
	return run_trials($node, 'utf8', $name, $sql);
}

sql(q{
	CREATE FUNCTION ideographs(length int, alphabet int) RETURNS text LANGUAGE sql
	AS $$ SELECT string_agg(chr(19968 + up_to(alphabet)), '') FROM generate_series(1, length) $$;
	INSERT INTO key_columns VALUES (1, 'c1', 'text')});

cmp_ok(load('SELECT i, ideographs(30, 3000) FROM generate_series(1, 14000) i', '(c1 text_substring_ops)'),
	'>=', 3, 'many distinct grams make several parts');
is( sql(
		q{SELECT try_each('LIKE', array_agg('%' || right(c1, 1 + id % 4) || pick('', '%'))),
			try_each('ILIKE', (array_agg('%' || substr(c1, 5, 2 + id % 3) || '%'))[:3]),
			try_each('~', (array_agg(substr(c1, 5, 2) || '.?' || substr(c1, 8, 2)))[:5])
		FROM plain WHERE id <= 30}),
	'ok|ok|ok',
	'a large alphabet');
scans('across parts', 'c1 COLLATE "C"', q{c1 LIKE '%' || chr(20000) || '%'},
	q{c1 LIKE '%' || chr(20001) AND c1 ~>~ chr(20500) AND c1 ~<~ chr(22500)});

# The first part has nulls alone, and the second ends because it can number no more stripes.
is( load(
		q{SELECT i, CASE WHEN i > 66000 THEN to_hex(i % 4099) END FROM generate_series(1, 132000) i},
		'(id, c1 text_substring_ops) WITH (min_items_in_block = 2, max_items_in_block = 2)'),
	3,
	'many stripes make several parts');
scans('past an empty part', 'id', q{c1 LIKE '%abc%'}, q{c1 LIKE '%ff' AND id BETWEEN 65000 AND 131500});

load(q{SELECT i, CASE WHEN i % 2 = 0 THEN '' END FROM generate_series(1, 1000) i}, '(id, c1 text_substring_ops)');
is( sql(
		q{CALL allow_plans('index');
		SELECT stripes > 8, characters, (SELECT count(*) FROM indexed WHERE c1 LIKE '%a%'), (SELECT count(*) FROM indexed WHERE c1 ~ 'a|$')
		FROM blocktree_substrings('tested')}),
	't|0|0|500',
	'stripes with no character at all');

load(q{SELECT i, repeat(md5(i::text), CASE WHEN i % 50 = 0 THEN 20 ELSE 1 END) FROM generate_series(1, 1000) i},
	'(c1 text_substring_ops) WITH (min_items_in_block = 2, max_items_in_block = 4)');
is( sql(
		q{SELECT try_each('LIKE', array_agg('%' || right(c1, size) || tail)), try_each('ILIKE', array_agg('%' || upper(right(c1, size)) || tail)),
			try_each('~', array_agg(right(c1, size) || replace(tail, '%', '$')))
		FROM plain, unnest('{19,20,254,255,256,297,298,299,600}'::int[]) size, unnest('{"",%,x}'::text[]) tail WHERE id = 50}),
	'ok|ok|ok',
	'patterns with more grams, characters and states than are looked at');
scans(
	'wide patterns', 'c1 COLLATE "C"',
	(map { "c1 LIKE ANY (ARRAY(SELECT '%' || substr(md5(i::text), 9, 7) || '%' FROM generate_series(1, $_) i))" } 33, 1024, 1025),
	(map { "c1 ~ (SELECT string_agg(substr(md5(i::text), 9, 5), '|') FROM generate_series(1, $_) i)" } 40, 200),
	q{c1 ~ '(a0|b1?|c2|d+3|[0-7]e){4}'},
	q{c1 ~ '([0-7][89a-f]|[89a-f][0-7]){7}'});

# Holding all the grams of these at once would take over 200 MB.
sql(q{
	DROP TABLE indexed, plain;
	CREATE TABLE plain (id, c1) AS SELECT i, ideographs(21845, 3000) FROM generate_series(1, 20) i;
	INSERT INTO plain SELECT id + 20 * n, (SELECT string_agg(part, '') FROM (SELECT c AS part FROM string_to_table(c1, NULL) c ORDER BY random() + n) shuffled)
	FROM plain, generate_series(1, 7) n;
	CREATE TABLE indexed AS SELECT * FROM plain WHERE id <= 140});
# A process is charged for the shared buffers that it touches.
$node->append_conf('postgresql.conf', 'shared_buffers = 1MB');
$node->restart;
for my $step (
	[
		'a build', q{CREATE INDEX tested ON indexed USING blocktree (c1 text_substring_ops)
			WITH (min_items_in_block = 4, max_items_in_block = 8)}
	],
	[ 'a merge', q{INSERT INTO indexed SELECT * FROM plain WHERE id > 140; SELECT FROM blocktree_merge('tested')} ],
	[ 'a check', q{SELECT FROM blocktree_check('tested')} ])
{
	my ($name, $work) = @$step;
	my $peak = q{SELECT substring(pg_read_file('/proc/self/status', 0, 9999, true) FROM 'VmHWM:\s*(\d+)');};
	my @peaks = sql("SET maintenance_work_mem = '4MB'; SET max_parallel_maintenance_workers = 0; $peak $work; $peak") =~ /\d+/g;

  SKIP:
	{
		skip 'the memory of a process cannot be measured here', 1 if !-r '/proc/self/status' || $ENV{WRAPPER};
		die "not two peaks: @peaks" if @peaks != 2;
		cmp_ok($peaks[1] - $peaks[0], '<', (4 + 32) * 1024, "$name of the longest keys takes bounded memory");
		note "$name: ", $peaks[1] - $peaks[0], ' kB';
	}
}
is( sql(
		q{SELECT max(octet_length(c1)), (SELECT parts > 10 FROM blocktree_substrings('tested')),
			try_each('LIKE', array_agg('%' || CASE id % 2 WHEN 0 THEN right(c1, 3) ELSE substr(c1, id * 100, 4) || '%' END))
		FROM plain WHERE id % 13 = 0}),
	'65535|t|ok',
	'and every part of them is found');

$node->stop;
done_testing();
