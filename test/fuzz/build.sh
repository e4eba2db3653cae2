# shellcheck shell=bash
# Builds the libFuzzer targets.

# shellcheck source=test/unit/compile.sh
. "$(dirname "${BASH_SOURCE[0]}")/../unit/compile.sh"

FUZZ_TARGETS=(fst block symbols postings values stripes pattern nfa grams)

# build_fuzzers DIRECTORY
build_fuzzers() {
	local name objects=$1/objects
	compile "$objects/dict" -fsanitize=fuzzer-no-link "$TREE"/src/dict/*.c
	compile "$objects/match" -fsanitize=fuzzer-no-link "$TREE"/src/match/{fold,fuzzy,grams,like,matcher,nfa,prefix_of}.c \
		"$TREE/src/segment/gram_collector.c"

	# Coverage of the tests' own code would only distract the fuzzer.
	compile "$objects" -O2 "$TREE"/test/fuzz/*.c "$TREE/test/unit/harness.c"
	for name in "${FUZZ_TARGETS[@]}"; do
		case $name in
		pattern | nfa) set -- "$1" "$objects"/{backend,unreached,random_nfa}.o "$objects"/match/[!g]*.o ;;
		grams) set -- "$1" "$objects"/{backend,unreached,random_nfa,lists}.o "$objects"/match/*.o ;;
		*) set -- "$1" "$objects/damage.o" ;;
		esac
		link_program "$1/$name" -fsanitize=fuzzer "$objects/fuzz_$name.o" "$objects/harness.o" "$objects"/dict/*.o "${@:2}"
	done
}

# run_fuzzer DIRECTORY NAME OPTION...  An input that takes a minute counts as a hang.
run_fuzzer() {
	"$1/$2" -max_len=256 -len_control=20 -timeout=60 -print_final_stats=1 -artifact_prefix="$1/$2-" "${@:3}"
}
