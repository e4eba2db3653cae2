"""Arrays and full text beside GIN."""

import statistics

from builds import timed_build
from data import PROBES, SCALE, ensure_indexes, ensure_sets, twins
from report import Result
from server import ROUNDS, interleave
from transactions import rate_and_cpu, writers
from writes import timed_load

KINDS = ("gin", "blocktree")
SIZE_TARGETS = {"articles": 3, "components": 4}
REPEATS = 21

SEARCHES = (
    ("a rare AND", "articles", "k @@ 'water & salt'", 1),
    ("a rare term with a very common one", "articles", "k @@ 'zebra & webster'", 1),
    ("common terms", "components", "k @> '{usr,python3,tests}'", 1.2),
    ("a narrow prefix", "articles", "k @@ 'horse:*'", 1.3),
    ("a wide prefix", "articles", "k @@ 'co:*'", 1.3),
)
FIRST_ROWS = "SELECT count(*) FROM (SELECT k FROM {table} WHERE k @> '{{usr}}' LIMIT 10) t"
LEXEME_LISTS = {
    "gin": "ts_stat('TABLE {table}') t (term, row_count)",
    "blocktree": "blocktree_terms('{table}_blocktree')",
}
NEW_ROWS = f"""\\set id random(1, {PROBES})
    INSERT INTO {{table}} SELECT k FROM components_probes WHERE id = :id;"""


def query_times(db, table, queries, repeats=REPEATS):
    """The median milliseconds of each kind's query, planning included."""
    answers = set()

    def measure(kind):
        db.use(table, kind)
        timed = [db.timed(queries[kind]) for _ in range(repeats)]
        answers.update(answer for _, answer in timed)
        return statistics.median(elapsed for elapsed, _ in timed)

    times = interleave(KINDS, measure)
    if len(answers) != 1:
        raise RuntimeError(f"different answers to {queries}: {answers}")
    return times


def term_builds(db):
    ensure_sets(db, *SIZE_TARGETS)
    for name, target in SIZE_TARGETS.items():
        rounds = ROUNDS if name == "articles" else 1
        times = interleave(KINDS, lambda kind, table=name: timed_build(db, table, kind), rounds)
        sizes = [db.megabytes(f"{name}_{kind}") for kind in KINDS]
        yield Result(f"size, {name}", "GIN", *sizes, "MB", target)
        yield Result(f"CREATE INDEX, {name}", "GIN", *times, "s", 2)


def searches(db, name, table):
    db.run("SET enable_seqscan = off")
    for label, source, condition, target in SEARCHES:
        if source == name:
            queries = dict.fromkeys(KINDS, f"SELECT count(*) FROM {table} WHERE {condition}")
            times = query_times(db, table, queries)
            yield Result(f"{label}: `{condition}`", "GIN", *times, "ms", target)
    if name == "components":
        times = query_times(db, table, dict.fromkeys(KINDS, FIRST_ROWS.format(table=table)))
        yield Result("the first 10 rows for a common term", "GIN", *times, "ms", 10)
    db.run("RESET enable_seqscan")

    if name == "articles":
        queries = {
            kind: f"SELECT count(term), sum(row_count) FROM {source.format(table=table)}"
            for kind, source in LEXEME_LISTS.items()
        }
        times = query_times(db, table, queries, repeats=3)
        yield Result("every lexeme with its count", "`ts_stat`", *times, "ms", 10)


def term_searches(db):
    for name in SIZE_TARGETS:
        ensure_indexes(db, name, *KINDS)
        yield from searches(db, name, name)


def term_writes(db):
    ensure_sets(db, "components")
    rows = f"SELECT k FROM components LIMIT {int(500_000 * SCALE)}"
    theirs, ours = interleave(KINDS, lambda kind: timed_load(db, kind, rows))
    yield Result("INSERT … SELECT of 500,000 arrays", "GIN", theirs[0], ours[0], "s", 2.5)

    with twins(db, "tagged", rows, kinds=KINDS) as tables:
        figures = writers(db, tables, NEW_ROWS)
    yield from rate_and_cpu("single-row inserts of arrays, 4 clients", figures, 1, "GIN")
