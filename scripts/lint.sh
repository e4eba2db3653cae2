#!/bin/bash
# make lint: formatting, static analysis, and the compiler with warnings as errors.

# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

need_postgres
need clang-format:clang-format clang-tidy:clang-tidy shellcheck:shellcheck \
	libperl-critic-perl:perlcritic flake8:/usr/bin/flake8 black:/usr/bin/black \
	valgrind:valgrind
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
echo "compiler"
find src test/planner_hooks -name '*.c' -print0 | xargs -0 -P "$(nproc)" -n 1 cc "${warnings[@]}" -Werror -DBLOCKTREE_FAULTS "${flags[@]}" -c -o /dev/null
echo "clang-tidy"
files -name '*.c' | xargs -P "$(nproc)" -I FILE clang-tidy --quiet FILE -- -DBLOCKTREE_FAULTS "${flags[@]}" 2>&1 |
	sed '/warnings\? generated/d'
echo "shellcheck"
files \( -name '*.sh' -o -name run \) | xargs shellcheck -x
echo "perlcritic"
files -name '*.p[lm]' | xargs perlcritic --quiet --severity 5
echo "black and flake8"
files -name '*.py' | xargs /usr/bin/black --quiet --check --diff --line-length 100
files -name '*.py' | xargs /usr/bin/flake8 --max-line-length 120 --extend-ignore E203
