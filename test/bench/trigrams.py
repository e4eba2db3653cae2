"""gin_trgm_ops beside pg_trgm's GIN and GiST."""

import statistics

from builds import timed_build
from data import METHODS, SCALE, ensure_indexes, ensure_sets, make_set, read_lines
from report import Result
from server import interleave
from writes import timed_load

METHODS["gist"] = "gist (k gist_trgm_ops)"
METHODS["trigrams"] = "blocktree (k gin_trgm_ops)"
KINDS = ("trgm", "trigrams")

# The samples are about as many rows as GiST indexes in two minutes. Then come the number of
# operands to search for, since a peer takes seconds for a path, and the targets for % and <->.
SAMPLES = {"words": (3_000_000, 40, 2, 20), "paths": (2_000_000, 12, 10, 5)}
TITLES = {"words_sample": "words", "paths_sample": "paths", "prose": "prose"}
PROSE_OPERANDS = 60


def ensure_tables(db):
    db.run("CREATE EXTENSION IF NOT EXISTS blocktree_trgm")
    for name, (rows, *_) in SAMPLES.items():
        if not db.run(f"SELECT to_regclass('{name}_sample_probes')"):
            ensure_sets(db, name)
            make_set(db, f"{name}_sample", f"TABLE {name} LIMIT {int(rows * SCALE)}")
    if not db.run("SELECT to_regclass('prose_probes')"):
        make_set(db, "prose", read_lines(db, "articles"), share=SCALE)
    ensure_sets(db, *TITLES)


def with_typo(text):
    """SQL for a text with its middle character replaced."""
    return f"overlay({text} PLACING 'x' FROM length({text}) / 2 + 1)"


def operands(db, table, expression, count, condition="true"):
    return db.run(
        f"""SELECT quote_literal({expression}) FROM {table}_probes
        WHERE {condition} ORDER BY id LIMIT {count}"""
    ).splitlines()


def median_times(db, table, kinds, queries):
    """Each kind's median milliseconds over the queries, in the plan that it gets unaided."""
    answers = set()

    def measure(kind):
        db.use(table, kind)
        db.run(queries[0])
        timed = [db.timed(query) for query in queries]
        answers.add(tuple(answer for _, answer in timed))
        return statistics.median(elapsed for elapsed, _ in timed)

    times = interleave(kinds, measure, 1 if table == "paths_sample" else 3)
    if len(answers) != 1:
        raise RuntimeError(f"different answers to {queries[0]} and its like")
    return times


def trigram_builds(db):
    ensure_tables(db)
    for table, name in TITLES.items():
        times = interleave(KINDS, lambda kind, table=table: timed_build(db, table, kind), 1)
        sizes = [db.megabytes(f"{table}_{kind}") for kind in KINDS]
        yield Result(f"size of trigrams, {name}", "GIN", *sizes, "MB", 2.2)
        yield Result(f"CREATE INDEX of trigrams, {name}", "GIN", *times, "s", 2)


def trigram_writes(db):
    ensure_tables(db)
    for table, rows in (("words_sample", 500_000), ("paths_sample", 200_000), ("prose", 100_000)):
        source = f"SELECT k FROM {table} LIMIT {int(rows * SCALE)}"
        theirs, ours = interleave(KINDS, lambda kind, rows=source: timed_load(db, kind, rows), 1)
        work = f"INSERT … SELECT of trigrams, {TITLES[table]}"
        yield Result(work, "GIN", theirs[0], ours[0], "s", 2)


def trigram_patterns(db):
    ensure_tables(db)
    ensure_indexes(db, "prose", *KINDS)
    word = "substring(k FROM '[a-z]{7,}')"
    for label, condition, operand in (
        ("LIKE", "k LIKE {}", f"'%' || {word} || '%'"),
        ("ILIKE", "k ILIKE {}", f"'%' || upper({word}) || '%'"),
        ("`<%`", "{} <% k", f"left({word}, -1) || 'x'"),
    ):
        queries = [
            f"SELECT count(*) FROM prose WHERE {condition.format(each)}"
            for each in operands(db, "prose", operand, PROSE_OPERANDS, f"{word} IS NOT NULL")
        ]
        times = median_times(db, "prose", KINDS, queries)
        yield Result(f"{label} of a word, prose", "GIN", *times, "ms", 1)


def trigram_similarity(db):
    ensure_tables(db)
    for name, (_, count, similar_target, nearest_target) in SAMPLES.items():
        table = f"{name}_sample"
        ensure_indexes(db, table, "gist", *KINDS)
        typos = operands(db, table, with_typo("k"), count)

        queries = [f"SELECT count(*) FROM {table} WHERE k % {each}" for each in typos]
        times = median_times(db, table, KINDS, queries)
        yield Result(f"`%` at 0.3, {name}", "GIN", *times, "ms", similar_target)

        queries = [f"SELECT k <-> {each} FROM {table} ORDER BY 1 LIMIT 10" for each in typos]
        times = median_times(db, table, ("gist", "trigrams"), queries)
        yield Result(f"the 10 nearest by `<->`, {name}", "GiST", *times, "ms", nearest_target)


SECTIONS = (trigram_builds, trigram_writes, trigram_patterns, trigram_similarity)
