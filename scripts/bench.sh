#!/bin/bash
# make bench: blocktree beside its peers, on a throwaway server. docs/benchmarks.md has the method.
#
# SCALE (1) is the share of each data set to load, ROUNDS (3) the repetitions of long
# measurements, SECTIONS a list of the parts to run, and INPUT a directory that keeps the data
# sets between runs.

# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"
# shellcheck source=test/meter/inputs.sh
. "$REPO/test/meter/inputs.sh"

need_postgres
need python3:/usr/bin/python3
read -r -a sections <<<"${SECTIONS:-}"
PYTHONPATH=$REPO/test/bench /usr/bin/python3 -B -c 'import bench, sys; bench.choose(sys.argv[1:])' "${sections[@]}"
need_inputs
stage "${COPT:-}"

make_inputs
export BENCH_INPUT=$INPUT PGDATA=$WORK/data
# The server may be unable to read the caller's directory.
if ! as_server_user test -r "$INPUT/words"; then
	BENCH_INPUT=$WORK/input-copy
	cp -rL "$INPUT" "$BENCH_INPUT"
	give_to_server_user "$BENCH_INPUT"
fi

start_server "shared_buffers = 4GB" "maintenance_work_mem = 256MB" "max_wal_size = 16GB" \
	"max_parallel_workers_per_gather = 0" "jit = off" \
	"autovacuum_naptime = 2s" "autovacuum_vacuum_cost_delay = 0" "client_min_messages = error"

# A run that is cut short keeps what it has measured.
keep_chart() {
	[ ! -f "$WORK/benchmark.svg" ] || cp "$WORK/benchmark.svg" "$REPO/build" || true
	clean_up
}
mkdir -p "$REPO/build"
rm -f "$REPO/build/benchmark.svg"
trap keep_chart EXIT
as_server_user /usr/bin/python3 -B source/test/bench/bench.py "$WORK/benchmark.svg" "${sections[@]}" |
	tee "$REPO/build/benchmark.md"
echo "The table and its chart are in build/."
