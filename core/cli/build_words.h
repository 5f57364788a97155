/* build_words.h: lists of words, and running one as a command. A zeroed list is empty. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>

struct words {
    char **items;
    size_t count;
};

void words_add(struct words *words, const char *format, ...) PRINTF_LIKE(2);
/* Adds each word of a text, in which white space parts them. */
void words_split(struct words *words, const char *text);
void words_extend(struct words *words, const struct words *more);
bool words_contain(const struct words *words, const char *word);
void words_destroy(struct words *words);

/* Whether a text of words parted by spaces has this one. A word there that ends in * stands for
 * all that begin so. */
bool is_listed(const char *list, const char *word);

/* Runs the command, with no shell, and with its standard output in a file unless that is NULL.
 * Returns whether it succeeded. `error` says why if it could not speak for itself. */
bool words_run(const struct words *command, const char *output, struct buffer *error);
