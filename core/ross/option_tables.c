#include "ross/option_tables.h"

#include "base/memory.h"
#include "ross/shim.h"

static const tw_optdef **options; /* with the titles of their groups */
static size_t option_count;

void tw_opt_add(const tw_optdef *table)
{
    for (; table && table->type; table++) {
        options = array_grow(options, option_count, sizeof(tw_optdef *));
        options[option_count++] = table;
    }
}

const tw_optdef *option_tables_find(const char *name, bool abbreviated)
{
    for (size_t i = 0; *name && i < option_count; i++)
        if (options[i]->name && !strncmp(options[i]->name, name, strlen(name) + !abbreviated))
            return options[i];
    return NULL;
}

/* Models give signed variables to these options too, so a negative number wraps round. */
static void assign_integer(const tw_optdef *option, const char *text)
{
    char *end;
    errno = 0;
    const unsigned long long value = strtoull(text, &end, 10);
    if (end == text || *end)
        shim_refuse("--%s takes a whole number, not '%s'", option->name, text);
    if (errno || (option->type == TWOPTTYPE_UINT && value > UINT_MAX && -value > UINT_MAX))
        shim_refuse("--%s=%s is too large for its variable", option->name, text);
    if (option->type == TWOPTTYPE_UINT)
        *(unsigned *)option->value = (unsigned)value;
    else if (option->type == TWOPTTYPE_ULONG)
        *(unsigned long *)option->value = value;
    else
        *(unsigned long long *)option->value = value;
}

static void assign_real(const tw_optdef *option, const char *text)
{
    char *end;
    const double value = strtod(text, &end);
    if (end == text || *end || isnan(value))
        shim_refuse("--%s takes a number, not '%s'", option->name, text);
    *(double *)option->value = value;
}

static void assign_text(const tw_optdef *option, const char *text)
{
    const size_t length = strlen(text);
    if (option->ebb_size > 1 && length >= option->ebb_size)
        shim_refuse("--%s takes up to %zu bytes, not %zu", option->name, option->ebb_size - 1,
                    length);
    memcpy(option->value, text, length + 1);
}

void option_tables_assign(const tw_optdef *option, const char *text)
{
    if (option->type == TWOPTTYPE_FLAG)
        *(unsigned *)option->value = 1;
    else if (!text)
        shim_refuse("--%s needs a value, as in --%s=VALUE", option->name, option->name);
    else if (option->type == TWOPTTYPE_CHAR)
        assign_text(option, text);
    else if (option->type == TWOPTTYPE_DOUBLE || option->type == TWOPTTYPE_STIME)
        assign_real(option, text);
    else
        assign_integer(option, text);
}

static void write_value(FILE *file, const tw_optdef *option)
{
    if (option->type == TWOPTTYPE_CHAR)
        fputs(option->value, file);
    else if (option->type == TWOPTTYPE_DOUBLE || option->type == TWOPTTYPE_STIME)
        fprintf(file, "%.15g", *(double *)option->value);
    else if (option->type == TWOPTTYPE_ULONG)
        fprintf(file, "%lu", *(unsigned long *)option->value);
    else if (option->type == TWOPTTYPE_ULONGLONG)
        fprintf(file, "%llu", *(unsigned long long *)option->value);
    else
        fprintf(file, "%u", *(unsigned *)option->value);
}

static void write_table(FILE *file, bool with_help)
{
    for (size_t i = 0; i < option_count; i++) {
        const tw_optdef *option = options[i];
        if (!option->name) {
            fprintf(file, "\n%s:\n", option->help);
            continue;
        }
        fprintf(file, "  --%-20s ", option->name);
        if (with_help)
            fprintf(file, "%s (default ", option->help ? option->help : "");
        write_value(file, option);
        fputs(with_help ? ")\n" : "\n", file);
    }
}

void option_tables_write_help(FILE *file)
{
    write_table(file, true);
}

void tw_opt_settings(FILE *file)
{
    write_table(file, false);
}

void tw_opt_print(void)
{
    for (size_t i = 0; g_tw_csv && i < option_count; i++)
        if (options[i]->name) {
            write_value(g_tw_csv, options[i]);
            fputc(',', g_tw_csv);
        }
}
