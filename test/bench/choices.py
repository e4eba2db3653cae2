"""How much slower the plan that is chosen is than the best that can be forced."""

import statistics

from data import SCALE, ensure_sets
from report import Result
from server import ROUNDS

ROWS = int(500_000 * SCALE)
SHARES = (0.001, 0.005, 0.05, 0.3, 0.9)

TABLE = f"""CREATE TABLE choices WITH (autovacuum_enabled = off) AS
    SELECT id, w.k AS word, p.k AS package, hashint8(id) AS number, md5(id::text)::uuid AS uuid,
        timestamp '2020-01-01' + id * interval '1 s' AS time, abs(hashint8(-id) % 50) AS tenant,
        md5(w.k) AS name, md5(p.k) AS other
    FROM (SELECT row_number() OVER () AS id, k FROM words LIMIT {ROWS}) w
    JOIN (SELECT row_number() OVER () AS id, k FROM packages LIMIT {ROWS}) p USING (id) ORDER BY id"""
INDEXES = ("word", "package", "number", "uuid", "time", "tenant, name")

# A choice that looks worse than this is repeated until it is no noise.
SUSPECT_RATIO = 0.7

# Each leaves the planner one way to read the table.
WAYS = {
    "sequential scan": ("indexscan", "bitmapscan"),
    "index scan": ("seqscan", "bitmapscan", "term_scan"),
    "bitmap scan": ("seqscan", "indexscan"),
    "term scan": ("seqscan", "bitmapscan"),
}


def bound(db, column, share, collation=""):
    return db.run(
        f"""SELECT quote_literal(percentile_disc({share}) WITHIN GROUP (ORDER BY {column} {collation}))
        FROM choices TABLESAMPLE BERNOULLI (10) REPEATABLE (1)"""
    )


def conditions(db):
    """A column, and a condition on it."""
    for share in SHARES:
        for column in ("number", "uuid", "time"):
            yield column, f"{column} <= {bound(db, column, share)}"
        for column in ("word", "package", "name"):
            yield column, f"""{column} ~<=~ {bound(db, column, share, 'COLLATE "C"')}"""
    for share in SHARES[1::3]:
        for column in ("word", "package"):
            yield column, f"{column} <= {bound(db, column, share)}"
    for column in ("word", "package"):
        for test in ("LIKE '%ab%'", "LIKE '%i%'", "ILIKE '%AB%'", "~ 'a.b'", "~ 'a|e'"):
            yield column, f"{column} {test}"
    for test in ("LIKE '%i%'", "ILIKE '%AB%'", "~ 'a.b'", "< 'c'"):
        yield "word", f"word {test} AND number <= {bound(db, 'number', 0.02)}"
    yield "name", "name LIKE '%abc%'"
    yield "name", "tenant = 7 AND name > '8'"


def queries(db):
    for column, condition in conditions(db):
        yield f"SELECT sum(length(other)) FROM choices WHERE {condition}"
        yield f"SELECT count(*) FROM choices WHERE {condition}"
    for column in ("word", "package", "number", "tenant", "tenant, name"):
        yield f"SELECT count(*) FROM (SELECT DISTINCT {column} FROM choices) q"
        yield f"SELECT max(n) FROM (SELECT count(*) AS n FROM choices GROUP BY {column}) q"
    for condition in ("id < 500", "id > 500"):
        yield f"SELECT count(DISTINCT package) FROM choices WHERE {condition}"
    for limit in (5, 100, 5000):
        yield f"SELECT sum(d) FROM (SELECT word <~> 'przyjacel' AS d FROM choices ORDER BY 1 LIMIT {limit}) q"


def plan_times(db, sql, rounds):
    """The milliseconds of each way's plan, and of the chosen one."""
    by_plan = {}
    answers = set()
    times = {}
    for way, disabled in {"chosen": (), **WAYS}.items():
        for name in disabled:
            db.run(f"SET {'blocktree.' if name == 'term_scan' else ''}enable_{name} = off")
        plan = db.run(f"EXPLAIN (COSTS OFF) {sql}")
        if plan not in by_plan:
            runs = [db.timed(sql)]
            # One run shows that a plan is far from the best.
            if runs[0][0] < 2 * min(by_plan.values(), default=runs[0][0]) + 1:
                runs += [db.timed(sql) for _ in range(rounds - 1)]
            answers.update(answer for _, answer in runs)
            by_plan[plan] = statistics.median(elapsed for elapsed, _ in runs)
        times[way] = by_plan[plan]
        db.run("RESET ALL")
    if len(answers) != 1:
        raise RuntimeError(f"different answers to {sql}")
    return times


def best_and_chosen(db, sql, rounds):
    times = plan_times(db, sql, rounds)
    return min(times.values()), times["chosen"]


def make_table(db):
    ensure_sets(db, "words", "packages")
    db.run(TABLE)
    for columns in INDEXES:
        db.run(f"CREATE INDEX ON choices USING blocktree ({columns})")
    db.run("VACUUM (FREEZE, ANALYZE) choices")


def plan_choice(db):
    make_table(db)
    pairs = {sql: best_and_chosen(db, sql, ROUNDS) for sql in queries(db)}
    for sql, (best, chosen) in pairs.items():
        if best / chosen < SUSPECT_RATIO:
            pairs[sql] = best_and_chosen(db, sql, 3 * ROUNDS + 2)
    db.run("DROP TABLE choices")

    worst = min(pairs, key=lambda sql: pairs[sql][0] / pairs[sql][1])
    work = f"the worst choice in {len(pairs)} queries: `{worst}`"
    yield Result(work, "the best plan", *pairs[worst], "ms", 0.5)
    totals = map(sum, zip(*pairs.values()))
    yield Result("all of them together", "the best plans", *totals, "ms", None)
