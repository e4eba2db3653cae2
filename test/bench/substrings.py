"""text_substring_ops beside pg_trgm."""

import statistics

from builds import timed_build
from data import SCALE, ensure_indexes, ensure_sets
from report import Result
from server import ROUNDS, interleave
from writes import timed_load

KINDS = ("trgm", "substring")
SIZE_TARGETS = {"words": 4.4, "paths": 5.5}

# Patterns for each infix length, and rounds. pg_trgm takes seconds for a common part of a path.
EFFORT = {"words": (200, ROUNDS), "paths": (100, 1)}


def draw_patterns(db, name, length, shape):
    """Quoted patterns around substrings of random keys."""
    start = (
        f"length(k) - {length} + 1"
        if shape == "%%%s"
        else f"1 + abs(hashtext(k) % (length(k) - {length} + 1))"
    )
    literal = rf"regexp_replace(substr(k, {start}, {length}), '[%_\\]', '\\\&', 'g')"
    return db.run(
        f"""SELECT quote_literal(format('{shape}', {literal})) FROM {name}_probes
        WHERE length(k) >= {length} ORDER BY id LIMIT {EFFORT[name][0]}"""
    ).splitlines()


def search_times(db, name, table, operator, patterns):
    """The median and the 90th percentile for each kind."""
    answers = set()

    def measure(kind):
        db.use(table, kind)
        timed = [
            db.timed(f"SELECT count(*) FROM {table} WHERE k {operator} {pattern}")
            for pattern in patterns
        ]
        answers.add(tuple(answer for _, answer in timed))
        return tuple(elapsed for elapsed, _ in timed)

    db.run("SET enable_seqscan = off")
    times = interleave(KINDS, measure, EFFORT[name][1])
    db.run("RESET enable_seqscan")
    if len(answers) != 1:
        raise RuntimeError(f"different answers to {operator} on {name}")
    return [(statistics.median(each), statistics.quantiles(each, n=10)[-1]) for each in times]


def substring_builds(db):
    """pg_trgm takes minutes, so it is built once."""
    for name, target in SIZE_TARGETS.items():
        ensure_sets(db, name)
        theirs = timed_build(db, name, "trgm")
        (ours,) = interleave(KINDS[1:], lambda kind, table=name: timed_build(db, table, kind))
        sizes = [db.megabytes(f"{name}_{kind}") for kind in KINDS]
        yield Result(f"size for substrings, {name}", "pg_trgm", *sizes, "MB", target)
        yield Result(f"CREATE INDEX for substrings, {name}", "pg_trgm", theirs, ours, "s", 10)


def searches(db, name, table):
    db.run("CREATE EXTENSION IF NOT EXISTS pg_prewarm")
    for relation in (table, *(f"{table}_{kind}" for kind in KINDS)):
        db.run(f"SELECT pg_prewarm('{relation}')")
    for length in (6, 12):
        patterns = draw_patterns(db, name, length, "%%%s%%")
        theirs, ours = search_times(db, name, table, "LIKE", patterns)
        yield Result(f"infix of {length}, {name}: median", "pg_trgm", theirs[0], ours[0], "ms", 5)
        yield Result("its 90th percentile", "pg_trgm", theirs[1], ours[1], "ms", 3)
    for label, operator, shape in (("ILIKE infix", "ILIKE", "%%%s%%"), ("suffix", "LIKE", "%%%s")):
        patterns = draw_patterns(db, name, 6, shape)[::2]
        theirs, ours = search_times(db, name, table, operator, patterns)
        yield Result(f"{label} of 6, {name}: median", "pg_trgm", theirs[0], ours[0], "ms", 3)


def substring_searches(db):
    for name in SIZE_TARGETS:
        ensure_indexes(db, name, *KINDS)
        yield from searches(db, name, name)
    theirs, ours = search_times(db, "paths", "paths", "LIKE", ["'%.woff2'"] * 7)
    yield Result("`LIKE '%.woff2'`, paths", "pg_trgm", theirs[0], ours[0], "ms", 3)


def substring_writes(db):
    ensure_sets(db, "paths")
    rows = f"SELECT k FROM paths LIMIT {int(300_000 * SCALE)}"
    theirs = timed_load(db, "trgm", rows)
    (ours,) = interleave(KINDS[1:], lambda kind: timed_load(db, kind, rows))
    yield Result("INSERT … SELECT of 300,000 paths", "pg_trgm", theirs[0], ours[0], "s", 8)
