-- A schema with every kind of index that applications have, a query for each, and writes that test its limits.
-- :has_icu and :has_contrib say whether to use ICU, and hstore, intarray and btree_gin.

CREATE EXTENSION pg_trgm;
CREATE EXTENSION citext;
CREATE SCHEMA trial;

-- "caveat" is a pattern for what the view must say of the index, or NULL.
CREATE TABLE trial.queries (index text, query text, caveat text);
CREATE TABLE trial.writes (statement text, sqlstate text);

CREATE FUNCTION trial.add(index text, definition text, query text, caveat text = NULL) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE regexp_replace(definition, '^(UNIQUE )?', format('CREATE \1INDEX %I ON ', index));
	INSERT INTO trial.queries VALUES (index, query, caveat);
END $$;

-- A query's rows, in its order if it has one; the buffers of a second run; and the indexes in its plan.
CREATE FUNCTION trial.measure(query text, OUT rows text, OUT buffers int, OUT indexes jsonb) LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE format('SELECT count(*) || '' '' || md5(array_agg(q %s)::text) FROM (%s) q',
		CASE WHEN query !~ 'ORDER BY' THEN 'ORDER BY q::text' END, query) INTO rows;
	EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) ' || query INTO plan;
	buffers := (plan #>> '{0,Plan,Shared Hit Blocks}')::int + (plan #>> '{0,Plan,Shared Read Blocks}')::int;
	indexes := jsonb_path_query_array(plan, 'strict $.**."Index Name"');
END $$;

-- A write's SQLSTATE and the constraint that it names.  It is always rolled back.
CREATE FUNCTION trial.attempt(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	name text;
BEGIN
	EXECUTE statement;
	RAISE SQLSTATE 'OK000';
EXCEPTION WHEN OTHERS THEN
	GET STACKED DIAGNOSTICS name = CONSTRAINT_NAME;
	RETURN rtrim(SQLSTATE || ' ' || name);
END $$;

CREATE TYPE state AS ENUM ('new', 'open', 'closed');
CREATE DOMAIN handle AS varchar(40);

CREATE TABLE users (
	id int PRIMARY KEY, tenant int NOT NULL, login handle NOT NULL, email varchar(254), name text, nick citext, alias citext,
	country char(2), token bytea, code text COLLATE "C", device uuid, address inet, role varchar(10), state state,
	active boolean, joined timestamptz, deleted date, slug varchar(50) UNIQUE);
INSERT INTO users
SELECT i, i % 50, 'user' || i, 'User.' || i || '@host' || i % 97 || '.example',
	(ARRAY['Ángel', 'anna', 'Bob', 'zoë', 'Émile', 'de Vries', 'O''Neil'])[1 + i % 7] || ' ' || initcap(left(md5(i::text), 7)),
	'Nick' || i, 'Alias' || i, chr(65 + i % 26) || chr(65 + i % 23), sha256(i::text::bytea), upper(to_hex(i * 7919)), md5(i::text)::uuid,
	'10.0.0.0'::inet + i, CASE WHEN i % 500 = 0 THEN 'admin' WHEN i % 500 = 1 THEN 'owner' ELSE 'guest' END,
	(enum_range(NULL::state))[1 + i % 3], i % 9 > 0, '2024-01-01 00:00Z'::timestamptz + i * interval '17 minutes',
	CASE WHEN i % 10 = 0 THEN '2025-01-01'::date END, 'slug-' || i
FROM generate_series(1, 6000) i;

CREATE TABLE posts (
	id int PRIMARY KEY, author text, board int, title varchar(200), body text, words text, tags text[], labels varchar(20)[],
	readers bigint[], files uuid[], tsv tsvector, meta jsonb, settings jsonb);
INSERT INTO posts
SELECT i, 'user' || i, i % 40, 'On ' || left(md5(i::text), 12), body, 'common t' || i % 2000, ARRAY['all', 'tag' || i % 700, 'rare' || i],
	ARRAY['l' || i % 900], ARRAY[i % 1100, i % 1300], ARRAY[md5(i::text)::uuid], to_tsvector('simple', body),
	jsonb_build_object('kind', 'k' || i % 600, 'sku', 'S' || i, 'n', i, 'key' || i % 800, true, 'list', jsonb_build_array('v' || i % 900)),
	jsonb_build_object('theme', jsonb_build_object('name', 't' || i % 800))
FROM generate_series(1, 6000) i, concat_ws(' ', 'the post of w' || i % 1000, 'x' || i % 37, right(md5(i::text), 10)) body;

CREATE TABLE events (at int NOT NULL, kind text, tags text[]) PARTITION BY RANGE (at);
CREATE TABLE events_1 PARTITION OF events FOR VALUES FROM (0) TO (3000);
CREATE TABLE events_2 PARTITION OF events DEFAULT;
INSERT INTO events SELECT i, 'Kind' || i % 1500, ARRAY['e' || i % 1200] FROM generate_series(1, 6000) i;

CREATE MATERIALIZED VIEW logins AS SELECT id, login FROM users;

SELECT FROM (VALUES
	('by_login', 'UNIQUE users (login)', $$SELECT v.id FROM users v LEFT JOIN users u ON u.login = v.name ORDER BY v.login LIMIT 5$$),
	('by_login_like', 'users (login varchar_pattern_ops)', $$SELECT id FROM users WHERE login LIKE 'user123%'$$),
	('by_slug_like', 'users (slug varchar_pattern_ops)', $$SELECT id FROM users WHERE slug LIKE 'slug-123%'$$),
	('by_name', 'users (name)', $$SELECT name FROM users WHERE name > 'b' ORDER BY name LIMIT 50$$),
	('by_name_like', 'users (name text_pattern_ops)', $$SELECT id FROM users WHERE name LIKE 'Bob A1%'$$),
	('by_email', 'UNIQUE users (lower(email))', $$SELECT id FROM users WHERE lower(email) = 'user.97@host0.example'$$),
	('by_email_upper', 'users (upper(email::text) text_pattern_ops)', $$SELECT id FROM users WHERE upper(email) LIKE 'USER.123%'$$),
	('by_tenant', 'users (tenant, name DESC NULLS LAST, id)', $$SELECT id FROM users WHERE tenant = 7 ORDER BY name DESC NULLS LAST, id LIMIT 20$$),
	('by_keyset', 'users (email, id)', $$SELECT id FROM users WHERE (email, id) > ('User.3', 0) ORDER BY email, id LIMIT 20$$),
	('by_role', 'users (role, joined DESC)', $$SELECT max(joined) FROM users WHERE role = 'admin'$$),
	('by_joined', 'users (joined, login)', $$SELECT login FROM users WHERE joined BETWEEN '2024-02-01Z' AND '2024-02-02Z'$$),
	('by_staff', $$users (name) WHERE role IN ('admin', 'owner')$$, $$SELECT id, name FROM users WHERE role IN ('admin', 'owner') ORDER BY name LIMIT 10$$),
	('by_early', $$users (email) WHERE id BETWEEN 1 AND 99 AND active$$, $$SELECT email FROM users WHERE id BETWEEN 1 AND 99 AND active ORDER BY email LIMIT 5$$),
	('by_living', 'UNIQUE users (tenant, code) NULLS NOT DISTINCT WHERE deleted IS NULL', $$SELECT id FROM users WHERE tenant = 1 AND deleted IS NULL ORDER BY code LIMIT 5$$),
	('by_code', 'users (code) INCLUDE (joined) WITH (fillfactor = 70)', $$SELECT code, joined FROM users WHERE code BETWEEN 'A' AND 'A4' ORDER BY code$$),
	('by_bytes', 'users (role COLLATE "C")', $$SELECT role FROM users ORDER BY role COLLATE "C" DESC LIMIT 20$$),
	('by_token', 'UNIQUE users (token)', $$SELECT id FROM users WHERE token IN (sha256('7'), sha256('8'))$$),
	('by_device', 'users (device, role)', $$SELECT id FROM users WHERE device = md5('7')::uuid$$),
	('by_country_like', 'users (country bpchar_pattern_ops)', $$SELECT id FROM users WHERE country LIKE 'BB%'$$),
	('by_alias', 'users (alias citext_pattern_ops)', $$SELECT id FROM users WHERE alias = 'ALIAS7'$$),
	('by_alias_trgm', 'users USING gin (alias gin_trgm_ops)', $$SELECT id FROM users WHERE alias::text ILIKE '%s1234%'$$),
	('by_name_trgm', 'users USING gin (name gin_trgm_ops)', $$SELECT id FROM users WHERE name % 'Bob Eccbc87' AND name ~* 'ccbc|c81e'$$),
	('by_title', 'posts USING gist (title gist_trgm_ops(siglen = 32))', $$SELECT title <-> 'On 8f14e45fcea' FROM posts ORDER BY 1 LIMIT 10$$),
	('by_text', 'posts USING gin (title gin_trgm_ops, body gin_trgm_ops)', $$SELECT id FROM posts WHERE body ILIKE '%W123 X%'$$),
	('by_tags', 'posts USING gin (tags) WITH (fastupdate = off)', $$SELECT id FROM posts WHERE tags @> '{all,tag7}'$$),
	('by_labels', 'posts USING gin (labels) WHERE board < 20', $$SELECT id FROM posts WHERE labels && '{l7,l8,l27,l28}' AND board < 20$$),
	('by_readers', 'posts USING gin (readers)', $$SELECT id FROM posts WHERE readers @> '{7}'$$),
	('by_words', $$posts USING gin (string_to_array(words, ' '))$$, $$SELECT id FROM posts WHERE string_to_array(words, ' ') @> '{t7}' ORDER BY id DESC LIMIT 20$$),
	('by_tsv', 'posts USING gin (tsv)', $$SELECT id FROM posts WHERE tsv @@ 'post & w12:*' ORDER BY ts_rank(tsv, 'post & w12:*') DESC, id LIMIT 10$$),
	('by_english', $$posts USING gin (to_tsvector('english', title || ' ' || body))$$, $$SELECT id FROM posts WHERE to_tsvector('english', title || ' ' || body) @@ 'w7 <-> x7'$$),
	('by_both', 'posts USING gin (labels, files)', $$SELECT id FROM posts WHERE files && ARRAY[md5('7')::uuid]$$),
	('by_meta', 'posts USING gin (meta)', $$SELECT id FROM posts WHERE meta ? 'key7' OR meta @> '{"kind": "k9"}'$$),
	('by_settings', 'posts USING gin (settings jsonb_path_ops)', $$SELECT id FROM posts WHERE settings @? '$.theme.name ? (@ == "t7")'$$),
	('by_list', $$posts USING gin ((meta -> 'list'))$$, $$SELECT id FROM posts WHERE meta -> 'list' ?| '{v7,v8}'$$),
	('by_sku', $$UNIQUE posts ((meta ->> 'sku'))$$, $$SELECT id FROM posts WHERE meta ->> 'sku' = 'S7'$$),
	('by_kind', 'events (lower(kind), at)', $$SELECT at FROM events WHERE lower(kind) = 'kind7' ORDER BY at$$),
	('by_event_tags', 'events USING gin (tags)', $$SELECT at FROM events WHERE tags @> '{e7}'$$),
	('by_logins', 'logins (login)', $$SELECT id FROM logins WHERE login = 'user7'$$)
) indexes (index, definition, query), trial.add(index, definition, query);

SELECT FROM (VALUES
	('by_nick', 'UNIQUE users (nick)', $$SELECT id FROM users WHERE nick = 'NICK7'$$, 'locale'),
	('by_country', 'users (country, id)', $$SELECT id FROM users WHERE country = 'BB' ORDER BY id LIMIT 2$$, 'locale'),
	('by_state', 'users (state, email)', $$SELECT email FROM users WHERE state = 'open' ORDER BY email LIMIT 20$$, 'enum'),
	('by_address', 'users (address, role)', $$SELECT id FROM users WHERE address = '10.0.0.7'$$,
		CASE WHEN current_setting('server_version_num')::int < 180000 THEN 'subnet' END),
	('by_active', 'users (slug, active)', $$SELECT slug FROM users WHERE slug > 'slug-59' AND active ORDER BY slug LIMIT 50$$,
		CASE WHEN current_setting('server_version_num')::int < 160000 THEN 'boolean' END)
) indexes (index, definition, query, caveat), trial.add(index, definition, query, caveat);

ALTER TABLE users REPLICA IDENTITY USING INDEX by_login, CLUSTER ON by_tenant;
ALTER INDEX by_words ALTER COLUMN 1 SET STATISTICS 3000;
COMMENT ON INDEX by_email IS 'for signing in';

INSERT INTO trial.writes VALUES
	($$INSERT INTO users (id, tenant, login) VALUES (0, 0, 'new')$$, 'OK000'),
	($$INSERT INTO users (id, tenant, login) VALUES (0, 0, 'user7')$$, '23505 by_login'),
	($$INSERT INTO users (id, tenant, login) VALUES (0, 0, 'USER7')$$, 'OK000'),
	($$INSERT INTO users (id, tenant, login, email) VALUES (0, 0, 'new', 'USER.97@host0.example')$$, '23505 by_email'),
	($$INSERT INTO users (id, tenant, login, nick) VALUES (0, 0, 'new', 'nICK7')$$, '23505 by_nick'),
	($$INSERT INTO users (id, tenant, login) VALUES (0, 0, 'new'), (-1, 0, 'newer')$$, '23505 by_living'),
	($$INSERT INTO users (id, tenant, login, deleted) VALUES (0, 0, 'new', now()), (-1, 0, 'newer', now())$$, 'OK000'),
	($$UPDATE users SET token = sha256('8') WHERE id = 7$$, '23505 by_token'),
	($$INSERT INTO users (id, tenant, login) VALUES (0, 0, 'user7') ON CONFLICT DO NOTHING$$, 'OK000'),
	($$INSERT INTO users (id, tenant, login) VALUES (0, 0, 'user7') ON CONFLICT (login) DO UPDATE SET name = 'x'$$, 'OK000'),
	($$INSERT INTO users (id, tenant, login, email) VALUES (0, 0, 'new', 'user.97@host0.example') ON CONFLICT (lower(email)) DO NOTHING$$, 'OK000'),
	($$INSERT INTO users (id, tenant, login, code) VALUES (0, 1, 'new', '1EEF') ON CONFLICT (tenant, code) WHERE deleted IS NULL DO NOTHING$$, 'OK000'),
	($$INSERT INTO users (id, tenant, login, name) VALUES (0, 0, 'new', repeat('long ', 2000))$$, 'OK000'),
	($$INSERT INTO posts (id, meta) VALUES (0, '{"sku": "S7"}')$$, '23505 by_sku'),
	($$INSERT INTO posts (id, title, body) VALUES (0, 't', repeat('日本語の文章。', 3200))$$, 'OK000'),
	($$INSERT INTO posts (id, meta, settings) SELECT 0, j, j FROM jsonb_build_object(repeat('k', 70000), repeat('v', 70000)) j$$, 'OK000'),
	($$INSERT INTO posts (id, tags, readers) VALUES (0, '{{a,NULL},{"",a}}', '{}')$$, 'OK000'),
	($$INSERT INTO events VALUES (1, 'a', '{}') ON CONFLICT DO NOTHING$$, 'OK000');

\if :has_icu
CREATE COLLATION ignore_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
SELECT trial.add('by_any_case', 'UNIQUE users (slug COLLATE ignore_case)', $$SELECT id FROM users WHERE slug COLLATE ignore_case = 'SLUG-7'$$),
	trial.add('by_swedish', 'users (name COLLATE "sv-x-icu")', $$SELECT name FROM users ORDER BY name COLLATE "sv-x-icu" DESC LIMIT 20$$);
INSERT INTO trial.writes VALUES ($$INSERT INTO users (id, tenant, login, slug) VALUES (0, 0, 'new', 'Slug-7')$$, '23505 by_any_case');
\endif

\if :has_contrib
CREATE EXTENSION hstore;
CREATE EXTENSION btree_gin;
CREATE SCHEMA numbers;
CREATE EXTENSION intarray SCHEMA numbers;
CREATE TABLE items AS SELECT i AS id, i % 30 AS shop, hstore('colour', 'c' || i % 900) AS traits, ARRAY[i % 800, i % 7] AS shelves,
	ARRAY['n' || i % 300] AS notes, md5(i::text) AS label FROM generate_series(1, 6000) i;
SELECT trial.add('by_traits', 'items USING gin (traits)', $$SELECT id FROM items WHERE traits @> 'colour=>c7'$$),
	trial.add('by_shelves', 'items USING gin (shelves numbers.gin__int_ops)', $$SELECT id FROM items WHERE shelves OPERATOR(numbers.@@) '77 & !1'$$),
	trial.add('by_shop', 'items USING gin (notes, shop)', $$SELECT id FROM items WHERE shop = 7 AND notes @> '{n7}' UNION ALL
		SELECT id FROM items WHERE shop = 8 UNION ALL SELECT id FROM items WHERE notes && '{n9}'$$),
	trial.add('by_shop_trgm', 'items USING gin (shop, label gin_trgm_ops)', $$SELECT id FROM items WHERE label LIKE '%8f14e%'$$);
INSERT INTO trial.writes VALUES ($$INSERT INTO items (traits) VALUES (hstore('k', NULL) || hstore('long', repeat('v', 9000)))$$, 'OK000');
\endif

VACUUM ANALYZE users, posts, events, logins;
\if :has_contrib
VACUUM ANALYZE items;
\endif
