"""The meter's workloads. The queries are the benchmark's own, wherever it gives them a name."""

import random
import re
from dataclasses import dataclass

import groups
import life
import locale_order
import reads
import substrings
import terms
import unique
import workloads
from data import METHODS, PROBES

INDEX_ONLY = "SET enable_seqscan = off"
NESTED_LOOPS = f"{INDEX_ONLY}; {reads.NESTED_LOOPS}"
PARTITIONS = 50

# A prepared statement is planned anew for its first five runs.
WARM_RUNS = 7


@dataclass(frozen=True)
class Table:
    """Each library makes these for itself, before counting. The index is named NAME_blocktree."""

    name: str
    select: str
    method: str = METHODS["blocktree"]
    is_unique: bool = False
    indexed: bool = True
    then: str = ""

    def create_index(self):
        command = "CREATE UNIQUE INDEX" if self.is_unique else "CREATE INDEX"
        return f"{command} {self.name}_blocktree ON {self.name} USING {self.method}"

    def create(self, db):
        db.run(
            f"""CREATE TABLE {self.name} AS {self.select};
            {self.create_index() if self.indexed else ""};
            VACUUM (FREEZE, ANALYZE) {self.name}; {self.then.format(table=self.name)}"""
        )


def require_four_segments(table):
    return f"""DO $$ BEGIN ASSERT (SELECT segments FROM blocktree_info('{table}_blocktree')) = 4,
        '{table} does not have four segments'; END $$"""


class LivedInTable(Table):
    """The state in which the benchmark's life ends. So small a table's own would end in another."""

    # Where each segment's thousandths of the rows end. The rest stay in the write buffer.
    SEGMENTS = (895, 968, 990, 995)

    def create(self, db):
        def rows(low, high):
            return f"""SELECT * FROM ({self.select}) t
                WHERE abs(hashtext(k || 'share') % 1000) BETWEEN {low} AND {high - 1}"""

        vacuum = f"VACUUM (ANALYZE) {self.name}"
        db.run(
            f"""CREATE TABLE {self.name} AS {rows(0, self.SEGMENTS[0])}; {self.create_index()};
            SET blocktree.bulk_insert_size = 0"""
        )
        for low, high in zip(self.SEGMENTS, self.SEGMENTS[1:]):
            db.run(f"INSERT INTO {self.name} {rows(low, high)}; {vacuum}")
        db.run(
            f"""{life.replace(self.name, 0, life.SEASONS[-1][1])};
            INSERT INTO {self.name} {rows(self.SEGMENTS[-1], 1000)};
            RESET blocktree.bulk_insert_size; {require_four_segments(self.name)}"""
        )


class PartitionedTable(Table):
    def create(self, db):
        partitions = "".join(
            f"""CREATE TABLE {self.name}_{n} PARTITION OF {self.name}
            FOR VALUES WITH (MODULUS {PARTITIONS}, REMAINDER {n});"""
            for n in range(PARTITIONS)
        )
        db.run(
            f"""CREATE TABLE {self.name} (id int, k text) PARTITION BY HASH (id); {partitions}
            INSERT INTO {self.name} {self.select}; {self.create_index()};
            VACUUM (FREEZE, ANALYZE) {self.name}"""
        )


@dataclass
class Row:
    """Only `work` is counted. Its statements may name {table}."""

    name: str
    table: Table
    # The statements, or a function of a connection that draws them from the data.
    work: object
    settings: str = INDEX_ONLY
    # What runs before counting. By default, the start of the work itself.
    warm: list = None
    # What the plan of the first statement must show, if there is a plan to ask for.
    plan: str = "_blocktree"
    writes: bool = False
    isolation: str = "READ COMMITTED"
    statements_a_transaction: int = 1
    new_connection: bool = False


def script(name, table, text, runs, settings=INDEX_ONLY, **options):
    """A pgbench script, as prepared statements with seeded arguments."""
    text = re.sub(r"\\set .*|BEGIN .*;|COMMIT;", "", text)
    for number, variable in enumerate(("id", "other", "n"), 1):
        text = re.sub(rf"(?<!:):{variable}\b", f"${number}", text)
    statements = [statement for statement in text.split(";") if statement.strip()]
    for number, statement in enumerate(statements):
        settings += f"; PREPARE s{number} (int, int, bigint) AS {statement}"
    dice = random.Random(name)
    calls = []
    for run in range(WARM_RUNS + runs):
        # An upsert meets its key when n is 0.
        n = 0 if "ON CONFLICT" in text and run % 2 else dice.randint(1, 10**12)
        arguments = f"{dice.randint(1, PROBES)}, {dice.randint(1, PROBES)}, {n}"
        calls += [f"EXECUTE s{number} ({arguments})" for number in range(len(statements))]
    split = WARM_RUNS * len(statements)
    return Row(name, table, calls[split:], settings, calls[:split], **options)


def write_script(name, text, runs, select, is_unique=False, then="", plan=None, **options):
    table = Table(name, select, is_unique=is_unique, then=then)
    return script(name, table, text, runs, plan=plan, writes=True, **options)


def write_once(table, statement):
    return Row(table.name, table, [statement], "", warm=[], plan=None, writes=True)


def first(count, source):
    return f"SELECT k FROM {source} LIMIT {count}"


def count_where(condition):
    return f"SELECT count(*) FROM {{table}} WHERE {condition}"


def planning(query, runs):
    return [f"EXPLAIN (COSTS OFF) {query}"] * runs


SUBSTRING = METHODS["substring"]
INDEXED = {
    name: Table(f"indexed_{name}", f"TABLE {name}")
    for name in ("words", "paths", "packages", "uuids", "ukrainian", "urls", "half_one_key")
    + ("articles", "components")
}
WORDS, PATHS = INDEXED["words"], INDEXED["paths"]
IN_ORDER = f'SELECT k FROM ({first(15000, "paths")}) t ORDER BY k COLLATE "C"'
LIVED_IN = LivedInTable("lived_in", "TABLE distinct_paths")
CHURNED = Table(
    "churned",
    first(50000, "paths"),
    then="".join(
        f"""WITH old AS (DELETE FROM {{table}} WHERE abs(hashtext(k) % 10) = {batch} RETURNING k)
        INSERT INTO {{table}} SELECT k FROM old;"""
        for batch in range(5)
    )
    + "VACUUM (ANALYZE) {table}",
)


def segmented(name):
    """Four sources, too unequal to be merged. The last statement fails if there are not four."""
    rows = "SELECT k FROM distinct_paths WHERE abs(hashtext(k) % 100)"
    then = f"""INSERT INTO {{table}} {rows} BETWEEN 6 AND 24; INSERT INTO {{table}} {rows} < 6;
        VACUUM (FREEZE, ANALYZE) {{table}};
        {require_four_segments("{table}")}"""
    return Table(name, f"{rows} >= 25", then=then)


def builds():
    for name, select, options in (
        ("words", first(20000, "words"), {}),
        ("paths", first(15000, "paths"), {}),
        ("in_order", IN_ORDER, {}),
        ("packages", first(30000, "packages"), {}),
        ("uuids", first(15000, "uuids"), {}),
        ("urls", first(10000, "urls"), {}),
        ("unique", first(15000, "distinct_paths"), {"is_unique": True}),
        ("substring_words", first(15000, "words"), {"method": SUBSTRING}),
        ("substring_paths", first(6000, "paths"), {"method": SUBSTRING}),
        ("arrays", first(6000, "components"), {}),
        ("tsvector", first(3000, "articles"), {}),
    ):
        table = Table(f"build_{name}", select, indexed=False, **options)
        yield write_once(table, table.create_index())
    table = Table("build_spilling", first(25000, "paths"), indexed=False)
    row = write_once(table, table.create_index())
    row.settings = "SET maintenance_work_mem = '1MB'"
    yield row


def probes(name, table, source, limit=""):
    sql = f"""SELECT count(*) FROM {source}_probes p,
        LATERAL (SELECT FROM {{table}} WHERE k = p.k {limit or "OFFSET 0"}) t WHERE id <= 2000"""
    return Row(name, table, [sql], NESTED_LOOPS)


def lookups():
    for name in ("words", "paths", "uuids"):
        yield probes(f"probes_{name}", INDEXED[name], name)
    for name in ("packages", "ukrainian", "urls", "half_one_key"):
        yield probes(f"probes_{name}", INDEXED[name], name, "LIMIT 1")
    yield probes("churned_probes", CHURNED, "paths")
    yield probes("lived_in_probes", LIVED_IN, "distinct_paths")
    for name, prefix in reads.WIDE_PREFIXES.items():
        yield Row(f"wide_prefix_{name}", INDEXED[name], [count_where(f"k LIKE '{prefix}'")] * 5)
    prefix = reads.WIDE_PREFIXES["paths"]
    yield Row("churned_wide_prefix", CHURNED, [count_where(f"k LIKE '{prefix}'")] * 5)
    yield Row("lived_in_wide_prefix", LIVED_IN, [count_where(f"k LIKE '{prefix}'")] * 5)
    generic = f"""{INDEX_ONLY}; SET plan_cache_mode = force_generic_plan;
        PREPARE narrow AS {count_where("k LIKE $1")}"""
    yield Row("generic_like", WORDS, ["EXECUTE narrow ('przyjaci%')"] * 50, generic)

    for name, table, query, source in (
        ("point_query", PATHS, "equality", "paths"),
        ("top10_prefix", PATHS, "top-10 prefix", "paths"),
        ("churned_top10_prefix", CHURNED, "top-10 prefix", "paths"),
        ("lived_in_point_query", LIVED_IN, "equality", "distinct_paths"),
        ("lived_in_top10_prefix", LIVED_IN, "top-10 prefix", "distinct_paths"),
    ):
        text = reads.PGBENCH_QUERIES[query].replace("{probes}", f"{source}_probes")
        yield script(name, table, text, 150)

    hot = Table(
        "hot",
        "SELECT k, 0 AS n FROM uuids_probes UNION ALL SELECT 'hot', 0",
        then="""CREATE INDEX ON {table} (n); DO $$ BEGIN FOR i IN 1..10000 LOOP
            UPDATE {table} SET n = n + 1 WHERE k = 'hot'; COMMIT; END LOOP; END $$""",
    )
    yield script("updated_key", hot, "SELECT n FROM {table} WHERE k = 'hot'", 150)

    paged = Table("paged", unique.PAGED, "blocktree (tenant, k)")
    page = unique.KEYSET_PAGE.replace("{probes}", "distinct_paths_probes")
    yield script("keyset_page", paged, page, 50)
    lived_in_paged = LivedInTable("lived_in_paged", paged.select, paged.method)
    yield script("lived_in_keyset_page", lived_in_paged, page, 50)

    for label, table in (
        ("{}", Table("whole", "TABLE distinct_paths")),
        ("{}_4_segments", segmented("split")),
        ("lived_in_{}", LIVED_IN),
    ):
        for name, tail in zip(("range_first10", "range_last"), workloads.SHORT_RANGES.values()):
            sql = f"""SELECT count(*), sum(length(t.k))
                FROM (SELECT left(k, -3) p FROM distinct_paths_probes WHERE id <= 500 OFFSET 0) q,
                LATERAL (SELECT k FROM {{table}} WHERE {tail}) t"""
            yield Row(label.format(name), table, [sql], NESTED_LOOPS)

    ascending = "SELECT 'key/' || lpad(i::text, 7, '0') k FROM generate_series(1, 20000) i"
    unvacuumed = Table(
        "unvacuumed",
        f"{ascending} WITH NO DATA",
        then=f"INSERT INTO {{table}} {ascending}; ANALYZE {{table}}",
    )
    in_order = "SELECT count(k) FROM (SELECT k FROM {table} ORDER BY k USING ~<~ LIMIT 10000) t"
    yield Row("index_only_unvacuumed", unvacuumed, [in_order])

    parted = PartitionedTable("parted", "TABLE distinct_paths_probes")
    yield script("partitions", parted, workloads.PARTITION_LOOKUP, 10, plan="_k_idx")


def point_query(db):
    key = db.run("SELECT quote_literal(k) FROM paths_probes WHERE id = 1")
    return f"SELECT k FROM {{table}} WHERE k = {key}"


def overheads():
    yield Row("plan_point_query", PATHS, lambda db: planning(point_query(db), 100), "")
    elsewhere = """SELECT k, count(*) FROM words_probes WHERE id < 5000 AND k LIKE 'a%'
        GROUP BY k ORDER BY k"""
    yield Row("plan_elsewhere", WORDS, planning(elsewhere, 50), "", plan="words_probes")
    yield Row("first_query", PATHS, lambda db: [point_query(db)], "", new_connection=True)


def substring_searches(source, operator, length, shape):
    def draw(db):
        patterns = substrings.draw_patterns(db, source, length, shape)[:12]
        return [count_where(f"k {operator} {pattern}") for pattern in patterns]

    return draw


def patterns():
    for (name, runs), (condition, *_) in zip(
        (("ilike", 10), ("wildcard", 10), ("regex", 10), ("fuzzy", 2), ("unanchored", 1)),
        reads.PATTERNS,
        strict=True,
    ):
        yield Row(f"pattern_{name}", WORDS, [count_where(condition)] * runs)
    for source in ("words", "paths"):
        table = Table(f"substring_{source}", f"TABLE {source}", SUBSTRING)
        for name, *search in (
            ("infix6", "LIKE", 6, "%%%s%%"),
            ("infix12", "LIKE", 12, "%%%s%%"),
            ("ilike", "ILIKE", 6, "%%%s%%"),
            ("suffix", "LIKE", 6, "%%%s"),
        ):
            yield Row(f"substring_{name}_{source}", table, substring_searches(source, *search))
    yield Row("folders", PATHS, [reads.LIST_FOLDERS], plan=None)
    nearest = [f"SELECT k <~> '{typo}' FROM {{table}} ORDER BY 1 LIMIT 5" for typo in groups.TYPOS]
    yield Row("nearest", WORDS, nearest, warm=nearest[2:3])


def guarded_listings():
    listing = "SELECT * FROM blocktree_list('{table}', 'top/', max_keys => 100000)"
    for name, folders, shown in (
        ("large", 10, 75),
        ("medium", 40, 75),
        ("small", 90, 75),
        ("tiny", 3000, 75),
        ("hidden", 40, 1),
    ):
        table = Table(
            f"policy_{name}",
            f"""SELECT 'top/d' || i % {folders} || '/' || md5(i::text) AS k, abs(hashint4(i) % 100) AS keeper
                FROM generate_series(1, 10000) i""",
            then=f"""ALTER TABLE {{table}} ENABLE ROW LEVEL SECURITY;
                CREATE POLICY shown ON {{table}} USING (keeper < {shown})""",
        )
        settings = f"{INDEX_ONLY}; SET enable_sort = off; SET ROLE pg_read_all_data"
        yield Row(f"folders_policy_{name}", table, [listing], settings, plan=None)


def grouping():
    updated = Table(
        "updated",
        "TABLE packages",
        then="""SELECT setseed(0.5); UPDATE {table} SET k = k WHERE random() < 0.01;
            ANALYZE {table}; SELECT count(*) FROM {table}""",
    )
    names = ("distinct", "group_by", "group_top10", "count_distinct", "range_count")
    for suffix, table in (("", INDEXED["packages"]), ("_unvacuumed", updated)):
        for name, (_, sql, _) in zip(names, groups.QUERIES, strict=True):
            yield Row(name + suffix, table, [sql])


def term_searches():
    names = ("rare_and", "rare_and_common", "common", "narrow_prefix", "wide_prefix")
    for name, (_, source, condition, _) in zip(names, terms.SEARCHES, strict=True):
        yield Row(f"terms_{name}", INDEXED[source], [count_where(condition)] * 10)
    first_rows = terms.FIRST_ROWS.format(table="{table}")
    yield Row("terms_first10", INDEXED["components"], [first_rows] * 20)
    lexemes = "SELECT count(term), sum(row_count) FROM blocktree_terms('{table}_blocktree')"
    yield Row("terms_all_lexemes", INDEXED["articles"], [lexemes], warm=[], plan=None)


def bulk_inserts():
    for name, select, options in (
        ("paths", first(15000, "paths"), {}),
        ("in_order", first(15000, "paths_in_order"), {}),
        ("substring", first(8000, "paths"), {"method": SUBSTRING}),
        ("arrays", first(6000, "components"), {}),
        ("unique", first(5000, "distinct_paths"), {"is_unique": True}),
    ):
        table = Table(f"bulk_{name}", f"{select} WITH NO DATA", **options)
        yield write_once(table, f"INSERT INTO {{table}} {select}")

    select = first(5000, "distinct_paths")
    load = f"INSERT INTO {{table}} {select}; COMMIT"
    table = Table("bulk_unique_truncated", f"{select} WITH NO DATA", is_unique=True)
    yield write_once(table, f"BEGIN; TRUNCATE {{table}}; {load}")
    table = Table("bulk_unique_created", f"{select} WITH NO DATA", is_unique=True)
    row = write_once(
        table, f"BEGIN; CREATE TABLE {{table}} (k text); {table.create_index()}; {load}"
    )
    row.warm = ["DROP TABLE {table}"]
    yield row


def single_writes():
    paths = "TABLE distinct_paths"
    new_key = workloads.NEW_KEY
    yield write_script("insert_plain", new_key, 400, paths)
    # A small buffer brings the flushes and merges of a long run into a short one.
    small_buffer = "ALTER INDEX {table}_blocktree SET (buffer_pages = 1)"
    yield write_script("insert_flushing", new_key, 800, paths, then=small_buffer)
    yield write_script("insert_arrays", terms.NEW_ROWS, 300, first(20000, "components"))
    yield write_script("insert_unique", unique.NEW_KEYS, 400, unique.KEYED, is_unique=True)
    yield write_script("upsert", unique.UPSERTS, 400, unique.KEYED, is_unique=True)
    yield write_script("insert_long_keys", workloads.LONG_KEY, 60, "SELECT ''::text k")

    columns = "k, " + ", ".join(f"{n} || k AS k{n}" for n in range(9))
    yield write_script(
        "insert_ten_indexes",
        f"""INSERT INTO {{table}} SELECT {columns}
            FROM (SELECT k || :n k FROM distinct_paths_probes WHERE id = :id) t""",
        150,
        f"SELECT {columns} FROM distinct_paths_probes",
        then="".join(f"CREATE INDEX ON {{table}} USING blocktree (k{n});" for n in range(9)),
    )

    ascending = workloads.NEW_JOB
    # Other clients have worked through the first jobs, and left their dead entries.
    worked = f"""DO $$ BEGIN FOR i IN 1..12000 LOOP {ascending}
        DELETE FROM {{table}} WHERE k = 'job/' || lpad(i::text, 12, '0'); COMMIT; END LOOP; END $$"""
    for name, text, runs, select, then in (
        ("insert_ascending", ascending, 300, workloads.JOBS, ""),
        ("insert_ascending_flushing", ascending, 1500, workloads.JOBS, small_buffer),
        ("queue", workloads.QUEUE, 300, workloads.JOBS, ""),
        ("queue_skip_locked", workloads.SHARED_QUEUE, 300, workloads.JOBS_AMONG_KEYS, worked),
    ):
        text, then = (sql.replace("'serial'", "'{table}_serial'") for sql in (text, then))
        then = f"CREATE SEQUENCE {{table}}_serial START 10001; {then}"
        yield write_script(name, text, runs, select, then=then)

    yield write_script(
        "serializable",
        workloads.READ_AND_INSERT,
        200,
        paths,
        plan="_blocktree",
        isolation="SERIALIZABLE",
        statements_a_transaction=2,
    )


def in_locale_order():
    method = METHODS["locale"]
    for library in locale_order.COLLATIONS:
        select, name = locale_order.collated("paths", library), f"locale_{library.lower()}"
        table = Table(f"{name}_build", f"{select} LIMIT 5000", method, indexed=False)
        yield write_once(table, table.create_index())
        table = Table(f"{name}_bulk", f"{select} WITH NO DATA", method)
        yield write_once(table, f"INSERT INTO {{table}} {select} LIMIT 5000")
        table = Table(f"{name}_insert", f"{select} LIMIT 5000", method)
        yield script(table.name, table, workloads.NEW_KEY, 200, plan=None, writes=True)

        table = Table(name, select, method)
        yield probes(f"{name}_probes", table, "paths")
        yield script(
            f"{name}_page", table, locale_order.PAGE.replace("{probes}", "paths_probes"), 50
        )
        first_rows = locale_order.FIRST_OF_PREFIX.replace("{prefix}", reads.WIDE_PREFIXES["paths"])
        yield Row(f"{name}_wide_prefix", table, [first_rows] * 20)


def upkeep():
    for name, thousandths in (("few", 1), ("many", 300)):
        delete = f"DELETE FROM {{table}} WHERE abs(hashtext(k) % 1000) < {thousandths}"
        table = Table(f"vacuum_{name}", first(30000, "words"), then=delete)
        yield write_once(table, "VACUUM (INDEX_CLEANUP ON) {table}")
    table = Table("update_all", "SELECT k, 0 AS n FROM distinct_paths_probes")
    yield write_once(table, "UPDATE {table} SET n = n + 1; VACUUM {table}")
    yield write_once(segmented("merge"), "SELECT blocktree_merge('{table}_blocktree')")


ROWS = [
    row
    for section in (
        builds,
        lookups,
        overheads,
        patterns,
        guarded_listings,
        grouping,
        term_searches,
        bulk_inserts,
        single_writes,
        in_locale_order,
        upkeep,
    )
    for row in section()
]
