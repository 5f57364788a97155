/* numbers.h: numbers as users write them. Each function takes the whole text or returns false. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

bool parse_real(const char *text, double *value);      /* never NaN */
bool parse_integer(const char *text, int64_t *value);  /* 1000000 or 1e6 */
bool parse_bytes(const char *text, int64_t *bytes);    /* 4096, 64K, 1.5GiB; K is 1024 */
bool parse_seconds(const char *text, double *seconds); /* 90, 15m, 2h, 1d, 5:00, 1:30:00 */
