"""Reads that are judged by the shared buffers that they touch."""

import json

from data import twins
from report import Result

ASCENDING = (
    """SELECT 'key/' || lpad(i::text, 7, '0') COLLATE "C" k FROM generate_series(1, 100000) i"""
)
IN_ORDER = "SELECT k FROM {table} WHERE k > 'key/001' ORDER BY k LIMIT 50000"

FILES = """SELECT 'b' || i % 2 AS bucket, 'top/d' || i % 100 || '/' || md5(i::text) AS path, i % 4 AS keeper
    FROM generate_series(1, 200000) i"""
LISTING = "SELECT * FROM blocktree_list('files', 'top/', scope => '{b0}')"


def buffers(db, sql, node):
    """The buffers and the answer of a query that has run before, with a node that its plan needs."""
    answer = db.run(sql)
    plan = json.loads(db.run(f"EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) {sql}"))[0]["Plan"]
    if node not in json.dumps(plan):
        raise RuntimeError(f"the plan of {sql} has no {node}")
    return plan["Shared Hit Blocks"] + plan["Shared Read Blocks"], answer


def counts(measured):
    if len({answer for _, answer in measured}) != 1:
        raise RuntimeError("different answers")
    return [count for count, _ in measured]


def unvacuumed_scan(db):
    with twins(db, "unvacuumed", ASCENDING, kinds=("default", "blocktree"), vacuum=False) as tables:
        db.run("SET enable_seqscan = off; SET enable_bitmapscan = off")
        theirs, ours = counts(
            [buffers(db, IN_ORDER.format(table=t), "Index Only Scan") for t in tables.values()]
        )
        db.run("RESET ALL")
    yield Result("an index-only scan before VACUUM", "2 × btree", 2 * theirs, ours, "buffers", 1)


def listing_under_policy(db):
    db.run(
        f"""CREATE TABLE files AS {FILES}; CREATE INDEX ON files USING blocktree (bucket, path);
        VACUUM ANALYZE files; ALTER TABLE files ENABLE ROW LEVEL SECURITY;
        CREATE POLICY some_keepers ON files USING (keeper < 3)"""
    )
    measured = [buffers(db, LISTING, "Function Scan")]
    db.run("SET ROLE pg_read_all_data")
    measured.append(buffers(db, LISTING, "Function Scan"))
    db.run("RESET ROLE; DROP TABLE files")
    free, guarded = counts(measured)
    yield Result(
        "`blocktree_list` under a policy", "10 × without one", 10 * free, guarded, "buffers", 1
    )
