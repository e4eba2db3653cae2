-- Random tables and conditions.  The caller defines letters(), the alphabet of text keys.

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
        WHEN type IN ('text', 'varchar') THEN random_string(letters())
        WHEN type = 'bytea' THEN '\x' || random_string('{00,ff,01,02,61,fe,5c,25}')
        WHEN type = 'bool' THEN pick('t', 'f')
        WHEN type = 'uuid' THEN repeat(pick('00', 'ff', '01'), 15) || pick('00', 'ff', '7f')
        WHEN type LIKE 'int_' THEN
            (pick('1', '-1')::int * trunc(2::numeric ^ pick('0', '1', '8', '15', bits::text)::int))
                - up_to(3) + 2 || ''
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
CREATE TABLE key_columns (number int, name text, type text, pool text[]);

CREATE PROCEDURE add_rows(first int, last int) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE (SELECT format('WITH pools AS MATERIALIZED (SELECT %s) INSERT INTO indexed SELECT id, %s FROM pools, generate_series($1, $2) id',
                           string_agg(format('%L::text[] AS %s', pool, name), ', ' ORDER BY number),
                           string_agg(format('CASE WHEN up_to(20) = 1 THEN NULL WHEN %L AND up_to(3) > 1 THEN random_valid(%L) ELSE pick_skewed(%s) END::%2$s',
                                             cardinality(pool) > 12, type, name), ', ' ORDER BY number))
             FROM key_columns)
    USING first, last;
END $$;

-- Each definition is a type, perhaps with a COLLATE clause.
CREATE PROCEDURE create_table(definitions text[], size int, options text) LANGUAGE plpgsql AS $$
BEGIN
    DROP TABLE IF EXISTS indexed, plain;
    TRUNCATE key_columns;
    INSERT INTO key_columns
    SELECT n, 'c' || n, type,
           ARRAY(SELECT random_valid(type) FROM generate_series(1, CASE n WHEN cardinality(definitions) THEN 300 ELSE 12 END))
    FROM unnest(definitions) WITH ORDINALITY AS d (definition, n), split_part(definition, ' ', 1) AS type;
    EXECUTE (SELECT format('CREATE TABLE indexed (id int, %s) WITH (autovacuum_enabled = off, parallel_workers = 2)',
                           string_agg(format('c%s %s', n, definition), ', '))
             FROM unnest(definitions) WITH ORDINALITY AS d (definition, n));
    CALL add_rows(1, size * 7 / 10);
    EXECUTE (SELECT format('CREATE INDEX tested ON indexed USING blocktree (%s) WITH (%s)',
                           string_agg(name, ', ' ORDER BY number), options) FROM key_columns);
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
    ELSIF operator IN ('ILIKE', '~*') THEN
        value := CASE up_to(3) WHEN 1 THEN upper(value) WHEN 2 THEN lower(value) ELSE value END;
    END IF;
    RETURN format('%L::%s', CASE
        WHEN operator = 'LIKE' AND type = 'bytea' THEN random_bytea_like(value::bytea)
        WHEN operator IN ('LIKE', 'ILIKE') THEN random_like(value)
        WHEN operator IN ('~', '~*') THEN random_regex(value)
        WHEN operator = '^@' THEN left(value, up_to(4) - 1)
        WHEN operator = '@^' THEN value || random_value(type)
        ELSE value END, type);
END $$;

CREATE FUNCTION random_condition(col key_columns, operators text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    type text := replace(col.type, 'varchar', 'text');
    pool text[] := col.pool;
    name text := col.name;
    operator text := pick(VARIADIC coalesce(operators, '{=,=,=,<,<=,>=,>,IS}'::text[] || CASE type
        WHEN 'text' THEN '{~<~,~<=~,~>=~,~>~,^@,LIKE,LIKE,LIKE,ILIKE,ILIKE,~,~,~*,%~,%~,@^,other}'::text[]
        WHEN 'bytea' THEN '{LIKE,LIKE,LIKE}' END));
    operand text;
BEGIN
    IF operator = 'IS' THEN
        RETURN name || pick(' IS NULL', ' IS NOT NULL');
    ELSIF operator = 'other' THEN
        RETURN format(pick('starts_with(%s, %L)', '%s SIMILAR TO %L || ''(a|b)%%''', '%s BETWEEN %L AND ''b'''),
                      name, replace(left(pick_skewed(pool), 2), '\', ''));
    ELSIF type = 'text' AND up_to(5) = 1 THEN
        name := name || ' COLLATE "C"';
    ELSIF type LIKE 'int_' AND up_to(3) = 1 THEN
        type := pick('int2', 'int4', 'int8');
        pool := NULL;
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

CREATE FUNCTION random_conditions(operators text[] DEFAULT NULL) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    columns key_columns[] := ARRAY(SELECT c FROM key_columns c ORDER BY number);
    conditions text[];
BEGIN
    FOR i IN 1 .. pick('1', '1', '1', '2', '2', '3')::int LOOP
        conditions := conditions || random_condition(columns[up_to(cardinality(columns))], operators);
    END LOOP;
    RETURN array_to_string(conditions, ' AND ');
END $$;

CREATE FUNCTION random_order() RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(name || CASE
        WHEN type NOT IN ('text', 'varchar') THEN CASE WHEN backward THEN ' DESC' ELSE '' END
        WHEN by_operator THEN CASE WHEN backward THEN ' USING ~>~' ELSE ' USING ~<~' END
        ELSE ' COLLATE "C"' || CASE WHEN backward THEN ' DESC' ELSE '' END END, ', ' ORDER BY number)
    FROM key_columns, (SELECT up_to(2) = 1 AS backward, up_to(3) = 1 AS by_operator OFFSET 0) AS choice
$$;
