"""Size, CREATE INDEX and growth."""

import threading
from pathlib import Path

from data import PAIR, SETS, create_index
from report import Result
from server import ROUNDS, Connection, interleave

SIZE_TARGETS = {"words": 5.5, "paths": 7.5, "packages": 3.5, "uuids": 3}


def timed_build(db, table, kind, unique=False):
    db.run(f"DROP INDEX IF EXISTS {table}_{kind}; CHECKPOINT")
    return db.timed(create_index(table, kind, unique))[0] / 1000


def build(db):
    for name in SETS:
        times = interleave(PAIR, lambda kind, table=name: timed_build(db, table, kind), ROUNDS + 2)
        sizes = [db.megabytes(f"{name}_{kind}") for kind in PAIR]
        yield Result(f"size, {name}", "btree", *sizes, "MB", SIZE_TARGETS[name])
        yield Result(f"CREATE INDEX, {name}", "btree", *times, "s", 2.5)


def other_sizes(db):
    """Only their sizes are wanted, so these builds skip WAL and run side by side."""
    for name in SETS:
        db.run(f"CREATE UNLOGGED TABLE copy AS TABLE {name}")
        peers = {"spgist": "SP-GiST", "gin": "GIN"}
        connections = {kind: Connection() for kind in peers}
        threads = [
            threading.Thread(target=connection.run, args=(create_index("copy", kind),))
            for kind, connection in connections.items()
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        ours = db.megabytes(f"{name}_blocktree")
        for kind, peer in peers.items():
            connections[kind].close()
            yield Result(f"size, {name}", peer, db.megabytes(f"copy_{kind}"), ours, "MB", None)
        db.run("DROP TABLE copy")


def serial_build(table):
    """Return the seconds, and the peak megabytes of private memory, of a new connection's build."""
    db = Connection()
    db.run("SET max_parallel_maintenance_workers = 0; SET maintenance_work_mem = '64MB'")
    status = Path("/proc", db.run("SELECT pg_backend_pid()"), "status")
    finished = threading.Event()
    samples = []

    def watch():
        while not finished.wait(0.01):
            samples.append(int(status.read_text(encoding="utf-8").split("RssAnon:")[1].split()[0]))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        seconds = timed_build(db, table, "blocktree")
    finally:
        finished.set()
        watcher.join()
    db.close()
    return seconds, max(samples, default=0) / 1024


def growth(db):
    db.run(
        """CREATE TABLE tenth AS SELECT k FROM paths LIMIT (SELECT count(*) / 10 FROM paths);
        VACUUM FREEZE tenth"""
    )
    small, large = interleave(("tenth", "paths"), serial_build)
    db.run("DROP TABLE tenth")
    yield Result("serial build, paths", "13 × a tenth of the rows", 13 * small[0], large[0], "s", 1)
    yield Result("its peak memory", "64 MB setting + 32 MB", 96, large[1], "MB", 1)
