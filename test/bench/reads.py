"""Lookups, patterns and listings."""

import json

from data import PAIR, PROBES, SETS, ensure_index, make_twins
from report import Result
from server import ROUNDS, Connection, compare_queries, interleave, one_core, pgbench, restart

NESTED_LOOPS = "SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_memoize = off"
QUERIES_A_ROUND = 20_000
WIDE_PREFIXES = {"words": "prze%", "paths": "usr/share/icons/%"}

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
    FROM paths WHERE k LIKE 'usr/share/%'"""
SKIP_SCAN = """WITH RECURSIVE found AS (
    (SELECT k FROM paths WHERE k ~>=~ 'usr/share/' AND k ~<~ 'usr/share0' ORDER BY k USING ~<~ LIMIT 1)
    UNION ALL
    SELECT (SELECT k FROM paths WHERE k ~<~ 'usr/share0' AND k ~>=~
                CASE WHEN f.k LIKE 'usr/share/%/%' THEN 'usr/share/' || split_part(f.k, '/', 3) || '0'
                     ELSE f.k || chr(1) END
            ORDER BY k USING ~<~ LIMIT 1)
    FROM found f WHERE f.k IS NOT NULL)
    SELECT count(DISTINCT split_part(k, '/', 3) COLLATE "C") FROM found"""
LIST_FOLDERS = """SELECT count(DISTINCT split_part(name, '/', 3) COLLATE "C")
    FROM blocktree_list('paths_blocktree', 'usr/share/', max_keys => 1000000)"""


def same_table(name):
    return dict.fromkeys(PAIR, name)


def compare_pair(db, tables, sql, **options):
    queries = [(tables[kind], kind, sql.format(table=tables[kind])) for kind in PAIR]
    return compare_queries(db, queries, **options)


def probe_times(db, name, tables, first_row_only=False):
    limit = "LIMIT 1" if first_row_only else ""
    sql = f"SELECT count(*) FROM {name}_probes p, LATERAL (SELECT FROM {{table}} WHERE k = p.k {limit}) t"
    db.run(NESTED_LOOPS)
    times = compare_pair(db, tables, sql, rounds=ROUNDS + 2)
    db.run("RESET ALL")
    return times


def throughputs(db, tables, query, probes="", share=1):
    def statement(kind):
        return query.format(table=tables[kind], probes=probes)

    def measure(kind):
        db.use(tables[kind], kind)
        # A backend faults on its first touch of each page, which would cost the larger index more.
        script = f"""\\if :cold
            \\set cold 0
            SELECT count(*) FROM generate_series(1, {int(PROBES * share)}) every_id,
                LATERAL ({statement(kind).replace(":id", "every_id")} OFFSET 0) warming;
            \\endif
            \\set id random(1, {int(PROBES * share)})
            {statement(kind)};"""
        warm = pgbench(script, f"-D cold=1 -t {1 + int(QUERIES_A_ROUND * share)}")[1:]
        return 1000 * len(warm) / sum(warm)

    compare_queries(
        db, [(tables[kind], kind, statement(kind).replace(":id", "1")) for kind in PAIR], 1
    )
    with one_core():
        return interleave(PAIR, measure, 3 * ROUNDS)


def wide_prefix_times(db, name, tables):
    sql = f"SELECT count(*) FROM {{table}} WHERE k LIKE '{WIDE_PREFIXES[name]}'"
    return compare_pair(db, tables, sql, rounds=25 * ROUNDS)


def lookups(db):
    for name in SETS:
        # A probe of packages has thousands of rows.
        times = probe_times(db, name, same_table(name), first_row_only=name == "packages")
        yield Result(f"nested-loop probes, {name}", "btree", *times, "ms", 1.2)
    for name, prefix in WIDE_PREFIXES.items():
        yield Result(
            f"count of `{prefix}`",
            "btree",
            *wide_prefix_times(db, name, same_table(name)),
            "ms",
            1.3,
        )
    db.run("SET plan_cache_mode = force_generic_plan")
    db.run("PREPARE narrow AS SELECT count(*) FROM words WHERE k LIKE $1")
    times = compare_pair(db, same_table("words"), "EXECUTE narrow('przyjaci%')")
    db.run("DEALLOCATE narrow; RESET ALL")
    yield Result("`LIKE $1`, generic plan", "btree", *times, "ms", 200)


def clients(db):
    for label, query in PGBENCH_QUERIES.items():
        rates = throughputs(db, same_table("paths"), query, "paths_probes")
        yield Result(f"pgbench {label}, paths", "btree", *rates, "tps", 0.95)


def overheads(db):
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

    tables = make_twins(db, "hot", "SELECT k, 0 AS n FROM uuids_probes UNION ALL SELECT 'hot', 0")
    for table in tables.values():
        db.run(
            f"""CREATE INDEX ON {table} (n); DO $$ BEGIN FOR i IN 1..10000 LOOP
            SET LOCAL synchronous_commit = off;
            UPDATE {table} SET n = n + 1 WHERE k = 'hot'; COMMIT; END LOOP; END $$"""
        )
    rates = throughputs(db, tables, "SELECT n FROM {table} WHERE k = 'hot'")
    yield Result("a key updated 10,000 times", "btree", *rates, "tps", 0.9)


def patterns(db):
    ensure_index(db, "words", "trgm")
    count = "SELECT count(*) FROM words WHERE "
    for condition, kind, peer_condition, target in PATTERNS:
        queries = [
            ("words", kind, count + (peer_condition or condition)),
            ("words", "blocktree", count + condition),
        ]
        peer = "pg_trgm" if kind == "trgm" else "no index"
        yield Result(f"`{condition[2:]}`", peer, *compare_queries(db, queries), "ms", target)
    for peer, sql, target in (
        ("DISTINCT, btree", DISTINCT_FOLDERS, 30),
        ("skip scan, btree", SKIP_SCAN, 1),
    ):
        times = compare_queries(db, [("paths", "btree", sql), ("paths", "blocktree", LIST_FOLDERS)])
        yield Result("folders of `usr/share/`", peer, *times, "ms", target)


def small_cache(db):
    """Ends the caller's connection, so it runs last."""
    db = restart(db, int(db.megabytes("paths_btree") * 128 / 4))
    times = probe_times(db, "paths", same_table("paths"))
    yield Result("probes, `shared_buffers` ¼ of the btree", "btree", *times, "ms", 1.5)

    def first_probes(kind):
        nonlocal db
        db.use("paths", kind)
        db = restart(db, "DEFAULT")
        db.run(NESTED_LOOPS)
        return db.timed(
            "SELECT count(*) FROM paths_probes p, LATERAL (SELECT FROM paths WHERE k = p.k) t WHERE id <= 2000"
        )[0]

    yield Result("2,000 probes after a restart", "btree", *interleave(PAIR, first_probes), "ms", 1)
    db.close()
