/* embedded.h: files that the program carries within it, so that it needs no folder of its own. */
#pragma once

#include <stddef.h>

struct embedded_file {
    const char *name;
    const unsigned char *bytes; /* a NUL follows them */
    size_t size;
};

/* part.mk makes these. Each ends with a file that has no name. */
extern const struct embedded_file embedded_templates[], embedded_runtime[];
