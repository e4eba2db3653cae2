"""Short queries and single writes: their throughput, and the server's CPU time for each."""

import subprocess
import sys
import tempfile
import time
from collections import Counter, namedtuple
from pathlib import Path

import cpu
from data import PROBES, SCALE
from report import Result
from server import (
    ROUNDS,
    compare_queries,
    interleave,
    median,
    one_core,
    use_statements,
    wait_until_idle,
)

WRITE_SECONDS = 6 if SCALE >= 0.1 else 1
QUERIES_A_ROUND = max(PROBES // 40, 50)
READ_ROUNDS = 5 * ROUNDS

# Each run of a script takes the next seed, so that it does not insert the same keys again.
SEEDS = Counter()

# One connection serves both sides, in the order ABBA. A round's first transaction is not timed.
READS = """\\set round :done / {length}
    \\set starts :done % {length} = 0
    \\set second (:round + 1) / 2 % 2
    \\set done :done + 1
    \\set id random(1, {keys})
    \\if :starts
        \\shell {note_cpu}
    \\endif
    \\if :second = 0
        {0}
    \\else
        {1}
    \\endif
    \\if :starts
        \\shell {note_cpu}
    \\endif"""
SIDE = """\\if :starts
        {use};
        \\if :round < 2
            {warm};
        \\endif
    \\endif
    {query};"""

Reads = namedtuple("Reads", "rate cpu")
Writes = namedtuple("Writes", "rate cpu wal slowest percentile retried")


def pgbench(script, options, during=None):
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


def for_each_id(query, count):
    return f"""SELECT count(*), sum(hashtext(found::text)) FROM generate_series(1, {count}) every_id,
        LATERAL ({query.replace(":id", "every_id")} OFFSET 0) found"""


def readers(db, tables, query, probes="", keys=PROBES, warmed=None, queries=QUERIES_A_ROUND):
    """Each kind's Reads of a query that may name its {table}, {probes}, and an :id up to `keys`."""
    checks, sides = [], []
    for kind, table in tables.items():
        sql = query.format(table=table, probes=probes)
        checks.append((table, kind, for_each_id(sql, min(keys, 100))))
        # A backend faults on its first touch of each page, which would cost the larger index more.
        warm = for_each_id(sql, warmed or keys)
        sides.append(SIDE.format(use=use_statements(table, kind), warm=warm, query=sql))
    compare_queries(db, checks, 1)

    length, rounds = queries + 1, 2 * READ_ROUNDS
    with tempfile.NamedTemporaryFile("r") as notes, one_core():
        note_cpu = f"{sys.executable} -BS {cpu.__file__} >> {notes.name}"
        script = READS.format(*sides, length=length, keys=keys, note_cpu=note_cpu)
        log = pgbench(script, f"-D done=0 -t {rounds * length + 1}")
        seconds = [float(line) for line in notes]

    samples = [[], []]
    for number in range(rounds):
        waited = sum(int(row[2]) for row in log[number * length + 1 : (number + 1) * length])
        used = seconds[2 * number + 2] - seconds[2 * number + 1]
        samples[(number + 1) // 2 % 2].append((1e6 * queries / waited, 1e6 * used / queries))
    return [Reads(*median(side)) for side in samples]


def set_autovacuum(db, table, state):
    db.run(f"ALTER TABLE {table} SET (autovacuum_enabled = {state})")


def writers(db, tables, script, clients=4, seconds=WRITE_SECONDS, checkpoints=2, tended=False):
    """Each kind's Writes of a script that names its {table}. `tended` lets autovacuum at that."""

    def during():
        for _ in range(checkpoints):
            time.sleep(seconds / (checkpoints + 1))
            db.run("CHECKPOINT")

    def measure(kind):
        db.run("CHECKPOINT")
        position, start = db.wal_position(), cpu.server_seconds()
        # Only in its own rounds, or one table's VACUUM would be charged to the other.
        set_autovacuum(db, tables[kind], tended)
        options = f"-c {clients} -T {seconds} --max-tries=0"
        log = pgbench(script.format(table=tables[kind]), options, during)
        wait_until_idle(db)
        set_autovacuum(db, tables[kind], False)
        used, wal = cpu.server_seconds() - start, db.wal_since(position)

        # A transaction that was still being retried when the time ran out has no time.
        waits = sorted(int(row[2]) / 1000 for row in log if row[2].isdigit())
        count = len(waits)
        return Writes(
            rate=count / seconds,
            cpu=1e6 * used / count,
            wal=wal / count,
            slowest=waits[-1],
            percentile=waits[count * 999 // 1000],
            retried=100 * sum(row[6] != "0" for row in log) / len(log),
        )

    return [Writes(*figures) for figures in interleave(list(tables), measure)]


def rate_and_cpu(work, figures, target, peer="btree"):
    """The two rows for a pair of Reads or Writes."""
    theirs, ours = figures
    yield Result(work, peer, theirs.rate, ours.rate, "tps", target)
    yield Result("its CPU time", peer, theirs.cpu, ours.cpu, "µs", target)
