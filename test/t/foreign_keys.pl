# A foreign key to a unique blocktree takes the same pairs of types as one to a unique btree, and
# compares them with the same operators.
use strict;
use warnings;

use Server qw(start_server);
use Test::More;

my $node = start_server('quiet');
plan skip_all => 'a foreign key needs a btree before PostgreSQL 18' if $node->pg_version < 18;

sub run { return $node->safe_psql('postgres', shift); }
sub error_of { return ($node->psql('postgres', shift))[2]; }

run(q{
	CREATE EXTENSION blocktree VERSION '1.1';
	CREATE TABLE days AS SELECT DATE '2024-01-01' + i AS d FROM generate_series(0, 999) i;
	CREATE UNIQUE INDEX days_d ON days USING blocktree (d)});
my $visits = 'CREATE TABLE visits (at timestamp REFERENCES days (d) ON UPDATE CASCADE)';
my $file = "SELECT pg_relation_filenode('days_d')";
my $before = run($file);

like(error_of($visits), qr/cannot be implemented/, 'at 1.1 a timestamp cannot reference a date');
run("ALTER EXTENSION blocktree UPDATE; $visits");
is(run($file), $before, 'after the update it can, with the same index');
is(error_of("SET enable_seqscan = off; INSERT INTO visits VALUES ('2024-02-01 00:00')"), '', 'midnight is that date');
like(error_of("SET enable_seqscan = off; $_"), qr/violates foreign key/, "the key stops $_")
  for "INSERT INTO visits VALUES ('2024-02-01 00:01')", "UPDATE visits SET at = at + '1 hour'", 'DELETE FROM days';
is(run("UPDATE days SET d = '2020-01-01' WHERE d = '2024-02-01'; SELECT at::date FROM visits"),
	'2020-01-01', 'and cascades');

# A cast to name would cut the text to a key that exists.
run(q{
	CREATE TABLE names (n name);
	INSERT INTO names VALUES (repeat('n', 63));
	CREATE UNIQUE INDEX ON names USING blocktree (n);
	CREATE TABLE mentions (n text REFERENCES names (n));
	INSERT INTO mentions VALUES (repeat('n', 63))});
like(error_of("INSERT INTO mentions VALUES (repeat('n', 64))"), qr/violates foreign key/, 'a longer text is no name');

run(q{
	CREATE EXTENSION citext; CREATE EXTENSION blocktree_citext;
	CREATE TYPE mood AS ENUM ('low');
	CREATE DOMAIN moment AS timestamp;
	CREATE FUNCTION operators(referenced text, definition text, types text[]) RETURNS SETOF text LANGUAGE plpgsql AS $$
	DECLARE
		referencing text;
	BEGIN
		EXECUTE format('CREATE TABLE parent (k %s); CREATE UNIQUE INDEX ON parent USING %s', referenced, definition);
		FOREACH referencing IN ARRAY types LOOP
			BEGIN
				EXECUTE format('CREATE TABLE child (k %s REFERENCES parent (k))', referencing);
				RETURN QUERY SELECT concat_ws(' ', referencing, conpfeqop[1]::regoperator, conppeqop[1]::regoperator,
					conffeqop[1]::regoperator) FROM pg_constraint WHERE conrelid = to_regclass('child') AND contype = 'f';
				DROP TABLE child;
			EXCEPTION WHEN datatype_mismatch THEN
				RETURN NEXT referencing || ' is refused';
			END;
		END LOOP;
		DROP TABLE parent;
	END $$});
my @types = qw(date timestamp timestamptz moment time int2 int4 int8 oid float4 float8 numeric text varchar bpchar
  name citext bytea uuid bool inet cidr mood);
my $all = join ',', @types;

for my $case ((map { [ $_, '' ] } @types), [ 'text', 'text_substring_ops' ], [ 'varchar', 'varchar_pattern_ops' ])
{
	my ($type, $class) = @$case;
	my ($ours, $btree) = map { [ split /\n/, run("SELECT operators('$type', '$_', '{$all}')") ] } "blocktree (k $class)",
	  'btree (k)';

	is_deeply($ours, $btree, "every type, referencing $type $class");
}

$node->stop;
done_testing();
