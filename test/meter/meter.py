"""The steps of scripts/meter.sh.

meter.py list [ROW...]                      name the workloads
meter.py load MODULE                        load the data sets into the running server
meter.py measure PREPARED OUTPUT [ROW...]   count, on a copy of the data directory PREPARED
meter.py show OUTPUT                        print the counts
meter.py compare BASE_OUTPUT OUTPUT         print both, and fail if a row grew or its answer differs
"""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import zlib
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path

import data
from rows import ROWS
from server import Connection

MOST_GROWTH_PERCENT = 3

UNDER_CALLGRIND = """#!/bin/sh
exec valgrind -q --tool=callgrind --instr-atstart=no --vgdb=no --dump-line=no \\
    --callgrind-out-file='{directory}/%p' postgres "$@"
"""


def select(patterns):
    for pattern in patterns:
        if not any(fnmatchcase(row.name, pattern) for row in ROWS):
            sys.exit(f"no row matches {pattern}. The rows are: " + " ".join(r.name for r in ROWS))
    return [row for row in ROWS if any(fnmatchcase(row.name, p) for p in patterns or "*")]


def list_rows(*patterns):
    print("\n".join(row.name for row in select(patterns)))


def seed(db, name):
    """Segments are cached by their random tokens, so no two steps may share a seed."""
    db.run(f"SELECT meter_seed({zlib.crc32(name.encode())})")


def load(module):
    """Nothing here loads blocktree, so the result suits any version of it."""
    db = Connection()
    for function in ("meter_start()", "meter_stop()", "meter_seed(bigint)"):
        db.run(f"CREATE FUNCTION {function} RETURNS void AS '{module}' LANGUAGE C STRICT")
    db.run("CREATE EXTENSION pg_prewarm")
    seed(db, "load")
    for name in ("words", "paths", "packages", "ukrainian"):
        data.make_set(db, name, data.read_lines(db, name))
    articles = f"SELECT to_tsvector('english', k) FROM ({data.read_lines(db, 'articles')}) t"
    data.make_set(db, "articles", articles)
    data.make_set(db, "uuids", re.sub(r"\(1, \d+\)", "(1, 30000)", data.UUIDS))
    data.ensure_sets(db, "urls", "half_one_key")
    data.make_set(db, "paths_in_order", "TABLE paths LIMIT 15000", order='k COLLATE "C"')
    data.ensure_sets(db, "distinct_paths", "components")
    db.run("VACUUM (FREEZE, ANALYZE)")
    db.close()


@contextmanager
def running_server(output, *options):
    """Start the server, and yield a connection to it."""
    log = Path(output, "server.log")
    try:
        subprocess.run(["pg_ctl", "-swt", "600", "-l", log, *options, "start"], check=True)
        db = Connection()
        yield db
        db.close()
    except Exception:
        print(*log.read_text(errors="replace").splitlines()[-10:], sep="\n", file=sys.stderr)
        raise
    subprocess.run(["pg_ctl", "-swt", "600", "stop"], check=True)


def filled(row, sql):
    return sql.replace("{table}", row.table.name)


def one_message(row, statements):
    """Join transactions, so that the backend never waits for the client between them."""
    if len(statements) == 1:
        return filled(row, statements[0])
    parts = [f"BEGIN ISOLATION LEVEL {row.isolation}"]
    for number, statement in enumerate(statements):
        if number and number % row.statements_a_transaction == 0:
            parts.append("COMMIT AND CHAIN")
        parts.append(filled(row, statement))
    return "\\;".join([*parts, "COMMIT"])


def check_plan(db, row, statement):
    """A row that stopped using its index would go on measuring something else."""
    statement = filled(row, statement.removeprefix("EXPLAIN (COSTS OFF) "))
    plan = db.run(f"EXPLAIN (COSTS OFF) {statement}")
    if row.plan not in plan:
        raise RuntimeError(f"the plan of {row.name} does not show {row.plan}:\n{plan}")


def counted(db, sql, profile):
    """Return the instructions and the output of the statements, and leave their profile."""
    pid = db.run("SELECT pg_backend_pid()")
    db.run("SELECT meter_start()")
    answer = db.run(sql)
    db.run("SELECT meter_stop()")
    (dump,) = Path(profile.parent, "dumps").glob(f"{pid}.*")
    dump.rename(profile)
    return int(re.search(rb"^summary: (\d+)", profile.read_bytes(), re.MULTILINE)[1]), answer


def count(db, row, work, output):
    db.run(f"DISCARD ALL; {filled(row, row.settings)}")
    seed(db, f"row {row.name}")
    if row.plan:
        check_plan(db, row, work[0])
    warm = work[:1] if row.warm is None else row.warm
    if warm:
        db.run(one_message(row, warm))
    connection = Connection() if row.new_connection else db
    instructions, answer = counted(connection, one_message(row, work), output / f"{row.name}.out")
    if row.new_connection:
        connection.close()
    # A plan may change. Whether that was for the worse shows in the rows that run it.
    return {"instructions": instructions, "answer": "" if "EXPLAIN" in work[0] else answer}


def verified_contents(db, table):
    db.run(f"SELECT blocktree_check('{table.name}_blocktree', true)")
    return db.run(f"SELECT count(*), sum(hashtext(t::text)) FROM {table.name} t")


def measure(prepared, output, *patterns):
    """The library builds its own indexes, so that a change in what it writes is measured too."""
    rows, output = select(patterns), Path(output)
    Path(output, "dumps").mkdir(parents=True)
    wrapper = output / "postgres"
    wrapper.write_text(UNDER_CALLGRIND.format(directory=output / "dumps"), encoding="utf-8")
    wrapper.chmod(0o755)
    shutil.copytree(prepared, os.environ["PGDATA"])

    with running_server(output) as db:
        db.run("CREATE EXTENSION blocktree")
        for table in dict.fromkeys(row.table for row in rows):
            seed(db, f"table {table.name}")
            table.create(db)
        work = {row.name: row.work(db) if callable(row.work) else row.work for row in rows}

    with running_server(output, "-p", wrapper) as db:
        db.run(
            """LOAD 'blocktree';
            SELECT count(pg_prewarm(oid)) FROM pg_class WHERE relkind IN ('r', 'i', 't')"""
        )
        results = {row.name: count(db, row, work[row.name], output) for row in rows}

    with running_server(output) as db:
        for row in rows:
            result = results[row.name]
            answer = result["answer"] + (verified_contents(db, row.table) if row.writes else "")
            result["answer"] = hashlib.sha256(answer.encode()).hexdigest()

    shutil.rmtree(os.environ["PGDATA"])
    Path(output, "counts.json").write_text(json.dumps(results), encoding="utf-8")


def read_results(output):
    return json.loads(Path(output, "counts.json").read_text(encoding="utf-8"))


def show(output):
    print(f"{'row':28}{'instructions':>14}")
    for name, result in read_results(output).items():
        print(f"{name:28}{result['instructions']:14,}")


def compare(base_output, output):
    base, failed = read_results(base_output), []
    print(f"{'row':28}{'base':>14}{'current':>14}{'change':>10}")
    for name, result in read_results(output).items():
        before, after = base[name]["instructions"], result["instructions"]
        percent = 100 * (after - before) / before
        faults = "  GREW" * (percent > MOST_GROWTH_PERCENT)
        faults += "  DIFFERENT ANSWER" * (result["answer"] != base[name]["answer"])
        print(f"{name:28}{before:14,}{after:14,}{percent:+9.2f}%{faults}", flush=True)
        if faults:
            failed.append(name)
    if failed:
        sys.exit(f"Grew by more than {MOST_GROWTH_PERCENT}%, or differ: " + " ".join(failed))
    print(f"No row grew by more than {MOST_GROWTH_PERCENT}%, and the answers are the same.")


STEPS = {"list": list_rows, "load": load, "measure": measure, "show": show, "compare": compare}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in STEPS:
        sys.exit(__doc__)
    STEPS[sys.argv[1]](*sys.argv[2:])
