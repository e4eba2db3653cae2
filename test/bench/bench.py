"""Run the benchmark: bench.py CHART [SECTION...]

Each row of the table is printed as it is measured, and the chart is written again.
"""

import sys
import time
import traceback
from pathlib import Path

import buffers
import builds
import choices
import documents
import groups
import harm
import kinds
import lived_in
import locale_order
import newest
import ranking
import reads
import substrings
import terms
import trigrams
import unique
import workloads
import writes
from data import create_extensions
from report import HEADER, chart
from server import Connection

# Either a group or a section can be asked for by name.
GROUPS = {
    "against_btree": (
        builds.build,
        reads.clients,
        unique.keyset,
        workloads.short_ranges,
        lived_in.lived_in_lookups,
        lived_in.lived_in_keyset,
        reads.updated_key,
        unique.upserts,
        workloads.ascending_keys,
        workloads.queue,
        workloads.shared_queue,
        writes.single_inserts,
        unique.unique_loads,
        buffers.unvacuumed_scan,
        buffers.listing_under_policy,
        reads.lookups,
    ),
    "locale": (locale_order.locale_libc, locale_order.locale_icu),
    "searches": (
        substrings.substring_builds,
        substrings.substring_searches,
        lived_in.lived_in_substrings,
        substrings.substring_writes,
        reads.prefixes,
        reads.patterns,
        groups.nearest,
        lived_in.lived_in_patterns,
        groups.group_queries,
        groups.group_queries_unvacuumed,
        lived_in.lived_in_groups,
        terms.term_builds,
        terms.term_searches,
        lived_in.lived_in_terms,
        terms.term_writes,
    ),
    "ranking": (*ranking.SECTIONS, *newest.SECTIONS),
    "jsonb": documents.SECTIONS,
    "trigrams": trigrams.SECTIONS,
    "plans": (reads.overheads, groups.planning_elsewhere, choices.plan_choice, harm.no_harm),
    "upkeep": (
        unique.unique_builds,
        unique.unique_inserts,
        writes.bulk_insert,
        writes.vacuum,
        writes.churn,
        workloads.serializable,
        workloads.many_clients,
        workloads.long_keys,
        workloads.many_indexes,
        workloads.many_partitions,
    ),
    "scale": (
        builds.growth,
        kinds.other_kinds,
        builds.other_sizes,
        locale_order.locale_sizes,
        reads.small_cache,
    ),
}


def choose(names):
    """The sections in the order in which they were named, each once."""
    known = {section.__name__: (section,) for group in GROUPS.values() for section in group}
    known.update(GROUPS)
    unknown = [name for name in names if name not in known]
    if unknown:
        listing = (f"{name}: {' '.join(s.__name__ for s in GROUPS[name])}" for name in GROUPS)
        sys.exit("\n".join([f"{unknown[0]} is none of these groups and sections.", *listing]))
    return list(dict.fromkeys(section for name in names or GROUPS for section in known[name]))


def run(section, results, chart_path):
    db = Connection()
    try:
        create_extensions(db)
        for result in section(db):
            print(result.row(), flush=True)
            results.append(result)
            Path(chart_path).write_text(chart(results), encoding="utf-8")
    finally:
        db.close()


def main(chart_path, *names):
    sections, results, failed = choose(names), [], []
    print(HEADER, flush=True)
    for section in sections:
        start = time.monotonic()
        try:
            run(section, results, chart_path)
        except Exception:
            # The sections are independent, and the others' figures are still wanted.
            traceback.print_exc()
            failed.append(section.__name__)
        print(f"{section.__name__} took {time.monotonic() - start:.0f} s", file=sys.stderr)
    if failed:
        sys.exit("These sections failed: " + " ".join(failed))


if __name__ == "__main__":
    main(*sys.argv[1:])
