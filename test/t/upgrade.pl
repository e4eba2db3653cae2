# pg_upgrade carries index files over unchanged. The old cluster runs this same installation, or
# the one in OLD_INSTALL, which scripts/test.sh sets from UPGRADE_FROM.
use strict;
use warnings;

use EveryClass qw(every_class_sql every_class_agrees);
use Lifecycle qw(sample_rows sample_table sample_agrees);
use PostgreSQL::Test::Utils;
use Server qw(start_server init_server);
use Test::More;

# The clusters must agree on these, and the defaults differ between versions.
my %init = (initdb => [ '--data-checksums', '--encoding=UTF8', '--locale=en_US.UTF-8' ]);

my $old = start_server('quiet', name => 'old', install_path => $ENV{OLD_INSTALL}, %init);
$old->safe_psql(
	'postgres', 'CREATE EXTENSION blocktree;' . sample_table('files') . q{
	CREATE UNLOGGED TABLE scratch AS SELECT * FROM files;
	CREATE INDEX scratch_k ON scratch USING blocktree (k);
	CREATE VIEW near AS SELECT * FROM files WHERE k %~ blocktree_fuzzy('dir7/fiel7', 1, true);
});

# One database is still at 1.0, and one was updated from it.
my $listing = q{
	TABLE listing; SELECT extversion FROM pg_extension WHERE extname = 'blocktree';
	SELECT proname, proacl IS NULL FROM pg_proc WHERE proname ~ '^blocktree.*_list$' ORDER BY 1};
my %listed;
for my $database (qw(earlier updated))
{
	$old->safe_psql('postgres', "CREATE DATABASE $database");
	$old->safe_psql($database, "CREATE EXTENSION blocktree VERSION '1.0';" . sample_table('files') . q{
		CREATE VIEW listing AS SELECT * FROM blocktree_list('files_k');
		REVOKE EXECUTE ON FUNCTION blocktree_list FROM PUBLIC});
	$old->safe_psql($database, 'ALTER EXTENSION blocktree UPDATE') if $database eq 'updated';
	$listed{$database} = $old->safe_psql($database, $listing);
}

$old->safe_psql('postgres', 'CREATE DATABASE classes');
$old->safe_psql('classes', every_class_sql());

my $state = "SELECT segments, deleted, buffered, postings FROM blocktree_info('files_k')";
my $before = $old->safe_psql('postgres', $state);
like($before, qr/^[1-9]\d*\|[1-9]\d*\|[1-9]/, 'there are segments, deletions and buffered rows');
$old->stop;

my $new = init_server('plain', name => 'new', settings => 'autovacuum = off', %init);

# pg_upgrade writes scripts into the current directory.
chdir $new->basedir or die "chdir: $!";
command_ok(
	[
		'pg_upgrade', '--no-sync', '-s', $new->host,
		'-b', $old->config_data('--bindir'), '-d', $old->data_dir, '-p', $old->port,
		'-B', $new->config_data('--bindir'), '-D', $new->data_dir, '-P', $new->port
	],
	'pg_upgrade from ' . $old->pg_version . ' to ' . $new->pg_version);
chdir '/' or die "chdir: $!";
$new->start;

is($new->safe_psql('postgres', $state), $before, 'the index was not rebuilt');
sample_agrees($new, 'postgres', $_, 'upgraded') for qw(files scratch);
every_class_agrees($new, 'classes', 'upgraded');
is($new->safe_psql('postgres', 'TABLE near'), '7|dir7/file7', 'a view that uses %~');
is($new->safe_psql($_, $listing), $listed{$_}, "$_: the view, version and privileges") for qw(earlier updated);
$new->safe_psql('earlier', 'ALTER EXTENSION blocktree UPDATE');
is($new->safe_psql('earlier', $listing), $listed{updated}, 'the extension is updated afterwards');

$new->safe_psql('postgres',
	sample_rows('files', 5001, 7000) . 'DELETE FROM files WHERE id % 4 = 0; VACUUM files;');
$new->stop('immediate');
$new->start;
sample_agrees($new, 'postgres', 'files', 'written to and recovered');

$new->safe_psql('postgres', sample_rows('scratch', 1, 500));
sample_agrees($new, 'postgres', 'scratch', 'reset by the crash and refilled');

done_testing();
