# Writes, reads, DDL and VACUUM under one kind of trouble after another.  When it stops, all must be well.
#
# BLOCKTREE_SEED picks the scripts and the trouble, and ENDURANCE_SECONDS is how long new rounds begin.
use strict;
use warnings;

use Endurance qw(pick between create_table insert_rows client_scripts);
use File::Temp;
use IPC::Run;
use List::Util qw(any shuffle uniq);
use PostgreSQL::Test::Utils;
use Server qw(start_server sql log_size log_count need_fault_points);
use Test::More;
use Time::HiRes qw(sleep time);
use Workload qw(load_schema is_running merge_count);

my $new_name = "md5(random()::text) || '/' || nextval('name_numbers')";

# A feature joins the test with a row here.
#   kind, columns, rest   the table's definition, with its indexes
#   values                an expression for each column that writers set
#   retype                an ALTER COLUMN that keeps the indexes' storage
#   queries               each must use an index; the order counts if it has an ORDER BY
#   partition             optional: the one to reindex, since PostgreSQL locks them all in an order of its own
#   entries               optional: for an index, how many entries a row has, if not one
#   expected              optional: messages that need no trouble to explain them
my @tables = (
	{
		name => 'paths',
		kind => 'TABLE',
		columns => 'k varchar',
		rest => q{; CREATE INDEX paths_k ON paths USING blocktree (k) WITH (buffer_pages = 1);
			CREATE INDEX paths_tail ON paths USING blocktree (right(k, 3)) WITH (buffer_pages = 1) WHERE k <> 'hot'},
		values => { k => 'some_key()' },
		retype => 'k TYPE varchar',
		queries => [
			q{SELECT k FROM paths WHERE k IS NOT NULL ORDER BY k COLLATE "C" DESC},
			q{SELECT id FROM paths WHERE k IS NULL},
			q{SELECT id FROM paths WHERE k = 'hot'},
			q{SELECT id, k FROM paths WHERE k LIKE ANY ('{1%,f/%,ho%}')},
			q{SELECT id FROM paths WHERE right(k, 3) LIKE 'a%' AND k <> 'hot'}
		]
	},
	{
		name => 'events',
		kind => 'TABLE',
		columns => 'tenant int, token uuid',
		rest => q{PARTITION BY RANGE (tenant);
			CREATE TABLE events_low PARTITION OF events FOR VALUES FROM (0) TO (5);
			CREATE TABLE events_rest PARTITION OF events DEFAULT;
			CREATE INDEX ON events USING blocktree (tenant, token) WITH (buffer_pages = 1)},
		values => { tenant => '(random() * 9)::int', token => 'md5(random()::text)::uuid' },
		retype => 'token TYPE uuid',
		partition => 'events_rest',
		queries => [
			q{SELECT tenant, token FROM events WHERE tenant >= 0 ORDER BY tenant, token},
			q{SELECT id FROM events WHERE tenant IN (2, 7) AND token > '80000000000000000000000000000000'}
		]
	},
	{
		name => 'accounts',
		kind => 'TABLE',
		columns => 'k text, balance int',
		rest => q{; CREATE UNIQUE INDEX accounts_k ON accounts USING blocktree (k) WITH (buffer_pages = 1)},
		values => { k => $new_name, balance => '(random() * 100)::int' },
		retype => 'k TYPE text',
		queries => [q{SELECT id, k FROM accounts WHERE k ~<~ 'c'}]
	},
	{
		name => 'names',
		kind => 'UNLOGGED TABLE',
		columns => 'k text, CONSTRAINT names_k EXCLUDE USING blocktree (k WITH =) WITH (buffer_pages = 1)',
		rest => '',
		values => { k => $new_name },
		retype => 'k TYPE text',
		queries => [q{SELECT id, k FROM names WHERE k ~>=~ '4'}],
		expected => qr/cannot reindex exclusion constraint index "public.names_k" concurrently/
	},
	{
		name => 'posts',
		kind => 'TABLE',
		columns => 'tenant int, tags text[]',
		rest => q{; CREATE INDEX posts_tags ON posts USING blocktree (tenant, tags) WITH (buffer_pages = 1)},
		values => { tenant => 'nullif((random() * 3)::int, 0)', tags => 'some_tags()' },
		retype => 'tags TYPE text[]',
		queries => [
			q{SELECT id FROM posts WHERE tenant = 1 AND tags @> '{hot,a}'},
			q{SELECT id FROM posts WHERE tenant IS NULL AND tags <@ '{hot,1,2,3}'},
			q{SELECT id FROM posts WHERE tenant >= 2 AND tags @~~ 'f%'},
			q{SELECT id FROM posts WHERE tenant >= 2}
		],
		entries => { posts_tags => '1 + (SELECT count(DISTINCT tag) FROM unnest(tags) AS tag)' }
	},
	{
		name => 'documents',
		kind => 'TABLE',
		columns => 'words tsvector',
		rest => q{; CREATE INDEX documents_words ON documents USING blocktree (words) WITH (buffer_pages = 1)},
		values => { words => q{to_tsvector('simple', array_to_string(some_tags(), ' '))} },
		retype => 'words TYPE tsvector',
		queries => [
			q{SELECT id FROM documents WHERE words @@ 'hot & !a'},
			q{SELECT id FROM documents WHERE words @@ '!hot'},
			q{SELECT id FROM documents WHERE words @@ 'b:* | hot <-> c'},
			q{SELECT id FROM documents WHERE words IS NULL},
			q{SELECT ts_rank(words, 'hot | a') FROM documents WHERE words @@ 'hot | a' ORDER BY 1 DESC},
			q{SELECT sum(hashint4(id)), bool_or(rises) FROM (SELECT id, score > lag(score) OVER () AS rises FROM
				(SELECT id, blocktree_bm25('documents_words', words, 'hot | b') AS score FROM documents
				 WHERE words @@ 'hot | b' ORDER BY score DESC OFFSET 0) ranked) compared}
		],
		entries => { documents_words => '1 + coalesce(length(words), 0)' }
	},
	{
		name => 'people',
		kind => 'TABLE',
		columns => 'k text COLLATE english, mail text COLLATE english',
		rest => q{; CREATE INDEX people_k ON people USING blocktree (k text_locale_ops) WITH (buffer_pages = 1);
			CREATE UNIQUE INDEX people_mail ON people USING blocktree (mail text_locale_ops) WITH (buffer_pages = 1)},
		values => { k => 'name_of(some_key())', mail => $new_name },
		retype => 'k TYPE text COLLATE english',
		queries => [
			q{SELECT k FROM people WHERE k >= '-' ORDER BY k DESC},
			q{SELECT id FROM people WHERE k LIKE 'l%'},
			q{SELECT id, mail FROM people WHERE mail < 'c' ORDER BY mail}
		]
	},
	{
		name => 'titles',
		kind => 'TABLE',
		columns => 'k varchar, login citext',
		rest => q{; CREATE INDEX titles_k ON titles USING blocktree (k text_substring_ops) WITH (buffer_pages = 1);
			CREATE INDEX titles_login ON titles USING blocktree (login citext_substring_ops) WITH (buffer_pages = 1)},
		values => { k => 'some_key()', login => 'upper(left(some_key(), 20))' },
		retype => 'k TYPE varchar',
		queries => [
			q{SELECT id FROM titles WHERE k LIKE '%abc%'},
			q{SELECT id, k FROM titles WHERE k ILIKE '%/F0%'},
			q{SELECT id FROM titles WHERE k ~ '(12|ef)3.*a$'},
			q{SELECT id FROM titles WHERE login LIKE '%/f0%'}
		]
	},
	{
		name => 'articles',
		kind => 'TABLE',
		columns => 'words tsvector, title varchar',
		rest => q{; CREATE INDEX articles_words ON articles USING blocktree (words tsvector_position_ops) WITH (buffer_pages = 1);
			CREATE INDEX articles_title ON articles USING blocktree (title gin_trgm_ops) WITH (buffer_pages = 1)},
		values => { words => 'prose_of(some_key())', title => 'left(some_key(), 6)' },
		retype => 'title TYPE varchar',
		queries => [
			q{SELECT id FROM articles WHERE words @@ 'a <-> b | c:B'},
			q{SELECT ts_rank_cd(words, 'a & b') FROM articles WHERE words @@ 'a & b' ORDER BY 1 DESC},
			q{SELECT id FROM articles WHERE title LIKE '%hot%'},
			q{SELECT title <-> 'a/ab' FROM articles WHERE title % 'a/ab' ORDER BY 1}
		],
		entries => {
			articles_words => '1 + coalesce(length(words), 0)',
			articles_title => '1 + coalesce(cardinality(show_trgm(title)), 0)'
		}
	},
	{
		name => 'records',
		kind => 'TABLE',
		columns => 'body jsonb, pairs hstore, numbers int[], score int',
		rest => q{; CREATE INDEX records_body ON records USING blocktree (body) WITH (buffer_pages = 1);
			CREATE INDEX records_rest ON records USING blocktree (pairs, numbers gin__int_ops, score DESC) WITH (buffer_pages = 1)},
		values => {
			body => 'document_of(some_key())', pairs => q{hstore(left(some_key(), 1), 'v')},
			numbers => 'numbers_of(some_key())', score => 'nullif((random() * 50)::int, 0)'
		},
		retype => 'body TYPE jsonb',
		queries => [
			q{SELECT id FROM records WHERE body @> '{"a": "f"}'},
			q{SELECT id FROM records WHERE body #>> '{o,k}' LIKE 'a%'},
			q{SELECT id FROM records WHERE pairs ?| '{a,h}' AND numbers @@ '!97'},
			q{SELECT score FROM records WHERE numbers && '{49,98}' AND score < 40 ORDER BY score}
		],
		entries => {
			records_body => q{CASE WHEN body <> '{}' THEN 6 WHEN body = '{}' THEN 2 ELSE 1 END},
			records_rest => '2 + 2 * (pairs IS NOT NULL)::int + coalesce(cardinality(numbers), 0)'
		}
	});

my $seed = $ENV{BLOCKTREE_SEED} // 1;

# Workers are slowed down, so that trouble finds them at work.
my $node = start_server('workload', settings => <<'END');
autovacuum_vacuum_cost_limit = 10
max_wal_size = 128MB
min_parallel_index_scan_size = 0
session_preload_libraries = blocktree
END
load_schema($node);
need_fault_points($node);
sql($node, slurp_file('lib/Endurance.sql') . 'CREATE SEQUENCE name_numbers;');
sql($node, "CREATE EXTENSION blocktree_$_ CASCADE") for qw(citext hstore intarray trgm);
sql($node, create_table($_) . insert_rows($_, 1, 500)) for @tables;

# From another database, which the trouble's settings do not reach, and again until a crashed server is back.
sub control
{
	my ($query) = @_;
	my $deadline = time + $PostgreSQL::Test::Utils::timeout_default;

	# Not on standard input, where a psql that was refused would leave a broken pipe.
	while ((my @result = $node->psql('template1', '', extra_params => [ '-c', $query ]))[1] ne 't')
	{
		die "timed out: $query: $result[2]" if time > $deadline;
		sleep 0.02;
	}
	return;
}

# A script that gives each process that fits this chance of a signal, every few milliseconds until all have left.
sub signals
{
	my ($signal, $chance, $condition) = @_;
	my $processes = "FROM pg_stat_activity WHERE datname = 'postgres'";
	return sprintf q{SELECT setseed(%f); DO $$ BEGIN WHILE EXISTS (SELECT %s) LOOP
			PERFORM pg_%s_backend(pid) %s AND %s AND random() < %f;
			PERFORM pg_stat_clear_snapshot(), pg_sleep(0.003);
		END LOOP; END $$;}, rand, $processes, $signal, $processes, $condition, $chance;
}

my @fault_points = qw(buffer-started buffer-sealed job-begun page-written segment-written segment-published
  merge-written merge-published bulk-stored pass-begun segment-claimed bitmap-written bitmap-published pass-ending);
my $restart = qr/the database system is |terminated by signal 9|terminating connection (because of crash|due to imm)/;

# While a trouble lasts, its "settings" hold in the database, its "script" runs from another, and "strike" is called.
# "sign" is a line of the log which shows that it has had an effect, and "explains" fits any others that it causes.
my %troubles = (
	cancels => {
		script => sub { signals('cancel', 0.08, "state = 'active'") },
		sign => qr/canceling statement due to user request/
	},
	timeouts => {
		settings => sub { pick(qw(statement_timeout statement_timeout lock_timeout)) . ' = ' . between(3, 40) },

		# A timeout that comes as its statement ends, or in a parallel worker, can be reported as a request.
		sign => qr/canceling statement due to (statement|lock) timeout/,
		explains => qr/canceling statement due to user request/
	},
	'killed workers' => {
		script => sub { signals('terminate', 0.2, "backend_type = 'blocktree merge'") },
		sign => qr/terminating background worker "blocktree merge"/
	},
	'killed clients' => {
		script => sub { signals('terminate', 0.01, "backend_type = 'client backend' AND state = 'active'") },
		sign => qr/terminating connection due to administrator command/,
		ends_clients => 1
	},
	'full disk' => {
		settings => sub { 'blocktree.fault_file_pages = ' . between(4, 100) },
		sign => qr/could not extend index "\w+": injected full disk/
	},
	errors => {
		settings => sub { "blocktree.fault = '" . pick(@fault_points) . ":error'" },
		sign => qr/injected fault at/
	},
	'crash at a step' => {
		settings => sub { "blocktree.fault = '" . pick(@fault_points) . ":crash'" },
		sign => qr/injected crash at/,
		explains => $restart,
		ends_clients => 1
	},
	'crash at any time' => {
		strike => sub { sleep 0.05 + rand 0.5; $node->stop('immediate'); $node->start },
		sign => qr/received immediate shutdown request/,
		explains => $restart,
		ends_clients => 1
	});

# What follows from any error, whatever its cause, and from a signal that comes too late.
my $aftermath = join '|', 'there is no transaction in progress', 'current transaction is aborted',
  'cannot reindex invalid index', 'skipping reindex of invalid index',
  'terminating background worker "parallel worker"', 'parallel worker ERROR: +could not map dynamic shared memory',
  'PID \d+ is not a PostgreSQL', 'connection to client lost';

# The log's complaints, each with its detail and its statement, that no pattern explains.
sub unexplained
{
	my ($offset, @patterns) = @_;
	my $start = qr/^\d{4}-\d\d-\d\d \S+ \S+ \[\d+\] [a-z ]*?/m;
	my @messages = split /(?=$start(?:DEBUG|LOG|WARNING|ERROR|FATAL|PANIC): )|(?=^TRAP)/m,
	  slurp_file($node->logfile, $offset);

	return grep {
		my $message = s/(STATEMENT|CONTEXT): .*//sr;
		$message =~ /(WARNING|ERROR|FATAL|PANIC): |^TRAP|terminated by/ && !any { $message =~ $_ } @patterns
	} @messages;
}

sub await_quiet
{
	return control(
		"SELECT NOT EXISTS (SELECT FROM pg_stat_activity WHERE datname = 'postgres') AND NOT EXISTS
		(SELECT FROM pg_locks JOIN pg_database AS d ON d.oid IN (database, objid) WHERE datname = 'postgres')");
}

# Starting a client can take as long as its script, so each waits for this file.
my $go = $node->basedir . '/go';

sub start_client
{
	my ($database, $script) = @_;
	my $client = { errors => '', file => File::Temp->new(DIR => $node->basedir) };

	append_to_file("$client->{file}", "\\! until [ -e '$go' ]; do sleep 0.02; done\n$script");
	$client->{process} = IPC::Run::start(
		[ 'psql', '-Xq', '-o', '/dev/null', '-f', "$client->{file}", $node->connstr($database) ],
		'<', \undef, '>&', \$client->{errors}, IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
	return $client;
}

my %effects = map { $_ => 0 } keys %troubles;

# Runs each client's script to its end under these troubles.  Returns what they do not explain.
sub endure
{
	my @names = @_;
	my @now = @troubles{@names};
	my @settings = map { $_->{settings} ? $_->{settings}->() : () } @now;
	my $offset = log_size($node);

	note join '; ', @names, @settings;
	control(join '', (map { "ALTER DATABASE postgres SET $_;" } @settings), 'SELECT true');
	unlink $go;
	my @clients = (
		(map { start_client('postgres', $_) } client_scripts(@tables)),
		(map { start_client('template1', $_->{script}->()) } grep { $_->{script} } @now));
	append_to_file($go, '');
	$_->{strike}->() for grep { $_->{strike} } @now;
	sleep 0.02 while grep { is_running($_) } @clients;

	my @lost = map { "a client was lost: $_->{errors}" } grep { !$_->{process}->finish } @clients;
	control('ALTER DATABASE postgres RESET ALL; SELECT true');
	await_quiet();
	sql($node, 'SELECT drop_invalid_indexes()');

	$effects{$_} += log_count($node, $troubles{$_}{sign}, $offset) for @names;
	return ((any { $_->{ends_clients} } @now) ? () : @lost),
	  unexplained($offset, qr/$aftermath/, grep { defined } (map { @$_{qw(sign explains)} } @now),
		map { $_->{expected} } @tables);
}

# Everything that the commands print, errors and warnings included.
sub output
{
	my ($commands) = @_;
	my (undef, $out, $errors) =
	  $node->psql('postgres', $commands, timeout => $PostgreSQL::Test::Utils::timeout_default);
	return "$out$errors" =~ s/^\n+//r;
}

sub recovered_ok
{
	my ($table, $round) = @_;
	my $name = "round $round, $table->{name}";
	my $indexes = "FROM indexes_of('$table->{name}')";
	my $check = join ';', 'BEGIN ISOLATION LEVEL REPEATABLE READ', "SELECT blocktree_check(index, true) $indexes",
	  map { "SELECT agree(\$\$$_\$\$, true)" } @{ $table->{queries} };

	# A rewrite of the table makes valid what a failed REINDEX CONCURRENTLY has left.
	my $original = "split_part(index::text, '_cc', 1)";
	my $entries = join '', (map { "WHEN '$_' THEN \$\$$table->{entries}{$_}\$\$ " } keys %{ $table->{entries} }),
	  "WHEN '' THEN NULL ELSE '1'";

	is(output(join ';', map { insert_rows($table, 1, $_) } 1, 100, 1000), '', "$name: inserts succeed");
	is(output($check), '', "$name: the indexes pass their check, and agree with the heap");
	await_quiet();
	is(output("VACUUM (FREEZE, INDEX_CLEANUP ON) $table->{name}"), '', "$name: VACUUM ends");
	await_quiet();
	is(output("SELECT index, n $indexes, leaked_pages(index) AS n WHERE n <> 0"), '', "$name: no page is leaked");
	is(output("SELECT index, n $indexes, surplus_entries(index, CASE $original $entries END) AS n WHERE n <> 0"),
		'', "$name: no dead entry is left");
	is(output($check), '', "$name: the check passes after VACUUM");
	return;
}

# A round has every trouble, some with a second beside it.  One that has had no effect yet is given more turns.
my $end = time + ($ENV{ENDURANCE_SECONDS} // 15);
my @names = sort keys %troubles;
for (my $round = 1; $round == 1 || time < $end; $round++)
{
	srand($seed * 100_000 + $round);
	my @spells = map { [ int rand 2**31, uniq $_, rand() < 0.4 ? pick(@names) : () ] } shuffle @names;
	my $extra_turns = 30;
	my @problems;

	while (my $spell = shift @spells)
	{
		my ($spell_seed, @now) = @$spell;
		srand $spell_seed;
		push @problems, map { "under @now: $_" } endure(@now);
		push @spells, [ $spell_seed + 1, $now[0] ] if !$effects{ $now[0] } && $extra_turns-- > 0;
	}
	splice @problems, 5 if @problems > 5;
	is(join('', @problems), '', "seed $seed, round $round: the trouble explains every error");

	my $offset = log_size($node);
	recovered_ok($_, $round) for @tables;
	is(join('', unexplained($offset)), '', "round $round: nothing fails once the trouble has stopped");
	last unless Test::More->builder->is_passing;
}
cmp_ok($effects{$_}, '>', 0, "$_ had an effect") for @names;
note "$_: $effects{$_}" for @names;
note merge_count($node) . ' merges';

$node->stop;
done_testing();
