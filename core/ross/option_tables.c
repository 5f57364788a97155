#include "ross/option_tables.h"

#include "base/csv.h"
#include "base/memory.h"
#include "ross/shim.h"

enum { HELP_COLUMN = 22, SETTING_COLUMN = 20 };

static const tw_optdef **options; /* with the titles of their groups */
static size_t option_count;

void tw_opt_add(const tw_optdef *table)
{
    const tw_optdef *first = table;
    while (first && first->type == TWOPTTYPE_GROUP)
        first++;
    /* A table of titles alone is left out. */
    for (; first && first->type && table->type; table++) {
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

/* Models give signed variables to these options too, so a negative number wraps round.
 * An empty value, as an unset shell variable leaves it, is 0 here and for a real. */
static void assign_integer(const tw_optdef *option, const char *text)
{
    char *end;
    errno = 0;
    const unsigned long long value = strtoull(text, &end, 10);
    if (*end)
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
    if (*end || isnan(value))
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
    else if (option->type == TWOPTTYPE_CHAR)
        assign_text(option, text);
    else if (option->type == TWOPTTYPE_DOUBLE || option->type == TWOPTTYPE_STIME)
        assign_real(option, text);
    else
        assign_integer(option, text);
}

static bool is_real(const tw_optdef *option)
{
    return option->type == TWOPTTYPE_DOUBLE || option->type == TWOPTTYPE_STIME;
}

static bool has_value(const tw_optdef *option)
{
    return option->value && option->type != TWOPTTYPE_ARGSFILE;
}

/* ROSS rounds a real to two places. The help does not, since that would show 0.005 as 0.01. */
static void write_value(FILE *file, const tw_optdef *option, bool exact)
{
    if (option->type == TWOPTTYPE_CHAR)
        fputs(option->value, file);
    else if (option->type == TWOPTTYPE_FLAG)
        fputs(*(unsigned *)option->value ? "on" : "off", file);
    else if (is_real(option))
        fprintf(file, exact ? "%.15g" : "%.2f", *(double *)option->value);
    else if (option->type == TWOPTTYPE_ULONG)
        fprintf(file, "%lu", *(unsigned long *)option->value);
    else if (option->type == TWOPTTYPE_ULONGLONG)
        fprintf(file, "%llu", *(unsigned long long *)option->value);
    else
        fprintf(file, "%u", *(unsigned *)option->value);
}

/* Goes on to the second column; on a new line if the first is full. */
static void pad(FILE *file, int written, int width)
{
    if (written >= width)
        fputc('\n', file);
    fprintf(file, "%*s", (written < width ? width - written : width) + 2, "");
}

static void write_help(FILE *file, const tw_optdef *option)
{
    static const char *const forms[TWOPTTYPE_SHOWHELP + 1] = {
        [TWOPTTYPE_UINT] = "=n",     [TWOPTTYPE_ULONG] = "=n",  [TWOPTTYPE_ULONGLONG] = "=n",
        [TWOPTTYPE_DOUBLE] = "=dbl", [TWOPTTYPE_STIME] = "=ts", [TWOPTTYPE_CHAR] = "=str"};
    const char *form = option->type <= TWOPTTYPE_SHOWHELP ? forms[option->type] : NULL;
    pad(file, fprintf(file, "  --%s%s", option->name, form ? form : ""), HELP_COLUMN);
    fputs(option->help ? option->help : "", file);
    if (has_value(option)) {
        fputs(" (default ", file);
        write_value(file, option, true);
        fputc(')', file);
    }
}

static void write_setting(FILE *file, const tw_optdef *option)
{
    const int written = fprintf(file, "  --%s", option->name);
    if (option->value)
        pad(file, written, SETTING_COLUMN);
    if (has_value(option))
        write_value(file, option, false);
}

static void write_table(FILE *file, void (*write_option)(FILE *, const tw_optdef *))
{
    for (size_t i = 0; i < option_count; i++) {
        if (options[i]->name)
            write_option(file, options[i]);
        else
            fprintf(file, "%s%s:", i ? "\n" : "", options[i]->help);
        fputc('\n', file);
    }
}

void option_tables_write_help(FILE *file)
{
    write_table(file, write_help);
}

void tw_opt_settings(FILE *file)
{
    write_table(file, write_setting);
}

static void write_cell(const char *text)
{
    struct buffer cell = {0};
    csv_put_text(&cell, text);
    fputs(cell.bytes, g_tw_csv);
    buffer_destroy(&cell);
}

void tw_opt_print(void)
{
    for (size_t i = 0; g_tw_csv && i < option_count; i++) {
        if (!options[i]->name || !has_value(options[i]))
            continue;
        if (options[i]->type == TWOPTTYPE_FLAG)
            write_cell(options[i]->name);
        else if (options[i]->type == TWOPTTYPE_CHAR)
            write_cell(options[i]->value);
        else
            write_value(g_tw_csv, options[i], false);
        fputc(',', g_tw_csv);
    }
}
