CREATE EXTENSION IF NOT EXISTS blocktree_citext CASCADE;
DO $$ BEGIN CREATE ROLE reader; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
DO $$ BEGIN CREATE COLLATION en_us (locale = 'en_US.UTF-8');
    IF EXISTS (SELECT FROM pg_collation WHERE collprovider = 'i') THEN
        CREATE COLLATION icu (provider = icu, locale = 'en');
        CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    END IF;
END $$;
CREATE DOMAIN label AS text;
-- The labels' order is not that of their OIDs.
CREATE TYPE mood AS ENUM ('calm', 'glad', 'wild');
ALTER TYPE mood ADD VALUE 'sad' BEFORE 'calm';
ALTER TYPE mood ADD VALUE 'fine' BEFORE 'glad';
CREATE FUNCTION draw(size int, skew int) RETURNS int LANGUAGE sql RETURN floor(random() ^ skew * size);
CREATE FUNCTION mood_of(n int) RETURNS mood LANGUAGE sql RETURN ('{glad,sad,wild,fine,calm}'::mood[])[1 + n % 5];
-- Small numbers give short words, which are prefixes of the longer ones.
CREATE FUNCTION word(n int) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN CASE WHEN n = 0 THEN '' ELSE word((n - 1) / 8) || substr('aAb/я Яc', 1 + (n - 1) % 8, 1) END;
END $$;
-- The value, or now and then one of the rare ones.
CREATE FUNCTION seldom(rare anyarray, usual anyelement) RETURNS anyelement LANGUAGE sql
    AS 'SELECT CASE WHEN random() < 0.05 THEN rare[1 + draw(cardinality(rare), 1)] ELSE usual END';
-- Scalars that are equal as text and not as jsonb, or the other way round; and some that are none.
CREATE FUNCTION leaf(n int) RETURNS jsonb LANGUAGE sql RETURN
    CASE WHEN n % 23 = 22 THEN ('{true,"\"true\"","null",[],"{}"}'::jsonb[])[1 + n % 5]
         WHEN n % 29 = 28 THEN to_jsonb(repeat('ab', 200) || n)
         ELSE (ARRAY[to_jsonb(word(n / 4)), to_jsonb(n / 4), to_jsonb(round(n / 4, 1)), to_jsonb((n / 4)::text)])[1 + n % 4] END;
CREATE FUNCTION document(x jsonb, y jsonb) RETURNS jsonb LANGUAGE sql RETURN
    CASE draw(12, 1) WHEN 0 THEN x WHEN 1 THEN jsonb_build_array(x, 'a', y) WHEN 2 THEN jsonb_build_object('a', jsonb_build_array(x, y))
    ELSE jsonb_build_object('a', x, 'o', jsonb_build_object('a', y, '0', x), 'l', jsonb_build_array(x, jsonb_build_object('a', y)))
         - ('{a,o,l,z,z,z}'::text[])[1 + draw(6, 1)] END;
-- Its operators would take the place of PostgreSQL's own for every int4[].
CREATE SCHEMA ints;
GRANT USAGE ON SCHEMA ints TO reader;
CREATE EXTENSION intarray SCHEMA ints;
