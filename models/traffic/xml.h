/* xml.h: streams an XML file element by element. No DTD or entity is ever loaded. */
#pragma once

#include "input.h"

struct element {
    const struct input *input;
    const char *name;
    int depth;              /* the root's is 0 */
    const char *attributes; /* name, value, name, value and so on, then an empty name */
};

struct xml_reader {
    void (*open)(void *arg, const struct element *element);
    /* `text` is what stood since the last tag. May be NULL. */
    void (*close)(void *arg, const char *name, int depth, char *text);
    void *arg;
    /* An <attribute> in the <attributes> of an element at that depth. May be NULL. */
    void (*attribute)(void *arg, int depth, const char *name, char *text);
};

/* Only `attribute` sees MATSim's <attributes> blocks. The handlers may fail. */
void xml_read(struct input *input, struct xml_reader reader);

/* Without the blanks around it. NULL if it is absent or empty. */
const char *xml_optional(const struct element *element, const char *attribute);
bool xml_has(const struct element *element, const char *attribute);
const char *xml_required(const struct element *element, const char *attribute);
/* An attribute that is short enough to be a name. `otherwise` is NULL if it is required. */
const char *xml_name(const struct element *element, const char *attribute, const char *otherwise);
/* Adds the element's id, which must be new, and returns its number. */
uint32_t xml_add_id(const struct element *element, struct names *names);
void xml_expect_root(const struct element *element, const char *option, const char *name);
/* H:MM:SS, H:MM or seconds. NaN for anything else. */
double xml_parse_time(const char *text);
/* The same. NaN if it is absent or "undefined". */
double xml_time(const struct element *element, const char *attribute);
