# An array of each key type, of a domain over it, and a domain over the array, against sequential scans.
use strict;
use warnings;

use Lifecycle qw(index_agrees);
use Server qw(start_server);
use Test::More;

my $node = start_server('quiet');
$node->safe_psql('postgres', "CREATE EXTENSION blocktree; CREATE TYPE mood AS ENUM ('low', 'fine', 'high')");

my %values = (
	(map { $_ => [qw(a ab b)] } qw(text varchar(9) char(4) name bytea)),
	(map { $_ => [qw(1 2 300)] } qw(int2 int4 int8 oid float4 float8 numeric)),
	(map { $_ => [qw(2024-01-01 2024-01-02 infinity)] } qw(date timestamp timestamptz)),
	(map { $_ => [qw(10.0.0.0/8 10.0.0.0/16 ::1/128)] } qw(inet cidr)),
	time => [qw(00:00 12:00 24:00)],
	uuid => [ map { $_ x 32 } 0, 1, 'f' ],
	bool => [qw(t f f)],
	mood => [qw(low fine high)]);

for my $type (sort keys %values)
{
	my ($one, $two, $three) = @{ $values{$type} };

	$node->safe_psql('postgres', qq{
		CREATE DOMAIN inner_element AS $type; CREATE DOMAIN element AS inner_element; CREATE DOMAIN whole AS ${type}[]});
	for my $column ("${type}[]", 'element[]', 'whole')
	{
		$node->safe_psql('postgres', qq{
			CREATE TABLE t (id int, a $column);
			INSERT INTO t VALUES (1, '{$one}'), (2, '{$one,$two}'), (3, '{}'), (4, NULL);
			CREATE INDEX t_a ON t USING blocktree (a);
			INSERT INTO t VALUES (5, '{$two,NULL,$three}'), (6, '{$three,$one}')});
		index_agrees($node, 'postgres', 't', 't_a', "$type as $column",
			"a \@> '{$one}'", "a && '{$two,$three}'", "a <\@ '{$one,$two}'", "a = '{$one,$two}'",
			$type eq 'cidr' ? ("'$two' = ANY (a)", "inet '$one' = ANY (a)") : ());
		$node->safe_psql('postgres', 'DROP TABLE t');
	}
	$node->safe_psql('postgres', 'DROP DOMAIN element, inner_element, whole');
}

$node->stop;
done_testing();
