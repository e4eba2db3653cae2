"""Unique indexes, and paging by row comparison."""

from builds import timed_build
from data import PAIR, PROBES, SCALE, ensure_distinct_paths, make_twins
from reads import throughputs
from report import Result
from server import ROUNDS, interleave
from writes import timed_load, writer_rates

NEW_KEYS = f"""\\set id random(1, {PROBES})
    \\set n random(1, 1000000000000)
    INSERT INTO {{table}} SELECT k || '.' || :n FROM distinct_paths_probes WHERE id = :id;"""
UPSERTS = f"""\\set id random(1, {PROBES})
    \\set n random(1, 1000000000000) * random(0, 1)
    INSERT INTO {{table}} AS t SELECT k || coalesce('.' || nullif(:n::bigint, 0), ''), 0
    FROM distinct_paths_probes WHERE id = :id ON CONFLICT (k) DO UPDATE SET n = t.n + 1;"""
KEYSET_PAGE = """SELECT t.*
    FROM (SELECT abs(hashtext(k) % 100) AS tenant, k COLLATE "C" FROM {probes} WHERE id = :id OFFSET 0) q,
    LATERAL (SELECT tenant, k FROM {table} WHERE (tenant, k) > (q.tenant, q.k) ORDER BY tenant, k LIMIT 100) t"""


def unique_builds(db):
    ensure_distinct_paths(db)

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


def unique_writes(db):
    ensure_distinct_paths(db)
    rows = f"SELECT k FROM distinct_paths LIMIT {int(1_500_000 * SCALE)}"
    theirs, ours = interleave(PAIR, lambda kind: timed_load(db, kind, rows, unique=True))
    yield Result("unique INSERT … SELECT of 1.5 M paths", "btree", theirs[0], ours[0], "s", 1.3)
    yield Result("its WAL", "btree", theirs[1], ours[1], "MB", 1 / 1.25)

    tables = make_twins(db, "keyed", "SELECT k, 0 AS n FROM distinct_paths", unique=True)
    yield Result(
        "unique single-row inserts, 4 clients",
        "btree",
        *writer_rates(db, tables, NEW_KEYS),
        "tps",
        1.5,
    )
    yield Result(
        "upserts, half of the keys present", "btree", *writer_rates(db, tables, UPSERTS), "tps", 1
    )
    db.run("DROP TABLE " + ", ".join(tables.values()))


def keyset(db):
    ensure_distinct_paths(db)
    db.run(
        """CREATE TABLE paged AS SELECT abs(hashtext(k) % 100) AS tenant, k COLLATE "C" FROM distinct_paths;
        CREATE INDEX paged_btree ON paged (tenant, k);
        CREATE INDEX paged_blocktree ON paged USING blocktree (tenant, k); VACUUM (FREEZE, ANALYZE) paged"""
    )
    rates = throughputs(
        db, dict.fromkeys(PAIR, "paged"), KEYSET_PAGE, "distinct_paths_probes", share=0.1
    )
    db.run("DROP TABLE paged")
    yield Result("a keyset page by row comparison", "btree", *rates, "tps", 0.9)
