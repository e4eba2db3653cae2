"""The data sets, and the indexes that are compared on them."""

import os
from contextlib import contextmanager

SCALE = float(os.environ.get("SCALE", "1"))
SETS = ("words", "paths", "packages", "uuids")
ROWS = int(2_000_000 * SCALE)
PROBES = int(200_000 * min(SCALE, 1))
PAIR = ("btree", "blocktree")

METHODS = {
    "btree": "btree (k text_pattern_ops)",
    "blocktree": "blocktree (k)",
    "spgist": "spgist (k)",
    "gin": "gin (k)",
    "gin_path": "gin (k jsonb_path_ops)",
    "trgm": "gin (k gin_trgm_ops)",
    "substring": "blocktree (k text_substring_ops)",
    "default": "btree (k)",
    "locale": "blocktree (k text_locale_ops)",
    "hash": "hash (k)",
}

# Shaped like version 4 UUIDs, but the same in every run.
UUIDS = """SELECT overlay(overlay(md5(i::text) PLACING '4' FROM 13)
    PLACING substr('89ab', i % 4 + 1, 1) FROM 17)::uuid::text FROM generate_series(1, 3000000) i"""

# The sets that are made from another: that one, the query, and the order of the rows.
DERIVED = {
    "distinct_paths": (
        "paths",
        f"""SELECT k COLLATE "default"
            FROM (SELECT DISTINCT k COLLATE "C" FROM (TABLE paths LIMIT {ROWS}) t) t""",
    ),
    "components": ("paths", f"SELECT string_to_array(k, '/') FROM paths LIMIT {ROWS}"),
    "urls": (
        "paths",
        f"""SELECT 'https://mirror' || abs(hashtext(k) % 500) || '.example.org/' || k || '?v=' || left(md5(k), 8)
            FROM paths LIMIT {ROWS}""",
    ),
    "paths_in_order": ("paths", f"TABLE paths LIMIT {ROWS}", 'k COLLATE "C"'),
    "half_one_key": (
        "words",
        f"SELECT CASE WHEN hashtext(k) % 2 = 0 THEN 'unknown' ELSE k END FROM words LIMIT {ROWS}",
    ),
}
TITLES = {"urls": "URLs", "ukrainian": "Ukrainian words"}


def title(name):
    return TITLES.get(name, name.replace("_", " "))


def create_index(table, kind, unique=False, method=None):
    command = "CREATE UNIQUE INDEX" if unique else "CREATE INDEX"
    return f"{command} {table}_{kind} ON {table} USING {method or METHODS[kind]}"


def read_lines(db, name):
    """Load an input file into a temporary table, and return a query for its lines."""
    path = os.path.join(os.environ["BENCH_INPUT"], name)
    db.run(
        f"""DROP TABLE IF EXISTS lines; CREATE TEMP TABLE lines (k text);
        COPY lines FROM '{path}' (FORMAT csv, DELIMITER E'\\x01', QUOTE E'\\x02')"""
    )
    return "TABLE lines"


def make_set(db, name, select, order="random()", share=1, probes=PROBES):
    """Make a table in a seeded order, with a sample of its keys to look up."""
    db.run(
        f"""SET work_mem = '1GB'; SELECT setseed(0.5);
        CREATE TABLE {name} WITH (autovacuum_enabled = off) AS
            SELECT k FROM ({select}) source (k) WHERE random() < {share} ORDER BY {order};
        CREATE TABLE {name}_probes AS SELECT (row_number() OVER ())::int AS id, k
            FROM (SELECT k FROM {name} ORDER BY random() LIMIT {probes}) sample;
        ALTER TABLE {name}_probes ADD PRIMARY KEY (id);
        DROP TABLE IF EXISTS lines; RESET work_mem; VACUUM (FREEZE, ANALYZE) {name}, {name}_probes"""
    )


def create_extensions(db):
    for extension in ("blocktree", "pg_trgm", "btree_gin", "fuzzystrmatch"):
        db.run(f"CREATE EXTENSION IF NOT EXISTS {extension}")


def load_set(db, name):
    if name in DERIVED:
        ensure_sets(db, DERIVED[name][0])
        make_set(db, name, *DERIVED[name][1:])
    elif name == "articles":
        rows = f"SELECT to_tsvector('english', k) FROM ({read_lines(db, name)}) t"
        make_set(db, name, rows, share=SCALE)
    else:
        make_set(db, name, UUIDS if name == "uuids" else read_lines(db, name), share=SCALE)


def ensure_sets(db, *names):
    """Load those that no section has needed yet."""
    for name in names:
        if not db.run(f"SELECT to_regclass('{name}_probes')"):
            load_set(db, name)
        # A table that is copied must be read in its shuffled order, not through an index.
        db.use(name, "none")


def ensure_indexes(db, name, *kinds):
    ensure_sets(db, name)
    for kind in kinds:
        if not db.run(f"SELECT to_regclass('{name}_{kind}')"):
            db.run(create_index(name, kind))


@contextmanager
def twins(db, name, select, unique=False, kinds=PAIR, vacuum=True):
    """A fresh table for the peer and an equal one for blocktree, for work that writes."""
    tables = {kind: f"{name}{number}" for number, kind in enumerate(kinds)}
    for kind, table in tables.items():
        db.run(
            f"""DROP TABLE IF EXISTS {table};
            CREATE TABLE {table} WITH (autovacuum_enabled = off) AS {select};
            {create_index(table, kind, unique)}; {"VACUUM (FREEZE, ANALYZE)" if vacuum else "ANALYZE"} {table}"""
        )
    yield tables
    db.run("DROP TABLE " + ", ".join(tables.values()))
