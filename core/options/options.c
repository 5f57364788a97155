#include "options/options.h"

#include "base/compiler.h"
#include "base/format.h"
#include "base/memory.h"
#include "options/numbers.h"
#include "options/spelling.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool is_automatic(const char *text)
{
    return text && !strcasecmp(text, "auto");
}

static bool has_maximum(const ebb_option *option)
{
    return option->max > option->min;
}

static struct formatted format_limit(const ebb_option *option, double limit)
{
    return option->type == EBB_BYTES ? format_bytes(limit) : format_real(limit);
}

static void describe_range(const ebb_option *option, const char *kind, struct buffer *out)
{
    const bool low = isfinite(option->min), high = has_maximum(option) && isfinite(option->max);
    buffer_printf(out, "%s", kind);
    if (low && high)
        buffer_printf(out, " from %s to %s", format_limit(option, option->min).text,
                      format_limit(option, option->max).text);
    else if (low)
        buffer_printf(out, " of %s or more", format_limit(option, option->min).text);
    else if (high)
        buffer_printf(out, " of %s or less", format_limit(option, option->max).text);
    if (option->type == EBB_BYTES)
        buffer_printf(out, " (as in 512M or 4G)");
    if (option->type == EBB_SECONDS)
        buffer_printf(out, " (as in 90, 15m or 1:30:00)");
    if (is_automatic(option->initial))
        buffer_printf(out, ", or auto");
}

void option_describe(const ebb_option *option, struct buffer *out)
{
    static const char *const kinds[] = {
        [EBB_INTEGER] = "a whole number", [EBB_REAL] = "a number",
        [EBB_FLAG] = "true or false",     [EBB_TEXT] = "text",
        [EBB_BYTES] = "a size",           [EBB_SECONDS] = "a number of seconds",
        [EBB_INPUT_FILE] = "a file name", [EBB_OUTPUT_FILE] = "a file name"};
    switch (option->type) {
    case EBB_INTEGER:
    case EBB_REAL:
    case EBB_BYTES:
    case EBB_SECONDS:
        describe_range(option, kinds[option->type], out);
        break;
    case EBB_CHOICE:
        buffer_printf(out, "one of ");
        for (const char *c = option->choices; *c; c++)
            buffer_append(out, *c == '|' ? ", " : c, *c == '|' ? 2 : 1);
        break;
    default:
        buffer_printf(out, "%s", kinds[option->type]);
    }
}

static bool in_range(const ebb_option *option, double value)
{
    return value >= option->min && (has_maximum(option) ? value <= option->max : isfinite(value));
}

static bool parse_number(struct option_value *value, const char *text)
{
    const ebb_option_type type = value->declared.type;
    if (type == EBB_REAL || type == EBB_SECONDS) {
        const bool is_clock = type == EBB_REAL && !value->of_model && strchr(text, ':');
        if (!(type == EBB_REAL && !is_clock ? parse_real : parse_seconds)(text, &value->real))
            return false;
        /* A simulated time is a time of day, so 8:30 is hours and minutes. */
        if (is_clock && strchr(text, ':') == strrchr(text, ':'))
            value->real *= 60;
    } else {
        if (!(type == EBB_INTEGER ? parse_integer : parse_bytes)(text, &value->integer))
            return false;
        value->real = (double)value->integer;
    }
    return in_range(&value->declared, value->real);
}

/* Returns the list's own spelling of the choice, to be freed, or NULL. */
static char *parse_choice(const char *choices, const char *text, int64_t *place,
                          struct spelling *nearest)
{
    for (*place = 0; *choices; ++*place) {
        const size_t length = strcspn(choices, "|");
        if (strlen(text) == length && !strncasecmp(choices, text, length))
            return memcpy(must_allocate_zeroed(length + 1, 1), choices, length);
        spelling_consider(nearest, choices, length);
        choices += length + (choices[length] == '|');
    }
    return NULL;
}

/* Returns the text to keep, to be freed, or NULL. */
static char *parse(struct option_value *value, const char *text, struct spelling *nearest)
{
    switch (value->declared.type) {
    case EBB_CHOICE:
        return parse_choice(value->declared.choices, text, &value->integer, nearest);
    case EBB_FLAG: {
        char *word = parse_choice("false|true|no|yes|off|on|0|1", text, &value->integer, nearest);
        const bool valid = word;
        free(word);
        value->integer %= 2;
        return valid ? must_copy_text(value->integer ? "true" : "false") : NULL;
    }
    case EBB_TEXT:
        return must_copy_text(text);
    case EBB_INPUT_FILE:
    case EBB_OUTPUT_FILE:
        return *text ? must_copy_text(text) : NULL;
    default:
        return parse_number(value, text) ? must_copy_text(text) : NULL;
    }
}

bool option_assign(struct option_value *value, const char *text, struct buffer *error)
{
    const ebb_option *option = &value->declared;
    free(value->text);
    *value =
        (struct option_value){*option, value->of_model, value->given, value->hidden, NULL, 0, 0};
    if (!text ||
        (option->type != EBB_CHOICE && is_automatic(option->initial) && is_automatic(text)))
        return true;

    struct spelling nearest = {.typed = text};
    value->text = parse(value, text, &nearest);
    if (value->text)
        return true;
    buffer_printf(error, "--%s takes ", option->name);
    option_describe(option, error);
    buffer_printf(error, ", not '%s'", text);
    spelling_suggest(&nearest, "", error);
    return false;
}

/* A model may take any other name from the kernel, so that no new option breaks an old plug-in.
 * This list must therefore never grow. */
static bool is_reserved(const char *name)
{
    static const char *const names[] = {"help", "version", "config", "resume",
                                        "end",  "seed",    "output"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (!strcmp(name, names[i]))
            return true;
    return false;
}

static const char *flaw_in(const struct options *options, const ebb_option *option, bool of_model)
{
    const char *name = option->name;
    if (!*name || *name == '-' || strpbrk(name, "= \t\n"))
        return "its name must be a word with no leading dashes";
    const struct option_value *namesake = options_find_visible(options, name);
    if ((namesake && namesake->of_model == of_model) || (of_model && is_reserved(name)))
        return "that name is taken";
    if ((unsigned)option->type > EBB_OUTPUT_FILE)
        return "its type is unknown";
    if (option->type == EBB_CHOICE && !option->choices)
        return "it has no .choices";
    return NULL;
}

bool options_declare(struct options *options, const ebb_option *table, bool of_model,
                     struct buffer *error)
{
    for (; table && table->name; table++) {
        buffer_printf(error, "the model declares --%s wrongly: ", table->name);
        const char *flaw = flaw_in(options, table, of_model);
        if (flaw) {
            buffer_printf(error, "%s", flaw);
            return false;
        }
        struct option_value *namesake = options_find(options, table->name);
        if (namesake)
            namesake->hidden = true;
        options->values = array_grow(options->values, options->count, sizeof *options->values);
        struct option_value *value = &options->values[options->count++];
        *value = (struct option_value){.declared = *table, .of_model = of_model};
        const bool bare_flag = table->type == EBB_FLAG && !table->initial;
        if (!option_assign(value, bare_flag ? "false" : table->initial, error))
            return false;
        buffer_clear(error);
    }
    return true;
}

struct option_value *options_find(const struct options *options, const char *name)
{
    for (size_t i = 0; i < options->count; i++)
        if (!strcmp(options->values[i].declared.name, name))
            return &options->values[i];
    return NULL;
}

struct option_value *options_find_visible(const struct options *options, const char *name)
{
    for (size_t i = 0; i < options->count; i++)
        if (!options->values[i].hidden && !strcmp(options->values[i].declared.name, name))
            return &options->values[i];
    return NULL;
}

struct option_value *options_require(const struct options *options, const char *name,
                                     struct buffer *error)
{
    struct option_value *value = options_find_visible(options, name);
    if (value)
        return value;
    struct spelling nearest = {.typed = name};
    for (size_t i = 0; i < options->count; i++) {
        const char *known = options->values[i].declared.name;
        spelling_consider(&nearest, known, strlen(known));
    }
    buffer_printf(error, "there is no option --%s", name);
    if (!spelling_suggest(&nearest, "--", error))
        buffer_printf(error, "; --help lists the options");
    return NULL;
}

void options_destroy(struct options *options)
{
    for (size_t i = 0; i < options->count; i++)
        free(options->values[i].text);
    free(options->values);
    *options = (struct options){0};
}
