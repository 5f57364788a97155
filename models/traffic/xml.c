#include "xml.h"

#include <ctype.h>
#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <stdlib.h>
#include <string.h>

struct text {
    char *bytes;
    size_t size;
};

struct parse {
    struct input *input;
    struct xml_reader reader;
    xmlParserCtxtPtr parser;
    long lines_before;
    int depth, skipped_depth;
    bool failed;
    struct text attributes, content;

    /* What libxml2 has handed to the present callback. */
    const char *string;
    int count;
    const xmlChar **fields;
};

/* Keeps a 0 after the text. */
static void append(struct parse *parse, struct text *text, const void *bytes, size_t size)
{
    text->bytes = city_reserve(parse->input->city, text->bytes, text->size + size + 1, 1);
    memcpy(text->bytes + text->size, bytes, size);
    text->size += size;
    text->bytes[text->size] = 0;
}

/* Whether the innermost open element is an <attribute> that the reader wants. */
static bool is_in_attribute(const struct parse *parse)
{
    return parse->reader.attribute && parse->skipped_depth &&
           parse->depth == parse->skipped_depth + 2;
}

static void close_attribute(struct parse *parse)
{
    const struct element element = {.attributes = parse->attributes.bytes};
    const char *name = xml_optional(&element, "name");
    append(parse, &parse->content, "", 0);
    if (name)
        parse->reader.attribute(parse->reader.arg, parse->skipped_depth - 1, name,
                                parse->content.bytes);
    parse->content.size = 0;
}

static void open_element(void *arg)
{
    struct parse *parse = arg;
    const int depth = parse->depth++;
    if (!parse->skipped_depth && !strcmp(parse->string, "attributes"))
        parse->skipped_depth = depth;
    if (parse->skipped_depth && !is_in_attribute(parse))
        return;
    parse->attributes.size = parse->content.size = 0;
    for (int i = 0; i < parse->count; i++) {
        const xmlChar *name = parse->fields[5 * i];
        const xmlChar *value = parse->fields[5 * i + 3], *end = parse->fields[5 * i + 4];
        while (value < end && isspace(*value))
            value++;
        while (value < end && isspace(end[-1]))
            end--;
        append(parse, &parse->attributes, name, strlen((const char *)name) + 1);
        append(parse, &parse->attributes, value, (size_t)(end - value));
        parse->attributes.size++;
    }
    append(parse, &parse->attributes, "", 0);
    if (!parse->skipped_depth)
        parse->reader.open(parse->reader.arg, &(struct element){parse->input, parse->string, depth,
                                                                parse->attributes.bytes});
}

static void close_element(void *arg)
{
    struct parse *parse = arg;
    if (is_in_attribute(parse))
        close_attribute(parse);
    parse->depth--;
    if (parse->skipped_depth) {
        if (parse->depth == parse->skipped_depth)
            parse->skipped_depth = 0;
    } else if (parse->reader.close) {
        append(parse, &parse->content, "", 0);
        parse->reader.close(parse->reader.arg, parse->string, parse->depth, parse->content.bytes);
        parse->content.size = 0;
    }
}

static void add_content(void *arg)
{
    struct parse *parse = arg;
    append(parse, &parse->content, parse->string, (size_t)parse->count);
}

static void refuse(void *arg)
{
    const struct parse *parse = arg;
    input_fail(parse->input, "broken XML: %.*s", (int)strcspn(parse->string, "\n"), parse->string);
}

/* A failure must not jump through libxml2's frames. */
static void run_callback(struct parse *parse, void (*work)(void *), const void *string, int count)
{
    if (parse->failed)
        return;
    parse->string = string;
    parse->count = count;
    parse->input->line = parse->lines_before + xmlSAX2GetLineNumber(parse->parser);
    parse->failed = !city_try(parse->input->city, work, parse);
}

static void on_open(void *arg, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri,
                    int namespace_count, const xmlChar **namespaces, int count, int defaulted,
                    const xmlChar **fields)
{
    (void)prefix, (void)uri, (void)namespace_count, (void)namespaces, (void)defaulted;
    ((struct parse *)arg)->fields = fields;
    run_callback(arg, open_element, name, count);
}

static void on_close(void *arg, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri)
{
    (void)prefix, (void)uri;
    run_callback(arg, close_element, name, 0);
}

static void on_text(void *arg, const xmlChar *text, int size)
{
    const struct parse *parse = arg;
    if ((parse->reader.close && !parse->skipped_depth) || is_in_attribute(parse))
        run_callback(arg, add_content, text, size);
}

static void on_entity(void *arg, const xmlChar *name, int type, const xmlChar *public_id,
                      const xmlChar *system_id, xmlChar *content)
{
    (void)name, (void)type, (void)public_id, (void)system_id, (void)content;
    run_callback(arg, refuse, "the file declares an entity; write its text in its place", 0);
    xmlStopParser(((struct parse *)arg)->parser);
}

#if LIBXML_VERSION >= 21200
static void on_error(void *arg, const xmlError *error)
#else
static void on_error(void *arg, xmlError *error)
#endif
{
    const struct parse *parse = arg;
    /* Which of the two it is depends on the version of libxml2. */
    const bool cut_short = parse->depth && (error->code == XML_ERR_DOCUMENT_END ||
                                            error->code == XML_ERR_TAG_NOT_FINISHED);
    if (error->code == XML_WAR_UNDECLARED_ENTITY ||
        (error->level >= XML_ERR_ERROR && error->domain != XML_FROM_NAMESPACE))
        run_callback(arg, refuse, cut_short ? "the file is cut short" : error->message, 0);
}

static void feed(void *arg)
{
    struct parse *parse = arg;
    struct input *input = parse->input;
    int status = 0;
    for (; !status && !parse->failed && input_fill(input); input->size = 0)
        status = xmlParseChunk(parse->parser, input->text, (int)input->size, false);
    if (!status && !parse->failed)
        xmlParseChunk(parse->parser, "", 0, true);
    if (!parse->parser->wellFormed || parse->depth)
        run_callback(parse, refuse, "the text is not in the encoding that the file declares", 0);
}

void xml_read(struct input *input, struct xml_reader reader)
{
    if (!input->is_xml && *input->text != '<')
        input_fail(input, "this is not XML");
    xmlSAXHandler handlers = {.initialized = XML_SAX2_MAGIC,
                              .startElementNs = on_open,
                              .endElementNs = on_close,
                              .characters = on_text,
                              .ignorableWhitespace = on_text,
                              .cdataBlock = on_text,
                              .entityDecl = on_entity,
                              .serror = on_error};
    struct parse parse = {.input = input, .reader = reader, .lines_before = input->line};
    parse.parser = xmlCreatePushParserCtxt(&handlers, &parse, NULL, 0, NULL);
    if (!parse.parser)
        input_fail(input, "out of memory");
    /* NOENT only turns &amp; into &, since no entity can be declared. */
    const int decoded = input->decoder.unit == 1 ? 0 : XML_PARSE_IGNORE_ENC;
    xmlCtxtUseOptions(parse.parser, XML_PARSE_NONET | XML_PARSE_NOENT | decoded);
    const bool fed = city_try(input->city, feed, &parse);
    xmlFreeDoc(parse.parser->myDoc);
    xmlFreeParserCtxt(parse.parser);
    city_free(input->city, parse.attributes.bytes);
    city_free(input->city, parse.content.bytes);
    if (!fed || parse.failed)
        longjmp(*input->city->fail_jump, 1);
}

static const char *value_of(const struct element *element, const char *attribute)
{
    for (const char *name = element->attributes; *name;) {
        const char *value = name + strlen(name) + 1;
        if (!strcasecmp(name, attribute))
            return value;
        name = value + strlen(value) + 1;
    }
    return NULL;
}

bool xml_has(const struct element *element, const char *attribute)
{
    return value_of(element, attribute);
}

const char *xml_optional(const struct element *element, const char *attribute)
{
    const char *value = value_of(element, attribute);
    return value && *value ? value : NULL;
}

const char *xml_required(const struct element *element, const char *attribute)
{
    const char *value = xml_optional(element, attribute);
    if (!value)
        input_fail(element->input, "<%s> has no %s", element->name, attribute);
    return value;
}

const char *xml_name(const struct element *element, const char *attribute, const char *otherwise)
{
    if (otherwise && !xml_optional(element, attribute))
        return otherwise;
    const char *name = xml_required(element, attribute);
    if (strlen(name) > LONGEST_NAME)
        input_fail(element->input, "%s is longer than %d bytes", attribute, LONGEST_NAME);
    return name;
}

uint32_t xml_add_id(const struct element *element, struct names *names)
{
    const char *id = xml_name(element, "id", NULL);
    const uint32_t count = names->count;
    if (city_add_name(element->input->city, names, id) != count)
        input_fail(element->input, "a second %s has the id '%s'", element->name, id);
    return count;
}

void xml_expect_root(const struct element *element, const char *option, const char *name)
{
    if (strcmp(element->name, name) != 0)
        input_fail(element->input, "%s needs a <%s>, but this file holds <%s>", option, name,
                   element->name);
}

double xml_parse_time(const char *text)
{
    double parts[3] = {0};
    for (int i = 0; i < 3 && isdigit((unsigned char)*text); i++) {
        char *end;
        parts[i] = strtod(text, &end);
        if (i && parts[i] > 60)
            break;
        if (!*end)
            return i ? parts[0] * 3600 + parts[1] * 60 + parts[2] : parts[0];
        if (*end != ':')
            break;
        text = end + 1;
    }
    return NAN;
}

double xml_time(const struct element *element, const char *attribute)
{
    const char *text = xml_optional(element, attribute);
    if (!text || !strcasecmp(text, "undefined"))
        return NAN;
    const double time = xml_parse_time(text);
    if (!(time < HORIZON))
        input_fail(element->input,
                   "%s must be H:MM:SS, H:MM or seconds, from 0 to below %d s, not '%.60s'",
                   attribute, HORIZON, text);
    return time;
}
