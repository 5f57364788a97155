/* text_decoder.h: turns the bytes of a text file, chunk by chunk, into the form that the models'
 * readers parse: no byte-order mark, "\n" at every line's end, and UTF-8 in place of UTF-16 or
 * UTF-32. Text with 8-bit units keeps its encoding, since its first bytes do not tell UTF-8 from
 * a code page. */
#pragma once

#include <iconv.h>
#include <stdbool.h>
#include <stddef.h>

enum { TEXT_CHUNK = 1 << 16 };

/* Starts zeroed, but for `not_text`. */
struct text_decoder {
    const char *not_text; /* the reader's own message for a binary file */
    size_t unit;          /* in bytes: 1, 2 (UTF-16) or 4 (UTF-32); 0 before the first chunk */
    iconv_t converter;    /* open if `unit` is more than 1 */
    bool after_return;
    size_t raw_size; /* between calls, of a character that the last chunk cut in two */
    char raw[TEXT_CHUNK + 4];
    char text[2 * TEXT_CHUNK];
    size_t text_size;
};

/* Replaces `text` with the file's next `size` bytes, decoded. They are at most TEXT_CHUNK, and at
 * first no fewer than 4 unless the file is shorter. Returns NULL, or why they cannot be decoded. */
const char *text_decoder_feed(struct text_decoder *decoder, const void *bytes, size_t size);
void text_decoder_close(struct text_decoder *decoder);
