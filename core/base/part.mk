# libzstd is optional: without it, files in zstd are refused by name. ZSTD=no leaves it out.
has_header = $(shell echo | $(CC) $(CPPFLAGS) -include $(1) -E -x c - >/dev/null 2>&1 && echo yes)
ifndef ZSTD
ZSTD := $(call has_header,zstd.h)
endif
ifeq ($(ZSTD),yes)
CORE_LIBS += -lzstd
$(BUILD)/%_zstd.o $(BUILD)/%_zstd.tidy: private REQUIRED += -DHAVE_ZSTD
endif
