/* markup.h: streams an XML file element by element. No DTD or entity is ever loaded. */
#pragma once

#include "source.h"

struct element {
    const struct source *source;
    const char *name;
    int depth;              /* the root's is 0 */
    const char *attributes; /* name, value, name, value and so on, then an empty name */
};

struct markup_reader {
    void (*open)(void *context, const struct element *element);
    /* `text` is what stood since the last tag. May be NULL. */
    void (*close)(void *context, const char *name, int depth, char *text);
    void *context;
};

/* Leaves out MATSim's <attributes> blocks. The handlers may fail. */
void markup_read(struct source *source, struct markup_reader reader);

/* Without the blanks around it. NULL if it is absent or empty. */
const char *markup_optional(const struct element *element, const char *attribute);
const char *markup_required(const struct element *element, const char *attribute);
/* An attribute that is short enough to be a name. `otherwise` is NULL if it is required. */
const char *markup_name(const struct element *element, const char *attribute,
                        const char *otherwise);
/* H:MM:SS, H:MM or seconds. NaN if it is absent or "undefined". */
double markup_time(const struct element *element, const char *attribute);
