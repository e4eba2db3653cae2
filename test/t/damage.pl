# Damaged index files give errors, never a crash or a hang, and blocktree_check finds the damage.
#
# Each case works on a file-level copy of a template database. No page of a fresh
# copy is in shared buffers, so its files can be changed without a restart.
# BLOCKTREE_SEED picks other damage.
use strict;
use warnings;

use IndexFile;
use PostgreSQL::Test::Utils;
use Server qw(init_server);
use Test::More;

srand($ENV{BLOCKTREE_SEED} // 2);

my $node = init_server('plain', initdb => [ '--encoding=UTF8', '--locale=C' ], settings => <<'END');
autovacuum = off
jit = off
log_statement = none
shared_buffers = 32MB
restart_after_crash = on
enable_seqscan = off
blocktree.background_merges = off
blocktree.bulk_insert_size = 0
session_preload_libraries = blocktree
END

# They are on by default from PostgreSQL 18, and would catch the damage first.
system_or_bail('pg_checksums', '--disable', '--no-sync', '-D', $node->data_dir)
  if (run_command([ 'pg_controldata', $node->data_dir ]))[0] =~ /checksum version:\s+[1-9]/;
$node->start;
is($node->safe_psql('postgres', 'SHOW data_checksums'), 'off', 'data checksums are off');

my %companions = (trigrams => ['trgm'], several => [qw(hstore intarray)]);

# A built segment with deletions, a flushed one with a filter, and a write buffer of several leaves.
sub create_template
{
	my ($name, $columns, $rows, $key, $later_rows) = @_;
	my $unique = $name eq 'uniques' ? 'UNIQUE' : '';
	my $companions = join '', map { "CREATE EXTENSION blocktree_$_ CASCADE;" } @{ $companions{$name} // [] };

	$later_rows //= 11000;
	$node->safe_psql('postgres', "CREATE DATABASE $name");
	$node->safe_psql(
		$name, qq{
		CREATE EXTENSION blocktree;
		$companions
		CREATE COLLATION english (locale = 'en_US.UTF-8');
		CREATE TABLE t (id int, n int, k text);
		CREATE FUNCTION add_rows(low int, high int) RETURNS void LANGUAGE sql AS \$\$
			INSERT INTO t SELECT i, i % 3, CASE WHEN i % 97 > 0 THEN $key END FROM generate_series(low, high) AS i
		\$\$;
		CREATE FUNCTION amount(id int) RETURNS numeric IMMUTABLE LANGUAGE sql RETURN round(id / 7.0, 2 + id % 3);
		CREATE FUNCTION document_of(k text, n int) RETURNS jsonb IMMUTABLE LANGUAGE sql RETURN jsonb_build_object('k', k, 'n', ARRAY[n]);
		SELECT add_rows(1, $rows);
		CREATE $unique INDEX damaged ON t USING blocktree $columns WITH (min_items_in_block = 2, max_items_in_block = 4, buffer_pages = 32);
		DELETE FROM t WHERE id % 50 = 1;
		VACUUM (INDEX_CLEANUP ON) t;
		SELECT add_rows($rows + 1, $rows + $later_rows);
	});
	return;
}

my $mixed_keys = q{CASE i % 4 WHEN 0 THEN 'usr/é/' || i WHEN 1 THEN left(md5(i::text), 12) ELSE 'same' || i % 7 END};
create_template('narrow', '(k)', 16000, $mixed_keys);
create_template('wide', '(k, n)', 16000, $mixed_keys);

# Only a long stream has map pages, and only a long bitmap has pages of its own.
create_template('large', '(k)', 68000,
	q{CASE WHEN i % 50 = 0 THEN (SELECT string_agg(md5(i || '/' || j), '') FROM generate_series(1, 110) AS j WHERE i <= 68000)
	  ELSE 'same' || i % 7 END});

# Enough text for symbols to be learned, and then a segment with pages of prefixes.
create_template('symbols', '(k)', 22000,
	q{(SELECT string_agg(left(md5((abs(hashint4(i * 16 + j)) % 200)::text), 5) || 'é', ' ') FROM generate_series(1, 10) AS j)}, 5000);

my $tags = q{string_to_array(k, '/')};
my $words = q{to_tsvector('simple', replace(k, '/', ' '))};
create_template('substrings', '(k text_substring_ops)', 24000, $mixed_keys, 500);
create_template('uniques', '(k DESC, amount(id)) INCLUDE (id, n)', 4000, $mixed_keys, 2000);
create_template('locale', '(left(k, 1), k COLLATE english text_locale_ops)', 4000, $mixed_keys, 2000);
create_template('tags', "(n, $tags)", 4000, $mixed_keys, 2000);
create_template('words', "($words)", 4000, $mixed_keys, 2000);

my $prose = q{to_tsvector('simple', repeat(replace(k, '/', ' ') || ' ', 1 + n))};
my $document = "document_of(k, n)";
my $pairs = 'hstore(left(k, 1), k)';
create_template('positions', "($prose tsvector_position_ops)", 4000, $mixed_keys, 500);
create_template('several', "($pairs, (ARRAY[n, id % 100]) gin__int_ops, id DESC)", 2000, $mixed_keys, 500);
create_template('documents', "($document)", 2000, $mixed_keys, 500);
create_template('trigrams', '(k gin_trgm_ops)', 4000, $mixed_keys, 500);

my @conditions = (
	q{k = 'same3'}, q{k = ANY (ARRAY(SELECT 'usr/é/' || i * 40 FROM generate_series(1, 450) AS i))},
	q{k LIKE 'usr/%'}, q{k LIKE '%12%'}, q{k ILIKE 'U_R%7'}, q{k ~ '^[a-c].*9$'},
	q{k %~ blocktree_fuzzy('usr/e/120', 2)}, q{k @^ 'same3 and more'}, q{k IS NULL}, q{k > '8' AND k < 'sb'});
my @key_reads = (
	(map { "SELECT count(k) FROM t WHERE $_" } @conditions),
	'SELECT max(length(k)) FROM (SELECT k FROM t ORDER BY k DESC OFFSET 0) AS s',
	'SELECT sum(n) FROM t WHERE k IS NOT NULL AND n < 2',
	q{SELECT sum(id) FROM t WHERE k >= ''},
	'SET enable_bitmapscan = on', 'SET enable_indexscan = off',
	q{SELECT sum(id) FROM t WHERE k >= ''},
	q{SELECT count(*) FROM blocktree_list('damaged')});

sub in_both_scans
{
	my @queries = map { "SELECT sum(id) FROM t WHERE $_" } @_;
	return (@queries, 'SET enable_bitmapscan = on', 'SET enable_indexscan = off', @queries);
}

sub best_rows
{
	my ($column, $query, @functions) = @_;
	return map { "SELECT id FROM t WHERE $column @@ '$query' ORDER BY $_$column, '$query') DESC LIMIT 200" } @functions;
}

# What each template is asked, if not just about its keys.
my %reads = (
	substrings => [
		'SELECT sum((SELECT count(*) FROM t WHERE k LIKE p)) FROM
			(SELECT $$%$$ || left(md5(i::text), 3) || $$%$$ FROM generate_series(1, 100) AS i) AS patterns (p)',
		in_both_scans(q{k LIKE '%/é/12%'}, q{k LIKE '%20'}, q{k ILIKE '%R/É%7%'}, q{k ~ '(abc|me3|123)'})
	],
	uniques => [
		'SELECT max(length(s::text)) FROM (SELECT k, amount(id), id, n FROM t ORDER BY k DESC) AS s',
		'INSERT INTO t SELECT * FROM t WHERE id % 9 = 0 ON CONFLICT DO NOTHING',
		'UPDATE t SET n = 7 WHERE id % 10 = 0', @key_reads
	],
	locale => [
		'SELECT max(length(k)) FROM (SELECT k FROM t ORDER BY left(k, 1), k COLLATE english OFFSET 0) AS s',
		in_both_scans(q{k COLLATE english LIKE 'usr/é/1%'}, q{k COLLATE english > 'same3'})
	],
	tags => [
		in_both_scans(
			"n = 1 AND $tags @> '{usr,é}'", "$tags && '{same1,400}'", "$tags <@ '{same2}'",
			"n > 0 AND $tags @~~ '%1%'", "$tags IS NULL")
	],
	words => [
		best_rows($words, 'usr | same1 | 4:*', 'ts_rank(', "blocktree_bm25('damaged', "),
		in_both_scans(map { "$words @@ '$_'" } 'usr & !400', '!usr', 'a:* | é <-> 40', 'same1:A')
	],
	positions => [
		best_rows($prose, 'usr & é | same:*', 'ts_rank(', 'ts_rank_cd(', "blocktree_bm25('damaged', "),
		in_both_scans(map { "$prose @@ '$_'" } 'usr <-> é <-> 4:*', 'same:*D', 'same1 <-> !same1')
	],
	several => [
		(map { "SELECT id FROM t WHERE $pairs ?| '{u,s}' AND ARRAY[n, id % 100] @@ '1 | !7' ORDER BY id $_" } qw(ASC DESC)),
		in_both_scans("$pairs @> 's=>same1' AND id > 500", "ARRAY[n, id % 100] <@ '{1,2,3}'")
	],
	documents => [ in_both_scans(map { "$document $_" } q{@> '{"n": [1]}'}, q{@? '$.k ? (@ > "a")'}, "? 'k'", "->> 'k' LIKE 'usr%'") ],
	trigrams => [
		(map { "SELECT id FROM t ORDER BY k $_ 'usr same12' LIMIT 200" } qw(<-> <->>)),
		in_both_scans("k % 'same1'", "'usr' <% k", "k LIKE '%ame%'", "k ~ '(usr|abc).*12'")
	]);
my $template_in_use;

sub workload
{
	my $scope = $template_in_use eq 'tags' ? ", 10000, '{1}'" : '';
	my @listings = $template_in_use =~ /several|documents|trigrams/ ? () : qw(terms suggest);

	return join ";\n",
	  'SET enable_bitmapscan = off',
	  @{ $reads{$template_in_use} // \@key_reads },
	  (map { "SELECT count(*) FROM blocktree_$_('damaged', ''$scope)" } @listings),
	  (map { "SELECT count(*) FROM blocktree_$_('damaged')" } qw(info segments blocks)),
	  'SELECT add_rows(100001, 100500)',
	  'DELETE FROM t WHERE id % 40 = 2', 'VACUUM (INDEX_CLEANUP ON) t',
	  'ALTER INDEX damaged SET (buffer_pages = 1)', 'SELECT add_rows(200001, 200500)',
	  q{SELECT blocktree_merge('damaged')};
}

sub copy_of
{
	my ($template) = @_;
	$template_in_use = $template;
	$node->safe_psql('postgres', "DROP DATABASE IF EXISTS copy; CREATE DATABASE copy TEMPLATE $template STRATEGY file_copy");
	my $path = $node->safe_psql('copy', q{SELECT pg_relation_filepath('damaged')});
	return IndexFile->new($node->data_dir . "/$path");
}

# Returns psql's status, which is 0 unless the connection was lost, and the errors. Dies of a hang.
sub attempt
{
	my ($sql) = @_;
	my ($status, undef, $errors) = $node->psql(
		'copy', $sql,
		on_error_stop => 0,
		timeout => $PostgreSQL::Test::Utils::timeout_default,
		extra_params => [ '-v', 'VERBOSITY=verbose' ]);
	$node->poll_query_until('postgres', 'SELECT true') if $status != 0;
	return ($status, $errors);
}

sub check_errors
{
	my ($heapallindexed) = @_;
	return (attempt("SELECT blocktree_check('damaged', $heapallindexed)"))[1];
}

sub survives
{
	my ($name) = @_;
	my ($status, $errors) = attempt(workload());
	is($status, 0, "$name: the server survives") or diag $errors;
	return $errors;
}

sub pick
{
	my (@choices) = @_;
	return $choices[ rand @choices ];
}

sub flip_bytes
{
	my ($file, $block, $count) = @_;
	my @offsets = $file->used_offsets($block);
	vec(${ $file->page($block) }, $offsets[ rand @offsets ], 8) ^= 1 + int rand 255 for 1 .. $count;
	return $block;
}

# Each returns the blocks that it changed.
my %damages = (
	'one byte' => sub { flip_bytes(@_[ 0, 1 ], 1) },
	'many bytes' => sub { flip_bytes(@_[ 0, 1 ], 100) },
	'zeroed' => sub {
		my ($file, $block) = @_;
		${ $file->page($block) } = "\0" x $IndexFile::PAGE_SIZE;
		return $block;
	},
	'trailer' => sub {
		my ($file, $block) = @_;

		# The owner, the number or the kind.
		vec(${ $file->page($block) }, $IndexFile::TRAILER_START + pick(0, 8, 16), 8) ^= 0x40;
		return $block;
	},
	'swapped' => sub {
		my ($file, $block, $kind) = @_;
		my @others = grep { $_ != $block } $file->blocks($kind);
		my $other = pick(@others ? @others : $file->blocks('tim'));
		my ($one, $two) = ($file->page($block), $file->page($other));
		($$one, $$two) = ($$two, $$one);
		return ($block, $other);
	});

sub damage_copy
{
	my ($kind, $damage, $template) = @_;
	my $file = copy_of(
		$template // ($kind =~ /map|deletes|^postings/ ? 'large' : $kind =~ /stripes|part/ ? 'substrings' : pick('narrow', 'wide')));
	my $finder = $kind =~ s/^part // ? 'part_blocks' : 'blocks';
	my @candidates = $file->$finder($kind) or die "the template has no $kind page";
	my @blocks = $damage->($file, pick(@candidates), $kind);
	$file->save;
	return @blocks;
}

for my $template (qw(narrow wide large symbols substrings uniques locale tags words positions several documents trigrams))
{
	my $file = copy_of($template);

	# This must change nothing, or the forged pages below would be caught by their checksums.
	$file->set_checksum($_) for 0, $file->blocks('stream_set_root');
	$file->save;
	is(check_errors('true'), '', "$template, undamaged: passes the check");
	is(survives("$template, undamaged"), '', "$template, undamaged: no errors");
}

sub damage_ok
{
	my ($kind, $name, $template) = @_;
	my $blocks = join '|', damage_copy($kind, $damages{$name}, $template);
	my $case = join ', ', $template // (), $kind, $name;

	like(
		check_errors('false'),
		qr/ERROR:  XX002: index "damaged" .* at block (?:$blocks)\b.*HINT: .*REINDEX/s,
		"$case: the check names the page");
	return survives($case);
}

# With a fitting checksum the damage reaches the decoders, even in a merge.
sub forgery_ok
{
	my ($kind, $template) = @_;
	my $case = join ', ', $template // (), $kind, 'forged';

	damage_copy($kind, sub { $_[0]->set_checksum(flip_bytes(@_[ 0, 1 ], 40)); return }, $template);
	like(check_errors('false'), qr/ERROR:  XX002: index "damaged" (?!.*checksum)/, "$case: the check notices");
	return survives($case);
}

for my $kind (qw(directory buffer_root buffer_leaf stream_set_root map tip tim postings filter deletes))
{
	damage_ok($kind, $_) for sort keys %damages;
}
forgery_ok($_) for qw(tip tim postings filter deletes);

for my $kind ('stripes', map { "part $_" } qw(stream_set_root tim postings))
{
	damage_ok($kind, pick(sort keys %damages));
	forgery_ok($kind);
}
for my $kind (qw(symbols prefixes))
{
	damage_ok($kind, pick(sort keys %damages), 'symbols');
	forgery_ok($kind, 'symbols');
}
forgery_ok('tim', 'symbols');
damage_ok('repertoire', $_, 'locale') for sort keys %damages;
for my $template (qw(uniques locale tags words positions several documents trigrams))
{
	damage_ok('buffer_leaf', 'many bytes', $template);
	forgery_ok('tim', $template);
}

# Their lists have values, and bounds on those.
forgery_ok('postings', $_) for qw(words positions trigrams);

damage_copy(
	'buffer_leaf',
	sub {
		my ($file) = @_;
		for my $page (map { $file->page($_) } $file->blocks('buffer_leaf'))
		{
			my $entries = (unpack('@12 S', $$page) - $IndexFile::CONTENT_START) / 4;
			substr $$page, $IndexFile::TRAILER_START + 20, 2, pack('S', $entries);
		}
		return;
	},
	'narrow');
like(check_errors('false'), qr/XX002: index "damaged" .*out of order/s, 'leaves that wrongly claim to be in order');

my $file = copy_of('narrow');
substr ${ $file->page(0) }, $IndexFile::CONTENT_START + 4, 4, pack('L', 99);
$file->set_checksum(0);
$file->save;
for my $sql (q{SELECT count(*) FROM t WHERE k = 'a'}, 'SELECT add_rows(1, 1)', q{SELECT blocktree_check('damaged')})
{
	like((attempt($sql))[1], qr/index "damaged" has unknown format version 99.*REINDEX/s, "unknown version: $sql");
}
is((attempt('REINDEX INDEX damaged'))[1] . check_errors('true'), '', 'REINDEX repairs the index');

# An index that is not ready misses an insert, and is sound in itself.
copy_of('narrow');
$node->safe_psql(
	'copy', q{
	UPDATE pg_index SET indisready = false WHERE indexrelid = 'damaged'::regclass;
	INSERT INTO t VALUES (-1, 0, 'missing');
	UPDATE pg_index SET indisready = true WHERE indexrelid = 'damaged'::regclass;
});
my $tid = $node->safe_psql('copy', 'SELECT ctid FROM t WHERE id = -1');
is(check_errors('false'), '', 'a missing row breaks no structure');
like(check_errors('true'), qr/XX002: index "damaged" .* row \Q$tid\E is not indexed.*REINDEX/s, 'heapallindexed finds a missing row');

$node->stop;
done_testing();
