#!/bin/bash
# The tests of src/dict that need no server: all, or those named.

set -euo pipefail

# shellcheck source=test/unit/compile.sh
. "$(dirname "$0")/compile.sh"

out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT
compile "$out" -O1 "$TREE"/src/dict/*.c "$TREE"/test/unit/*.c
link_program "$out/unit" "$out"/*.o
"$out/unit" "$@"
