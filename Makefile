PG_CONFIG ?= pg_config

# The goals that install their own prerequisites must work before PGXS exists.
SELF_CONTAINED = demo test bench meter lint deb fuzz

ifneq ($(and $(MAKECMDGOALS),$(if $(filter-out $(SELF_CONTAINED),$(MAKECMDGOALS)),,only)),)

.PHONY: $(SELF_CONTAINED)
.NOTPARALLEL:
$(SELF_CONTAINED):
	@PG_CONFIG='$(PG_CONFIG)' scripts/$@.sh

else

here := $(dir $(firstword $(MAKEFILE_LIST)))
ifneq ($(here),./)
VPATH = $(here)
endif
comma := ,

EXTENSION = $(basename $(notdir $(wildcard $(here)*.control)))
MODULE_big = blocktree
LAST_UPDATE = $(sort $(wildcard $(here)sql/1.2/*.sql))
UPDATES = sql/blocktree--1.0--1.1.sql $(LAST_UPDATE)
DATA = $(addprefix sql/,$(notdir $(wildcard $(here)sql/blocktree*--*.sql)))
DATA_built = build/blocktree--1.2.sql build/blocktree--1.0--1.2.sql build/blocktree--1.1--1.2.sql
OBJS = $(patsubst $(here)%.c,%.o,$(sort $(wildcard $(here)src/*.c $(here)src/*/*.c)))
PG_CPPFLAGS = -I$(here)src
PG_CFLAGS = -fno-semantic-interposition
SHLIB_LINK = -llz4 $(ICU_LIBS) $(if $(filter linux,$(PORTNAME)),-Wl$(comma)-Bsymbolic)
EXTRA_CLEAN = build

REGRESS = $(basename $(notdir $(filter-out $(here)sql/blocktree%,$(sort $(wildcard $(here)sql/*.sql)))))
REGRESS_OPTS = --inputdir=$(here) --encoding=UTF8
ISOLATION = $(basename $(notdir $(sort $(wildcard $(here)test/specs/*.spec))))
ISOLATION_OPTS = --inputdir=$(here)test --load-extension=blocktree

PGXS := $(shell $(PG_CONFIG) --pgxs 2>/dev/null)
ifeq ($(wildcard $(PGXS)),)
$(error PGXS was not found: install the PostgreSQL server development package, or set PG_CONFIG)
endif

# The JIT could inline nothing from this module, so skip its bitcode.
override with_llvm = no
include $(PGXS)

$(OBJS): $(wildcard $(here)src/*.h $(here)src/*/*.h) | object-directories

build/blocktree--1.1--1.2.sql: sql/argument_lists.sed $(LAST_UPDATE)

# PostgreSQL takes the route with the fewest scripts, so these two stand in for the released ones.
build/blocktree--1.2.sql: sql/argument_lists.sed sql/blocktree--1.0.sql $(UPDATES)
build/blocktree--1.0--1.2.sql: sql/argument_lists.sed $(UPDATES)
$(DATA_built):
	@$(MKDIR_P) $(@D)
	sed -E -f $^ >$@.tmp
	mv $@.tmp $@

# A build outside the source tree, such as pg_buildext's, starts without these.
.PHONY: object-directories
object-directories:
	@$(MKDIR_P) $(sort $(dir $(OBJS)))

endif
