# shellcheck shell=bash
# Compiles parts of the source without a server, under ASan and UBSan.

TREE=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
SANITIZE=(-g -O1 "-fsanitize=address,undefined" -fno-sanitize-recover=all)

# LeakSanitizer needs ptrace, which containers often forbid; and arenas are freed whole anyway.
export ASAN_OPTIONS=detect_leaks=0:quarantine_size_mb=16:malloc_context_size=2
export UBSAN_OPTIONS=print_stacktrace=1

# compile DIRECTORY FLAG SOURCE...  Leaves an object for each source in the directory.
compile() {
	local directory=$1 flag=$2
	shift 2
	mkdir -p "$directory"
	printf '%s\0' "$@" | (cd "$directory" && xargs -0 -n 1 -P "$(nproc)" clang -c "${SANITIZE[@]}" "$flag" \
		-Wall -Werror -D_GNU_SOURCE -DUSE_ASSERT_CHECKING=1 -fno-strict-aliasing -I "$TREE/src" -I "$TREE/test/unit" \
		-isystem "$("${PG_CONFIG:-pg_config}" --includedir-server)")
}

# link_program PROGRAM ARGUMENT...  Not position-independent: older sanitizers
# crash at random under the address randomisation of newer kernels.
link_program() {
	clang "${SANITIZE[@]}" -no-pie -o "$@" -llz4
}
