-- Random tables and conditions.  The caller defines letters(), the alphabet of text keys.

-- Its order is not that of its OIDs.
CREATE TYPE mood AS ENUM ('low', 'high');
ALTER TYPE mood ADD VALUE 'even' BEFORE 'high';
CREATE DOMAIN text_domain AS text;
CREATE DOMAIN numeric_domain AS numeric;

CREATE FUNCTION up_to(n int) RETURNS int LANGUAGE sql AS 'SELECT 1 + floor(random() * n)::int';

CREATE FUNCTION pick(VARIADIC choices text[]) RETURNS text LANGUAGE plpgsql AS
$$ BEGIN RETURN choices[up_to(cardinality(choices))]; END $$;

-- Skewed, so that keys share prefixes and some repeat very often.
CREATE FUNCTION pick_skewed(choices text[]) RETURNS text LANGUAGE plpgsql AS
$$ BEGIN RETURN choices[1 + floor(random() ^ 2.5 * cardinality(choices))::int]; END $$;

CREATE FUNCTION random_string(pieces text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text := '';
BEGIN
    FOR i IN 2 .. up_to(8) LOOP
        result := result || pick_skewed(pieces);
    END LOOP;
    -- A few keys are too long for the write buffer.
    RETURN CASE WHEN up_to(400) = 1 THEN repeat(result, 3000 / greatest(length(result), 1) * 2) ELSE result END;
END $$;

CREATE FUNCTION random_value(type text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    bits int := CASE type WHEN 'int2' THEN 15 WHEN 'int4' THEN 31 ELSE 63 END;
BEGIN
    RETURN CASE
        WHEN type IN ('text', 'varchar', 'name', 'citext') THEN random_string(letters())
        WHEN type = 'bpchar' THEN random_string(letters() || '{" "}') || pick('', '', ' ', '   ')
        WHEN type = 'numeric' AND up_to(6) = 1 THEN pick('NaN', 'Infinity', '-Infinity', '0', '0.000')
        WHEN type = 'numeric' THEN
            pick('', '-') || pick('1', '1', '99', '100', '9999', '10001') || pick('', '.0', '.00', '.5', '.50', '.00001') ||
            pick('', '', '', 'e-4', 'e4', 'e-300', 'e1100')
        WHEN type LIKE 'float_' THEN
            pick('', '-') || pick('0', '1', '0.1', '1.5', '16777217', '1e-45', '3e38', 'Infinity', 'NaN')
        WHEN type = 'inet' THEN
            pick('0.0.0.0', '10.0.0.0', '10.0.0.1', '10.128.0.0', '255.255.255.255', '::', '::1', 'ffff::', '::ffff:10.0.0.1') ||
            pick('', '/0', '/8', '/9', '/31', '/32')
        WHEN type = 'oid' THEN pick('0', '1', '255', '256', '2147483647', '2147483648', '4294967295')
        WHEN type = 'time' THEN pick('00:00', '00:00:00.000001', '12:00', '23:59:59.999999', '24:00')
        WHEN type = 'mood' THEN pick('low', 'even', 'high')
        WHEN type = 'point' THEN format('(%s,%s)', up_to(3), up_to(3))
        WHEN type = 'jsonb' THEN jsonb_build_array(random_string(letters()), up_to(3))::text
        WHEN type = 'bytea' THEN '\x' || random_string('{00,ff,01,02,61,fe,5c,25}')
        WHEN type = 'bool' THEN pick('t', 'f')
        WHEN type = 'uuid' THEN repeat(pick('00', 'ff', '01'), 15) || pick('00', 'ff', '7f')
        WHEN type LIKE 'int_' THEN
            (pick('1', '-1')::int * trunc(2::numeric ^ pick('0', '1', '8', '15', bits::text)::int))
                - up_to(3) + 2 || ''
        -- The clocks change on these days, in the zones that the trials use.
        WHEN up_to(2) = 1 THEN
            pick('2024-03-10', '2024-11-03', '2018-11-04', '2011-12-30') || pick('', ' 01:30', ' 02:30', ' 03:30', ' 06:30')
        ELSE pick('infinity', '-infinity', '2000-01-01', '1999-12-31 23:59:59.999999', '2000-01-01 00:00:00.000001',
                  '0044-03-15 BC', '2000-09-13', '2024-02-29 12:00', '9999-12-31')
    END;
END $$;

-- A value that the type accepts.
CREATE FUNCTION random_valid(type text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    value text := random_value(type);
    bound numeric := CASE type WHEN 'int2' THEN 32768 WHEN 'int4' THEN 2147483648 WHEN 'int8' THEN 9223372036854775808 END;
BEGIN
    IF bound IS NULL THEN
        RETURN value;
    END IF;
    RETURN least(greatest(value::numeric, -bound), bound - 1);
END $$;

-- The indexed columns, and the values that each repeats.  The last also gets new ones.
CREATE TABLE index_columns (number int, name text, type text, pool text[], in_index text DEFAULT '', ignores_case bool DEFAULT false);
CREATE VIEW key_columns AS SELECT * FROM index_columns WHERE in_index <> 'INCLUDE';
CREATE VIEW ordered_columns AS SELECT * FROM key_columns WHERE number < ALL (SELECT number FROM key_columns WHERE type = 'mood');

CREATE PROCEDURE add_rows(first int, last int) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE (SELECT format('WITH pools AS MATERIALIZED (SELECT %s) INSERT INTO indexed SELECT id, %s FROM pools, generate_series($1, $2) id',
                           string_agg(format('%L::text[] AS %s', pool, name), ', ' ORDER BY number),
                           string_agg(format('CASE WHEN up_to(20) = 1 THEN NULL WHEN %L AND up_to(3) > 1 THEN random_valid(%L) ELSE pick_skewed(%s) END::%2$s',
                                             cardinality(pool) > 12, type, name), ', ' ORDER BY number))
             FROM index_columns)
    USING first, last;
END $$;

-- Each definition is a type, perhaps with a COLLATE clause.  After a slash may come what
-- follows the column in CREATE INDEX, or INCLUDE.
CREATE PROCEDURE create_table(definitions text[], size int, options text) LANGUAGE plpgsql AS $$
BEGIN
    DROP TABLE IF EXISTS indexed, plain;
    TRUNCATE index_columns;
    INSERT INTO index_columns
    SELECT n, 'c' || n, type,
           ARRAY(SELECT random_valid(type) FROM generate_series(1, CASE n WHEN cardinality(definitions) THEN 300 ELSE 12 END)),
           split_part(definition, ' / ', 2), definition ~ 'COLLATE ignore_case'
    FROM unnest(definitions) WITH ORDINALITY AS d (definition, n), replace(split_part(definition, ' ', 1), '_domain', '') AS type;
    EXECUTE (SELECT format('CREATE TABLE indexed (id int, %s) WITH (autovacuum_enabled = off, parallel_workers = 2)',
                           string_agg(format('c%s %s', n, split_part(definition, ' / ', 1)), ', '))
             FROM unnest(definitions) WITH ORDINALITY AS d (definition, n));
    CALL add_rows(1, size * 7 / 10);
    EXECUTE (SELECT format('CREATE INDEX tested ON indexed USING blocktree (%s) %s WITH (%s)',
                           string_agg(name || ' ' || in_index, ', ' ORDER BY number) FILTER (WHERE in_index <> 'INCLUDE'),
                           'INCLUDE (' || string_agg(name, ', ') FILTER (WHERE in_index = 'INCLUDE') || ')', options)
             FROM index_columns);
    CALL add_rows(size * 7 / 10 + 1, size);
END $$;

CREATE FUNCTION random_like(value text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text := pick('', '', '', '', '%');
    letter text;
BEGIN
    FOREACH letter IN ARRAY string_to_array(left(value, up_to(7)), NULL) LOOP
        result := result || CASE up_to(12) WHEN 1 THEN '_' WHEN 2 THEN '%' WHEN 3 THEN '\' || letter
                            ELSE CASE WHEN letter IN ('%', '_', '\') THEN '\' ELSE '' END || letter END;
    END LOOP;
    RETURN result || pick('', '%', '%', '%%', '_%', '%_');
END $$;

CREATE FUNCTION random_bytea_like(value bytea) RETURNS text LANGUAGE sql AS $$
    SELECT '\x' || pick('', '', '', '25') ||
           coalesce(string_agg(CASE up_to(10) WHEN 1 THEN '5f' WHEN 2 THEN '25'
                               ELSE '5c' || encode(substr(value, i, 1), 'hex') END, ''), '') || pick('', '25', '25')
    FROM generate_series(1, least(length(value), up_to(5))) AS i
$$;

CREATE FUNCTION regex_literal(letter text) RETURNS text LANGUAGE sql AS
$$ SELECT CASE WHEN letter IN ('\', '.') THEN '\' ELSE '' END || letter $$;

CREATE FUNCTION random_regex(value text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text := pick('^', '^', '^', '^', '^', '', '\A', '\m', '(?n)^', '(?i)^', '(?:^|a)');
    letter text;
    other text;
BEGIN
    FOREACH letter IN ARRAY string_to_array(left(value, up_to(5)), NULL) LOOP
        letter := regex_literal(letter);
        other := regex_literal(pick_skewed(letters()));
        result := result || CASE up_to(28)
            WHEN 1 THEN '.'
            WHEN 2 THEN '.*'
            WHEN 3 THEN format('[%s%s]', letter, other)
            WHEN 4 THEN format('[^%s]', other)
            WHEN 5 THEN format('(?:%s|%s%s)', letter, other, other)
            WHEN 6 THEN letter || pick('*', '+', '?', '{1,2}', '*?')
            WHEN 7 THEN pick('\w', '\W', '[[:upper:]]', '[[:alpha:]]', '[a-z]', '\S')
            WHEN 8 THEN format(pick('(?=%s)', '(?!%s)', '(?<=%s)', '(?<!%s)'), other) || letter
            WHEN 9 THEN CASE WHEN length(result) < 3 THEN '(.)\1?' ELSE letter END
            WHEN 10 THEN letter || pick('\y', '\Y', '\M')
            ELSE letter END;
    END LOOP;
    RETURN result || pick('', '', '', '$', '$', '\Z', '|^b$', '|^$');
END $$;

CREATE FUNCTION random_operand(operator text, type text, pool text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    value text := CASE WHEN up_to(5) = 1 OR pool IS NULL THEN random_valid(type) ELSE pick_skewed(pool) END;
BEGIN
    IF up_to(40) = 1 THEN
        RETURN 'NULL::' || CASE operator WHEN '%~' THEN 'blocktree_fuzzy_query' ELSE type END;
    ELSIF operator = '%~' THEN
        RETURN format('blocktree_fuzzy(%L, %s, %L, %L)', left(value, 9), up_to(3) - 1, up_to(2) = 1, up_to(3) = 1);
    ELSIF operator IN ('ILIKE', '~*') OR type = 'citext' THEN
        value := CASE up_to(3) WHEN 1 THEN upper(value) WHEN 2 THEN lower(value) ELSE value END;
    END IF;
    IF operator IN ('LIKE', 'ILIKE', '~', '~*') AND type <> 'bytea' THEN
        type := CASE type WHEN 'citext' THEN pick('citext', 'text') ELSE 'text' END;
    END IF;
    RETURN format('%L::%s', CASE
        WHEN operator = 'LIKE' AND type = 'bytea' THEN random_bytea_like(value::bytea)
        WHEN operator IN ('LIKE', 'ILIKE') THEN random_like(value)
        WHEN operator IN ('~', '~*') THEN random_regex(value)
        WHEN operator = '^@' THEN left(value, up_to(4) - 1)
        WHEN operator = '@^' THEN value || random_value(type)
        ELSE value END, type);
END $$;

-- Perhaps another type that the index compares with this one.
CREATE FUNCTION comparable_type(type text) RETURNS text LANGUAGE sql AS $$
    SELECT CASE
        WHEN up_to(2) = 1 THEN type
        WHEN type LIKE 'int_' THEN pick('int2', 'int4', 'int8')
        WHEN type LIKE 'float_' THEN pick('float4', 'float8')
        WHEN type IN ('date', 'timestamp', 'timestamptz') THEN pick('date', 'timestamp', 'timestamptz')
        WHEN type = 'name' THEN 'text'
        ELSE type END
$$;

CREATE FUNCTION random_comparand(col key_columns) RETURNS text LANGUAGE sql AS $$
    SELECT random_operand('=', type, CASE WHEN type = col.type OR type NOT LIKE 'int_' THEN col.pool END)
    FROM (SELECT comparable_type(replace(col.type, 'varchar', 'text')) AS type OFFSET 0) AS choice
$$;

CREATE FUNCTION random_condition(col key_columns, operators text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    type text := replace(col.type, 'varchar', 'text');
    pool text[] := col.pool;
    name text := col.name;
    operator text := pick(VARIADIC coalesce(operators, '{=,=,=,<,<=,>=,>,IS}'::text[] || CASE CASE WHEN col.in_index ~ 'locale' THEN 'locale' ELSE type END
        WHEN 'locale' THEN CASE WHEN col.ignores_case THEN '{=}' ELSE '{<,>,^@,^@,LIKE,LIKE,LIKE,ILIKE,~,~*}'::text[] END
        WHEN 'text' THEN '{~<~,~<=~,~>=~,~>~,^@,LIKE,LIKE,LIKE,ILIKE,ILIKE,~,~,~*,%~,%~,@^,other}'::text[]
        WHEN 'bpchar' THEN '{~<~,~<=~,~>=~,~>~,LIKE,LIKE,LIKE,ILIKE,~,~*}'
        WHEN 'citext' THEN '{=,=,~<~,~<=~,~>=~,~>~,LIKE,LIKE,LIKE,ILIKE,~,~*}'
        WHEN 'name' THEN '{LIKE,LIKE,ILIKE,~,~*}'
        WHEN 'inet' THEN '{<<,<<=}'
        WHEN 'mood' THEN '{=,=,=,=}'
        WHEN 'bytea' THEN '{LIKE,LIKE,LIKE}' END));
    operand text;
BEGIN
    IF operator = 'IS' THEN
        RETURN name || pick(' IS NULL', ' IS NOT NULL');
    ELSIF operator = 'other' AND up_to(2) = 1 THEN
        RETURN format(pick('%s ^@ %s', '(SELECT %s) ^@ %s', 'starts_with(%s, %s)'), random_operand('@^', type, pool), name);
    ELSIF operator = 'other' THEN
        RETURN format(pick('starts_with(%s, %L)', '%s SIMILAR TO %L || ''(a|b)%%''', '%s BETWEEN %L AND ''b'''),
                      name, replace(left(pick_skewed(pool), 2), '\', ''));
    ELSIF type IN ('text', 'bpchar', 'citext') AND col.in_index !~ 'locale' AND up_to(5) = 1 THEN
        name := name || ' COLLATE "C"';
    ELSIF operator IN ('=', '<', '<=', '>=', '>') THEN
        type := comparable_type(type);
        pool := CASE WHEN type = col.type OR type NOT LIKE 'int_' THEN pool END;
    END IF;
    IF up_to(4) = 1 THEN
        operator := operator || ' ANY';
        SELECT format('ARRAY[%s]', string_agg(random_operand(left(operator, -4), type, pool), ', ')) INTO operand
        FROM generate_series(1, CASE up_to(15) WHEN 1 THEN 35 ELSE up_to(4) END);
        -- A subquery hides the operand from the planner, as a parameter does.
        RETURN format(pick('%s %s (%s)', '%s %s ((SELECT %s)[:])'), name, operator, operand);
    END IF;
    RETURN format(pick('%s %s %s', '%s %s %s', '%s %s (SELECT %s)'), name, operator, random_operand(operator, type, pool));
END $$;

-- Mostly over neighbouring columns, and in the index's order.
CREATE FUNCTION random_row_comparison() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    columns key_columns[] := ARRAY(SELECT c FROM key_columns c ORDER BY number);
    place int := CASE up_to(3) WHEN 1 THEN up_to(cardinality(columns)) ELSE 1 END;
    col key_columns;
    keys text[];
    operands text[];
BEGIN
    FOR i IN 0 .. up_to(greatest(cardinality(columns) - 1, 1)) LOOP
        col := columns[1 + (place - 1) % cardinality(columns)];
        keys := keys || (col.name || CASE WHEN col.type IN ('text', 'varchar', 'bpchar') AND (col.in_index ~ 'locale') <> (up_to(8) > 1) THEN ' COLLATE "C"' ELSE '' END);
        operands := operands || format(pick('%s', '%s', '(SELECT %s)'), random_comparand(col));
        place := place + CASE up_to(10) WHEN 1 THEN 2 ELSE 1 END;
    END LOOP;
    RETURN format(pick('(%1$s) %2$s (%3$s)', '(%1$s) %2$s (%3$s)', '(%3$s) %2$s (%1$s)'),
                  array_to_string(keys, ', '), pick('<', '<=', '>=', '>'), array_to_string(operands, ', '));
END $$;

CREATE FUNCTION random_conditions(operators text[] DEFAULT NULL) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    columns key_columns[] := ARRAY(SELECT c FROM key_columns c ORDER BY number);
    conditions text[];
BEGIN
    FOR i IN 1 .. pick('1', '1', '1', '2', '2', '3')::int LOOP
        conditions := conditions || CASE
            WHEN operators IS NULL AND cardinality(columns) > 1 AND up_to(4) = 1 THEN random_row_comparison()
            ELSE random_condition(columns[up_to(cardinality(columns))], operators) END;
    END LOOP;
    RETURN array_to_string(conditions, ' AND ');
END $$;

-- The index's order, or its reverse.
CREATE FUNCTION random_order() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    backward bool := up_to(2) = 1;
    by_operator bool := up_to(3) = 1;
BEGIN
    RETURN string_agg(name || CASE
        WHEN type NOT IN ('text', 'varchar', 'bpchar', 'citext') OR in_index ~ 'locale' THEN CASE WHEN descends THEN ' DESC' ELSE '' END
        WHEN by_operator OR type = 'citext' THEN CASE WHEN descends THEN ' USING ~>~' ELSE ' USING ~<~' END
        ELSE ' COLLATE "C"' || CASE WHEN descends THEN ' DESC' ELSE '' END END ||
        CASE WHEN nulls_first THEN ' NULLS FIRST' ELSE ' NULLS LAST' END, ', ' ORDER BY number)
    FROM ordered_columns,
         LATERAL (SELECT (in_index ~ 'DESC') <> backward AS descends,
                         (in_index ~ 'DESC$|NULLS FIRST') <> backward AS nulls_first) AS direction;
END $$;
