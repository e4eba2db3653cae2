# blocktree_swaps and blocktree_swap: groups, partitions, failed builds, refusals, locks and privileges.
use strict;
use warnings;

use IPC::Run;
use Server qw(start_server sql await_waiter has_icu);
use Swaps qw(build_all swap_all);
use Test::More;

my $node = start_server('quiet',
	initdb => [ '--encoding=UTF8', '--locale=en_US.UTF-8' ],
	allows_streaming => 'logical',
	settings => "allow_in_place_tablespaces = on\nclient_min_messages = error\n");
my $version = $node->pg_version->major;

sub run { return sql($node, shift); }
sub error_of { return ($node->psql('postgres', shift))[2]; }

sub column_of
{
	my ($index, $column) = @_;
	return run("SELECT coalesce($column, 'none') FROM blocktree_swaps WHERE index = '$index'::regclass");
}

# The indexes of the tables whose names match, with all that a swap hands on.
sub indexes_of
{
	my ($tables, $with_method) = @_;
	return run(qq{
		SELECT indrelid::regclass, c.relname, indisvalid, indisunique, indisclustered, indisreplident, c.reltablespace,
			obj_description(c.oid), (SELECT max(coalesce(attstattarget, -1)) FROM pg_attribute WHERE attrelid = c.oid),
			pg_partition_root(c.oid) @{[ $with_method ? ', amname' : '' ]}
		FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_class t ON t.oid = indrelid JOIN pg_am a ON a.oid = c.relam
		WHERE t.relname ~ '^($tables)\$' ORDER BY c.relname});
}

sub count_others
{
	return run(q{SELECT count(*) FROM pg_indexes WHERE schemaname !~ '^pg_' AND indexdef !~ 'USING blocktree'});
}

run(q{
	CREATE SCHEMA "The ext"; GRANT USAGE ON SCHEMA "The ext" TO PUBLIC;
	ALTER DATABASE postgres SET search_path = public, "The ext";
	CREATE EXTENSION blocktree SCHEMA "The ext"; CREATE EXTENSION pg_trgm; CREATE EXTENSION citext;
	CREATE TABLESPACE "far away" LOCATION '';
	CREATE ROLE keeper; CREATE ROLE stranger;
	GRANT CREATE ON DATABASE postgres TO keeper; GRANT CREATE ON TABLESPACE "far away" TO keeper});

# Before 18 a unique index needs the preload, for every role.
run('CREATE TABLE t (k text); CREATE UNIQUE INDEX old ON t (k); CREATE INDEX twin ON t (k text_pattern_ops);'
	  . 'CREATE UNIQUE INDEX new ON t USING blocktree (k text_locale_ops)');
if ($version < 18)
{
	my $upsert = "INSERT INTO t VALUES ('a') ON CONFLICT DO NOTHING";

	for my $case (
		[ 0, 'SELECT' ],
		[ 0, 'ALTER ROLE keeper SET session_preload_libraries = blocktree' ],
		[ 1, q{ALTER DATABASE postgres SET session_preload_libraries = plpgsql, '$libdir/blocktree'} ],
		[ 0, 'ALTER ROLE CURRENT_USER SET session_preload_libraries = plpgsql' ],
		[ 1, 'ALTER ROLE CURRENT_USER RESET ALL' ])
	{
		my ($works, $setting) = @$case;

		run($setting);
		is(error_of($upsert) eq '' ? 1 : 0, $works, "$setting: whether ON CONFLICT works");
		like(column_of('old', 'caveat'), $works ? qr/^none$/ : qr/ON CONFLICT/, 'the caveat agrees');
		like(column_of('twin', 'caveat'), $works ? qr/^none$/ : qr/with public.old/, "as does its twin's");
		like(error_of("BEGIN; SELECT blocktree_swap('old', 'new', true); ROLLBACK"),
			$works ? qr/^$/ : qr/HINT: .*ALTER DATABASE postgres SET/, 'and so does the swap');
	}
}
else
{
	is(column_of('old', 'caveat'), 'none', 'no preload is needed');
}
run('DROP TABLE t');

# An owner who is no superuser, awkward names, and a search path that is empty or full of namesakes.
my $long = 'x' x 62;
run(qq{
	SET ROLE keeper;
	CREATE SCHEMA "It's ""ours"""; SET search_path = "It's ""ours""", public;
	CREATE TABLE "T t" ("K k" text NOT NULL, w text, e citext);
	INSERT INTO "T t" SELECT 'key' || i, 'a b' || i % 10, 'E' || i FROM generate_series(1, 100) i;
	CREATE UNIQUE INDEX "select" ON "T t" ("K k") TABLESPACE "far away";
	CREATE INDEX "Words\\'" ON "T t" USING gin (string_to_array(w, ' '));
	CREATE INDEX ${long}1 ON "T t" (w); CREATE INDEX ${long}2 ON "T t" (e citext_pattern_ops);
	ALTER INDEX "Words\\'" ALTER COLUMN 1 SET STATISTICS 3000;
	ALTER INDEX "Words\\'" DEPENDS ON EXTENSION pg_trgm;
	COMMENT ON INDEX "select" IS 'it''s \\ ours';
	ALTER TABLE "T t" CLUSTER ON "select", REPLICA IDENTITY USING INDEX "select";
	CREATE SCHEMA trap; SET search_path = trap;
	CREATE DOMAIN regclass AS integer; CREATE TABLE pg_class (); CREATE TABLE "T t" (); CREATE TABLE "select" ();
	CREATE FUNCTION blocktree_swap(text, text) RETURNS integer RETURN 1 / 0;
	RESET ROLE;
	CREATE FUNCTION "The ext".blocktree_swap(text, text) RETURNS integer RETURN 1 / 0});
my $before = indexes_of('T t');
is(run('SET ROLE stranger; SELECT count(*) FROM blocktree_swaps'), 4, 'anyone may read the view');
is( run("SELECT statement FROM blocktree_swaps WHERE index::text ~ 'x2'"),
	'CREATE EXTENSION IF NOT EXISTS blocktree_citext SCHEMA "The ext"', 'a companion comes first');
is(build_all($node, q{SET ROLE keeper; SET search_path = ''; SET default_tablespace = "far away";}, '"The ext"'),
	2, 'then its index');
like(error_of('SET ROLE stranger;' . run("SELECT format('SELECT blocktree_swap(%s::oid, %s::oid)', min(indexrelid), max(indexrelid))
	FROM pg_index WHERE indrelid::regclass::text ~ 'ours'")), qr/must be owner of table T t/, 'only the owner swaps');
swap_all($node, 'SET ROLE keeper; SET search_path = trap, pg_catalog;', '"The ext"');
is(indexes_of('T t'), $before, 'names, comments, marks, targets and tablespaces are as they were');
is(count_others(), 0, 'on blocktrees');
is(run("SELECT most_common_elems::text FROM pg_stats WHERE tablename ~ '^Words'"),
	'{a,b0,b1,b2,b3,b4,b5,b6,b7,b8,b9}', 'the expression has statistics');
is(run("SELECT objid::regclass::text ~ 'Words' FROM pg_depend WHERE deptype = 'x'"), 't', 'DEPENDS ON EXTENSION is kept');
run(q{DROP SCHEMA "It's ""ours""", trap CASCADE; DROP FUNCTION "The ext".blocktree_swap(text, text)});

# A group leaves one index, with the name of its leader, in whatever order and from whatever listings.
for my $case (
	[ 'a', 'k text_locale_ops', 'INDEX a ON t (k)', 'INDEX b ON t (k text_pattern_ops)' ],
	[ 'b', 'k text_locale_ops', 'INDEX a ON t (k)', 'UNIQUE INDEX b ON t (k text_pattern_ops)' ],
	[ 'b', 'k text_locale_ops', 'INDEX a ON t (k)', 'INDEX b ON t (k text_pattern_ops); ALTER TABLE t CLUSTER ON b' ],
	[ 'a', 'lower(c)', 'INDEX a ON t (lower(c))', 'INDEX b ON t (lower(c) text_pattern_ops)', 'INDEX c ON t (lower(c))' ])
{
	my ($leader, $columns, @indexes) = @$case;

	for my $order ('ASC', 'DESC', 'ASC LIMIT 1', 'DESC LIMIT 1')
	{
		my $swaps = "SELECT swap FROM blocktree_swaps ORDER BY index::text $order \\gexec\n";

		is( run('CREATE TABLE t (k text, c text COLLATE "C");' . join('', map { "CREATE $_;" } @indexes) . qq{
				SELECT count(DISTINCT statement), count(swap), count(caveat) FROM blocktree_swaps;
				SELECT statement FROM blocktree_swaps \\gexec
				SELECT count(statement), count(*) FILTER (WHERE swap ~ 'blocktree_swap'),
					count(*) FILTER (WHERE swap ~ '^DROP INDEX CONCURRENTLY') FROM blocktree_swaps;
				\\o /dev/null
				$swaps $swaps $swaps \\o
				SELECT indexname, substring(indexdef, 'USING (.*)') FROM pg_indexes WHERE tablename = 't';
				DROP TABLE t}),
			"1|0|0\n0|1|$#indexes\n$leader|blocktree ($columns)", "@indexes: $order");
	}
}

run(q{
	CREATE TABLE t (k text NOT NULL);
	CREATE UNIQUE INDEX a ON t (k); CREATE INDEX b ON t (k text_pattern_ops); ALTER TABLE t CLUSTER ON b;
	CREATE INDEX c ON t (k); COMMENT ON INDEX c IS 'a copy'});
is(column_of('c', 'caveat'), 'It has a comment of its own.', 'what only a dropped member has is a caveat');
$before = indexes_of('t') =~ s/\nt\|c\|.*//r;
build_all($node);
swap_all($node);
is(indexes_of('t'), $before, 'a twin with a mark of its own has an heir of its own');

# The alternative, and force.
run('DROP TABLE t; CREATE TABLE t (k text); CREATE INDEX old ON t (k)');
like(column_of('old', 'alternative_caveat'), qr/locale's order/, 'the alternative gives up the order');
run(column_of('old', 'alternative'));
is(column_of('old', 'swap'), 'none', 'so the view does not take it for the heir');
like(error_of("SELECT blocktree_swap('old', 'old_blocktree')"), qr/locale's order.*HINT: .*force/s, 'nor does the function');
is( run("SELECT blocktree_swap('old', 'old_blocktree', force => true); SELECT pg_get_indexdef('old'::regclass)"),
	"\nCREATE INDEX old ON public.t USING blocktree (k)", 'unless it is forced');

# Failed builds.
run(q{
	DROP TABLE t; CREATE TABLE t (k text); CREATE TABLE trouble ();
	CREATE FUNCTION fussy(k text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS
		'BEGIN IF EXISTS (SELECT FROM public.trouble) THEN RAISE ''trouble''; END IF; RETURN k; END';
	INSERT INTO t VALUES ('a'); CREATE INDEX old ON t (fussy(k)); INSERT INTO trouble DEFAULT VALUES});
like(error_of(column_of('old', 'statement')), qr/trouble/, "build $_ fails") for 1, 2;
is(column_of('old', 'swap'), 'none', 'an invalid index is no heir');
like(error_of("SELECT blocktree_swap('old', 'old_blocktree', true)"), qr/is not valid/, 'even by force');
run('DELETE FROM trouble');
build_all($node);
swap_all($node);
like(indexes_of('t', 1), qr/\At\|old\|t\|.*blocktree\z/, 'the statements leave no invalid index behind');

# What is refused, and whether force accepts it.
run(q{
	DROP TABLE t; CREATE EXTENSION blocktree_trgm; CREATE TYPE mood AS ENUM ('sad', 'fine');
	CREATE TABLE t (id int NOT NULL, k text NOT NULL, c text COLLATE "C" NOT NULL, v varchar(80), m mood, tags text[]);
	CREATE TABLE other (k text); CREATE INDEX elsewhere ON other USING blocktree (k)});
my @pairs = (
	[ '(c)', '(c, id)' ], [ '(c, id DESC)', '(c DESC, id)' ], [ '(c) INCLUDE (id)', '(c, id)' ],
	[ '(k text_pattern_ops)', '(k text_substring_ops)' ], [ '(k COLLATE "C")', '(k)' ],
	[ 'USING blocktree (k)', '(k text_substring_ops)' ], [ 'UNIQUE (c)', 'UNIQUE (c) NULLS NOT DISTINCT' ],
	[ '(c, id)', '(c)', qr/seeks on id/, 'plans' ], [ '(c, id)', '(id, c)', qr/seeks on c/, 'plans' ],
	[ '(c, id)', '(c, id DESC)', qr/another order/, 'plans' ], [ '(c)', '(c NULLS FIRST)', qr/another order/, 'plans' ],
	[ '(c) INCLUDE (id)', '(c)', qr/includes id/, 'plans' ], [ '(c)', '(c) WHERE id > 0', qr/every row/, 'plans' ],
	[ '(c) WHERE id > 0', '(c)', qr/just the rows/, 'plans' ], [ '(lower(c))', '(upper(c))', qr/seeks on lower/, 'plans' ],
	[ '(k text_pattern_ops)', '(k COLLATE "C")', qr/seeks on k/, 'plans' ], [ '(m, c)', '(m, c)', qr/enum/, 'plans' ],
	[ '(c)', '(c, tags)', qr/one entry/, 'plans' ], [ '(tags)', '(tags)', qr/seeks on tags/, 'plans' ],
	[ 'USING gin (v gin_trgm_ops)', '(v text_substring_ops)', qr/similarity/, 'plans' ],
	[ 'USING gist (k gist_trgm_ops)', '(k gin_trgm_ops)' ], [ 'USING gin (tags)', '(tags, id)' ],
	[ 'USING gist (k gist_trgm_ops)', '(k gin_trgm_ops, id)', qr/distance/, 'plans' ],
	[ 'USING gin (tags)', '(id, tags)', qr/each column/, 'plans' ],
	[ 'USING gin (v gin_trgm_ops)', '(v)', qr/parts of v/, 'plans' ],
	[ 'USING blocktree (k text_substring_ops)', '(k)', qr/parts of k/, 'plans' ],
	[ 'USING gin (k gin_trgm_ops)', '(k text_substring_ops)', qr/65,535/ ], [ 'USING hash (k)', '(k)', qr/65,535/ ],
	[ 'UNIQUE (c)', '(c)', qr/uniqueness/ ], [ 'UNIQUE (c)', 'UNIQUE (c, id)', qr/uniqueness/ ],
	[ 'UNIQUE (c, id)', 'UNIQUE (c)', qr/uniqueness/ ], [ 'UNIQUE (c)', 'UNIQUE (c) WHERE id > 0', qr/uniqueness/ ],
	[ 'UNIQUE (c) NULLS NOT DISTINCT', 'UNIQUE (c)', qr/uniqueness/ ],
	[ '(c); ALTER TABLE t CLUSTER ON old', '(c) WHERE id > 0', qr/clustered/ ],
	[ "(c); CREATE VIEW size AS SELECT pg_relation_size('old')", '(c)', qr/used by rule _RETURN on view public.size/ ],
	[ 'UNIQUE (c); ALTER TABLE t ADD PRIMARY KEY USING INDEX old', 'UNIQUE (c)', qr/Constraint old needs it/ ],
	[ 'UNIQUE (c); ALTER TABLE other ADD FOREIGN KEY (k) REFERENCES t (c)', 'UNIQUE (c)', qr/Foreign key other_k_fkey/ ]);
if (has_icu($node))
{
	run("CREATE COLLATION no_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
	push @pairs, [ 'UNIQUE (k COLLATE no_case)', 'UNIQUE (k text_locale_ops)', qr/uniqueness/ ],
	  [ 'UNIQUE (k COLLATE no_case)', 'UNIQUE (k COLLATE no_case text_locale_ops)' ];
}
for my $pair (@pairs)
{
	my ($old, $new, $refusal, $is_plans) = @$pair;
	my $make = join '', map { s/^(UNIQUE )?(.*)/'CREATE ' . ($1 \/\/ '') . "INDEX $2;"/er }
	  $old =~ s/^(UNIQUE )?/$&old ON t /r, $new =~ s/^(UNIQUE )?/$&new ON t USING blocktree /r;

	like(error_of("BEGIN; $make SELECT blocktree_swap('old', 'new')"), $refusal // qr/^$/, "$old to $new");
	next if !$refusal;
	like(error_of("BEGIN; $make SELECT blocktree_swap('old', 'new', true)"), $is_plans ? qr/^$/ : $refusal, 'and by force');
	is(run("BEGIN; $make SELECT count(*) FROM blocktree_swaps"), 0, 'it is not listed') if $refusal =~ /used by|needs it|Foreign/;
}

run('CREATE INDEX old ON t (lower(c)); CREATE INDEX new ON t USING blocktree (lower(c))');
like(error_of("SELECT blocktree_swap($_->[0])"), $_->[1], "blocktree_swap($_->[0])")
  for [ "'old', 'elsewhere'", qr/different tables/ ], [ "'new', 'old'", qr/not a blocktree/ ],
  [ "'new', 'new'", qr/replace itself/ ], [ "'t', 'new'", qr/"t" is not an index/ ],
  [ "'old', 1", qr/OID 1 does not exist/ ], [ "'old', 'new', NULL", qr/must not be null/ ];

# A reader keeps the swap from its last step, and from no other.
run("INSERT INTO t SELECT i, i, i FROM generate_series(1, 100) i; ALTER INDEX old ALTER COLUMN 1 SET STATISTICS 7");
my $holding = "BEGIN; TABLE t; SELECT pg_sleep($PostgreSQL::Test::Utils::timeout_default)";
my $reader = IPC::Run::start([ 'psql', '-X', '-d', $node->connstr('postgres'), '-c', $holding ], '&>', \my $ignored);
await_waiter($node, 'PgSleep', 'true');
$before = indexes_of('t', 1);
like(error_of("SET lock_timeout = 50; SELECT blocktree_swap('old', 'new')"), qr/lock timeout/, 'the swap obeys lock_timeout');
is(indexes_of('t', 1) . run("SELECT count(*) FROM pg_stats WHERE tablename = 'new'"), "${before}0", 'and then nothing has changed');
my $analyses = "SELECT analyze_count FROM pg_stat_user_tables WHERE relname = 't'";
my $analysed = run($analyses);
my $swapper = IPC::Run::start([ 'psql', '-X', '-d', $node->connstr('postgres'), '-c', "SELECT blocktree_swap('old', 'new')" ],
	'&>', \$ignored);
await_waiter($node, 'relation', 'true');
is(run($analyses), $analysed + 1, 'it has analysed before it asks for the strong lock');
run("SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'PgSleep'");
$_->finish for $reader, $swapper;
like(indexes_of('t', 1), qr/\At\|old\|.*\|7\|\|blocktree\z/, 'and goes on when the reader has ended');
is(run("SELECT cardinality(histogram_bounds::text::text[]) FROM pg_stats WHERE tablename = 'old'"), 8, 'the statistics follow the target');
run('DROP TABLE t, other');

# Partitions: two levels, columns in another order, twins, and parents that differ only in DESC.
run(q{
	CREATE TABLE p (id int NOT NULL, k text NOT NULL) PARTITION BY RANGE (id);
	CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (0) TO (10) PARTITION BY RANGE (id);
	CREATE TABLE p11 PARTITION OF p1 FOR VALUES FROM (0) TO (10);
	CREATE TABLE p2 (k text NOT NULL, id int NOT NULL); ALTER TABLE p ATTACH PARTITION p2 FOR VALUES FROM (10) TO (20);
	INSERT INTO p SELECT i, 'K' || i FROM generate_series(0, 19) i;
	CREATE INDEX p_up ON p (id, k); CREATE INDEX p_down ON p (id, k DESC); CREATE INDEX p_lower ON p (lower(k));
	CREATE INDEX p2_own ON p2 (id, k);
	ALTER INDEX p_lower ALTER COLUMN 1 SET STATISTICS 50; ALTER INDEX p2_lower_idx ALTER COLUMN 1 SET STATISTICS 60;
	ALTER INDEX p2_lower_idx SET TABLESPACE "far away"; COMMENT ON INDEX p11_lower_idx IS 'a leaf';
	ALTER TABLE p11 CLUSTER ON p11_id_k_idx});
run('CREATE UNIQUE INDEX p_unique ON p (k, id); ALTER TABLE p2 REPLICA IDENTITY USING INDEX p2_k_id_idx');
is(run("SELECT count(*) FROM blocktree_swaps WHERE index::text ~ 'unique|k_id_idx'"), $version < 18 ? 0 : 4,
	'a unique partitioned index is listed from 18 on');
$before = indexes_of('p\d*');
run('CREATE INDEX p_twin ON p (lower(k) text_pattern_ops)');
like(column_of('p2_lower_idx', 'statement'), qr/^CREATE INDEX CONCURRENTLY/, 'a partition is built concurrently');
is(column_of('p_lower', 'statement') . column_of('p_lower', 'swap'), 'nonenone', 'while its parent waits');
run(q{SELECT statement FROM blocktree_swaps \gexec});
like(column_of('p_down', 'statement'), qr/ATTACH PARTITION/, 'a parent that would attach the wrong index is told which');
like(column_of('p_lower', 'statement'), qr/^CREATE INDEX IF NOT EXISTS \w+ ON public.p /, 'then the parent is not');
my $files = "SELECT count(*) FROM pg_class c JOIN pg_am a ON a.oid = relam WHERE amname = 'blocktree' AND relkind = 'i'";
my $built = run($files);
run(column_of('p_lower', 'statement'));
is(run($files), $built, 'it builds nothing');
build_all($node);
is(run("SELECT count(*) FROM blocktree_swaps WHERE swap IS NOT NULL AND pg_partition_root(index) <> index"), 0, 'no partition has a swap');
like(error_of("SELECT blocktree_swap('p2_lower_idx', 'p2_lower_idx_blocktree')"), qr/part of partitioned index/, 'or can be swapped');
swap_all($node);
is(indexes_of('p\d*'), $before, 'the partitions too keep their names and marks');
is(count_others(), $version < 18 ? 4 : 0, 'on blocktrees');
is(run("SELECT string_agg(DISTINCT indoption::text, ',') FROM pg_index WHERE pg_partition_root(indexrelid) = 'p_down'::regclass"),
	'0 3', 'each parent has its own partitions');
is(run("SELECT count(*) FROM pg_stats WHERE tablename ~ '^p(11|2)_lower_idx'"), 2, 'and they have statistics');

# What PostgreSQL allows only a btree before 18.
run(q{
	CREATE UNIQUE INDEX routed ON p2 (k); CREATE UNIQUE INDEX routed_new ON p2 USING blocktree (k text_locale_ops);
	CREATE MATERIALIZED VIEW summary AS SELECT id, k FROM p;
	CREATE UNIQUE INDEX first ON summary (k); CREATE UNIQUE INDEX last ON summary (id, k)});
is(run('SELECT index FROM blocktree_swaps'), $version < 18 ? 'first' : "routed\nfirst\nlast", 'only what can go is listed');
like(error_of("SELECT blocktree_swap('routed', 'routed_new', true)"), $version < 18 ? qr/routed to a partition/ : qr/^$/,
	'a unique index on a partition');
build_all($node);
swap_all($node);
is(error_of('REFRESH MATERIALIZED VIEW CONCURRENTLY summary'), '', 'a concurrent refresh still works');
like(error_of("CREATE UNIQUE INDEX new ON summary USING blocktree (id, k text_locale_ops); SELECT blocktree_swap('last', 'new', true)"),
	$version < 18 ? qr/REFRESH/ : qr/^$/, 'its last unique btree');
run('DROP TABLE p CASCADE; CREATE DATABASE source');

my $tables = q{
	CREATE TABLE keyed (k text NOT NULL); CREATE UNIQUE INDEX identity ON keyed (k);
	ALTER TABLE keyed REPLICA IDENTITY USING INDEX identity;
	CREATE TABLE keyless (k text); CREATE INDEX finder ON keyless (k); ALTER TABLE keyless REPLICA IDENTITY FULL;};
sql($node, "$tables CREATE PUBLICATION everything FOR ALL TABLES", 'source');
run("$tables CREATE SUBSCRIPTION everything CONNECTION '" . $node->connstr('source') =~ s/'/''/gr
	  . "' PUBLICATION everything WITH (create_slot = false, enabled = false)");
is(column_of('identity', 'caveat'), $version == 17 ? '' : 'none', "a subscriber's identity is listed, except on 17");
like(column_of('finder', 'caveat'), $version == 16 || $version == 17 ? qr/subscriber/ : qr/^none$/, 'an index that it may search');

done_testing();
