/* json.h: writes JSON. A `key` is NULL inside an array and at the top. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>
#include <stdint.h>

/* Starts as {.out = buffer}. */
struct json {
    struct buffer *out;
    int depth;
    bool has_member; /* the innermost object or array */
};

/* `bracket` is the character itself. */
void json_open(struct json *json, const char *key, char bracket);
void json_close(struct json *json, char bracket);
/* Bytes that are not UTF-8 become U+FFFD. NULL becomes null. */
void json_text(struct json *json, const char *key, const char *text);
/* Exact to the last bit. What is not finite becomes null. */
void json_real(struct json *json, const char *key, double value);
void json_count(struct json *json, const char *key, uint64_t value);
void json_integer(struct json *json, const char *key, int64_t value);
void json_flag(struct json *json, const char *key, bool value);
