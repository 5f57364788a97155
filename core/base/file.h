/* file.h: whole files, written so that a failure loses nothing. An int is 0 or an errno. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

struct file_sum {
    uint64_t size, checksum; /* CRC-32 */
};

int file_check_readable(const char *path);
/* EFBIG if it holds more than `limit` bytes. */
int file_read(const char *path, size_t limit, struct buffer *contents);
/* Of the first `limit` bytes at most, which also go to `copy` if there is one. */
int file_sum_up(const char *path, uint64_t limit, FILE *copy, struct file_sum *sum);
/* Whether two paths name one regular file, or would once it is made. */
bool file_is_same(const char *first, const char *second);

/* Finds out whether `path` can be written, and leaves it as it was. */
int file_check_writable(const char *path);
/* The folder, and all above it that are missing. Adds those that it makes to `made`. */
int file_make_folders(const char *path, struct buffer *made);
void file_remove_empty_folders(const struct buffer *made);
/* A regular file keeps its old contents until the new ones are complete. */
int file_replace(const char *path, const void *bytes, size_t size);

/* A standard stream that is closed would lend its number, and so its text, to the next file that is
 * opened. This takes those numbers, in such a way that using the streams still fails. */
void file_reserve_standard_streams(void);
