#!/bin/bash
# make fuzz: all fuzz targets at once, for FUZZ_SECONDS each.
#
# Programs, logs, corpora and failing inputs stay in build/fuzz. To repeat a
# failure, run build/fuzz/NAME with the input's path.

# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"
# shellcheck source=test/fuzz/build.sh
. "$REPO/test/fuzz/build.sh"

need_postgres
need clang:clang
compgen -G "$(clang -print-runtime-dir)/libclang_rt.fuzzer*" >/dev/null ||
	compgen -G "$(clang -print-resource-dir)/lib/linux/libclang_rt.fuzzer*" >/dev/null ||
	need "libclang-rt-$(clang -dumpversion | cut -d. -f1)-dev:libclang_rt.fuzzer"

out=$REPO/build/fuzz
build_fuzzers "$out"

# Job control gives each target a process group, by which an interrupt can end it.
set -m
declare -A running
trap 'kill -- "${running[@]/#/-}" 2>/dev/null || true; exit 130' INT TERM
for name in "${FUZZ_TARGETS[@]}"; do
	mkdir -p "$out/corpus/$name"
	run_fuzzer "$out" "$name" -max_total_time="${FUZZ_SECONDS:-600}" "$out/corpus/$name" >"$out/$name.log" 2>&1 &
	running[$name]=$!
done
set +m

status=0
for name in "${FUZZ_TARGETS[@]}"; do
	if wait "${running[$name]}"; then
		echo "$name: $(grep '^Done ' "$out/$name.log")"
	else
		tail -n 50 "$out/$name.log"
		echo "$name: FAILED, see $out/$name.log"
		status=1
	fi
	unset "running[$name]"
done
exit $status
