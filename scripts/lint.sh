#!/bin/bash
# make lint: formatting, static analysis, and the compiler with warnings as errors.
# LINT_COMPILES=no leaves out the compiler.

# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

need_lint_tools
cd "$REPO"

files() {
	find src test scripts .ci -type f "$@" | sort
}

flags=(-D_GNU_SOURCE -Isrc -Itest/unit -isystem "$("$PG_CONFIG" --includedir-server)")
read -r -a warnings <<<"$("$PG_CONFIG" --cflags)"

echo "layers"
scripts/layers.pl
echo "clang-format"
files -name '*.[ch]' | xargs clang-format --dry-run --Werror
if [ "${LINT_COMPILES:-}" != no ]; then
	echo "compiler"
	find src test/planner_hooks -name '*.c' -print0 | xargs -0 -P "$(nproc)" -n 1 cc "${warnings[@]}" -Werror -DBLOCKTREE_FAULTS "${flags[@]}" -c -o /dev/null
fi
echo "clang-tidy"
# The analyzer roams a large heap, and is a tenth faster with huge pages.
files -name '*.c' | GLIBC_TUNABLES=glibc.malloc.hugetlb=1 xargs -P "$(nproc)" -I FILE clang-tidy --quiet FILE -- -DBLOCKTREE_FAULTS "${flags[@]}" 2>&1 |
	sed '/warnings\? generated/d'
echo "shellcheck"
files \( -name '*.sh' -o -name run \) | xargs shellcheck -x
echo "perlcritic"
files -name '*.p[lm]' | xargs perlcritic --quiet --severity 5
echo "black and flake8"
files -name '*.py' | xargs /usr/bin/black --quiet --check --diff --line-length 100
files -name '*.py' | xargs /usr/bin/flake8 --max-line-length 120 --extend-ignore E203
