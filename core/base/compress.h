/* compress.h: gzip and zstd for the files that a model writes. Each piece of text becomes a member
 * or frame of its own. Readers of both formats join these, so a file can be cut between any two
 * and carried on, as a resumed run does. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>

/* Appends to `out`. */
typedef void compress_fn(const void *text, size_t size, struct buffer *out);

/* By the end of the name; NULL for plain text. */
compress_fn *compress_for(const char *path);

/* compress_zstd.c. NULL in a build without libzstd. */
extern compress_fn *const COMPRESS_ZSTD;

bool compress_is_missing(const char *path);
