# METIS is optional: without it, routing and parallel runs are slower. METIS=no leaves it out.
ifndef METIS
METIS := $(call has_header,metis.h)
endif
ifeq ($(METIS),yes)
PART_LIBS += -lmetis
$(BUILD)/%_metis.o $(BUILD)/%_metis.tidy: private REQUIRED += -DHAVE_METIS
else
NOTICES += 'Building without METIS, so the traffic model routes and runs in parallel more slowly.'
endif

.PHONY: install-traffic-map uninstall-traffic-map
install: install-traffic-map
uninstall: uninstall-traffic-map

install-traffic-map:
	install -D -m 755 scripts/ebb-traffic-map '$(DESTDIR)$(bindir)/ebb-traffic-map'
	@$(call install_page,ebb-traffic-map)

uninstall-traffic-map:
	$(call uninstall_command,ebb-traffic-map)
