# Indexes written in format version 1 stay readable and writable. See test/stored/make.sh.
use strict;
use warnings;

use Config;
use IO::Uncompress::Gunzip qw(gunzip $GunzipError);
use Lifecycle qw(start_node index_agrees);
use PostgreSQL::Test::Utils;
use Test::More;

plan skip_all => 'the stored files are from a 64-bit little-endian machine'
  if $Config{byteorder} ne '12345678' || $Config{ptrsize} != 8;

my @names = qw(single multi);
my $node = start_node('stored', init => { no_data_checksums => 1, extra => ['--encoding=UTF8'] });
$node->safe_psql('postgres',
	"CREATE EXTENSION blocktree;\n\\set indexed off\n" . slurp_file('stored/v1.sql'));
is( $node->safe_psql(
		'postgres', "SELECT md5(string_agg(ctid::text || id, '' ORDER BY id)) FROM stored") . "\n",
	slurp_file('stored/v1.tids'),
	'the rows are where the stored indexes expect them');

$node->safe_psql(
	'postgres', q{
	CREATE INDEX stored_single ON stored USING blocktree (k);
	CREATE INDEX stored_multi ON stored USING blocktree (tenant, flag, day, k);});
my %path = map { $_ => $node->safe_psql('postgres', "SELECT pg_relation_filepath('stored_$_')") } @names;
$node->stop;
for my $name (@names)
{
	my $file = $node->data_dir . "/$path{$name}";

	gunzip("stored/v1-$name.gz" => $file, BinModeOut => 1) or die $GunzipError;
	unlink "${file}_fsm";
}
$node->start;

for my $name (@names)
{
	is( $node->safe_psql(
			'postgres', qq{
			SELECT format_version, segments, buffered, deleted > 0, tim_bytes > 8192, s.*
			FROM blocktree_info('stored_$name'),
				(SELECT bool_or(postings_bytes > 0), bool_or(filter_bytes > 0), bool_or(tip_bytes > 0)
				 FROM blocktree_segments('stored_$name')) s}),
		'1|4|400|t|t|t|t|t',
		"$name: has segments, buffered rows, deletions, long posting lists and a filter");
	is( $node->safe_psql(
			'postgres', qq{
			SELECT string_agg(DISTINCT codec, ',' ORDER BY codec), bool_or(is_floor), bool_and(is_leaf)
			FROM blocktree_blocks('stored_$name')}),
		'alphabet,hex,lz4,none|t|f',
		"$name: has every codec, floor blocks and inner blocks");
}

my @conditions = (
	'k IS NULL', 'k IS NOT NULL', "k = ''", "k = 'common'", "k LIKE 'hex/%a'",
	"k ~ '^alphabet/.*gh'", "k LIKE 'lz4/%2/the%'", "k ^\@ 'ключ/'", "k ^\@ 'long/abab'",
	"k %~ blocktree_fuzzy('many/', 1)",
	"k = ANY (ARRAY(SELECT 'n' || generate_series(1, 5000)))");

# Hiding one index from the planner makes it use the other.
sub only_use
{
	my ($name) = @_;

	$node->safe_psql(
		'postgres', qq{
		UPDATE pg_index SET indisvalid = indexrelid = 'stored_$name'::regclass
		WHERE indrelid = 'stored'::regclass});
	return;
}

sub both_agree
{
	my ($label) = @_;

	only_use('single');
	index_agrees($node, 'postgres', 'stored', 'stored_single', $label, @conditions);
	only_use('multi');
	index_agrees($node, 'postgres', 'stored', 'stored_multi', $label,
		'tenant IS NULL', 'tenant < 0', "tenant = 0 AND NOT flag AND day < '2000-01-01'",
		map { "tenant = 1 AND $_" } @conditions);
	$node->safe_psql('postgres',
		"UPDATE pg_index SET indisvalid = true WHERE indrelid = 'stored'::regclass");
	return;
}

both_agree('as stored');

$node->safe_psql('postgres', 'SELECT add_rows(6001, 7000)');
both_agree('written to');

$node->safe_psql('postgres', 'DELETE FROM stored WHERE id % 19 = 0; VACUUM (INDEX_CLEANUP ON) stored');
both_agree('vacuumed');

for my $name (@names)
{
	$node->safe_psql('postgres', "SELECT blocktree_merge('stored_$name')");
	is( $node->safe_psql(
			'postgres', qq{
			SELECT segments, deleted, postings - (SELECT count(*) FROM stored)
			FROM blocktree_info('stored_$name')}),
		'1|0|0',
		"$name: merges into one segment with a posting per row");
}
both_agree('merged');

done_testing();
