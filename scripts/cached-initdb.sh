#!/bin/bash
# Stands in for initdb in the tests' copy of PostgreSQL. It runs the real one once for each set of options,
# and after that copies the cluster, which takes a tenth of the time.

set -euo pipefail

options=()
while [ $# -gt 0 ]; do
	case $1 in
	-D | --pgdata) target=$2 && shift ;;
	*) options+=("$1") ;;
	esac
	shift
done
[ -n "${target:-}" ] || exec "$0.real" "${options[@]}"

cluster=$INITDB_CACHE/$({ echo "${options[*]}" && env | grep -E '^(LANG|LC_|LOCPATH|TZ)' | sort; } | md5sum | cut -c 1-32)
(
	flock 9
	if [ ! -d "$cluster" ]; then
		"$0.real" -D "$cluster.new" "${options[@]}"
		mv "$cluster.new" "$cluster"
	fi
) 9>"$cluster.lock"
mkdir -p "$target"
cp -RpT "$cluster" "$target"
