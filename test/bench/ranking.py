"""The best ten of a search, beside GIN and a sort by ts_rank."""

import random
import statistics

from data import create_index, ensure_indexes
from lived_in import LABEL, lived
from report import Result
from server import interleave

POSITIONS = "blocktree (k tsvector_position_ops)"
SIZE_TARGETS = {"blocktree": ("default class", 3.7), "positions": ("with positions", 2.5)}

# The shares of the rows that a word of each band is in.
COMMON = (0.02, 0.1)
IN_MOST_ROWS = (0.5, 1)
RARE = (0.00005, 0.0005)

DRAWS = 7
REPEATS = 5
TOP = "LIMIT 10"
RANKS = {
    "BM25": "blocktree_bm25('{table}', k, {query})",
    "`ts_rank`": "ts_rank(k, {query})",
    "`ts_rank_cd`": "ts_rank_cd(k, {query})",
}


def count_words(db):
    db.run(
        """CREATE TABLE IF NOT EXISTS article_words AS
        SELECT word, ndoc / (SELECT count(*)::float8 FROM articles) AS share
        FROM ts_stat('TABLE articles') WHERE word ~ '^[a-z0-9]+$'"""
    )


def in_band(band):
    return f"SELECT word FROM article_words WHERE share BETWEEN {band[0]} AND {band[1]}"


def draw(db, band, size, operator="|"):
    """Queries of so many words each, the same in every run."""
    words = sorted(db.run(in_band(band)).split())
    dice = random.Random(size)
    return sorted({f" {operator} ".join(dice.sample(words, size)) for _ in range(DRAWS)})


def draw_neighbours(db, band, operator):
    """Pairs of words as they follow each other in the text, so that each has some match."""
    pairs = db.run(
        f"""WITH places AS (SELECT id, lexeme, unnest(positions) AS place
            FROM articles_probes, unnest(k) WHERE id <= 20000 AND lexeme IN ({in_band(band)}))
        SELECT a.lexeme || ' {operator} ' || b.lexeme FROM places a JOIN places b
            ON b.id = a.id AND b.place = a.place + 1 AND b.lexeme <> a.lexeme"""
    )
    return random.Random(0).sample(sorted(pairs.splitlines()), DRAWS)


def search(table, rank, query, limit):
    """It returns the ranks, since rows that tie may come in any order."""
    query = f"'{query}'::tsquery"
    rank = RANKS[rank].format(table=table, query=query)
    return f"SELECT {rank} AS rank FROM {table} WHERE k @@ {query} ORDER BY rank DESC {limit}"


def search_times(db, table, kind, rank, queries, limit=TOP):
    """For GIN and for blocktree, the median over the queries of their milliseconds with planning."""
    ranks = {"gin": "`ts_rank`" if rank == "BM25" else rank, kind: rank}

    db.use(table, kind)
    db.run("LOAD 'blocktree'; SET blocktree.enable_added_plans = off")
    sorted_answers = {
        sql: db.run(sql)
        for sql in {search(table, name, q, limit) for name in ranks.values() for q in queries}
    }
    db.run("RESET blocktree.enable_added_plans")

    def median_time(sql):
        timed = [db.timed(sql) for _ in range(REPEATS)]
        if any(answer != sorted_answers[sql] for _, answer in timed):
            raise RuntimeError(f"a sort gives other ranks: {sql}")
        return statistics.median(elapsed for elapsed, _ in timed)

    def measure(side):
        db.use(table, side)
        return statistics.median(median_time(search(table, ranks[side], q, limit)) for q in queries)

    return interleave(list(ranks), measure)


def top_tens(db, table, label="", share_of_target=1):
    work = [
        (f"an OR of {size} common words" if size > 1 else "a common word", COMMON, size, 80)
        for size in (1, 2, 3, 5)
    ]
    work.append(("a word in most rows", IN_MOST_ROWS, 1, 100))
    for rank in ("BM25", "`ts_rank`"):
        for words, band, size, target in work:
            times = search_times(db, table, "blocktree", rank, draw(db, band, size))
            target = share_of_target * (target if rank == "BM25" else 20)
            yield Result(f"{rank}'s top 10 for {words}{label}", "GIN", *times, "ms", target)


def cover_top_tens(db, table, label="", share_of_target=1):
    for words, operator in (("an AND", "&"), ("a phrase", "<->")):
        queries = draw_neighbours(db, COMMON, operator)
        times = search_times(db, table, "positions", "`ts_rank_cd`", queries)
        work = f"`ts_rank_cd`'s top 10 for {words} of common words, with positions{label}"
        yield Result(work, "GIN", *times, "ms", share_of_target * 3)


def prepare(db):
    ensure_indexes(db, "articles", "gin", "blocktree")
    if not db.run("SELECT to_regclass('articles_positions')"):
        db.run(create_index("articles", "positions", method=POSITIONS))
    count_words(db)


def ranking_sizes(db):
    prepare(db)
    for kind, (name, target) in SIZE_TARGETS.items():
        sizes = [db.megabytes(f"articles_{side}") for side in ("gin", kind)]
        yield Result(f"size, articles, {name}", "GIN", *sizes, "MB", target)


def ranked_searches(db):
    prepare(db)
    yield from top_tens(db, "articles")
    yield from cover_top_tens(db, "articles")
    for kind, name in (("blocktree", ""), ("positions", ", with positions")):
        times = search_times(db, "articles", kind, "`ts_rank`", draw_neighbours(db, COMMON, "&"))
        work = f"`ts_rank`'s top 10 for an AND of common words{name}"
        yield Result(work, "GIN", *times, "ms", None)


def unranked_searches(db):
    """An order from the index can spare these little or nothing, and must cost them no more."""
    prepare(db)
    for rank in RANKS:
        kind, operator = ("positions", "&") if rank == "`ts_rank_cd`" else ("blocktree", "|")
        for work, queries, limit in (
            ("top 10 for a rare word", draw(db, RARE, 1), TOP),
            ("order of all rows with two common words", draw(db, COMMON, 2, operator), ""),
        ):
            times = search_times(db, "articles", kind, rank, queries, limit)
            yield Result(f"{rank}'s {work}", "GIN", *times, "ms", 0.9)


def lived_in_ranking(db):
    prepare(db)
    db.use("articles", "none")
    with lived(db, "TABLE articles", {"gin": None, "blocktree": None}) as table:
        yield from top_tens(db, table, LABEL, 0.5)
    with lived(db, "TABLE articles", {"gin": None, "positions": POSITIONS}) as table:
        yield from cover_top_tens(db, table, LABEL, 0.5)


SECTIONS = (ranking_sizes, ranked_searches, unranked_searches, lived_in_ranking)
