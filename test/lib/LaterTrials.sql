-- After TermTrials.sql: a table with several columns that have many terms, and ordinary ones to sort by.
CREATE TABLE posts (id serial, tenant int, owner text, tags text[], doc tsvector, codes bytea[], info jsonb, body text,
                    created timestamp, state smallint, flag boolean, title text, price numeric, shade colour);

CREATE FUNCTION phrase() RETURNS text LANGUAGE sql
AS $$ SELECT pick('red', 'green', 'greener', 'a', '') || ' ' || pick('fox', 'box', 'foxes', '') || skewed() $$;

-- Times mostly ascend with the rows, and some are shared.
CREATE PROCEDURE add_posts(statements int, size int) LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1 .. statements LOOP
        INSERT INTO posts (tenant, owner, tags, doc, codes, info, body, created, state, flag, title, price, shade)
        SELECT nullif(below(4), 3), pick('a', 'ab', '', NULL),
               CASE WHEN below(12) > 0 THEN random_array('text[]', 5)::text[] END,
               CASE WHEN below(12) > 0 THEN random_document()::tsvector END,
               CASE WHEN below(12) > 0 THEN random_array('bytea[]', 3)::bytea[] END,
               CASE WHEN below(12) > 0 THEN jsonb_build_object(pick('k', 'k', 'm'), word(), 'n', skewed(), 'l', ARRAY[below(3), below(9)]) END,
               CASE WHEN below(12) > 0 THEN phrase() END,
               CASE WHEN below(30) > 0 THEN '1999-12-25'::timestamp + (currval('posts_id_seq') / 3 - skewed()) * interval '1 hour' END,
               nullif(below(5), 4), nullif(below(3), 2)::boolean,
               pick('', '', '', 'a long start that many titles share ') || element('text[]'),
               element('numeric[]')::numeric, element('colour[]')::colour
        FROM generate_series(1, size);
    END LOOP;
END $$;

CREATE FUNCTION moment() RETURNS text LANGUAGE sql
AS $$ SELECT quote_literal('1999-12-25'::timestamp + (below(1000) - 50) * interval '1 hour') $$;
CREATE FUNCTION comparison() RETURNS text LANGUAGE sql AS $$ SELECT pick(' < ', ' <= ', ' > ', ' >= ') $$;

CREATE FUNCTION condition_on(name text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    IF name = 'tags' AND below(8) = 0 THEN
        RETURN pick('tags @~~ ''%''', 'tags @~~ ''''', 'tags @~ ''''', 'tags @~ ''^''', 'tags @~~* ''_%''');
    ELSIF name IN ('tags', 'doc', 'codes') THEN
        RETURN regexp_replace(term_condition(CASE name WHEN 'tags' THEN 'text[]' WHEN 'doc' THEN 'tsvector' ELSE 'bytea[]' END), '\mv\M', name);
    ELSIF below(10) = 0 THEN
        RETURN name || pick(' IS NULL', ' IS NOT NULL');
    END IF;
    RETURN CASE name
        WHEN 'info' THEN pick(format('info @> ''{"l": [%s]}''', below(9)), 'info ? ''m''', 'info @> ''{}''',
            format('info->>''k'' LIKE %L', word() || '%'), format('info->>''n'' IN (''0'', %L)', skewed()),
            format('info @@ ''$.n %s %s && $.l[*] == %s''', comparison(), skewed(), below(9)),
            format('info @? ''$.* ? (@ > %s)''', skewed()))
        WHEN 'body' THEN pick(format('body %s %L', pick('%', '%>'), phrase()), format('body LIKE %L', '%' || phrase() || '%'),
            'body ~ ''(red|green) [fb]ox''', 'body ILIKE ''%x%''')
        WHEN 'tenant' THEN pick('tenant = ' || below(3), 'tenant = ' || below(3), 'tenant IN (0, 2)', 'tenant > 0')
        WHEN 'owner' THEN pick('owner = ''ab''', 'owner = ''''', 'owner LIKE ''%b''')
        WHEN 'created' THEN pick('created' || comparison() || moment(), 'created' || comparison() || moment() || '::date',
            format('created BETWEEN %s AND %s', moment(), moment()),
            format('created = ANY (ARRAY(SELECT generate_series(%s::timestamp, %s, ''7 hours'')))', moment(), moment()),
            format('(created, id) %s (%s, %s)', comparison(), moment(), below(3000)))
        WHEN 'id' THEN pick('id' || comparison() || below(3000), 'id IN (1, 5, 700, 701, 2000)')
        WHEN 'state' THEN pick('state = ' || below(4), 'state IN (0, 3)', 'state' || comparison() || below(4),
            format('(state, created) %s (%s, %s)', comparison(), below(4), moment()))
        WHEN 'flag' THEN pick('flag', 'NOT flag')
        WHEN 'title' THEN pick(format('title = %L', word()), format('title %s %L', comparison(), word()),
            format('title COLLATE "C" %s %L', comparison(), word()), format('title IN (%L, %L, '''')', word(), word()),
            format('title LIKE %L', pick('', '%', 'a long %') || word() || pick('', '%')))
        WHEN 'price' THEN pick('price = ' || skewed(), 'price' || comparison() || skewed())
        WHEN 'shade' THEN pick('shade = ''c0''', 'shade IN (''c1'', ''c2'')') END;
END $$;

-- Each column has a condition with the given chance.
CREATE FUNCTION conditions_on(names text[], chance float8) RETURNS text LANGUAGE sql AS $$
SELECT string_agg(condition_on(name), ' AND ') FROM unnest(names) WITH ORDINALITY AS u (name, n) WHERE random() + 0 * n < chance $$;

-- Whatever way a cursor has come, it finds the row that a plain run has at that position.
CREATE FUNCTION wanders_rightly(query text, ids int[]) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    rows refcursor;
    at int := 0;
    step int;
    id int;
BEGIN
    OPEN rows SCROLL FOR EXECUTE query;
    FOR i IN 1 .. 8 LOOP
        step := CASE WHEN i % 2 = 1 THEN 1 + skewed() ELSE -1 - skewed() END;
        FETCH RELATIVE step FROM rows INTO id;
        at := least(greatest(at + step, 0), cardinality(ids) + 1);
        EXIT WHEN id IS DISTINCT FROM ids[at];
    END LOOP;
    CLOSE rows;
    RETURN id IS NOT DISTINCT FROM ids[at];
END $$;

-- "keys" are the columns of "ordering".  "sorts" tells whether the index left some sorting to the plan.
CREATE FUNCTION ordered_trial(condition text, ordering text, keys text, OUT rows int, OUT sorts boolean, OUT wrong text)
LANGUAGE plpgsql AS $$
DECLARE
    tail text := format('FROM posts WHERE %s ORDER BY %s', condition, ordering);
    both_lists text := format('SELECT coalesce(array_agg(id), ''{}''), array_agg(k) FROM (SELECT id, ROW(%s)::text AS k %s) AS s', keys, tail);
    expected_ids int[];
    expected text[];
    ids int[];
    actual text[];
    plan jsonb;
BEGIN
    PERFORM use_scan('seq'), set_config('enable_sort', 'on', true), set_config('enable_indexonlyscan', 'off', true);
    EXECUTE both_lists INTO expected_ids, expected;
    expected_ids := ARRAY(SELECT unnest(expected_ids) ORDER BY 1);
    rows := cardinality(expected_ids);

    PERFORM use_scan('bitmap');
    EXECUTE format('SELECT ARRAY(SELECT id FROM posts WHERE %s ORDER BY id + 0)', condition) INTO ids;
    IF ids <> expected_ids THEN
        wrong := concat(wrong, format('bitmap scan has %s of %s rows; ', cardinality(ids), rows));
    END IF;

    PERFORM use_scan('index'), set_config('enable_sort', 'off', true), set_config('enable_indexonlyscan', 'on', true);
    EXECUTE 'EXPLAIN (FORMAT JSON) SELECT id ' || tail INTO plan;
    sorts := plan @? '$.**."Sort Key"' AND plan @? '$.**."Relation Name"';
    EXECUTE both_lists INTO ids, actual;
    IF ARRAY(SELECT unnest(ids) ORDER BY 1) <> expected_ids THEN
        wrong := concat(wrong, format('index scan has %s of %s rows; ', cardinality(ids), rows));
    ELSIF actual IS DISTINCT FROM expected THEN
        wrong := concat(wrong, 'the order is wrong; ');
    ELSIF NOT sorts AND NOT wanders_rightly('SELECT id ' || tail, ids) THEN
        wrong := concat(wrong, 'a cursor has lost its place; ');
    END IF;

    EXECUTE 'SELECT ARRAY[count(*)] FROM posts WHERE ' || condition INTO ids;
    IF ids <> ARRAY[rows] THEN
        wrong := concat(wrong, format('counted %s of %s rows; ', ids, rows));
    END IF;
END $$;
