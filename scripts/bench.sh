#!/bin/bash
# make bench: blocktree beside its peers, on a throwaway server. docs/benchmarks.md has the method.
#
# SCALE (1) is the share of each data set to load, ROUNDS (3) the repetitions of long
# measurements, and SECTIONS a list of the parts to run.

# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

contents_files() {
	# shellcheck disable=SC2016
	apt-get indextargets --format '$(FILENAME)' 'Identifier: Contents-deb' 'Component: main' \
		"Codename: $(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)"
}

is_debian || die "the benchmark takes its data from Debian's packages"
need_postgres
need python3:/usr/bin/python3 wpolish:/usr/share/dict/polish wukrainian:/usr/share/dict/ukrainian \
	dict-gcide:/usr/share/dictd/gcide.dict.dz apt-file:apt-file
[ -n "$(contents_files)" ] || as_root apt-file update
mapfile -t contents < <(contents_files)
[ ${#contents[@]} -gt 0 ] || die "apt has no Contents index for this release"
stage "${COPT:-}"

export BENCH_INPUT=$WORK/input PGDATA=$WORK/data
mkdir "$BENCH_INPUT"
cp /usr/share/dict/polish "$BENCH_INPUT/words"
cp /usr/share/dict/ukrainian "$BENCH_INPUT/ukrainian"
zcat /usr/share/dictd/gcide.dict.dz | LC_ALL=C tr -d '\200-\377' |
	awk -v RS= '{ $1 = $1; print }' >"$BENCH_INPUT/articles"
/usr/lib/apt/apt-helper cat-file "${contents[@]}" | LC_ALL=C awk -v input="$BENCH_INPUT" '{
	print $NF > (input "/packages")
	sub(/[ \t]+[^ \t]+$/, "")
	print > (input "/paths")
}'

start_server "shared_buffers = 4GB" "maintenance_work_mem = 256MB" "max_wal_size = 16GB" \
	"max_parallel_workers_per_gather = 0" "jit = off" \
	"autovacuum_naptime = 2s" "autovacuum_vacuum_cost_delay = 0" "client_min_messages = error"
read -r -a sections <<<"${SECTIONS:-}"
as_server_user /usr/bin/python3 -B source/test/bench/bench.py "$WORK" "${sections[@]}"
mkdir -p "$REPO/build"
cp "$WORK"/benchmark.{md,svg} "$REPO/build"
echo "The table and its chart are in build/."
