CFLAGS ?= -O2 -g -Wall -Wextra
# Where pkg-config does not know ebb, the header of the ebb that wrote this file serves.
EBB_CFLAGS := $(shell pkg-config --cflags ebb 2>/dev/null)
ifeq ($(strip $(EBB_CFLAGS)),)
EBB_CFLAGS := -I'@HEADERS@' -ffp-contract=off
endif

@NAME@.so: @NAME@.c
	$(CC) $(CFLAGS) $(EBB_CFLAGS) -shared -fPIC $< -lm -o $@

clean:
	rm -f @NAME@.so

.PHONY: clean
