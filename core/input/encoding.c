#include "input/encoding.h"

#include "base/utf8.h"

#include <iconv.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

/* From a byte-order mark, or from where the zeros of the first character, which is ASCII, lie. */
static const char *wide_encoding(const struct buffer *text)
{
    const unsigned char *b = (const unsigned char *)text->bytes;
    if (text->size < 4)
        return NULL;
    if (!b[0] && !b[1])
        return "UTF-32BE";
    if (!b[1] || (b[0] == 0xff && b[1] == 0xfe))
        return b[2] || b[3] ? "UTF-16LE" : "UTF-32LE";
    return !b[0] || (b[0] == 0xfe && b[1] == 0xff) ? "UTF-16BE" : NULL;
}

static bool convert(struct buffer *text, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    struct buffer converted = {0};
    size_t in_left = text->size, out_left = 4 * text->size;
    char *in = text->bytes, *out = buffer_extend(&converted, out_left);
    const bool whole = iconv(converter, &in, &in_left, &out, &out_left) != (size_t)-1;
    iconv_close(converter);
    if (whole)
        buffer_set(text, converted.bytes, converted.size - out_left);
    buffer_destroy(&converted);
    return whole;
}

/* Leaves `name` empty if the file declares none, or a form of Unicode, which its bytes are not. */
static void read_declared_encoding(const char *text, char name[41])
{
    const char *end = strstr(text, "?>"), *word = strstr(text, "encoding");
    if (!word || !end || word > end ||
        sscanf(word, "encoding = %*[\"']%40[A-Za-z0-9._-]", name) != 1 ||
        !strncasecmp(name, "UTF", 3))
        name[0] = '\0';
}

static void unify_line_ends(struct buffer *text)
{
    size_t kept = 0;
    const size_t mark = strncmp(buffer_text(text), "\xef\xbb\xbf", 3) ? 0 : 3;
    for (size_t i = mark; i < text->size; i++)
        if (text->bytes[i] != '\r')
            text->bytes[kept++] = text->bytes[i];
        else if (text->bytes[i + 1] != '\n')
            text->bytes[kept++] = '\n';
    buffer_cut(text, kept);
}

/* Returns the line of the first byte that is not UTF-8 text, or 0. In a comment such bytes mean
 * nothing, so with `mend_comments` they are replaced there and pass. */
static long first_bad_line(struct buffer *text, bool mend_comments)
{
    long line = 1;
    bool in_comment = false;
    for (size_t i = 0, length; i < text->size; i += MAX(length, 1)) {
        char *at = text->bytes + i;
        in_comment = in_comment ? strncmp(at, "-->", 3) != 0 : strncmp(at, "<!--", 4) == 0;
        line += *at == '\n';
        length = *at ? utf8_sequence_length(at) : 0;
        if (!length && !(mend_comments && in_comment))
            return line;
        if (!length)
            *at = '?';
    }
    return 0;
}

bool decode_text(struct buffer *text)
{
    const char *encoding = wide_encoding(text);
    if (encoding && !convert(text, encoding))
        return false;
    unify_line_ends(text);
    return strlen(buffer_text(text)) == text->size;
}

bool decode_xml(struct buffer *text, long *line, struct buffer *problem)
{
    char declared[41] = "";
    const char *encoding = wide_encoding(text);
    if (!encoding && first_bad_line(text, false)) {
        read_declared_encoding(buffer_text(text), declared);
        encoding = declared[0] ? declared : NULL;
    }
    if (encoding && !convert(text, encoding)) {
        buffer_printf(problem, "cannot read the file as %s; save it as UTF-8", encoding);
        return false;
    }
    unify_line_ends(text);
    *line = first_bad_line(text, true);
    if (*line)
        buffer_printf(problem, "this line is not UTF-8; save the file as UTF-8, or name its "
                               "encoding in <?xml version=\"1.0\" encoding=\"...\"?>");
    return !*line;
}
