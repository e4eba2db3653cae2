#!/bin/bash
# Stores the indexes of test/stored/VERSION.sql, as the current code writes them.
#
#   test/stored/make.sh v1
#
# Run it once for each new format version. Stored files stand for users' data: never remake them.

# shellcheck source=scripts/common.sh
. "$(dirname "$0")/../../scripts/common.sh"

base=$REPO/test/stored/${1:?name the format version, such as v1}
[ ! -e "$base.tids" ] || die "$1 is stored already"

need_postgres
stage "${COPT:-}"
start_server "autovacuum = off" "blocktree.background_merges = off"
psql -X -q -v ON_ERROR_STOP=1 -v indexed=on -c 'CREATE EXTENSION blocktree' -f "$base.sql" -c CHECKPOINT >/dev/null

sed -nE 's/^CREATE (UNIQUE )?INDEX stored_(\w+).*/\2/p' "$base.sql" | while read -r name; do
	file=$(psql -X -At -c "SELECT pg_relation_filepath('stored_$name')" </dev/null)
	# A page's LSN and checksum, its first ten bytes, mean nothing in another cluster.
	perl -pe 'BEGIN { $/ = \8192 } substr($_, 0, 10) = "\0" x 10' <"$WORK/data/$file" | gzip -9n >"$base-$name.gz"
done
psql -X -At -c "SELECT md5(string_agg(ctid::text || id, '' ORDER BY id)) FROM stored" >"$base.tids"
