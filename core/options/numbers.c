#include "options/numbers.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Returns what follows the number, or NULL if there is no number. */
static const char *read_real(const char *text, double *value)
{
    char *rest;
    errno = 0;
    *value = strtod(text, &rest) + 0.0; /* turns -0 into 0 */
    const bool overflowed = errno == ERANGE && isinf(*value);
    return rest == text || isnan(*value) || overflowed ? NULL : rest;
}

bool parse_real(const char *text, double *value)
{
    const char *rest = read_real(text, value);
    return rest && !*rest;
}

bool parse_integer(const char *text, int64_t *value)
{
    char *rest;
    errno = 0;
    *value = strtoll(text, &rest, 10);
    if (rest != text && !*rest)
        return errno == 0;
    double real;
    if (!parse_real(text, &real) || real != floor(real) || fabs(real) >= 0x1p63)
        return false;
    *value = (int64_t)real;
    return true;
}

bool parse_bytes(const char *text, int64_t *bytes)
{
    static const char prefixes[] = "KMGT";
    double value;
    const char *unit = read_real(text, &value);
    if (!unit)
        return false;
    unit += *unit == ' ';
    const char *prefix = *unit ? strchr(prefixes, toupper((unsigned char)*unit)) : NULL;
    if (prefix) {
        value = ldexp(value, 10 * (int)(prefix - prefixes + 1));
        unit += 1 + (tolower((unsigned char)unit[1]) == 'i');
    }
    if ((*unit && strcasecmp(unit, "B") != 0) || fabs(value) >= 0x1p63)
        return false;
    *bytes = (int64_t)value;
    return true;
}

bool parse_seconds(const char *text, double *seconds)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"", 1},     {"ms", 1e-3}, {"s", 1},    {"m", 60},
                 {"min", 60}, {"h", 3600},  {"d", 86400}};

    const char *rest = read_real(text, seconds);
    if (rest && *rest == ':') {
        for (int field = 0; field < 2 && rest && *rest == ':'; field++) {
            double part;
            rest = read_real(rest + 1, &part);
            if (part < 0 || part >= 60)
                return false;
            *seconds = 60 * *seconds + part;
        }
        return rest && !*rest;
    }
    for (size_t i = 0; rest && i < sizeof units / sizeof *units; i++)
        if (!strcasecmp(rest, units[i].name)) {
            *seconds *= units[i].seconds;
            return true;
        }
    return false;
}
