#include "control/planner.h"

#include "base/memory.h"
#include "placement/partition.h"

#include <math.h>
#include <stdlib.h>

enum {
    ONE_HELD_BACK_IN = 4,
    COARSE_VERTICES_PER_RANK = 256,
    EVENTS_PER_COARSE_VERTEX = 32,
    EVENTS_OF_DOUBT =
        8, /* a bin's events are taken to be like all others until it has had this many */
    KERNEL_TICKS = 60, /* of an event, beside its handler's */
    REMOTE_TICKS = 75, /* at each end */
};

/* An event between ranks also risks a rollback. */
static const double REMOTE_RISK = 0.15, CLEARLY_BETTER = 0.95, FEWEST_REPEATS = 0.3;

struct planner {
    const struct mapping *mapping;
    const struct traffic_event *events;
    size_t count;
    float *ticks; /* of an event, by bin */
};

static bool is_held_back(size_t index)
{
    return index % ONE_HELD_BACK_IN == ONE_HELD_BACK_IN - 1;
}

/* Leaves out each bin's slowest event, which may have lost its core or met a new page. */
static float *ticks_by_bin(const struct planner *planner)
{
    const uint32_t bins = mapping_bins(planner->mapping);
    struct {
        float sum, most, count;
    } *seen = must_allocate_zeroed(bins, sizeof *seen);
    for (const struct traffic_event *event = planner->events;
         event < planner->events + planner->count; event++) {
        seen[event->to_bin].sum += event->ticks;
        seen[event->to_bin].most = MAX(seen[event->to_bin].most, event->ticks);
        seen[event->to_bin].count++;
    }
    double sum = 0, count = 0;
    for (uint32_t bin = 0; bin < bins; bin++) {
        sum += seen[bin].sum -= seen[bin].most;
        count += seen[bin].count = MAX(seen[bin].count - 1, 0);
    }
    const float usual = (float)(sum / fmax(count, 1));
    float *ticks = must_allocate(bins * sizeof *ticks);
    for (uint32_t bin = 0; bin < bins; bin++)
        ticks[bin] = KERNEL_TICKS + (seen[bin].sum + EVENTS_OF_DOUBT * usual) /
                                        (seen[bin].count + EVENTS_OF_DOUBT);
    free(seen);
    return ticks;
}

/* The ticks of the busiest rank, less what chance alone would add to them. */
static double predict(const struct planner *planner, const struct mapping *mapping)
{
    const int ranks = mapping->placement.at_work;
    double *loads = must_allocate_zeroed((size_t)ranks, sizeof *loads);
    for (size_t i = ONE_HELD_BACK_IN - 1; i < planner->count; i += ONE_HELD_BACK_IN) {
        const struct traffic_event *event = &planner->events[i];
        const int from = mapping_owner_of_bin(mapping, event->from_bin, event->from_home);
        const int to = mapping_owner_of_bin(mapping, event->to_bin, event->to_home);
        const double ticks = planner->ticks[event->to_bin];
        const double remote = from != to ? REMOTE_TICKS + REMOTE_RISK * ticks : 0;
        loads[to] += event->weight * (ticks + remote);
        loads[from] += event->weight * remote;
    }
    double sum = 0, most = 0;
    for (int rank = 0; rank < ranks; rank++) {
        sum += loads[rank];
        most = fmax(most, loads[rank]);
    }
    free(loads);
    const double mean = sum / ranks,
                 chance = 2 / sqrt(1 + (double)planner->count / ONE_HELD_BACK_IN / ranks);
    return fmax(mean, most - chance * mean);
}

static bool pairs_repeat(const struct planner *planner)
{
    size_t bits = 1 << 12, repeats = 0, between_bins = 0;
    while (bits < 16 * planner->count)
        bits *= 2;
    uint64_t *seen = must_allocate_zeroed(bits / 64, sizeof *seen);
    for (int pass = 0; pass < 2; pass++)
        for (size_t i = 0; i < planner->count; i++) {
            const uint32_t a = planner->events[i].from_bin, b = planner->events[i].to_bin;
            if (a == b || is_held_back(i) != pass)
                continue;
            const uint64_t bit = hash_word((uint64_t)MIN(a, b) << 32 | MAX(a, b)) & (bits - 1);
            between_bins += (size_t)pass;
            repeats += pass && seen[bit / 64] >> bit % 64 & 1;
            seen[bit / 64] |= (uint64_t)!pass << bit % 64;
        }
    free(seen);
    return (double)repeats > FEWEST_REPEATS * (double)between_bins;
}

/* Where the first group of each vertex is. */
static int *present_parts(const struct planner *planner, uint32_t vertices, unsigned shift)
{
    const struct mapping *mapping = planner->mapping;
    int *part = must_allocate(vertices * sizeof *part);
    for (uint32_t vertex = 0; vertex < vertices; vertex++)
        part[vertex] = mapping_owner_of_bin(
            mapping, vertex << shift,
            mapping_home(mapping, (ebb_id)vertex << shift << mapping->bin_shift));
    return part;
}

/* A vertex is 2^shift bins. */
static struct placement partition(const struct planner *planner, int at_work, unsigned shift)
{
    const uint32_t bins = mapping_bins(planner->mapping), vertices = ((bins - 1) >> shift) + 1;
    double *loads = must_allocate_zeroed(vertices, sizeof *loads), total = 1;
    struct traffic_edge *edges = must_allocate(planner->count * sizeof *edges);
    size_t edge_count = 0;
    for (size_t i = 0; i < planner->count; i++) {
        const struct traffic_event *event = &planner->events[i];
        if (is_held_back(i))
            continue;
        edges[edge_count++] =
            (struct traffic_edge){event->from_bin >> shift, event->to_bin >> shift};
        loads[event->to_bin >> shift] += event->weight * planner->ticks[event->to_bin];
        total += event->weight * planner->ticks[event->to_bin];
    }
    uint32_t *weights = must_allocate(vertices * sizeof *weights);
    for (uint32_t vertex = 0; vertex < vertices; vertex++)
        weights[vertex] = (uint32_t)ceil(loads[vertex] / total * 0x1p28);
    int *part = present_parts(planner, vertices, shift);
    partition_graph(vertices, weights, edges, edge_count, at_work, part);

    struct placement placement = {.at_work = at_work};
    for (uint32_t vertex = 0; vertex < vertices; vertex++)
        placement_add(&placement, vertex << shift, MIN((vertex + 1) << shift, bins), part[vertex]);
    free(part);
    free(weights);
    free(edges);
    free(loads);
    return placement;
}

/* Takes over `candidate`. A later one must be clearly better, since it moves more. */
static bool consider(const struct planner *planner, struct placement candidate,
                     struct placement *best, double *least_ticks)
{
    struct mapping mapping = mapping_with(planner->mapping, &candidate);
    const double ticks = predict(planner, &mapping);
    const bool better = ticks < CLEARLY_BETTER * *least_ticks;
    if (better) {
        *least_ticks = ticks;
        placement_copy(best, &candidate);
    }
    mapping_destroy(&mapping);
    placement_destroy(&candidate);
    return better;
}

bool planner_find(const struct mapping *mapping, const struct traffic_event *events, size_t count,
                  int at_work, struct placement *best)
{
    struct planner planner = {mapping, events, count, NULL};
    planner.ticks = ticks_by_bin(&planner);
    double least_ticks =
        at_work == mapping->placement.at_work ? predict(&planner, mapping) : INFINITY;
    bool found = consider(&planner, (struct placement){.at_work = at_work}, best, &least_ticks);

    const size_t most_vertices =
        MIN((size_t)at_work * COARSE_VERTICES_PER_RANK, count / EVENTS_PER_COARSE_VERTEX);
    unsigned shift = 0;
    while ((mapping_bins(mapping) - 1) >> shift > most_vertices)
        shift++;
    if (most_vertices >= (size_t)at_work)
        found |= consider(&planner, partition(&planner, at_work, shift), best, &least_ticks);
    if (shift && pairs_repeat(&planner))
        found |= consider(&planner, partition(&planner, at_work, 0), best, &least_ticks);
    free(planner.ticks);
    return found;
}
