-- Index options, block layout, and what CREATE INDEX refuses.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

CREATE TABLE t (k text, n interval);
INSERT INTO t SELECT unnest('{abca,abcb,abcc,abda,abea,abfa,agaa,agab}'::text[]);
CREATE INDEX t_k ON t USING blocktree (k) WITH (min_items_in_block = 3, max_items_in_block = 4);
SELECT encode(prefix, 'escape') AS prefix, entries, is_leaf, is_floor FROM blocktree_blocks('t_k') b ORDER BY b.prefix DESC;
SELECT terms, postings, blocks, encode(min_term, 'escape') AS min, encode(max_term, 'escape') AS max FROM blocktree_segments('t_k');

-- A prefix with too many entries is split into floor blocks.
INSERT INTO t SELECT word(i, 3) || repeat('/suffix', 5) FROM generate_series(1, 2000) i;
REINDEX INDEX t_k;
SELECT max(entries) AS largest, bool_or(is_floor) AS has_floors FROM blocktree_blocks('t_k');

CREATE INDEX t_none ON t USING blocktree (k) WITH (compression = none);
CREATE INDEX t_lz4 ON t USING blocktree (k) WITH (compression = lz4);
CREATE INDEX t_auto ON t USING blocktree (k) WITH (compression = auto);
SELECT DISTINCT codec FROM blocktree_blocks('t_none');
SELECT bool_or(codec = 'lz4') AS uses_lz4 FROM blocktree_blocks('t_lz4');
SELECT lz4 < none AS lz4_is_smaller, auto < none AS auto_is_smaller
FROM (SELECT sum(bytes) AS none FROM blocktree_blocks('t_none')) a, (SELECT sum(bytes) AS lz4 FROM blocktree_blocks('t_lz4')) b,
     (SELECT sum(bytes) AS auto FROM blocktree_blocks('t_auto')) c;
SELECT count(blocktree_check(indexrelid, true)) AS checked FROM pg_index WHERE indrelid = 't'::regclass;

CREATE INDEX ON t USING blocktree (k) WITH (min_items_in_block = 1);
CREATE INDEX ON t USING blocktree (k) WITH (max_items_in_block = 1000000);
CREATE INDEX ON t USING blocktree (k) WITH (min_items_in_block = 25, max_items_in_block = 47);
CREATE INDEX ON t USING blocktree (k) WITH (buffer_pages = 0);
CREATE INDEX ON t USING blocktree (k) WITH (compression = zstd);
CREATE INDEX ON t USING blocktree (k) WITH (pages_per_range = 4);
ALTER INDEX t_k SET (min_items_in_block = 4);

-- GIN's options get a notice when they are set, and none when the index is used.
SET client_min_messages = notice;
CREATE INDEX t_gin ON t USING blocktree (k) WITH (fastupdate = off, gin_pending_list_limit = 128);
ALTER INDEX t_gin RESET (gin_pending_list_limit);
INSERT INTO t VALUES ('new');
REINDEX INDEX t_gin;
SELECT pg_get_indexdef('t_gin'::regclass);
SET client_min_messages = warning;

CREATE INDEX ON t USING blocktree (n);

CREATE EXTENSION citext SCHEMA public;
CREATE TABLE people (email public.citext);
CREATE INDEX ON people USING blocktree (email);
CREATE INDEX ON people USING blocktree (lower(email::text));
DROP EXTENSION citext CASCADE;

SELECT bool_and(amvalidate(c.oid)) AS all_valid FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod WHERE amname = 'blocktree';
CREATE OPERATOR CLASS interval_ops FOR TYPE interval USING blocktree AS OPERATOR 3 =;
SELECT amvalidate(c.oid) FROM pg_opclass c WHERE opcname = 'interval_ops' AND opcnamespace = 'test'::regnamespace;
CREATE INDEX ON t USING blocktree (n interval_ops);

DROP SCHEMA test CASCADE;
