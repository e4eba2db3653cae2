#!/bin/bash
# make test: every suite, on throwaway servers.
#
#   scripts/test.sh [SUITE [NAME...]]    SUITE is unit, fuzz, regress, isolation or tap
#
# Logs of a failed run are left in build/. KEEP=1 keeps the servers' directories too.
# WRAPPER is a command to run the server under, such as "valgrind -q".
# UPGRADE_FROM is the pg_config of an older PostgreSQL for the pg_upgrade test to start from.

# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

passed=0
failed=0

# count LOG STATUS [SECONDS]  Adds a suite's results. A suite that fails counts as a failure, and so does
# one that runs nothing and gives no reason.
count() {
	local good bad
	good=$(grep -cE '^ok |\.\.\. ok ' "$1") || true
	bad=$(grep -cE '^not ok |\.\.\. FAILED' "$1") || true
	if [ "$2" -eq 0 ] && grep -q '^1\.\.0 # SKIP' "$1"; then
		echo "$(basename "$1" .log): skipped, since $(sed -n 's/^1\.\.0 # SKIP //p' "$1")"
		return
	fi
	if [ "$bad" -eq 0 ] && { [ "$2" -ne 0 ] || [ "$good" -eq 0 ]; }; then bad=1; fi
	passed=$((passed + good))
	failed=$((failed + bad))
	echo "$(basename "$1" .log): $good ok, $bad not ok${3:+, $3 s}"
	[ "$bad" -eq 0 ] || sed '/^ok /d' "$1" | tail -n 60
}

# record NAME COMMAND...  Leaves its log, exit status and time in files, so it can run in another process.
record() {
	local status=0 start=$SECONDS
	"${@:2}" >"$WORK/$1.log" 2>&1 </dev/null || status=$?
	echo "$status $((SECONDS - start))" >"$WORK/$1.status"
}

count_recorded() {
	local status seconds
	read -r status seconds <"$WORK/$1.status"
	count "$WORK/$1.log" "$status" "$seconds"
}

# run NAME COMMAND...
run() {
	record "$@"
	count_recorded "$1"
}

names_in() {
	find "$WORK/source/$1" -maxdepth 1 -name "*.$2" ! -name "*--*" -exec basename {} ".$2" \; | LC_ALL=C sort
}

# pg_regress_suite NAME PROGRAM DIRECTORY EXTENSION OPTION [TEST...]
pg_regress_suite() {
	local name=$1 program=$2 option=$5 tests=("${@:6}")
	[ ${#tests[@]} -gt 0 ] || mapfile -t tests < <(names_in "$3" "$4")
	run "$name" as_server_user "$PGXS_TESTS/$program" --bindir="$(dirname "$(command -v postgres)")" \
		--temp-instance="$WORK/$name-instance" --inputdir="$WORK/source/$(dirname "$3")" --outputdir="$WORK/$name" "$option" "${tests[@]}"
	[ ! -s "$WORK/$name/regression.diffs" ] || head -n 100 "$WORK/$name/regression.diffs"
}

suite_unit() {
	run unit "$WORK/source/test/unit/run.sh" "$@"
}

suite_fuzz() {
	run fuzz "$WORK/source/test/fuzz/run.sh" "$@"
}

suite_regress() {
	pg_regress_suite regress regress/pg_regress sql sql --encoding=UTF8 "$@"
}

suite_isolation() {
	pg_regress_suite isolation isolation/pg_isolation_regress test/specs spec --load-extension=blocktree "$@"
}

install_test_modules() {
	local module
	for module in planner_hooks word_class; do
		MAKEFLAGS='' make -s -C "$WORK/source/test/$module" PG_CONFIG="$PG_CONFIG" DESTDIR="$WORK/root" install
	done
}

# The longest files start first, so that none of them is left to run alone at the end.
tap_names() {
	{
		printf '%s\n' plan_fuzzer locale_order full_disk endurance faults damage concurrency standby
		names_in test/t pl
	} | awk '!seen[$0]++'
}

# Two at a time, since each spends about half its time waiting.
suite_tap() {
	local name tests=("$@")
	[ ${#tests[@]} -gt 0 ] || mapfile -t tests < <(tap_names)
	make_locales en_US.ISO-8859-1 ja_JP.EUC-JP {tr_TR,cs_CZ,hu_HU,th_TH}.UTF-8
	install_test_modules
	as_server_user mkdir -p "$WORK/tap/tmp_check/log"
	echo "Running ${#tests[@]} TAP files"
	cd "$WORK/source/test"
	export WORK
	export -f record as_server_user
	printf '%s\n' "${tests[@]}" | xargs -P 2 -I {} bash -c 'record "$@"' - {} \
		as_server_user env PG_REGRESS="$PGXS_TESTS/regress/pg_regress" TESTDIR="$WORK/tap" \
		TESTDATADIR="$WORK/tap/tmp_check" TESTLOGDIR="$WORK/tap/tmp_check/log" \
		perl -I "$PGXS_TESTS/perl" -I lib "t/{}.pl"
	for name in "${tests[@]}"; do
		count_recorded "$name"
	done
	[ ! -f "$WORK/plan_fuzzer.log" ] || sed -n 's/^# report: /  /p' "$WORK/plan_fuzzer.log"
	cd "$WORK"
}

cache_initdb() {
	local initdb
	initdb=$(command -v initdb)
	mv "$initdb" "$initdb.real"
	install -m 755 "$REPO/scripts/cached-initdb.sh" "$initdb"
	export INITDB_CACHE=$WORK/clusters
	as_server_user mkdir "$INITDB_CACHE"
}

wrap_server() {
	local server
	server=$(command -v postgres)
	mv "$server" "$server.real"
	# shellcheck disable=SC2016
	printf '#!/bin/sh\ncase "$*" in *-V* | *--boot* | *--single* | *--check*) exec "$0.real" "$@" ;; esac\nexec %s "$0.real" "$@"\n' "$WRAPPER" >"$server"
	chmod +x "$server"
	export PGCTLTIMEOUT=600 PG_TEST_TIMEOUT_DEFAULT=1800
}

# Valgrind reports to the server's log, and no test's output need change.
count_valgrind_reports() {
	if grep -rhE --include='*.log' '^==[0-9]+== ' "$WORK"/{regress,isolation,tap} >"$WORK/valgrind.log"; then
		count "$WORK/valgrind.log" 1
	fi
}

stage_old_version() {
	install_copy "$UPGRADE_FROM" "$WORK/old-source" "$WORK/old-root"
	OLD_INSTALL=$WORK/old-root$(dirname "$("$UPGRADE_FROM" --bindir)")
	export OLD_INSTALL
}

need_test_tools
stage "-DBLOCKTREE_FAULTS ${COPT:-}"
export PG_CONFIG
PGXS_TESTS=$(dirname "$("$PG_CONFIG" --pgxs)")/../test
as_server_user mkdir "$WORK/regress" "$WORK/isolation" "$WORK/tap"
cache_initdb
[ -z "${WRAPPER:-}" ] || wrap_server
[ -z "${UPGRADE_FROM:-}" ] || stage_old_version

if [ $# -gt 0 ]; then
	"suite_$1" "${@:2}"
else
	for suite in unit fuzz regress isolation tap; do
		"suite_$suite"
	done
fi
[ -z "${WRAPPER:-}" ] || count_valgrind_reports

if [ "$failed" -gt 0 ]; then
	mkdir -p "$REPO/build"
	logs=$(mktemp -d "$REPO/build/failed.XXXXXX")
	cp -R "$WORK"/*.log "$WORK/regress" "$WORK/isolation" "$logs"
	[ ! -d "$WORK/tap/tmp_check/log" ] || cp -R "$WORK/tap/tmp_check/log" "$logs/tap"
	echo "Logs are in $logs"
fi
clean_up
trap - EXIT
echo "$passed passed, $failed failed"
[ "$failed" -eq 0 ]
