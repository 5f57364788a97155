/* build_request.h: the command line of `ebb build`, sorted by what each word is for. */
#pragma once

#include "cli/build_words.h"

enum language { LANGUAGE_C, LANGUAGE_CPP, LANGUAGES };

struct build_request {
    struct words sources[LANGUAGES];
    struct words flags;                     /* for compiling and for linking */
    struct words language_flags[LANGUAGES]; /* -std */
    struct words link_words;                /* libraries, objects and linker flags, in order */
    struct buffer output;
    const char *foreign_file; /* the first input that is not C or C++ source */
    const char *sanitizer;    /* the user's own -fsanitize flag */
    bool verbose;
};

/* Returns false, with the reason in `error`, if the call is wrong. `words` must outlive it. */
bool build_request_read(struct build_request *request, int count, const char *const *words,
                        struct buffer *error);
void build_request_destroy(struct build_request *request);
