/* ranges.h: a set of whole numbers as a user writes it: "all", or a list such as "0,5,10-20".
 * Zeroed, it is empty. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct range {
    uint64_t first, last;
};

struct ranges {
    struct range *all; /* for the owner to free */
    size_t count;
};

bool ranges_parse(struct ranges *ranges, const char *text);
bool ranges_contain(const struct ranges *ranges, uint64_t number);
/* Whether each range starts below `limit`. */
bool ranges_start_below(const struct ranges *ranges, uint64_t limit);
