"""The newest matches, from a timestamp after the tsvector, beside GIN and a btree."""

import statistics

from data import ensure_sets
from report import Result
from server import interleave

KINDS = ("gin btree", "blocktree")
REPEATS = 7
WORDS_PER_BAND = 5

# The shares of the rows that a band's words are in.
BANDS = {"rare": (0, 0.0002), "middling": (0.001, 0.004), "common": (0.02, 0.2), "usual": (0.2, 1)}
PAIRS = (
    ("rare", "&", "usual"),
    ("middling", "&", "middling"),
    ("middling", "&", "common"),
    ("common", "&", "common"),
    ("common", "|", "common"),
    ("rare", "|", "middling"),
)

# One row every ten minutes or so. The oldest fifth have a word that went out of use.
LOAD = """DROP TABLE IF EXISTS dated; SELECT setseed(0.5);
    CREATE TABLE dated WITH (autovacuum_enabled = off) AS
        SELECT CASE WHEN n <= total / 5 THEN k || 'bygone'::tsvector ELSE k END AS k,
            timestamptz '2020-01-01 00:00+00' + (n + random()) * interval '10 minutes' AS created
        FROM (SELECT k, row_number() OVER () AS n, count(*) OVER () AS total FROM articles) t;
    CREATE INDEX dated_gin ON dated USING gin (k);
    CREATE INDEX dated_btree ON dated (created);
    CREATE INDEX dated_blocktree ON dated USING blocktree (k, created DESC);
    VACUUM (FREEZE, ANALYZE) dated"""
NEWEST = "SELECT created, length(k) FROM dated WHERE k @@ '{}' ORDER BY created DESC LIMIT 20"


def draw_words(db):
    """Twice as many words as are needed for each band, the same in every run."""
    db.use("dated", "blocktree")
    total = int(db.run("SELECT count(*) FROM dated"))
    return {
        band: db.run(
            f"""SELECT term FROM blocktree_terms('dated_blocktree')
            WHERE row_count BETWEEN {max(low * total, 2)} AND {high * total}
                AND term ~ '^[a-z]+$' AND term <> 'bygone'
            ORDER BY md5(term) LIMIT {2 * WORDS_PER_BAND}"""
        ).split()
        for band, (low, high) in BANDS.items()
    }


def newest_times(db, queries):
    """For each kind, the median over the queries of their milliseconds, planning included."""
    answers = {query: set() for query in queries}

    def time_of(query):
        timed = [db.timed(NEWEST.format(query)) for _ in range(REPEATS)]
        answers[query].update(answer for _, answer in timed)
        return statistics.median(elapsed for elapsed, _ in timed)

    def measure(kind):
        db.use("dated", kind)
        return statistics.median(time_of(query) for query in queries)

    times = interleave(KINDS, measure)
    if any(len(found) != 1 for found in answers.values()):
        raise RuntimeError(f"different answers to one of {queries}")
    return times


def query_sets(words):
    yield "a common word whose rows are all old", ["bygone"], 50
    for band, drawn in words.items():
        yield f"a {band} word", drawn[:WORDS_PER_BAND], 0.9
    for left, operator, right in PAIRS:
        pairs = zip(words[left][:WORDS_PER_BAND], reversed(words[right] * WORDS_PER_BAND))
        yield f"{left} {operator} {right}", [f"{a} {operator} {b}" for a, b in pairs], 0.9


def newest(db):
    peer = "GIN and btree"
    ensure_sets(db, "articles")
    db.run(LOAD)
    theirs = db.megabytes("dated_gin") + db.megabytes("dated_btree")
    ours = db.megabytes("dated_blocktree")
    yield Result("size, articles with a timestamp", peer, theirs, ours, "MB", 1 / 1.1)
    for label, queries, target in query_sets(draw_words(db)):
        yield Result(f"the newest 20 for {label}", peer, *newest_times(db, queries), "ms", target)
    db.run("DROP TABLE dated")


SECTIONS = (newest,)
