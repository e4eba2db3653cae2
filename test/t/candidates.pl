# blocktree_candidates: each statement runs, and each caveat names something that is then lost.
use strict;
use warnings;

use Server qw(start_server);
use Test::More;

my $node = start_server('quiet', initdb => [ '--encoding=UTF8', '--locale=en_US.UTF-8' ]);
$node->safe_psql('postgres', q{
	CREATE SCHEMA "The ext";
	GRANT USAGE ON SCHEMA "The ext" TO PUBLIC;
	ALTER DATABASE postgres SET search_path = public, "The ext";
	CREATE EXTENSION blocktree SCHEMA "The ext";
	CREATE EXTENSION citext; CREATE EXTENSION blocktree_citext;
	CREATE EXTENSION pg_trgm; CREATE EXTENSION btree_gin;
	CREATE TYPE mood AS ENUM ('sad', 'fine');
	CREATE DOMAIN word AS varchar(40); CREATE DOMAIN short_word AS word;
	CREATE TABLE t (id int, k text, c text COLLATE "C", "W w" short_word, p char(8), n name, b bytea,
		ci citext, m mood, ip cidr, span interval, j jsonb, tags text[], ids int[], spans interval[],
		tsv tsvector, flag boolean) WITH (autovacuum_enabled = off);
	INSERT INTO t SELECT i, k, k, k, k, k, k::bytea, k, 'sad', ('10.0.' || i % 200 || '.0/24')::cidr,
		'1 day', '{}', ARRAY[k, 'x'], ARRAY[i], '{}', to_tsvector('simple', k), i = 7
	FROM generate_series(1, 300) i, concat('key', i) k;
	VACUUM ANALYZE t;
	CREATE ROLE reader});
my $before_18 = $node->pg_version < 18;

sub run { return $node->safe_psql('postgres', shift); }
sub error_of { return ($node->psql('postgres', shift))[2]; }

# Whether an index gives the rows and their order by itself, or spares the query its join.
sub is_served
{
	my ($query) = @_;
	my $plan = run("SET enable_seqscan = off; SET enable_sort = off; EXPLAIN (COSTS OFF) $query");

	return $plan !~ /Join|Loop/ if $query =~ /JOIN/;
	return $plan =~ /Index/ && $plan !~ /Sort/ && ($query !~ /WHERE/ || $plan =~ /Index Cond/);
}

# Runs an index's statement under a search path that finds nothing, and gives the new definition.
sub replace
{
	my ($index) = @_;
	my $indexes = q{SELECT pg_get_indexdef(c.oid) FROM pg_class c JOIN pg_am a ON a.oid = relam
		WHERE amname = 'blocktree' ORDER BY c.oid DESC LIMIT 1};
	my $statement = run("SELECT statement FROM blocktree_candidates WHERE index = '$index'::regclass");

	like($statement, qr/^CREATE (UNIQUE )?INDEX CONCURRENTLY /, "$index has a statement");
	return run("SET search_path = ''; SET client_min_messages = error; $statement; $indexes");
}

sub caveat_of
{
	my ($index) = @_;
	return run("SELECT coalesce(caveat, 'none') FROM blocktree_candidates WHERE index = '$index'::regclass");
}

# The old index; the new one, where it differs; a condition or order that both serve; the caveat; and
# one that only the old serves.
my $substring = '"The ext".text_substring_ops';
my @cases = (
	[ 'btree (k)', undef, "WHERE k = 'key7'", qr/^[^.]*locale's order\.$/, 'ORDER BY k' ],
	[ 'btree (k text_pattern_ops)', '(k)', "WHERE k LIKE 'key7%' ORDER BY k USING ~<~" ],
	[ 'btree (k COLLATE "C" DESC NULLS LAST)', undef, 'ORDER BY k COLLATE "C" DESC NULLS LAST' ],
	[ 'btree (c, id NULLS FIRST) INCLUDE (j, span)', undef, 'ORDER BY c, id NULLS FIRST' ],
	[ 'btree (c COLLATE "default")', undef, q{WHERE c COLLATE "default" = 'key7'}, qr/locale/,
		'ORDER BY c COLLATE "default"' ],
	[ 'btree (lower(c) COLLATE "POSIX" DESC)', undef, 'ORDER BY lower(c) COLLATE "POSIX" DESC' ],
	[ "btree (((k || 'x'::text)) text_pattern_ops) WHERE (id > 5)", "(((k || 'x'::text))) WHERE (id > 5)",
		"WHERE k || 'x' LIKE 'key7%' AND id > 5" ],
	[ 'btree ("W w" varchar_pattern_ops, p bpchar_pattern_ops)', '("W w", p)', q{WHERE "W w" = 'key7'} ],
	[ "btree (n, b) WITH (fillfactor='70')", '(n, b)', 'ORDER BY n, b' ],
	[ 'btree (ci)', undef, "WHERE ci = 'KEY7'", qr/locale/, 'ORDER BY ci' ],
	[ 'btree (ci COLLATE "C")', undef, q{WHERE ci COLLATE "C" = 'KEY7'}, qr/^[^.]*citext\.$/,
		'ORDER BY ci COLLATE "C"' ],
	[ 'btree (m, c)', undef, "WHERE m = 'sad'", qr/^[^.]*enum\.$/, "WHERE m > 'sad'" ],
	[ 'btree (ip, c)', undef, $before_18 ? ('ORDER BY ip', qr/^[^.]*subnet/) : (), "WHERE ip << '10.0.0.0/22'" ],
	[ 'btree (flag, c)', undef, $node->pg_version < 16 ? ('ORDER BY flag', qr/^[^.]*boolean/) : (), 'WHERE flag' ],
	[ 'gin (k gin_trgm_ops)', "(k $substring)", "WHERE k ILIKE '%EY7%'", qr/similarity/, "WHERE k % 'key7'" ],
	[ 'gin (ci gin_trgm_ops)', "(((ci)::text) $substring)", "WHERE ci::text LIKE '%ey7%'", qr/similarity/,
		"WHERE ci::text % 'key7'" ],
	[ 'gin (tags)', undef, "WHERE tags @> '{key7}'" ],
	[ 'gin (ids)', undef, "WHERE ids && '{7}'" ],
	[ "gin (to_tsvector('simple'::regconfig, k))", undef, "WHERE to_tsvector('simple', k) @@ 'key7'" ],
	[ 'gin (tsv, id)', '(id, tsv)', "WHERE tsv @@ 'key7' AND id = 7", qr/^[^.]*each column/ ],);

for my $case (@cases)
{
	my ($old, $new, $kept, $caveat, $lost) = @$case;

	$new //= $old =~ s/^\w+ //r;
	run("CREATE INDEX old ON t USING $old");
	like(caveat_of('old'), $caveat // qr/^none$/, "$old: the caveat");
	ok(is_served("SELECT * FROM t $lost"), "$old serves $lost") if $lost;
	my ($name, $definition) = replace('old') =~ /INDEX (.+) ON public.t USING blocktree (.*)/;
	is($definition, $new, "$old: the new index");
	run('DROP INDEX old');
	ok(is_served("SELECT * FROM t $kept"), "it serves $kept");
	ok(!is_served("SELECT * FROM t $lost"), "but not $lost") if $lost;
	run("DROP INDEX $name");
}

run(join '', map { "CREATE INDEX ON t USING $_;" } 'btree (id)', 'btree (k, span)', 'btree (tags)',
	'btree (tsv)', 'btree (ci text_ops)', 'btree (n COLLATE "default")', 'gin (j)', 'gin (spans)',
	'gin (tags, tsv)', 'gin (id)', 'hash (k)', 'gist (k gist_trgm_ops)', 'blocktree (k)');
error_of('CREATE UNIQUE INDEX CONCURRENTLY ON t ((left(k, 1)))');
is(run('CREATE TEMP TABLE own (k text UNIQUE); TABLE blocktree_candidates'),
	'', 'no row for other types and methods, or for invalid, temporary and system indexes');

run(q{
	SET allow_in_place_tablespaces = on; CREATE TABLESPACE "far away" LOCATION '';
	CREATE TABLE parent (k text COLLATE "C" PRIMARY KEY, later text COLLATE "C" UNIQUE DEFERRABLE, own text COLLATE "C");
	CREATE UNIQUE INDEX own ON parent (own) NULLS NOT DISTINCT TABLESPACE "far away";
	CREATE TABLE child (k text CONSTRAINT "to parent" REFERENCES parent (own));
	ALTER TABLE parent CLUSTER ON own, REPLICA IDENTITY USING INDEX parent_pkey;
	CREATE TABLE parts (k text COLLATE "C") PARTITION BY HASH (k);
	CREATE TABLE part PARTITION OF parts FOR VALUES WITH (MODULUS 1, REMAINDER 0);
	CREATE UNIQUE INDEX ON parts (k);
	CREATE MATERIALIZED VIEW summary AS SELECT c FROM t;
	CREATE UNIQUE INDEX summary_c ON summary (c)});
is( run(q{SET ROLE reader;
	SELECT string_agg(index::text, ' ' ORDER BY index::text) FROM blocktree_candidates
	WHERE bytes = pg_relation_size(index)}),
	'own parent_later_key parent_pkey part_k_idx summary_c', 'anyone may read the view');

like(caveat_of('parent_pkey'), qr/^Constraint parent_pkey needs it\. It is the table's replica identity\./, 'a primary key');
like(caveat_of('own'), qr/^Foreign key "to parent" depends on it\. The table is clustered on it\./, 'a foreign key');
unlike(caveat_of('own'), qr/joins/, 'no caveat about joins');
like(caveat_of('part_k_idx'), qr/cannot be dropped alone/, 'a partition');
like(error_of("DROP INDEX $_"), qr/cannot drop index/, "$_ cannot go") for qw(parent_pkey own part_k_idx);

like(replace('parent_later_key'), qr/^CREATE INDEX/, 'a deferrable constraint gets no index that would check at once');
like(replace('own'), qr/^CREATE UNIQUE INDEX .* NULLS NOT DISTINCT$/, 'uniqueness is kept');
is(run("SELECT tablespace FROM pg_indexes WHERE indexname = 'parent_own_idx'"), 'far away', 'and the tablespace');
my $join = 'SELECT child.k FROM child LEFT JOIN parent ON own = child.k';
ok(is_served($join), 'the btree removes a join');
run('SET client_min_messages = error; DROP INDEX own CASCADE');
ok(is_served($join), 'and so does the blocktree');

for my $case (
	[ 'parent_pkey', qr/allows foreign keys/, 'ALTER TABLE parent DROP CONSTRAINT parent_pkey',
		'ALTER TABLE child ADD FOREIGN KEY (k) REFERENCES parent (k)' ],
	[ 'part_k_idx', qr/ON CONFLICT fails/, 'DROP INDEX parts_k_idx', "INSERT INTO parts VALUES ('a') ON CONFLICT DO NOTHING" ],
	[ 'summary_c', qr/REFRESH/, 'DROP INDEX summary_c', 'REFRESH MATERIALIZED VIEW CONCURRENTLY summary' ])
{
	my ($index, $caveat, $drop, $statement) = @$case;

	is(caveat_of($index) =~ $caveat ? 1 : 0, $before_18 ? 1 : 0, "$index: a caveat before 18");
	replace($index);
	run($drop);
	is(error_of($statement) =~ /ERROR/ ? 1 : 0, $before_18 ? 1 : 0, "$statement: an error before 18");
}

done_testing();
