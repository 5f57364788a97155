#include "sim/results.h"

#include "base/codec.h"
#include "base/format.h"
#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* The key under which `figure_places` has the figure's place plus 1, or would. Names of one hash
 * take the keys that follow it. */
static uint64_t key_of_figure(const ebb_sim *sim, const char *name)
{
    uint64_t key = hash_text(name);
    for (uintptr_t place; (place = (uintptr_t)map_get(&sim->figure_places, key)); key++)
        if (!strcmp(sim->figures[place - 1].name, name))
            break;
    return key;
}

static struct figure *find_figure(const ebb_sim *sim, const char *name)
{
    const uintptr_t place = (uintptr_t)map_get(&sim->figure_places, key_of_figure(sim, name));
    return place ? &sim->figures[place - 1] : NULL;
}

void ebb_figure(ebb_sim *sim, const char *name, double value)
{
    if (!name || !*name) {
        ebb_refuse(sim, "a figure needs a name");
        return;
    }
    struct figure *figure = find_figure(sim, name);
    if (!figure) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr): a place, since the array may move
        map_put(&sim->figure_places, key_of_figure(sim, name), (void *)(sim->figure_count + 1));
        sim->figures = array_grow(sim->figures, sim->figure_count, sizeof *figure);
        figure = &sim->figures[sim->figure_count++];
        figure->name = must_copy_text(name);
    }
    figure->value = value;
}

double level_statistic(const ebb_sim *sim, const struct level *level, const char *statistic)
{
    const double span = sim->measured_until - sim->run.services.measuring.warmup;
    if (!strcmp(statistic, "mean"))
        return span > 0 ? exact_sum_value(&level->integral) / span : NAN;
    return strcmp(statistic, "final") ? NAN : exact_sum_value(&level->final);
}

struct level **results_list_levels(const ebb_sim *sim)
{
    struct level **levels = levels_list(&sim->levels), **kept = levels;
    for (struct level **level = levels; *level; level++)
        if (!find_figure(sim, (*level)->name))
            *kept++ = *level;
    *kept = NULL;
    return levels;
}

double ebb_result(const ebb_sim *sim, const char *name, const char *statistic)
{
    if (!statistic) {
        const struct figure *figure = find_figure(sim, name);
        return figure ? figure->value : NAN;
    }
    if (sim->stage < STAGE_RUNNING || sim->in_pause)
        return NAN;
    const struct level *level = levels_find(&sim->levels, name);
    return level ? level_statistic(sim, level, statistic)
                 : tally_statistic(tallies_find(&sim->tallies, name), statistic);
}

void results_merge_tallies_together(ebb_sim *sim)
{
    struct buffer packed = {0};
    tallies_pack(&sim->run.services.tallies, &packed);
    collective_reduce(sim->net, &packed, tallies_combine, NULL);
    tallies_destroy(&sim->tallies);
    tallies_absorb(&sim->tallies, packed.bytes, packed.size);
    buffer_destroy(&packed);
}

void results_merge_together(ebb_sim *sim)
{
    results_merge_tallies_together(sim);
    const struct run *run = &sim->run;
    sim->measured_until = isinf(run_now(run)) ? run->gvt.result.latest : run_now(run);
    levels_clear(&sim->levels);
    levels_add_totals(&sim->levels, &run->pe, sim->measured_until);
    struct buffer packed = {0};
    levels_pack(&sim->levels, false, &packed);
    levels_pack(&run->services.levels, sim->stage == STAGE_OVER, &packed);
    collective_reduce(sim->net, &packed, levels_combine, NULL);
    levels_clear(&sim->levels);
    levels_absorb(&sim->levels, packed.bytes, packed.size);
    buffer_destroy(&packed);
}

static void refuse_shared_names(ebb_sim *sim)
{
    for (size_t i = 0; i < sim->figure_count; i++)
        if (tallies_find(&sim->tallies, sim->figures[i].name))
            ebb_refuse(sim, "'%s' names both a figure and a tally", sim->figures[i].name);
    for (size_t i = 0; i < sim->tallies.count; i++)
        if (levels_find(&sim->levels, sim->tallies.all[i]->name))
            ebb_refuse(sim, "'%s' names both a tally and a level", sim->tallies.all[i]->name);
}

static void warn_of_empty_series(ebb_sim *sim)
{
    struct level **levels = levels_list(&sim->levels);
    const bool is_empty = sim->run.services.measuring.series_every > 0 && !levels[0];
    free(levels);
    struct buffer *text = is_empty ? pe_warn(&sim->run.pe, WARNING_NO_LEVELS) : NULL;
    if (text)
        buffer_printf(text, "--series has only times, since the model never called ebb_level");
}

static void warn_of_figure(ebb_sim *sim, const struct figure *own, const char *first)
{
    struct buffer *text = pe_warn(&sim->run.pe, WARNING_FIGURE);
    if (text)
        buffer_printf(
            text,
            "the figure '%s' is %s on rank %d, but %s on rank 0, which makes the report; "
            "every rank must give ebb_figure the same, so add up their parts with ebb_sum",
            own->name, format_real(own->value).text, sim->net->rank, first);
}

static void compare_figures_together(ebb_sim *sim)
{
    struct buffer packed = {0};
    for (size_t i = 0; i < sim->figure_count; i++) {
        put_text(&packed, sim->figures[i].name);
        put_real(&packed, sim->figures[i].value);
    }
    collective_broadcast(sim->net, &packed);
    bool *known = must_allocate_zeroed(sim->figure_count + 1, sizeof *known);
    for (struct decoder in = {packed.bytes, packed.size, false}; in.left;) {
        const struct figure *own = find_figure(sim, get_text(&in));
        const double first = get_real(&in);
        if (!own)
            continue;
        known[own - sim->figures] = true;
        if (own->value != first && !(isnan(own->value) && isnan(first)))
            warn_of_figure(sim, own, format_real(first).text);
    }
    for (size_t i = 0; i < sim->figure_count; i++)
        if (!known[i])
            warn_of_figure(sim, &sim->figures[i], "missing");
    free(known);
    buffer_destroy(&packed);
}

void results_collect_together(ebb_sim *sim)
{
    if (run_agree_on_error(&sim->run))
        return;
    if (sim->model.report) {
        results_merge_together(sim);
        sim->model.report(sim, sim->shared);
    }
    if (run_agree_on_error(&sim->run))
        return;
    results_merge_together(sim);
    refuse_shared_names(sim);
    warn_of_empty_series(sim);
    compare_figures_together(sim);
    output_flush_together(&sim->run.pe, &sim->run.pe.gvt.key);
    output_drain_all(&sim->run.pe);
}

void results_destroy(ebb_sim *sim)
{
    tallies_destroy(&sim->tallies);
    levels_clear(&sim->levels);
    for (size_t i = 0; i < sim->figure_count; i++)
        free(sim->figures[i].name);
    free(sim->figures);
    map_destroy(&sim->figure_places);
    sim->figure_places = (struct map){0};
    sim->figures = NULL;
    sim->figure_count = 0;
}
