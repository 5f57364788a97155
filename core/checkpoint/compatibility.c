#include "checkpoint/compatibility.h"

#include "base/file.h"

#include <stdlib.h>
#include <sys/stat.h>

static bool is_input(const struct option_value *value)
{
    return value->of_model && value->declared.type == EBB_INPUT_FILE && value->text;
}

static struct file_sum contents_of(ebb_sim *sim, const struct option_value *input)
{
    struct file_sum contents = {0};
    struct stat status;
    const bool regular = !stat(input->text, &status) && S_ISREG(status.st_mode);
    const int error = regular ? file_sum_up(input->text, UINT64_MAX, NULL, &contents)
                              : file_check_readable(input->text);
    if (error)
        sim_refuse(sim, "--%s: cannot read %s: %s", input->declared.name, input->text,
                   strerror(error));
    else if (!regular)
        sim_refuse(sim, "--%s: a run with checkpoints needs %s to be a file that it can read again",
                   input->declared.name, input->text);
    return contents;
}

void compatibility_pack_inputs(ebb_sim *sim, struct buffer *out)
{
    for (size_t i = 0; i < sim->options.count; i++) {
        const struct option_value *value = &sim->options.values[i];
        if (!is_input(value))
            continue;
        const struct file_sum contents = contents_of(sim, value);
        put_text(out, value->declared.name);
        put_word(out, contents.size);
        put_word(out, contents.checksum);
    }
}

void compatibility_check_inputs(ebb_sim *sim, struct decoder in)
{
    while (in.left) {
        const char *name = get_text(&in);
        const struct option_value *value = name ? options_find_visible(&sim->options, name) : NULL;
        const uint64_t size = get_word(&in), checksum = get_word(&in);
        if (!value || !is_input(value))
            continue; /* compatibility_adopt_options has refused that */
        const struct file_sum now = contents_of(sim, value);
        if (now.size != size || now.checksum != checksum)
            sim_refuse(sim,
                       "--resume: %s, which --%s names, has changed since the checkpoint was "
                       "written",
                       value->text, name);
    }
}

/* The trace is part of the output, which a resumed run continues. */
static bool shapes_trace(const struct option_value *value)
{
    const char *name = value->declared.name;
    return !value->of_model && !value->hidden &&
           (!strcmp(name, "trace") || !strcmp(name, "trace-from") || !strcmp(name, "trace-to"));
}

/* A resumed run takes these from the checkpoint, unless it is given others. */
static bool may_change(const struct option_value *value)
{
    return !strcmp(value->declared.name, "end") || !strcmp(value->declared.name, "output") ||
           shapes_trace(value);
}

static bool is_kept(const struct option_value *value)
{
    return value->of_model || !strcmp(value->declared.name, "seed") || may_change(value);
}

static bool is_file(const struct option_value *value)
{
    return value->declared.type == EBB_INPUT_FILE || value->declared.type == EBB_OUTPUT_FILE;
}

void compatibility_pack_options(const ebb_sim *sim, struct buffer *out)
{
    put_text(out, sim->model_source);
    put_text(out, sim->model.name);
    for (size_t i = 0; i < sim->options.count; i++) {
        const struct option_value *value = &sim->options.values[i];
        if (!is_kept(value) || (shapes_trace(value) && !value->given))
            continue;
        char *whole = is_file(value) && value->text && value->text[0] != '/'
                          ? realpath(value->text, NULL)
                          : NULL;
        put_text(out, value->declared.name);
        put_text(out, whole ? whole : value->text);
        put_word(out, value->given);
        free(whole);
    }
}

const char *compatibility_model_source(struct decoder options)
{
    return get_text(&options);
}

static bool same_value(const struct option_value *a, const struct option_value *b)
{
    if (!a->text || !b->text)
        return !a->text && !b->text;
    /* A file may have moved. What an input holds is compared instead, and output is carried over.
     */
    if (is_file(a))
        return true;
    if (a->declared.type == EBB_TEXT || a->declared.type == EBB_CHOICE)
        return !strcmp(a->text, b->text);
    return a->integer == b->integer && a->real == b->real;
}

static void adopt_option(ebb_sim *sim, struct option_value *value, const char *text, bool given)
{
    const char *name = value->declared.name;
    struct option_value kept = {
        .declared = value->declared, .of_model = value->of_model, .given = given};
    struct buffer problem = {0};
    const bool may_differ = may_change(value);
    if (!option_assign(&kept, text, &problem))
        sim_refuse(sim, "--resume: the model no longer takes the checkpoint's value: %s",
                   problem.bytes);
    else if (value->given && !may_differ && !same_value(value, &kept))
        sim_refuse(sim,
                   "--resume: --%s is %s, but the checkpoint was written with %s; leave it out, "
                   "and the checkpoint's is used",
                   name, value->text ? value->text : "unset", text ? text : "none");
    buffer_destroy(&problem);

    if (value->given && (may_differ || is_file(value))) {
        free(kept.text);
    } else {
        free(value->text);
        *value = kept;
    }
}

/* One that the model has gained since must stay at its default. */
static void check_new_options(ebb_sim *sim, struct decoder kept)
{
    for (size_t i = 0; i < sim->options.count; i++) {
        const struct option_value *value = &sim->options.values[i];
        bool known = !value->of_model || !value->given;
        for (struct decoder in = kept; in.left && !known; get_text(&in), get_word(&in)) {
            const char *name = get_text(&in);
            known = name && !strcmp(name, value->declared.name);
        }
        if (!known)
            sim_refuse(sim, "--resume: the checkpoint was written without --%s",
                       value->declared.name);
    }
}

void compatibility_adopt_options(ebb_sim *sim, struct decoder in)
{
    get_text(&in);
    const char *model = get_text(&in);
    if (!model || strcmp(model, sim->model.name) != 0)
        sim_refuse(sim, "--resume: the checkpoint is of the model '%s', not '%s'",
                   model ? model : "", sim->model.name);
    check_new_options(sim, in);
    while (in.left && !sim->status) {
        const char *name = get_text(&in), *text = get_text(&in);
        const bool given = get_word(&in);
        struct option_value *value = name ? options_find_visible(&sim->options, name) : NULL;
        if (value && is_kept(value))
            adopt_option(sim, value, text, given);
        else
            sim_refuse(sim,
                       "--resume: the checkpoint was written with --%s, which the model no "
                       "longer has",
                       name ? name : "");
    }
}

void compatibility_pack_layout(const ebb_sim *sim, struct buffer *out)
{
    const struct lp_table *lp_table = &sim->run.pe.lp_table;
    put_word(out, lp_table->total);
    put_real(out, sim->run.pe.lookahead);
    put_word(out, sim->model.pack ? 0 : sim->run.services.shared_size);
    put_word(out, lp_table->type_count);
    for (size_t i = 0; i < lp_table->type_count; i++) {
        put_text(out, lp_table->types[i].declared.name);
        put_word(out, lp_table->types[i].declared.state_size);
        put_word(out, lp_table->types[i].declared.pack != NULL);
    }
    uint64_t type_ranges = 0;
    for (size_t i = 0; i < lp_table->type_range_count; i++)
        type_ranges = hash_pair(hash_pair(type_ranges, lp_table->type_ranges[i].first),
                                lp_table->type_ranges[i].type);
    put_word(out, type_ranges);
}
