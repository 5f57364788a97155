# The libraries, the install and the tarball.

VERSION := $(shell sed -n 's/.*define EBB_VERSION "\(.*\)"/\1/p' core/include/ebb.h)
# Stays the same for as long as programs that are already linked keep working.
MAJOR := $(firstword $(subst ., ,$(VERSION)))
SONAME := libebb.so.$(MAJOR)
OBJCOPY ?= objcopy
INTO = $(DESTDIR)$(PREFIX)

all: $(BUILD)/libebb.so $(BUILD)/libebb.a

$(BUILD)/libebb.so: $(KERNEL) $(BUILT_IN) scripts/packaging/exports.map
	@echo "link $@"
	@$(LINK) -shared -Wl,-soname,$(SONAME),--version-script=scripts/packaging/exports.map,-Bsymbolic-functions \
		$(filter %.o,$^) $(LIBS) -o $@
	@ln -sf libebb.so $(BUILD)/$(SONAME)

# One object, in which only ebb's calls are global, so that no name of ours meets one of a user's.
$(BUILD)/libebb.a: $(KERNEL) $(BUILT_IN)
	@echo "link $@"
	@$(CC) -r -nostdlib $(if $(findstring -flto,$(CFLAGS)),-flinker-output=nolto-rel) $^ -o $(BUILD)/ebb.o
	@$(OBJCOPY) --wildcard --keep-global-symbol='ebb_*' $(BUILD)/ebb.o
	@rm -f $@ && $(AR) rcs $@ $(BUILD)/ebb.o

fill_in = sed 's|@VERSION@|$(VERSION)|; s|@SONAME@|$(SONAME)|; s|@LIBS@|$(strip $(LIBS))|' $(1)

.PHONY: install-core uninstall-core dist check-install keep-abi
install: install-core
uninstall: uninstall-core

install-core: all
	install -D -m 755 $(BUILD)/ebb '$(INTO)/bin/ebb'
	install -D -m 644 core/include/ebb.h '$(INTO)/include/ebb.h'
	install -D -m 644 $(BUILD)/libebb.a '$(INTO)/lib/libebb.a'
	install -m 755 $(BUILD)/libebb.so '$(INTO)/lib/libebb.so.$(VERSION)'
	ln -sf libebb.so.$(VERSION) '$(INTO)/lib/$(SONAME)'
	ln -sf $(SONAME) '$(INTO)/lib/libebb.so'
	$(call fill_in,scripts/packaging/ebb.pc.in) | install -D -m 644 /dev/stdin '$(INTO)/lib/pkgconfig/ebb.pc'
	for name in ebb-config ebb-config-version; do $(call fill_in,scripts/packaging/$$name.cmake.in) | \
		install -D -m 644 /dev/stdin '$(INTO)'/lib/cmake/ebb/$$name.cmake || exit; done
	$(call fill_in,scripts/packaging/ebb.1.in) | install -D -m 644 /dev/stdin '$(INTO)/share/man/man1/ebb.1'
	install -D -m 644 -t '$(INTO)/share/ebb/config' config/*
	install -D -m 644 -t '$(INTO)/share/doc/ebb' README.md COPYING
	install -D -m 644 -t '$(INTO)/share/doc/ebb/docs' docs/*

uninstall-core:
	cd '$(INTO)' && rm -f bin/ebb include/ebb.h lib/libebb.a lib/libebb.so lib/$(SONAME) \
		lib/libebb.so.$(VERSION) lib/pkgconfig/ebb.pc share/man/man1/ebb.1 && \
		rm -rf lib/cmake/ebb share/ebb/config share/doc/ebb
	rmdir '$(INTO)/share/ebb' 2>/dev/null || true

# From the files at hand and not from git, so that a tarball can make a tarball.
dist:
	@mkdir -p $(BUILD)
	tar -czf $(BUILD)/ebb-$(VERSION).tar.gz --transform 's,^,ebb-$(VERSION)/,' --owner=0 --group=0 \
		--exclude=__pycache__ Makefile README.md COPYING .ci .clang-format .clang-tidy .gitignore \
		config core docs models scripts tests

check-install:
	@scripts/setup --tests
	tests/packaging/check-install

# Before a release: from then on, the tests fail if any of what is public now disappears.
keep-abi: all $(BUILD)/run-tests
	EBB_BUILD=$(BUILD) tests/abi/check --add
