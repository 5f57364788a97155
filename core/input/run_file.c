#include "input/run_file.h"

#include "base/file.h"
#include "base/memory.h"
#include "input/encoding.h"
#include "input/model_loader.h"

#include <ctype.h>
#include <errno.h>
#include <libxml/parser.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

const ebb_option RUN_FILE_OPTIONS[] = {
    {"config", EBB_INPUT_FILE, NULL, "an XML run file; the command line overrides it", .min = 0},
    {"save-config", EBB_OUTPUT_FILE, NULL, "write the run file that repeats this run", .min = 0},
    {0},
};

/* It streams, and is given no way to load a DTD or an entity. */
struct reader {
    struct run_file *file;
    ebb_sim *sim;
    xmlParserCtxtPtr parser;
    long lines_skipped;
    int depth;
};

void run_file_blame(const struct run_file *file, long line, ebb_sim *sim)
{
    struct buffer located = {0};
    buffer_printf(&located, "%s:%ld: %s", file->path, line, buffer_text(&sim->error));
    buffer_destroy(&sim->error);
    sim->error = located;
}

static long current_line(const struct reader *reader)
{
    return reader->lines_skipped + reader->parser->input->line;
}

static PRINTF_LIKE(2) void complain(struct reader *reader, const char *format, ...)
{
    if (reader->sim->status)
        return;
    sim_refuse(reader->sim, "%s:%ld: ", reader->file->path, current_line(reader));
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&reader->sim->error, format, arguments);
    va_end(arguments);
}

static bool is_named(const xmlChar *name, const char *expected)
{
    return !strcasecmp((const char *)name, expected);
}

/* Without the blanks around it. With entities left alone, libxml2 passes & on as &#38;. */
static char *copy_value(const xmlChar *start, const xmlChar *end)
{
    while (start < end && isspace(*start))
        start++;
    while (start < end && isspace(end[-1]))
        end--;
    char *value = must_allocate_zeroed((size_t)(end - start) + 1, 1);
    for (char *to = value; start < end;) {
        *to++ = (char)*start;
        start += end - start >= 5 && !memcmp(start, "&#38;", 5) ? 5 : 1;
    }
    return value;
}

/* An attribute is five pointers: its name, prefix and namespace, and the ends of its value. */
static void read_attributes(struct reader *reader, const char *element, const xmlChar **attribute,
                            int count, const char *const names[2], char *values[2])
{
    for (; count; count--, attribute += 5) {
        const int which = is_named(attribute[0], names[1]);
        if (attribute[1])
            continue; /* such as the xsi: that points an editor to the schema */
        if (!is_named(attribute[0], names[which]) || values[which])
            complain(reader, "<%s> takes one %s and one %s, not %s", element, names[0], names[1],
                     attribute[0]);
        else
            values[which] = copy_value(attribute[3], attribute[4]);
    }
}

/* A path is looked for beside the run file first, and then from the current folder. */
static char *locate(const struct run_file *file, const char *path)
{
    const char *slash = strrchr(file->path, '/');
    struct buffer beside = {0};
    if (slash && *path && *path != '/') {
        buffer_printf(&beside, "%.*s/%s", (int)(slash - file->path), file->path, path);
        if (!access(beside.bytes, F_OK))
            return beside.bytes;
    }
    buffer_destroy(&beside);
    return must_copy_text(path);
}

static void read_run(struct reader *reader, const xmlChar **attributes, int count)
{
    char *values[2] = {0};
    read_attributes(reader, "run", attributes, count, (const char *[]){"model", "format"}, values);
    if (values[1] && strtol(values[1], NULL, 10) != RUN_FILE_FORMAT)
        complain(reader,
                 "the file has format '%s', and this ebb reads format %d; a newer ebb may "
                 "have written it",
                 values[1], RUN_FILE_FORMAT);
    reader->file->line = current_line(reader);
    if (values[0])
        reader->file->model =
            model_is_path(values[0]) ? locate(reader->file, values[0]) : must_copy_text(values[0]);
    for (char *c = values[0] && !model_is_path(values[0]) ? reader->file->model : NULL; c && *c;
         c++)
        *c = (char)tolower((unsigned char)*c);
    free(values[0]);
    free(values[1]);
}

static void read_option(struct reader *reader, const xmlChar **attributes, int count)
{
    struct run_file *file = reader->file;
    char *values[2] = {0};
    read_attributes(reader, "option", attributes, count, (const char *[]){"name", "value"}, values);
    if (!values[0] || !values[1])
        complain(reader, "<option> needs name=\"...\" and value=\"...\"");
    file->options = array_grow(file->options, file->count, sizeof *file->options);
    file->options[file->count++] =
        (struct run_file_option){values[0], values[1], current_line(reader)};
}

static void on_start(void *context, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri,
                     int namespace_count, const xmlChar **namespaces, int count, int defaulted,
                     const xmlChar **attributes)
{
    (void)prefix, (void)uri, (void)namespace_count, (void)namespaces, (void)defaulted;
    struct reader *reader = context;
    const int depth = reader->depth++;
    if (depth == 0 && is_named(name, "run"))
        read_run(reader, attributes, count);
    else if (depth == 1 && is_named(name, "option"))
        read_option(reader, attributes, count);
    else
        complain(reader, "<%s> does not belong here; a run file is a <run> that holds <option>s",
                 name);
}

static void on_end(void *context, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri)
{
    (void)name, (void)prefix, (void)uri;
    ((struct reader *)context)->depth--;
}

static void on_text(void *context, const xmlChar *text, int length)
{
    for (int i = 0; i < length; i++)
        if (!isspace(text[i]))
            complain(context, "text does not belong here; a value is written value=\"...\"");
}

static void on_entity(void *context, const xmlChar *name, int type, const xmlChar *public_id,
                      const xmlChar *system_id, xmlChar *content)
{
    (void)type, (void)public_id, (void)system_id, (void)content;
    complain(context, "a run file may not declare entities, and this one declares '%s'", name);
}

/* The second parameter is const from libxml2 2.12 on, which a void pointer gets round. */
static void on_error(void *context, const void *details)
{
    const xmlError *error = details;
    if (error->level != XML_ERR_WARNING)
        complain(context, "not well-formed XML: %.*s", (int)strcspn(error->message, "\n"),
                 error->message);
}

static void parse(struct run_file *file, ebb_sim *sim, const char *text)
{
    struct reader reader = {.file = file, .sim = sim};
    /* XML allows nothing before its declaration, but editors and scripts leave blank lines. */
    for (; isspace((unsigned char)*text); text++)
        reader.lines_skipped += *text == '\n';
    if (!*text) {
        sim_refuse(sim, "%s:1: the file is empty; a run file is a <run> that holds <option>s",
                   file->path);
        return;
    }
    xmlSAXHandler handlers = {.initialized = XML_SAX2_MAGIC,
                              .startElementNs = on_start,
                              .endElementNs = on_end,
                              .characters = on_text,
                              .entityDecl = on_entity,
                              .serror = (xmlStructuredErrorFunc)(void (*)(void))on_error};
    reader.parser = xmlCreatePushParserCtxt(&handlers, &reader, NULL, 0, NULL);
    xmlCtxtUseOptions(reader.parser, XML_PARSE_NONET | XML_PARSE_IGNORE_ENC);
    xmlParseChunk(reader.parser, text, (int)strlen(text), 1);
    if (!reader.parser->wellFormed || !file->line)
        complain(&reader, "not well-formed XML");
    xmlFreeDoc(reader.parser->myDoc);
    xmlFreeParserCtxt(reader.parser);
}

void run_file_read_together(struct run_file *file, ebb_sim *sim)
{
    struct buffer text = {0};
    if (sim->net->rank == 0) {
        struct buffer problem = {0};
        long line = 1;
        const int error = file_read(file->path, RUN_FILE_SIZE_LIMIT, &text);
        if (error == EFBIG)
            sim_refuse(sim, "--config: %s is larger than 1 MiB, the limit for a run file",
                       file->path);
        else if (error)
            sim_refuse(sim, "--config: cannot read %s: %s", file->path, strerror(error));
        else if (!decode_xml(&text, &line, &problem))
            sim_refuse(sim, "%s:%ld: %s", file->path, line, problem.bytes);
        buffer_destroy(&problem);
    }
    if (sim_agree_on_error(sim)) {
        collective_broadcast(sim->net, &text);
        parse(file, sim, buffer_text(&text));
    }
    buffer_destroy(&text);
}

static const struct option_value *find_in_any_case(const ebb_sim *sim, const char *name)
{
    const struct option_value *value = options_find_visible(&sim->options, name);
    for (size_t i = 0; !value && i < sim->options.count; i++)
        if (!sim->options.values[i].hidden &&
            !strcasecmp(sim->options.values[i].declared.name, name))
            value = &sim->options.values[i];
    return value;
}

static void apply_option(const struct run_file *file, const struct run_file_option *option,
                         ebb_sim *sim)
{
    const char *name = option->name + (strncmp(option->name, "--", 2) ? 0 : 2);
    const struct option_value *known = find_in_any_case(sim, name);
    if (known && known->given)
        sim_refuse(sim, "--%s is set a second time", known->declared.name);
    else if (known && !strcmp(known->declared.name, "config"))
        sim_refuse(sim, "a run file cannot name another");
    char *value = known && known->declared.type == EBB_INPUT_FILE ? locate(file, option->value)
                                                                  : must_copy_text(option->value);
    sim_set_option(sim, known ? known->declared.name : name, value);
    free(value);
    if (sim->status)
        run_file_blame(file, option->line, sim);
}

const char *run_file_peek(const struct run_file *file, const char *name)
{
    for (size_t i = 0; i < file->count; i++) {
        const char *written = file->options[i].name;
        if (written && !strcasecmp(written + strspn(written, "-"), name))
            return file->options[i].value;
    }
    return NULL;
}

void run_file_apply(const struct run_file *file, ebb_sim *sim)
{
    for (size_t i = 0; i < file->count && !sim->status; i++)
        apply_option(file, &file->options[i], sim);
}

void run_file_destroy(struct run_file *file)
{
    for (size_t i = 0; i < file->count; i++) {
        free(file->options[i].name);
        free(file->options[i].value);
    }
    free(file->options);
    free(file->model);
}
