# shellcheck shell=bash
# The real data that make bench and make meter load. Needs scripts/common.sh.

# apt_indexes IDENTIFIER
apt_indexes() {
	# shellcheck disable=SC2016
	apt-get indextargets --format '$(FILENAME)' "Identifier: $1" 'Component: main' \
		"Codename: $(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)"
}

need_input_sources() {
	is_debian || die "the data sets come from Debian's packages"
	need wpolish:/usr/share/dict/polish wukrainian:/usr/share/dict/ukrainian \
		dict-gcide:/usr/share/dictd/gcide.dict.dz apt-file:apt-file
	[ -n "$(apt_indexes Contents-deb)" ] || as_root apt-file update
	[ -n "$(apt_indexes Contents-deb)" ] || die "apt has no Contents index for this release"
}

# need_inputs  Comes first. INPUT is a directory that keeps the data sets between runs, or is unset.
need_inputs() {
	[ -z "${INPUT:-}" ] || INPUT=$(realpath -m "$INPUT")
	[ -d "${INPUT:-}" ] || need_input_sources
}

# make_inputs  Leaves the data sets in $INPUT, which by default is in the work directory.
make_inputs() {
	INPUT=${INPUT:-$WORK/input}
	if [ ! -d "$INPUT" ]; then
		write_inputs "$INPUT.$$"
		mv "$INPUT.$$" "$INPUT"
	fi
}

# write_inputs DIRECTORY  Makes it, with a file for each data set and a line or a stanza for each row.
write_inputs() {
	local contents packages
	mapfile -t contents < <(apt_indexes Contents-deb)
	mapfile -t packages < <(apt_indexes Packages)
	mkdir "$1"
	/usr/lib/apt/apt-helper cat-file "${packages[@]}" >"$1/stanzas"
	cp /usr/share/dict/polish "$1/words"
	cp /usr/share/dict/ukrainian "$1/ukrainian"
	zcat /usr/share/dictd/gcide.dict.dz | LC_ALL=C tr -d '\200-\377' |
		awk -v RS= '{ $1 = $1; print }' >"$1/articles"
	/usr/lib/apt/apt-helper cat-file "${contents[@]}" | LC_ALL=C awk -v input="$1" '{
		print $NF > (input "/packages")
		sub(/[ \t]+[^ \t]+$/, "")
		print > (input "/paths")
	}'
}
