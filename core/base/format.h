/* format.h: numbers as people read them. Each returns its text by value, to be used in place:
 * printf("%s", format_bytes(n).text). */
#pragma once

#include <stdint.h>

struct formatted {
    char text[32];
};

/* The fewest digits that read back as the same double. */
struct formatted format_real(double value);
struct formatted format_count(uint64_t count);   /* 1,234,567 */
struct formatted format_scaled(double value);    /* 1.23 M */
struct formatted format_bytes(double bytes);     /* 1.18 MiB */
struct formatted format_seconds(double seconds); /* 0.123 s, 12 min 3 s */
