# Columns after those with many terms, and several of those, against a sequential scan and a sort.
use strict;
use warnings;

use Differential qw(rounds);
use PostgreSQL::Test::Utils;
use Server qw(start_server);
use Test::More;

my $seed = $ENV{BLOCKTREE_SEED} // 1;
my $node = start_server('queries');

# The least work_mem makes a scan go through several windows of rows.
$node->safe_psql('postgres',
		slurp_file('lib/TermTrials.sql')
	  . slurp_file('lib/LaterTrials.sql')
	  . q{CREATE EXTENSION blocktree_trgm CASCADE;}
	  . q{ALTER DATABASE postgres SET work_mem = '64kB'; ALTER DATABASE postgres SET max_parallel_workers_per_gather = 0});

sub seeded
{
	my ($sql) = @_;
	$seed++;
	return $node->safe_psql('postgres', "DO 'BEGIN PERFORM setseed(sin($seed)); END'; $sql");
}

seeded(
	q{SELECT nextval('posts_id_seq'); CALL add_posts(25, 100);
	CREATE TABLE stock AS TABLE posts; ALTER TABLE posts SET (autovacuum_enabled = off)});

# A lived-in index has several segments, buffered rows, dead rows and reused TIDs.
sub load
{
	my ($columns, $lived_in) = @_;
	my $start = q{DROP INDEX IF EXISTS tested; TRUNCATE posts; INSERT INTO posts SELECT * FROM stock};
	my $index = "CREATE INDEX tested ON posts USING blocktree ($columns) WITH (buffer_pages = 1)";
	my $life = qq{
		$start WHERE id <= 1900; $index;
		INSERT INTO posts SELECT * FROM stock WHERE id BETWEEN 1901 AND 2300;
		DELETE FROM posts WHERE id % 23 = 0;
		VACUUM (INDEX_CLEANUP ON) posts;
		UPDATE posts SET created = created + '1 day', state = 1, title = title || 'b' WHERE id % 101 = 0;
		ALTER INDEX tested SET (buffer_pages = 64);
		DO 'BEGIN FOR i IN 0 .. 19 LOOP INSERT INTO posts SELECT * FROM stock WHERE id > 2300 AND id % 20 = i; END LOOP; END';
		DELETE FROM posts WHERE id % 31 = 0};

	is( $node->safe_psql(
			'postgres', ($lived_in ? $life : "$start; $index; VACUUM posts") . q{;
			ANALYZE posts (id, tenant, created, state);
			SELECT buffered > 0 FROM blocktree_info('tested'), blocktree_check('tested', true)}),
		$lived_in ? 't' : 'f',
		"($columns): passes the check");
	return;
}

sub reversed
{
	my ($column) = @_;
	my $descends = $column =~ s/ DESC//;
	my $nulls_first = $column =~ s/ NULLS (FIRST|LAST)// ? $1 eq 'FIRST' : $descends;
	return $column . ($descends ? '' : ' DESC') . ($nulls_first ? ' NULLS LAST' : ' NULLS FIRST');
}

# $sorts says in how many plans a sort is left: none, some or all.
sub compare
{
	my ($columns, $order, $sorts) = @_;
	my @names = map { /^(\w+)/ } split /, /, $columns;
	my @many = grep { /^(?:tags|doc|codes|info|body)$/ } @names;
	my @ordinary = grep { !/^(?:tags|doc|codes|info|body)$/ } @names;
	my $backward = join ', ', map { reversed($_) } split /, /, $order;
	my $keys = join ', ', map { /^price/ ? 'price::float8' : /^(\w+)/ } split /, /, $order;
	my $chance = @many > 1 ? 0.6 : 0.9;
	local $" = ',';

	my ($wrong, $useful, $sorted) = split /\|(?=[tf]\||\w+$)/, seeded(
		qq{
		CREATE TEMP TABLE trials AS
			SELECT concat_ws(' AND ', 'true', conditions_on('{@many}', $chance), conditions_on('{@many}', 0.15),
			                 conditions_on('{@ordinary}', 0.35)) AS condition, pick('$order', '$backward') AS ordering
			FROM generate_series(1, @{[ rounds(30) ]});
		SELECT left(string_agg(wrong || condition || ' ORDER BY ' || ordering, E'\\n' ORDER BY length(condition)), 1000),
		       avg(sign(rows)) > 0.2, CASE WHEN NOT bool_or(sorts) THEN 'none' WHEN bool_and(sorts) THEN 'all' ELSE 'some' END
		FROM trials, ordered_trial(condition, ordering, '$keys')});
	is($wrong, '', "($columns): same rows in the same order");
	is($useful, 't', "($columns): many conditions match some row");
	like($sorted, qr/^(?:$sorts)$/, "($columns): a sort is left in $sorts of the plans");
	return;
}

my @cases = (
	[ 'doc, created DESC, id DESC', 'created DESC, id DESC', 'none' ],
	[ 'tenant, tags, created NULLS FIRST', 'tenant, created NULLS FIRST', 'none' ],
	[ 'tags, state, created DESC NULLS LAST', 'state, created DESC NULLS LAST', 'none' ],
	[ 'doc, title', 'title COLLATE "C"', 'none' ],
	[ 'codes, flag, title DESC, price', 'flag, title COLLATE "C" DESC, price', 'none' ],
	[ 'tenant DESC, tags, doc, codes, created, id', 'tenant DESC, created, id', 'none' ],
	[ 'doc, tags, title text_substring_ops', 'title COLLATE "C"', 'none' ],
	[ 'info, body gin_trgm_ops, created', 'created', 'none' ],
	[ 'tags, doc, title text_locale_ops, id', 'title, id', 'some|all' ],
	[ 'shade, owner text_locale_ops, doc, created', 'shade, owner, created', 'some|all' ],
	[ 'owner, info, tags, doc, body gin_trgm_ops', 'id', 'some|all' ],
	[ 'codes, tags', 'id', 'some|all' ]);

for my $number (0 .. $#cases)
{
	load($cases[$number][0], ($number + ($ENV{BLOCKTREE_SEED} // 1)) % 3 > 0);
	compare(@{ $cases[$number] });
}

done_testing();
