#!/bin/bash
# make deb: a package in build/ for this system's PostgreSQL, or for PG_CONFIG's major version.

# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

is_debian || die "packages are built on Debian or Ubuntu"
need_postgres
need build-essential:/usr/share/build-essential debhelper:dh \
	postgresql-server-dev-all:/usr/share/doc/postgresql-server-dev-all/copyright
major=$("$PG_CONFIG" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/')
[ -x "/usr/lib/postgresql/$major/bin/pg_config" ] || die "PostgreSQL $major is not installed from packages"

# dpkg-buildpackage writes into the source tree and beside it, so it gets a copy.
make_work_directory
mkdir "$WORK/blocktree"
tar -C "$REPO" --exclude=./.git --exclude=./build --exclude='*.o' --exclude='*.so' -cf - . | tar -C "$WORK/blocktree" -xf -
cd "$WORK/blocktree"
unset MAKEFLAGS MAKELEVEL PG_CONFIG
export PG_SUPPORTED_VERSIONS=$major

echo "Packaging for PostgreSQL $major"
{ pg_buildext updatecontrol && dpkg-buildpackage --build=binary --no-sign; } >"$WORK/log" 2>&1 || {
	cat "$WORK/log"
	die "the package was not built"
}
mkdir -p "$REPO/build"
for package in "$WORK"/*.deb; do
	cp "$package" "$REPO/build"
	echo "build/${package##*/}"
done
