# Random documents and conditions against sequential scans, on new and lived-in indexes.
use strict;
use warnings;

use JsonTrials qw(random_document random_condition document_text);
use Server qw(start_server sql has_icu);
use Test::More;

my $seed = $ENV{SEED} // 1;
my $trials = $ENV{TRIALS} // 240;
my $node = start_server('queries', settings => 'max_parallel_workers_per_gather = 0');

my $functions = <<'END';
CREATE EXTENSION blocktree;
CREATE DOMAIN document AS jsonb;

-- Each kind of scan must use the index and give the rows of a sequential one, also when read backward.
CREATE FUNCTION verdict(condition text) RETURNS text LANGUAGE plpgsql
SET enable_seqscan = on SET enable_indexscan = off SET enable_bitmapscan = off AS $$
DECLARE
    query text := 'SELECT id FROM docs WHERE ' || condition;
    sorted text := format('SELECT ARRAY(%s ORDER BY id)', query);
    expected int[];
    got int[];
    plan json;
    backward refcursor;
    id int;
BEGIN
    EXECUTE sorted INTO expected;
    PERFORM set_config('enable_seqscan', 'off', true), set_config('enable_bitmapscan', 'on', true);
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    IF plan::text !~ 'Index Cond|One-Time Filter": "false' THEN
        RETURN 'not served: ' || condition;
    END IF;
    EXECUTE sorted INTO got;
    IF got <> expected THEN
        RETURN format('a bitmap gives %s for %s: %s', got, expected, condition);
    END IF;

    PERFORM set_config('enable_indexscan', 'on', true), set_config('enable_bitmapscan', 'off', true);
    OPEN backward SCROLL FOR EXECUTE query;
    MOVE FORWARD ALL IN backward;
    got := '{}';
    LOOP
        FETCH PRIOR FROM backward INTO id;
        EXIT WHEN NOT FOUND;
        got := got || id;
    END LOOP;
    CLOSE backward;
    IF ARRAY(SELECT unnest(got) ORDER BY 1) <> expected THEN
        RETURN format('a backward scan gives %s for %s: %s', got, expected, condition);
    END IF;
    RETURN CASE WHEN expected = '{}' THEN 'empty' ELSE 'found' END;
END $$;
END

# The two letters are in one order as bytes, and in the other as code points, except in UTF-8.
sub trial
{
	my (%case) = @_;
	my ($database, $count) = ($case{database} // 'postgres', $case{count} // $trials);
	my @documents = map { random_document() } 1 .. 300;
	my @rows = map { "($_, $_ % 3, '" . document_text($documents[$_]) . "')" } 0 .. $#documents;
	my $create = "CREATE INDEX docs_doc ON docs USING blocktree $case{index}";
	my $script = "DROP TABLE IF EXISTS docs; CREATE TABLE docs (id int, scope int, doc " . ($case{type} // 'jsonb') . ');';

	$script .= "$create;" if $case{lived_in};
	for my $size (170, 80, 30, 20)
	{
		$script .= 'INSERT INTO docs VALUES (-1, 1, NULL), ' . join(', ', splice @rows, 0, $size) . ';';
		$script .= "DELETE FROM docs WHERE id % 11 = $size % 7; VACUUM docs;" if $case{lived_in} && @rows;
	}
	$script .= $case{lived_in} ? 'UPDATE docs SET id = id + 1000, scope = 1 WHERE id % 9 = 0;' : "$create; ANALYZE docs;";
	$script .= "SELECT FROM blocktree_check('docs_doc', true);";
	$script .= 'SELECT verdict($c$' . ($case{also} // '') . random_condition(\@documents) . "\$c\$);\n" for 1 .. $count;
	$script =~ s/<1>/\xD1\x8E/g;
	$script =~ s/<2>/\xD0\xB1/g;

	my @verdicts = grep { $_ ne '' } split /\n/, sql($node, "SET client_encoding = 'UTF8'; $script", $database);
	is(join("\n", grep { !/^(?:empty|found)$/ } @verdicts), '', "$case{name}, seed $seed");
	cmp_ok(scalar(grep { $_ eq 'found' } @verdicts), '>', $count / 3, "$case{name}: many conditions hold");
	return;
}

srand $seed;
sql($node, "CREATE DATABASE russian TEMPLATE template0 ENCODING 'KOI8R' LOCALE 'C'");
sql($node, $functions, $_) for qw(postgres russian);

trial(name => 'a new index', index => '(doc)');
trial(name => 'a lived-in index on a domain', index => '(doc jsonb_path_ops)', type => 'document', lived_in => 1);
trial(name => 'KOI8-R', index => '(doc)', database => 'russian', count => $trials / 3);
trial(name => 'a leading column', index => '(scope, doc)', also => 'scope < 2 AND ', count => $trials / 3, lived_in => 1);
trial(name => 'a later column', index => '(doc, id DESC)', count => $trials / 3, lived_in => 1);
trial(name => 'a partial index', index => '(scope, doc) WHERE id > 9', also => 'scope = 1 AND id > 9 AND ', count => $trials / 3);

SKIP:
{
	skip 'no ICU', 2 unless has_icu($node);
	my $query = q{SELECT id FROM docs WHERE doc->>'name' COLLATE any_case = 'ADA'};

	sql($node, q{
		CREATE COLLATION any_case (provider = icu, locale = '@colStrength=secondary', deterministic = false);
		DROP TABLE docs; CREATE TABLE docs AS SELECT 1 AS id, '{"name": "ada"}'::jsonb AS doc;
		CREATE INDEX ON docs USING blocktree (doc)});
	is(sql($node, "SET enable_seqscan = off; $query"), 1, 'a nondeterministic collation keeps its meaning');
	unlike(sql($node, "SET enable_seqscan = off; EXPLAIN $query"), qr/Index Cond/, 'and nothing is derived under it');
}

$node->stop;
done_testing();
