PART_LIBS += -lmetis -lz

.PHONY: install-traffic-map uninstall-traffic-map
install: install-traffic-map
uninstall: uninstall-traffic-map

install-traffic-map:
	install -D -m 755 scripts/ebb-traffic-map '$(DESTDIR)$(PREFIX)/bin/ebb-traffic-map'

uninstall-traffic-map:
	rm -f '$(DESTDIR)$(PREFIX)/bin/ebb-traffic-map'
