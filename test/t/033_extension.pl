# Installing both extensions into other schemas, moving, dumping and dropping them, and updating from 1.0.
use strict;
use warnings;

use Lifecycle qw(start_node sample_rows sample_table index_agrees sample_agrees);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('extension');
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
		$node->safe_psql('postgres', 'SELECT count(k) FROM files'),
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
	'ALTER DATABASE postgres RESET search_path; CREATE DATABASE old; CREATE DATABASE fresh; CREATE DATABASE copy');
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
	CREATE VIEW listing AS SELECT * FROM blocktree_list('files_k', 'dir7/file14')});
my $views = q{
	TABLE near; TABLE listing;
	SELECT relname, relfilenode, pg_get_viewdef(oid) FROM pg_class
	WHERE relnamespace = 'public'::regnamespace AND relkind IN ('v', 'i') ORDER BY 1};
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
isnt($node->safe_psql('old', $catalog), $node->safe_psql('fresh', $catalog), 'at 1.0 the catalog differs');
$node->safe_psql('old', 'ALTER EXTENSION blocktree UPDATE');
same_catalog('old', 'fresh', 'updated: the catalog is that of a new database');
is($node->safe_psql('old', $views), $before, 'updated: views and indexes are untouched');
serves('updated');
is(error_of('old', $newer_type), '', 'updated: the newer type builds');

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

my $dump = PostgreSQL::Test::Utils::tempdir . '/dump';
$node->command_ok([ 'pg_dump', '--format=custom', '-f', $dump, 'postgres' ], 'both extensions: dump');
$node->command_ok([ 'pg_restore', '--exit-on-error', '-d', 'copy', $dump ], 'both extensions: restore');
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
