# An error that no blocktree caused is the same with the library as without it, and a hint's advice works.
use strict;
use warnings;

use Server qw(start_server);
use Test::More;

my $node = start_server('quiet');

sub run { return $node->safe_psql('postgres', shift); }
sub error_of { return ($node->psql('postgres', shift))[2]; }

# "other" is a second method that has unique indexes and is not btree. Its code builds only under btree's
# name, so its indexes are relabelled afterwards.
run(q{
	CREATE SCHEMA "The ext";
	CREATE EXTENSION blocktree SCHEMA "The ext";
	CREATE ACCESS METHOD other TYPE INDEX HANDLER bthandler;
	CREATE OPERATOR CLASS other_ops DEFAULT FOR TYPE int USING other AS
		OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 btint4cmp(int, int);
	CREATE TYPE blocktree AS (n int);
	CREATE TABLE plain (id int, k text, b blocktree);
	CREATE INDEX plain_hash ON plain USING hash (k);
	CREATE TABLE foreign_method (id int NOT NULL);
	CREATE UNIQUE INDEX foreign_id ON foreign_method (id);
	CREATE TABLE parts (id int) PARTITION BY LIST (id);
	CREATE TABLE part PARTITION OF parts DEFAULT;
	CREATE UNIQUE INDEX part_id ON part (id);
	UPDATE pg_class SET relam = (SELECT oid FROM pg_am WHERE amname = 'other') WHERE relname IN ('foreign_id', 'part_id');
	UPDATE pg_index SET indclass = (SELECT oid FROM pg_opclass WHERE opcname = 'other_ops')::text::oidvector
	WHERE indexrelid IN ('foreign_id'::regclass, 'part_id'::regclass);
	CREATE TABLE blocktree_parts (id int) PARTITION BY LIST (id);
	CREATE MATERIALIZED VIEW bare AS SELECT 1 AS id;
	CREATE MATERIALIZED VIEW indexed AS SELECT 1 AS id;
	CREATE INDEX ON indexed USING blocktree (id);
	CREATE MATERIALIZED VIEW ours AS SELECT 1 AS id;
	CREATE UNIQUE INDEX ON ours USING blocktree (id);
	CREATE TABLE e (id int, k text, a text[]);
	CREATE INDEX ON e USING blocktree (k);
	CREATE TABLE keyed (id int);
	CREATE UNIQUE INDEX keyed_id ON keyed USING blocktree (id);
	CREATE EXTENSION pageinspect});
my $before_18 = $node->pg_version < 18;
my $load = "LOAD 'blocktree';";

# Refusals of our own, which are caught, must leave nothing behind for the next error.
my $caught = q{
	BEGIN;
	DO $$ DECLARE statement text; BEGIN
		FOREACH statement IN ARRAY ARRAY['REFRESH MATERIALIZED VIEW CONCURRENTLY ours',
			'ALTER TABLE keyed ADD UNIQUE USING INDEX keyed_id', 'CREATE TABLE c (id int REFERENCES keyed (id))',
			'INSERT INTO keyed VALUES (1) ON CONFLICT (id int4_ops) DO NOTHING'] LOOP
			BEGIN EXECUTE statement; EXCEPTION WHEN OTHERS THEN END;
		END LOOP; END $$;};

for my $statement (
	'ALTER TABLE foreign_method ADD UNIQUE USING INDEX foreign_id',
	'ALTER TABLE plain ADD UNIQUE USING INDEX plain_hash',
	"SELECT bt_metap('plain_hash')",
	'REFRESH MATERIALIZED VIEW CONCURRENTLY bare',
	"INSERT INTO plain VALUES (1, 'a') ON CONFLICT (k text_ops) DO NOTHING",
	'CREATE INDEX ON plain USING gin (b)',
	'CREATE INDEX ON plain USING hash (k blocktree_ops)',
	$before_18
	? ( 'CREATE TABLE child (id int REFERENCES foreign_method (id))',
		'INSERT INTO foreign_method VALUES (1) ON CONFLICT DO NOTHING',
		'INSERT INTO parts VALUES (1) ON CONFLICT DO NOTHING',
		'CREATE UNIQUE INDEX ON blocktree_parts USING other (id)')
	: ())
{
	my ($without, @with) = map { error_of("$_\n$statement") =~ s/^psql:\S+ //r } '', $load, "$load $caught";

	like($without, qr/\AERROR/, "fails: $statement");
	is_deeply(\@with, [ ($without) x 2 ], 'and alike with the library loaded');
}

# A blocktree that is not unique has no part in these, even if it makes the statement load the library.
for my $first ('', $load)
{
	like(error_of("$first $_"), qr/ERROR: (?!.*blocktree)/s, "$first $_")
	  for 'REFRESH MATERIALIZED VIEW CONCURRENTLY indexed', "INSERT INTO e VALUES (1, 'a') ON CONFLICT (k text_ops) DO NOTHING";
}

like(error_of("$load $_"), qr/HINT: .*ADD UNIQUE \(columns\)/, "with the library loaded: $_")
  for 'ALTER TABLE keyed ADD UNIQUE USING INDEX keyed_id',
  q{DO 'BEGIN ALTER TABLE public.keyed ADD PRIMARY KEY USING INDEX keyed_id; END'};
like(error_of("$load WITH w AS (INSERT INTO keyed VALUES (1) ON CONFLICT (id int4_ops) DO NOTHING) SELECT"),
	qr/HINT: .*ON CONFLICT \(columns\)/, 'a conflict target in WITH');
like(error_of("$load ALTER TABLE plain ADD other int REFERENCES keyed (id)"), qr/HINT: .*USING btree/, 'a new column')
  if $before_18;

# The extension's schema is not in the search path.
my $copied = 'CREATE INDEX ON public.e USING blocktree (id, k %s)';
like(error_of(sprintf "SET search_path = ''; $copied", 'text_pattern_ops'),
	qr/HINT:  Leave the operator class out.*schema.*public\.text_pattern_ops/, 'a class, as the first use');
for my $class (qw(text_pattern_ops pg_catalog.text_pattern_ops text_substring_ops))
{
	my ($advice) = error_of(sprintf "$load SET search_path = ''; $copied", $class) =~ /HINT: .* as (.*), or leave it out/;

	is($advice, '"The ext".' . $class =~ s/.*\.//r, "$class: the hint names its schema");
	is(error_of(sprintf "SET search_path = ''; $copied", $advice), '', 'and that builds');
}

# Advice about an array keeps the other key columns, and spells out expressions.
for my $case (
	[ 'UNIQUE INDEX ON e USING blocktree (id, a)', 'btree (id, a)' ],
	[ 'UNIQUE INDEX ON e USING blocktree (a, id)', 'btree (a, id)' ],
	[ 'UNIQUE INDEX ON e USING blocktree (lower(k), (a || a))', 'btree (lower(k), (a || a))' ],
	[ 'INDEX ON e USING blocktree (id, a) INCLUDE (k)', 'blocktree (id, a)' ],
	[ 'INDEX ON e USING blocktree (id, array_remove(a, k) DESC)', 'blocktree (id, array_remove(a, k))' ])
{
	my ($refused, $expected) = @$case;
	my ($kind, $advice) = error_of("CREATE $refused") =~ /HINT: .*CREATE (.*) \.\.\. USING (.*\))/;

	is($advice, $expected, $refused);
	is(error_of("CREATE $kind ON e USING $advice"), '', 'and that builds');
}

$node->stop;
done_testing();
