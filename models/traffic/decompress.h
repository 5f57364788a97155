/* decompress.h: the bytes of a file that is plain, gzipped or in zstd, whatever its name. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

struct span {
    unsigned char *bytes;
    size_t size;
};

struct codec {
    const char *damaged; /* what to say of bad data */
    void *(*open)(void);
    /* Advances both spans. Returns false for bad data, and sets `whole` if the data may end here.
     */
    bool (*step)(void *state, struct span *in, struct span *out, bool *whole);
    void (*close)(void *state);
};

/* decompress_zstd.c. NULL in a build without libzstd. */
extern const struct codec *const CODEC_ZSTD;

/* Starts zeroed, but for the file. */
struct decompressor {
    FILE *file;
    const struct codec *codec; /* NULL for a plain file */
    void *state;
    bool started, whole;
    size_t taken; /* from the file so far */
    struct span waiting;
    unsigned char raw[1 << 16];
};

/* Fills `out` and leaves its size, which is 0 at the end. Returns what is wrong, or NULL. */
const char *decompress_read(struct decompressor *from, struct span *out);
void decompress_close(struct decompressor *from);

static inline void span_skip(struct span *span, size_t size)
{
    span->bytes += size;
    span->size -= size;
}
