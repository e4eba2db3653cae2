"""Run the benchmark: bench.py OUTPUT_DIRECTORY [SECTION...]"""

import sys
from pathlib import Path

import builds
import choices
import groups
import harm
import kinds
import reads
import substrings
import terms
import unique
import workloads
import writes
from data import PAIR, SETS, ensure_index, load
from report import HEADER, chart
from server import Connection

SECTIONS = (
    builds.build,
    builds.growth,
    reads.lookups,
    reads.clients,
    reads.overheads,
    substrings.substring_builds,
    substrings.substring_searches,
    substrings.substring_writes,
    reads.patterns,
    groups.group_queries,
    groups.group_queries_unvacuumed,
    groups.nearest,
    groups.planning_elsewhere,
    choices.plan_choice,
    harm.no_harm,
    terms.term_builds,
    terms.term_searches,
    terms.term_writes,
    unique.unique_builds,
    unique.unique_writes,
    unique.keyset,
    writes.bulk_insert,
    writes.vacuum,
    writes.churn,
    workloads.serializable,
    workloads.queue,
    workloads.short_ranges,
    workloads.long_keys,
    workloads.many_indexes,
    workloads.many_partitions,
    kinds.other_kinds,
    builds.other_sizes,
    reads.small_cache,
)


def main(output, *wanted):
    known = [section.__name__ for section in SECTIONS]
    if set(wanted) - set(known):
        sys.exit("the sections are: " + " ".join(known))
    db = Connection()
    load(db)
    if wanted and "build" not in wanted:
        for name in SETS:
            for kind in PAIR:
                ensure_index(db, name, kind)

    results = []
    print(HEADER)
    for section in SECTIONS:
        if wanted and section.__name__ not in wanted:
            continue
        # A table that is copied must be read in its shuffled order, not through an index.
        for name in SETS:
            db.use(name, "none")
        for result in section(db):
            print(result.row(), flush=True)
            results.append(result)
            table = "\n".join([HEADER] + [done.row() for done in results]) + "\n"
            Path(output, "benchmark.md").write_text(table, encoding="utf-8")
            Path(output, "benchmark.svg").write_text(chart(results), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
