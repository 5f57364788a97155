/* library.h: the shared library that holds a model: its variables, and the functions that it
 * imports. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>
#include <stdint.h>

struct span {
    unsigned char *place;
    size_t size;
};

static inline bool span_holds(struct span span, uintptr_t address)
{
    return address - (uintptr_t)span.place < span.size;
}

struct library {
    struct link_map *map;
    struct span statics, thread_statics, read_only_later;
    unsigned char *zeroed; /* where those of its statics begin that start as zeros */
    size_t thread_module;
};

enum { MOST_LIBRARIES = 16 };

/* Of the library that holds the address, or NULL. */
struct link_map *library_map_at(uintptr_t address);
/* Finds the library that holds `code`, and after it those that were loaded for its sake. Finds none
 * for code in the program or beside the kernel, whose variables are not the model's alone. */
size_t libraries_of_model(uintptr_t code, struct library libraries[MOST_LIBRARIES]);
/* The C++ library, if `user` needs it. */
bool library_of_cxx(const struct library *user, struct library *found);

/* The address of a name in the library or in those that it needs, or NULL. */
void *library_symbol(const struct library *library, const char *name);
bool library_imports(const struct library *library, const char *name);
/* Makes the library's calls of `name` go to `function`, for as long as it is loaded. */
void library_redirect(const struct library *library, const char *name, void (*function)(void));
