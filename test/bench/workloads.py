"""Work that suits btree's design better than this one."""

from data import PAIR, PROBES, SCALE, create_index, ensure_sets, twins
from reads import NESTED_LOOPS, compare_pair, same_table
from report import Result
from server import ROUNDS, frozen, interleave
from transactions import rate_and_cpu, readers, writers

# A table's rounds add up to a minute.
QUEUE_SECONDS = max(int(60 * min(SCALE, 1) / ROUNDS), 1)
PARTITIONS = 200

RANDOM = f"\\set id random(1, {PROBES})\n\\set n random(1, 1000000000000)\n"
NEW_KEY = "INSERT INTO {table} SELECT k || '.' || :n FROM distinct_paths_probes WHERE id = :id;"
READ_AND_INSERT = f"""{RANDOM}\\set other random(1, {PROBES})
    BEGIN ISOLATION LEVEL SERIALIZABLE;
    SELECT k FROM {{table}} WHERE k = (SELECT k FROM distinct_paths_probes WHERE id = :other);
    {NEW_KEY}
    COMMIT;"""
NEXT_KEY = "'job/' || lpad(nextval('serial')::text, 12, '0')"
NEW_JOB = f"INSERT INTO {{table}} VALUES ({NEXT_KEY});"
QUEUE = f"""{NEW_JOB}
    DELETE FROM {{table}} WHERE ctid =
        (SELECT ctid FROM {{table}} ORDER BY k USING ~<~ LIMIT 1 FOR UPDATE SKIP LOCKED);"""
JOBS = "SELECT 'job/' || lpad(i::text, 12, '0') k FROM generate_series(1, 10000) i"
JOBS_AMONG_KEYS = f"SELECT k FROM distinct_paths_probes UNION ALL {JOBS}"
SHARED_QUEUE = QUEUE.replace("ORDER BY", "WHERE k LIKE 'job/%' ORDER BY")
LONG_KEY = f"""{RANDOM}INSERT INTO {{table}}
    SELECT string_agg(md5((:n::bigint + i)::text), '') FROM generate_series(1, 96) i;"""
PARTITION_LOOKUP = (
    "SELECT id FROM {table} WHERE k = (SELECT p.k FROM distinct_paths_probes p WHERE p.id = :id)"
)
SHORT_RANGES = {
    "first 10 of a range": "k ~>=~ p AND k ~<~ (p || '~') ORDER BY k USING ~<~ LIMIT 10",
    "last key of a range": "k ~>=~ p AND k ~<~ (p || '~') ORDER BY k USING ~>~ LIMIT 1",
}


def serializable(db):
    ensure_sets(db, "distinct_paths")
    with twins(db, "isolated", "TABLE distinct_paths") as tables:
        theirs, ours = writers(db, tables, READ_AND_INSERT, clients=8, checkpoints=0)
    yield from rate_and_cpu("SERIALIZABLE reads and inserts, 8 clients", (theirs, ours), 0.9)
    yield Result("their share not retried", "98%", 98, 100 - ours.retried, "%", 1)


def many_clients(db):
    ensure_sets(db, "distinct_paths")
    with twins(db, "crowded", "TABLE distinct_paths") as tables:
        figures = writers(db, tables, RANDOM + NEW_KEY, clients=32)
    yield from rate_and_cpu("single-row inserts, 32 clients", figures, 1)


def job_writers(db, select, script, **options):
    db.run("DROP SEQUENCE IF EXISTS serial; CREATE SEQUENCE serial START 10001")
    with twins(db, "jobs", select) as tables:
        return writers(db, tables, script, tended=True, **options)


def ascending_keys(db):
    yield from rate_and_cpu(
        "single-row inserts of ascending keys", job_writers(db, JOBS, NEW_JOB), 0.95
    )


def queue(db):
    figures = job_writers(db, JOBS, QUEUE, seconds=QUEUE_SECONDS, checkpoints=0)
    yield from rate_and_cpu("a queue, for a minute", figures, 0.9)


def shared_queue(db):
    ensure_sets(db, "distinct_paths")
    figures = job_writers(db, JOBS_AMONG_KEYS, SHARED_QUEUE, clients=8, checkpoints=0)
    yield from rate_and_cpu("a queue beside 200,000 other keys, 8 clients", figures, 0.9)


def ranges(tail):
    return f"""SELECT count(*), sum(length(t.k))
        FROM (SELECT left(k, -3) p FROM distinct_paths_probes WHERE id <= 50000 OFFSET 0) q,
        LATERAL (SELECT k FROM {{table}} WHERE {tail}) t"""


def range_times(db, table, label):
    db.run(NESTED_LOOPS)
    for work, tail in SHORT_RANGES.items():
        times = compare_pair(db, same_table(table), ranges(tail))
        yield Result(f"{work}, {label}", "btree", *times, "ms", 1)
    db.run("RESET ALL")


def short_ranges(db):
    """Each INSERT adds a segment, and their first rows a fourth: all too unequal to be merged."""
    ensure_sets(db, "distinct_paths")
    rows = "SELECT k FROM distinct_paths WHERE abs(hashtext(k) % 100)"
    db.run(f"CREATE TABLE ranged WITH (autovacuum_enabled = off) AS {rows} >= 21")
    for kind in PAIR:
        db.run(create_index("ranged", kind))
    db.run("VACUUM (FREEZE, ANALYZE) ranged")
    yield from range_times(db, "ranged", "new index")
    db.run("SET blocktree.bulk_insert_size = '256MB'")
    for share in ("BETWEEN 5 AND 20", "< 5"):
        db.run(f"INSERT INTO ranged {rows} {share}")
    db.run("VACUUM (FREEZE, ANALYZE) ranged")
    with frozen(db, "ranged_blocktree"):
        segments = db.run("SELECT segments FROM blocktree_info('ranged_blocktree')")
        yield from range_times(db, "ranged", f"{segments} segments")
    db.run("DROP TABLE ranged")


def long_keys(db):
    with twins(db, "long", "SELECT ''::text k", kinds=("hash", "blocktree")) as tables:
        figures = writers(db, tables, LONG_KEY, clients=1)
    yield from rate_and_cpu("single inserts of 3 kB keys", figures, 1, "hash")


def many_indexes(db):
    ensure_sets(db, "distinct_paths")
    row = "k, " + ", ".join(f"{n} || k AS k{n}" for n in range(9))
    script = f"""{RANDOM}INSERT INTO {{table}}
        SELECT {row} FROM (SELECT k || :n k FROM distinct_paths_probes WHERE id = :id) t;"""
    with twins(db, "wide", f"SELECT {row} FROM distinct_paths_probes") as tables:
        for kind, table in tables.items():
            for n in range(9):
                db.run(f"CREATE INDEX ON {table} USING {kind} (k{n} text_pattern_ops)")
        figures = writers(db, tables, script)
    yield from rate_and_cpu("single-row inserts with ten indexes", figures, 1)

    def update(kind):
        return db.timed(f"UPDATE {tables[kind]} SET n = n + 1; VACUUM {tables[kind]}")[0]

    with twins(db, "updated", "SELECT k, 0 AS n FROM distinct_paths_probes") as tables:
        times = interleave(PAIR, update)
    yield Result("UPDATE of every row, and VACUUM", "btree", *times, "ms", 1)


def many_partitions(db):
    ensure_sets(db, "distinct_paths")
    tables = {kind: f"parted_{kind}" for kind in PAIR}
    for kind, table in tables.items():
        db.run(f"CREATE TABLE {table} (id int, k text) PARTITION BY HASH (id)")
        for n in range(PARTITIONS):
            db.run(
                f"""CREATE TABLE {table}_{n} PARTITION OF {table}
                FOR VALUES WITH (MODULUS {PARTITIONS}, REMAINDER {n})"""
            )
        db.run(f"INSERT INTO {table} TABLE distinct_paths_probes")
        db.run(f"{create_index(table, kind)}; VACUUM (FREEZE, ANALYZE) {table}")

    figures = readers(db, tables, PARTITION_LOOKUP, warmed=20, queries=150)
    yield from rate_and_cpu(f"a lookup in all of {PARTITIONS} partitions", figures, 0.9)
    db.run("DROP TABLE " + ", ".join(tables.values()))
