"""Work that suits btree's design better than this one."""

from data import PAIR, PROBES, SCALE, create_index, ensure_distinct_paths, make_twins
from reads import NESTED_LOOPS, compare_pair, same_table
from report import Result
from server import interleave, pgbench, pgbench_log
from writes import INSERT_SECONDS, wait_until_idle, writer_rates

QUEUE_SECONDS = max(int(60 * SCALE), 6)
PARTITIONS = 200

RANDOM = f"\\set id random(1, {PROBES})\n\\set n random(1, 1000000000000)\n"
NEW_KEY = "INSERT INTO {table} SELECT k || '.' || :n FROM distinct_paths_probes WHERE id = :id;"
READ_AND_INSERT = f"""{RANDOM}\\set other random(1, {PROBES})
    BEGIN ISOLATION LEVEL SERIALIZABLE;
    SELECT k FROM {{table}} WHERE k = (SELECT k FROM distinct_paths_probes WHERE id = :other);
    {NEW_KEY}
    COMMIT;"""
NEXT_KEY = "'job/' || lpad(nextval('serial')::text, 12, '0')"
QUEUE = f"""INSERT INTO {{table}} VALUES ({NEXT_KEY});
    DELETE FROM {{table}} WHERE ctid =
        (SELECT ctid FROM {{table}} ORDER BY k USING ~<~ LIMIT 1 FOR UPDATE SKIP LOCKED);"""
JOBS = "SELECT 'job/' || lpad(i::text, 12, '0') k FROM generate_series(1, 10000) i"
JOBS_AMONG_KEYS = f"SELECT k FROM distinct_paths_probes UNION ALL {JOBS}"
SHARED_QUEUE = QUEUE.replace("ORDER BY", "WHERE k LIKE 'job/%' ORDER BY")
LONG_KEY = f"""{RANDOM}INSERT INTO {{table}}
    SELECT string_agg(md5((:n::bigint + i)::text), '') FROM generate_series(1, 96) i;"""
SHORT_RANGES = {
    "first 10 of a range": "k ~>=~ p AND k ~<~ (p || '~') ORDER BY k USING ~<~ LIMIT 10",
    "last key of a range": "k ~>=~ p AND k ~<~ (p || '~') ORDER BY k USING ~>~ LIMIT 1",
}


def drop(db, tables):
    db.run("DROP TABLE " + ", ".join(tables.values()))


def serializable(db):
    ensure_distinct_paths(db)
    tables = make_twins(db, "isolated", "TABLE distinct_paths")

    def measure(kind):
        options = f"-c 8 -T {INSERT_SECONDS} --max-tries=0"
        log = pgbench_log(READ_AND_INSERT.format(table=tables[kind]), options)
        wait_until_idle(db)
        return len(log) / INSERT_SECONDS, 100 * sum(row[6] != "0" for row in log) / len(log)

    theirs, ours = interleave(PAIR, measure)
    yield Result(
        "SERIALIZABLE reads and inserts, 8 clients", "btree", theirs[0], ours[0], "tps", 0.9
    )
    yield Result("their share not retried", "98%", 98, 100 - ours[1], "%", 1)
    rates = writer_rates(db, tables, RANDOM + NEW_KEY, clients=32)
    yield Result("single-row inserts, 32 clients", "btree", *rates, "tps", 1)
    drop(db, tables)


def queue(db):
    db.run("CREATE SEQUENCE serial")
    tables = make_twins(db, "queue", f"SELECT {NEXT_KEY} k FROM generate_series(1, 10000)", "on")

    def measure(kind):
        done = pgbench(QUEUE.format(table=tables[kind]), f"-c 4 -T {QUEUE_SECONDS}")
        return len(done) / QUEUE_SECONDS

    yield Result("a queue, for a minute", "btree", *interleave(PAIR, measure, 1), "tps", 0.9)
    rates = writer_rates(db, tables, f"INSERT INTO {{table}} VALUES ({NEXT_KEY});")
    yield Result("single-row inserts of ascending keys", "btree", *rates, "tps", 0.9)
    drop(db, tables)
    db.run("DROP SEQUENCE serial")


def range_times(db, label):
    db.run(NESTED_LOOPS)
    for work, tail in SHORT_RANGES.items():
        sql = f"""SELECT count(*), sum(length(t.k))
            FROM (SELECT left(k, -3) p FROM distinct_paths_probes WHERE id <= 50000 OFFSET 0) q,
            LATERAL (SELECT k FROM {{table}} WHERE {tail}) t"""
        times = compare_pair(db, same_table("ranged"), sql)
        yield Result(f"{work}, {label}", "btree", *times, "ms", 1)
    db.run("RESET ALL")


def short_ranges(db):
    """Each INSERT adds a segment, and their first rows a fourth: all too unequal to be merged."""
    ensure_distinct_paths(db)
    rows = "SELECT k FROM distinct_paths WHERE abs(hashtext(k) % 100)"
    db.run(f"CREATE TABLE ranged WITH (autovacuum_enabled = off) AS {rows} >= 21")
    for kind in PAIR:
        db.run(create_index("ranged", kind))
    db.run("VACUUM (FREEZE, ANALYZE) ranged")
    yield from range_times(db, "new index")
    db.run("SET blocktree.bulk_insert_size = '256MB'")
    for share in ("BETWEEN 5 AND 20", "< 5"):
        db.run(f"INSERT INTO ranged {rows} {share}")
    db.run("VACUUM (FREEZE, ANALYZE) ranged")
    segments = db.run("SELECT segments FROM blocktree_info('ranged_blocktree')")
    yield from range_times(db, f"{segments} segments")
    db.run("DROP TABLE ranged")


def long_keys(db):
    tables = make_twins(db, "long", "SELECT ''::text k", kinds=("hash", "blocktree"))
    rates = writer_rates(db, tables, LONG_KEY, clients=1)
    yield Result("single inserts of 3 kB keys", "hash", *rates, "tps", 1)
    drop(db, tables)


def many_indexes(db):
    ensure_distinct_paths(db)
    row = "k, " + ", ".join(f"{n} || k AS k{n}" for n in range(9))
    tables = make_twins(db, "wide", f"SELECT {row} FROM distinct_paths_probes")
    for kind, table in tables.items():
        for n in range(9):
            db.run(f"CREATE INDEX ON {table} USING {kind} (k{n} text_pattern_ops)")
    script = f"""{RANDOM}INSERT INTO {{table}}
        SELECT {row} FROM (SELECT k || :n k FROM distinct_paths_probes WHERE id = :id) t;"""
    rates = writer_rates(db, tables, script)
    yield Result("single-row inserts with ten indexes", "btree", *rates, "tps", 1)
    drop(db, tables)

    tables = make_twins(db, "updated", "SELECT k, 0 AS n FROM distinct_paths_probes")

    def update(kind):
        return db.timed(f"UPDATE {tables[kind]} SET n = n + 1; VACUUM {tables[kind]}")[0]

    yield Result("UPDATE of every row, and VACUUM", "btree", *interleave(PAIR, update), "ms", 1)
    drop(db, tables)


def many_partitions(db):
    ensure_distinct_paths(db)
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

    def lookups(kind):
        script = f"""{RANDOM}SELECT id FROM {tables[kind]}
            WHERE k = (SELECT k FROM distinct_paths_probes WHERE id = :id);"""
        warm = pgbench(script, "-t 520")[20:]
        return 1000 * len(warm) / sum(warm)

    rates = interleave(PAIR, lookups, 7)
    yield Result(f"a lookup in all of {PARTITIONS} partitions", "btree", *rates, "tps", 0.9)
    drop(db, tables)
