"""Each kind of read, on indexes that have lived the life of life.py."""

import time
from contextlib import contextmanager

import groups
import life
import reads
import substrings
import terms
import unique
import workloads
from data import PAIR, create_index, ensure_sets
from report import Result
from server import frozen, sources, wait_until_idle
from transactions import rate_and_cpu, readers, set_autovacuum
from writes import wait_for_autovacuum

LABEL = ", lived-in"
SETTLING_SECONDS = 30


def let_autovacuum_work(db, table):
    """It gets its turn at the same points in every run, and decides by its default shares."""
    db.run("SELECT pg_stat_force_next_flush()")
    runs = db.run(f"SELECT pg_stat_get_autovacuum_count('{table}'::regclass)")
    set_autovacuum(db, table, True)
    wait_for_autovacuum(db, table, runs)
    set_autovacuum(db, table, False)


def live(db, table, select, indexes):
    """Both sides live in one table. `indexes` has each kind's method or None, and ours last."""
    db.run(
        f"""DROP TABLE IF EXISTS {table}; CREATE TABLE {table}
        WITH (autovacuum_enabled = off, autovacuum_vacuum_insert_threshold = 0) AS {select} WITH NO DATA"""
    )
    for kind, method in indexes.items():
        db.run(create_index(table, kind, method=method))
    life.live(db, table, f"{table}_{list(indexes)[-1]}", select, let_autovacuum_work)
    db.run("CHECKPOINT")


@contextmanager
def lived(db, select, indexes):
    live(db, "lived", select, indexes)
    with frozen(db, f"lived_{list(indexes)[-1]}"):
        yield "lived"
    db.run("DROP TABLE lived")


def settle(db, table, sql):
    """Read with no writer about, until the merges that reads ask for have left one source."""
    db.use(table, "blocktree")
    deadline = time.monotonic() + SETTLING_SECONDS
    while time.monotonic() < deadline:
        db.run(sql.format(table=table))
        wait_until_idle(db)
        if sources(db, f"{table}_blocktree").startswith("1 segments, 0 "):
            return


def size(db, name, table, kinds=PAIR, peer="btree"):
    state = sources(db, f"{table}_{kinds[1]}")
    sizes = [db.megabytes(f"{table}_{kind}") for kind in kinds]
    return Result(f"size, {name}{LABEL}: {state}", peer, *sizes, "MB", None)


def untargeted(results):
    """The targets of a new index's rows are not these rows'."""
    for result in results:
        result.work += "" if result.work.startswith("its 90th") else LABEL
        result.target = None
        yield result


def lived_in_lookups(db):
    ensure_sets(db, "distinct_paths")
    table, tables = "lived", reads.same_table("lived")
    live(db, table, "TABLE distinct_paths", dict.fromkeys(PAIR))
    with frozen(db, f"{table}_blocktree"):
        yield size(db, "distinct paths", table)
        yield from workloads.range_times(db, table, "lived-in")
        for label, query in reads.PGBENCH_QUERIES.items():
            figures = readers(db, tables, query, "distinct_paths_probes")
            yield from rate_and_cpu(f"pgbench {label}{LABEL}", figures, reads.PGBENCH_TARGET)
        times = reads.probe_times(db, "distinct_paths", tables)
        yield Result(f"nested-loop probes{LABEL}", "btree", *times, "ms", None)
        times = reads.wide_prefix_times(db, "paths", tables, rounds=5)
        yield Result(f"count of a wide prefix{LABEL}", "btree", *times, "ms", None)
        yield from untargeted(reads.folders(db, table, reads.FOLDER_PEERS[1:]))

    settle(db, table, workloads.ranges(workloads.SHORT_RANGES["first 10 of a range"]))
    with frozen(db, f"{table}_blocktree"):
        state = sources(db, f"{table}_blocktree")
        yield from workloads.range_times(db, table, f"lived-in and then only read: {state}")
    db.run(f"DROP TABLE {table}")


def lived_in_keyset(db):
    ensure_sets(db, "distinct_paths")
    with lived(db, unique.PAGED, {kind: f"{kind} (tenant, k)" for kind in PAIR}) as table:
        yield from unique.keyset_pages(db, table, LABEL)


def lived_in_patterns(db):
    ensure_sets(db, "words")
    with lived(db, "TABLE words", dict.fromkeys(("trgm", "blocktree"))) as table:
        yield from untargeted(reads.pattern_times(db, table))
        yield from untargeted([groups.nearest_time(db, table)])


def lived_in_substrings(db):
    ensure_sets(db, "words")
    with lived(db, "TABLE words", dict.fromkeys(substrings.KINDS)) as table:
        yield size(db, "substrings of words", table, substrings.KINDS, "pg_trgm")
        yield from untargeted(substrings.searches(db, "words", table))


def lived_in_groups(db):
    ensure_sets(db, "packages")
    with lived(db, "TABLE packages", dict.fromkeys(groups.KINDS)) as table:
        yield size(db, "packages", table, groups.KINDS, "default btree")
        yield from untargeted(groups.query_times(db, table))


def lived_in_terms(db):
    for name in terms.SIZE_TARGETS:
        ensure_sets(db, name)
        with lived(db, f"TABLE {name}", dict.fromkeys(terms.KINDS)) as table:
            yield size(db, name, table, terms.KINDS, "GIN")
            yield from untargeted(terms.searches(db, name, table))
