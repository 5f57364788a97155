/* codec.h: the units of everything that is packed: 64-bit words, and blocks of bytes that start
 * with their length and are padded to whole words. docs/checkpoints.md gives the format. */
#pragma once

#include "base/buffer.h"
#include "base/hash.h"

#include <stdbool.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "checkpoints are little-endian");

struct field {
    const char *bytes;
    size_t size;
};

/* Reading past the end gives zeros and sets `damaged`, so a caller need look only once. */
struct decoder {
    const char *at;
    size_t left;
    bool damaged;
};

void put_word(struct buffer *out, uint64_t word);
void put_real(struct buffer *out, double value);
void put_field(struct buffer *out, const void *bytes, size_t size);
/* With its NUL. NULL is a block of no bytes. */
void put_text(struct buffer *out, const char *text);
/* For a block that is added bit by bit: pass what the first returns to the second. */
size_t start_field(struct buffer *out);
void end_field(struct buffer *out, size_t start);

uint64_t get_word(struct decoder *in);
double get_real(struct decoder *in);
/* A block whose size is known, and so does not come first. */
struct field get_bytes(struct decoder *in, uint64_t size);
struct field get_field(struct decoder *in);
const char *get_text(struct decoder *in);
/* A count of things that each take a word or more, so that damage cannot start an endless loop. */
size_t get_count(struct decoder *in);

static inline struct decoder decoder_of(struct field block)
{
    return (struct decoder){block.bytes, block.size, false};
}
