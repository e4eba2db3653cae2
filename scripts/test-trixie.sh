#!/bin/bash
# Runs "make test" on PostgreSQL 17, in a Debian 13 root that starts with only git and make.
#
#   scripts/test-trixie.sh [ROOT [GOAL...]]
#
# ROOT is made if it does not exist, and kept. Without one, a temporary root is used.
# What is tested is a clone of the current commit, without uncommitted changes.

# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

root=${1:-}
goals=("${@:2}")
[ ${#goals[@]} -gt 0 ] || goals=(test)
temporary=
mounts=()

leave_root() {
	local point
	for point in "${mounts[@]}"; do
		as_root umount "$point"
	done
	[ -z "$temporary" ] || as_root rm -rf --one-file-system "$temporary"
}

# mount_inside TYPE PATH
mount_inside() {
	! mountpoint -q "$root$2" || return 0
	as_root mount -t "$1" "$1" "$root$2"
	mounts+=("$root$2")
}

inside() {
	as_root chroot "$root" env -u TMPDIR -u PG_CONFIG -u MAKEFLAGS -u LC_ALL HOME=/root LANG=C.UTF-8 \
		PATH=/usr/sbin:/usr/bin "$@"
}

trap leave_root EXIT
trap 'exit 130' INT TERM
if [ -z "$root" ]; then
	# /tmp is often mounted without device files.
	temporary=$(mktemp -d /var/tmp/blocktree-trixie.XXXXXX)
	root=$temporary/root
fi
if [ ! -e "$root" ]; then
	need debootstrap:/usr/sbin/debootstrap
	as_root /usr/sbin/debootstrap --variant=minbase --include=git,make trixie "$root"
fi
root=$(realpath "$root")
[ "$root" != / ] || die "the root must be a separate one"
grep -qsx VERSION_CODENAME=trixie "$root/usr/lib/os-release" || die "$root is not a Debian 13 root"

mount_inside proc /proc
mount_inside tmpfs /dev/shm

# The root shares this machine's network, so its packages must start no server.
printf '#!/bin/sh\nexit 101\n' | as_root install -m 755 /dev/stdin "$root/usr/sbin/policy-rc.d"

checkout=$(inside mktemp -d /root/blocktree.XXXXXX)
git -C "$REPO" bundle create -q - HEAD | as_root tee "$root$checkout.bundle" >/dev/null
inside git -c advice.detachedHead=false -c init.defaultBranch=main clone -q "$checkout.bundle" "$checkout"
inside rm "$checkout.bundle"

echo "Working in $root$checkout"
inside make --no-print-directory -C "$checkout" "${goals[@]}"
