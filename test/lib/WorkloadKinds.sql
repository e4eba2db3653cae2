-- The other kinds of index, on the table of Workload.sql.  They are made of its two columns, so that
-- every writer reaches them, and partial, so that each takes a share of the rows and only its own queries.
CREATE FUNCTION tags_of(k text) RETURNS text[] IMMUTABLE LANGUAGE sql
RETURN CASE WHEN k = 'hot' THEN '{}'
            WHEN k IS NOT NULL THEN ARRAY[left(k, 1), nullif(substr(k, 3, 1), '0'), substr(k, 3)] END;

CREATE FUNCTION words_of(k text) RETURNS tsvector IMMUTABLE LANGUAGE sql
RETURN to_tsvector('simple', coalesce(left(nullif(k, 'hot'), 1) || ' ' || substr(k, 3, 1) || ' ' || substr(k, 4, 6), ''));

-- Many of these differ only in case, accents or punctuation.  Some have characters that few others have.
CREATE COLLATION english (locale = 'en_US.UTF-8');
CREATE FUNCTION name_of(k text) RETURNS text IMMUTABLE LANGUAGE sql
RETURN translate(left(k, 5), '012345678', U&'-_. AB\00C1l\00B7') ||
       CASE WHEN substr(k, 3, 2) = 'ff' THEN chr(20000 + 1024 * (ascii(k) % 16)) ELSE '' END;

-- A query gives a text k, in an order that counts, and an integer id.  "entries" is how many a row has.
CREATE TABLE kinds (index text, definition text, predicate text, entries text, nodes text[], queries text[]);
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
           $$'' AS k, id FROM t WHERE %s AND id %% 3 = 1 AND tags_of(k) <@ '{}'$$]),
    ('t_words', 'INDEX %s ON t USING blocktree (words_of(k))', 'id % 4 = 3', '1 + length(words_of(k))',
     '{Index Scan, Bitmap Index Scan}',
     ARRAY[$$'' AS k, id FROM t WHERE %s AND words_of(k) @@ '!a'$$,
           $$'' AS k, id FROM t WHERE %s AND words_of(k) @@ '1:* & !2 | b <-> c'$$]);

-- Small blocks give a small segment its stripes.  A unique index warns of what old releases lack.
CREATE FUNCTION add_index(name text) RETURNS void LANGUAGE plpgsql
SET client_min_messages = error SET log_min_messages = error AS $$
BEGIN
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
    node text;
    heap record;
BEGIN
    FOREACH query IN ARRAY kind.queries LOOP
        query := 'SELECT ' || format(query, kind.predicate);
        heap := scan('Seq Scan', 't', query);
        FOREACH node IN ARRAY kind.nodes LOOP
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
