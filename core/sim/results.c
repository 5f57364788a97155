#include "sim/results.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

static struct figure *find_figure(const ebb_sim *sim, const char *name)
{
    for (size_t i = 0; i < sim->figure_count; i++)
        if (!strcmp(sim->figures[i].name, name))
            return &sim->figures[i];
    return NULL;
}

void ebb_figure(ebb_sim *sim, const char *name, double value)
{
    if (!name || !*name) {
        ebb_refuse(sim, "a figure needs a name");
        return;
    }
    struct figure *figure = find_figure(sim, name);
    if (!figure) {
        sim->figures = array_grow(sim->figures, sim->figure_count, sizeof *figure);
        figure = &sim->figures[sim->figure_count++];
        figure->name = must_copy_text(name);
    }
    figure->value = value;
}

double ebb_result(const ebb_sim *sim, const char *name, const char *statistic)
{
    if (statistic)
        return sim->stage >= STAGE_RUNNING && !sim->in_pause
                   ? tally_statistic(tallies_find(&sim->tallies, name), statistic)
                   : NAN;
    const struct figure *figure = find_figure(sim, name);
    return figure ? figure->value : NAN;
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

void results_collect_together(ebb_sim *sim)
{
    if (run_agree_on_error(&sim->run))
        return;
    results_merge_tallies_together(sim);
    if (sim->model.report)
        sim->model.report(sim, sim->shared);
    if (run_agree_on_error(&sim->run))
        return;
    results_merge_tallies_together(sim);
    for (size_t i = 0; i < sim->figure_count; i++)
        if (tallies_find(&sim->tallies, sim->figures[i].name))
            ebb_refuse(sim, "'%s' names both a figure and a tally", sim->figures[i].name);
    output_flush_together(&sim->run.pe, &sim->run.pe.gvt.key);
}

void results_destroy(ebb_sim *sim)
{
    tallies_destroy(&sim->tallies);
    for (size_t i = 0; i < sim->figure_count; i++)
        free(sim->figures[i].name);
    free(sim->figures);
    sim->figures = NULL;
    sim->figure_count = 0;
}
