/* Vertices are numbered here in the order of contraction. An edge joins a vertex to a higher one,
 * and has two ways: number 2 * edge leads up, and the next one down. */
#include "hierarchy.h"

#include <stdlib.h>

enum { UP, DOWN };

/* Weights are whole numbers of these, so sums are exact and a tie is a tie. */
static const double TICKS_A_SECOND = 0x1p21;

/* The two ways that a shortcut stands for, or a link and NONE. */
struct parts {
    uint32_t first, second;
};

struct step {
    double weight;
    uint32_t higher, way;
};

/* One half of a query: up from the start, or backwards and up from the goal. */
struct side {
    uint32_t *starts;
    struct step *steps; /* only the ways that are themselves fastest routes; lightest first */
    double *distances;  /* infinite between queries */
    struct parts *predecessors; /* from which vertex, by which way */
};

struct hierarchy {
    struct city *city;
    const struct road_graph *graph;
    uint32_t count, *number_of;
    uint32_t *starts;          /* for each vertex, its first edge */
    uint32_t *parents;         /* for each vertex, its lowest higher neighbour, or NONE */
    struct words higher;       /* for each edge; rising within a vertex */
    double *weights, *fastest; /* for each way: through lower vertices only, and through any */
    struct parts *parts;
    struct side sides[2];
    struct words ways;
    double last_weight; /* of the last route found */
};

static int compare_words(const void *left, const void *right)
{
    const uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static void add_edge(struct hierarchy *h, uint32_t *marks, uint32_t vertex, uint32_t other)
{
    if (other > vertex && marks[other] != vertex + 1) {
        marks[other] = vertex + 1;
        city_push(h->city, &h->higher, other);
    }
}

/* Contracting a vertex joins all its higher neighbours. It is enough to hand them to the lowest. */
static void contract(struct hierarchy *h, struct undirected graph, const idx_t *order)
{
    uint32_t *marks = city_alloc(h->city, 3 * (size_t)h->count, sizeof *marks);
    uint32_t *first_child = marks + h->count, *sibling = first_child + h->count; /* plus 1 */
    for (uint32_t vertex = 0; vertex < h->count; vertex++) {
        for (idx_t i = graph.starts[order[vertex]]; i < graph.starts[order[vertex] + 1]; i++)
            add_edge(h, marks, vertex, h->number_of[graph.neighbours[i]]);
        for (uint32_t child = first_child[vertex]; child; child = sibling[child - 1])
            for (uint32_t edge = h->starts[child - 1]; edge < h->starts[child]; edge++)
                add_edge(h, marks, vertex, h->higher.items[edge]);
        if (h->higher.count > INT32_MAX)
            city_fail(h->city, "the network is too densely connected to be routed on");
        h->starts[vertex + 1] = (uint32_t)h->higher.count;
        h->parents[vertex] = NONE;
        if (h->starts[vertex + 1] == h->starts[vertex])
            continue;
        uint32_t *higher = h->higher.items + h->starts[vertex];
        qsort(higher, h->starts[vertex + 1] - h->starts[vertex], sizeof *higher, compare_words);
        h->parents[vertex] = *higher;
        sibling[vertex] = first_child[*higher];
        first_child[*higher] = vertex + 1;
    }
    city_free(h->city, marks);
}

static void order_and_contract(struct hierarchy *h)
{
    const struct undirected graph =
        road_graph_undirected(h->city, h->count, h->graph->arcs, h->graph->starts[h->count], NULL);
    idx_t count = (idx_t)h->count;
    idx_t *order = city_alloc(h->city, 2 * (size_t)count, sizeof *order), *places = order + count;
    if (METIS_NodeND(&count, graph.starts, graph.neighbours, NULL, NULL, order, places) != METIS_OK)
        city_fail(h->city, "METIS could not order the network");
    for (uint32_t vertex = 0; vertex < h->count; vertex++)
        h->number_of[vertex] = (uint32_t)places[vertex];
    contract(h, graph, order);
    city_free(h->city, order);
    road_graph_free_undirected(h->city, graph);
}

struct hierarchy *hierarchy_build(struct city *city, const struct road_graph *graph)
{
    struct hierarchy *h = city_alloc(city, 1, sizeof *h);
    *h = (struct hierarchy){.city = city, .graph = graph, .count = graph->vertex_count};
    h->number_of = city_alloc(city, h->count, sizeof *h->number_of);
    h->starts = city_alloc(city, h->count + 1, sizeof *h->starts);
    h->parents = city_alloc(city, h->count, sizeof *h->parents);
    h->higher.items = city_alloc(city, h->count, sizeof *h->higher.items);
    order_and_contract(h);
    h->weights = city_alloc(city, 2 * h->higher.count, sizeof *h->weights);
    h->fastest = city_alloc(city, 2 * h->higher.count, sizeof *h->fastest);
    h->parts = city_alloc(city, 2 * h->higher.count, sizeof *h->parts);
    for (struct side *side = h->sides; side < h->sides + 2; side++) {
        side->starts = city_alloc(city, h->count + 1, sizeof *side->starts);
        side->distances = city_alloc(city, h->count, sizeof *side->distances);
        side->predecessors = city_alloc(city, h->count, sizeof *side->predecessors);
        for (uint32_t vertex = 0; vertex < h->count; vertex++)
            side->distances[vertex] = INFINITY;
    }
    return h;
}

static void relax_way(struct hierarchy *h, uint32_t way, double weight, struct parts parts)
{
    if (weight < h->weights[way]) {
        h->weights[way] = weight;
        h->parts[way] = parts;
    }
}

static void weigh_links(struct hierarchy *h, const double *seconds)
{
    for (size_t way = 0; way < 2 * h->higher.count; way++)
        h->weights[way] = INFINITY;
    for (uint32_t i = 0; i < h->graph->starts[h->count]; i++) {
        const struct arc *arc = &h->graph->arcs[i];
        const uint32_t tail = h->number_of[arc->tail], head = h->number_of[arc->head];
        uint32_t edge = h->starts[tail < head ? tail : head];
        while (h->higher.items[edge] != (tail < head ? head : tail))
            edge++;
        /* No link is free, so no fastest route has a loop. */
        relax_way(h, 2 * edge + (tail > head), floor(seconds[arc->link] * TICKS_A_SECOND) + 1,
                  (struct parts){arc->link, NONE});
    }
}

/* Two edges of a vertex, `low` and `high`, always have a third, `top`, between their ends. */
static void weigh_shortcuts_over(struct hierarchy *h, uint32_t vertex)
{
    const uint32_t *higher = h->higher.items, end = h->starts[vertex + 1];
    for (uint32_t low = h->starts[vertex]; low < end; low++) {
        const double up = h->weights[2 * low + UP], down = h->weights[2 * low + DOWN];
        for (uint32_t high = low + 1, top = h->starts[higher[low]]; high < end; high++, top++) {
            while (higher[top] != higher[high])
                top++;
            relax_way(h, 2 * top + UP, down + h->weights[2 * high + UP],
                      (struct parts){2 * low + DOWN, 2 * high + UP});
            relax_way(h, 2 * top + DOWN, h->weights[2 * high + DOWN] + up,
                      (struct parts){2 * high + DOWN, 2 * low + UP});
        }
    }
}

static double minimum(double a, double b)
{
    return a < b ? a : b;
}

/* Needs the edges of all higher vertices to be done. */
static void find_fastest_from(struct hierarchy *h, uint32_t vertex)
{
    const uint32_t *higher = h->higher.items, end = h->starts[vertex + 1];
    double *fastest = h->fastest;
    for (uint32_t way = 2 * h->starts[vertex]; way < 2 * end; way++)
        fastest[way] = h->weights[way];
    for (uint32_t low = h->starts[vertex]; low < end; low++) {
        const double low_up = fastest[2 * low + UP], low_down = fastest[2 * low + DOWN];
        double best_up = low_up, best_down = low_down;
        for (uint32_t high = low + 1, top = h->starts[higher[low]]; high < end; high++, top++) {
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

static void keep_fastest_ways(struct hierarchy *h, uint32_t direction)
{
    struct side *side = &h->sides[direction];
    uint32_t count = 0;
    for (uint32_t vertex = 0; vertex < h->count; vertex++) {
        for (uint32_t edge = h->starts[vertex]; edge < h->starts[vertex + 1]; edge++) {
            const uint32_t way = 2 * edge + direction;
            if (isinf(h->weights[way]) || h->weights[way] > h->fastest[way])
                continue;
            side->steps = city_reserve(h->city, side->steps, count + 1, sizeof *side->steps);
            uint32_t at = count++;
            for (; at > side->starts[vertex] && side->steps[at - 1].weight > h->weights[way]; at--)
                side->steps[at] = side->steps[at - 1];
            side->steps[at] = (struct step){h->weights[way], h->higher.items[edge], way};
        }
        side->starts[vertex + 1] = count;
    }
}

void hierarchy_customise(struct hierarchy *h, const double *seconds)
{
    weigh_links(h, seconds);
    for (uint32_t vertex = 0; vertex < h->count; vertex++)
        weigh_shortcuts_over(h, vertex);
    for (uint32_t vertex = h->count; vertex--;)
        find_fastest_from(h, vertex);
    keep_fastest_ways(h, UP);
    keep_fastest_ways(h, DOWN);
}

static inline void relax_edges_of(struct side *side, uint32_t vertex, double best)
{
    const double distance = side->distances[vertex];
    side->distances[vertex] = INFINITY;
    if (distance >= best)
        return;
    for (uint32_t i = side->starts[vertex], end = side->starts[vertex + 1]; i < end; i++) {
        const struct step step = side->steps[i];
        if (distance + step.weight >= best)
            return;
        if (distance + step.weight < side->distances[step.higher]) {
            side->distances[step.higher] = distance + step.weight;
            side->predecessors[step.higher] = (struct parts){vertex, step.way};
        }
    }
}

/* The highest vertex of a fastest route, or NONE if none weighs less than `best`. All that a vertex
 * can reach by going up lies on its chain of parents, so no queue is needed. */
static uint32_t find_peak_within(struct hierarchy *h, uint32_t from, uint32_t to, double best)
{
    struct side *up = &h->sides[UP], *down = &h->sides[DOWN];
    up->distances[from] = down->distances[to] = 0;
    while (from != to) {
        uint32_t *lower = from < to ? &from : &to;
        relax_edges_of(from < to ? up : down, *lower, best);
        *lower = h->parents[*lower];
    }
    uint32_t peak = NONE;
    for (uint32_t vertex = from; vertex != NONE; vertex = h->parents[vertex]) {
        if (up->distances[vertex] + down->distances[vertex] < best) {
            best = up->distances[vertex] + down->distances[vertex];
            peak = vertex;
        }
        relax_edges_of(up, vertex, best);
        relax_edges_of(down, vertex, best);
    }
    if (peak != NONE)
        h->last_weight = best;
    return peak;
}

/* A bound keeps the search for a short route from crossing the whole city, and changes no route.
 * The last route is the guess at it. */
static uint32_t find_peak(struct hierarchy *h, uint32_t from, uint32_t to)
{
    static const double SLACK[] = {1.25, 2.5, 6, INFINITY};
    uint32_t peak = NONE;
    for (size_t i = 0; peak == NONE && i < sizeof SLACK / sizeof *SLACK; i++)
        peak = find_peak_within(h, from, to, SLACK[i] * (h->last_weight + 1));
    return peak;
}

/* Empties the stack of ways into links. */
static void unpack_ways(struct hierarchy *h, struct words *path)
{
    while (h->ways.count) {
        struct parts parts = h->parts[h->ways.items[--h->ways.count]];
        for (; parts.second != NONE; parts = h->parts[parts.first])
            city_push(h->city, &h->ways, parts.second);
        city_push(h->city, path, parts.first);
    }
}

bool hierarchy_route(struct hierarchy *h, uint32_t from, uint32_t to, struct words *path)
{
    from = h->number_of[from];
    to = h->number_of[to];
    const uint32_t peak = find_peak(h, from, to);
    if (peak == NONE)
        return false;
    for (uint32_t vertex = peak; vertex != from; vertex = h->sides[UP].predecessors[vertex].first)
        city_push(h->city, &h->ways, h->sides[UP].predecessors[vertex].second);
    unpack_ways(h, path);
    for (uint32_t vertex = peak; vertex != to; vertex = h->sides[DOWN].predecessors[vertex].first) {
        city_push(h->city, &h->ways, h->sides[DOWN].predecessors[vertex].second);
        unpack_ways(h, path);
    }
    return true;
}
