"""Inserts, churn and VACUUM."""

import time

from data import PAIR, PROBES, ROWS, create_index, ensure_sets, twins
from reads import PGBENCH_QUERIES, probe_times, wide_prefix_times
from report import Result
from server import ROUNDS, interleave, wait_until_idle
from transactions import rate_and_cpu, readers, set_autovacuum, writers

CHURN_BATCHES = 5


def timed_load(db, kind, source, unique=False, table="old", method=None):
    """The seconds and the megabytes of WAL include the background merges that the statement starts.

    The table is "old", or was "created" or "truncated" in the statement's transaction.
    """
    create = f"""CREATE TABLE bulk WITH (autovacuum_enabled = off) AS {source} WITH NO DATA;
        {create_index('bulk', kind, unique, method)}"""
    db.run(f"DROP TABLE IF EXISTS bulk; {'' if table == 'created' else create}; CHECKPOINT; BEGIN")
    db.run({"old": "", "created": create, "truncated": "TRUNCATE bulk"}[table])
    position, start = db.wal_position(), time.monotonic()
    db.run(f"INSERT INTO bulk {source}; COMMIT")
    wait_until_idle(db)
    figures = time.monotonic() - start, db.wal_since(position) / 2**20
    db.run("DROP TABLE bulk")
    return figures


def bulk_insert(db):
    ensure_sets(db, "paths")
    rows = f"SELECT k FROM paths LIMIT {ROWS}"
    for label, order, targets in (
        ("", "", (1.5, 1)),
        (" in order", 'ORDER BY k COLLATE "C"', (None, None)),
    ):
        db.run(f"CREATE UNLOGGED TABLE incoming AS SELECT k FROM ({rows}) t {order}")
        db.run("VACUUM FREEZE incoming")
        theirs, ours = interleave(PAIR, lambda kind: timed_load(db, kind, "TABLE incoming"))
        db.run("DROP TABLE incoming")
        yield Result(
            f"INSERT … SELECT of 2 M paths{label}", "btree", theirs[0], ours[0], "s", targets[0]
        )
        yield Result("its WAL", "btree", theirs[1], ours[1], "MB", targets[1])


def new_index_size(db, table):
    db.run(f"CREATE INDEX new_index ON {table} USING blocktree (k)")
    size = db.megabytes("new_index")
    db.run("DROP INDEX new_index")
    return size


def shrunk(db, table, work, statements):
    db.run(statements)
    allowed = 1.2 * new_index_size(db, table) + 1
    size = db.megabytes(f"{table}_blocktree")
    return Result(f"size after {work}", "1.2 × a new index + 1 MB", allowed, size, "MB", 1)


def vacuum(db):
    ensure_sets(db, "words")
    with twins(db, "vacuumed", "TABLE words") as tables:
        yield from vacuum_rows(db, tables)


def vacuum_rows(db, tables):
    deleted = dict.fromkeys(PAIR, 0)

    def measure(kind, thousandths):
        low, deleted[kind] = deleted[kind], deleted[kind] + thousandths
        db.run(
            f"DELETE FROM {tables[kind]} WHERE abs(hashtext(k) % 1000) BETWEEN {low} AND {deleted[kind] - 1}"
        )
        return db.timed_with_wal(f"VACUUM (INDEX_CLEANUP ON) {tables[kind]}")

    for thousandths, rounds in ((1, ROUNDS), (300, 1)):
        theirs, ours = interleave(
            PAIR, lambda kind, share=thousandths: measure(kind, share), rounds
        )
        yield Result(
            f"VACUUM after deleting {thousandths / 10:g}% of words",
            "btree",
            theirs[0],
            ours[0],
            "ms",
            1,
        )
        yield Result("its WAL", "btree", theirs[1], ours[1], "MB", 1)
    table = tables["blocktree"]
    merge = f"SELECT blocktree_merge('{table}_blocktree'); VACUUM {table}"
    yield shrunk(db, table, "`blocktree_merge` and VACUUM", merge)
    delete = (
        f"DELETE FROM {table} WHERE abs(hashtext(k) % 1000) < 993; VACUUM {table}; VACUUM {table}"
    )
    yield shrunk(db, table, "deleting 99% and two VACUUMs", delete)


def replace_half(db, table):
    """Delete and insert again every other row, then let autovacuum catch up."""
    for batch in range(CHURN_BATCHES):
        db.run(
            f"""WITH old AS (DELETE FROM {table}
                WHERE abs(hashtext(k) % {2 * CHURN_BATCHES}) = {batch} RETURNING k)
            INSERT INTO {table} SELECT k FROM old"""
        )
    db.run("SELECT pg_stat_force_next_flush()")
    set_autovacuum(db, table, True)


def wait_for_autovacuum(db, table, runs_before="0"):
    while db.run(f"SELECT pg_stat_get_autovacuum_count('{table}'::regclass)") == runs_before:
        time.sleep(0.1)
    wait_until_idle(db)


def single_inserts(db):
    ensure_sets(db, "paths")
    script = f"""\\set id random(1, {PROBES})
        INSERT INTO {{table}} SELECT k || '.new' FROM paths_probes WHERE id = :id;"""
    with twins(db, "added", "TABLE paths") as tables:
        theirs, ours = writers(db, tables, script)
    yield from rate_and_cpu("single-row inserts, 4 clients", (theirs, ours), 1)
    yield Result("their WAL for each row", "btree", theirs.wal, ours.wal, "B", 3)
    yield Result("the slowest of them", "half a second", 500, ours.slowest, "ms", 1)
    yield Result("the slowest of them", "btree", theirs.slowest, ours.slowest, "ms", 1)
    yield Result("their 99.9th percentile", "btree", theirs.percentile, ours.percentile, "ms", 1)


def churn(db):
    ensure_sets(db, "paths")
    with twins(db, "churned", "TABLE paths") as tables:
        for table in tables.values():
            replace_half(db, table)
        for table in tables.values():
            wait_for_autovacuum(db, table)
            set_autovacuum(db, table, False)
        db.run("CHECKPOINT")
        sizes = [db.megabytes(f"{tables[kind]}_{kind}") for kind in PAIR]
        yield Result("after churn: size", "btree", *sizes, "MB", 2.5)
        new = new_index_size(db, tables["blocktree"])
        yield Result("the same", "1.5 × a new index", 1.5 * new, sizes[1], "MB", 1)
        yield Result("after churn: probes", "btree", *probe_times(db, "paths", tables), "ms", 0.8)
        times = wide_prefix_times(db, "paths", tables)
        yield Result("after churn: wide prefix", "btree", *times, "ms", 0.8)
        figures = readers(db, tables, PGBENCH_QUERIES["top-10 prefix"], "paths_probes")
        yield from rate_and_cpu("after churn: pgbench top-10 prefix", figures, 0.8)
