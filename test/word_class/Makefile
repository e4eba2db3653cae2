# For tests only: scripts/test.sh installs it into its private copy of PostgreSQL.
MODULES = word_class
PG_CPPFLAGS = -I../../src

override with_llvm = no
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)
