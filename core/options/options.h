/* options.h: the typed options of a run, the kernel's and the model's in one set.
 * Whatever is wrong is said in `error`, with the option's name and what would be right. */
#pragma once

#include "base/buffer.h"

#include <ebb.h>

struct option_value {
    ebb_option declared;
    bool of_model;
    bool given;
    bool hidden; /* the kernel's, and left at its default, since the model has taken its name */
    char *text;  /* NULL while it has no value */
    int64_t integer;
    double real;
};

struct options {
    struct option_value *values;
    size_t count;
};

bool options_declare(struct options *options, const ebb_option *table, bool of_model,
                     struct buffer *error);
/* For the kernel, which gets its own option even if that is hidden. */
struct option_value *options_find(const struct options *options, const char *name);
/* What the name means to the user and to the model. */
struct option_value *options_find_visible(const struct options *options, const char *name);
/* As options_find_visible, but suggests the nearest spelling in `error`. */
struct option_value *options_require(const struct options *options, const char *name,
                                     struct buffer *error);
void options_destroy(struct options *options);

/* Parses and checks `text`. Whether that counts as given is the caller's to say. */
bool option_assign(struct option_value *value, const char *text, struct buffer *error);
/* What the option takes, such as "a whole number from 1 to 64". */
void option_describe(const ebb_option *option, struct buffer *out);
