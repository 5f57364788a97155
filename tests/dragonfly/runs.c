#include "dragonfly/runs.h"

#include <limits.h>

static const char *after_key(const char *json, const char *key)
{
    char quoted[100];
    snprintf(quoted, sizeof quoted, "\"%s\": ", key);
    EXPECT_CONTAINS(json, quoted);
    return strstr(json, quoted) + strlen(quoted);
}

double dragonfly_result(const char *report, const char *name, const char *statistic)
{
    const char *value = after_key(after_key(report, "results"), name);
    if (statistic)
        value = after_key(value, statistic);
    char *end;
    const double number = strtod(value, &end);
    return end == value ? NAN : number;
}

FILE *open_scratch(const char *name, const char *mode)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", shell_ok("printf %%s \"$PWD\""), name);
    FILE *file = fopen(path, mode);
    EXPECT(file, "cannot open %s", path);
    return file;
}
