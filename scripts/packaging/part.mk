# The libraries, the install and the tarball.

VERSION := $(shell sed -n 's/.*define EBB_VERSION "\(.*\)"/\1/p' core/include/ebb.h)
# Stays the same for as long as programs that are already linked keep working.
MAJOR := $(firstword $(subst ., ,$(VERSION)))
SONAME := libebb.so.$(MAJOR)
OBJCOPY ?= objcopy

PREFIX ?= /usr/local
prefix = $(PREFIX)
exec_prefix = $(prefix)
bindir = $(exec_prefix)/bin
libdir = $(exec_prefix)/lib
includedir = $(prefix)/include
datarootdir = $(prefix)/share
datadir = $(datarootdir)
mandir = $(datarootdir)/man
docdir = $(datarootdir)/doc/ebb

# Whether programs that link with ebb are told where it lies. The loader knows the system's folders.
RPATH ?= $(if $(filter /lib /lib32 /lib64 /lib/%-gnu /usr/lib /usr/lib32 /usr/lib64 /usr/lib/%-gnu,$(abspath $(libdir))),no,yes)
quote = '$(subst ','\'',$(1))'
# Takes a template, the file to install, and perhaps more NAME=VALUE.
fill_in = DESTDIR='$(DESTDIR)' prefix='$(prefix)' bindir='$(bindir)' libdir='$(libdir)' \
	includedir='$(includedir)' scripts/packaging/fill-in $(1) '$(strip $(2))' $(3) VERSION=$(VERSION) SONAME=$(SONAME) \
	'RPATH=$(if $(filter no,$(RPATH)),,-Wl,-rpath,$${libdir} )' $(call quote,LIBS=$(strip $(LIBS)))
# These take a command's name.
install_page = $(call fill_in,scripts/packaging/$(1).1.in,$(mandir)/man1/$(1).1)
uninstall_command = rm -f '$(DESTDIR)$(bindir)/$(1)' '$(DESTDIR)$(mandir)/man1/$(1).1'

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

.PHONY: install-core uninstall-core dist check-install keep-abi
install: install-core
uninstall: uninstall-core

install-core: all
	install -D -m 755 $(BUILD)/ebb '$(DESTDIR)$(bindir)/ebb'
	install -D -m 644 core/include/ebb.h '$(DESTDIR)$(includedir)/ebb.h'
	install -D -m 644 $(BUILD)/libebb.a '$(DESTDIR)$(libdir)/libebb.a'
	install -m 755 $(BUILD)/libebb.so '$(DESTDIR)$(libdir)/libebb.so.$(VERSION)'
	ln -sf libebb.so.$(VERSION) '$(DESTDIR)$(libdir)/$(SONAME)'
	ln -sf $(SONAME) '$(DESTDIR)$(libdir)/libebb.so'
	@$(call fill_in,scripts/packaging/ebb.pc.in,$(libdir)/pkgconfig/ebb.pc)
	@$(call fill_in,scripts/packaging/ebb-config.cmake.in,$(libdir)/cmake/ebb/ebb-config.cmake)
	@$(call fill_in,scripts/packaging/ebb-config-version.cmake.in,\
		$(libdir)/cmake/ebb/ebb-config-version.cmake)
	@$(call install_page,ebb)
	install -D -m 644 -t '$(DESTDIR)$(datadir)/ebb/config' config/*
	install -D -m 644 -t '$(DESTDIR)$(docdir)' *.md COPYING
	install -D -m 644 -t '$(DESTDIR)$(docdir)/docs' docs/*

uninstall-core:
	$(call uninstall_command,ebb)
	rm -f '$(DESTDIR)$(includedir)/ebb.h' $(foreach name,libebb.a libebb.so $(SONAME) \
		libebb.so.$(VERSION) pkgconfig/ebb.pc,'$(DESTDIR)$(libdir)/$(name)') \
		$(foreach name,$(wildcard *.md docs/*) COPYING,'$(DESTDIR)$(docdir)/$(name)')
	rm -rf '$(DESTDIR)$(libdir)/cmake/ebb' '$(DESTDIR)$(datadir)/ebb/config'
	rmdir '$(DESTDIR)$(datadir)/ebb' '$(DESTDIR)$(docdir)/docs' '$(DESTDIR)$(docdir)' 2>/dev/null || true

dist:
	@mkdir -p $(BUILD)
	scripts/packaging/make-tarball ebb-$(VERSION) $(BUILD)/ebb-$(VERSION).tar.gz

check-install:
	@scripts/setup --tests
	tests/packaging/check-install

# Before a release: from then on, the tests fail if any of what is public now disappears.
keep-abi: all $(BUILD)/run-tests
	EBB_BUILD=$(BUILD) tests/abi/check --add
