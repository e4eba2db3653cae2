"""jsonb beside the better of GIN's two classes, and beside a sequential scan where GIN cannot help."""

import json
import os
import re
import statistics
import tempfile

from builds import timed_build
from data import SCALE, ensure_indexes, make_set, read_lines, twins
from report import Result
from server import interleave
from transactions import rate_and_cpu, writers
from writes import timed_load

PEERS = {"gin": "`jsonb_ops`", "gin_path": "`jsonb_path_ops`"}
KINDS = (*PEERS, "blocktree")
REPEATS = 21

NUMBERS = ("size", "installed-size")
RELATIONS = re.compile(
    r"(pre-)?depends|recommends|suggests|enhances|conflicts|breaks|replaces|provides"
)
RELATION = re.compile(r"([^\s(,|]+)(?: \((\S+) ([^)]+)\))?")

# jsonb_path_ops does not serve "?".
SEARCHES = (
    ("a rare value", """k @> '{"package": "zsh"}'""", KINDS),
    ("a common value", """k @> '{"section": "libs"}'""", KINDS),
    ("a common element", """k @> '{"depends": [{"name": "libc6"}]}'""", KINDS),
    (
        "two members of an element",
        """k @> '{"depends": [{"name": "libc6", "version": "2.34"}]}'""",
        KINDS,
    ),
    ("a rare key", "k ? 'essential'", ("gin", "blocktree")),
    ("a common key", "k ? 'homepage'", ("gin", "blocktree")),
    ("a rare jsonpath", """k @? '$.depends[*] ? (@.name == "zsh")'""", KINDS),
    ("a common jsonpath", """k @? '$.depends[*] ? (@.name == "libc6")'""", KINDS),
)
BEYOND_GIN = (
    ("a selective `->>`", "k->>'package' = 'zsh'"),
    ("a selective prefix", "k->>'package' LIKE 'postgresql-15-p%'"),
    ("a selective range", "k @@ '$.size > 200000000'"),
    ("a selective range with two ends", "k @? '$.size ? (@ >= 100000 && @ < 100500)'"),
)


def document(stanza):
    fields = {}
    for name, value in re.findall(r"^([\w-]+): ?(.*)$", stanza.replace("\n ", " "), re.MULTILINE):
        name = name.lower()
        if name in NUMBERS:
            value = int(value)
        elif name == "tag":
            value = re.findall(r"[^\s,]+", value)
        elif RELATIONS.fullmatch(name):
            value = [
                {key: part for key, part in zip(("name", "relation", "version"), parts) if part}
                for parts in RELATION.findall(value)
            ]
        fields[name] = value
    return json.dumps(fields)


def ensure_documents(db):
    if not db.run("SELECT to_regclass('documents_probes')"):
        with open(os.path.join(os.environ["BENCH_INPUT"], "stanzas"), encoding="utf-8") as index:
            stanzas = index.read().strip().split("\n\n")
        with tempfile.NamedTemporaryFile("w") as lines:
            lines.writelines(f"{document(stanza)}\n" for stanza in stanzas)
            lines.flush()
            rows = f"SELECT k::jsonb FROM ({read_lines(db, lines.name)}) t"
        make_set(db, "documents", rows, share=SCALE)
    db.use("documents", "none")


def beside_better(work, kinds, figures, unit, target):
    """The row against the peer with the lowest figure.  Ours comes last."""
    theirs, kind = min(zip(figures[:-1], kinds))
    return Result(work, PEERS.get(kind, "no index"), theirs, figures[-1], unit, target)


def search_times(db, condition, kinds):
    """The median milliseconds of a count through each kind, planning included."""
    answers = set()

    def measure(kind):
        db.use("documents", kind)
        query = f"SELECT count(*) FROM documents WHERE {condition}"
        timed = [db.timed(query) for _ in range(REPEATS)]
        answers.update(answer for _, answer in timed)
        return statistics.median(elapsed for elapsed, _ in timed)

    times = interleave(kinds, measure)
    if len(answers) != 1:
        raise RuntimeError(f"different answers to {condition}: {answers}")
    return times


def document_builds(db):
    ensure_documents(db)
    times = interleave(KINDS, lambda kind: timed_build(db, "documents", kind))
    sizes = [db.megabytes(f"documents_{kind}") for kind in KINDS]
    yield beside_better("size, documents", KINDS, sizes, "MB", 3)
    yield beside_better("CREATE INDEX, documents", KINDS, times, "s", 2)


def document_searches(db):
    ensure_documents(db)
    ensure_indexes(db, "documents", *KINDS)
    for label, condition, kinds in SEARCHES:
        times = search_times(db, condition, kinds)
        yield beside_better(f"{label}: `{condition}`", kinds, times, "ms", 1)
    for label, condition in BEYOND_GIN:
        kinds = ("none", "blocktree")
        times = search_times(db, condition, kinds)
        yield beside_better(f"{label}: `{condition}`", kinds, times, "ms", 50)


def document_writes(db):
    ensure_documents(db)
    rows = "SELECT k FROM documents"
    times = interleave(KINDS, lambda kind: timed_load(db, kind, rows)[0])
    yield beside_better("INSERT … SELECT of the documents", KINDS, times, "s", 2)

    script = f"""\\set id random(1, {db.run("SELECT count(*) FROM documents_probes")})
        INSERT INTO {{table}} SELECT k FROM documents_probes WHERE id = :id;"""
    with twins(db, "stored", rows, kinds=KINDS) as tables:
        *peers, ours = writers(db, tables, script)
    theirs, kind = max(zip(peers, PEERS), key=lambda pair: pair[0].rate)
    work = "single-row inserts of documents, 4 clients"
    yield from rate_and_cpu(work, (theirs, ours), 1, PEERS[kind])


SECTIONS = (document_builds, document_searches, document_writes)
