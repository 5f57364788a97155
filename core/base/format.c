#include "base/format.h"

#include <float.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

struct formatted format_real(double value)
{
    struct formatted out;
    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(out.text, sizeof out.text, "%.*g", digits, value);
        if (strtod(out.text, NULL) == value)
            break;
    }
    return out;
}

struct formatted format_count(uint64_t count)
{
    char digits[24];
    const int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    struct formatted out = {{0}};
    for (int from = 0, to = 0; from < length; from++) {
        if (from && (length - from) % 3 == 0)
            out.text[to++] = ',';
        out.text[to++] = digits[from];
    }
    return out;
}

static struct formatted in_units(double value, double step, const char *const *unit)
{
    for (; value >= 999.5 && unit[1]; unit++)
        value /= step;
    struct formatted out;
    snprintf(out.text, sizeof out.text, "%.3g%s", value, *unit);
    return out;
}

struct formatted format_scaled(double value)
{
    static const char *const units[] = {"", " k", " M", " G", " T", NULL};
    return in_units(value, 1000, units);
}

struct formatted format_bytes(double bytes)
{
    static const char *const units[] = {" B", " KiB", " MiB", " GiB", " TiB", " PiB", NULL};
    return in_units(bytes, 1024, units);
}

struct formatted format_seconds(double seconds)
{
    struct formatted out;
    if (seconds < 100)
        snprintf(out.text, sizeof out.text, seconds < 0.001 ? "%.6f s" : "%.3g s", seconds);
    else if (seconds < 3600)
        snprintf(out.text, sizeof out.text, "%d min %d s", (int)seconds / 60, (int)seconds % 60);
    else if (seconds < 100 * 3600)
        snprintf(out.text, sizeof out.text, "%d h %d min", (int)seconds / 3600,
                 (int)seconds / 60 % 60);
    else
        snprintf(out.text, sizeof out.text, "%.3g days", seconds / 86400);
    return out;
}
