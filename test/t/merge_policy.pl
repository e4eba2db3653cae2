# Which segments are merged: by an insert, by VACUUM and by autovacuum.
use strict;
use warnings;

use Server qw(start_server sql await);
use Test::More;

my $node = start_server('quiet', settings => "autovacuum = on\nautovacuum_naptime = 1\nblocktree.bulk_insert_size = 0");

sql($node, q{
	CREATE EXTENSION blocktree;
	CREATE FUNCTION noise(id int, bytes int) RETURNS bytea LANGUAGE sql IMMUTABLE
	RETURN (SELECT string_agg(sha512(int4send(id) || int4send(i)), '') FROM generate_series(1, bytes / 64) i)});

# An index with a segment of each size.
sub create
{
	my ($table, $first, @sizes) = @_;
	my $add = sub { "INSERT INTO $table (k) SELECT noise(nextval('${table}_id_seq')::int, 64) FROM generate_series(1, $_[0]);" };

	return sql(
		$node, join ' ',
		"CREATE TABLE $table (id serial, k bytea) WITH (autovacuum_enabled = off, autovacuum_vacuum_insert_threshold = 0);",
		$add->($first), "CREATE INDEX ${table}_k ON $table USING blocktree (k);",
		(map { $add->($_) . "VACUUM $table;" } @sizes));
}

# A key that is too long for the write buffer is a segment at once.
sub add_segments
{
	my ($table, $count) = @_;
	return sql($node, "INSERT INTO $table (k) SELECT noise(-nextval('${table}_id_seq')::int, 4096) FROM generate_series(1, $count)");
}

sub sizes
{
	my ($table) = @_;
	return sql($node, "SELECT string_agg(postings::text, ' ' ORDER BY postings DESC)
		FROM blocktree_segments('${table}_k'), blocktree_check('${table}_k', true)");
}

sub await_autovacuum
{
	my (@tables) = @_;
	sql($node, join ';', map { "INSERT INTO $_ (k) VALUES (''); ALTER TABLE $_ SET (autovacuum_enabled = on, autovacuum_vacuum_insert_scale_factor = 0)" } @tables);
	await($node, "pg_stat_get_autovacuum_count('$_'::regclass) > 0") for @tables;
	return;
}

create('crowd', 100, 3);
add_segments('crowd', 2);
is(sizes('crowd'), '100 3 1 1', 'an insert leaves three small segments');
add_segments('crowd', 1);
is(sizes('crowd'), '100 6', 'and merges four that double the largest of them');

create('unequal', 100, 4);
add_segments('unequal', 3);
is(sizes('unequal'), '100 4 1 1 1', 'but none that fall short of that');

create('whole', 3);
add_segments('whole', 3);
is(sizes('whole'), '3 1 1 1', 'nor the whole index');

# The first rows of each INSERT go through the write buffer, and VACUUM finds too few to merge.
sql($node, q{
	CREATE TABLE large (id serial, k bytea) WITH (autovacuum_enabled = off);
	INSERT INTO large (k) SELECT noise(i, 64) FROM generate_series(1, 10000) i;
	CREATE INDEX large_k ON large USING blocktree (k);
	SET blocktree.bulk_insert_size = '64MB';
	INSERT INTO large (k) SELECT noise(i, 2048) FROM generate_series(10001, 11500) i;
	INSERT INTO large (k) SELECT noise(i, 2048) FROM generate_series(12001, 13420) i;
	VACUUM large});
add_segments('large', 40);
like(sizes('large'), qr/^10000 14\d\d 13\d\d \d/, 'nor large ones');

create('grown', 800, 100);
create('steady', 800, 90);
is(sizes('grown'), '800 100', 'VACUUM does not rewrite a segment to add an eighth');
await_autovacuum('grown', 'steady');
is(sizes('grown'), '901', 'autovacuum does');
is(sizes('steady'), '800 90 1', 'but not for less');

$node->stop;
done_testing();
