/* block_file.h: a file of blocks, each with its length and CRC-32, so that damage is found before
 * anything is believed. An int is 0 or an errno. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum { CHECKPOINT_FORMAT = 1 };
/* Beside the errnos. */
enum { SEALED_DAMAGED = -1, SEALED_FOREIGN = -2, SEALED_NEWER = -3 };

/* The first error sticks, and the calls after it do nothing. */
struct sealed_file {
    FILE *stream;
    uint64_t size;     /* written so far, or left to read */
    uint32_t checksum; /* of the blocks' own, in order */
    int error;
};

struct sealed_file sealed_create(const char *path);
void sealed_write(struct sealed_file *file, const struct buffer *block);
/* Returns once the contents are on the disk. */
int sealed_finish(struct sealed_file *file);

struct sealed_file sealed_open(const char *path);
/* Returns false at the end, and after an error. */
bool sealed_read(struct sealed_file *file, struct buffer *block);
int sealed_close(struct sealed_file *file);

const char *sealed_describe(int error);
/* Makes the names in a folder as durable as the files. */
int sync_folder(const char *path);
