-- Running one query on the table "indexed" and on "plain", its copy without an index.

-- "as_intended" says that the plan was the kind that the trial is about.
CREATE TABLE trials (kind text, query text, as_intended bool, expected text, actual text);

CREATE PROCEDURE allow_plans(kind text) LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config(name, value::text, false) FROM (VALUES
        ('enable_seqscan', kind = 'plain'),
        ('enable_sort', kind IN ('plain', 'bitmap')),
        ('enable_incremental_sort', false),
        ('enable_indexscan', kind <> 'bitmap'),
        ('enable_indexonlyscan', kind <> 'index'),
        ('enable_bitmapscan', kind = 'bitmap'),
        ('enable_hashjoin', kind = 'plain'),
        ('enable_mergejoin', kind = 'merge join'),
        ('enable_nestloop', kind <> 'merge join'),
        ('enable_material', false),
        ('enable_memoize', false)) AS settings (name, value);
    PERFORM set_config('max_parallel_workers_per_gather', CASE kind WHEN 'parallel' THEN '2' ELSE '0' END, false);
END $$;

CREATE FUNCTION has_plan(query text, kind text) RETURNS bool LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON, COSTS OFF) ' || query INTO plan;
    RETURN NOT plan @? '$.** ? (@."Node Type" == "Seq Scan" || @."Node Type" == "Sort")' AND
        plan @? format('$.** ? (@."Index Name" == "tested" && %s)', CASE kind
            WHEN 'index' THEN 'exists(@."Index Cond") && @."Node Type" == "Index Scan"'
            WHEN 'index-only' THEN 'exists(@."Index Cond") && @."Node Type" == "Index Only Scan"'
            WHEN 'bitmap' THEN 'exists(@."Index Cond") && @."Node Type" == "Bitmap Index Scan"'
            WHEN 'parallel' THEN '@."Parallel Aware" == true'
            WHEN 'merge join' THEN '@."Parent Relationship" == "Inner"'
            ELSE 'exists(@."Index Cond")' END)::jsonpath;
END $$;

CREATE FUNCTION answer(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE query INTO result;
    RETURN result;
EXCEPTION WHEN invalid_regular_expression OR invalid_escape_sequence THEN
    RETURN 'error: ' || SQLERRM;
END $$;

-- The query names its table "$table".
CREATE PROCEDURE compare(kind text, query text) LANGUAGE plpgsql AS $$
DECLARE
    expected text;
BEGIN
    CALL allow_plans('plain');
    expected := answer(replace(query, '$table', 'plain'));
    query := replace(query, '$table', 'indexed');
    CALL allow_plans(kind);
    DECLARE
        as_intended bool := has_plan(query, kind);
        actual text := answer(query);
    BEGIN
        INSERT INTO trials VALUES (kind, query, as_intended, expected, actual);
    END;
EXCEPTION WHEN OTHERS THEN
    RAISE 'error "%" in %', SQLERRM, query;
END $$;

-- The same for equal keys, however they are spelled.
CREATE FUNCTION key_text() RETURNS text LANGUAGE sql AS $$
    SELECT format('ROW(%s)::text COLLATE "C"', string_agg(format(CASE
        WHEN type = 'numeric' THEN 'trim_scale(%s)'
        WHEN type LIKE 'float_' THEN '%s + 0'
        WHEN ignores_case THEN 'lower(normalize(replace(%s COLLATE "default", chr(1), '''')))'
        WHEN type = 'bpchar' THEN '%s::text'
        WHEN type = 'citext' THEN 'lower(%s::text)'
        ELSE '%s' END, name), ', ' ORDER BY number))
    FROM ordered_columns
$$;

-- All that an index-only scan returns, as it is spelled.
CREATE FUNCTION row_text() RETURNS text LANGUAGE sql AS
$$ SELECT format('ROW(%s)::text COLLATE "C"', string_agg(name, ', ' ORDER BY number)) FROM index_columns $$;

CREATE PROCEDURE try_scan(kind text, conditions text) LANGUAGE plpgsql AS $$
DECLARE
    ordered bool := kind <> 'bitmap' AND up_to(2) = 1;
    limited bool := ordered AND kind <> 'parallel' AND up_to(2) = 1;
    -- A limit may cut between rows with equal keys, so then only keys are compared.
    id text := CASE WHEN limited OR kind = 'index-only' OR (kind = 'parallel' AND up_to(2) = 1) THEN '0' ELSE 'id' END;
BEGIN
    CALL compare(kind, format(
        'SELECT concat_ws('' '', count(*), sum(hashtext(value || id)), %s) '
        'FROM (SELECT %s AS key, %s AS value, %s AS id FROM $table WHERE %s %s %s OFFSET 0) AS q',
        CASE WHEN ordered THEN 'md5(string_agg(key, '',''))' ELSE 'NULL' END,
        CASE WHEN ordered THEN key_text() ELSE 'NULL' END, CASE WHEN limited THEN key_text() ELSE row_text() END, id, conditions,
        CASE WHEN ordered THEN 'ORDER BY ' || random_order() END,
        CASE WHEN limited THEN 'LIMIT ' || pick('1', '4', '5', '30', '300') END));
END $$;

-- Rescans, with an operand from the outer side.
CREATE PROCEDURE try_nested_loop() LANGUAGE plpgsql AS $$
DECLARE
    col key_columns := (SELECT c FROM key_columns c ORDER BY random() LIMIT 1);
    type text := replace(col.type, 'varchar', 'text');
    operator text := CASE WHEN col.in_index ~ 'locale' THEN pick('=', '<', '>=', CASE WHEN col.ignores_case THEN '=' ELSE '^@' END)
                          WHEN type = 'text' THEN pick('=', 'LIKE', 'ILIKE', '~', '^@', '@^', '%~', '~>~')
                          WHEN type = 'citext' THEN pick('=', 'LIKE') ELSE pick('=', '<', '>=') END;
    operands text := (SELECT string_agg(random_operand(operator, type, col.pool), ', ') FROM generate_series(1, 5));
BEGIN
    CALL compare('nested loop', format(
        'SELECT concat_ws('' '', count(*), sum(hashtext(key || n))) FROM generate_series(1, 5) AS n, '
        'LATERAL (SELECT %s AS key FROM $table WHERE %s %s (ARRAY[%s])[n] AND %s OFFSET 0) AS q',
        row_text(), col.name, operator, operands, pick(random_conditions(), 'true')));
END $$;

-- Repeated keys on the outer side make the inner scan restore its mark.
CREATE PROCEDURE try_merge_join() LANGUAGE plpgsql AS $$
DECLARE
    key text := (SELECT CASE WHEN type IN ('text', 'varchar', 'bpchar') AND in_index !~ 'locale' THEN 'c1 COLLATE "C"' ELSE 'c1' END FROM key_columns WHERE number = 1);
BEGIN
    -- A merge join wants its input ascending with nulls last, or the reverse, by the type's own "<".
    IF EXISTS (SELECT FROM key_columns WHERE number = 1 AND (type = 'citext' OR in_index ~ 'NULLS')) THEN
        RETURN;
    END IF;
    CALL compare('merge join', format(
        'SELECT concat_ws('' '', count(*), sum(hashint4(a.id * 10000 + b.id))) '
        'FROM (SELECT * FROM $table WHERE id %% 97 = %s) AS a JOIN (SELECT * FROM $table WHERE %s) AS b ON a.%3$s = b.%3$s',
        up_to(96), pick(random_conditions(), 'true'), key));
END $$;

CREATE PROCEDURE try_cursor() LANGUAGE plpgsql AS $$
DECLARE
    query text := format('SELECT %s AS key, %s AS id FROM $table WHERE %s ORDER BY %s',
                         key_text(), pick('0', 'id'), random_conditions(), random_order());
    keys text[];
    ids int[];
    scan refcursor;
    place int := 0;
    step int;
    fetched record;
    moves text := '';
    problem text;
BEGIN
    CALL allow_plans('plain');
    EXECUTE format('SELECT coalesce(array_agg(key), ''{}'') FROM (%s) AS q', replace(query, '$table', 'plain')) INTO keys;
    CALL allow_plans('cursor');
    query := replace(query, '$table', 'indexed');

    -- Equal keys may come in any order, but it must be the same on every visit.
    ids := array_fill(NULL::int, ARRAY[cardinality(keys)]);
    OPEN scan SCROLL FOR EXECUTE query;
    FOR i IN 1 .. 40 LOOP
        step := pick('1', '1', '-1')::int * pick('1', '1', '1', '2', '4', '5', '13', '130', '5000')::int;
        place := least(greatest(place + step, 0), cardinality(keys) + 1);
        moves := moves || ' ' || step;
        FETCH RELATIVE step FROM scan INTO fetched;
        IF fetched.key IS DISTINCT FROM keys[place] OR fetched.id <> ids[place] THEN
            problem := format(', but %s after moving%s', fetched, moves);
            EXIT;
        ELSIF FOUND THEN
            ids[place] := fetched.id;
        END IF;
    END LOOP;
    CLOSE scan;
    INSERT INTO trials VALUES ('cursor', query, has_plan(query, 'cursor'), cardinality(keys) || ' rows',
                               concat(cardinality(keys), ' rows', problem));
END $$;

CREATE PROCEDURE try_invalid_patterns() LANGUAGE plpgsql AS $$
DECLARE
    col text;
    condition text;
BEGIN
    FOR col IN SELECT name FROM key_columns WHERE type IN ('text', 'varchar', 'bpchar', 'name', 'citext') AND NOT ignores_case LOOP
        FOREACH condition IN ARRAY ARRAY[
            $c$LIKE (SELECT 'a\')$c$, $c$LIKE (SELECT '%\')$c$, $c$LIKE (SELECT 'absent\')$c$, $c$ILIKE (SELECT '_\')$c$,
            $c$~ (SELECT '^a(')$c$, $c$~* (SELECT '[b-a]')$c$, $c$~ ANY ((SELECT '{^a,*}'::text[])[:])$c$]
        LOOP
            CALL compare('invalid pattern', format('SELECT count(*) FROM $table WHERE %s %s', col, condition));
        END LOOP;
    END LOOP;
END $$;

CREATE PROCEDURE try_everything(rounds int) LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1 .. rounds LOOP
        PERFORM set_config('timezone', pick('UTC', 'America/New_York', 'America/Sao_Paulo', 'Pacific/Apia'), false);
        CALL try_scan('index', random_conditions());
        CALL try_scan('index-only', random_conditions());
        CALL try_scan('bitmap', random_conditions());
        CASE i % 4
            WHEN 0 THEN CALL try_merge_join();
            WHEN 1 THEN CALL try_nested_loop();
            ELSE CALL try_cursor();
        END CASE;
    END LOOP;
    CALL try_invalid_patterns();
END $$;
