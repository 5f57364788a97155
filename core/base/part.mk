# libzstd is optional: without it, files in zstd are refused by name. ZSTD=no leaves it out.
ifndef ZSTD
ZSTD := $(call has_header,zstd.h)
endif
ifeq ($(ZSTD),yes)
CORE_LIBS += -lzstd
$(BUILD)/%_zstd.o $(BUILD)/%_zstd.tidy: private REQUIRED += -DHAVE_ZSTD
else
NOTICES += 'Building without zstd, so .zst files are refused.'
endif
