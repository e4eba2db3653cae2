CREATE EXTENSION blocktree;
CREATE TABLE words (word text);
COPY words FROM :'words';
CREATE INDEX words_blocktree ON words USING blocktree (word);

-- Size beside btree
CREATE INDEX words_btree ON words (word text_pattern_ops);
SELECT pg_size_pretty(pg_relation_size('words_blocktree')) AS blocktree,
       pg_size_pretty(pg_relation_size('words_btree')) AS btree;
DROP INDEX words_btree;
VACUUM ANALYZE words;

-- Equality, a prefix in order, and a pattern that ignores case
EXPLAIN (COSTS OFF) SELECT word FROM words WHERE word = 'elephant';
EXPLAIN (COSTS OFF) SELECT word FROM words WHERE word LIKE 'data%' ORDER BY word COLLATE "C" LIMIT 5;
SELECT word FROM words WHERE word LIKE 'data%' ORDER BY word COLLATE "C" LIMIT 5;
SELECT word FROM words WHERE word ILIKE 'berk_l%';

-- Autocomplete
SELECT * FROM blocktree_suggest('words_blocktree', 'eleph', 5);

-- Correcting a typo
EXPLAIN (COSTS OFF) SELECT word FROM words WHERE word %~ blocktree_fuzzy('elehpant', transpositions => true);
SELECT word FROM words WHERE word %~ blocktree_fuzzy('elehpant', transpositions => true);

-- Searching inside words, with an index that also does all of the above
DROP INDEX words_blocktree;
CREATE INDEX words_substrings ON words USING blocktree (word text_substring_ops);
SELECT pg_size_pretty(pg_relation_size('words_substrings')) AS whole_index,
       pg_size_pretty(sum(bytes)) AS for_substrings FROM blocktree_substrings('words_substrings');
EXPLAIN (COSTS OFF) SELECT word FROM words WHERE word ILIKE '%phant%' ORDER BY word COLLATE "C" LIMIT 8;
SELECT word FROM words WHERE word ILIKE '%phant%' ORDER BY word COLLATE "C" LIMIT 8;

-- Listing a folder
CREATE TABLE files (path text);
COPY files FROM :'files' (FORMAT csv, DELIMITER E'\x01', QUOTE E'\x02');
CREATE INDEX files_path ON files USING blocktree (path);
SELECT * FROM blocktree_list('files_path', 'usr/include/', max_keys => 8);

-- A ranked search with highlights, in the descriptions of PostgreSQL's own functions and settings
CREATE TABLE docs AS
    SELECT proname::text AS name, description AS body FROM pg_proc JOIN pg_description ON (objoid, classoid) = (pg_proc.oid, pg_proc.tableoid)
    WHERE length(description) > 20
    UNION SELECT name, concat_ws(' ', short_desc, extra_desc) FROM pg_settings;
ALTER TABLE docs ADD tsv tsvector GENERATED ALWAYS AS (to_tsvector('english', body)) STORED;
CREATE INDEX docs_tsv ON docs USING blocktree (tsv);
ANALYZE docs;
PREPARE search(text) AS
    SELECT name, blocktree_bm25('docs', tsv, q) AS score, ts_headline('english', body, q, 'StartSel=[, StopSel=]') AS snippet
    FROM docs, websearch_to_tsquery('english', $1) q WHERE tsv @@ q ORDER BY score DESC LIMIT 5;
EXPLAIN (COSTS OFF) EXECUTE search('memory or sort or function');
EXECUTE search('memory or sort or function');
