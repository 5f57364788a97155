#include "base/csv.h"

#include "base/format.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

static char shown_as(char c)
{
    return (char)((unsigned char)c < ' ' ? ' ' : c);
}

void csv_put_text(struct buffer *out, const char *text)
{
    const char *start = text;
    while (*start && shown_as(*start) == ' ')
        start++;
    const bool quoted = strpbrk(text, ",;\"");
    buffer_printf(out, "%s%s", quoted ? "\"" : "", *start && strchr("=+-@", *start) ? "'" : "");
    for (; *text; text++)
        buffer_append(out, (char[]){shown_as(*text), '"'}, *text == '"' ? 2 : 1);
    buffer_append(out, "\"", quoted);
}

void csv_put_real(struct buffer *out, double value)
{
    buffer_printf(out, "%s", isnan(value) ? "" : format_real(value).text);
}
