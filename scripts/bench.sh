#!/bin/bash
# make bench: blocktree beside its peers, on a throwaway server. docs/benchmarks.md has the method.
#
# SCALE (1) is the share of each data set to load, ROUNDS (3) the repetitions of long
# measurements, and SECTIONS a list of the parts to run.

# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"
# shellcheck source=test/meter/inputs.sh
. "$REPO/test/meter/inputs.sh"

need_input_sources
need_postgres
need python3:/usr/bin/python3
stage "${COPT:-}"

export BENCH_INPUT=$WORK/input PGDATA=$WORK/data
write_inputs "$BENCH_INPUT"

start_server "shared_buffers = 4GB" "maintenance_work_mem = 256MB" "max_wal_size = 16GB" \
	"max_parallel_workers_per_gather = 0" "jit = off" \
	"autovacuum_naptime = 2s" "autovacuum_vacuum_cost_delay = 0" "client_min_messages = error"
read -r -a sections <<<"${SECTIONS:-}"
as_server_user /usr/bin/python3 -B source/test/bench/bench.py "$WORK" "${sections[@]}"
mkdir -p "$REPO/build"
cp "$WORK"/benchmark.{md,svg} "$REPO/build"
echo "The table and its chart are in build/."
