"""Whether adding blocktrees slows any query, beyond what the peers' indexes would."""

import json
import statistics

import harm_data
from report import Result
from server import ROUNDS

STATES = ("before", "peer", "blocktree")
WORST_SHOWN = 3

# What shows in the plans, if the queries cover everything that blocktree adds.
ADDED_PLANS = (
    "one row of each group",
    "one row and the count of each group",
    "the number of groups",
    " ?> ",
    " @^ ",
    "@> ARRAY[",
    '"Order By"',
)


def show_indexes(db, state):
    db.run(
        f"""UPDATE pg_index SET indisvalid = indexrelid::regclass::text ~ '^harm_(before|{state})_'
        WHERE indrelid IN ('harm'::regclass, 'harm_people'::regclass)"""
    )


def explain(db, query, options):
    sql, arguments = query
    if arguments is None:
        return json.loads(db.run(f"EXPLAIN ({options} FORMAT JSON) {sql}"))[0]
    db.run(f"DEALLOCATE ALL; PREPARE generic (text) AS {sql}")
    return explain(db, (f"EXECUTE generic ({arguments})", None), options)


def run(db, query, state):
    """Milliseconds to plan and run the query, its number of rows, and its plan."""
    if state != "blocktree":
        query = (query[0].replace(harm_data.SOURCE, harm_data.OTHER_SOURCE), query[1])
    explain(db, query, "")
    result = explain(db, query, "ANALYZE, TIMING OFF,")
    plan = result["Plan"]
    return result["Planning Time"] + result["Execution Time"], plan["Actual Rows"], json.dumps(plan)


def allowed(times):
    return 2 * max(times["before"], times["peer"]) + 0.2


def measure(db, queries):
    """Each query's time in each state, and its plan with the blocktrees."""
    runs = {}
    for state in STATES:
        show_indexes(db, state)
        runs[state] = [run(db, query, state) for query in queries]
    for number, query in enumerate(queries):
        if len({runs[state][number][1] for state in STATES}) != 1:
            raise RuntimeError(f"different numbers of rows from {query}")
        yield {state: runs[state][number][0] for state in STATES}, runs["blocktree"][number][2]


def settle(db, query):
    """Repeat a query until its times are no noise."""
    rounds = [next(measure(db, [query]))[0] for _ in range(2 * ROUNDS + 1)]
    return {state: statistics.median(times[state] for times in rounds) for state in STATES}


def judge(db, queries):
    """Triples of times, query and plan, the worst first."""
    judged = []
    for query, (times, plan) in zip(queries, list(measure(db, queries))):
        close = times["blocktree"] > 0.6 * allowed(times)
        judged.append((settle(db, query) if close else times, query, plan))
    return sorted(judged, key=lambda row: allowed(row[0]) / row[0]["blocktree"])


def no_harm(db):
    harm_data.make_table(db)
    db.run("SET plan_cache_mode = force_generic_plan")
    judged = judge(db, list(harm_data.queries(db)))
    db.run("RESET plan_cache_mode")
    harm_data.drop_table(db)

    peer = "2 × the slower of before and the peers + 0.2 ms"
    for place, (times, (sql, _), _) in enumerate(judged[:WORST_SHOWN]):
        name = "the next" if place else f"the most harmed of {len(judged)} queries"
        yield Result(
            f"{name}: `{' '.join(sql.split())}`", peer, allowed(times), times["blocktree"], "ms", 1
        )
    for state, name in (("before", "before"), ("peer", "the peers added")):
        totals = (sum(times[side] for times, _, _ in judged) for side in (state, "blocktree"))
        yield Result("all of them together", name, *totals, "ms", None)

    plans = "".join(plan for _, _, plan in judged)
    wanted = [*ADDED_PLANS, *(f'"harm_blocktree_{n}"' for n in range(len(harm_data.INDEXES)))]
    unused = [mark for mark in wanted if mark not in plans]
    # The limit would allow a join that stays, since it does so before.
    wanted.append("join removal")
    if any('"harm_people"' in plan for _, (sql, _), plan in judged if harm_data.UNUSED_JOIN in sql):
        unused.append("join removal")
    work = "the added plans and blocktrees that they use" + "".join(f", not {m}" for m in unused)
    yield Result(work, "all", 100, 100 - 100 * len(unused) / len(wanted), "%", 1)
