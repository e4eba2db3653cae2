# shellcheck shell=bash
# Shared by the make targets that need a server: packages, a private copy of
# PostgreSQL with this extension in it, and an unprivileged user to run it.

set -euo pipefail

REPO=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
PG_CONFIG=${PG_CONFIG:-pg_config}

die() {
	echo "error: $*" >&2
	exit 1
}

as_root() {
	if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

is_debian() {
	command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

update_package_lists() {
	[ -n "${LISTS_UPDATED:-}" ] || as_root apt-get update -qq || echo "Some package lists could not be updated."
	LISTS_UPDATED=1
}

# need PACKAGE:PROOF...  A proof is a command or an absolute path that the package provides.
need() {
	local item proof missing=()
	for item in "$@"; do
		proof=${item#*:}
		if ! { [ -e "$proof" ] || command -v "$proof" >/dev/null; }; then
			missing+=("${item%%:*}")
			is_debian || echo "Missing: $proof (Debian package ${item%%:*})" >&2
		fi
	done
	[ ${#missing[@]} -gt 0 ] || return 0
	is_debian || die "install what is missing, then run this again"
	echo "Installing missing packages: ${missing[*]}"
	update_package_lists
	as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
		-o Dpkg::Use-Pty=0 "${missing[@]}" >/dev/null
}

# The newest installed server that is recent enough, or else the distribution's own.
debian_major() {
	local major
	major=$(find /usr/lib/postgresql -path '*/1[5-9]/bin/postgres' 2>/dev/null | cut -d/ -f5 | sort -n | tail -n 1) || true
	if [ -z "$major" ]; then
		update_package_lists >&2
		major=$(apt-cache depends postgresql | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p')
	fi
	[ "${major:-0}" -ge 15 ] || die "this system offers no PostgreSQL 15 or later: install one and set PG_CONFIG"
	echo "$major"
}

need_postgres() {
	local major
	need gcc:cc libc6-dev:/usr/include/stdio.h make:make liblz4-dev:/usr/include/lz4.h locales:/usr/share/i18n/locales/en_US
	if [ "$PG_CONFIG" = pg_config ] && is_debian; then
		major=$(debian_major)
		need "postgresql-$major:/usr/lib/postgresql/$major/bin/postgres" \
			"postgresql-server-dev-$major:/usr/include/postgresql/$major/server/postgres.h"
		PG_CONFIG=/usr/lib/postgresql/$major/bin/pg_config
	fi
	PG_CONFIG=$(command -v "$PG_CONFIG") || die "pg_config was not found: install PostgreSQL with its server headers, or set PG_CONFIG"
	if grep -q '^#define USE_ICU' "$("$PG_CONFIG" --includedir-server)/pg_config.h" && is_debian; then
		need "libicu-dev:/usr/include/unicode/ucol.h"
	fi
}

need_lint_tools() {
	need_postgres
	need clang-format:clang-format clang-tidy:clang-tidy shellcheck:shellcheck \
		libperl-critic-perl:perlcritic flake8:/usr/bin/flake8 black:/usr/bin/black \
		valgrind:valgrind
}

need_test_tools() {
	need_postgres
	need libipc-run-perl:/usr/share/perl5/IPC/Run.pm clang:clang wamerican:/usr/share/dict/american-english \
		wukrainian:/usr/share/dict/ukrainian
	compgen -G "$(clang -print-runtime-dir)/libclang_rt.fuzzer*" >/dev/null ||
		compgen -G "$(clang -print-resource-dir)/lib/linux/libclang_rt.fuzzer*" >/dev/null ||
		need "libclang-rt-$(clang -dumpversion | cut -d. -f1)-dev:libclang_rt.fuzzer"
}

# PostgreSQL refuses to run as root.
as_server_user() {
	if [ "$(id -u)" -eq 0 ]; then
		setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups env HOME="$WORK" USER=nobody LOGNAME=nobody "$@"
	else
		"$@"
	fi
}

give_to_server_user() {
	[ "$(id -u)" -ne 0 ] || chown -hR nobody "$@"
}

clean_up() {
	if [ -f "$WORK/data/postmaster.pid" ]; then
		as_server_user pg_ctl -D "$WORK/data" -m immediate -s stop || true
	fi
	if [ -n "${KEEP:-}" ]; then echo "Kept $WORK"; else rm -rf "$WORK"; fi
}

# make_locales NAME...  Compiles them for these servers alone.
make_locales() {
	local name
	mkdir -p "$WORK/locales"
	for name in "$@"; do
		localedef -i "${name%.*}" -f "${name#*.}" "$WORK/locales/$name" &
	done
	wait
	export LOCPATH=$WORK/locales
}

make_work_directory() {
	WORK=$(mktemp -d "${TMPDIR:-/tmp}/blocktree.XXXXXX")
	trap clean_up EXIT
	trap 'exit 130' INT TERM
}

# install_copy PG_CONFIG SOURCE ROOT [MAKE ARGUMENT...]  Builds a copy of the source in SOURCE, and
# installs it into a copy of PostgreSQL under ROOT, which finds its files relative to its programs.
install_copy() {
	local config=$1 source=$2 root=$3 directory
	for directory in --bindir --pkglibdir --sharedir; do
		directory=$("$config" "$directory")
		mkdir -p "$root$directory"
		tar -C "$directory" --exclude=bitcode --exclude=man --exclude='blocktree*' -chf - . | tar -C "$root$directory" -xf -
	done

	mkdir "$source"
	(cd "$REPO" && tar --exclude='*.o' -cf - Makefile ./*.control docs expected sql src test) | tar -C "$source" -xf -
	echo "Building for $("$config" --version)"
	MAKEFLAGS='' make -s -C "$source" -j "$(nproc)" PG_CONFIG="$config" DESTDIR="$root" "${@:4}" install
}

# stage COMPILER_OPTIONS  Builds in $WORK/source, and puts the private PostgreSQL first in PATH.
stage() {
	local name root
	make_work_directory
	root=$WORK/root
	install_copy "$PG_CONFIG" "$WORK/source" "$root" COPT="$1"

	# No setting of the caller's may lead a client to another server.
	for name in "${!PG@}" "${!LC_@}" LANGUAGE; do
		[ "$name" = PG_CONFIG ] || unset "$name"
	done
	PATH=$root$("$PG_CONFIG" --bindir):$PATH
	make_locales en_US.UTF-8
	export LANG=en_US.UTF-8
	give_to_server_user "$WORK"
	cd "$WORK"
}

# start_server [SETTING...]  It listens on a private socket only.
start_server() {
	export PGHOST=$WORK PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
	as_server_user initdb -D "$WORK/data" -U postgres -A trust -E UTF8 --locale=en_US.UTF-8 --no-sync >/dev/null
	printf '%s\n' "listen_addresses = ''" "unix_socket_directories = '$WORK'" "$@" >>"$WORK/data/postgresql.conf"
	as_server_user pg_ctl -D "$WORK/data" -l "$WORK/server.log" -s -w start
}
