#include "options/spelling.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_WORD = 63 };

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Letters added, dropped, changed, or swapped with a neighbour. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    unsigned char cost[LONGEST_WORD + 1][LONGEST_WORD + 1];
    for (size_t i = 0; i <= a_length; i++)
        for (size_t j = 0; j <= b_length; j++) {
            int best = (int)(i + j);
            if (i && j) {
                best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
                best = MIN(best, cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            }
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = (unsigned char)best;
        }
    return cost[a_length][b_length];
}

void spelling_consider(struct spelling *spelling, const char *known, size_t length)
{
    const size_t typed = strlen(spelling->typed);
    if (!typed || typed > LONGEST_WORD || length > LONGEST_WORD)
        return;
    size_t distance = edit_distance(spelling->typed, typed, known, length);
    const bool abbreviates = typed >= 3 && memmem(known, length, spelling->typed, typed);
    if (abbreviates)
        distance = MIN(distance, 2);
    const bool near = distance <= MAX(typed, length) / 3 || abbreviates;
    if (near && (!spelling->nearest || distance < spelling->distance))
        *spelling = (struct spelling){spelling->typed, known, length, distance};
}

bool spelling_suggest(const struct spelling *spelling, const char *prefix, struct buffer *out)
{
    if (spelling->nearest)
        buffer_printf(out, "; did you mean %s%.*s?", prefix, (int)spelling->length,
                      spelling->nearest);
    return spelling->nearest;
}
