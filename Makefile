# make          the tuned build, in build/
# make demo     installs what is missing, builds, and runs PHOLD on two ranks
# make test     installs what is missing, builds, and runs the tests
# make check    builds and runs the tests, and installs nothing
# make sanitize the tests again, under the address and undefined-behaviour sanitizers
# make soak     ten minutes of random runs against sequential ones; make fuzz tries the parsers
# make lint     the formatter's check, the linters and the type checker
# make install  into $(DESTDIR)$(prefix); also uninstall, and dist for a tarball

BUILD ?= build
CFLAGS ?= -O3 -g
PKG_CONFIG ?= pkg-config
MAKEFLAGS += --no-builtin-rules --no-print-directory
ifeq ($(MAKELEVEL)$(filter -j% clean,$(MAKEFLAGS) $(MAKECMDGOALS)),0)
MAKEFLAGS += -j$(shell nproc 2>/dev/null || echo 2)
endif

# MPICC picks the MPI. Set these two for an MPI that scripts/mpi-flags cannot find.
ifndef MPI_CFLAGS
MPI_CFLAGS := $(shell MPICC='$(MPICC)' scripts/mpi-flags compile)
endif
ifndef MPI_LIBS
MPI_LIBS := $(shell MPICC='$(MPICC)' scripts/mpi-flags link)
endif
ifneq ($(filter mpicc%,$(notdir $(MPICC))),)
export MPIRUN ?= $(MPICC:%$(notdir $(MPICC))=%)$(subst mpicc,mpirun,$(notdir $(MPICC)))
endif
XML_CFLAGS := $(patsubst -I%,-isystem%,$(shell $(PKG_CONFIG) --cflags libxml-2.0 2>/dev/null))
XML_LIBS := $(shell $(PKG_CONFIG) --libs libxml-2.0 2>/dev/null)
# GNU libiconv's header, as beside conda's libxml2, hides the C library's and needs its own library.
ICONV_LIBS := $(shell $(CC) $(CPPFLAGS) $(XML_CFLAGS) -dM -E -include iconv.h -x c /dev/null 2>/dev/null | \
	grep -q _LIBICONV_VERSION && echo -liconv)
CHECK_CFLAGS = $(shell $(PKG_CONFIG) --cflags check 2>/dev/null)
CHECK_LIBS = $(shell $(PKG_CONFIG) --libs check 2>/dev/null)

has_header = $(shell echo | $(CC) $(CPPFLAGS) -include $(1) -E -x c - >/dev/null 2>&1 && echo yes)

MODELS := $(sort $(filter-out common,$(notdir $(patsubst %/,%,$(dir $(wildcard models/*/*.c))))))
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 \
	-Wundef -Wvla
# These come after CFLAGS: results depend on every product and sum being rounded on its own.
REQUIRED := -std=c11 -D_GNU_SOURCE -ffp-contract=off -fno-fast-math -fno-strict-aliasing \
	-fPIC -fvisibility=hidden -fno-semantic-interposition -Icore/include
COMPILE = $(CC) $(CPPFLAGS) $(WARNINGS) $(CFLAGS) $(REQUIRED)
LINK = $(CC) $(CFLAGS) $(LDFLAGS) -fno-fast-math
CORE_LIBS = $(MPI_LIBS) $(XML_LIBS) $(ICONV_LIBS) -lz -lm -ldl -pthread $(LDLIBS)
LIBS = $(PART_LIBS) $(CORE_LIBS)

objects = $(patsubst %.c,$(BUILD)/%.o,$(1))
PROGRAM_SOURCES := $(wildcard core/cli/*.c)
KERNEL := $(call objects,$(filter-out core/cli/% core/ross/%,$(wildcard core/*/*.c core/*/*/*.c)))
BUILT_IN := $(call objects,$(wildcard models/*.c models/*/*.c))
TESTS := $(call objects,$(wildcard tests/*.c tests/*/*.c))
ALL_OBJECTS := $(KERNEL) $(BUILT_IN) $(TESTS) $(call objects,$(PROGRAM_SOURCES))

# What a source file may include, by where it lies. A model sees ebb.h alone.
flags_for = $(strip $(XML_CFLAGS) \
	$(if $(filter-out models/built_in.c,$(filter models/%,$(1))),-DEBB_MODEL_SYMBOL=built_in_$(word 2,$(subst /, ,$(1))),-Icore) \
	$(if $(filter core/net/mpi_% core/ross/% tests/fuzz/% tests/net/programs/% tests/soak/%,$(1)),$(MPI_CFLAGS)) \
	$(if $(filter models/built_in.c,$(1)),'-DEACH_MODEL=$(foreach m,$(MODELS),MODEL($(m)))') \
	$(if $(filter tests/test_models/%,$(1)),-DEBB_MODEL_SYMBOL=test_model_$(basename $(notdir $(1)))) \
	$(if $(filter tests/%,$(1)),-Itests $(CHECK_CFLAGS)))

.PHONY: all demo test check run-tests sanitize lint tidy check-layers format install uninstall clean force
.DELETE_ON_ERROR:

all: $(BUILD)/ebb

# A part of the tree can add to PART_LIBS and NOTICES, to `all`, `install` and `uninstall`, and targets of its own.
-include $(wildcard scripts/packaging/part.mk core/*/part.mk core/*/*/part.mk models/*/part.mk scripts/part.mk tests/part.mk)

# The program holds the whole kernel, and lends its calls to the plug-ins that it loads.
$(BUILD)/ebb: $(call objects,$(PROGRAM_SOURCES)) $(PROGRAM_EXTRAS) $(KERNEL) $(BUILT_IN)
	@echo "link $@"
	@$(LINK) -rdynamic $^ $(LIBS) -o $@

$(BUILD)/run-tests: $(TESTS) $(KERNEL) $(BUILT_IN)
	@echo "link $@"
	@$(LINK) -rdynamic $^ $(CHECK_LIBS) $(LIBS) -o $@

$(BUILD)/%.o: %.c $(BUILD)/flags
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(COMPILE) $(call flags_for,$<) -MMD -MP -c $< -o $@

# Changes only when the flags do, and then everything is built again.
$(BUILD)/flags: force
	@test -n '$(MPI_LIBS)' -a -n '$(XML_LIBS)' || { scripts/setup --check; exit 1; }
	@mkdir -p $(@D)
	@echo '$(subst ','\'',$(COMPILE) $(LINK) $(LIBS) $(MODELS))' > $@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; $(if $(NOTICES),printf '%s\n' $(NOTICES);) fi

# The flags of what set-up installs are known only to a make that starts after it.
demo:
	@scripts/setup
	@$(MAKE) all
	scripts/launch 2 $(BUILD)/ebb phold

test:
	@scripts/setup --tests
	@$(MAKE) run-tests

check:
	@scripts/setup --tests --check || true
	@$(MAKE) run-tests

run-tests: all $(BUILD)/run-tests
	EBB_BUILD=$(BUILD) EBB_CC='$(CC) $(CFLAGS)' $(BUILD)/run-tests

sanitize:
	@scripts/setup --tests
	@$(MAKE) run-tests BUILD=$(BUILD)/sanitized \
		CFLAGS='$(CFLAGS) -O1 -g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all'

C_FILES = $(shell find core models scripts tests -name '*.[ch]' -o -name '*.cpp')
scripts_in = $(shell grep -rlIE '^\#!.*$(1)' scripts tests .ci)
PYTHON_FILES = $(sort $(call scripts_in,python3) $(shell find scripts tests -name '*.py'))

lint:
	@scripts/setup --linters
	@echo clang-format
	@clang-format --dry-run --Werror $(C_FILES)
	shellcheck $(call scripts_in,sh$$)
	/usr/bin/env PATH=/usr/bin:$$PATH flake8 --max-line-length=100 $(PYTHON_FILES)
	/usr/bin/env PATH=/usr/bin:$$PATH mypy --strict --scripts-are-modules --ignore-missing-imports \
		--cache-dir=$(BUILD)/mypy $(filter scripts/%,$(PYTHON_FILES))
	@$(MAKE) --keep-going tidy check-layers

check-layers: $(ALL_OBJECTS)
	scripts/check-layers $(BUILD)

tidy: $(ALL_OBJECTS:.o=.tidy)

$(BUILD)/%.tidy: %.c $(BUILD)/%.o .clang-tidy
	@echo "clang-tidy $<"
	@clang-tidy --quiet $< -- $(REQUIRED) $(call flags_for,$<) 2>/dev/null
	@touch $@

format:
	@clang-format -i $(C_FILES)

clean:
	rm -rf $(BUILD)

-include $(ALL_OBJECTS:.o=.d)
