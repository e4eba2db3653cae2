"""Arrays and full text beside GIN."""

import statistics

from builds import timed_build
from data import PROBES, SCALE, ensure_documents, ensure_index, make_twins
from report import Result
from server import ROUNDS, interleave
from writes import timed_load, writer_rates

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
FIRST_ROWS = "SELECT count(*) FROM (SELECT k FROM components WHERE k @> '{usr}' LIMIT 10) t"
LEXEME_LISTS = {
    "gin": "ts_stat('TABLE articles') t (term, row_count)",
    "blocktree": "blocktree_terms('articles_blocktree')",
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
    ensure_documents(db)
    for name, target in SIZE_TARGETS.items():
        rounds = ROUNDS if name == "articles" else 1
        times = interleave(KINDS, lambda kind, table=name: timed_build(db, table, kind), rounds)
        sizes = [db.megabytes(f"{name}_{kind}") for kind in KINDS]
        yield Result(f"size, {name}", "GIN", *sizes, "MB", target)
        yield Result(f"CREATE INDEX, {name}", "GIN", *times, "s", 2)


def term_searches(db):
    ensure_documents(db)
    for name in SIZE_TARGETS:
        for kind in KINDS:
            ensure_index(db, name, kind)

    db.run("SET enable_seqscan = off")
    for label, table, condition, target in SEARCHES:
        queries = dict.fromkeys(KINDS, f"SELECT count(*) FROM {table} WHERE {condition}")
        times = query_times(db, table, queries)
        yield Result(f"{label}: `{condition}`", "GIN", *times, "ms", target)
    times = query_times(db, "components", dict.fromkeys(KINDS, FIRST_ROWS))
    yield Result("the first 10 rows for a common term", "GIN", *times, "ms", 10)
    db.run("RESET enable_seqscan")

    queries = {
        kind: f"SELECT count(term), sum(row_count) FROM {source}"
        for kind, source in LEXEME_LISTS.items()
    }
    times = query_times(db, "articles", queries, repeats=3)
    yield Result("every lexeme with its count", "`ts_stat`", *times, "ms", 10)


def term_writes(db):
    ensure_documents(db)
    rows = f"SELECT k FROM components LIMIT {int(500_000 * SCALE)}"
    theirs, ours = interleave(KINDS, lambda kind: timed_load(db, kind, rows))
    yield Result("INSERT … SELECT of 500,000 arrays", "GIN", theirs[0], ours[0], "s", 2.5)

    tables = make_twins(db, "tagged", rows, kinds=KINDS)
    rates = writer_rates(db, tables, NEW_ROWS)
    db.run("DROP TABLE " + ", ".join(tables.values()))
    yield Result("single-row inserts of arrays, 4 clients", "GIN", *rates, "tps", 1)
