"""The data sets, and the indexes that are compared on them."""

import os

SCALE = float(os.environ.get("SCALE", "1"))
SETS = ("words", "paths", "packages", "uuids")
PROBES = int(200_000 * min(SCALE, 1))
PAIR = ("btree", "blocktree")

METHODS = {
    "btree": "btree (k text_pattern_ops)",
    "blocktree": "blocktree (k)",
    "spgist": "spgist (k)",
    "gin": "gin (k)",
    "trgm": "gin (k gin_trgm_ops)",
    "substring": "blocktree (k text_substring_ops)",
    "default": "btree (k)",
    "hash": "hash (k)",
}

# Shaped like version 4 UUIDs, but the same in every run.
UUIDS = """SELECT overlay(overlay(md5(i::text) PLACING '4' FROM 13)
    PLACING substr('89ab', i % 4 + 1, 1) FROM 17)::uuid::text FROM generate_series(1, 3000000) i"""


def create_index(table, kind, unique=False):
    command = "CREATE UNIQUE INDEX" if unique else "CREATE INDEX"
    return f"{command} {table}_{kind} ON {table} USING {METHODS[kind]}"


def read_lines(db, name):
    """Load an input file into a temporary table, and return a query for its lines."""
    path = os.path.join(os.environ["BENCH_INPUT"], name)
    db.run(
        f"""DROP TABLE IF EXISTS lines; CREATE TEMP TABLE lines (k text);
        COPY lines FROM '{path}' (FORMAT csv, DELIMITER E'\\x01', QUOTE E'\\x02')"""
    )
    return "TABLE lines"


def make_set(db, name, select, order="random()", share=1):
    """Make a table in a seeded order, with a sample of its keys to look up."""
    db.run(
        f"""SET work_mem = '1GB'; SELECT setseed(0.5);
        CREATE TABLE {name} WITH (autovacuum_enabled = off) AS
            SELECT k FROM ({select}) source (k) WHERE random() < {share} ORDER BY {order};
        CREATE TABLE {name}_probes AS SELECT (row_number() OVER ())::int AS id, k
            FROM (SELECT k FROM {name} ORDER BY random() LIMIT {PROBES}) sample;
        ALTER TABLE {name}_probes ADD PRIMARY KEY (id);
        DROP TABLE IF EXISTS lines; RESET work_mem; VACUUM (FREEZE, ANALYZE) {name}, {name}_probes"""
    )


def load(db):
    for extension in ("blocktree", "pg_trgm", "btree_gin", "fuzzystrmatch"):
        db.run(f"CREATE EXTENSION IF NOT EXISTS {extension}")
    for name in SETS:
        if not db.run(f"SELECT to_regclass('{name}_probes')"):
            make_set(db, name, UUIDS if name == "uuids" else read_lines(db, name), share=SCALE)


def ensure_distinct_paths(db):
    if not db.run("SELECT to_regclass('distinct_paths_probes')"):
        rows = (
            f"""SELECT DISTINCT k COLLATE "C" FROM (TABLE paths LIMIT {int(2_000_000 * SCALE)}) t"""
        )
        make_set(db, "distinct_paths", f'SELECT k COLLATE "default" FROM ({rows}) t')


def ensure_documents(db):
    """Make the sets that have many terms for a row."""
    if not db.run("SELECT to_regclass('components_probes')"):
        rows = f"SELECT string_to_array(k, '/') FROM paths LIMIT {int(2_000_000 * SCALE)}"
        make_set(db, "components", rows)
    if not db.run("SELECT to_regclass('articles_probes')"):
        rows = f"SELECT to_tsvector('english', k) FROM ({read_lines(db, 'articles')}) t"
        make_set(db, "articles", rows, share=SCALE)


def ensure_index(db, table, kind):
    if not db.run(f"SELECT to_regclass('{table}_{kind}')"):
        db.run(create_index(table, kind))


def make_twins(db, name, select, autovacuum="off", unique=False, kinds=PAIR):
    """Make a table for btree and an equal one for blocktree, for work that writes."""
    tables = [f"{name}{number}" for number in range(len(PAIR))]
    for table, kind in zip(tables, kinds):
        db.run(
            f"""DROP TABLE IF EXISTS {table};
            CREATE TABLE {table} WITH (autovacuum_enabled = {autovacuum}) AS {select};
            {create_index(table, kind, unique)}; VACUUM (FREEZE, ANALYZE) {table}"""
        )
    return dict(zip(kinds, tables))
