/* encoding.h: how the characters of a text file are stored, as its first bytes show. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct encoding {
    size_t width; /* of a unit: 1 for UTF-8 or a code page, 2 for UTF-16, 4 for UTF-32 */
    bool big_endian;
};

/* By the byte-order mark, or else by the zeros that pad the first character, which is ASCII. */
static inline struct encoding encoding_of(const unsigned char *bytes, size_t size)
{
    if (size < 2)
        return (struct encoding){1, false};
    if (size >= 4 && !bytes[0] && !bytes[1])
        return (struct encoding){4, true};
    if (!bytes[1] || (bytes[0] == 0xff && bytes[1] == 0xfe))
        return (struct encoding){size >= 4 && !bytes[2] && !bytes[3] ? 4 : 2, false};
    if (!bytes[0] || (bytes[0] == 0xfe && bytes[1] == 0xff))
        return (struct encoding){2, true};
    return (struct encoding){1, false};
}

static inline uint32_t encoding_unit(struct encoding encoding, const unsigned char *bytes)
{
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding.width; i++)
        unit = unit << 8 | bytes[encoding.big_endian ? i : encoding.width - 1 - i];
    return unit;
}
