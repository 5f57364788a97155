#include "graph.h"

#include <stdlib.h>

struct road_graph road_graph_build(struct city *city)
{
    struct road_graph graph = {.vertex_count = city->node_count};
    graph.reaching = city_alloc(city, city->node_count, sizeof *graph.reaching);
    for (uint32_t node = 0; node < city->node_count; node++)
        graph.reaching[node] = city->nodes[node].no_through ? graph.vertex_count++ : node;
    graph.starts = city_alloc(city, graph.vertex_count + 1, sizeof *graph.starts);
    graph.arcs = city_alloc(city, city->link_count, sizeof *graph.arcs);
    uint32_t count = 0;
    for (uint32_t node = 0; node < city->node_count; node++) {
        for (uint32_t i = city->out.starts[node]; i < city->out.starts[node + 1]; i++) {
            const struct link *link = &city->links[city->out.links[i]];
            if (link->for_cars && link->to != node && isfinite(link->free_time))
                graph.arcs[count++] =
                    (struct arc){node, graph.reaching[link->to], city->out.links[i]};
        }
        graph.starts[node + 1] = count;
    }
    for (uint32_t vertex = city->node_count; vertex < graph.vertex_count; vertex++)
        graph.starts[vertex + 1] = count;
    return graph;
}

struct candidate {
    double distance;
    uint32_t vertex;
};

struct road_search road_search_create(struct city *city, const struct road_graph *graph,
                                      const double *costs)
{
    const uint32_t count = graph->vertex_count;
    struct road_search search = {.graph = graph, .costs = costs};
    search.distances = city_alloc(city, count, sizeof *search.distances);
    search.arcs_in = city_alloc(city, count, sizeof *search.arcs_in);
    search.reached = city_alloc(city, count, sizeof *search.reached);
    search.heap = city_alloc(city, graph->starts[count] + 1, sizeof *search.heap);
    for (uint32_t vertex = 0; vertex < count; vertex++)
        search.distances[vertex] = INFINITY;
    return search;
}

static void reach(struct road_search *search, uint32_t vertex, double distance, uint32_t arc)
{
    if (isinf(search->distances[vertex]))
        search->reached[search->reached_count++] = vertex;
    search->distances[vertex] = distance;
    search->arcs_in[vertex] = arc;
    uint32_t at = search->heap_size++;
    for (; at && search->heap[(at - 1) / 2].distance > distance; at = (at - 1) / 2)
        search->heap[at] = search->heap[(at - 1) / 2];
    search->heap[at] = (struct candidate){distance, vertex};
}

static struct candidate take_nearest(struct road_search *search)
{
    struct candidate *heap = search->heap;
    const struct candidate nearest = heap[0], last = heap[--search->heap_size];
    uint32_t at = 0;
    for (uint32_t child; (child = 2 * at + 1) < search->heap_size; at = child) {
        child += heap[child + 1].distance < heap[child].distance;
        if (heap[child].distance >= last.distance)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return nearest;
}

void road_search_start(struct road_search *search, uint32_t from)
{
    while (search->reached_count)
        search->distances[search->reached[--search->reached_count]] = INFINITY;
    search->heap_size = 0;
    reach(search, from, 0, NONE);
}

double road_search_distance(struct road_search *search, uint32_t to)
{
    const struct road_graph *graph = search->graph;
    while (search->heap_size && search->heap[0].distance < search->distances[to]) {
        const struct candidate next = take_nearest(search);
        if (next.distance > search->distances[next.vertex])
            continue;
        for (uint32_t i = graph->starts[next.vertex]; i < graph->starts[next.vertex + 1]; i++) {
            const double distance = next.distance + search->costs[graph->arcs[i].link];
            if (distance < search->distances[graph->arcs[i].head])
                reach(search, graph->arcs[i].head, distance, i);
        }
    }
    return search->distances[to];
}

void road_search_path(struct city *city, const struct road_search *search, uint32_t to,
                      struct words *path)
{
    const struct arc *arcs = search->graph->arcs;
    size_t first = path->count;
    for (uint32_t arc = search->arcs_in[to]; arc != NONE; arc = search->arcs_in[arcs[arc].tail])
        city_push(city, path, arcs[arc].link);
    for (size_t end = path->count; first + 1 < end; first++, end--) {
        const uint32_t link = path->items[first];
        path->items[first] = path->items[end - 1];
        path->items[end - 1] = link;
    }
}

static int compare_arcs(const void *left, const void *right)
{
    const struct arc *a = left, *b = right;
    if (a->tail != b->tail)
        return a->tail < b->tail ? -1 : 1;
    return (a->head > b->head) - (a->head < b->head);
}

struct undirected road_graph_undirected(struct city *city, uint32_t vertex_count,
                                        const struct arc *arcs, uint32_t arc_count,
                                        const idx_t *weights)
{
    struct arc *both = city_alloc(city, 2 * (size_t)arc_count, sizeof *both);
    size_t count = 0;
    for (const struct arc *arc = arcs; arc < arcs + arc_count; arc++)
        if (arc->tail != arc->head) {
            both[count++] = *arc;
            both[count++] = (struct arc){arc->head, arc->tail, arc->link};
        }
    qsort(both, count, sizeof *both, compare_arcs);
    const struct undirected graph = {city_alloc(city, vertex_count + 1, sizeof(idx_t)),
                                     city_alloc(city, count, sizeof(idx_t)),
                                     city_alloc(city, count, sizeof(idx_t))};
    idx_t edges = 0;
    for (size_t i = 0; i < count; i++) {
        if (!i || compare_arcs(&both[i - 1], &both[i])) {
            graph.neighbours[edges++] = (idx_t)both[i].head;
            graph.starts[both[i].tail + 1]++;
        }
        graph.weights[edges - 1] += weights ? weights[both[i].link] : 1;
    }
    for (uint32_t vertex = 0; vertex < vertex_count; vertex++)
        graph.starts[vertex + 1] += graph.starts[vertex];
    city_free(city, both);
    return graph;
}

void road_graph_free_undirected(struct city *city, struct undirected graph)
{
    city_free(city, graph.starts);
    city_free(city, graph.neighbours);
    city_free(city, graph.weights);
}
