#include "hierarchy.h"

#include "dissection.h"

#include <stdlib.h>

static int compare_words(const void *left, const void *right)
{
    const uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static void add_edge(struct city *city, struct words *edges, uint32_t *marks, uint32_t vertex,
                     uint32_t other)
{
    if (other > vertex && marks[other] != vertex + 1) {
        marks[other] = vertex + 1;
        city_push(city, edges, other);
    }
}

/* Contracting a vertex joins all its higher neighbours. It is enough to hand them to the lowest. */
static void contract(struct city *city, struct hierarchy *h, struct undirected graph,
                     const uint32_t *order)
{
    uint32_t *marks = city_alloc(city, 3 * (size_t)h->count, sizeof *marks);
    uint32_t *first_child = marks + h->count, *sibling = first_child + h->count; /* plus 1 */
    struct words edges = {.items = city_alloc(city, h->count, sizeof *edges.items)};
    for (uint32_t vertex = 0; vertex < h->count; vertex++) {
        for (uint32_t i = graph.starts[order[vertex]]; i < graph.starts[order[vertex] + 1]; i++)
            add_edge(city, &edges, marks, vertex, h->number_of[graph.neighbours[i]]);
        for (uint32_t child = first_child[vertex]; child; child = sibling[child - 1])
            for (uint32_t edge = h->starts[child - 1]; edge < h->starts[child]; edge++)
                add_edge(city, &edges, marks, vertex, edges.items[edge]);
        if (edges.count > INT32_MAX)
            city_fail(city, "the network is too densely connected to be routed on");
        h->starts[vertex + 1] = (uint32_t)edges.count;
        const uint64_t degree = h->starts[vertex + 1] - h->starts[vertex];
        uint32_t *higher = edges.items + h->starts[vertex];
        qsort(higher, degree, sizeof *higher, compare_words);
        h->tree[vertex].parent = degree ? *higher : NONE;
        h->triangles += degree * degree / 2;
        if (!degree)
            continue;
        sibling[vertex] = first_child[*higher];
        first_child[*higher] = vertex + 1;
    }
    h->higher = edges.items;
    h->edge_count = (uint32_t)edges.count;
    city_free(city, marks);
}

static void lay_out_tree(struct city *city, struct hierarchy *h)
{
    for (struct tree_vertex *vertex = h->tree; vertex < h->tree + h->count; vertex++) {
        vertex->size++;
        if (vertex->parent != NONE)
            h->tree[vertex->parent].size += vertex->size;
    }
    uint32_t *next_place = city_alloc(city, h->count, sizeof *next_place), next_root = 0;
    for (uint32_t i = h->count; i--;) {
        struct tree_vertex *vertex = &h->tree[i];
        uint32_t *next = vertex->parent == NONE ? &next_root : &next_place[vertex->parent];
        vertex->depth = vertex->parent == NONE ? 0 : h->tree[vertex->parent].depth + 1;
        vertex->place = *next;
        *next += vertex->size;
        next_place[i] = vertex->place + 1;
        h->height = vertex->depth < h->height ? h->height : vertex->depth + 1;
    }
    city_free(city, next_place);
}

struct hierarchy hierarchy_build(struct city *city, const struct road_graph *graph)
{
    struct hierarchy h = {.count = graph->vertex_count};
    h.number_of = city_alloc(city, h.count, sizeof *h.number_of);
    h.starts = city_alloc(city, h.count + 1, sizeof *h.starts);
    h.tree = city_alloc(city, h.count, sizeof *h.tree);
    const struct undirected shape =
        undirected_build(city, h.count, graph->arcs, graph->arc_count, NULL);
    uint32_t *order = city_alloc(city, h.count, sizeof *order);
    dissection_order(city, shape, order);
    for (uint32_t i = 0; i < h.count; i++)
        h.number_of[order[i]] = i;
    contract(city, &h, shape, order);
    city_free(city, order);
    undirected_free(city, shape);
    lay_out_tree(city, &h);
    return h;
}

/* ---- Customising. An edge has two ways, which are numbered 2 * edge + direction. */

struct ways {
    const struct hierarchy *hierarchy;
    double *weights, *fastest; /* through lower vertices only, and through any */
    struct parts *parts;
    bool *tied;
};

static void relax_way(const struct ways *ways, uint32_t way, double weight, struct parts parts)
{
    if (weight > ways->weights[way])
        return;
    ways->tied[way] = weight == ways->weights[way];
    if (ways->tied[way])
        return;
    ways->weights[way] = weight;
    ways->parts[way] = parts;
}

static void weigh_links(const struct ways *ways, const struct road_graph *graph,
                        const double *seconds)
{
    const struct hierarchy *h = ways->hierarchy;
    for (size_t way = 0; way < 2 * (size_t)h->edge_count; way++)
        ways->weights[way] = INFINITY;
    for (const struct arc *arc = graph->arcs; arc < graph->arcs + graph->arc_count; arc++) {
        const uint32_t tail = h->number_of[arc->tail], head = h->number_of[arc->head];
        uint32_t edge = h->starts[tail < head ? tail : head];
        while (h->higher[edge] != (tail < head ? head : tail))
            edge++;
        relax_way(ways, 2 * edge + (tail > head), hierarchy_weight(seconds[arc->link]),
                  (struct parts){arc->link, NONE});
    }
}

/* Two edges of a vertex, `low` and `high`, always have a third, `top`, between their ends. */
static void weigh_shortcuts_over(const struct ways *ways, uint32_t vertex)
{
    const uint32_t *higher = ways->hierarchy->higher, *starts = ways->hierarchy->starts;
    const uint32_t end = starts[vertex + 1];
    for (uint32_t low = starts[vertex]; low < end; low++) {
        const double up = ways->weights[2 * low + UP], down = ways->weights[2 * low + DOWN];
        for (uint32_t high = low + 1, top = starts[higher[low]]; high < end; high++, top++) {
            while (higher[top] != higher[high])
                top++;
            relax_way(ways, 2 * top + UP, down + ways->weights[2 * high + UP],
                      (struct parts){2 * low + DOWN, 2 * high + UP});
            relax_way(ways, 2 * top + DOWN, ways->weights[2 * high + DOWN] + up,
                      (struct parts){2 * high + DOWN, 2 * low + UP});
        }
    }
}

static double minimum(double a, double b)
{
    return a < b ? a : b;
}

/* Needs the edges of all higher vertices to be done. */
static void find_fastest_from(const struct ways *ways, uint32_t vertex)
{
    const uint32_t *higher = ways->hierarchy->higher, *starts = ways->hierarchy->starts;
    const uint32_t end = starts[vertex + 1];
    double *fastest = ways->fastest;
    for (uint32_t way = 2 * starts[vertex]; way < 2 * end; way++)
        fastest[way] = ways->weights[way];
    for (uint32_t low = starts[vertex]; low < end; low++) {
        const double low_up = fastest[2 * low + UP], low_down = fastest[2 * low + DOWN];
        double best_up = low_up, best_down = low_down;
        for (uint32_t high = low + 1, top = starts[higher[low]]; high < end; high++, top++) {
            while (higher[top] != higher[high])
                top++;
            const double up = fastest[2 * high + UP], down = fastest[2 * high + DOWN];
            best_up = minimum(best_up, up + fastest[2 * top + DOWN]);
            best_down = minimum(best_down, fastest[2 * top + UP] + down);
            fastest[2 * high + UP] = minimum(up, low_up + fastest[2 * top + UP]);
            fastest[2 * high + DOWN] = minimum(down, fastest[2 * top + DOWN] + low_down);
        }
        fastest[2 * low + UP] = best_up;
        fastest[2 * low + DOWN] = best_down;
    }
}

static bool is_step(const struct ways *ways, size_t way)
{
    return ways->weights[way] == ways->fastest[way] && !isinf(ways->weights[way]);
}

/* Lists a vertex's ways that are steps in `chosen`, lightest first. */
static uint32_t choose_ways(const struct ways *ways, uint32_t vertex, uint32_t direction,
                            uint32_t *chosen)
{
    const uint32_t *starts = ways->hierarchy->starts;
    uint32_t count = 0;
    for (uint32_t way = 2 * starts[vertex] + direction; way < 2 * starts[vertex + 1]; way += 2) {
        if (!is_step(ways, way))
            continue;
        uint32_t at = count++;
        for (; at && ways->weights[chosen[at - 1]] > ways->weights[way]; at--)
            chosen[at] = chosen[at - 1];
        chosen[at] = way;
    }
    return count;
}

/* The parts of a fastest route are fastest routes, so they are steps already. The way's own parts
 * then give way to its number as a step. */
static void add_step(struct metric *metric, const struct ways *ways, uint32_t way)
{
    const struct hierarchy *h = ways->hierarchy;
    struct parts parts = ways->parts[way];
    bool tied = ways->tied[way];
    if (parts.second != NONE) {
        parts = (struct parts){ways->parts[parts.first].first, ways->parts[parts.second].first};
        tied |= metric->steps[parts.first].tied | metric->steps[parts.second].tied;
    }
    const uint32_t higher = h->higher[way / 2];
    metric->steps[metric->step_count] =
        (struct step){ways->weights[way], higher, h->tree[higher].depth, tied};
    metric->parts[metric->step_count] = parts;
    ways->parts[way].first = metric->step_count++;
}

static struct metric keep_steps(struct city *city, const struct ways *ways)
{
    const struct hierarchy *h = ways->hierarchy;
    size_t count = 0;
    for (size_t way = 0; way < 2 * (size_t)h->edge_count; way++)
        count += is_step(ways, way);
    struct metric metric = {0};
    metric.starts = city_alloc(city, 2 * (size_t)h->count + 1, sizeof *metric.starts);
    metric.steps = city_alloc(city, count, sizeof *metric.steps);
    metric.parts = city_alloc(city, count, sizeof *metric.parts);
    uint32_t *chosen = city_alloc(city, h->height, sizeof *chosen);
    for (uint32_t list = 0; list < 2 * h->count; list++) {
        for (uint32_t i = 0, end = choose_ways(ways, list / 2, list % 2, chosen); i < end; i++)
            add_step(&metric, ways, chosen[i]);
        metric.starts[list + 1] = metric.step_count;
    }
    city_free(city, chosen);
    return metric;
}

struct metric hierarchy_customise(struct city *city, const struct hierarchy *h,
                                  const struct road_graph *graph, const double *seconds)
{
    const size_t count = 2 * (size_t)h->edge_count;
    const struct ways ways = {h, city_alloc(city, count, sizeof *ways.weights),
                              city_alloc(city, count, sizeof *ways.fastest),
                              city_alloc(city, count, sizeof *ways.parts),
                              city_alloc(city, count, sizeof *ways.tied)};
    weigh_links(&ways, graph, seconds);
    for (uint32_t vertex = 0; vertex < h->count; vertex++)
        weigh_shortcuts_over(&ways, vertex);
    for (uint32_t vertex = h->count; vertex--;)
        find_fastest_from(&ways, vertex);
    const struct metric metric = keep_steps(city, &ways);
    city_free(city, ways.weights);
    city_free(city, ways.fastest);
    city_free(city, ways.parts);
    city_free(city, ways.tied);
    return metric;
}

void metric_free(struct city *city, struct metric *metric)
{
    city_free(city, metric->starts);
    city_free(city, metric->steps);
    city_free(city, metric->parts);
    *metric = (struct metric){0};
}

bool metric_unpack(struct city *city, const struct metric *metric, struct words *stack,
                   struct words *path)
{
    bool tied = false;
    for (size_t i = 0; i < stack->count; i++)
        tied |= metric->steps[stack->items[i]].tied;
    while (stack->count) {
        struct parts parts = metric->parts[stack->items[--stack->count]];
        for (; parts.second != NONE; parts = metric->parts[parts.first]) {
            city_prefetch(&metric->parts[parts.second]);
            city_push(city, stack, parts.second);
        }
        city_push(city, path, parts.first);
    }
    return tied;
}
