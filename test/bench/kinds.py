"""Kinds of data beside those of builds.py."""

from builds import build_rows
from reads import probe_row

# The targets for size, CREATE INDEX and probes. Nothing was tuned for the kinds that have none.
TARGETS = {
    "packages": (3.5, 2.5, 1.2),
    "ukrainian": (None, None, None),
    "half_one_key": (None, None, None),
}


def other_kinds(db):
    for name, (size, build, probes) in TARGETS.items():
        yield from build_rows(db, name, size, build)
        yield probe_row(db, name, probes)
