"""Inserts, churn and VACUUM."""

import time

from data import PAIR, PROBES, SCALE, create_index, make_twins
from reads import PGBENCH_QUERIES, probe_times, throughputs, wide_prefix_times
from report import Result
from server import ROUNDS, interleave, pgbench

INSERT_SECONDS = 6
CHURN_BATCHES = 5


def wait_until_idle(db):
    busy = """SELECT count(*) FROM pg_stat_activity
        WHERE backend_type IN ('blocktree merge', 'autovacuum worker')"""
    while db.run(busy) != "0":
        time.sleep(0.02)


def timed_load(db, kind, source, unique=False):
    """The seconds and the megabytes of WAL include the background merges that the statement starts."""
    db.run(f"CREATE TABLE bulk WITH (autovacuum_enabled = off) AS {source} WITH NO DATA")
    db.run(f"{create_index('bulk', kind, unique)}; CHECKPOINT")
    position, start = db.wal_position(), time.monotonic()
    db.run(f"INSERT INTO bulk {source}")
    wait_until_idle(db)
    figures = time.monotonic() - start, db.wal_since(position) / 2**20
    db.run("DROP TABLE bulk")
    return figures


def bulk_insert(db):
    rows = f"SELECT k FROM paths LIMIT {int(2_000_000 * SCALE)}"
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
    tables = make_twins(db, "vacuumed", "TABLE words")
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
    db.run("DROP TABLE " + ", ".join(tables.values()))


def replace_half(db, table):
    """Delete and insert again every other row, then let autovacuum catch up."""
    for batch in range(CHURN_BATCHES):
        db.run(
            f"""WITH old AS (DELETE FROM {table}
                WHERE abs(hashtext(k) % {2 * CHURN_BATCHES}) = {batch} RETURNING k)
            INSERT INTO {table} SELECT k FROM old"""
        )
    db.run(f"SELECT pg_stat_force_next_flush(); ALTER TABLE {table} SET (autovacuum_enabled = on)")


def wait_for_autovacuum(db, table):
    while db.run(f"SELECT pg_stat_get_autovacuum_count('{table}'::regclass)") == "0":
        time.sleep(0.5)
    wait_until_idle(db)


def timed_writers(db, script, clients=4):
    """Return the milliseconds of each transaction, and the bytes of WAL for each."""

    def checkpoints():
        for _ in range(2):
            time.sleep(INSERT_SECONDS / 3)
            db.run("CHECKPOINT")

    db.run("CHECKPOINT")
    position = db.wal_position()
    waits = pgbench(script, f"-c {clients} -T {INSERT_SECONDS}", during=checkpoints)
    wait_until_idle(db)
    return waits, db.wal_since(position) / len(waits)


def writer_rates(db, tables, script, clients=4):
    """The transactions a second of a script that names its {table}, for each kind."""
    return interleave(
        list(tables),
        lambda kind: len(timed_writers(db, script.format(table=tables[kind]), clients)[0])
        / INSERT_SECONDS,
    )


def single_inserts(db, tables):
    def measure(kind):
        script = f"""\\set id random(1, {PROBES})
            INSERT INTO {tables[kind]} SELECT k || '.new' FROM paths_probes WHERE id = :id;"""
        waits, wal = timed_writers(db, script)
        waits.sort()
        return len(waits) / INSERT_SECONDS, wal, waits[-1], waits[len(waits) * 999 // 1000]

    theirs, ours = interleave(PAIR, measure)
    yield Result("single-row inserts, 4 clients", "btree", theirs[0], ours[0], "tps", 1)
    yield Result("their WAL for each row", "btree", theirs[1], ours[1], "B", 3)
    yield Result("the slowest of them", "half a second", 500, ours[2], "ms", 1)
    yield Result("the slowest of them", "btree", theirs[2], ours[2], "ms", 1)
    yield Result("their 99.9th percentile", "btree", theirs[3], ours[3], "ms", 1)


def churn(db):
    tables = make_twins(db, "churned", "TABLE paths")
    for table in tables.values():
        replace_half(db, table)
    for table in tables.values():
        wait_for_autovacuum(db, table)
        db.run(f"ALTER TABLE {table} SET (autovacuum_enabled = off); CHECKPOINT")
    sizes = [db.megabytes(f"{tables[kind]}_{kind}") for kind in PAIR]
    yield Result("after churn: size", "btree", *sizes, "MB", 2.5)
    new = new_index_size(db, tables["blocktree"])
    yield Result("the same", "1.5 × a new index", 1.5 * new, sizes[1], "MB", 1)
    yield Result("after churn: probes", "btree", *probe_times(db, "paths", tables), "ms", 0.8)
    yield Result(
        "after churn: wide prefix", "btree", *wide_prefix_times(db, "paths", tables), "ms", 0.8
    )
    rates = throughputs(db, tables, PGBENCH_QUERIES["top-10 prefix"], "paths_probes")
    yield Result("after churn: pgbench top-10 prefix", "btree", *rates, "tps", 0.8)
    yield from single_inserts(db, tables)
    db.run("DROP TABLE " + ", ".join(tables.values()))
