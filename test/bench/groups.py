"""Plain SQL answered from the dictionary, beside the best plan with a default btree."""

import json
import statistics

from data import create_index, ensure_indexes, ensure_sets
from report import Result
from server import ROUNDS, Connection, interleave, one_core

KINDS = ("default", "blocktree")


def digest(select):
    """Consume the rows on the server, in any order."""
    return f"SELECT count(*), sum(hashtext(k)) FROM ({select}) q"


DISTINCT = digest("SELECT DISTINCT k FROM {table}")
SKIP_SCAN = digest(
    """WITH RECURSIVE steps (k) AS (
        SELECT min(k) FROM {table} UNION ALL
        SELECT (SELECT min(k) FROM {table} t WHERE t.k > steps.k) FROM steps WHERE k IS NOT NULL)
    SELECT k FROM steps WHERE k IS NOT NULL"""
)
QUERIES = (
    ("`SELECT DISTINCT k`", DISTINCT, 30),
    (
        "`GROUP BY k` with `count(*)`",
        "SELECT sum(n * length(k)) FROM (SELECT k, count(*) AS n FROM {table} GROUP BY k) q",
        15,
    ),
    ("its top 10", "SELECT k, count(*) FROM {table} GROUP BY k ORDER BY 2 DESC, 1 LIMIT 10", 15),
    ("`count(DISTINCT k)`", "SELECT count(DISTINCT k) FROM {table}", 100),
    ("`count(*)` of a wide range", "SELECT count(*) FROM {table} WHERE k >= 'd' AND k < 'e'", 5),
)
TYPOS = ("przyjacel", "samohcód", "komputr", "rzeczpospolyta", "niebezpieczeństow")


def best_time(db, table, kind, sql, settings):
    """The least median over some settings, and the answer. What takes seconds is run once."""
    medians = []
    plans = set()
    db.use(table, kind)
    for setting in settings:
        db.run(setting)
        plan = db.run(f"EXPLAIN (COSTS OFF) {sql}")
        if plan not in plans:
            plans.add(plan)
            elapsed, answer = db.timed(sql)
            if elapsed < 2000:
                elapsed = statistics.median(db.timed(sql)[0] for _ in range(ROUNDS))
            medians.append(elapsed)
        db.run("RESET ALL")
    return min(medians), answer


def compare(db, table, theirs, ours, peer=KINDS[0]):
    """The peer may also be forced to use its index. blocktree gets the plan that is chosen."""
    settings = ("RESET ALL", "SET enable_seqscan = off")
    their_time, expected = best_time(db, table, peer, theirs.format(table=table), settings)
    our_time, answer = best_time(db, table, "blocktree", ours.format(table=table), settings[:1])
    if answer != expected:
        raise RuntimeError(f"different answers to {ours}: {answer} and {expected}")
    return their_time, our_time


def query_times(db, table):
    for label, sql, target in QUERIES:
        yield Result(label, "default btree", *compare(db, table, sql, sql), "ms", target)


def group_queries(db):
    ensure_indexes(db, "packages", *KINDS)
    yield from query_times(db, "packages")
    times = compare(db, "packages", SKIP_SCAN, DISTINCT)
    yield Result(QUERIES[0][0], "recursive skip scan", *times, "ms", 10)


def group_queries_unvacuumed(db):
    """Updating every hundredth row leaves hardly a page all-visible."""
    ensure_sets(db, "packages")
    db.run("CREATE TABLE updated WITH (autovacuum_enabled = off) AS TABLE packages")
    for kind in KINDS:
        db.run(create_index("updated", kind))
    db.run(
        """VACUUM (FREEZE, ANALYZE) updated; SELECT setseed(0.5);
        UPDATE updated SET k = k WHERE random() < 0.01; ANALYZE updated; SELECT count(*) FROM updated"""
    )
    for label, sql, _ in QUERIES:
        times = compare(db, "updated", sql, sql)
        yield Result(f"{label}, 1% updated", "default btree", *times, "ms", 1)
    db.run("DROP TABLE updated")


def nearest_time(db, table):
    """Which of several equally near words come first is open, so their distances are compared."""
    times = [
        compare(
            db,
            table,
            f"SELECT levenshtein(k, '{typo}') FROM {table} ORDER BY 1 LIMIT 5",
            f"SELECT k <~> '{typo}' FROM {table} ORDER BY 1 LIMIT 5",
            peer="none",
        )
        for typo in TYPOS
    ]
    means = [statistics.mean(each) for each in zip(*times)]
    return Result("the 5 nearest words", "`levenshtein`", *means, "ms", 50)


def nearest(db):
    ensure_indexes(db, "words", "blocktree")
    yield nearest_time(db, "words")


def planning_elsewhere(db):
    """What the hooks cost a table that has no blocktree."""
    ensure_sets(db, "words")
    explain = """EXPLAIN (SUMMARY, FORMAT JSON)
        SELECT k, count(*) FROM words_probes WHERE id < 5000 AND k LIKE 'a%' GROUP BY k ORDER BY k"""

    def measure(is_loaded):
        fresh = Connection()
        if is_loaded:
            fresh.run("LOAD 'blocktree'")
        plans = [json.loads(fresh.run(explain)) for _ in range(200)]
        fresh.close()
        return 1000 * statistics.median(plan[0]["Planning Time"] for plan in plans)

    with one_core():
        times = interleave((False, True), measure, 41)
    yield Result("planning, on a table with no blocktree", "library not loaded", *times, "µs", 0.95)
