"""text_locale_ops beside a default btree."""

from builds import timed_build
from data import PROBES, SCALE, create_index, ensure_sets, make_set
from lived_in import LABEL, lived
from reads import WIDE_PREFIXES, probe_times
from report import Result
from server import compare_queries, interleave
from transactions import QUERIES_A_ROUND, rate_and_cpu, readers
from writes import timed_load

KINDS = ("default", "locale")
PEER = "default btree"
SETS = ("words", "paths")

# Each library's collation, and its target for CREATE INDEX and INSERT … SELECT.
COLLATIONS = {"libc": ('"default"', 2), "ICU": ('"en-US-x-icu"', 1)}

# A btree compares by the collation at every step, which takes too long on a whole set.
SAMPLE_ROWS = int(400_000 * SCALE)
SAMPLE_PROBES = PROBES // 8

PAGE = """SELECT t.k FROM (SELECT k FROM {probes} WHERE id = :id OFFSET 0) q,
    LATERAL (SELECT k FROM {table} WHERE k > q.k ORDER BY k LIMIT 50) t"""
FIRST_OF_PREFIX = "SELECT k FROM {table} WHERE k LIKE '{prefix}' ORDER BY k LIMIT 20"


def collated(name, library):
    return f"SELECT k COLLATE {COLLATIONS[library][0]} FROM {name}"


def sizes(db, table, label):
    default, twin, ours = (db.megabytes(f"{table}_{k}") for k in ("default", "btree", "locale"))
    yield Result(f"size in locale order, {label}", PEER, default, ours, "MB", 3)
    yield Result("the same", "both btrees", default + twin, ours, "MB", 6)


def pages(db, table, label):
    figures = readers(
        db,
        dict.fromkeys(KINDS, table),
        PAGE,
        "sample_probes",
        keys=SAMPLE_PROBES // 4,
        queries=QUERIES_A_ROUND // 5,
    )
    return rate_and_cpu(f"a page of 50 in order, {label}", figures, 0.9, PEER)


def first_of_prefix(db, prefix, label):
    """The peer has the best of its chosen plan and each btree's. blocktree gets the chosen one."""
    sql = FIRST_OF_PREFIX.format(table="sample", prefix=prefix)
    chosen, ours = compare_queries(db, [("sample", k, sql) for k in ("default btree", "locale")])
    db.run("SET enable_seqscan = off")
    forced = compare_queries(db, [("sample", kind, sql) for kind in ("default", "btree")], 3)
    db.run("RESET enable_seqscan")
    work = f"the first 20 of `{prefix}` in order, {label}"
    return Result(work, "both btrees' best plan", min(chosen, *forced), ours, "ms", 10)


def compare(db, name, library):
    label, target = f"{name}, {library}", COLLATIONS[library][1]
    ensure_sets(db, name)
    db.run("DROP TABLE IF EXISTS sample, sample_probes")
    make_set(db, "sample", f"{collated(name, library)} LIMIT {SAMPLE_ROWS}", probes=SAMPLE_PROBES)

    rows = f"SELECT k FROM sample LIMIT {SAMPLE_ROWS // 2}"
    theirs, ours = interleave(KINDS, lambda kind: timed_load(db, kind, rows))
    yield Result(f"INSERT … SELECT in locale order, {label}", PEER, theirs[0], ours[0], "s", target)
    with lived(db, "TABLE sample", dict.fromkeys(KINDS)) as table:
        yield from pages(db, table, label + LABEL)

    times = interleave(KINDS, lambda kind: timed_build(db, "sample", kind))
    yield Result(f"CREATE INDEX in locale order, {label}", PEER, *times, "s", target)
    db.run(create_index("sample", "btree"))
    yield from sizes(db, "sample", f"a sample of {label}")
    times = probe_times(db, "sample", dict.fromkeys(KINDS, "sample"))
    yield Result(f"nested-loop probes, {label}", PEER, *times, "ms", 1.2)
    yield from pages(db, "sample", label)
    yield first_of_prefix(db, WIDE_PREFIXES[name], label)
    db.run("DROP TABLE sample, sample_probes")


def locale_libc(db):
    for name in SETS:
        yield from compare(db, name, "libc")


def locale_icu(db):
    for name in SETS:
        yield from compare(db, name, "ICU")


def locale_sizes(db):
    """The keys of a whole set share more than a sample's. Nothing here is timed."""
    for name in SETS:
        ensure_sets(db, name)
        for library in COLLATIONS:
            db.run(f"CREATE UNLOGGED TABLE whole AS {collated(name, library)}")
            for kind in (*KINDS, "btree"):
                db.run(create_index("whole", kind))
            yield from sizes(db, "whole", f"{name}, {library}")
            db.run("DROP TABLE whole")
