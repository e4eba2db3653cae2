-- Trials for text_locale_ops, beside those of DifferentialTrials.sql.

-- Every prefix of some stored values, in order.  A contraction may span its end.
CREATE PROCEDURE try_prefixes(col text, count int) LANGUAGE plpgsql AS $$
DECLARE
    prefixes text[];
BEGIN
    EXECUTE format('SELECT array_agg(DISTINCT left(k, n) COLLATE "C") FROM (SELECT %s AS k FROM plain WHERE length(%1$s) > 1 '
                   'ORDER BY random() LIMIT $1) AS q, generate_series(1, least(length(k), 8)) AS n', col)
    INTO prefixes USING count;
    CALL compare('prefixes', format(
        'SELECT concat_ws('' '', count(*), md5(string_agg(key, '',''))) FROM unnest(%L::text[]) AS p, '
        'LATERAL (SELECT %s AS key FROM $table WHERE %s ^@ p ORDER BY %s OFFSET 0) AS q',
        prefixes, key_text(), col, random_order()));
END $$;

-- Groups of the first so many columns, in the index's order, with or without their counts.
CREATE PROCEDURE try_groups() LANGUAGE plpgsql AS $$
DECLARE
    width int := up_to((SELECT count(*) FROM key_columns)::int);
    columns text := (SELECT string_agg(name, ', ' ORDER BY number) FROM key_columns WHERE number <= width);
    ordering text := array_to_string((string_to_array(random_order(), ', '))[:width], ', ');
    keys text := (SELECT string_agg(format(CASE WHEN ignores_case THEN '%s IS NULL' ELSE '%s' END, name), ', ' ORDER BY number)
                  FROM key_columns WHERE number <= width);
BEGIN
    CALL compare('groups', format(
        'SELECT concat_ws('' '', count(*), md5(string_agg(ROW(%s, n)::text COLLATE "C", '',''))) '
        'FROM (SELECT %s, %s AS n FROM $table WHERE %s GROUP BY %2$s ORDER BY %5$s OFFSET 0) AS q',
        keys, columns, pick('0', 'count(*)'), random_conditions(), ordering));
END $$;

CREATE PROCEDURE try_locale(rounds int) LANGUAGE plpgsql AS $$
DECLARE
    col text;
BEGIN
    CALL try_everything(rounds);
    FOR i IN 1 .. rounds / 2 LOOP
        CALL try_scan('parallel', pick(random_conditions(), 'c1 IS NOT NULL'));
        CALL try_groups();
    END LOOP;
    FOR col IN SELECT name FROM key_columns WHERE in_index ~ 'locale' AND NOT ignores_case LOOP
        CALL try_prefixes(col, rounds);
    END LOOP;
END $$;
