# No operator, and no added plan, keeps memory from one rescan to the next.
use strict;
use warnings;

use Server qw(start_server);
use Test::More;
use WorkloadConnection;

my $node = start_server('quiet');
my $db = WorkloadConnection->new($node);

# A column for each operator class, and a row of operands for each rescan.
$db->run(q{
	SET client_min_messages = warning;
	CREATE EXTENSION blocktree_citext CASCADE;
	CREATE EXTENSION blocktree_hstore CASCADE;
	CREATE EXTENSION blocktree_trgm CASCADE;
	CREATE SCHEMA ints;
	CREATE EXTENSION intarray SCHEMA ints;
	CREATE EXTENSION blocktree_intarray;
	CREATE TYPE mood AS ENUM ('a', 'b');
	CREATE TABLE operands AS
	SELECT i, w AS text, w::varchar AS varchar, w::bpchar AS bpchar, w::name COLLATE "C" AS name, w::citext AS citext,
		w::bytea AS bytea, md5(w)::uuid AS uuid, n::int2 AS int2, n AS int4, n::int8 AS int8, n::oid AS oid,
		n::float4 AS float4, n::float8 AS float8, n::numeric AS numeric, n = 1 AS bool, inet '10.0.0.0' + n AS inet,
		date '2020-01-01' + n AS date, (date '2020-01-01' + n)::timestamp AS timestamp,
		(date '2020-01-01' + n)::timestamptz AS timestamptz, time '00:00' + n * interval '1 s' AS time,
		'a'::mood AS anyenum, ARRAY[w] AS anyarray, ARRAY[w] AS _text, ARRAY[w]::varchar[] AS _varchar,
		to_tsvector('simple', w) AS tsvector, to_tsquery('simple', w || ':* | a <-> b') AS tsquery,
		jsonb_build_object(w, n) AS jsonb, format('$.%s > 3', w)::jsonpath AS jsonpath, hstore(w, w) AS hstore,
		ARRAY[n] AS _int4, (n || '&!3')::ints.query_int AS query_int, blocktree_fuzzy(w) AS blocktree_fuzzy_query
	FROM generate_series(1, 1100) i, LATERAL (SELECT i % 20 AS n, 'word' || i % 20 AS w) v;
	CREATE TABLE keys AS SELECT * FROM operands WHERE i <= 120;
	CREATE FUNCTION memory() RETURNS numeric LANGUAGE plpgsql AS
	'BEGIN RETURN (SELECT sum(used_bytes) FROM pg_backend_memory_contexts); END';
	SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_sort = off; SET enable_hashagg = off; SET jit = off});

# The memory in use at two rows of one query.  "inner" refers to the row of operands as "o".
sub growth
{
	my ($inner, $mark) = @_;
	my $query = "SELECT memory() FROM operands o,
		LATERAL (SELECT count(*) AS n FROM ($inner OFFSET 0) q) f WHERE n * 0 + o.i IN (50, 100, 1100)";
	return "not planned: $inner" if index($db->query("EXPLAIN $query"), $mark) < 0;

	my $answer = $db->query($query);
	my (undef, $early, $late) = split /\n/, $answer;
	return $answer =~ /\A(\d+\n){2}\d+\z/ && $late - $early < 1000 * 8 ? () : "$inner: $answer";
}

my $operators = $db->query(q{
	SELECT DISTINCT ON (opfname, l.typname, r.typname, oprname) opcname, l.typname, r.typname,
		format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname), amoppurpose
	FROM pg_amop JOIN pg_operator o ON o.oid = amopopr JOIN pg_opfamily f ON f.oid = amopfamily
	JOIN pg_type l ON l.oid = amoplefttype JOIN pg_type r ON r.oid = amoprighttype
	JOIN pg_opclass ON opcfamily = f.oid AND opcintype IN (l.oid, 'anyarray'::regtype)
	WHERE opfmethod = (SELECT oid FROM pg_am WHERE amname = 'blocktree') AND r.typname <> 'internal'
	ORDER BY opfname, l.typname, r.typname, oprname, opcdefault DESC});
my %by_index;
for (split /\n/, $operators)
{
	my ($class, $left, @rest) = split /\|(?=\w)/;
	push @{ $by_index{qq{"$left" $class}} }, [ $left, @rest ];
}
cmp_ok(scalar keys %by_index, '>', 20, 'the catalog lists the operator classes');

for my $index (sort keys %by_index)
{
	my @problems;

	$db->run("CREATE INDEX tested ON keys USING blocktree ($index); ANALYZE keys");
	for (@{ $by_index{$index} })
	{
		my ($left, $right, $operator, $purpose) = @$_;
		my $call = qq{k."$left" $operator};

		if ($purpose eq 'o')
		{
			push @problems, growth(qq{SELECT FROM keys k ORDER BY $call (o."$right" || '$_') LIMIT 2}, 'Order By')
			  for '', 'far away';
			next;
		}

		# The planner turns "=" on a boolean into something that not every version gives the index.
		next if $left eq 'bool' && $operator =~ /\.=\)/;
		push @problems, growth(qq{SELECT FROM keys k WHERE $call o."$right"}, 'Index Cond');
		push @problems, growth(qq{SELECT FROM keys k WHERE $call ANY (ARRAY[o."$right", o."$right"])}, 'Index Cond')
		  if $right !~ /^(anyarray|bool|_.*)$/;
	}
	is(join("\n", @problems), '', "the operators of $index");
	$db->run('DROP INDEX tested');
}

$db->run(q{
	CREATE INDEX ON keys USING blocktree (text, int4);
	CREATE INDEX ON keys USING blocktree (int4, _text);
	CREATE INDEX ranked ON keys USING blocktree (tsvector);
	CREATE INDEX ON keys USING blocktree ((tsvector || tsvector) tsvector_position_ops);
	CREATE INDEX ON keys USING blocktree (hstore, _varchar, int8 DESC);
	CREATE INDEX ON keys USING blocktree (jsonb);
	INSERT INTO keys SELECT k.* FROM keys k, generate_series(1, 20) WHERE int4 < 3;
	ANALYZE keys});
for (
	[ '?> ', q{SELECT FROM keys k WHERE (k.text COLLATE "C", k.int4) > (o.text, o.int4) LIMIT 2} ],
	[ '@^', 'SELECT FROM keys k WHERE o.text ^@ k.text LIMIT 2' ],
	[ '@>', 'SELECT FROM keys k WHERE k.int4 < 9 AND o.text = ANY (k._text) LIMIT 2' ],
	[ '?=', 'SELECT FROM keys k WHERE k.int4 = 7 AND o.name = ANY (k._text)' ],
	(map { [ 'Order By', "SELECT FROM keys k WHERE $_->[1] @@ o.tsquery ORDER BY $_->[0]$_->[1], o.tsquery) DESC LIMIT 2" ] }
		  [ 'ts_rank(', 'k.tsvector' ], [ "blocktree_bm25('ranked', ", 'k.tsvector' ], [ 'ts_rank_cd(', '(k.tsvector || k.tsvector)' ]),
	[ 'Backward', 'SELECT FROM keys k WHERE k.hstore ? o.text AND k._varchar && o._varchar AND k.int8 >= o.int8 ORDER BY k.int8 LIMIT 2' ],
	[ 'Index Cond', 'SELECT FROM keys k WHERE k.jsonb->>o.text = o.int4::text LIMIT 2' ],
	[ 'one row of each', 'SELECT DISTINCT k.text FROM keys k WHERE k.text ~>=~ o.text' ],
	[ 'count of each', 'SELECT k.text, count(*) FROM keys k WHERE k.text ~>=~ o.text GROUP BY 1 HAVING count(*) > 0' ])
{
	is(join('', growth($_->[1], $_->[0])), '', "the added plan with $_->[0]");
}

$db->quit;
$node->stop;
done_testing();
