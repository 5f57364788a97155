/* utf8.h: tells text from other bytes. */
#pragma once

#include <stddef.h>

/* The length of the valid UTF-8 sequence (RFC 3629, section 4) that `text` starts with, or 0. */
size_t utf8_sequence_length(const char *text);
