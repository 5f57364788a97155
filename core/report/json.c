#include "report/json.h"

#include "base/format.h"
#include "base/utf8.h"

#include <inttypes.h>
#include <math.h>

/* A byte that is not UTF-8 becomes U+FFFD. In a key it is spelt out, as in \xe9, so that two names
 * stay two keys. */
static void write_string(struct buffer *out, const char *text, bool is_key)
{
    buffer_printf(out, "\"");
    for (const unsigned char *at = (const unsigned char *)text; *at;) {
        const size_t length = utf8_sequence_length((const char *)at);
        if (!length && is_key)
            buffer_printf(out, "\\\\x%02x", *at);
        else if (!length || *at < ' ')
            buffer_printf(out, "\\u%04x", length ? *at : 0xfffdU);
        else if (*at == '"' || *at == '\\')
            buffer_printf(out, "\\%c", *at);
        else
            buffer_append(out, at, length);
        at += MAX(length, 1);
    }
    buffer_printf(out, "\"");
}

static void start_member(struct json *json, const char *key)
{
    if (json->depth)
        buffer_printf(json->out, "%s\n%*s", json->has_member ? "," : "", 2 * json->depth, "");
    json->has_member = true;
    if (key) {
        write_string(json->out, key, true);
        buffer_printf(json->out, ": ");
    }
}

void json_open(struct json *json, const char *key, char bracket)
{
    start_member(json, key);
    buffer_printf(json->out, "%c", bracket);
    json->depth++;
    json->has_member = false;
}

void json_close(struct json *json, char bracket)
{
    json->depth--;
    if (json->has_member)
        buffer_printf(json->out, "\n%*s", 2 * json->depth, "");
    buffer_printf(json->out, "%c%s", bracket, json->depth ? "" : "\n");
    json->has_member = true;
}

static void write_bare(struct json *json, const char *key, const char *text)
{
    start_member(json, key);
    buffer_printf(json->out, "%s", text);
}

void json_text(struct json *json, const char *key, const char *text)
{
    write_bare(json, key, text ? "" : "null");
    if (text)
        write_string(json->out, text, false);
}

void json_real(struct json *json, const char *key, double value)
{
    write_bare(json, key, isfinite(value) ? format_real(value).text : "null");
}

void json_count(struct json *json, const char *key, uint64_t value)
{
    start_member(json, key);
    buffer_printf(json->out, "%" PRIu64, value);
}

void json_integer(struct json *json, const char *key, int64_t value)
{
    start_member(json, key);
    buffer_printf(json->out, "%" PRId64, value);
}

void json_flag(struct json *json, const char *key, bool value)
{
    write_bare(json, key, value ? "true" : "false");
}
