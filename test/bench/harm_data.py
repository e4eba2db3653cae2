"""The table for the no-harm benchmark, its three sets of indexes, and its queries."""

import itertools
import random

from data import SCALE, ensure_sets, read_lines

ROWS = int(250_000 * SCALE)
QUERIES = 420

# Rows are in order of time. Paths follow that order, the rare statuses are all recent, tenants
# and packages are skewed, and `shade` has no index.
TABLE = """CREATE TABLE harm WITH (autovacuum_enabled = off) AS
    SELECT id, timestamp '2020-01-01' + id * interval '1 min' AS created, id % 500 AS grp,
        ({rows} / (1 + abs(hashint4(id)) % {rows}))::int % 300 AS tenant, abs(hashint4(-id)) % 100 AS shade,
        CASE WHEN id < 0.97 * {rows} THEN 's' || id % 3 ELSE 'new' || id % 4 END AS status,
        (enum_range(NULL::harm_kind))[1 + (id % 7 = 0)::int + (id % 91 = 0)::int] AS kind,
        w.k AS word, p.k AS path, g.k AS package, 'https://www.example.org/' || md5(id::text) AS url,
        md5(w.k) COLLATE harm_loose AS email, left(md5(id::text), 12)::char(12) AS code,
        initcap(w.k)::citext AS login, left(w.k, 20)::name COLLATE "C" AS label, sha224(int4send(id)) AS digest,
        md5(id::text)::uuid AS uuid, round(abs(hashint4(id)) % 100000 / 100.0, 2) AS price,
        sin(id) AS ratio, inet '10.0.0.0' + abs(hashint4(id)) % 65536 AS address, id % 50 = 0 AS flagged,
        date '2020-01-01' + id / 1000 AS day, time '00:00' + id * interval '7 s' AS hour,
        timestamptz '2020-01-01Z' + abs(hashint4(id)) * interval '1 ms' AS seen, id::oid AS object,
        initcap(w.k) AS surname, g.k AS team, p.k COLLATE "en-US-x-icu" AS file, w.k COLLATE harm_loose AS nick,
        string_to_array(p.k, '/') AS tags, to_tsvector('english', left(a.k, 200)) AS tsv,
        to_tsvector('english', left(a.k, 200)) AS prose, string_to_array(p.k, '/') AS folders,
        jsonb_build_object('package', g.k, 'size', abs(hashint4(id)) % 100000, 'state', 's' || id % 3,
            'file', jsonb_build_object('path', p.k, 'old', id < 0.1 * {rows})) AS doc,
        w.k AS title, left(a.k, 100) AS summary, w.k AS heading, (g.k || '@' || w.k)::citext AS mailbox,
        hstore(ARRAY['package', 'k' || id % 500], ARRAY[g.k, 'v']) AS pairs,
        ARRAY[0, 1 + id % 7, 10 + id / 100] AS numbers
    FROM (SELECT row_number() OVER ()::int AS id, k FROM words LIMIT {rows}) w
    JOIN (SELECT row_number() OVER (ORDER BY k COLLATE "C")::int AS id, k
        FROM (TABLE paths LIMIT {rows}) t) p USING (id)
    JOIN (SELECT row_number() OVER ()::int AS id, k FROM packages LIMIT {rows}) g USING (id)
    LEFT JOIN (SELECT row_number() OVER ()::int AS id, k FROM ({articles}) t) a USING (id) ORDER BY id"""

BTREES = ("id", "created", "grp", "email")


def text_peers(columns):
    """Between them, two btrees serve a blocktree's prefixes and its order."""
    return [f"btree ({columns} text_pattern_ops)", f'btree ({columns} COLLATE "C")']


# Each blocktree, and what would be built in its place.
INDEXES = {
    **{
        c: text_peers(c) for c in ("status", "word", "package", "url", "tenant, path", "kind, word")
    },
    **{c: [f"btree ({c})"] for c in ("login", "label", "digest", "uuid", "price", "ratio")},
    **{c: [f"btree ({c})"] for c in ("address", "flagged, day", "hour, seen", "object")},
    **{c: [f"gin ({c})"] for c in ("tags", "tsv", "tenant, tags")},
    "code": ["btree (code bpchar_pattern_ops)"],
    'email COLLATE "C"': ['btree (email COLLATE "C")'],
    "path text_substring_ops": text_peers("path") + ["gin (path gin_trgm_ops)"],
    **{
        f"{c} text_locale_ops": [f"btree ({c})"]
        for c in ("surname", "team", "tenant, file", "nick")
    },
    **{c: [f"gin ({c})"] for c in ("doc", "pairs", "numbers gin__int_ops")},
    "prose tsvector_position_ops": ["gin (prose)"],
    "folders, created DESC": ["gin (folders)"],
    "title gin_trgm_ops": ["gin (title gin_trgm_ops)", "gist (title gist_trgm_ops)"],
    "heading gin_trgm_ops, summary gin_trgm_ops": [
        "gin (heading gin_trgm_ops, summary gin_trgm_ops)"
    ],
    "mailbox citext_substring_ops": ["btree (mailbox)"],
}

# The braces name the values of a random row.
CONDITIONS = (
    "status = '{status}'; status = 'new1'; status LIKE 'new%'; status > 's1'",
    "word = '{word}'; word LIKE '{word:.2}%'; word ILIKE '{word:.4}%'; word LIKE '%{word:.3}%'",
    "word ILIKE '%{word:.3}%'; word ~ '^{word:.2}|a$'; word ~ '^{word:.3}.*a'; word LIKE '_____{word:.2}%'",
    "word > 'ż'; word < '{word}'; word %~ blocktree_fuzzy('{word}', 2); word %~ blocktree_fuzzy('{word}', 5)",
    "'{word}ami' ^@ word; word LIKE ANY ('{{{word:.3}%,%{word:.4}}}'); word ~ '[aeiou]{{4}}'",
    "package = '{package}'; package LIKE '%-doc'; package ILIKE 'LIB%'; package ~ 'python3?-'",
    "url LIKE '{url:.27}%'; url ILIKE 'https://www.%{code:.4}'; url ~ '^https://www.*{code:.4}$'",
    "path LIKE '%{leaf:.6}%'; path LIKE '%/share/%zq%'; path ILIKE '%.PNG'; path ~ '{leaf:.6}|q'",
    "path LIKE 'var/%'; tenant = {tenant} AND path LIKE 'usr/share/%'; tenant = 1; path = '{path}'",
    """(tenant, path COLLATE "C") > ({tenant}, '{path}'); kind = 'rare'; kind = 'usual' AND word ^@ 'p'""",
    "email = '{email}'; code ILIKE '{code:.4}%'; code LIKE '{code:.3}%'; code ~ '{code:.4}'",
    "login = '{word}'; login ~ '^{word:.4}'; login LIKE '{word:.3}%'; login LIKE '%{word:.4}%'",
    "label = '{word}'; label ILIKE '%{word:.4}'; digest < '\\x04'; digest LIKE '%abc%'; uuid = '{uuid}'",
    "price BETWEEN 10 AND 12; ratio > 0.99; address < '10.0.1.0'; flagged; day = '{day}'",
    "seen < '2020-01-01 06:00Z'; hour = '{hour}'; object < 900",
    "tags @> '{{usr,share}}'; tags && '{{\"{leaf}\",etc}}'; 'var' = ANY (tags); tags <@ '{{usr,bin,ls}}'",
    "tags = '{{usr,share}}'; tags @~~ '%.so'; tags @~* 'readme'; tenant = {tenant} AND tags @> '{{doc}}'",
    "tsv @@ 'water'; tsv @@ 'webster <-> 1913'; tsv @@ '!webster'; tsv @@ 'co:*'; tsv @@ 'zebra & webster'",
    "tsv @@ 'webster:A'; tsv %~ blocktree_fuzzy('watter', 1); true",
)

# What the table could be searched by already, and what has no index.
FILTERS = (
    *["true"] * 3,
    "created > timestamp '2020-01-01' + 0.975 * {rows} * interval '1 min'",
    "id < 500",
    "grp = 7",
    "grp IN (7, 8, 9) OR id < 50",
    "shade = 3",
    "shade > 3",
)

GROUPS = ("status", "package", "word", "tenant", "kind", "flagged, day")
ORDERS = (
    "created DESC",
    'word COLLATE "C"',
    'email COLLATE "C"',
    'tenant, path COLLATE "C"',
    "status USING ~>~",
)

SHAPES = (
    "SELECT * FROM harm WHERE {where}",
    "SELECT * FROM harm WHERE {where} LIMIT 10",
    "SELECT * FROM harm WHERE {where} ORDER BY {order} LIMIT 20",
    "SELECT count(*) FROM harm WHERE {where}",
    "SELECT h.id FROM harm h JOIN harm_few f USING (grp) WHERE f.name = 'g7' AND {condition}",
    "SELECT DISTINCT {group} FROM harm WHERE {either}",
    "SELECT DISTINCT {group} FROM harm WHERE {either} LIMIT 3",
    "SELECT {group}, count(*) FROM harm WHERE {either} GROUP BY {group}",
    "SELECT min({text}), max({text}) FROM harm WHERE {either}",
    "SELECT count(DISTINCT {text}) FROM harm WHERE {either}",
    """SELECT DISTINCT ON (tenant) * FROM harm WHERE {either} ORDER BY tenant, path COLLATE "C" """,
    "SELECT * FROM harm WHERE {filter} ORDER BY {near} LIMIT {limit}",
)

NEAR = ("word <~> '{word}a'", "word <~> '{code}{code}'", "url <~> '{path}'", "package <~> 'libc'")

# Plans that chance would seldom draw.
PAGES = (
    """SELECT * FROM harm WHERE (tenant, path COLLATE "C") > ({tenant}, '{path}') AND {filter}
    ORDER BY tenant, path COLLATE "C" LIMIT 50""",
    """SELECT * FROM harm WHERE email = '{email}' AND {filter} ORDER BY email COLLATE "C" """,
    """SELECT * FROM harm WHERE email COLLATE "C" > '{email}' AND {filter} ORDER BY email COLLATE "C" LIMIT 50""",
    """SELECT * FROM harm WHERE kind = 'odd' AND {filter} ORDER BY word COLLATE "C" LIMIT 50""",
    "SELECT DISTINCT status FROM harm WHERE {filter}",
    "SELECT min(status), max(status) FROM harm WHERE {filter}",
)

# For the indexes in locale order. The join has a unique one on its inner side.
UNUSED_JOIN = "LEFT JOIN harm_people unused"
IN_LOCALE_ORDER = (
    "SELECT * FROM harm WHERE {filter} ORDER BY surname DESC LIMIT 50",
    "SELECT * FROM harm WHERE surname > '{surname}' AND {filter} ORDER BY surname LIMIT 50",
    "SELECT * FROM harm WHERE {filter} ORDER BY team, id LIMIT 50",
    "SELECT * FROM harm WHERE (tenant, file) > ({tenant}, '{path}') AND {filter} ORDER BY tenant, file LIMIT 50",
    "SELECT count(*) FROM harm WHERE surname BETWEEN '{surname:.2}' AND '{surname}' AND {filter}",
    "SELECT * FROM harm WHERE team < '{package}' AND {filter} LIMIT 10",
    "SELECT * FROM harm WHERE surname LIKE '{surname:.3}%' AND {filter} ORDER BY surname LIMIT 20",
    "SELECT count(*) FROM harm WHERE tenant = 1 AND file ^@ '{path:.14}' AND {filter}",
    "SELECT * FROM harm WHERE surname LIKE '%{word:.3}%' AND {filter} ORDER BY surname LIMIT 20",
    "SELECT * FROM harm WHERE nick = '{surname}' AND {filter}",
    "SELECT * FROM harm WHERE nick >= '{surname}' AND {filter} ORDER BY nick LIMIT 50",
    "SELECT DISTINCT team FROM harm WHERE {filter} ORDER BY team",
    "SELECT DISTINCT nick FROM harm WHERE {filter} LIMIT 3",
    "SELECT team, count(*) FROM harm WHERE {filter} GROUP BY team",
    "SELECT min(surname), max(team) FROM harm WHERE {filter}",
    "SELECT p.age FROM harm JOIN harm_people p USING (surname) WHERE {filter}",
    f"SELECT id FROM harm {UNUSED_JOIN} USING (surname) WHERE {{filter}}",
)

# For the columns that GIN would index. Each is asked in several shapes, beside several filters.
AS_WITH_GIN = (
    """doc @> '{{"package": "{package}"}}'; doc @> '{{"state": "s1"}}'; doc @> '{{"file": {{"old": true}}}}'""",
    """doc ? 'size'; doc ?| '{{a,b}}'; doc @> '{{}}'; doc @? '$.size ? (@ < 300)'; doc @@ '$.size > 300'""",
    """doc @? '$.** ? (@ == "{package}")'; doc @? '$.file.path ? (@ starts with "{path:.18}")'""",
    "doc->>'package' = '{package}'; doc->>'state' = 's1'; doc->>'size' = '7'; doc->>'size' LIKE '777%'",
    """doc#>>'{{file,path}}' LIKE 'usr/%'; doc#>>'{{file,path}}' LIKE '{path}%'; doc->'state' = '"s2"'""",
    "title LIKE '%{word:.4}%'; title LIKE '%{word:.2}%'; title ILIKE '{word:.3}%'; title ~ '{word:.3}.*a'",
    "title % '{word}'; '{word:.5}' <% title; title = '{word}'; title ~ '[aeiou]{{4}}'",
    "summary ILIKE '%the%'; 'watter' <% summary; summary % 'of the'",
    "heading LIKE '%ie%' AND summary LIKE '%water%'",
    "heading % '{word}' OR summary LIKE '%zebra%'; mailbox LIKE '%{word:.4}%'; mailbox ~ 'LIB.*@'",
    "pairs ? 'package'; pairs ? 'k7'; pairs @> 'package=>\"{package}\"'; pairs ?& '{{k7,package}}'",
    "numbers @> '{{0,3}}'; numbers && '{{50,60}}'; numbers <@ '{{0,1,50}}'",
    "numbers @@ '!3'; numbers @@ '3 & (50 | 60)'",
    "prose @@ 'webster <-> 1913'; prose @@ 'water <-> webster'; prose @@ 'webster:A'; prose @@ 'co:* <-> s:*'",
    "folders @> '{{usr,share}}'; folders && '{{\"{leaf}\",etc}}'; folders @> '{{doc}}' AND created < '2020-01-02'",
)
SHAPES_WITH_GIN = (
    "SELECT count(*) FROM harm WHERE {where}",
    "SELECT * FROM harm WHERE {where} LIMIT 10",
    "SELECT * FROM harm WHERE {where} ORDER BY created DESC LIMIT 20",
)

# Without a blocktree on the table, BM25 takes its statistics from a copy.
SOURCE, OTHER_SOURCE = "bm25('harm', key_column => ", "bm25('harm_copy', key_column => "
RANKS = (
    "ts_rank({k}, '{query}')",
    "ts_rank_cd({k}, '{query}')",
    "ts_rank({k}, '{query}', 2)",
    "ts_rank_cd({k}, '{query}', 4)",
    "blocktree_" + SOURCE + "'{k}', document => {k}, query => '{query}')",
)
SEARCHES = (
    "webster",
    "zebra",
    "water | plant",
    "webster & 1913",
    "webster <-> 1913",
    "co:*",
    "!water",
)
LIMITS = ("LIMIT 10", "LIMIT 10", "LIMIT 10 OFFSET 2000", "")
IN_OTHER_ORDERS = (
    "SELECT id FROM harm WHERE {filter} ORDER BY title <-> '{word}a' {limit}",
    "SELECT id FROM harm WHERE {filter} ORDER BY title <-> '{code}' {limit}",
    "SELECT id FROM harm WHERE {filter} AND title % '{word}' ORDER BY title <-> '{word}' {limit}",
    "SELECT id FROM harm WHERE {filter} ORDER BY '{word:.5}' <<-> title {limit}",
    "SELECT id FROM harm WHERE {filter} ORDER BY 'of the watter' <<<-> summary {limit}",
    "SELECT id FROM harm WHERE {filter} AND folders @> '{{bin}}' ORDER BY created DESC {limit}",
    "SELECT id FROM harm WHERE {filter} AND folders @> '{{usr,share}}' ORDER BY created {limit}",
    "SELECT id FROM harm WHERE {filter} AND folders @~~ '%.so' ORDER BY created DESC {limit}",
    "SELECT id FROM harm WHERE {filter} ORDER BY created DESC {limit}",
)

# For generic plans, which must do without the pattern.
PREPARED = ("word LIKE $1", "word ILIKE $1", "url ~ $1", "path LIKE $1", "code ILIKE $1")
PREPARED_WITH_GIN = (
    ("title LIKE $1", "%a%b%"),
    ("title % $1", "prze"),
    ("doc->>'state' = $1", "s1"),
    ("doc->>'package' LIKE $1", "%a%b%"),
    ("doc ? $1", "size"),
)

SAMPLED = (
    "status",
    "word",
    "package",
    "url",
    "path",
    "email",
    "code",
    "uuid",
    "day",
    "hour",
    "surname",
)


def make_table(db):
    ensure_sets(db, "words", "paths", "packages")
    db.run(
        """CREATE EXTENSION IF NOT EXISTS blocktree_citext CASCADE;
        CREATE EXTENSION IF NOT EXISTS blocktree_hstore CASCADE;
        CREATE EXTENSION IF NOT EXISTS blocktree_intarray CASCADE;
        CREATE EXTENSION IF NOT EXISTS blocktree_trgm CASCADE;
        CREATE COLLATION harm_loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
        CREATE TYPE harm_kind AS ENUM ('usual', 'odd', 'rare');
        CREATE TABLE harm_few AS SELECT grp, 'g' || grp AS name FROM generate_series(0, 499) grp"""
    )
    db.run(TABLE.format(rows=ROWS, articles=read_lines(db, "articles")))
    for column in BTREES:
        db.run(f"CREATE INDEX harm_before_{column} ON harm ({column})")
    for number, (columns, peers) in enumerate(INDEXES.items()):
        db.run(f"CREATE INDEX harm_blocktree_{number} ON harm USING blocktree ({columns})")
        for part, peer in enumerate(peers):
            db.run(f"CREATE INDEX harm_peer_{number}_{part} ON harm USING {peer}")
    db.run(
        """CREATE TABLE harm_people AS SELECT surname, min(shade) AS age FROM harm GROUP BY surname;
        CREATE UNIQUE INDEX harm_blocktree_people ON harm_people USING blocktree (surname text_locale_ops);
        CREATE UNIQUE INDEX harm_peer_people ON harm_people (surname);
        CREATE TABLE harm_copy AS SELECT tsv, prose FROM harm;
        CREATE INDEX ON harm_copy USING blocktree (tsv);
        CREATE INDEX ON harm_copy USING blocktree (prose);
        VACUUM (FREEZE, ANALYZE) harm, harm_few, harm_people"""
    )


def drop_table(db):
    db.run(
        """DROP TABLE harm, harm_few, harm_people, harm_copy; DROP COLLATION harm_loose; DROP TYPE harm_kind;
        DROP EXTENSION blocktree_intarray, intarray"""
    )


def sample_rows(db):
    """The values of some rows, of those that need no quoting in a pattern or an array."""
    lines = db.run(
        f"""SELECT tenant, tags[cardinality(tags)], {', '.join(SAMPLED)} FROM harm
        WHERE id % 101 = 0 AND path ~ '^[a-zA-Z0-9/._-]+$' AND word ~ '^[[:alpha:]]+$' ORDER BY id"""
    )
    return [dict(zip(("tenant", "leaf", *SAMPLED), line.split("|"))) for line in lines.splitlines()]


def queries_with_gin(dice, rows):
    """As queries() gives them, for the columns with many terms and the orders that they serve."""

    def any_filter():
        return f"({dice.choice(FILTERS).format(rows=ROWS)})"

    for condition in (condition for line in AS_WITH_GIN for condition in line.split("; ")):
        for shape, other in zip(SHAPES_WITH_GIN * 2, ["true", *(any_filter() for _ in range(3))]):
            where = f"({condition.format(**dice.choice(rows))}) AND {other}"
            yield shape.format(where=where), None
    for column, rank, search in itertools.product(("tsv", "prose"), RANKS, SEARCHES):
        order = (
            f"ORDER BY {rank.format(k=column, query=search)} DESC{dice.choice(['', '', ', id'])}"
        )
        where = f"{column} @@ '{search}' AND {any_filter()}"
        yield f"SELECT id FROM harm WHERE {where} {order} {dice.choice(LIMITS)}", None
    for shape, other in itertools.product(IN_OTHER_ORDERS, FILTERS[2:]):
        other = f"({other.format(rows=ROWS)})"
        yield shape.format(filter=other, limit=dice.choice(LIMITS), **dice.choice(rows)), None
    for (condition, argument), other in itertools.product(PREPARED_WITH_GIN, ("true", "grp = 7")):
        yield f"SELECT * FROM harm WHERE {other} AND {condition}", f"'{argument}'"
    for other in ("true", "grp = 7", "shade = 3"):
        search = "websearch_to_tsquery('english', $1)"
        order = f"ORDER BY ts_rank(tsv, {search}) DESC LIMIT 10"
        yield f"SELECT id FROM harm WHERE {other} AND tsv @@ {search} {order}", "'webster 1913'"


def queries(db):
    """Pairs of a statement and the arguments of its parameters. The same in every run."""
    dice = random.Random(1)
    rows = sample_rows(db)
    conditions = [condition for line in CONDITIONS for condition in line.split("; ")]
    for number in range(QUERIES):
        row = dice.choice(rows)
        condition = conditions[number % len(conditions)].format(**row)
        other = f"({dice.choice(FILTERS).format(rows=ROWS)})"
        where = " AND ".join(dice.sample([condition, other], 2))
        yield dice.choice(SHAPES[:5] if number < QUERIES * 0.6 else SHAPES[5:]).format(
            condition=condition,
            filter=other,
            where=where,
            either=dice.choice([other, other, condition, where]),
            order=dice.choice(ORDERS),
            group=dice.choice(GROUPS),
            text=dice.choice(GROUPS[:3]),
            near=dice.choice(NEAR).format(**row),
            limit=dice.choice([5, 5, 2000]),
        ), None
    for shape in PAGES:
        for other in FILTERS[2:]:
            yield shape.format(filter=f"({other.format(rows=ROWS)})", **dice.choice(rows)), None
    for condition in PREPARED:
        for other in ("true", "grp = 7", "shade = 3"):
            pattern = "ab.*d" if "~" in condition else "%a%b%"
            yield f"SELECT * FROM harm WHERE {other} AND {condition}", f"'{pattern}'"
    for condition in conditions:
        yield f"SELECT count(*) FROM harm WHERE {condition.format(**dice.choice(rows))}", None
    for shape in IN_LOCALE_ORDER:
        for other in FILTERS[2:]:
            yield shape.format(filter=f"({other.format(rows=ROWS)})", **dice.choice(rows)), None
    for condition in ("surname LIKE $1", "surname > $1"):
        yield f"SELECT * FROM harm WHERE {condition} ORDER BY surname LIMIT 20", "'Prze%'"
    yield from queries_with_gin(dice, rows)
