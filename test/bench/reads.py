"""Lookups, patterns and listings."""

import json

import builds
from data import PAIR, ensure_indexes, ensure_sets, title, twins
from report import Result
from server import ROUNDS, Connection, compare_queries, frozen, interleave, restart
from transactions import rate_and_cpu, readers

NESTED_LOOPS = "SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_memoize = off"
WIDE_PREFIXES = {"words": "prze%", "paths": "usr/share/icons/%"}

PGBENCH_TARGET = 0.97
PGBENCH_QUERIES = {
    "equality": "SELECT k FROM {table} WHERE k = (SELECT k FROM {probes} WHERE id = :id)",
    "top-10 prefix": """SELECT t.k FROM (SELECT left(k, -3) AS p FROM {probes} WHERE id = :id) q,
        LATERAL (SELECT k FROM {table} WHERE k ~>=~ p AND k ~<~ (p || chr(1114111))
                 ORDER BY k USING ~<~ LIMIT 10) t""",
}

# The peer's index, its condition if that differs, and the target.
PATTERNS = (
    ("k ILIKE 'przyja%'", "trgm", None, 3),
    ("k LIKE 'p_zy_aci%'", "trgm", None, 5),
    ("k ~ '^(przy|nie)ja[a-z]+el$'", "trgm", None, 100),
    (
        "k %~ blocktree_fuzzy('przyjaciel', 2)",
        "none",
        "levenshtein_less_equal(k, 'przyjaciel', 2) <= 2",
        50,
    ),
    ("k LIKE '%jaciel%'", "none", None, 4),
)

DISTINCT_FOLDERS = """SELECT count(DISTINCT split_part(k, '/', 3) COLLATE "C")
    FROM {table} WHERE k LIKE 'usr/share/%'"""
SKIP_SCAN = """WITH RECURSIVE found AS (
    (SELECT k FROM {table} WHERE k ~>=~ 'usr/share/' AND k ~<~ 'usr/share0' ORDER BY k USING ~<~ LIMIT 1)
    UNION ALL
    SELECT (SELECT k FROM {table} WHERE k ~<~ 'usr/share0' AND k ~>=~
                CASE WHEN f.k LIKE 'usr/share/%/%' THEN 'usr/share/' || split_part(f.k, '/', 3) || '0'
                     ELSE f.k || chr(1) END
            ORDER BY k USING ~<~ LIMIT 1)
    FROM found f WHERE f.k IS NOT NULL)
    SELECT count(DISTINCT split_part(k, '/', 3) COLLATE "C") FROM found"""
LIST_FOLDERS = """SELECT count(DISTINCT split_part(name, '/', 3) COLLATE "C")
    FROM blocktree_list('{table}_blocktree', 'usr/share/', max_keys => 1000000)"""
FOLDER_PEERS = (("DISTINCT, btree", DISTINCT_FOLDERS, 30), ("skip scan, btree", SKIP_SCAN, 1))


def same_table(name):
    return dict.fromkeys(PAIR, name)


def compare_pair(db, tables, sql, **options):
    queries = [(table, kind, sql.format(table=table)) for kind, table in tables.items()]
    return compare_queries(db, queries, **options)


def probe_times(db, name, tables, first_row_only=False):
    limit = "LIMIT 1" if first_row_only else ""
    sql = f"SELECT count(*) FROM {name}_probes p, LATERAL (SELECT FROM {{table}} WHERE k = p.k {limit}) t"
    db.run(NESTED_LOOPS)
    times = compare_pair(db, tables, sql, rounds=ROUNDS + 2)
    db.run("RESET ALL")
    return times


def probe_row(db, name, target):
    ensure_indexes(db, name, *PAIR)
    # A probe of some sets has thousands of rows.
    first_row_only = name not in ("words", "paths", "uuids")
    times = probe_times(db, name, same_table(name), first_row_only)
    return Result(f"nested-loop probes, {title(name)}", "btree", *times, "ms", target)


def wide_prefix_times(db, name, tables, rounds=25 * ROUNDS):
    sql = f"SELECT count(*) FROM {{table}} WHERE k LIKE '{WIDE_PREFIXES[name]}'"
    return compare_pair(db, tables, sql, rounds=rounds)


def lookups(db):
    for name in builds.TARGETS:
        yield probe_row(db, name, 1.2)


def prefixes(db):
    for name, prefix in WIDE_PREFIXES.items():
        ensure_indexes(db, name, *PAIR)
        times = wide_prefix_times(db, name, same_table(name))
        yield Result(f"count of `{prefix}`", "btree", *times, "ms", 1.3)
    db.run("SET plan_cache_mode = force_generic_plan")
    db.run("PREPARE narrow AS SELECT count(*) FROM words WHERE k LIKE $1")
    times = compare_pair(db, same_table("words"), "EXECUTE narrow('przyjaci%')")
    yield Result("`LIKE $1`, generic plan", "btree", *times, "ms", 200)


def clients(db):
    ensure_indexes(db, "paths", *PAIR)
    for label, query in PGBENCH_QUERIES.items():
        figures = readers(db, same_table("paths"), query, "paths_probes")
        yield from rate_and_cpu(f"pgbench {label}, paths", figures, PGBENCH_TARGET)


def overheads(db):
    ensure_indexes(db, "paths", *PAIR)
    key = db.run("SELECT quote_literal(k) FROM paths_probes WHERE id = 1")
    point_query = f"SELECT k FROM paths WHERE k = {key}"

    def planning(kind):
        db.use("paths", kind)
        explain = f"EXPLAIN (SUMMARY, FORMAT JSON) {point_query}"
        return 10 * sum(json.loads(db.run(explain))[0]["Planning Time"] for _ in range(100))

    def first_query(kind):
        db.use("paths", kind)
        fresh = Connection()
        elapsed = fresh.timed(point_query)[0]
        fresh.close()
        return elapsed

    yield Result("planning a point query", "btree", *interleave(PAIR, planning, 41), "µs", 0.9)
    yield Result(
        "a connection's first query", "btree", *interleave(PAIR, first_query, 41), "ms", 0.9
    )


def updated_key(db):
    ensure_sets(db, "uuids")
    with twins(db, "hot", "SELECT k, 0 AS n FROM uuids_probes UNION ALL SELECT 'hot', 0") as tables:
        for table in tables.values():
            db.run(
                f"""CREATE INDEX ON {table} (n); DO $$ BEGIN FOR i IN 1..10000 LOOP
                SET LOCAL synchronous_commit = off;
                UPDATE {table} SET n = n + 1 WHERE k = 'hot'; COMMIT; END LOOP; END $$"""
            )
        with frozen(db, f"{tables['blocktree']}_blocktree"):
            figures = readers(db, tables, "SELECT n FROM {table} WHERE k = 'hot'")
    yield from rate_and_cpu("a key updated 10,000 times", figures, 0.95)


def pattern_times(db, table):
    count = f"SELECT count(*) FROM {table} WHERE "
    for condition, kind, peer_condition, target in PATTERNS:
        queries = [
            (table, kind, count + (peer_condition or condition)),
            (table, "blocktree", count + condition),
        ]
        peer = "pg_trgm" if kind == "trgm" else "no index"
        yield Result(f"`{condition[2:]}`", peer, *compare_queries(db, queries), "ms", target)


def folders(db, table, peers=FOLDER_PEERS):
    ours = (table, "blocktree", LIST_FOLDERS.format(table=table))
    for peer, sql, target in peers:
        times = compare_queries(db, [(table, "btree", sql.format(table=table)), ours])
        yield Result("folders of `usr/share/`", peer, *times, "ms", target)


def patterns(db):
    ensure_indexes(db, "words", "trgm", "blocktree")
    yield from pattern_times(db, "words")
    ensure_indexes(db, "paths", *PAIR)
    yield from folders(db, "paths")


def small_cache(db):
    ensure_indexes(db, "paths", *PAIR)
    restart(db, int(db.megabytes("paths_btree") * 128 / 4))
    times = probe_times(db, "paths", same_table("paths"))
    yield Result("probes, `shared_buffers` ¼ of the btree", "btree", *times, "ms", 1.5)

    def first_probes(kind):
        db.use("paths", kind)
        restart(db, "DEFAULT")
        db.run(NESTED_LOOPS)
        return db.timed(
            "SELECT count(*) FROM paths_probes p, LATERAL (SELECT FROM paths WHERE k = p.k) t WHERE id <= 2000"
        )[0]

    yield Result("2,000 probes after a restart", "btree", *interleave(PAIR, first_probes), "ms", 1)
