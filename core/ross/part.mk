# The ROSS layer: a library of its own, with a copy of the kernel, so native models hold none of it.

ROSS_SHIM := $(call objects,$(wildcard core/ross/*.c))
ALL_OBJECTS += $(ROSS_SHIM)
ROSS_HEADERS := $(wildcard core/include/ross*.h)
ROSS_SONAME := libebb-ross.so.$(MAJOR)
ROSS_VERSION := $(shell sed -n 's/.*define ROSS_VERSION "\([0-9.]*\).*/\1/p' core/include/ross.h)
# With these a plain C or C++ compiler builds a model. MPI's old C++ classes need a library more.
ROSS_CFLAGS = $(strip $(MPI_CFLAGS) -DOMPI_SKIP_MPICXX -DMPICH_SKIP_MPICXX)
ROSS_LIBS = $(strip $(MPI_LIBS) -lm)

all: $(BUILD)/libebb-ross.so

$(BUILD)/libebb-ross.so: $(ROSS_SHIM) $(KERNEL) core/ross/exports.map
	@echo "link $@"
	@$(LINK) -shared -Wl,-soname,$(ROSS_SONAME),--version-script=core/ross/exports.map \
		-Wl,-Bsymbolic-functions $(filter %.o,$^) $(CORE_LIBS) -o $@
	@ln -sf libebb-ross.so $(BUILD)/$(ROSS_SONAME)

# The tests' models, each built as its author would build it.
ROSS_TEST_MODELS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/ross/models/*.c))
$(BUILD)/run-tests: | $(ROSS_TEST_MODELS)

$(ROSS_TEST_MODELS): $(BUILD)/%: %.c $(ROSS_HEADERS) | $(BUILD)/libebb-ross.so
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(LINK) $(CPPFLAGS) -Wall -ffp-contract=off -Icore/include $(ROSS_CFLAGS) $< -L$(BUILD) \
		'-Wl,-rpath,$$ORIGIN/../../..' -lebb-ross $(ROSS_LIBS) -o $@

# What goes by ROSS's name lies in a folder of its own, and so hides no ROSS that is installed. It
# stands in both for ROSS's prefix and for its source tree.
AS_ROSS = $(INTO)/lib/ebb-ross
# Takes the template, the version, the way up to the prefix, and the file to write.
ross_fill_in = sed 's|@VERSION@|$(2)|; s|@UP@|$(3)|; s|@SONAME@|$(ROSS_SONAME)|; \
	s|@CFLAGS@|$(ROSS_CFLAGS)|; s|@LIBS@|$(ROSS_LIBS)|' $(1) | install -D -m 644 /dev/stdin '$(strip $(4))'

# ROSS's other headers, which models sometimes include by name. Each becomes one line for ross.h.
ROSS_ALIASES := ross-base ross-clock ross-gvt ross-inline ross-kernel-inline ross-network \
	ross-random ross-types rand-clcg4 tw-opts tw-timing network-mpi hash-quadratic queue/tw-queue \
	check-revent/crv-state instrumentation/st-instrumentation ross/ross
# Takes the folder, the names, and the way from the folder to ross.h.
ross_aliases = for name in $(2); do \
	printf '\043include "%s$(3)ross.h"\n' "$$(echo $$name | sed 's|[^/]*/|../|g; s|[^/]*$$||')" | \
	install -D -m 644 /dev/stdin '$(1)'/$$name.h || exit; done

.PHONY: install-ross uninstall-ross
install: install-ross
uninstall: uninstall-ross

install-ross: $(BUILD)/libebb-ross.so
	install -D -m 644 -t '$(INTO)/include/ebb-ross' $(ROSS_HEADERS)
	install -D -m 755 $< '$(INTO)/lib/libebb-ross.so.$(VERSION)'
	ln -sf libebb-ross.so.$(VERSION) '$(INTO)/lib/$(ROSS_SONAME)'
	ln -sf $(ROSS_SONAME) '$(INTO)/lib/libebb-ross.so'
	$(call ross_fill_in,core/ross/ebb-ross.pc.in,$(VERSION),../..,$(INTO)/lib/pkgconfig/ebb-ross.pc)
	$(call ross_fill_in,core/ross/ebb-ross.pc.in,$(ROSS_VERSION),../../../..,\
		$(AS_ROSS)/lib/pkgconfig/ross.pc)
	$(call ross_fill_in,core/ross/ROSSConfig.cmake.in,,,$(AS_ROSS)/lib/cmake/ROSS/ROSSConfig.cmake)
	$(call ross_fill_in,scripts/packaging/ebb-config-version.cmake.in,$(ROSS_VERSION),,\
		$(AS_ROSS)/lib/cmake/ROSS/ROSSConfigVersion.cmake)
	$(call ross_aliases,$(INTO)/include/ebb-ross,$(ROSS_ALIASES))
	$(call ross_aliases,$(AS_ROSS)/core,$(ROSS_ALIASES) ross ross-extern config,../include/)
	install -m 644 core/ross/stand-in/CMakeLists.txt '$(AS_ROSS)'
	install -m 644 core/ross/stand-in/core/CMakeLists.txt '$(AS_ROSS)/core'
	install -D -m 644 -t '$(AS_ROSS)/core/cmake' core/ross/stand-in/cmake/*.cmake
	sed "s|@MPI_HEADER@|$$(echo | $(CC) $(CPPFLAGS) $(MPI_CFLAGS) -include mpi.h -E -x c - | \
		sed -n 's|^# 1 "\(.*/mpi\.h\)".*|\1|p' | head -n 1)|" core/ross/mpi.h.in | \
		install -m 644 /dev/stdin '$(AS_ROSS)/core/mpi.h'
	install -d '$(AS_ROSS)/models'
	ln -sfn core/cmake '$(AS_ROSS)/cmake'
	$(call ross_fill_in,core/ross/ross-config.in,,../../..,$(AS_ROSS)/bin/ross-config)
	chmod 755 '$(AS_ROSS)/bin/ross-config'
	ln -sfn ../../include/ebb-ross '$(AS_ROSS)/include'
	ln -sf ../../$(ROSS_SONAME) '$(AS_ROSS)/lib/libROSS.so'
	ln -sf ../../$(ROSS_SONAME) '$(AS_ROSS)/lib/$(ROSS_SONAME)'

uninstall-ross:
	cd '$(INTO)' && rm -f lib/libebb-ross.so lib/$(ROSS_SONAME) lib/libebb-ross.so.$(VERSION) \
		lib/pkgconfig/ebb-ross.pc && rm -rf include/ebb-ross lib/ebb-ross
