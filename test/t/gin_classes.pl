# hstore, intarray, and classes declared by the recipe in docs/gin_classes.md, against sequential scans.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Server qw(start_server sql);
use Test::More;

my $node = start_server('queries');

sql($node, slurp_file('lib/GinTrials.sql') . 'CREATE EXTENSION blocktree');

sub has_extension
{
	my ($name) = @_;
	return sql($node, "SELECT count(*) FROM pg_available_extensions WHERE name = '$name'");
}

# trial(TABLE, LABEL, HOW MANY, CONDITION...)  Each is an expression that makes up a condition.
sub trial
{
	my ($table, $label, $count, @conditions) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $list = join ', ', @conditions;

	return is( sql($node, qq{
		SELECT FROM setseed(0.3), pg_index, blocktree_check(indexrelid, true) WHERE indrelid = '$table'::regclass;
		SELECT trial('$table', ARRAY(SELECT unnest(ARRAY[$list]) FROM generate_series(1, $count)))}),
		'', $label);
}

# fill(TABLE, TYPE, VALUE, ROWS)  One row in twenty is null.  Returns a function that adds and deletes more.
sub fill
{
	my ($table, $type, $value, $rows) = @_;
	my $query = "SELECT below(3), (CASE WHEN random() > 0.05 THEN $value END)::$type FROM generate_series(1, %2\$s)";

	sql($node, "SELECT setseed(0.1); CREATE TABLE $table (shelf int, k $type); INSERT INTO $table " . $query =~ s/%2\$s/$rows/r);
	return sub { sql($node, "SELECT setseed(0.2); CALL live_in('$table', \$q\$$query\$q\$, $rows); VACUUM ANALYZE $table") };
}

my ($example, $recipe) = slurp_file('../docs/gin_classes.md') =~ /```sql\n(CREATE OPERATOR CLASS.*?)```.*```sql\n(.*?);\n```/s;

sub declare
{
	my ($condition) = @_;
	return sql($node, "SELECT statement FROM ($recipe) classes WHERE $condition \\gexec");
}

# PostgreSQL's own classes have null keys, every search mode, partial matches and compare functions.
declare("opcname IN ('array_ops', 'tsvector_ops', 'jsonb_ops', 'jsonb_path_ops')");

sql($node, q{
	CREATE FUNCTION elements(n int) RETURNS text[] LANGUAGE sql AS $$
		SELECT ARRAY(SELECT CASE WHEN random() < 0.2 THEN one_of(NULL, '', repeat('long', 300) || below(2)) ELSE 'e' || skewed(30) END
			FROM generate_series(1, n)) $$});
my $live = fill('arrays', 'text[]', 'elements(below(5))', 1000);
sql($node, 'CREATE INDEX ON arrays USING blocktree (shelf, k gin_array_ops) WITH (buffer_pages = 2)');
$live->();
trial('arrays', 'array_ops', 12,
	map({ "format('k $_ %L', elements(below(3)))" } qw(@> = &&)),
	map({ "format('shelf = 1 AND k $_ %L', elements(below(90)))" } qw(<@ &&)));

$live = fill('lexemes', 'tsvector', q{array_to_string(numbers(below(12), 200), ' w') || one_of('', '', ' w1' || repeat('0', 1500))}, 1000);
sql($node, 'CREATE INDEX ON lexemes USING blocktree (k gin_tsvector_ops) WITH (buffer_pages = 2)');
$live->();
trial('lexemes', 'tsvector_ops', 15,
	map { "format('k @@ %L', formula($_))" } "1 + below(6), 'w%s', 20", "1 + below(4), 'w%s:*', 20", "60 + below(90), 'w%s', 300");

$live = fill('documents', 'jsonb', q{jsonb_build_object('a' || below(4), numbers(below(4), 20), 'b', skewed(9))}, 500);
for my $class (qw(gin_jsonb_ops gin_jsonb_path_ops))
{
	sql($node, "DROP INDEX IF EXISTS documents_k; CREATE INDEX documents_k ON documents USING blocktree (k $class)");
	trial('documents', $class, 8,
		q{format('k @> %L', jsonb_build_object('a' || below(4), numbers(below(3), 20)))}, q{'k @> ''{}'''},
		q{format('k @@ %L', format('$.b == %s || $.a1[*] == %s && !($.b == 0)', below(9), skewed(20)))});
}

sub error_of
{
	my ($statements) = @_;
	return ($node->psql('postgres', $statements))[2];
}

like(
	error_of(q{
		CREATE OPERATOR CLASS bare_ops FOR TYPE jsonb USING blocktree AS OPERATOR 107 @>, FUNCTION 7 blocktree_gin_class(internal);
		CREATE INDEX ON documents USING blocktree (k bare_ops)}),
	qr/lacks a support function\nHINT: .*10 \+ n/, 'a class without its functions is refused');

# No GIN class that PostgreSQL ships has options, so this one borrows those of a GiST class.
sql($node, q{
	ALTER OPERATOR FAMILY gin_jsonb_ops USING blocktree ADD FUNCTION 17 (jsonb) gtsvector_options(internal);
	CREATE INDEX ON documents USING blocktree (k gin_jsonb_ops (siglen = 8))});
like(error_of('CREATE INDEX ON documents USING blocktree (k gin_jsonb_ops (siglen = 0))'),
	qr/out of bounds for option "siglen"/, 'a class checks its own options');
like(error_of("SELECT blocktree_terms('documents_k')"), qr/cannot be listed/, 'keys are not listed');

SKIP:
{
	skip 'btree_gin is not installed', 1 unless has_extension('btree_gin');

	# Each is a type and a value of it.
	my %types = (
		money_gin_ops => [ 'money', 'skewed(600) - 300' ],
		gin_int8_ops => [ 'int8', 'skewed(600) - 300' ],
		gin_float8_ops => [ 'float8', q{one_of('NaN', '-0', '0', '-Infinity', (below(20) / 3.0 - 3)::text)} ],
		gin_text_ops => [ 'text', q{letters(below(3), 'aAbB é') || one_of('', '', '', repeat('a', 999))} ],
		gin_bytea_ops => [ 'bytea', q{'\x' || letters(2 * below(3), '01f')} ],
		gin_varbit_ops => [ 'varbit', q{letters(below(5), '01')} ],
		gin_macaddr_ops => [ 'macaddr', q{letters(2, '0f') || '00000000' || letters(2, '0f')} ],
		plain_numeric_ops => [ 'numeric', 'round(below(40) / 4.0 - 5, below(3))' ]);

	sql($node, "CREATE EXTENSION btree_gin; $example");
	declare("opcname ~ '^(int8|float8|text|bytea|varbit|macaddr|numeric|interval)_ops'");
	sql($node, sql($node, "SELECT statement FROM ($recipe) classes WHERE opcname = 'numeric_ops'")
		=~ s/gin_numeric_ops/plain_numeric_ops/r =~ s/FUNCTION 11 .*?\),//r);
	for my $class (sort keys %types)
	{
		my ($type, $value) = @{ $types{$class} };

		fill("of_$type", $type, $value, 300);
		sql($node, "CREATE INDEX ON of_$type USING blocktree (k $class)");
		trial("of_$type", $class, 4, map { "format('k $_ %L::$type', $value)" } qw(< <= = >= >));
	}

	like(error_of('CREATE INDEX ON of_numeric USING blocktree (k gin_numeric_ops)'),
		qr/cannot compare keys with function \S*gin_numeric_cmp.*\nHINT: .*without FUNCTION 11/,
		'an unknown compare function is refused');
	like(error_of('CREATE TABLE spans (k interval); CREATE INDEX ON spans USING blocktree (k gin_interval_ops)'),
		qr/cannot store keys of type interval/, 'so are keys that are equal with different bytes, even on an empty table');
}

SKIP:
{
	skip 'hstore is not installed', 1 unless has_extension('hstore');

	sql($node, q{
		CREATE EXTENSION blocktree_hstore CASCADE;
		CREATE FUNCTION pairs(n int) RETURNS hstore LANGUAGE sql
		AS $$ SELECT hstore(ARRAY(SELECT coalesce(e, 'none') FROM unnest(elements(n)) e), elements(n)) $$});
	declare("opcname = 'gin_hstore_ops'");
	$live = fill('attributes', 'hstore', 'pairs(below(9))', 600);
	for my $class ('', 'gin_gin_hstore_ops')
	{
		sql($node, "DROP INDEX IF EXISTS attributes_k; CREATE INDEX attributes_k ON attributes USING blocktree (k $class)");
		$live->() if !$class;
		trial('attributes', "hstore $class", 8,
			q{format('k @> %L', pairs(below(2)))}, q{format('k ? %L', coalesce((elements(1))[1], 'absent'))},
			q{format('k ?| %L', elements(below(12)))}, q{format('k ?& %L', elements(below(4)))},
			q{(SELECT format('k @> %L', k) FROM attributes WHERE k IS NOT NULL AND generate_series > 0 ORDER BY random() LIMIT 1)});
	}
	sql($node, q{
		CREATE INDEX ON attributes USING blocktree (k);
		INSERT INTO attributes SELECT 0, hstore(letters(70000, 'abcdef'), 'a') || hstore('huge', letters(70000, 'abcdef'))});
	trial('attributes', 'hstore with a key and a value beyond any limit', 1,
		q{(SELECT format('k @> %L', k) FROM attributes WHERE k || '' ? 'huge')});
}

SKIP:
{
	skip 'intarray is not installed', 1 unless has_extension('intarray');

	sql($node, 'CREATE EXTENSION blocktree_intarray CASCADE');
	declare("opcname = 'gin__int_ops'");
	$live = fill('sets', 'int[]', 'numbers(below(7), 100)', 1000);
	for my $class (qw(gin__int_ops gin_gin__int_ops))
	{
		sql($node, "DROP INDEX IF EXISTS sets_k; CREATE INDEX sets_k ON sets USING blocktree (k $class)");
		$live->() if $class eq 'gin__int_ops';
		trial('sets', $class, 10,
			map({ "format('k $_ %L::int[]', numbers(below(3), 20))" } qw(@> = &&)),
			map({ "format('k $_ %L::int[]', numbers(below(100), 200))" } qw(<@ &&)),
			map({ "format('k @@ %L', formula($_, '%s', 60))" } '1 + below(6)', '7 + below(5)', '100'));
	}
	sql($node, q{
		DROP INDEX sets_k; CREATE INDEX ON sets USING blocktree (k gin__int_ops); INSERT INTO sets VALUES (0, '{1,NULL}')});
	trial('sets', '= takes nulls, as it does without an index', 1, q{'k = ''{1,NULL}'''});
}

is(sql($node, q{SELECT every(amvalidate(c.oid)) FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod WHERE amname = 'blocktree'}),
	't', 'every class is valid');

# An owner who is no superuser, whose schema has objects with the names that the scripts use.
my %companions = (
	pg_trgm => [ 'blocktree_trgm', 'text', 'gin_trgm_ops', "'salt'", "OPERATOR(%s.%%) 'salty'" ],
	hstore => [ 'blocktree_hstore', '%s.hstore', '', "'a=>b'", "OPERATOR(%s.?) 'a'" ],
	intarray => [ 'blocktree_intarray', 'int[]', 'gin__int_ops', "'{1,2}'", "OPERATOR(%s.@@) '1&!3'" ],
	citext => [ 'blocktree_citext', '%s.citext', 'citext_substring_ops', "'Salt'", "OPERATOR(%s.~~) '%%AL%%'" ]);
my @bases = grep { has_extension($_) } sort keys %companions;
my $schema = '"100% their\'s"';

sql($node, 'CREATE ROLE keeper; CREATE DATABASE kept OWNER keeper; CREATE DATABASE restored');
sql($node, "SET ROLE keeper; CREATE SCHEMA $schema;" . join('', map { "CREATE EXTENSION $_ SCHEMA $schema;" } @bases) . q{
	CREATE DOMAIN hstore AS integer; CREATE DOMAIN query_int AS integer; CREATE DOMAIN public.int4 AS text;
	CREATE FUNCTION format(text, text[]) RETURNS text RETURN 'mine';
	CREATE FUNCTION never(text, text) RETURNS boolean RETURN false;
	CREATE FUNCTION never(int[], int[]) RETURNS boolean RETURN false;
	CREATE OPERATOR % (LEFTARG = text, RIGHTARG = text, FUNCTION = never);
	CREATE OPERATOR && (LEFTARG = int[], RIGHTARG = int[], FUNCTION = never);
	CREATE OPERATOR = (LEFTARG = int[], RIGHTARG = int[], FUNCTION = never);
	CREATE EXTENSION blocktree;
	CREATE EXTENSION blocktree_citext VERSION '1.0';
	ALTER EXTENSION blocktree_citext UPDATE;
	CREATE SCHEMA moved}, 'kept');
for my $base (@bases)
{
	my ($companion, $type, $class, $value) = @{ $companions{$base} };

	sql($node, qq{
		SET ROLE keeper;
		CREATE EXTENSION IF NOT EXISTS $companion;
		CREATE TABLE of_$base (k } . $type =~ s/%s/$schema/r . qq{);
		CREATE INDEX ON of_$base USING blocktree (k $class) WITH (fastupdate = off, gin_pending_list_limit = 64);
		INSERT INTO of_$base VALUES ($value), (NULL);
		RESET ROLE;
		ALTER EXTENSION $companion SET SCHEMA moved}, 'kept');
}
is( sql($node, q{
	SELECT pg_describe_object(refclassid, refobjid, 0) FROM pg_depend
	WHERE classid IN ('pg_amop'::regclass, 'pg_amproc'::regclass, 'pg_opclass'::regclass) AND deptype = 'n' AND (refclassid, refobjid) IN (
		SELECT classid, objid FROM pg_shdepend WHERE refobjid = 'keeper'::regrole AND classid <> 'pg_namespace'::regclass)}, 'kept'),
	'', "the classes use none of the owner's objects");

my $dump = PostgreSQL::Test::Utils::tempdir . '/dump';
$node->command_ok([ 'pg_dump', '--format=custom', '-f', $dump, 'kept' ], 'dump');
$node->command_ok([ 'pg_restore', '--exit-on-error', '-d', 'restored', $dump ], 'restore');
for my $base (@bases)
{
	my $query = "SELECT count(*) FROM of_$base WHERE k " . sprintf($companions{$base}[4], $schema);

	like(sql($node, "SET enable_seqscan = off; EXPLAIN $query; $query", 'restored'), qr/Index Cond.*\n1\z/s,
		"restored: $base in another schema");
}

like(error_of('CREATE INDEX ON documents USING blocktree ((k::text) gin_trgm_ops)'), qr/HINT: +Run CREATE EXTENSION blocktree_trgm/,
	'a missing companion gets a hint');

done_testing();
