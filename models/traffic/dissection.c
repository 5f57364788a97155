#include "dissection.h"

#include <stdlib.h>
#include <string.h>

static int compare_arcs(const void *left, const void *right)
{
    const struct arc *a = left, *b = right;
    if (a->tail != b->tail)
        return a->tail < b->tail ? -1 : 1;
    return (a->head > b->head) - (a->head < b->head);
}

struct undirected undirected_build(struct city *city, uint32_t vertex_count, const struct arc *arcs,
                                   uint32_t arc_count, const uint32_t *weights)
{
    struct arc *both = city_alloc(city, 2 * (size_t)arc_count, sizeof *both);
    size_t count = 0;
    for (const struct arc *arc = arcs; arc < arcs + arc_count; arc++)
        if (arc->tail != arc->head) {
            both[count++] = *arc;
            both[count++] = (struct arc){arc->head, arc->tail, arc->link};
        }
    qsort(both, count, sizeof *both, compare_arcs);
    const struct undirected graph = {
        vertex_count, city_alloc(city, vertex_count + 1, sizeof(uint32_t)),
        city_alloc(city, count, sizeof(uint32_t)), city_alloc(city, count, sizeof(uint32_t))};
    uint32_t edges = 0;
    for (size_t i = 0; i < count; i++) {
        if (!i || compare_arcs(&both[i - 1], &both[i])) {
            graph.neighbours[edges++] = both[i].head;
            graph.starts[both[i].tail + 1]++;
        }
        graph.weights[edges - 1] += weights ? weights[both[i].link] : 1;
    }
    for (uint32_t vertex = 0; vertex < vertex_count; vertex++)
        graph.starts[vertex + 1] += graph.starts[vertex];
    city_free(city, both);
    return graph;
}

void undirected_free(struct city *city, struct undirected graph)
{
    city_free(city, graph.starts);
    city_free(city, graph.neighbours);
    city_free(city, graph.weights);
}

/* ---- Without METIS: a level of a breadth-first search separates those before it from the rest. */

struct levels {
    struct undirected graph;
    uint32_t *level_of; /* NONE for a vertex that is still to be reached in the present part */
    uint32_t *queue;
};

/* Sorts a part by distance from its first vertex, and returns how many can be reached. */
static uint32_t sort_by_level(const struct levels *levels, uint32_t *part, uint32_t count,
                              uint32_t from)
{
    const struct undirected *graph = &levels->graph;
    for (uint32_t i = 0; i < count; i++)
        levels->level_of[part[i]] = NONE;
    uint32_t reached = 0;
    levels->level_of[levels->queue[reached++] = from] = 0;
    for (uint32_t at = 0; at < reached; at++) {
        const uint32_t vertex = levels->queue[at];
        for (uint32_t i = graph->starts[vertex]; i < graph->starts[vertex + 1]; i++)
            if (levels->level_of[graph->neighbours[i]] == NONE)
                levels->level_of[levels->queue[reached++] = graph->neighbours[i]] =
                    levels->level_of[vertex] + 1;
    }
    for (uint32_t i = 0, end = reached; i < count; i++)
        if (levels->level_of[part[i]] == NONE)
            levels->level_of[levels->queue[end++] = part[i]] = 0;
    memcpy(part, levels->queue, count * sizeof *part);
    return reached;
}

static void dissect(const struct levels *levels, uint32_t *part, uint32_t count)
{
    while (count > 2) {
        uint32_t reached = sort_by_level(levels, part, count, *part);
        /* Islands need no separator, and a small one no care. */
        if (reached < count) {
            const uint32_t half = reached > count / 2 ? reached : count / 2;
            dissect(levels, part + half, count - half);
            count = half;
            continue;
        }
        sort_by_level(levels, part, count, part[count - 1]);
        uint32_t first = count / 2, end = first;
        const uint32_t level = levels->level_of[part[first]];
        while (first && levels->level_of[part[first - 1]] == level)
            first--;
        while (end < count && levels->level_of[part[end]] == level)
            end++;
        memmove(part + first, part + end, (count - end) * sizeof *part);
        memcpy(part + first + count - end, levels->queue + first, (end - first) * sizeof *part);
        dissect(levels, part + first, count - end);
        count = first;
    }
}

void dissection_order(struct city *city, struct undirected graph, uint32_t *order)
{
    if (metis_order(city, graph, order))
        return;
    uint32_t *room = city_alloc(city, 2 * (size_t)graph.count, sizeof *room);
    for (uint32_t vertex = 0; vertex < graph.count; vertex++)
        order[vertex] = vertex;
    dissect(&(struct levels){graph, room, room + graph.count}, order, graph.count);
    city_free(city, room);
}

/* ---- Junctions to ranks */

/* METIS adds weights in 32 bits, and complains aloud of parts that come out empty. */
enum { MOST_LOAD = 1 << 26, FEWEST_NODES_A_RANK = 8 };

/* For each link, 1 and the cars that will use it, scaled down if they are very many. */
static uint32_t *link_loads(struct city *city)
{
    uint64_t *cars = city_alloc(city, city->link_count, sizeof *cars), total = 0;
    for (uint32_t i = 0; i < city->leg_count; i++) {
        const struct leg *leg = &city->legs[i];
        city_prefetch_route(city, i + LOOK_AHEAD);
        for (uint32_t at = leg->route; leg->drives && city->routes[at] != NONE; at++, total++)
            cars[city->routes[at]]++;
    }
    uint32_t *loads = city_alloc(city, city->link_count, sizeof *loads);
    for (uint32_t link = 0; link < city->link_count; link++)
        loads[link] = (uint32_t)(1 + cars[link] / (1 + total / MOST_LOAD));
    city_free(city, cars);
    return loads;
}

static bool cut(struct city *city, uint32_t parts, uint32_t *rank_of)
{
    uint32_t *loads = link_loads(city), *work = city_alloc(city, city->node_count, sizeof *work);
    struct arc *arcs = city_alloc(city, city->link_count, sizeof *arcs);
    for (uint32_t link = 0; link < city->link_count; link++) {
        arcs[link] = (struct arc){city->links[link].from, city->links[link].to, link};
        work[arcs[link].head] += loads[link];
    }
    const struct undirected graph =
        undirected_build(city, city->node_count, arcs, city->link_count, loads);
    const bool done = metis_partition(city, graph, work, parts, rank_of);
    undirected_free(city, graph);
    city_free(city, arcs);
    city_free(city, work);
    city_free(city, loads);
    return done;
}

uint32_t *dissection_partition(struct city *city, uint32_t ranks)
{
    uint32_t *rank_of = city_alloc(city, city->node_count, sizeof *rank_of);
    if (ranks > 1 && city->node_count / FEWEST_NODES_A_RANK >= ranks && cut(city, ranks, rank_of))
        return rank_of;
    for (uint32_t node = 0; node < city->node_count; node++)
        rank_of[node] = (uint32_t)((uint64_t)node * ranks / city->node_count);
    return rank_of;
}
