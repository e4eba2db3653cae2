"""Other kinds of data, for which nothing was tuned."""

from builds import timed_build
from data import PAIR, SCALE, make_set, read_lines
from reads import probe_times, same_table
from report import Result
from server import interleave

ROWS = int(2_000_000 * SCALE)
URLS = f"""SELECT 'https://mirror' || abs(hashtext(k) % 500) || '.example.org/' || k || '?v=' || left(md5(k), 8)
    FROM paths LIMIT {ROWS}"""
HALF_ONE_KEY = f"""SELECT CASE WHEN hashtext(k) % 2 = 0 THEN 'unknown' ELSE k END
    FROM words LIMIT {ROWS}"""


def compare(db, label):
    times = interleave(PAIR, lambda kind: timed_build(db, "other", kind))
    sizes = [db.megabytes(f"other_{kind}") for kind in PAIR]
    probes = probe_times(db, "other", same_table("other"), first_row_only=True)
    db.run("DROP TABLE other, other_probes")
    yield Result(f"size, {label}", "btree", *sizes, "MB", None)
    yield Result(f"CREATE INDEX, {label}", "btree", *times, "s", None)
    yield Result(f"nested-loop probes, {label}", "btree", *probes, "ms", None)


def other_kinds(db):
    make_set(db, "other", read_lines(db, "ukrainian"), share=SCALE)
    yield from compare(db, "Ukrainian words")
    make_set(db, "other", URLS)
    yield from compare(db, "URLs")
    make_set(db, "other", f"TABLE paths LIMIT {ROWS}", order='k COLLATE "C"')
    yield from compare(db, "paths in order")
    make_set(db, "other", HALF_ONE_KEY)
    yield from compare(db, "half one key")
