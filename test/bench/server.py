"""Connections to the benchmark's server, and the ways of timing work on it."""

import os
import statistics
import subprocess
import tempfile
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

ROUNDS = int(os.environ.get("ROUNDS", "3"))
END = "-- end --"

# Each run of a script takes the next seed, so that it does not insert the same keys again.
SEEDS = Counter()


class Connection:
    """A psql process. An error ends it, and the benchmark."""

    def __init__(self):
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
        """Hide from the planner every index of the table but one."""
        self.run(
            f"UPDATE pg_index SET indisvalid = (indexrelid::regclass::text = '{table}_{kind}')"
            f" WHERE indrelid = '{table}'::regclass; DISCARD PLANS"
        )

    def close(self):
        self.process.stdin.close()
        self.process.wait()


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


@contextmanager
def one_core():
    """Keep new clients and backends on one core, so that no round trip waits for another to wake."""
    postmaster = int(Path(os.environ["PGDATA"], "postmaster.pid").read_bytes().split()[0])
    cores = os.sched_getaffinity(0)
    for process in (0, postmaster):
        os.sched_setaffinity(process, {min(cores)})
    try:
        yield
    finally:
        for process in (0, postmaster):
            os.sched_setaffinity(process, cores)


def pgbench_log(script, options, during=None):
    """Return the fields of each transaction's line in the log."""
    with tempfile.TemporaryDirectory() as directory:
        Path(directory, "script").write_text(script, encoding="utf-8")
        SEEDS[script] += 1
        command = f"pgbench -n -M prepared -f script --log {options}".split()
        command += [f"--random-seed={SEEDS[script]}"]
        # Waiting for the disk at each commit would hide the index's cost.
        command += ["options=-csynchronous_commit=off"]
        with subprocess.Popen(
            command, cwd=directory, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ) as process:
            if during:
                during()
            output = process.communicate()[0]
        if process.returncode != 0:
            raise RuntimeError(output)
        return [
            line.split()
            for log in Path(directory).glob("pgbench_log*")
            for line in log.read_text(encoding="utf-8").splitlines()
        ]


def pgbench(script, options, during=None):
    """Return the milliseconds that each transaction took."""
    return [int(row[2]) / 1000 for row in pgbench_log(script, options, during)]


def restart(db, shared_buffers):
    """Restart the server, and return a new connection."""
    db.run(f"ALTER SYSTEM SET shared_buffers = {shared_buffers}")
    db.close()
    data = os.environ["PGDATA"]
    subprocess.run(
        ["pg_ctl", "-s", "-w", "-t", "600", "-l", f"{data}/restart.log", "restart"], check=True
    )
    return Connection()
