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
AS_ROSS = $(DESTDIR)$(libdir)/ebb-ross
ROSS_INCLUDE = $(DESTDIR)$(includedir)/ebb-ross
# Takes the template, the file to install under libdir, and the version.
ross_fill_in = $(call fill_in,$(1),$(libdir)/$(strip $(2)),VERSION=$(3) SONAME=$(ROSS_SONAME) \
	$(call quote,CFLAGS=$(ROSS_CFLAGS)) $(call quote,LIBS=$(ROSS_LIBS)))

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
	install -D -m 644 -t '$(ROSS_INCLUDE)' $(ROSS_HEADERS)
	install -D -m 755 $< '$(DESTDIR)$(libdir)/libebb-ross.so.$(VERSION)'
	ln -sf libebb-ross.so.$(VERSION) '$(DESTDIR)$(libdir)/$(ROSS_SONAME)'
	ln -sf $(ROSS_SONAME) '$(DESTDIR)$(libdir)/libebb-ross.so'
	@$(call ross_fill_in,core/ross/ebb-ross.pc.in,pkgconfig/ebb-ross.pc,$(VERSION))
	@$(call ross_fill_in,core/ross/ebb-ross.pc.in,ebb-ross/lib/pkgconfig/ross.pc,$(ROSS_VERSION))
	@$(call ross_fill_in,core/ross/ROSSConfig.cmake.in,ebb-ross/lib/cmake/ROSS/ROSSConfig.cmake)
	@$(call ross_fill_in,scripts/packaging/ebb-config-version.cmake.in,\
		ebb-ross/lib/cmake/ROSS/ROSSConfigVersion.cmake,$(ROSS_VERSION))
	$(call ross_aliases,$(ROSS_INCLUDE),$(ROSS_ALIASES))
	$(call ross_aliases,$(AS_ROSS)/core,$(ROSS_ALIASES) ross ross-extern config,../include/)
	install -m 644 core/ross/stand-in/CMakeLists.txt '$(AS_ROSS)'
	install -m 644 core/ross/stand-in/core/CMakeLists.txt '$(AS_ROSS)/core'
	install -D -m 644 -t '$(AS_ROSS)/core/cmake' core/ross/stand-in/cmake/*.cmake
	echo | $(CC) $(CPPFLAGS) $(MPI_CFLAGS) -include mpi.h -E -x c - | \
		sed -n 's|^# 1 "\(.*/mpi[^/]*\.h\)".*|\1|p' | sort -u | while read -r header; do \
		sed "s|@MPI_HEADER@|$$header|; s|@NAME@|$${header##*/}|" core/ross/mpi.h.in | \
		install -m 644 /dev/stdin '$(AS_ROSS)/core/'"$${header##*/}" || exit; done
	install -d '$(AS_ROSS)/models'
	ln -sfn core/cmake '$(AS_ROSS)/cmake'
	@$(call ross_fill_in,core/ross/ross-config.in,ebb-ross/bin/ross-config)
	chmod 755 '$(AS_ROSS)/bin/ross-config'
	rm -f '$(AS_ROSS)/include' && ln -sr '$(ROSS_INCLUDE)' '$(AS_ROSS)/include'
	ln -sf ../../$(ROSS_SONAME) '$(AS_ROSS)/lib/libROSS.so'
	ln -sf ../../$(ROSS_SONAME) '$(AS_ROSS)/lib/$(ROSS_SONAME)'

uninstall-ross:
	rm -f $(foreach name,libebb-ross.so $(ROSS_SONAME) libebb-ross.so.$(VERSION) \
		pkgconfig/ebb-ross.pc,'$(DESTDIR)$(libdir)/$(name)')
	rm -rf '$(ROSS_INCLUDE)' '$(AS_ROSS)'
