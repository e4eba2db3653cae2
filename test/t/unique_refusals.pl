# What PostgreSQL allows only a btree, as docs/unique.md lists it, and that each hint's advice works.
# Each call has a new connection, so a statement that fails may also be the one that loads the library.
use strict;
use warnings;

use Server qw(start_server sql);
use Test::More;

my $node = start_server('quiet');
my $before_18 = sql($node, 'SHOW server_version_num') < 180000;
sql($node, 'CREATE EXTENSION blocktree');

sub answer
{
	my ($statements) = @_;
	my (undef, $out, $errors) = $node->psql('postgres', $statements);
	return "$errors$out";
}

sub refused
{
	my ($statements, $message, $hint, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return like(answer($statements), qr/\Q$message\E.*\nHINT: [^\n]*\Q$hint\E/s, $name);
}

# From 18 on the statements must succeed in silence.
sub refused_before_18
{
	my ($statements, $message, $hint, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return $before_18 ? refused(@_) : is(answer($statements), '', $name);
}

my $preload = 'SET session_preload_libraries = blocktree';
my $speculative = 'ERROR:  unexpected non-btree speculative unique index';

sql($node, "CREATE TABLE t (id int PRIMARY KEY, k text NOT NULL); INSERT INTO t VALUES (1, 'a')");
refused_before_18('CREATE UNIQUE INDEX t_k ON t USING blocktree (k)',
	'WARNING:  ON CONFLICT', "ALTER DATABASE postgres $preload", 'a warning without a preload setting');
is(answer('REINDEX TABLE t; VACUUM FULL t'), '', 'none for a rebuild');
is(answer('CREATE TEMP TABLE own (k text); CREATE UNIQUE INDEX ON own USING blocktree (k)'),
	'', 'none for a temporary table');

my @upserts = map { "INSERT INTO t VALUES (1, 'a') ON CONFLICT $_" } 'DO NOTHING',
  'ON CONSTRAINT t_pkey DO UPDATE SET id = 1';
for my $upsert (@upserts)
{
	refused_before_18($upsert, $speculative, $preload, "as the first use: $upsert");
	is(answer("SELECT FROM t WHERE false; $upsert"), '', "as a later use: $upsert");
}
is(answer("INSERT INTO t VALUES (1, 'a') ON CONFLICT ($_) DO NOTHING"), '', "as the first use: ON CONFLICT ($_)")
  for qw(id k);

sql($node, 'CREATE TABLE bare (k text NOT NULL); CREATE UNIQUE INDEX bare_k ON bare USING blocktree (k)');
refused("ALTER TABLE bare ADD $_ USING INDEX bare_k", 'is not a btree', "ADD $_ (columns)", "ADD $_ USING INDEX")
  for 'UNIQUE', 'PRIMARY KEY';

sql($node, "ALTER DATABASE postgres $preload");
is(answer($_), '', "preloaded: $_") for @upserts, 'CREATE UNIQUE INDEX ON bare USING blocktree (lower(k))';
sql($node, 'ALTER DATABASE postgres RESET session_preload_libraries');

my $no_arbiter = 'no unique or exclusion constraint matching';
refused("SELECT FROM t WHERE false; INSERT INTO t VALUES (2, 'a') ON CONFLICT (k text_ops) DO NOTHING",
	$no_arbiter, 'ON CONFLICT (columns)', 'an operator class in a conflict target');
like(answer("INSERT INTO t VALUES (2, 'a') ON CONFLICT (k text_ops) DO NOTHING"),
	qr/$no_arbiter[^\n]*\z/, 'as the first use, nothing tells that a blocktree is the cause');
like(answer("$_ INSERT INTO t VALUES (2, 'a') ON CONFLICT (k, id) DO NOTHING"),
	qr/$no_arbiter[^\n]*\z/, 'a wrong conflict target gets no hint')
  for '', 'SELECT FROM t WHERE false;';
like(answer("INSERT INTO t VALUES (2, 'a') ON CONFLICT ON CONSTRAINT t_k DO NOTHING"),
	qr/constraint "t_k" for table "t" does not exist/, 'an index is no constraint');

refused('CREATE INDEX ON t USING blocktree (k, point(id, id))',
	'no default operator class', '::text', 'a type that is no key type');
refused('CREATE INDEX ON t USING blocktree (k gin_trgm_ops)',
	'does not exist for access method', 'text_substring_ops', "another method's operator class");
like(answer('SELECT FROM t; CREATE INDEX ON t USING hash (k gin_trgm_ops)'),
	qr/\A(?!.*HINT).*does not exist for access method "hash"/s, 'no hint for other methods');

# A foreign key is refused without opening the index, so only a library that is loaded can add a hint.
sql($node, "ALTER DATABASE postgres $preload");
my $child = 'CREATE TABLE child (k text REFERENCES t (k) ON UPDATE CASCADE)';
refused_before_18($child, 'only b-tree indexes are supported', 'USING btree', 'a foreign key');
if ($before_18)
{
	sql($node, 'CREATE UNIQUE INDEX ON t USING btree (k)');
	refused($child, 'only b-tree indexes are supported', 'DROP INDEX', 'a foreign key, beside a younger btree');
	sql($node, "DROP INDEX t_k; $child");
}
is(answer("INSERT INTO child VALUES ('a'); UPDATE t SET k = 'b'; TABLE child"), 'b', 'the foreign key cascades');
like(answer($_), qr/violates foreign key/, "the foreign key stops $_")
  for "INSERT INTO child VALUES ('a')", 'DELETE FROM t';

sql($node, 'CREATE TABLE parts (k text, n int) PARTITION BY HASH (k);'
	  . join '', map { "CREATE TABLE part$_ PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER $_);" } 0, 1);
refused_before_18('CREATE UNIQUE INDEX ON parts USING blocktree (k)',
	'cannot match partition key', 'on each partition', 'a partitioned unique index');
refused_before_18("CREATE UNIQUE INDEX ON part$_ USING blocktree (k)",
	'WARNING:  INSERT ... ON CONFLICT will fail', "INSERT INTO part$_", "a warning for partition $_")
  for 0, 1;
my $partition = sql($node, "INSERT INTO parts VALUES ('a', 0) RETURNING tableoid::regclass");
like(answer("INSERT INTO parts VALUES ('a', 0)"), qr/duplicate key/, 'a routed row is checked');
my $routed = "INSERT INTO parts VALUES ('a', 0) ON CONFLICT DO NOTHING";
refused_before_18($_, $speculative, 'the partition itself', "routed: $_")
  for $routed, "WITH unread AS ($routed) SELECT WHERE false";
my $target = $before_18 ? $partition : 'parts';
is(answer("INSERT INTO $target VALUES ('a', 0) ON CONFLICT (k) DO UPDATE SET n = 1; TABLE parts"),
	'a|1', "an upsert into $target");

my $refresh = 'REFRESH MATERIALIZED VIEW CONCURRENTLY keys';
sql($node, "CREATE MATERIALIZED VIEW keys AS TABLE parts; UPDATE parts SET n = 2");
refused_before_18('CREATE UNIQUE INDEX ON keys USING blocktree (k)',
	'WARNING:  REFRESH MATERIALIZED VIEW CONCURRENTLY', 'USING btree', 'a warning for a materialized view');
refused_before_18($refresh, 'cannot refresh materialized view', 'USING btree', $refresh);
sql($node, "CREATE UNIQUE INDEX ON keys USING btree (k); $refresh") if $before_18;
is(answer('TABLE keys'), 'a|2', 'the view is refreshed');

my $join = 'EXPLAIN SELECT parts.* FROM parts LEFT JOIN bare USING (k)';
like(answer($join), qr/\A(?!.* on bare).*Scan on part/s, 'the planner removes a join for a unique blocktree');

$node->stop;
done_testing();
