/* block_file.h: a file of blocks, each with its length and CRC-32, so that damage is found before
 * anything is believed. An int is 0 or an errno. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* The one that is written. All earlier ones are read. */
enum { CHECKPOINT_FORMAT = 2 };
/* Beside the errnos. */
enum { BLOCK_FILE_DAMAGED = -1, BLOCK_FILE_FOREIGN = -2, BLOCK_FILE_NEWER = -3 };

/* The first error sticks, and the calls after it do nothing. */
struct block_file {
    FILE *stream;
    uint64_t size;     /* written so far, or left to read */
    uint32_t checksum; /* of the blocks' own, in order */
    int error;
};

struct block_file block_file_create(const char *path);
void block_file_write(struct block_file *file, const struct buffer *block);
/* Returns once the contents are on the disk. */
int block_file_finish(struct block_file *file);

/* Whether the file starts as one of these does, whatever follows. */
bool block_file_has_magic(const char *path);
struct block_file block_file_open(const char *path);
/* Returns false at the end, and after an error. */
bool block_file_read(struct block_file *file, struct buffer *block);
int block_file_close(struct block_file *file);

const char *block_file_describe(int error);
/* Makes the names in a folder as durable as the files. */
int sync_folder(const char *path);
