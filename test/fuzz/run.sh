#!/bin/bash
# A short run of each fuzz target, or of those named, from a fixed seed.

set -euo pipefail

# shellcheck source=test/fuzz/build.sh
. "$(dirname "$0")/build.sh"

RUNS=4000

out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT
build_fuzzers "$out"

[ $# -gt 0 ] || set -- "${FUZZ_TARGETS[@]}"
number=0
status=0
for name in "$@"; do
	number=$((number + 1))
	if run_fuzzer "$out" "$name" -seed=1 -runs=$RUNS >"$out/log" 2>&1; then
		echo "ok $number - fuzz $name"
	else
		echo "not ok $number - fuzz $name"
		tail -n 50 "$out/log" | sed 's/^/# /'
		status=1
	fi
done
echo "1..$number"
exit $status
