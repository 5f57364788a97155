#include "text_decoder.h"

#include <errno.h>
#include <stdint.h>
#include <string.h>

/* In UTF-8. */
static const char BYTE_ORDER_MARK[3] = {'\xef', '\xbb', '\xbf'};
static const char REPLACEMENT_CHARACTER[3] = {'\xef', '\xbf', '\xbd'};

struct encoding {
    const char *name; /* for iconv; NULL if the text needs no conversion */
    size_t unit;
};

/* By the byte-order mark, or else by the zeros that pad the first character, which is ASCII. */
static struct encoding detect_encoding(const unsigned char *bytes, size_t size)
{
    if (size < 2)
        return (struct encoding){NULL, 1};
    if (size >= 4 && !bytes[0] && !bytes[1])
        return (struct encoding){"UTF-32BE", 4};
    if (!bytes[1] || (bytes[0] == 0xff && bytes[1] == 0xfe))
        return size >= 4 && !bytes[2] && !bytes[3] ? (struct encoding){"UTF-32LE", 4}
                                                   : (struct encoding){"UTF-16LE", 2};
    if (!bytes[0] || (bytes[0] == 0xfe && bytes[1] == 0xff))
        return (struct encoding){"UTF-16BE", 2};
    return (struct encoding){NULL, 1};
}

static bool open_converter(struct text_decoder *decoder, struct encoding encoding)
{
    if (encoding.name) {
        decoder->converter = iconv_open("UTF-8", encoding.name);
        if ((intptr_t)decoder->converter == -1)
            return false;
    }
    decoder->unit = encoding.unit;
    return true;
}

/* Windows lets half a surrogate pair into a name or a comment, so UTF-16 passes over one. A bad
 * unit of UTF-32 rather shows a binary file that starts with zeros, and makes this return false. */
static bool convert(struct text_decoder *decoder, const void *bytes, size_t size)
{
    memcpy(decoder->raw + decoder->raw_size, bytes, size);
    char *in = decoder->raw, *out = decoder->text;
    size_t in_left = decoder->raw_size + size, out_left = sizeof decoder->text;
    while (iconv(decoder->converter, &in, &in_left, &out, &out_left) == (size_t)-1 &&
           errno != EINVAL) {
        if (errno != EILSEQ || decoder->unit != 2)
            return false;
        out = mempcpy(out, REPLACEMENT_CHARACTER, sizeof REPLACEMENT_CHARACTER);
        out_left -= sizeof REPLACEMENT_CHARACTER;
        in += decoder->unit;
        in_left -= decoder->unit;
    }
    memmove(decoder->raw, in, in_left);
    decoder->raw_size = in_left;
    decoder->text_size = (size_t)(out - decoder->text);
    return true;
}

/* Copies to `text`, in which `from` may lie. */
static void unify_line_ends(struct text_decoder *decoder, const char *from, size_t size)
{
    char *out = decoder->text;
    bool after_return = decoder->after_return;
    for (size_t i = 0; i < size; i++) {
        const char c = from[i];
        if (c != '\n' || !after_return)
            *out++ = (char)(c == '\r' ? '\n' : c);
        after_return = c == '\r';
    }
    decoder->after_return = after_return;
    decoder->text_size = (size_t)(out - decoder->text);
}

const char *text_decoder_feed(struct text_decoder *decoder, const void *bytes, size_t size)
{
    const bool first = !decoder->unit;
    if (first && !open_converter(decoder, detect_encoding(bytes, size)))
        return "this system's iconv cannot read UTF-16 or UTF-32; save the file as UTF-8";
    const char *text = bytes;
    if (decoder->unit > 1) {
        if (!convert(decoder, bytes, size))
            return decoder->not_text;
        text = decoder->text;
        size = decoder->text_size;
    }
    const size_t mark = sizeof BYTE_ORDER_MARK;
    const size_t skipped = first && size >= mark && !memcmp(text, BYTE_ORDER_MARK, mark) ? mark : 0;
    unify_line_ends(decoder, text + skipped, size - skipped);
    return NULL;
}

void text_decoder_close(struct text_decoder *decoder)
{
    if (decoder->unit > 1)
        iconv_close(decoder->converter);
}
