-- Random arrays, documents and conditions on them, and their answers under each kind of scan.
CREATE EXTENSION blocktree;
CREATE DOMAIN tag AS text;
CREATE DOMAIN tag_list AS text[];
CREATE TYPE colour AS ENUM ('c0', 'c1', 'c2', 'c3', 'c4', 'c5', 'c6', 'c7');

CREATE FUNCTION below(n int) RETURNS int LANGUAGE sql AS 'SELECT floor(random() * n)::int';
CREATE FUNCTION pick(VARIADIC choices text[]) RETURNS text LANGUAGE sql
AS 'SELECT choices[1 + below(cardinality(choices))]';

-- A few numbers are in most rows, and most numbers in a few.
CREATE FUNCTION skewed() RETURNS int LANGUAGE sql AS 'SELECT floor(exp(random() ^ 2 * 7))::int - 1';
CREATE FUNCTION word() RETURNS text LANGUAGE sql AS $$ SELECT translate(skewed()::text, '0123456789', 'abcAжЖ_%-z') $$;

CREATE FUNCTION element(type text) RETURNS text LANGUAGE sql AS $$
SELECT CASE WHEN below(25) = 0 THEN NULL
            WHEN type ~ '^(small|big)?int' THEN (skewed() * pick('1', '1', '-29')::int)::text
            WHEN type ~ '^(numeric|float)' THEN skewed() || pick('', '.0', '.50')
            WHEN type ~ '^uuid' THEN md5(skewed()::text)
            WHEN type ~ '^colour' THEN 'c' || skewed() % 8
            WHEN type ~ '^bytea' THEN '\x' || pick('', '00', 'ff', 'ff01') || pick('', '00', '01', md5(word()))
            WHEN below(25) = 0 THEN pick('', ' ', 'a ')
            ELSE word() END $$;

CREATE FUNCTION random_array(type text, most int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    elements text[] := '{}';
BEGIN
    FOR i IN 1 .. below(most + 1) LOOP
        elements := elements || element(type);
    END LOOP;
    RETURN CASE WHEN cardinality(elements) = 4 THEN ARRAY[elements[1:2], elements[3:4]] ELSE elements END;
END $$;

CREATE FUNCTION random_document() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    document text := '';
BEGIN
    FOR place IN 1 .. below(10) LOOP
        document := document || format(' %s:%s%s', word(), place, pick('', '', 'A', 'B'));
    END LOOP;
    RETURN CASE below(10) WHEN 0 THEN strip(document::tsvector)::text ELSE document END;
END $$;

CREATE FUNCTION random_tsquery(depth int) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN pick('', '', '', '!') || CASE WHEN depth = 0 OR below(5) = 0
        THEN word() || pick('', '', '', '', ':*', ':A', ':*BD')
        ELSE format('(%s %s %s)', random_tsquery(depth - 1), pick('&', '&', '|', '|', '<->', '<2>'), random_tsquery(depth - 1)) END;
END $$;

CREATE FUNCTION term_condition(type text) RETURNS text LANGUAGE sql AS $$
SELECT CASE
    WHEN below(15) = 0 THEN pick('v IS NULL', 'v IS NOT NULL')
    WHEN type IN ('text[]', 'varchar[]', 'tag_list', 'tsvector') AND below(15) = 0
        THEN format('v %%~ blocktree_fuzzy(%L, %s)', word() || 'b', below(3))
    WHEN type = 'tsvector' THEN CASE below(15)
        WHEN 0 THEN format('v @@ ANY (ARRAY[%L, NULL, %L, '''']::tsquery[])', random_tsquery(1), random_tsquery(2))
        WHEN 1 THEN format('%L::tsquery @@@ v', random_tsquery(1))
        ELSE format('v @@ %L', random_tsquery(below(4))) END
    WHEN type IN ('text[]', 'varchar[]', 'tag_list') AND below(3) = 0 THEN pick(
        format('v %s %L', pick('@~~', '@~~*'), pick('', '', '%', '_') || word() || pick('', '%')),
        format('v %s %L', pick('@~', '@~*'), pick('', '^') || word() || pick('', '$', '+', '|^z')),
        format('v @~~ ANY (ARRAY[%L, NULL, %L])', word() || '%', word()))
    WHEN below(5) = 0 THEN format('%L%s = ANY (v)', coalesce(element(type), element(type)),
        CASE WHEN type ~ '^(small|big)?int' THEN pick('::int2', '::int4', '::int8') ELSE '' END)
    ELSE pick(format('v @> %L', random_array(type, 3)), format('v && %L', random_array(type, 5)),
              format('v <@ %L', random_array(type, 20)), format('v = %L', random_array(type, 2))) END $$;

CREATE FUNCTION scope_condition() RETURNS text LANGUAGE sql AS $$
SELECT pick('tenant = ' || below(3), 'tenant IN (0, 2)', 'tenant > 0', 'tenant IS NULL', 'owner LIKE ''%b''',
            'tenant = 1 AND owner = ''ab''', 'tenant = 2 AND owner = ''''', 'tenant IS NULL AND owner LIKE ''a''',
            'tenant = 0 AND owner IS NULL', 'tenant = 1 AND owner ILIKE ''A''', '(tenant, owner) > (1, ''a'' COLLATE "C")') $$;

-- Each statement is too small to count as a bulk insert, so flushes fall between the terms of a row.
CREATE PROCEDURE add_rows(type text, statements int, size int) LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1 .. statements LOOP
        EXECUTE format($q$INSERT INTO t (tenant, owner, v)
            SELECT nullif(below(4), 3), pick('a', 'ab', '', NULL), CASE WHEN below(20) > 0 THEN %s::%s END
            FROM generate_series(1, %s)$q$,
            CASE type WHEN 'tsvector' THEN 'random_document()' ELSE format('random_array(%L, 7)', type) END, type, size);
    END LOOP;
END $$;

CREATE FUNCTION use_scan(kind text) RETURNS void LANGUAGE sql AS $$
SELECT set_config('enable_' || k || 'scan', (k = kind)::text, true) FROM unnest('{seq,index,bitmap}'::text[]) AS k $$;

-- Turning round makes the scan find its place again.
CREATE FUNCTION ids_going_back_and_forth(query text) RETURNS int[] LANGUAGE plpgsql AS $$
DECLARE
    rows refcursor;
    ids int[] := '{}';
    id int;
BEGIN
    OPEN rows SCROLL FOR EXECUTE query;
    MOVE FORWARD ALL IN rows;
    LOOP
        FETCH PRIOR FROM rows INTO id;
        EXIT WHEN NOT FOUND;
        ids := ids || id;
        IF below(200) = 0 THEN
            MOVE NEXT IN rows;
            MOVE PRIOR IN rows;
        END IF;
    END LOOP;
    CLOSE rows;
    RETURN ids;
END $$;

-- "wrong" names the scans that differ from a sequential one, or that do not use the index.
CREATE FUNCTION trial(condition text, OUT rows int, OUT wrong text) LANGUAGE plpgsql AS $$
DECLARE
    query text := 'SELECT id FROM t WHERE ' || condition;
    expected int[];
    actual int[];
    plan jsonb;
    kind text;
BEGIN
    PERFORM use_scan('seq');
    EXECUTE format('SELECT ARRAY(%s ORDER BY 1)', query) INTO expected;
    rows := cardinality(expected);
    FOREACH kind IN ARRAY '{bitmap,index,backward}'::text[] LOOP
        PERFORM use_scan(replace(kind, 'backward', 'index'));
        EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
        IF kind = 'backward' THEN
            actual := ARRAY(SELECT unnest(ids_going_back_and_forth(query)) ORDER BY 1);
        ELSE
            EXECUTE format('SELECT ARRAY(%s ORDER BY 1)', query) INTO actual;
        END IF;
        IF actual <> expected OR NOT (plan @? '$.**."Index Cond"' OR plan @? '$.**."One-Time Filter"') THEN
            wrong := concat(wrong, format('%s scan has %s of %s rows; ', kind, cardinality(actual), rows));
        END IF;
    END LOOP;

    -- These may be answered without the table.
    PERFORM set_config('enable_bitmapscan', 'on', true);
    EXECUTE 'SELECT ARRAY[count(*)] FROM t WHERE ' || condition INTO actual;
    IF actual <> ARRAY[rows] THEN
        wrong := concat(wrong, format('counted %s of %s rows; ', actual, rows));
    END IF;
    EXECUTE format('SELECT ARRAY(SELECT count(*)::int FROM t WHERE %s GROUP BY tenant ORDER BY tenant)', condition) INTO actual;
    PERFORM use_scan('seq');
    IF actual <> ARRAY(SELECT count(*)::int FROM t WHERE id IN (SELECT unnest(expected)) GROUP BY tenant ORDER BY tenant) THEN
        wrong := concat(wrong, format('counted %s by tenant; ', actual));
    END IF;
END $$;
