"""Connections to the benchmark's server, and the ways of timing work on it."""

import os
import statistics
import subprocess
import time
from contextlib import contextmanager

import cpu

ROUNDS = int(os.environ.get("ROUNDS", "3"))
END = "-- end --"


def use_statements(table, kinds):
    """These hide from the planner every index of the table but those of the kinds named."""
    names = ", ".join(f"'{table}_{kind}'" for kind in kinds.split())
    return f"""UPDATE pg_index SET indisvalid = indexrelid::regclass::text IN ({names})
        WHERE indrelid = '{table}'::regclass; DISCARD PLANS"""


class Connection:
    """A psql process. An error ends it, and the section."""

    def __init__(self):
        self.open()

    def open(self):
        self.process = subprocess.Popen(
            ["psql", "-XqAt", "-v", "ON_ERROR_STOP=1"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.process.stdin.write("\\timing on\n")

    def timed(self, sql):
        """Return the milliseconds that the statements took, and their output."""
        self.process.stdin.write(f"{sql};\n\\echo {END}\n")
        self.process.stdin.flush()
        elapsed, lines = 0.0, []
        for line in self.process.stdout:
            if line.startswith(END):
                return elapsed, "".join(lines).strip()
            if line.startswith("Time: "):
                elapsed += float(line.split()[1])
            else:
                lines.append(line)
        raise RuntimeError(f"psql failed on: {sql}")

    def run(self, sql):
        return self.timed(sql)[1]

    def megabytes(self, relation):
        return int(self.run(f"SELECT pg_relation_size('{relation}')")) / 2**20

    def wal_since(self, position):
        return float(self.run(f"SELECT pg_current_wal_insert_lsn() - '{position}'"))

    def wal_position(self):
        return self.run("SELECT pg_current_wal_insert_lsn()")

    def timed_with_wal(self, sql):
        """Return milliseconds and megabytes of WAL, starting from a checkpoint."""
        self.run("CHECKPOINT")
        start = self.wal_position()
        return self.timed(sql)[0], self.wal_since(start) / 2**20

    def use(self, table, kind):
        self.run(use_statements(table, kind))

    def close(self):
        self.process.communicate()


def interleave(kinds, measure, rounds=ROUNDS):
    """Measure each kind in turn, in alternating order, and return the medians."""
    samples = {kind: [] for kind in kinds}
    for number in range(rounds):
        for kind in kinds[:: -1 if number % 2 else 1]:
            samples[kind].append(measure(kind))
    return [median(samples[kind]) for kind in kinds]


def median(samples):
    if isinstance(samples[0], tuple):
        return tuple(statistics.median(column) for column in zip(*samples))
    return statistics.median(samples)


def compare_queries(db, queries, rounds=2 * ROUNDS + 1):
    """Time (table, index, query) triples once warm, and require equal answers."""
    answers = set()

    def measure(query):
        table, kind, sql = query
        db.use(table, kind)
        db.run(f"EXPLAIN {sql}")
        elapsed, answer = db.timed(sql)
        answers.add(answer)
        return elapsed

    for query in queries:
        measure(query)
    medians = interleave(queries, measure, rounds)
    if len(answers) != 1:
        raise RuntimeError(f"different answers to {queries}: {answers}")
    return medians


def configure(name, value):
    """Change a setting of blocktree's for all connections, including those that are open."""
    db = Connection()
    db.run(f"LOAD 'blocktree'; ALTER SYSTEM SET {name} = {value}; SELECT pg_reload_conf()")
    while db.run(f"SHOW {name}") != value:
        time.sleep(0.01)
    db.close()


def sources(db, index):
    return db.run(
        f"SELECT format('%s segments, %s entries buffered', segments, buffered) FROM blocktree_info('{index}')"
    )


@contextmanager
def frozen(db, index):
    """Reads would have the index flushed and merged, and go on to measure an easier one."""
    configure("blocktree.background_merges", "off")
    try:
        wait_until_idle(db)
        before = sources(db, index)
        yield
        if sources(db, index) != before:
            raise RuntimeError(f"{index} had {before}, and has changed while it was read")
    finally:
        configure("blocktree.background_merges", "on")


def wait_until_idle(db):
    busy = """SELECT count(*) FROM pg_stat_activity
        WHERE backend_type IN ('blocktree merge', 'autovacuum worker')"""
    while db.run(busy) != "0":
        time.sleep(0.02)


@contextmanager
def one_core():
    """Keep new clients and backends on one core, so that no round trip waits for another to wake."""
    postmaster = int(cpu.postmaster())
    cores = os.sched_getaffinity(0)
    for process in (0, postmaster):
        os.sched_setaffinity(process, {min(cores)})
    try:
        yield
    finally:
        for process in (0, postmaster):
            os.sched_setaffinity(process, cores)


def restart(db, shared_buffers):
    """Restart the server, and connect to it again."""
    db.run(f"ALTER SYSTEM SET shared_buffers = {shared_buffers}")
    db.close()
    data = os.environ["PGDATA"]
    subprocess.run(
        ["pg_ctl", "-s", "-w", "-t", "600", "-l", f"{data}/restart.log", "restart"], check=True
    )
    db.open()
