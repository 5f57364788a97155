#include "cli/help.h"

#include "input/model_loader.h"

enum { TEXT_COLUMN = 24, LINE_WIDTH = 80 };

/* Continues a line that has reached `column`, and ends the last one. */
static void write_wrapped(const char *text, size_t column, struct buffer *out)
{
    if (column >= TEXT_COLUMN)
        column = LINE_WIDTH;
    while (*text) {
        const size_t length = strcspn(text, " ");
        if (column + 1 + length > LINE_WIDTH) {
            buffer_printf(out, "\n");
            column = 0;
        }
        const size_t gap = column < TEXT_COLUMN ? TEXT_COLUMN - column : 1;
        buffer_printf(out, "%*s%.*s", (int)gap, "", (int)length, text);
        column += gap + length;
        text += length + strspn(text + length, " ");
    }
    buffer_printf(out, "\n");
}

static const char *placeholder(const struct option_value *value)
{
    static const char *const names[] = {
        [EBB_INTEGER] = "=N",    [EBB_REAL] = "=X",          [EBB_FLAG] = "",
        [EBB_CHOICE] = "=NAME",  [EBB_TEXT] = "=TEXT",       [EBB_BYTES] = "=SIZE",
        [EBB_SECONDS] = "=TIME", [EBB_INPUT_FILE] = "=FILE", [EBB_OUTPUT_FILE] = "=FILE"};
    /* A text option of the kernel's may give its own, where a choice would have its list. */
    const ebb_option *option = &value->declared;
    const bool has_own = !value->of_model && option->type == EBB_TEXT && option->choices;
    return has_own ? option->choices : names[option->type];
}

static void write_option(const struct option_value *value, struct buffer *out)
{
    const ebb_option *option = &value->declared;
    const char *initial = value->text ? value->text : option->initial;
    struct buffer text = {0};
    buffer_printf(&text, "%s", option->help ? option->help : "");
    if (option->type == EBB_CHOICE || (option->max > option->min && option->max < 1e9)) {
        buffer_printf(&text, "%s", text.size ? ": " : "");
        option_describe(option, &text);
    }
    if (initial && option->type != EBB_FLAG)
        buffer_printf(&text, " [%s]", initial);

    const size_t start = out->size;
    buffer_printf(out, "  --%s%s", option->name, placeholder(value));
    write_wrapped(text.bytes, out->size - start, out);
    buffer_destroy(&text);
}

void help_list_models(const char *indent, struct buffer *out)
{
    for (const ebb_model *const *model = built_in_models(); *model; model++) {
        const size_t start = out->size;
        buffer_printf(out, "%s%s", indent, (*model)->name);
        write_wrapped((*model)->summary, out->size - start, out);
    }
}

static void write_options(const ebb_sim *sim, bool of_model, struct buffer *out)
{
    for (size_t i = 0; i < sim->options.count; i++) {
        const struct option_value *value = &sim->options.values[i];
        if (value->of_model == of_model && !value->hidden)
            write_option(value, out);
    }
}

void help_for_program(const ebb_sim *sim, struct buffer *out)
{
    buffer_printf(out, "ebb, a parallel discrete-event simulator\n\n"
                       "Usage: [mpirun -np N] ebb MODEL [options]\n"
                       "       [mpirun -np N] ebb --config=FILE [options]\n"
                       "       [mpirun -np N] ebb --resume=DIR [options]\n"
                       "       ebb MODEL --help\n"
                       "       ebb new NAME       writes a small model in C, or with --cpp in C++\n"
                       "       ebb build FILE...  makes a plug-in from C or C++\n"
                       "       ebb --list | --version | --help\n\n"
                       "MODEL is the path of a plug-in, such as ./bank.so, or one of:\n");
    help_list_models("  ", out);
    buffer_printf(out, "\nOptions for every model [default]:\n");
    write_options(sim, false, out);
    buffer_printf(out,
                  "\nOnly the model's own options, --seed, --end and --warmup change the result.\n"
                  "Exit status: 0 done, 1 the run failed, 2 the call or an input is wrong.\n");
}

void help_for_model(const ebb_sim *sim, const char *as_typed, struct buffer *out)
{
    buffer_printf(out, "%s: %s\n\nUsage: [mpirun -np N] ebb %s [options]\n", sim->model.name,
                  sim->model.summary ? sim->model.summary : "a model", as_typed);
    if (sim->model.options && sim->model.options->name) {
        buffer_printf(out, "\nOptions of the model [default]:\n");
        write_options(sim, true, out);
    }
    buffer_printf(out, "\nOptions for every model [default]:\n");
    write_options(sim, false, out);
}
