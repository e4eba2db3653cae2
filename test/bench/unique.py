"""Unique indexes, and paging by row comparison."""

from builds import timed_build
from data import PAIR, PROBES, SCALE, ensure_sets, twins
from reads import same_table
from report import Result
from server import ROUNDS, interleave
from transactions import QUERIES_A_ROUND, rate_and_cpu, readers, writers
from writes import timed_load

KEYED = "SELECT k, 0 AS n FROM distinct_paths"
NEW_KEYS = f"""\\set id random(1, {PROBES})
    \\set n random(1, 1000000000000)
    INSERT INTO {{table}} SELECT k || '.' || :n FROM distinct_paths_probes WHERE id = :id;"""
UPSERTS = f"""\\set id random(1, {PROBES})
    \\set n random(1, 1000000000000) * random(0, 1)
    INSERT INTO {{table}} AS t SELECT k || coalesce('.' || nullif(:n::bigint, 0), ''), 0
    FROM distinct_paths_probes WHERE id = :id ON CONFLICT (k) DO UPDATE SET n = t.n + 1;"""
PAGED = 'SELECT abs(hashtext(k) % 100) AS tenant, k COLLATE "C" FROM distinct_paths'
KEYSET_PAGE = """SELECT t.*
    FROM (SELECT abs(hashtext(k) % 100) AS tenant, k COLLATE "C" FROM {probes} WHERE id = :id OFFSET 0) q,
    LATERAL (SELECT tenant, k FROM {table} WHERE (tenant, k) > (q.tenant, q.k) ORDER BY tenant, k LIMIT 100) t"""


def unique_builds(db):
    ensure_sets(db, "distinct_paths")

    def measure(case):
        seconds = timed_build(db, "distinct_paths", *case)
        return seconds, db.megabytes(f"distinct_paths_{case[0]}")

    cases = [(kind, unique) for unique in (False, True) for kind in PAIR]
    plain_peer, plain, peer, ours = interleave(cases, measure, ROUNDS + 2)
    db.run("DROP INDEX distinct_paths_btree, distinct_paths_blocktree")
    yield Result(
        "size, unique, distinct paths",
        "btree",
        peer[1],
        ours[1],
        "MB",
        0.95 * plain_peer[1] / plain[1],
    )
    yield Result(
        "CREATE UNIQUE INDEX", "btree", peer[0], ours[0], "s", 0.85 * plain_peer[0] / plain[0]
    )


def unique_loads(db):
    """btree does the same work whatever the table's age, so one peer serves all three."""
    ensure_sets(db, "distinct_paths")
    rows = f"SELECT k FROM distinct_paths LIMIT {int(1_500_000 * SCALE)}"
    loads = {
        "old": ("unique INSERT … SELECT of 1.5 M paths", 1.1, 0.9),
        "created": ("the same, into a table created in its transaction", 1.8, 1.5),
        "truncated": ("the same, into a table truncated in its transaction", 1.8, 1.5),
    }
    cases = [("btree", "old"), *(("blocktree", table) for table in loads)]
    theirs, *all_ours = interleave(cases, lambda case: timed_load(db, case[0], rows, True, case[1]))
    for (work, time_target, wal_target), ours in zip(loads.values(), all_ours):
        yield Result(work, "btree", theirs[0], ours[0], "s", time_target)
        yield Result("its WAL", "btree", theirs[1], ours[1], "MB", wal_target)


def unique_writers(db, script):
    ensure_sets(db, "distinct_paths")
    with twins(db, "keyed", KEYED, unique=True) as tables:
        return writers(db, tables, script)


def unique_inserts(db):
    yield from rate_and_cpu(
        "unique single-row inserts, 4 clients", unique_writers(db, NEW_KEYS), 1.5
    )


def upserts(db):
    yield from rate_and_cpu("upserts, half of the keys present", unique_writers(db, UPSERTS), 0.95)


def keyset_pages(db, table, label=""):
    figures = readers(
        db,
        same_table(table),
        KEYSET_PAGE,
        "distinct_paths_probes",
        keys=PROBES // 10,
        queries=QUERIES_A_ROUND // 4,
    )
    return rate_and_cpu(f"a keyset page by row comparison{label}", figures, 0.95)


def keyset(db):
    ensure_sets(db, "distinct_paths")
    db.run(
        f"""CREATE TABLE paged AS {PAGED}; CREATE INDEX paged_btree ON paged (tenant, k);
        CREATE INDEX paged_blocktree ON paged USING blocktree (tenant, k); VACUUM (FREEZE, ANALYZE) paged"""
    )
    yield from keyset_pages(db, "paged")
    db.run("DROP TABLE paged")
