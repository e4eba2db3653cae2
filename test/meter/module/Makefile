MODULES = meter
PG_CONFIG ?= pg_config

override with_llvm = no
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)
