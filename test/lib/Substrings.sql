-- Keys and patterns for substring search, in place of those of DifferentialData.sql.

CREATE OR REPLACE FUNCTION random_string(pieces text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text := '';
BEGIN
    FOR i IN 2 .. up_to(11) LOOP
        result := result || pieces[1 + floor(random() ^ 1.5 * cardinality(pieces))::int];
    END LOOP;
    -- Automata give up on a long key, but grams must not.
    RETURN CASE WHEN up_to(200) = 1 THEN repeat(pieces[1], 1100) ELSE '' END || result;
END $$;

-- One to six neighbouring characters, often the last.
CREATE FUNCTION random_part(value text, at_end bool) RETURNS text[] LANGUAGE sql AS $$
    SELECT string_to_array(left(right(value, size + CASE WHEN at_end THEN 0 ELSE up_to(5) - 1 END), size), NULL)
    FROM up_to(6) AS size
$$;

CREATE OR REPLACE FUNCTION random_like(value text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    at_end bool := up_to(3) = 1;
    result text := pick('%', '%', '%', '%', '%', '%', '_%', '%_', '%%', '_');
    letter text;
BEGIN
    FOREACH letter IN ARRAY random_part(value, at_end) LOOP
        result := result || CASE up_to(16) WHEN 1 THEN '_' WHEN 2 THEN '%' WHEN 3 THEN '\' || letter
                            ELSE CASE WHEN letter IN ('%', '_', '\') THEN '\' ELSE '' END || letter END;
    END LOOP;
    RETURN result || CASE WHEN at_end THEN '' ELSE pick('%', '%', '%', '%', '_%', '_') END;
END $$;

CREATE OR REPLACE FUNCTION random_regex(value text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    at_end bool := up_to(4) = 1;
    result text := '';
    letter text;
    other text;
BEGIN
    FOREACH letter IN ARRAY random_part(value, at_end) LOOP
        letter := regex_literal(letter);
        other := regex_literal(pick_skewed(letters()));
        result := CASE up_to(32)
            WHEN 1 THEN result || pick('.', '.*', '.?')
            WHEN 2 THEN result || format('[%s%s]', letter, other)
            WHEN 3 THEN result || format('[^%s]', other)
            WHEN 4 THEN result || format('(?:%s|%s%s)', letter, other, other)
            WHEN 5 THEN result || letter || pick('*', '+', '?', '{1,2}', '*?')
            WHEN 6 THEN result || pick('\w', '\W', '[[:upper:]]', '[[:alpha:]]', '[a-z]', '\S')
            WHEN 7 THEN result || format(pick('(?=%s)', '(?!%s)', '(?<=%s)', '(?<!%s)'), other) || letter
            WHEN 8 THEN result || letter || pick('\y', '\Y', '\M', '\m')
            WHEN 9 THEN format('(?:%s%s)%s', result, letter, pick('*', '+', '?', '{1,3}'))
            WHEN 10 THEN format('(?:%s%s|%s%3$s%3$s)', result, letter, other)
            WHEN 11 THEN result || format('(?:%s%s)*', other, letter) || letter
            WHEN 12 THEN CASE WHEN result = '' THEN format('(%s)\1?', letter) ELSE result || letter END
            ELSE result || letter END;
    END LOOP;
    RETURN pick('', '', '', '', '', '', '(?i)', '(?n)', '^.*', '(?:^|.)') || result ||
           CASE WHEN at_end THEN pick('$', '$', '\Z', '\M', '(?:$|a)') ELSE '' END;
END $$;

CREATE PROCEDURE try_substrings(rounds int, operators text[] DEFAULT '{LIKE,LIKE,ILIKE,ILIKE,~,~,~*}') LANGUAGE plpgsql AS $$
DECLARE
    col key_columns;
BEGIN
    FOR i IN 1 .. rounds LOOP
        col := (SELECT c FROM key_columns c WHERE type IN ('text', 'varchar') ORDER BY random() LIMIT 1);
        CALL try_scan(pick('index', 'index-only', 'bitmap'), random_condition(col, operators) ||
                      CASE up_to(8) WHEN 1 THEN ' AND ' || random_condition(col, operators)
                                    WHEN 2 THEN ' AND ' || random_conditions() ELSE '' END);
    END LOOP;
END $$;

-- Every pattern of an array by itself, as the outer side of a join.  Returns how many rows match, or what went wrong.
CREATE FUNCTION try_each(operator text, patterns text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    query text := format('SELECT array_agg(ARRAY[n, total] ORDER BY place) FROM unnest(%L::text[]) WITH ORDINALITY AS p (pattern, place), '
                         'LATERAL (SELECT count(*) AS n, coalesce(sum(id), 0) AS total FROM $table WHERE c1 %s pattern) AS q',
                         patterns, operator);
    expected bigint[];
    actual bigint[];
BEGIN
    CALL allow_plans('plain');
    EXECUTE replace(query, '$table', 'plain') INTO expected;
    CALL allow_plans('index');
    query := replace(query, '$table', 'indexed');
    EXECUTE query INTO actual;
    RETURN CASE WHEN expected IS NULL OR actual IS NULL THEN 'no patterns'
                WHEN NOT has_plan(query, 'index') THEN 'the index is not used'
                WHEN actual <> expected THEN (SELECT 'wrong rows for ' || min(patterns[i]) FROM generate_subscripts(patterns, 1) i
                                              WHERE actual[i:i] <> expected[i:i])
                WHEN (SELECT avg(sign(expected[i][1])) FROM generate_subscripts(patterns, 1) i) < 0.2 THEN 'too few patterns match'
                ELSE 'ok' END;
END $$;
