-- The other kinds of index, on the table of Workload.sql.  They are made of its two columns, so that
-- every writer reaches them, and partial, so that each takes a share of the rows and only its own queries.
CREATE FUNCTION tags_of(k text) RETURNS text[] IMMUTABLE LANGUAGE sql
RETURN CASE WHEN k = 'hot' THEN '{}'
            WHEN k IS NOT NULL THEN ARRAY[left(k, 1), nullif(substr(k, 3, 1), '0'), substr(k, 3)] END;

CREATE FUNCTION words_of(k text) RETURNS tsvector IMMUTABLE LANGUAGE sql
RETURN to_tsvector('simple', coalesce(left(nullif(k, 'hot'), 1) || ' ' || substr(k, 3, 1) || ' ' || substr(k, 4, 6), ''));

-- Lexemes repeat, and have labels.
CREATE FUNCTION prose_of(k text) RETURNS tsvector IMMUTABLE LANGUAGE sql
RETURN setweight(words_of(k), 'B') || to_tsvector('simple', translate(substr(k, 3, 12), '0123456789def', 'aabbc        '));

CREATE FUNCTION document_of(k text) RETURNS jsonb IMMUTABLE LANGUAGE sql
RETURN CASE WHEN k = 'hot' THEN '{}'
            WHEN k IS NOT NULL THEN jsonb_build_object('a', left(k, 1), 'o', jsonb_build_object('n', ascii(k), 'k', substr(k, 3, 20))) END;

CREATE FUNCTION numbers_of(k text) RETURNS int[] IMMUTABLE LANGUAGE sql
RETURN CASE WHEN k = 'hot' THEN '{}' WHEN k IS NOT NULL THEN ARRAY[ascii(k), hashtext(k)] END;

-- Many of these differ only in case, accents or punctuation.  Some have characters that few others have.
CREATE COLLATION english (locale = 'en_US.UTF-8');
CREATE FUNCTION name_of(k text) RETURNS text IMMUTABLE LANGUAGE sql
RETURN translate(left(k, 5), '012345678', U&'-_. AB\00C1l\00B7') ||
       CASE WHEN substr(k, 3, 2) = 'ff' THEN chr(20000 + 1024 * (ascii(k) % 16)) ELSE '' END;

-- A query gives a text k, in an order that counts, and an integer id.  "entries" is how many a row has.
-- Those in "orders" are for an index scan alone.
CREATE TABLE kinds (index text, definition text, predicate text, entries text, nodes text[], queries text[],
                    orders text[] DEFAULT '{}', extensions text[] DEFAULT '{}');
INSERT INTO kinds VALUES
    ('t_unique', 'UNIQUE INDEX %s ON t USING blocktree (md5(id::text))', 'id > 0 AND id % 2 = 0', '1',
     '{Index Scan, Bitmap Index Scan}',
     ARRAY[$$md5(id::text) AS k, id FROM t WHERE %s AND md5(id::text) ~>=~ '4' ORDER BY md5(id::text) COLLATE "C"$$]),
    ('t_covering', 'INDEX %s ON t USING blocktree ((id % 3) DESC, k COLLATE "C" DESC NULLS LAST) INCLUDE (id)',
     'id % 4 = 1', '1', '{Index Scan, Index Only Scan}',
     ARRAY[$$id %% 3 || k AS k, id FROM t WHERE %s ORDER BY id %% 3 DESC, t.k COLLATE "C" DESC NULLS LAST$$,
           $$k, id FROM t WHERE %s AND id %% 3 = 1 ORDER BY k COLLATE "C" NULLS FIRST$$]),
    ('t_substring', 'INDEX %s ON t USING blocktree (reverse(k) text_substring_ops)', 'id % 2 = 1', '1',
     '{Index Scan, Bitmap Index Scan}',
     ARRAY[$$k, id FROM t WHERE %s AND reverse(k) LIKE '%%a/1' ORDER BY reverse(k) COLLATE "C" DESC$$,
           $$'' AS k, id FROM t WHERE %s AND reverse(k) ~* '(12|EF)[3-9]'$$]),
    ('t_locale', 'INDEX %s ON t USING blocktree (name_of(k) COLLATE english text_locale_ops, id DESC)', 'id % 4 = 0', '1',
     '{Index Scan}',
     ARRAY[$$name_of(k) || id AS k, id FROM t WHERE %s AND name_of(k) COLLATE english > '-a'
             ORDER BY name_of(k) COLLATE english DESC, id$$,
           $$name_of(k) AS k, id FROM t WHERE %s AND name_of(k) COLLATE english LIKE 'l%%' ORDER BY name_of(k) COLLATE english$$]),
    ('t_tags', 'INDEX %s ON t USING blocktree ((id % 3), tags_of(k))', 'id % 4 = 2',
     '1 + (SELECT count(DISTINCT tag) FROM unnest(tags_of(k)) AS tag)', '{Index Scan, Bitmap Index Scan}',
     ARRAY[$$'' AS k, id FROM t WHERE %s AND tags_of(k) && '{1,a,f}'$$,
           $$'' AS k, id FROM t WHERE %s AND id %% 3 = 1 AND tags_of(k) <@ '{}'$$]);

-- BM25's scores change with each write, so only their order within one statement can be compared.
INSERT INTO kinds VALUES
    ('t_words', 'INDEX %s ON t USING blocktree (words_of(k))', 'id % 4 = 3', '1 + length(words_of(k))',
     '{Index Scan, Bitmap Index Scan}',
     ARRAY[$$'' AS k, id FROM t WHERE %s AND words_of(k) @@ '!a'$$,
           $$'' AS k, id FROM t WHERE %s AND words_of(k) @@ '1:* & !2 | b <-> c'$$],
     ARRAY[$$ts_rank(words_of(k), '1 | a:*')::text AS k, id FROM t WHERE %s AND words_of(k) @@ '1 | a:*'
             ORDER BY ts_rank(words_of(k), '1 | a:*') DESC$$,
           $$(r > lag(r) OVER ())::text AS k, id FROM
             (SELECT id, blocktree_bm25('t_words', words_of(k), '1 | 2 | a') AS r FROM t
              WHERE %s AND words_of(k) @@ '1 | 2 | a' ORDER BY r DESC OFFSET 0) AS ranked$$],
     '{}'),
    ('t_positions', 'INDEX %s ON t USING blocktree (prose_of(k) tsvector_position_ops)', 'id % 8 = 0',
     '1 + coalesce(length(prose_of(k)), 0)', '{Index Scan, Bitmap Index Scan}',
     ARRAY[$$'' AS k, id FROM t WHERE %s AND prose_of(k) @@ 'a:* <-> b:* | c:B'$$],
     ARRAY[$$ts_rank_cd(prose_of(k), 'a | b', 2)::text AS k, id FROM t WHERE %s AND prose_of(k) @@ 'a | b'
             ORDER BY ts_rank_cd(prose_of(k), 'a | b', 2) DESC$$],
     '{}'),
    ('t_newest', 'INDEX %s ON t USING blocktree (words_of(k), id DESC)', 'id % 8 = 1', '1 + length(words_of(k))',
     '{Index Scan, Bitmap Index Scan}',
     ARRAY[$$'' AS k, id FROM t WHERE %s AND words_of(k) @@ '!1' AND id > 100$$],
     ARRAY[$$id::text AS k, id FROM t WHERE %s AND words_of(k) @@ '1:* & !2 | b' ORDER BY id$$],
     '{}'),
    ('t_document', 'INDEX %s ON t USING blocktree (document_of(k))', 'id % 8 = 2',
     $$CASE WHEN k <> 'hot' THEN 6 WHEN k = 'hot' THEN 2 ELSE 1 END$$, '{Index Scan, Bitmap Index Scan}',
     ARRAY[$$'' AS k, id FROM t WHERE %s AND document_of(k) @? '$.o ? (@.n > 98 || @.k starts with "1")'$$,
           $$'' AS k, id FROM t WHERE %s AND document_of(k)->>'a' IN ('1', 'a', 'b')$$],
     '{}', '{}'),
    ('t_trigrams', 'INDEX %s ON t USING blocktree (left(k, 8) gin_trgm_ops)', 'id % 8 = 3',
     '1 + coalesce(cardinality(show_trgm(left(k, 8))), 0)', '{Index Scan, Bitmap Index Scan}',
     ARRAY[$$'' AS k, id FROM t WHERE %s AND left(k, 8) %% 'hot a'$$],
     ARRAY[$$(left(k, 8) <-> 'a/abc')::text AS k, id FROM t WHERE %s ORDER BY left(t.k, 8) <-> 'a/abc'$$],
     '{blocktree_trgm}'),
    ('t_several', 'INDEX %s ON t USING blocktree (hstore(left(k, 1), substr(k, 3, 9)), numbers_of(k) gin__int_ops)', 'id % 8 = 4',
     $$2 + CASE WHEN k <> 'hot' THEN 4 WHEN k = 'hot' THEN 2 ELSE 0 END$$, '{Index Scan, Bitmap Index Scan}',
     ARRAY[$$'' AS k, id FROM t WHERE %s AND hstore(left(k, 1), substr(k, 3, 9)) ?| '{1,a,b,h}' AND numbers_of(k) @@ '!97'$$],
     '{}', '{blocktree_hstore, blocktree_intarray}'),
    ('t_citext', 'INDEX %s ON t USING blocktree ((upper(k)::citext) citext_substring_ops)', 'id % 8 = 5', '1',
     '{Index Scan, Bitmap Index Scan}',
     ARRAY[$$'' AS k, id FROM t WHERE %s AND upper(k)::citext ~ '(a|1|2)/[3-9ef]'$$],
     '{}', '{blocktree_citext}');

-- Small blocks give a small segment its stripes.  A unique index warns of what old releases lack.
CREATE FUNCTION add_index(name text) RETURNS void LANGUAGE plpgsql
SET client_min_messages = error SET log_min_messages = error AS $$
DECLARE
    extension text;
BEGIN
    FOREACH extension IN ARRAY (SELECT extensions FROM kinds WHERE index = name) LOOP
        EXECUTE format('CREATE EXTENSION IF NOT EXISTS %I CASCADE', extension);
    END LOOP;
    EXECUTE (SELECT format('CREATE %s WITH (buffer_pages = 1, max_items_in_block = 6) WHERE %s',
                           replace(definition, '%s', index), predicate)
             FROM kinds WHERE index = name);
END
$$;

CREATE VIEW present_kinds AS SELECT * FROM kinds WHERE to_regclass(index) IS NOT NULL;

-- Call it under REPEATABLE READ.
CREATE FUNCTION compare_kind(name text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    kind kinds := (SELECT kinds FROM kinds WHERE index = name);
    query text;
    nodes text[];
    node text;
    heap record;
BEGIN
    FOREACH query IN ARRAY kind.queries || kind.orders LOOP
        nodes := CASE WHEN query = ANY (kind.orders) THEN '{Index Scan}' ELSE kind.nodes END;
        query := 'SELECT ' || format(query, kind.predicate);
        heap := scan('Seq Scan', 't', query);
        FOREACH node IN ARRAY nodes LOOP
            IF scan(node, name, query) IS DISTINCT FROM heap THEN
                RAISE '% differs from the heap for %', node, query;
            END IF;
        END LOOP;
    END LOOP;
END
$$;

CREATE FUNCTION some_kind() RETURNS text LANGUAGE sql
RETURN (SELECT index FROM present_kinds ORDER BY random() LIMIT 1);

-- It is t_k half of the time, or if there is no other.
CREATE FUNCTION some_index() RETURNS regclass LANGUAGE sql
RETURN coalesce(CASE WHEN random() < 0.5 THEN some_kind() END, 't_k')::regclass;
