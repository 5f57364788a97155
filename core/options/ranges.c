#include "options/ranges.h"

#include "base/memory.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static void add_range(struct ranges *ranges, struct range range)
{
    ranges->all = array_grow(ranges->all, ranges->count, sizeof range);
    ranges->all[ranges->count++] = range;
}

static bool read_number(const char **text, uint64_t *number)
{
    *text += strspn(*text, " ");
    if (!isdigit((unsigned char)**text))
        return false;
    char *end;
    *number = strtoull(*text, &end, 10);
    *text = end + strspn(end, " ");
    return true;
}

bool ranges_parse(struct ranges *ranges, const char *text)
{
    if (!strcasecmp(text, "all")) {
        add_range(ranges, (struct range){0, UINT64_MAX});
        return true;
    }
    do {
        struct range range;
        if (!read_number(&text, &range.first))
            return false;
        range.last = range.first;
        if (*text == '-' && (text++, !read_number(&text, &range.last) || range.last < range.first))
            return false;
        add_range(ranges, range);
    } while (*text++ == ',');
    return text[-1] == '\0';
}

bool ranges_contain(const struct ranges *ranges, uint64_t number)
{
    for (size_t i = 0; i < ranges->count; i++)
        if (number >= ranges->all[i].first && number <= ranges->all[i].last)
            return true;
    return false;
}

bool ranges_start_below(const struct ranges *ranges, uint64_t limit)
{
    for (size_t i = 0; i < ranges->count; i++)
        if (ranges->all[i].first >= limit)
            return false;
    return true;
}
