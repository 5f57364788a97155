/* Vertices are of three kinds. A hub fills a part alone. A loose vertex is light and has no edge
 * but to hubs, so it can fill any gap at the end. The rest form the graph that is split. */
#include "placement/multilevel.h"

#include "base/compiler.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

#define HUB (NO_INDEX - 1)
#define LOOSE (NO_INDEX - 2)

/* The parts that hubs leave over are `open`, and are numbered from 0 until the end. */
struct problem {
    uint32_t vertices, open;
    const uint32_t *weights;
    uint64_t total;  /* without the hubs */
    uint32_t *index; /* by vertex: HUB, LOOSE, or its place in the graph */
    uint32_t *home;  /* by vertex: its present open part, or NO_INDEX */
    uint32_t *label; /* by open part: the caller's number */
    bool has_new_part;
};

static uint32_t *indices(size_t count)
{
    return must_allocate_zeroed(count + 1, sizeof(uint32_t));
}

/* A hub takes the part from which the fewest others must leave. */
static void seat_hub(uint32_t *residents, uint32_t parts, int *part)
{
    const uint32_t own = (uint32_t)*part;
    uint32_t best = own < parts ? own : 0;
    if (own < parts && residents[own] != NO_INDEX)
        residents[own]--;
    for (uint32_t p = 0; p < parts && residents[best]; p++)
        best = residents[p] < residents[best] ? p : best;
    residents[best] = NO_INDEX;
    *part = (int)best;
}

/* Each hub that is set aside lowers the others' share, which can make more hubs. */
static void seat_hubs(struct problem *problem, uint32_t *residents, uint32_t parts, int *part)
{
    for (uint32_t before = 0; before != problem->open && problem->total;) {
        before = problem->open;
        const uint64_t share = (problem->total + before - 1) / before, least = share - share / 64;
        for (uint32_t v = 0; v < problem->vertices && problem->open > 1; v++)
            if (problem->weights[v] >= least && problem->index[v] != HUB) {
                problem->index[v] = HUB;
                problem->total -= problem->weights[v];
                problem->open--;
                seat_hub(residents, parts, &part[v]);
            }
    }
}

static void open_parts(struct problem *problem, uint32_t parts, int *part)
{
    uint32_t *residents = indices(parts), *open_of = indices(parts), open = 0;
    for (uint32_t v = 0; v < problem->vertices; v++) {
        assert(part[v] >= 0);
        problem->total += problem->weights[v];
        problem->index[v] = LOOSE;
        residents[MIN((uint32_t)part[v], parts)]++;
    }
    seat_hubs(problem, residents, parts, part);
    open_of[parts] = NO_INDEX;
    for (uint32_t p = 0; p < parts; p++) {
        problem->has_new_part |= !residents[p];
        open_of[p] = residents[p] == NO_INDEX ? NO_INDEX : open;
        if (residents[p] != NO_INDEX)
            problem->label[open++] = p;
    }
    assert(open == problem->open);
    for (uint32_t v = 0; v < problem->vertices; v++)
        problem->home[v] = open_of[MIN((uint32_t)part[v], parts)];
    free(open_of);
    free(residents);
}

static struct graph build_graph(struct problem *problem, const struct traffic_edge *edges,
                                size_t edge_count)
{
    uint32_t *index = problem->index, count = 0;
    struct traffic_edge *kept = must_allocate((edge_count + 1) * sizeof *kept), *end = kept;
    for (const struct traffic_edge *edge = edges; edge < edges + edge_count; edge++) {
        const uint32_t a = edge->a, b = edge->b;
        EXPENSIVE_ASSERT(a < problem->vertices && b < problem->vertices);
        if (a == b || index[a] == HUB || index[b] == HUB)
            continue;
        if (index[a] == LOOSE)
            index[a] = count++;
        if (index[b] == LOOSE)
            index[b] = count++;
        *end++ = (struct traffic_edge){index[a], index[b]};
    }
    const uint64_t light = problem->total / problem->open / 64 + 1;
    for (uint32_t v = 0; v < problem->vertices; v++)
        if (index[v] == LOOSE && problem->weights[v] > light)
            index[v] = count++;

    struct graph graph = graph_from_edges(count, kept, (size_t)(end - kept), true);
    for (uint32_t v = 0; v < problem->vertices; v++)
        if (index[v] < LOOSE)
            graph.weights[index[v]] = problem->weights[v];
    free(kept);
    return graph;
}

static int64_t arc_weight(const struct graph *graph, uint32_t from, uint32_t to)
{
    for (uint32_t i = graph->first[from]; i < graph->first[from + 1]; i++)
        if (graph->arcs[i].to == to)
            return graph->arcs[i].weight;
    return 0;
}

/* An arc of `overlap` counts the vertices that a new part has from a present one. Parts swap their
 * names for as long as that lets more vertices stay. */
static void choose_names(const struct graph *overlap, uint32_t *name)
{
    uint32_t *bearer = indices(overlap->vertices);
    for (uint32_t p = 0; p < overlap->vertices; p++)
        name[p] = bearer[p] = p;
    for (bool swapped = true; swapped;) {
        swapped = false;
        for (uint32_t p = 0; p < overlap->vertices; p++) {
            int64_t staying = arc_weight(overlap, p, name[p]);
            for (uint32_t i = overlap->first[p]; i < overlap->first[p + 1]; i++) {
                const struct arc arc = overlap->arcs[i];
                const uint32_t q = bearer[arc.to];
                if (arc.weight <= staying || arc.weight + arc_weight(overlap, q, name[p]) <=
                                                 staying + arc_weight(overlap, q, arc.to))
                    continue;
                bearer[name[q] = name[p]] = q;
                bearer[name[p] = arc.to] = p;
                staying = arc.weight;
                swapped = true;
            }
        }
    }
    free(bearer);
}

static void rename_parts(uint32_t vertices, uint32_t parts, const uint32_t *present, uint32_t *part)
{
    struct traffic_edge *moves = must_allocate((vertices + 1) * sizeof *moves);
    uint32_t *name = indices(parts), count = 0;
    for (uint32_t v = 0; v < vertices; v++)
        if (present[v] != NO_INDEX)
            moves[count++] = (struct traffic_edge){part[v], present[v]};
    struct graph overlap = graph_from_edges(parts, moves, count, false);
    choose_names(&overlap, name);
    for (uint32_t v = 0; v < vertices; v++)
        part[v] = name[part[v]];
    graph_destroy(&overlap);
    free(name);
    free(moves);
}

static bool is_even(const struct problem *problem, const struct graph *graph, const uint32_t *part)
{
    uint64_t *loads = must_allocate_zeroed(problem->open, sizeof *loads);
    const uint64_t limit = part_limit(problem->total, problem->open);
    uint32_t v = 0;
    while (v < graph->vertices && part[v] != NO_INDEX &&
           (loads[part[v]] += graph->weights[v]) <= limit)
        v++;
    free(loads);
    return v == graph->vertices;
}

/* Gives the graph's vertices their new homes, and adds their weights to `loads`. */
static void place_graph(struct problem *problem, const struct graph *graph, uint64_t *loads)
{
    uint32_t *present = indices(graph->vertices), *fresh = indices(graph->vertices);
    for (uint32_t v = 0; v < problem->vertices; v++)
        if (problem->index[v] < LOOSE)
            present[problem->index[v]] = problem->home[v];
    if (problem->open > 1)
        multilevel_split(graph, problem->open, problem->total, fresh);
    const bool stays =
        is_even(problem, graph, present) && graph_cut(graph, present) <= graph_cut(graph, fresh);
    if (!stays)
        rename_parts(graph->vertices, problem->open, present, fresh);
    for (uint32_t v = 0; v < problem->vertices; v++)
        if (problem->index[v] < LOOSE) {
            problem->home[v] = (stays ? present : fresh)[problem->index[v]];
            loads[problem->home[v]] += problem->weights[v];
        }
    free(fresh);
    free(present);
}

/* Places the loose vertices that have weight, or else the `idle` ones, which then count as 1 each.
 * They stay while their part is within `limit`, and the others fill the parts in order. */
static void place_loose(struct problem *problem, bool idle, uint64_t *loads, uint64_t share,
                        uint64_t limit)
{
    uint32_t *home = problem->home, *leaving = indices(problem->vertices), count = 0;
    for (uint32_t v = 0; v < problem->vertices; v++) {
        if (problem->index[v] != LOOSE || (problem->weights[v] == 0) != idle)
            continue;
        if (home[v] != NO_INDEX && loads[home[v]] + problem->weights[v] + idle <= limit)
            loads[home[v]] += problem->weights[v] + idle;
        else
            leaving[count++] = v;
    }
    for (uint32_t i = 0, p = 0; i < count; i++) {
        while (p + 1 < problem->open && loads[p] >= share)
            p++;
        home[leaving[i]] = p;
        loads[p] += problem->weights[leaving[i]] + idle;
    }
    free(leaving);
}

/* A vertex that no sample saw is left alone, unless a part that was empty should get its share. */
static void place_idle(struct problem *problem, uint64_t *loads)
{
    uint64_t idle = 0;
    for (uint32_t v = 0; v < problem->vertices; v++)
        idle += problem->index[v] == LOOSE && !problem->weights[v];
    const uint64_t share = (idle + problem->open - 1) / problem->open;
    memset(loads, 0, problem->open * sizeof *loads);
    if (idle)
        place_loose(problem, true, loads, share, problem->has_new_part ? share : idle);
}

void partition_graph(uint32_t vertices, const uint32_t *weights, const struct traffic_edge *edges,
                     size_t edge_count, int parts, int *part)
{
    assert(parts > 0 && vertices < LOOSE);
    struct problem problem = {vertices,
                              (uint32_t)parts,
                              weights,
                              .index = indices(vertices),
                              .home = indices(vertices),
                              .label = indices((size_t)parts)};
    open_parts(&problem, (uint32_t)parts, part);
    uint64_t *loads = must_allocate_zeroed(problem.open, sizeof *loads);
    struct graph graph = build_graph(&problem, edges, edge_count);
    place_graph(&problem, &graph, loads);
    graph_destroy(&graph);
    place_loose(&problem, false, loads, (problem.total + problem.open - 1) / problem.open,
                part_limit(problem.total, problem.open));
    place_idle(&problem, loads);
    for (uint32_t v = 0; v < vertices; v++)
        if (problem.index[v] != HUB)
            part[v] = (int)problem.label[problem.home[v]];
    free(loads);
    free(problem.label);
    free(problem.home);
    free(problem.index);
}
