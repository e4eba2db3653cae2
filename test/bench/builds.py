"""Size, CREATE INDEX and growth."""

import threading
from pathlib import Path

from data import PAIR, SETS, create_index, ensure_indexes, ensure_sets, title
from report import Result
from server import Connection, interleave

# A build may spend this much on learning a codec, which these sizes need.
LEARNING = 1.15

# The targets for size and for CREATE INDEX.
TARGETS = {
    "words": (6.5, 2.5 / LEARNING),
    "paths": (9.3, 2.5 / LEARNING),
    "uuids": (3.3, 2.5 / LEARNING),
    "urls": (4, 2.5 / LEARNING),
    "paths_in_order": (8.8, 1.83 / LEARNING),
}


def timed_build(db, table, kind, unique=False):
    db.run(f"DROP INDEX IF EXISTS {table}_{kind}; CHECKPOINT")
    return db.timed(create_index(table, kind, unique))[0] / 1000


def build_rows(db, name, size_target, build_target):
    ensure_sets(db, name)
    times = interleave(PAIR, lambda kind: timed_build(db, name, kind))
    sizes = [db.megabytes(f"{name}_{kind}") for kind in PAIR]
    yield Result(f"size, {title(name)}", "btree", *sizes, "MB", size_target)
    yield Result(f"CREATE INDEX, {title(name)}", "btree", *times, "s", build_target)


def build(db):
    for name, targets in TARGETS.items():
        yield from build_rows(db, name, *targets)


def other_sizes(db):
    """Only their sizes are wanted, so these builds skip WAL and run side by side."""
    for name in SETS:
        ensure_sets(db, name)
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
        ensure_indexes(db, name, "blocktree")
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
    ensure_sets(db, "paths")
    db.run(
        """CREATE TABLE tenth AS SELECT k FROM paths LIMIT (SELECT count(*) / 10 FROM paths);
        VACUUM FREEZE tenth"""
    )
    small, large = interleave(("tenth", "paths"), serial_build)
    db.run("DROP TABLE tenth")
    yield Result("serial build, paths", "13 × a tenth of the rows", 13 * small[0], large[0], "s", 1)
    yield Result("its peak memory", "64 MB setting + 32 MB", 96, large[1], "MB", 1)
