PART_LIBS += $(if $(filter traffic,$(MODELS)),-lmetis -lz)

.PHONY: install-traffic-map uninstall-traffic-map
install: install-traffic-map
uninstall: uninstall-traffic-map

install-traffic-map:
	install -D -m 755 scripts/ebb-traffic-map '$(DESTDIR)$(bindir)/ebb-traffic-map'
	@$(call install_page,ebb-traffic-map)

uninstall-traffic-map:
	$(call uninstall_command,ebb-traffic-map)
