TOOLS := ebb-sweep ebb-timeline
TOOL_MODULES = $(DESTDIR)$(PREFIX)/share/ebb/ebb_tools

.PHONY: install-tools uninstall-tools
install: install-tools
uninstall: uninstall-tools

install-tools:
	install -D -m 755 -t '$(DESTDIR)$(PREFIX)/bin' $(addprefix scripts/,$(TOOLS))
	install -D -m 644 -t '$(TOOL_MODULES)' scripts/ebb_tools/*.py

uninstall-tools:
	rm -f $(foreach tool,$(TOOLS),'$(DESTDIR)$(PREFIX)/bin/$(tool)')
	rm -rf '$(TOOL_MODULES)'
