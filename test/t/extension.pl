# Installing both extensions into other schemas and as a database's owner, moving, dumping and dropping
# them, and updating from 1.0 and 1.1.
use strict;
use warnings;

use Lifecycle qw(sample_rows sample_table index_agrees sample_agrees);
use PostgreSQL::Test::Utils;
use Server qw(start_server sql_without_index);
use Test::More;

my $node = start_server('quiet');
my $objects = 'SELECT ' . join ', ',
  map { "(SELECT count(*) FROM pg_$_)" } qw(am amop amproc opclass opfamily operator proc type);

$node->safe_psql('postgres', 'CREATE SCHEMA one; CREATE SCHEMA "Two too"');
my $without = $node->safe_psql('postgres', $objects);
$node->safe_psql('postgres', 'CREATE EXTENSION blocktree SCHEMA one;' . sample_table('files'));

sub works_in
{
	my ($schema) = @_;
	my $query = "SELECT * FROM files WHERE k OPERATOR($schema.%~) "
	  . "$schema.blocktree_fuzzy('dir7/fiel7', 1, true)";

	$node->safe_psql('postgres', 'ALTER DATABASE postgres RESET search_path');
	like(
		$node->safe_psql('postgres', "SET enable_seqscan = off; EXPLAIN $query; $query"),
		qr{files_k.*Index Cond.*\n7\|dir7/file7\z}s,
		"$schema: qualified names reach the index");
	is( $node->safe_psql(
			'postgres', "SELECT sum(row_count) FROM $schema.blocktree_terms('files_k')"),
		sql_without_index($node, 'SELECT count(k) FROM files'),
		"$schema: functions need no search path");

	$node->safe_psql('postgres', "ALTER DATABASE postgres SET search_path = public, $schema");
	sample_agrees($node, 'postgres', 'files', "in $schema");
	return;
}

works_in('one');
$node->safe_psql('postgres',
	'ALTER EXTENSION blocktree SET SCHEMA "Two too"; DROP SCHEMA one;'
	  . sample_rows('files', 5001, 6000));
works_in('"Two too"');

my (undef, undef, $error) = $node->psql('postgres', 'DROP EXTENSION blocktree');
like($error, qr/index files_k depends on/, 'DROP EXTENSION names the index that needs it');

my $rows = $node->safe_psql('postgres', 'SELECT count(*) FROM files');
$node->safe_psql('postgres', 'DROP EXTENSION blocktree CASCADE');
is($node->safe_psql('postgres', "SELECT to_regclass('files_k') IS NULL, count(*) FROM files"),
	"t|$rows", 'CASCADE drops the index and keeps the rows');

# The library stays loaded in this session while every OID of the extension changes.
my $cycle = q{
	CREATE EXTENSION blocktree;
	CREATE INDEX files_k ON files USING blocktree (k);
	SELECT blocktree_check('files_k', true);
	SELECT id FROM files WHERE k %~ blocktree_fuzzy('dir7/fiel7', 1, true);};
is( $node->safe_psql(
		'postgres', "SET enable_seqscan = off; $cycle DROP EXTENSION blocktree CASCADE; $cycle"),
	"\n7\n\n7",
	'created, dropped and created again in one session');
sample_agrees($node, 'postgres', 'files', 'created again');

$node->safe_psql('postgres', 'DROP TABLE files; DROP EXTENSION blocktree');
is($node->safe_psql('postgres', $objects), $without, 'nothing is left in the catalogs');

sub error_of
{
	my ($database, $statements) = @_;
	return ($node->psql($database, $statements))[2];
}

# Each member of the extensions, and each entry of their operator families, without OIDs.
my $catalog = q{
	SET search_path = pg_catalog;
	WITH member AS (
		SELECT classid, objid FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
		WHERE deptype = 'e' AND extname LIKE 'blocktree%'
		UNION SELECT o.tableoid, o.oid FROM pg_amop o JOIN pg_am a ON a.oid = amopmethod WHERE amname = 'blocktree'
		UNION SELECT p.tableoid, p.oid FROM pg_amproc p JOIN pg_opfamily f ON f.oid = amprocfamily
		JOIN pg_am a ON a.oid = opfmethod WHERE amname = 'blocktree')
	SELECT pg_describe_object(classid, objid, 0),
		(SELECT description FROM pg_description WHERE (classoid, objoid) = (classid, objid)),
		(SELECT (pg_get_functiondef(oid), proacl) FROM pg_proc
		 WHERE (tableoid, oid) = (classid, objid) AND prokind <> 'a'),
		(SELECT (oprcode, oprcom::regoperator, oprnegate::regoperator, oprrest, oprjoin) FROM pg_operator
		 WHERE (tableoid, oid) = (classid, objid)),
		(SELECT (opcintype::regtype, opcdefault, amvalidate(oid)) FROM pg_opclass
		 WHERE (tableoid, oid) = (classid, objid)),
		ARRAY(SELECT (attname, atttypid::regtype) FROM pg_type t JOIN pg_attribute ON attrelid = typrelid
			  WHERE (t.tableoid, t.oid) = (classid, objid) ORDER BY attnum),
		ARRAY(SELECT (deptype, pg_describe_object(refclassid, refobjid, 0))::text FROM pg_depend d
			  WHERE (d.classid, d.objid) = (member.classid, member.objid) ORDER BY 1)
	FROM member ORDER BY 1};

sub same_catalog
{
	my ($database, $model, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is_deeply(map({ [ split /\n/, $node->safe_psql($_, $catalog) ] } $database, $model), $name);
}

$node->safe_psql('postgres',
	'ALTER DATABASE postgres RESET search_path; CREATE DATABASE old; CREATE DATABASE fresh');
$node->safe_psql('fresh', 'CREATE EXTENSION blocktree');
$node->safe_psql('old', "CREATE EXTENSION blocktree VERSION '1.0';" . sample_table('files') . q{
	CREATE TABLE pairs AS SELECT * FROM files;
	CREATE UNIQUE INDEX pairs_k ON pairs USING blocktree (k, id);
	CREATE TABLE prices (k text, price numeric)});

# A view of each function's whole result stops any update that would drop or reshape it.
$node->safe_psql('old', q{
	SELECT format('CREATE VIEW uses_%s AS SELECT * FROM %s(%s)', p.oid, proname,
		(SELECT string_agg('NULL::' || type::regtype, ', ') FROM unnest(proargtypes) type))
	FROM pg_proc p WHERE proname LIKE 'blocktree%' AND NOT 'internal'::regtype = ANY (proargtypes)
		AND prorettype <> 'void'::regtype \gexec
	CREATE VIEW near AS SELECT * FROM files WHERE k %~ blocktree_fuzzy('dir7/fiel7', 1, true);
	CREATE VIEW listing AS SELECT * FROM blocktree_list('files_k', 'dir7/file14');
	CREATE VIEW counts AS SELECT * FROM blocktree_terms('files_k', max_terms => 3);
	CREATE VIEW popular AS SELECT * FROM blocktree_suggest('files_k', 'dir7', 3);
	CREATE FUNCTION folders(p text, n smallint) RETURNS SETOF text LANGUAGE plpgsql
		AS 'BEGIN RETURN QUERY SELECT name FROM blocktree_list(''files_k'', p, max_keys => n); END'});
my $views = q{
	TABLE near; TABLE listing; TABLE counts; TABLE popular; SELECT folders('dir1', 2::smallint);};
my $files = "SELECT oid, relfilenode FROM pg_class WHERE relname IN ('files_k', 'pairs_k') ORDER BY 1";
my $files_before = $node->safe_psql('old', $files);
my $before = $node->safe_psql('old', $views);
my $newer_type = 'CREATE INDEX ON prices USING blocktree (k, price)';

sub serves
{
	my ($label) = @_;
	sample_agrees($node, 'old', 'files', $label);
	index_agrees($node, 'old', 'pairs', 'pairs_k', $label,
		"k = 'dir7/file7' AND (k, id) > ('dir7/file7', 0)",
		"k ^@ 'dir1' AND (k COLLATE \"C\", id) <= ('dir1/file5', 1500)",
		"k IS NOT NULL AND 'dir7/file7000' ^@ k");
	is( $node->safe_psql('old', q{
		SET enable_seqscan = off; SELECT count(*) FROM pairs WHERE (k, id) > ('dir7/file7', 7)}),
		$node->safe_psql('old', q{SELECT count(*) FROM pairs WHERE (k || '', id + 0) > ('dir7/file7', 7)}),
		"$label: a row comparison by itself");
	is( $node->safe_psql('old', q{
		INSERT INTO pairs VALUES (7, 'dir7/file7') ON CONFLICT (k, id) DO UPDATE SET id = 7 RETURNING id;
		SELECT count(*) FROM pairs WHERE id = 7}),
		"7\n1", "$label: an upsert");
	return;
}

serves('at 1.0');
like(error_of('old', $newer_type), qr/HINT: .*ALTER EXTENSION blocktree UPDATE/, 'at 1.0 a newer type gets a hint');

# copy_database(FROM, TO, STATEMENT)  The statement comes before the restore.
my $dump = PostgreSQL::Test::Utils::tempdir . '/dump';

sub copy_database
{
	my ($from, $to, $preparation) = @_;

	$node->safe_psql('postgres', "CREATE DATABASE $to");
	$node->safe_psql($to, $preparation) if $preparation;
	$node->command_ok([ 'pg_dump', '--format=custom', '-f', $dump, $from ], "dump $from");
	$node->command_ok([ 'pg_restore', '--exit-on-error', '-d', $to, $dump ], "restore it as $to");
	return;
}

copy_database('old', 'old_dump');
is($node->safe_psql('old_dump', $views), $before, 'a dump of 1.0 answers as before');
isnt($node->safe_psql('old', $catalog), $node->safe_psql('fresh', $catalog), 'at 1.0 the catalog differs');
$node->safe_psql('old', 'ALTER EXTENSION blocktree UPDATE');
same_catalog('old', 'fresh', 'updated: the catalog is that of a new database');
is($node->safe_psql('old', $views), $before, 'updated: views and functions answer as before');
is($node->safe_psql('old', $files), $files_before, 'updated: no index was rebuilt');
serves('updated');
is(error_of('old', $newer_type), '', 'updated: the newer type builds');
copy_database('old', 'updated_dump');
is($node->safe_psql('updated_dump', $views), $before, 'so does a dump made after the update');

# By way of 1.1, where the library must serve a database too.
$node->safe_psql('postgres', 'CREATE DATABASE stepwise');
$node->safe_psql('stepwise', "CREATE EXTENSION blocktree VERSION '1.1';" . sample_table('files'));
sample_agrees($node, 'stepwise', 'files', 'at 1.1');
is($node->safe_psql('stepwise', "SELECT sum(row_count) FROM blocktree_terms('files')"),
	sql_without_index($node, 'SELECT count(k) FROM files', 'stepwise'), 'at 1.1: a dictionary function');
isnt($node->safe_psql('stepwise', $catalog), $node->safe_psql('fresh', $catalog), 'at 1.1 the catalog differs');
$node->safe_psql('stepwise', 'ALTER EXTENSION blocktree UPDATE');
same_catalog('stepwise', 'fresh', 'updated from 1.1: the catalog is that of a new database');
sample_agrees($node, 'stepwise', 'files', 'updated from 1.1');
is( $node->safe_psql('fresh', q{
		SELECT every(amvalidate(c.oid)) FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod WHERE amname = 'blocktree'}),
	't', 'every class is valid');

$node->safe_psql('postgres', 'CREATE DATABASE citext_old; CREATE DATABASE citext_fresh');
$node->safe_psql('citext_fresh', 'CREATE EXTENSION blocktree_citext CASCADE');
$node->safe_psql('citext_old', q{
	CREATE EXTENSION blocktree VERSION '1.1'; CREATE EXTENSION blocktree_citext VERSION '1.0' CASCADE;
	ALTER EXTENSION blocktree UPDATE; ALTER EXTENSION blocktree_citext UPDATE});
same_catalog('citext_old', 'citext_fresh', 'blocktree_citext updated from 1.0: the catalog is that of a new database');

# A user's function and operator of each name that the scripts use, with other arguments.
my $namesakes = $node->safe_psql('fresh', q{
	SELECT format('CREATE FUNCTION %1$I(p text) RETURNS text RETURN p; COMMENT ON FUNCTION %1$I(text) IS ''mine'';', name)
	FROM (SELECT proname FROM pg_proc WHERE proname ~ '^blocktree' UNION VALUES ('blocktree_copy_privileges'::name),
		('contjoinsel')) names (name);
	SELECT DISTINCT format('CREATE OPERATOR %s (LEFTARG = point, RIGHTARG = point, FUNCTION = point_eq);', oprname)
	FROM pg_amop JOIN pg_operator o ON o.oid = amopopr JOIN pg_am a ON a.oid = amopmethod WHERE amname = 'blocktree'});
my $mine = "SELECT objoid::regprocedure FROM pg_description WHERE description = 'mine' ORDER BY objoid";
for my $from ('', '1.0', '1.1')
{
	my $database = "namesakes$from" =~ tr/./_/r;

	$node->safe_psql('postgres', "CREATE DATABASE $database");
	$node->safe_psql($database, ($from && "CREATE EXTENSION blocktree VERSION '$from';") . $namesakes);
	my $theirs = $node->safe_psql($database, $mine);
	is(error_of($database, $from ? 'ALTER EXTENSION blocktree UPDATE' : 'CREATE EXTENSION blocktree'),
		'', "$database: the script runs");
	same_catalog($database, 'fresh', "$database: the catalog is that of a new database");
	is($node->safe_psql($database, $mine), $theirs || 'some functions', "$database: the user's functions are as they were");
}

# The dictionary functions of 1.1 take over the privileges of those of 1.0, and dumps keep them.
$node->safe_psql('postgres', 'CREATE ROLE senior; CREATE ROLE member; CREATE ROLE stranger; CREATE DATABASE guarded');
$node->safe_psql('guarded', q{
	CREATE EXTENSION blocktree VERSION '1.0';
	REVOKE EXECUTE ON FUNCTION blocktree_terms, blocktree_list FROM PUBLIC;
	GRANT EXECUTE ON FUNCTION blocktree_terms TO senior WITH GRANT OPTION;
	SET ROLE senior;
	GRANT EXECUTE ON FUNCTION blocktree_terms TO member});
my $privileges = q{
	SELECT proname, proacl, has_function_privilege('stranger', oid, 'EXECUTE'),
		(SELECT count(*) FROM pg_shdepend JOIN pg_database d ON d.oid = dbid
		 WHERE objid = p.oid AND deptype = 'a' AND datname = current_database())
	FROM pg_proc p WHERE proname ~ '^blocktree_(terms|suggest|list)$' ORDER BY 1};
my $granted = $node->safe_psql('guarded', $privileges);
like($granted, qr/list.*\|f\|0\n.*suggest\|\|t\|0\n.*terms.*member=X\/senior.*\|f\|2/, 'at 1.0 two functions are restricted');

copy_database('guarded', 'guarded_old_dump', "CREATE EXTENSION blocktree VERSION '1.0'");
$node->safe_psql($_, 'ALTER EXTENSION blocktree UPDATE') for qw(guarded guarded_old_dump);
copy_database('guarded', 'guarded_dump');
is($node->safe_psql($_, $privileges), $granted, "$_: the privileges are those of 1.0")
  for qw(guarded guarded_old_dump guarded_dump);

# An owner who is no superuser, and whose schema has objects with names that the scripts use.
$node->safe_psql('postgres', 'CREATE ROLE keeper; CREATE DATABASE kept OWNER keeper');
like(error_of('kept', 'SET ROLE stranger; CREATE EXTENSION blocktree'),
	qr/permission denied to create extension/, 'installing needs CREATE on the database');
is( error_of('kept', q{
	SET ROLE keeper;
	CREATE SCHEMA contrib;
	CREATE EXTENSION citext SCHEMA contrib;
	CREATE DOMAIN citext AS integer;
	CREATE FUNCTION format(text, text[]) RETURNS text RETURN 'mine';
	CREATE FUNCTION pg_relation_size(oid) RETURNS bigint RETURN -1;
	CREATE FUNCTION never(contrib.citext, contrib.citext) RETURNS boolean RETURN false;
	CREATE OPERATOR = (LEFTARG = contrib.citext, RIGHTARG = contrib.citext, FUNCTION = never);
	CREATE EXTENSION blocktree VERSION '1.0';
	ALTER EXTENSION blocktree UPDATE;
	CREATE EXTENSION blocktree_citext;
	CREATE TABLE people (email contrib.citext);
	CREATE INDEX people_btree ON people (email);
	CREATE INDEX ON people USING blocktree (email);}), '', 'an owner installs and updates both extensions');
is( $node->safe_psql('kept', q{
	SET ROLE keeper;
	SELECT index, bytes FROM blocktree_candidates;
	SELECT DISTINCT oprnamespace::regnamespace FROM pg_amop JOIN pg_operator o ON o.oid = amopopr
	JOIN pg_opfamily f ON f.oid = amopfamily WHERE opfname = 'citext_ops'}),
	"people_btree|8192\ncontrib", "they use none of the owner's objects");
is(error_of('kept', 'SET ROLE keeper; DROP TABLE people; DROP EXTENSION blocktree_citext, blocktree'),
	'', 'the owner drops them');

$node->safe_psql('postgres', q{
	CREATE SCHEMA one; CREATE SCHEMA three;
	CREATE EXTENSION citext SCHEMA one;
	CREATE EXTENSION blocktree SCHEMA three;
	CREATE EXTENSION blocktree_citext SCHEMA three;
	CREATE TABLE people (email one.citext, n numeric, note text);
	CREATE UNIQUE INDEX people_email ON people USING blocktree (email DESC) INCLUDE (note) NULLS NOT DISTINCT;
	CREATE INDEX ON people USING blocktree (note three.varchar_pattern_ops, n, email three.citext_pattern_ops);
	INSERT INTO people VALUES ('Ann@example.org', 1.0, 'first');
	ALTER EXTENSION blocktree_citext SET SCHEMA "Two too";
	ALTER EXTENSION blocktree SET SCHEMA public;
	DROP SCHEMA three});

copy_database('postgres', 'copy');
same_catalog('copy', 'postgres', 'restored: the same catalog');
my $definitions = "SELECT indexdef FROM pg_indexes WHERE tablename = 'people' ORDER BY 1";
is($node->safe_psql('copy', $definitions), $node->safe_psql('postgres', $definitions), 'restored: the same indexes');
like(error_of($_, q{INSERT INTO people VALUES ('ann@EXAMPLE.org')}),
	qr/unique constraint "people_email"/, "$_: citext keys are unique")
  for qw(postgres copy);

like(error_of('postgres', 'DROP EXTENSION blocktree'),
	qr/extension blocktree_citext depends on/, 'blocktree cannot go before blocktree_citext');
like(error_of('postgres', 'DROP EXTENSION blocktree_citext'),
	qr/index people_email depends on/, 'nor blocktree_citext before its indexes');
$node->safe_psql('postgres', 'DROP TABLE people; DROP EXTENSION blocktree_citext; DROP EXTENSION citext');
same_catalog('postgres', 'fresh', 'without blocktree_citext: the catalog is that of a new database');
$node->safe_psql('postgres', 'DROP EXTENSION blocktree');
is($node->safe_psql('postgres', $objects), $without, 'nothing is left of either');

done_testing();
