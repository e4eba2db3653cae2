-- For the tests of GIN's classes: random values, and queries that are compared with a sequential scan.

CREATE FUNCTION below(n int) RETURNS int LANGUAGE sql VOLATILE AS 'SELECT floor(random() * n)::int';

-- Small numbers are far more common.
CREATE FUNCTION skewed(n int) RETURNS int LANGUAGE sql VOLATILE AS 'SELECT floor(random() ^ 3 * n)::int';

CREATE FUNCTION one_of(VARIADIC choices text[]) RETURNS text LANGUAGE sql VOLATILE
AS 'SELECT choices[1 + below(cardinality(choices))]';

CREATE FUNCTION numbers(how_many int, n int) RETURNS int[] LANGUAGE sql VOLATILE
AS 'SELECT ARRAY(SELECT skewed(n) - 2 FROM generate_series(1, how_many))';

CREATE FUNCTION letters(how_many int, alphabet text) RETURNS text LANGUAGE sql VOLATILE AS $$
    SELECT coalesce(string_agg(substr(alphabet, 1 + below(length(alphabet)), 1), ''), '')
    FROM generate_series(1, how_many) $$;

-- An expression of AND, OR and NOT over about so many operands, each a format for a number.
CREATE FUNCTION formula(size int, operand text, n int) RETURNS text LANGUAGE plpgsql VOLATILE AS $$
DECLARE
    part int := 1 + below(size - 1);
BEGIN
    RETURN one_of('', '', '', '!') || CASE WHEN size <= 1 THEN format(operand, skewed(n))
        ELSE format('(%s %s %s)', formula(part, operand, n), one_of('&', '|'), formula(size - part, operand, n)) END;
END $$;

-- Give the table segments, dead rows and a write buffer.  "rows" is a format for a query of so many.
CREATE PROCEDURE live_in(relation regclass, rows text, size int) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('INSERT INTO %s ' || rows, relation, size);
    EXECUTE format('DELETE FROM %s WHERE random() < 0.1', relation);
    FOR i IN 1 .. 10 LOOP
        EXECUTE format('INSERT INTO %s ' || rows, relation, size / 50);
    END LOOP;
END $$;

CREATE FUNCTION answer(query text, plan text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    PERFORM set_config('enable_seqscan', (plan = 'table')::text, true),
        set_config('enable_sort', (plan = 'table')::text, true),
        set_config('enable_indexscan', (plan = 'index')::text, true),
        set_config('enable_bitmapscan', (plan = 'bitmap')::text, true),
        set_config('max_parallel_workers_per_gather', '0', true);
    IF plan <> 'table' THEN
        EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO result;
        IF result !~ (CASE WHEN query ~ 'ORDER BY' THEN '"Order By"' ELSE '"Index Cond"' END) THEN
            RETURN 'the index is not used';
        END IF;
    END IF;
    EXECUTE query INTO result;
    RETURN result;
END $$;

-- The conditions for which the index gives other rows.  A trial in which few find any proves nothing.
CREATE FUNCTION trial(relation regclass, conditions text[]) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    query text;
    expected text;
    got text;
    fruitful int := 0;
BEGIN
    FOR i IN 1 .. cardinality(conditions) LOOP
        query := format('SELECT count(*) || '' '' || coalesce(sum(hashtid(ctid)), 0) FROM %s WHERE %s', relation, conditions[i]);
        expected := answer(query, 'table');
        got := answer(query, CASE WHEN i % 2 = 0 THEN 'index' ELSE 'bitmap' END);
        fruitful := fruitful + (expected <> '0 0')::int;
        IF got <> expected THEN
            RETURN NEXT format('%s: %s instead of %s', left(conditions[i], 300), got, expected);
        END IF;
    END LOOP;
    IF fruitful * 3 < coalesce(cardinality(conditions), 1) THEN
        RETURN NEXT format('only %s conditions find a row', fruitful);
    END IF;
END $$;

-- The same for queries of one ordered column.
CREATE FUNCTION trial_of_orders(queries text[]) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    query text;
    expected text;
    got text;
BEGIN
    FOREACH query IN ARRAY queries LOOP
        expected := answer(format('SELECT ARRAY(%s)', query), 'table');
        got := answer(format('SELECT ARRAY(%s)', query), 'index');
        IF got <> expected THEN
            RETURN NEXT format('%s: %s instead of %s', left(query, 300), left(got, 200), left(expected, 200));
        END IF;
    END LOOP;
END $$;
