# A unique blocktree as the replica identity, on a publisher and on a subscriber.
use strict;
use warnings;

use Server qw(start_server sql await log_size);
use Test::More;

my $publisher = start_server('quiet', name => 'publisher', allows_streaming => 'logical');
my $subscriber = start_server('quiet', name => 'subscriber', settings => 'wal_retrieve_retry_interval = 100ms');
my $major = int(sql($subscriber, 'SHOW server_version_num') / 10000);

sql($_, q{
	CREATE EXTENSION blocktree;
	CREATE TABLE t (n numeric NOT NULL, k text NOT NULL, v int);
	CREATE UNIQUE INDEX t_u ON t USING blocktree (n DESC, k) INCLUDE (v) WITH (buffer_pages = 1);
	ALTER TABLE t REPLICA IDENTITY USING INDEX t_u;
	CREATE TABLE whole (k text, v int);
	CREATE UNIQUE INDEX whole_u ON whole USING blocktree (k);
	ALTER TABLE whole REPLICA IDENTITY FULL}) for $publisher, $subscriber;

sub caught_up_ok
{
	my ($table, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $contents = "SELECT count(*), md5(string_agg(r::text, '' ORDER BY r::text)) FROM $table r";

	$publisher->wait_for_catchup('copy');
	sql($subscriber, "SELECT blocktree_check('${table}_u', true)");
	return is(sql($subscriber, $contents), sql($publisher, $contents), $name);
}

sql($publisher, q{
	INSERT INTO t SELECT i % 7, 'key' || i, 0 FROM generate_series(1, 500) i;
	INSERT INTO whole SELECT nullif(k, 'key7'), v FROM t;
	CREATE PUBLICATION everything FOR ALL TABLES});
sql($subscriber,
	"CREATE SUBSCRIPTION copy CONNECTION '" . $publisher->connstr('postgres') =~ s/'/''/gr . "' PUBLICATION everything");
await($subscriber, "bool_and(srsubstate = 'r') FROM pg_subscription_rel");
sql($publisher, "INSERT INTO t SELECT i % 7, 'key' || i, 0 FROM generate_series(501, 1000) i");
caught_up_ok('t', 'the first copy and inserts');

sql($publisher, "UPDATE whole SET v = 1; UPDATE whole SET k = k || '!'; DELETE FROM whole WHERE k LIKE '%3!'");
caught_up_ok('whole', 'REPLICA IDENTITY FULL');

my $offset = log_size($subscriber);
sql($publisher, q{
	UPDATE t SET v = v + 1; UPDATE t SET n = n * 1.0, k = k || '!' WHERE n < 3; DELETE FROM t WHERE n IN (2, 4);
	INSERT INTO t SELECT * FROM t ON CONFLICT (n, k) DO UPDATE SET v = 9});
if ($major == 17)
{
	ok($subscriber->wait_for_log(qr/missing operator 0.*\n.*HINT: .*REPLICA IDENTITY USING INDEX/, $offset),
		'a subscriber on 17 needs a btree');
	sql($subscriber, 'CREATE UNIQUE INDEX t_btree ON t (n, k); ALTER TABLE t REPLICA IDENTITY USING INDEX t_btree');
}
caught_up_ok('t', 'updates, deletes and upserts');

$offset = log_size($subscriber);
sql($_, "INSERT INTO whole VALUES ('twice', 0)") for $subscriber, $publisher;
ok($subscriber->wait_for_log(qr/unique (constraint|index) "whole_u".*[Kk]ey \(k\)=\(twice\)/s, $offset),
	'the subscriber refuses a duplicate');
sql($subscriber, "DELETE FROM whole WHERE k = 'twice'");
caught_up_ok('whole', 'and goes on when it is gone');

$_->stop for $subscriber, $publisher;
done_testing();
