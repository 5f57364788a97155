#include "checkpoint/compatibility.h"

#include "base/file.h"

#include <inttypes.h>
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

/* What has been measured so far depends on these. */
static bool shapes_measurements(const struct option_value *value)
{
    const char *name = value->declared.name;
    return !value->of_model && !value->hidden &&
           (!strcmp(name, "warmup") || !strcmp(name, "series") || !strcmp(name, "series-every") ||
            !strcmp(name, "per-lp"));
}

/* A resumed run takes these from the checkpoint, unless it is given others. */
static bool may_change(const struct option_value *value)
{
    return !strcmp(value->declared.name, "end") || !strcmp(value->declared.name, "output") ||
           shapes_trace(value);
}

static bool is_kept(const struct option_value *value)
{
    return value->of_model || !strcmp(value->declared.name, "seed") || may_change(value) ||
           shapes_measurements(value);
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
        if (!is_kept(value) ||
            ((shapes_trace(value) || shapes_measurements(value)) && !value->given))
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
        const char *initial = value->declared.initial;
        bool known = !value->given || !(value->of_model || shapes_measurements(value)) ||
                     (!value->of_model && initial && value->real == strtod(initial, NULL));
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

static uint64_t hash_type_ranges(const struct lp_table *lp_table)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < lp_table->type_range_count; i++)
        hash = hash_pair(hash_pair(hash, lp_table->type_ranges[i].first),
                         lp_table->type_ranges[i].type);
    return hash;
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
    put_word(out, hash_type_ranges(lp_table));
}

static bool type_fits(const ebb_lp_type *type, struct decoder *in, bool converts)
{
    const char *name = get_text(in);
    const uint64_t size = get_word(in), packed = get_word(in);
    return name && !strcmp(name, type->name) &&
           ((converts && type->unpack) || (size == type->state_size && !packed == !type->pack));
}

void compatibility_check_layout(ebb_sim *sim, struct decoder in, uint32_t saved_version)
{
    const bool converts = saved_version != sim->model.version;
    const struct lp_table *lp_table = &sim->run.pe.lp_table;
    bool fits = get_word(&in) == lp_table->total;
    fits &= get_real(&in) == sim->run.pe.lookahead;
    fits &= get_word(&in) == (sim->model.pack ? 0 : sim->run.services.shared_size) || converts;
    fits &= get_word(&in) == lp_table->type_count;
    for (size_t i = 0; fits && i < lp_table->type_count; i++)
        fits = type_fits(&lp_table->types[i].declared, &in, converts);
    if (!fits || get_word(&in) != hash_type_ranges(lp_table) || in.left || in.damaged)
        sim_refuse(sim,
                   "--resume: the model '%s' has changed since the checkpoint was written: its "
                   "LPs, their types or sizes, its shared data or its lookahead differ%s",
                   sim->model.name,
                   converts ? "; a type whose state has changed needs an unpack handler" : "");
}

bool compatibility_shared_is_plain(struct decoder layout)
{
    get_word(&layout);
    get_real(&layout);
    return get_word(&layout) != 0;
}

/* Zeros for a model that is no plug-in. */
static struct file_sum sum_of_plug_in(const ebb_sim *sim)
{
    struct file_sum sum = {0};
    const char *path = sim->model_source;
    if (path && path[0] == '/' && file_sum_up(path, UINT64_MAX, NULL, &sum))
        return (struct file_sum){0};
    return sum;
}

void compatibility_pack_model(const ebb_sim *sim, struct buffer *out)
{
    const struct file_sum plug_in = sum_of_plug_in(sim);
    put_word(out, sim->model.version);
    put_word(out, plug_in.size);
    put_word(out, plug_in.checksum);
    put_word(out, sim->first_version);
}

uint32_t compatibility_saved_version(struct decoder model)
{
    return (uint32_t)get_word(&model);
}

void compatibility_check_version(ebb_sim *sim, struct decoder model)
{
    const uint32_t saved = compatibility_saved_version(model), own = sim->model.version;
    for (int skipped = 0; skipped < 3; skipped++)
        get_word(&model);
    sim->first_version = (uint32_t)get_word(&model);
    if (saved > own || own - saved > sim->model.versions_back)
        sim_refuse(sim,
                   "--resume: version %" PRIu32 " of the model '%s' wrote the checkpoint, and "
                   "this is version %" PRIu32 ", which cannot read it; %s",
                   saved, sim->model.name, own,
                   saved > own ? "resume with the newer model"
                               : "resume with the older model, or convert its states in unpack "
                                 "and set .versions_back");
}

void compatibility_check_plug_in(ebb_sim *sim, struct decoder model)
{
    const bool same_version = get_word(&model) == sim->model.version;
    const uint64_t size = get_word(&model), checksum = get_word(&model);
    const struct file_sum now = sum_of_plug_in(sim);
    if (!size || !now.size || (size == now.size && checksum == now.checksum))
        return;
    struct buffer *text = pe_warn(&sim->run.pe, WARNING_OTHER_PLUG_IN);
    if (text)
        buffer_printf(text, "%s is not the plug-in that wrote the checkpoint; %s",
                      sim->model_source,
                      same_version ? "if the layout of its states or messages has changed, the "
                                     "results are wrong, and its .version should have been raised"
                                   : "it is a later version, which converts what it reads");
}
