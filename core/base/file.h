/* file.h: writing a result file so that a failure loses nothing. Both return 0 or an errno. */
#pragma once

#include <stddef.h>

/* Finds out whether `path` can be written, and leaves it as it was. */
int file_check_writable(const char *path);
/* A regular file keeps its old contents until the new ones are complete. */
int file_replace(const char *path, const void *bytes, size_t size);
