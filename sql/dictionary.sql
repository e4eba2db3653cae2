-- blocktree_terms, blocktree_suggest and blocktree_list.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

CREATE TABLE files (tenant int, path text, secret text);
INSERT INTO files SELECT 1, unnest('{"",a,a/,a/1,a/1,a/b/1,a/b/2,a/c/1,a0,b/1,b/1,b/1,gone/1,x--y--z,я/1,NULL}'::text[]);
CREATE INDEX by_path ON files USING blocktree (path);
CREATE INDEX by_tenant ON files USING blocktree (tenant, path);
CREATE INDEX path_first ON files USING blocktree (path, tenant);
INSERT INTO files VALUES (2, 'a/1'), (2, 'c/1'), (NULL, 'nobody/1');

-- Deleted and rolled-back rows do not count.  The transaction's own do.
DELETE FROM files WHERE path = 'gone/1';
BEGIN;
INSERT INTO files SELECT 1, 'undone/1' FROM generate_series(1, 9);
SELECT * FROM blocktree_suggest('by_path', '', 1);
ROLLBACK;

SELECT * FROM blocktree_terms('by_path');
SELECT index, ARRAY(SELECT t FROM blocktree_terms(index) t) =
       ARRAY(SELECT (path, count(*)) FROM files WHERE path IS NOT NULL GROUP BY path ORDER BY path COLLATE "C") AS agrees
FROM unnest('{by_path,path_first}'::regclass[]) AS index;
SELECT * FROM blocktree_terms('by_path', 'a/', 2);
SELECT * FROM blocktree_terms('by_path', max_terms => 0);
SELECT * FROM blocktree_suggest('by_path', '', 3);
SELECT * FROM blocktree_suggest('path_first', 'a', 2);

SELECT * FROM blocktree_list('by_path');
SELECT * FROM blocktree_list('by_path', 'a/');
SELECT * FROM blocktree_list('by_path', 'a/', start_after => 'a/b/');
SELECT * FROM blocktree_list('path_first', start_after => 'a/', max_keys => 2);
SELECT * FROM blocktree_list('by_path', 'x', '--');
SELECT * FROM blocktree_list('by_path', 'a/b', '');

SELECT * FROM blocktree_terms('by_tenant', scope => '{2}');
SELECT * FROM blocktree_suggest('by_tenant', 'a', 1, '{1}');
SELECT * FROM blocktree_list('by_tenant', scope => '{NULL}');
SELECT * FROM blocktree_terms('by_tenant');
SELECT * FROM blocktree_terms('by_tenant', scope => '{1,a}');
SELECT * FROM blocktree_terms('by_tenant', scope => '{one}');
SELECT * FROM blocktree_terms('by_path', max_terms => -1);
SELECT * FROM blocktree_suggest('by_path', '', -1);
SELECT * FROM blocktree_list('by_path', max_keys => -1);

-- A partitioned index answers for all its partitions.
CREATE TABLE parted (LIKE files) PARTITION BY LIST (tenant);
CREATE TABLE part_1 PARTITION OF parted FOR VALUES IN (1);
CREATE TABLE part_rest PARTITION OF parted DEFAULT PARTITION BY HASH (path);
CREATE TABLE part_leaf PARTITION OF part_rest FOR VALUES WITH (MODULUS 1, REMAINDER 0);
CREATE INDEX parted_path ON parted USING blocktree (path);
INSERT INTO parted TABLE files;
SELECT ARRAY(SELECT t FROM blocktree_terms('parted_path') t) = ARRAY(SELECT t FROM blocktree_terms('by_path') t) AS terms,
       ARRAY(SELECT t FROM blocktree_suggest('parted_path', '', 3) t) = ARRAY(SELECT t FROM blocktree_suggest('by_path', '', 3) t) AS suggest,
       ARRAY(SELECT t FROM blocktree_list('parted_path') t) = ARRAY(SELECT t FROM blocktree_list('by_path') t) AS list;

-- SELECT is needed on every column that the index reveals.
CREATE INDEX by_expression ON files USING blocktree (lower(secret));
CREATE INDEX by_predicate ON files USING blocktree (path) WHERE secret IS NULL;
CREATE ROLE regress_blocktree_reader;
GRANT USAGE ON SCHEMA test TO regress_blocktree_reader;
GRANT SELECT (path) ON files TO regress_blocktree_reader;
GRANT SELECT ON parted TO regress_blocktree_reader;
SET ROLE regress_blocktree_reader;
SELECT count(*) FROM blocktree_terms('by_path');
SELECT count(*) FROM blocktree_terms('parted_path');
SELECT count(*) FROM blocktree_terms('part_1_path_idx');
SELECT count(*) FROM blocktree_terms('by_tenant', scope => '{1}');
SELECT count(*) FROM blocktree_terms('by_expression');
SELECT count(*) FROM blocktree_terms('by_predicate');
RESET ROLE;

-- Under row-level security the functions see what a query would.
ALTER TABLE files ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON files USING (tenant = 2);
SELECT count(*) FROM blocktree_terms('by_path');
SET ROLE regress_blocktree_reader;
SELECT * FROM blocktree_terms('by_path');
SELECT * FROM blocktree_suggest('by_path', '');
SELECT path, count(*) FROM files GROUP BY path ORDER BY path;
\set SHOW_CONTEXT never
SET row_security = off;
SELECT * FROM blocktree_list('by_path');
RESET row_security;
SET enable_seqscan = off;
SELECT path FROM files WHERE path ^@ 'a';
RESET ROLE;
DROP OWNED BY regress_blocktree_reader;
DROP ROLE regress_blocktree_reader;

DROP SCHEMA test CASCADE;
