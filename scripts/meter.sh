#!/bin/bash
# make meter: the instructions that each workload takes, by callgrind. docs/meter.md has the method.
#
# BASE is a git revision to compare with, ROWS a list of names or shell patterns of the workloads
# to run, and INPUT a directory that keeps the data sets between runs.

# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"
# shellcheck source=test/meter/inputs.sh
. "$REPO/test/meter/inputs.sh"

# sample DATA_SET AWK_PROGRAM
sample() {
	LC_ALL=C awk "$2" "$INPUT/$1" >"$BENCH_INPUT/$1"
}

# shellcheck disable=SC2016
sample_inputs() {
	mkdir "$BENCH_INPUT"
	# The patterns and typos must still find their words, and a package must keep all of its rows.
	sample words 'NR % 40 == 0 || /^(przyja|nieja|samoch|komput|rzeczpospol|niebezpiecz)/'
	sample packages '!($0 in number) { number[$0] = ++count } number[$0] % 50 == 0'
	sample paths 'NR % 70 == 0'
	sample ukrainian 'NR % 80 == 0'
	sample articles 'NR % 12 == 0'
}

# SCALE sizes the sets that the benchmark's code derives from the samples.
meter() {
	as_server_user env SCALE=0.025 TMPDIR="$WORK" PYTHONPATH="$WORK/source/test/bench" \
		/usr/bin/python3 -B "$WORK/source/test/meter/meter.py" "$@"
}

# measure NAME ROOT  Leaves the counts of the library installed under ROOT in $WORK/NAME.
measure() {
	echo "Counting for the $1 library"
	PATH=$2$("$PG_CONFIG" --bindir):$PATH meter measure "$WORK/prepared" "$WORK/$1" "${rows[@]}"
}

need_postgres
need python3:/usr/bin/python3 valgrind:valgrind
read -r -a rows <<<"${ROWS:-}"
PYTHONPATH=$REPO/test/bench /usr/bin/python3 -B "$REPO/test/meter/meter.py" list "${rows[@]}" >/dev/null
if [ -n "${BASE:-}" ]; then
	revision=$(git -C "$REPO" rev-parse --quiet --verify "$BASE^{commit}") || die "BASE is not a git revision: $BASE"
fi
need_inputs

stage "${COPT:-}"
MAKEFLAGS='' make -s -C source/test/meter/module PG_CONFIG="$PG_CONFIG"
if [ -n "${BASE:-}" ]; then
	mkdir revision
	git -C "$REPO" archive "$revision" | tar -C revision -xf -
	REPO=$WORK/revision install_copy "$PG_CONFIG" "$WORK/base-source" "$WORK/base-root" COPT="${COPT:-}"
fi

make_inputs
export BENCH_INPUT=$WORK/samples PGDATA=$WORK/data
sample_inputs
give_to_server_user "$WORK"

# Whatever another process or a timer does for the backend would change its count. So the WAL
# buffers are too few for the WAL writer to prepare, and no statistics are flushed.
start_server "shared_buffers = 512MB" "maintenance_work_mem = 256MB" "jit = off" "fsync = off" \
	"autovacuum = off" "blocktree.background_merges = off" "track_counts = off" \
	"max_parallel_workers_per_gather = 0" "max_parallel_maintenance_workers = 0" \
	"wal_buffers = 64kB" "wal_writer_delay = 10s" "wal_init_zero = off" "wal_recycle = off" \
	"bgwriter_lru_maxpages = 0" "checkpoint_timeout = 1d" "max_wal_size = 16GB" \
	"synchronize_seqscans = off" "client_min_messages = error"
meter load "$WORK/source/test/meter/module/meter"
as_server_user pg_ctl -s -w stop
mv data prepared

measure current "$WORK/root"
if [ -n "${BASE:-}" ]; then
	measure base "$WORK/base-root"
	meter compare "$WORK/base" "$WORK/current"
else
	meter show "$WORK/current"
fi
