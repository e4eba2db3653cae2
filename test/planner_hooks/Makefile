# For tests only: scripts/test.sh installs it into its private copy of PostgreSQL.
MODULE_big = planner_hooks
OBJS = hooks.o descriptions.o paths.o

override with_llvm = no
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)
