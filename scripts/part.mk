TOOLS := ebb-sweep ebb-timeline
TOOL_MODULES = $(DESTDIR)$(datadir)/ebb/ebb_tools

.PHONY: install-tools uninstall-tools $(TOOLS:%=install-%) $(TOOLS:%=uninstall-%)
install: install-tools
uninstall: uninstall-tools

install-tools: $(TOOLS:%=install-%)
	install -D -m 644 -t '$(TOOL_MODULES)' scripts/ebb_tools/*.py

uninstall-tools: $(TOOLS:%=uninstall-%)
	rm -rf '$(TOOL_MODULES)'

# A tool finds its modules by their path from the folder above its own.
$(TOOLS:%=install-%): install-%:
	sed "s|share/ebb|$$(realpath -m -s --relative-to='$(bindir)/..' '$(datadir)/ebb')|" scripts/$* | \
		install -D -m 755 /dev/stdin '$(DESTDIR)$(bindir)/$*'
	@$(call install_page,$*)

$(TOOLS:%=uninstall-%): uninstall-%:
	$(call uninstall_command,$*)
