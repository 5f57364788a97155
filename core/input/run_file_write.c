#include "input/run_file.h"

#include "base/file.h"
#include "base/utf8.h"

#include <stdlib.h>

/* XML 1.0, section 2.2, has no way to write most control characters, nor U+FFFE and U+FFFF. */
static bool xml_can_hold(const char *at)
{
    return utf8_sequence_length(at) && ((unsigned char)*at >= ' ' || strchr("\t\r\n", *at)) &&
           strncmp(at, "\xef\xbf\xbe", 3) != 0 && strncmp(at, "\xef\xbf\xbf", 3) != 0;
}

static void write_attribute(ebb_sim *sim, const char *name, const char *value, struct buffer *out)
{
    buffer_printf(out, " %s=\"", name);
    for (const char *at = value; *at;) {
        const size_t length = utf8_sequence_length(at);
        const bool blank_at_an_end = (at == value || !at[1]) && strchr(" \t\r\n", *at);
        if (strchr("&<>\"\t\r\n", *at))
            buffer_printf(out, "&#%d;", *at);
        else
            buffer_append(out, at, length);
        if (blank_at_an_end || !xml_can_hold(at))
            sim_refuse(sim, "--save-config: a run file cannot hold the value '%s'", value);
        at += MAX(length, 1);
    }
    buffer_printf(out, "\"");
}

/* Defaults stay out, since a model may treat an option that is given differently. */
static bool belongs_in_file(const struct option_value *value)
{
    const char *name = value->declared.name;
    for (const ebb_option *own = RUN_FILE_OPTIONS; own->name; own++)
        if (!strcmp(name, own->name))
            return false;
    return value->text && (value->given || !strcmp(name, "seed"));
}

void run_file_save(ebb_sim *sim)
{
    const char *path = options_find(&sim->options, "save-config")->text;
    if (!path)
        return;
    struct buffer out = {0};
    buffer_printf(&out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                        "<!-- Written by ebb " EBB_VERSION ". -->\n<run");
    if (sim->model_source)
        write_attribute(sim, "model", sim->model_source, &out);
    buffer_printf(&out, " format=\"%d\">\n", RUN_FILE_FORMAT);
    for (size_t i = 0; i < sim->options.count; i++) {
        const struct option_value *value = &sim->options.values[i];
        if (!belongs_in_file(value))
            continue;
        /* Whole paths, so that the file works from any folder. */
        char *whole = value->declared.type == EBB_INPUT_FILE ? realpath(value->text, NULL) : NULL;
        buffer_printf(&out, "  <option");
        write_attribute(sim, "name", value->declared.name, &out);
        write_attribute(sim, "value", whole ? whole : value->text, &out);
        buffer_printf(&out, "/>\n");
        free(whole);
    }
    buffer_printf(&out, "</run>\n");

    if (out.size > RUN_FILE_SIZE_LIMIT)
        sim_refuse(sim,
                   "--save-config: the options take more than 1 MiB, the limit for a run file");
    if (!strcmp(path, "-"))
        sim_refuse(sim, "--save-config takes a file name, not '-'");
    const int error = sim->status ? 0 : file_replace(path, out.bytes, out.size);
    if (error)
        sim_refuse(sim, "--save-config: cannot write %s: %s", path, strerror(error));
    buffer_destroy(&out);
}
