#!/bin/bash
# make demo: index a word list on a throwaway server, and show what the index can do.

# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

WORDS=/usr/share/dict/american-english

need_postgres
need "wamerican:$WORDS"
stage "${COPT:-}"
start_server "fsync = off"
find /usr/share/doc /usr/include -type f | cut -c 2- >"$WORK/files"
psql -X -q -a -v ON_ERROR_STOP=1 -P pager=off -v words="$WORDS" -v files="$WORK/files" -f "$REPO/scripts/demo.sql"
