# Indexes written in each format version stay readable and writable. See test/stored/make.sh.
use strict;
use warnings;

use Config;
use EveryClass qw(every_class_names every_class_agrees);
use IO::Uncompress::Gunzip qw(gunzip $GunzipError);
use Lifecycle qw(index_agrees order_agrees with_only_index);
use PostgreSQL::Test::Utils;
use Server qw(start_server sql_without_index has_fault_points);
use Test::More;

plan skip_all => 'the stored files are from a 64-bit little-endian machine'
  if $Config{byteorder} ne '12345678' || $Config{ptrsize} != 8;

my @names = qw(single multi);
my $node = start_server('quiet', initdb => ['--encoding=UTF8'], no_data_checksums => 1);

# The script that was released with each format.
my %versions = (v1 => '1.0', v2 => '1.1', v3 => '1.2');

# Make the table in a database of the same name, and put the stored files in place of its indexes.
sub restore
{
	my ($stored) = @_;
	my $script = slurp_file("stored/$stored.sql");
	my @indexes = $script =~ /INDEX stored_(\w+)/g;

	$script =~ s/blocktree_citext CASCADE/blocktree_citext VERSION '1.0' CASCADE/ if $stored =~ /^v2/;

	$node->safe_psql('postgres', qq{CREATE DATABASE "$stored"});
	$node->safe_psql($stored, "CREATE EXTENSION blocktree VERSION '$versions{ substr $stored, 0, 2 }';\n\\set indexed off\n$script");
	is( $node->safe_psql($stored, "SELECT md5(string_agg(ctid::text || id, '' ORDER BY id)) FROM stored") . "\n",
		slurp_file("stored/$stored.tids"),
		"$stored: the rows are where the stored indexes expect them");

	$node->safe_psql($stored, join "\n", 'SET client_min_messages = error;', $script =~ /^CREATE (?:UNIQUE )?INDEX [^;]*;/mg);
	my %path = map { $_ => $node->safe_psql($stored, "SELECT pg_relation_filepath('stored_$_')") } @indexes;
	$node->stop;
	for my $name (@indexes)
	{
		my $file = $node->data_dir . "/$path{$name}";

		gunzip("stored/$stored-$name.gz" => $file, BinModeOut => 1) or die $GunzipError;
		unlink "${file}_fsm";
	}
	$node->start;
	return;
}

sub both_agree
{
	my ($stored, $label, %conditions) = @_;

	for my $name (@names)
	{
		with_only_index($node, $stored, "stored_$name",
			sub { index_agrees($node, $stored, 'stored', "stored_$name", "$stored, $label", @{ $conditions{$name} }) });
	}
	return;
}

# %$entries says how many entries a row has in each index, if not one.
sub takes_writes
{
	my ($stored, $entries, %conditions) = @_;

	both_agree($stored, 'as stored', %conditions);

	$node->safe_psql($stored, 'SELECT add_rows(6001, 7000)');
	both_agree($stored, 'written to', %conditions);

	$node->safe_psql($stored, 'DELETE FROM stored WHERE id % 19 = 0; VACUUM (INDEX_CLEANUP ON) stored');
	both_agree($stored, 'vacuumed', %conditions);

	for my $name (@names)
	{
		my $each = $entries->{$name} // 1;

		$node->safe_psql($stored, "SELECT blocktree_merge('stored_$name')");
		is( $node->safe_psql(
				$stored, qq{
				SELECT segments, deleted, postings - (SELECT sum($each) FROM stored)
				FROM blocktree_info('stored_$name')}),
			'1|0|0',
			"$stored: $name merges into one segment with a posting for each entry");
	}
	both_agree($stored, 'merged', %conditions);

	$node->safe_psql(
		$stored, q{
		SELECT format('ALTER EXTENSION %I UPDATE', extname) FROM pg_extension WHERE extname ~ '^blocktree' ORDER BY extname \gexec
		SELECT add_rows(7001, 7500); DELETE FROM stored WHERE id % 17 = 0; VACUUM (INDEX_CLEANUP ON) stored;
		SELECT blocktree_merge('stored_single'), blocktree_merge('stored_multi'); SELECT add_rows(7501, 7600)});
	both_agree($stored, 'updated, written to and merged', %conditions);
	return;
}

restore('v1');
for my $name (@names)
{
	is( $node->safe_psql(
			'v1', qq{
			SELECT format_version, segments, buffered, deleted > 0, tim_bytes > 8192, s.*
			FROM blocktree_info('stored_$name'),
				(SELECT bool_or(postings_bytes > 0), bool_or(filter_bytes > 0), bool_or(tip_bytes > 0)
				 FROM blocktree_segments('stored_$name')) s}),
		'1|4|400|t|t|t|t|t',
		"v1: $name has segments, buffered rows, deletions, long posting lists and a filter");
	is( $node->safe_psql(
			'v1', qq{
			SELECT string_agg(DISTINCT codec, ',' ORDER BY codec), bool_or(is_floor), bool_and(is_leaf)
			FROM blocktree_blocks('stored_$name')}),
		'alphabet,hex,lz4,none|t|f',
		"v1: $name has every codec, floor blocks and inner blocks");
}

my @conditions = (
	'k IS NULL', 'k IS NOT NULL', "k = ''", "k = 'common'", "k LIKE 'hex/%a'",
	"k ~ '^alphabet/.*gh'", "k LIKE 'lz4/%2/the%'", "k ^\@ 'ключ/'", "k ^\@ 'long/abab'",
	"k %~ blocktree_fuzzy('many/', 1)",
	"k = ANY (ARRAY(SELECT 'n' || generate_series(1, 5000)))");
takes_writes(
	'v1', {},
	single => \@conditions,
	multi => [
		'tenant IS NULL', 'tenant < 0', "tenant = 0 AND NOT flag AND day < '2000-01-01'",
		map { "tenant = 1 AND $_" } @conditions
	]);

for my $stored (qw(v2-keys v2-terms))
{
	restore($stored);
	is( $node->safe_psql(
			$stored, "SELECT format_version, segments > 1, buffered > 0, deleted > 0 FROM blocktree_info('stored_$_')"),
		'2|t|t|t',
		"$stored: $_ has segments, buffered rows and deletions") for @names;
}

is($node->safe_psql('v2-keys', "SELECT count(*) FROM blocktree_substrings('stored_single')"),
	2, 'v2-keys: two segments have stripes');
for my $id (1, 3001, 4201)
{
	my (undef, undef, $error) = $node->psql('v2-keys', "INSERT INTO stored (k) SELECT k FROM stored WHERE id = $id");
	like($error, qr/duplicate key value/, "v2-keys: the key of row $id is taken");
}
for my $columns ('k, id, amount', 'tenant, amount, ratio, code, address, hour, label, object, login, k')
{
	my $query = "SELECT md5(string_agg(r, ',' ORDER BY r)) FROM (SELECT ($columns)::text r FROM stored) t";
	my $index_only = 'SET enable_seqscan = off; SET enable_bitmapscan = off;';

	like($node->safe_psql('v2-keys', "$index_only EXPLAIN $query"),
		qr/Index Only Scan/, "v2-keys: an index gives $columns");
	is( $node->safe_psql('v2-keys', "$index_only $query"),
		$node->safe_psql('v2-keys', "SET enable_indexscan = off; SET enable_bitmapscan = off; $query"),
		'v2-keys: as the rows spell them');
}
takes_writes(
	'v2-keys', {},
	single => [
		'k IS NULL', "k = 'ключ/2'", "k LIKE '%/12%'", "k ILIKE '%page_1%'", "k LIKE '%7.PNG'",
		"k LIKE '%юч/3%'", "k LIKE '%東京%'", "k LIKE '%🌲/4%'", "k ~ '(src|lib)/.*5\\.c'"
	],
	multi => [
		'tenant IS NULL', 'tenant < 0',
		map { "tenant = 1 AND $_" } 'amount = 1', 'amount < 0', "amount = 'NaN'", 'amount IS NULL',
		'ratio = 0', 'ratio > 1', 'ratio IS NULL', "code = 'ab'", "address > '10.0.0.0/8'",
		"hour < '03:00'", "label = 'label1'", 'object = 5', "login = 'ada'", "k ^\@ 'src/'"
	]);

takes_writes(
	'v2-terms',
	{
		single => '1 + coalesce(length(document), 0)',
		multi => '1 + (SELECT count(tag) FROM unnest(tags) tag)'
	},
	single => [
		'document IS NULL',
		map { "document @@ '$_'" } 'common', 'few7 & ключ0', 'few1:*', '!common', 'few8:A', 'common <-> few9'
	],
	multi => [
		'tenant IS NULL',
		map { "tenant = 1 AND tags $_" } 'IS NULL', "= '{}'", "\@> '{common,many3}'", "&& '{few2,few7}'",
		"<\@ '{common}'", "\@~~ 'few2%'"
	]);

# Writes and merges have raised its version, but only a build gives it frequencies.
my $bm25 = "SELECT blocktree_bm25('stored_single', document, 'few7 | ключ2') FROM stored WHERE document @@ 'few7 | ключ2' ORDER BY 1 DESC";
my $ts_rank = $bm25 =~ s/blocktree_bm25\('stored_single', /ts_rank(/r;
like(($node->psql('v2-terms', $bm25))[2], qr/HINT: .*REINDEX/, 'v2-terms: BM25 asks for REINDEX');
is( $node->safe_psql('v2-terms', "SET enable_seqscan = off; SET enable_sort = off; $ts_rank"),
	sql_without_index($node, $ts_rank, 'v2-terms'), 'v2-terms: ts_rank has its order all the same');
$node->safe_psql('v2-terms', 'REINDEX INDEX stored_single');
order_agrees($node, 'v2-terms', 'stored_single', 'v2-terms, rebuilt', $bm25, $ts_rank);

restore('v3');
is( $node->safe_psql('v3', "SELECT format_version, segments > 1, buffered > 0, deleted > 0 FROM blocktree_info('stored_$_')"),
	'3|t|t|t', "v3: $_ has segments, buffered rows and deletions") for every_class_names();
is($node->safe_psql('v3', "SELECT bool_or(codec = 'symbols') FROM blocktree_blocks('stored_symbols')"), 't', 'v3: there are symbols');

# The files have the sort keys of glibc 2.36.
if (($node->psql('v3', "EXPLAIN SELECT FROM stored WHERE k > ''"))[2] =~ /WARNING: .*"stored_locale".*REINDEX/s)
{
	diag 'the stored index in locale order is not read, since this system has other sort keys';
	$node->safe_psql('v3', 'REINDEX INDEX stored_locale');
}
every_class_agrees($node, 'v3', 'v3, as stored');
$node->safe_psql(
	'v3', q{
	SELECT add_rows(6001, 6300); DELETE FROM stored WHERE id % 19 = 0; VACUUM (INDEX_CLEANUP ON) stored;
	SELECT blocktree_merge(indexrelid) FROM pg_index WHERE indrelid = 'stored'::regclass});
every_class_agrees($node, 'v3', 'v3, written to and merged');

# An older index has no reserve, and gets one with its first inserts.
sub survives_full_disk
{
	my ($stored) = @_;

	$node->safe_psql('postgres', qq{DROP DATABASE "$stored"});
	restore($stored);
	my $limit = "SET blocktree.fault_file_pages = " . $node->safe_psql($stored,
		"DROP INDEX stored_multi; SELECT pg_relation_size('stored_single') / 8192 + 12");
	my $error = ($node->psql($stored, "$limit;" . join '', map { "SELECT add_rows(${_}0, ${_}9);" } 3000 .. 5000))[2];
	like($error, qr/full disk/, "$stored: inserts fill the disk");
	$error = ($node->psql($stored, "$limit; DELETE FROM stored WHERE id % 4 > 0; VACUUM stored"))[2];
	unlike($error, qr/ERROR|connection to server was lost/, "$stored: VACUUM finishes on a full disk");
	$error = ($node->psql($stored, "$limit; SELECT add_rows(6001, 6050); SELECT blocktree_check('stored_single', true)"))[2];
	unlike($error, qr/ERROR|connection to server was lost/, "$stored: and inserts work again");
	return;
}

# Old segments and enough new text merge into one segment with symbols.
$node->safe_psql('postgres', 'DROP DATABASE v1');
restore('v1');
$node->safe_psql(
	'v1', q{
	INSERT INTO stored (id, tenant, k)
		SELECT -i, 1, (SELECT string_agg(left(md5((abs(hashint4(i * 16 + j)) % 200)::text), 5), 'é ') FROM generate_series(1, 10) j)
		FROM generate_series(1, 30000) i;
	SELECT blocktree_merge('stored_single')});
is($node->safe_psql('v1', q{SELECT count(DISTINCT segment), bool_or(codec = 'symbols') FROM blocktree_blocks('stored_single')}),
	'1|t', 'v1: a merge learns symbols');
both_agree('v1', 'with symbols', single => \@conditions, multi => ['tenant = 1']);

if (has_fault_points($node))
{
	survives_full_disk($_) for qw(v1 v2-keys v2-terms);
}

done_testing();
