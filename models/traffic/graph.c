#include "graph.h"

#include "bans.h"

struct building {
    struct city *city;
    struct road_graph graph;
    struct bans bans;
    uint32_t mode, first_state; /* the vertex of a state is that plus its number */
};

static void add_arc(struct building *b, struct arc arc)
{
    struct road_graph *graph = &b->graph;
    graph->arcs = city_reserve(b->city, graph->arcs, graph->arc_count + 1, sizeof arc);
    graph->arcs[graph->arc_count++] = arc;
}

static void add_arcs_from(struct building *b, uint32_t vertex, uint32_t node, uint32_t state)
{
    const struct city *city = b->city;
    for (uint32_t i = city->out.starts[node]; i < city->out.starts[node + 1]; i++) {
        const uint32_t index = city->out.links[i], next = bans_next(&b->bans, state, index);
        const struct link *link = &city->links[index];
        if (!(link->modes >> b->mode & 1) || isinf(link->free_time) || b->bans.states[next].banned)
            continue;
        const uint32_t head = next ? b->first_state + next : b->graph.reaching[link->to];
        if (head != vertex)
            add_arc(b, (struct arc){vertex, head, index});
        if (b->graph.link_ends && b->graph.link_ends[index].goal != node)
            add_arc(b, (struct arc){vertex, b->graph.link_ends[index].goal, index});
    }
}

static void find_link_ends(struct building *b)
{
    struct city *city = b->city;
    bool *has_states = city_alloc(city, city->node_count, sizeof *has_states);
    for (uint32_t state = 1; state < b->bans.count; state++)
        has_states[city->links[b->bans.states[state].link].to] |= !b->bans.states[state].banned;
    b->graph.link_ends = city_alloc(city, city->link_count, sizeof *b->graph.link_ends);
    for (uint32_t i = 0; i < city->link_count; i++) {
        const struct link *link = &city->links[i];
        const uint32_t state = bans_next(&b->bans, 0, i);
        b->graph.link_ends[i] =
            (struct link_ends){state ? b->first_state + state : link->to,
                               has_states[link->from] ? b->graph.vertex_count++ : link->from};
    }
    city_free(city, has_states);
}

struct road_graph road_graph_build(struct city *city, uint32_t mode)
{
    struct building b = {city, {.vertex_count = city->node_count}, bans_build(city, mode), mode, 0};
    struct road_graph *graph = &b.graph;
    graph->reaching = city_alloc(city, city->node_count, sizeof *graph->reaching);
    for (uint32_t node = 0; node < city->node_count; node++)
        graph->reaching[node] = city->nodes[node].no_through ? graph->vertex_count++ : node;
    b.first_state = graph->vertex_count - 1;
    graph->vertex_count += b.bans.count - 1;
    if (b.bans.count > 1)
        find_link_ends(&b);
    graph->starts = city_alloc(city, graph->vertex_count + 1, sizeof *graph->starts);
    graph->arcs = city_alloc(city, city->link_count, sizeof *graph->arcs);
    for (uint32_t vertex = 0; vertex < graph->vertex_count; vertex++) {
        const uint32_t state = vertex > b.first_state ? vertex - b.first_state : 0;
        if (vertex < city->node_count)
            add_arcs_from(&b, vertex, vertex, 0);
        else if (state && state < b.bans.count && !b.bans.states[state].banned)
            add_arcs_from(&b, vertex, city->links[b.bans.states[state].link].to, state);
        graph->starts[vertex + 1] = graph->arc_count;
    }
    return *graph;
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

/* The heap is ordered by the distance plus the guess at the rest. */
static void reach(struct road_search *search, uint32_t vertex, double distance, double guess,
                  uint32_t arc)
{
    if (isinf(search->distances[vertex]))
        search->reached[search->reached_count++] = vertex;
    search->distances[vertex] = distance;
    search->arcs_in[vertex] = arc;
    distance += guess;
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
    reach(search, from, 0, 0, NONE);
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
                reach(search, graph->arcs[i].head, distance, 0, i);
        }
    }
    return search->distances[to];
}

static void relax_guided(struct road_search *search, uint32_t vertex, struct guide guide,
                         double bound)
{
    const struct road_graph *graph = search->graph;
    for (uint32_t i = graph->starts[vertex]; i < graph->starts[vertex + 1]; i++) {
        const struct arc arc = graph->arcs[i];
        const double distance = search->distances[vertex] + guide.weight(search->costs[arc.link]);
        if (distance == search->distances[arc.head] && i < search->arcs_in[arc.head])
            search->arcs_in[arc.head] = i;
        if (distance >= search->distances[arc.head])
            continue;
        const double guess = guide.guess(guide.context, arc.head);
        if (distance + guess < bound)
            reach(search, arc.head, distance, guess, i);
    }
}

/* It goes on through all that ties with the best, so that every equal arc is seen. */
bool road_search_guided(struct road_search *search, uint32_t from, uint32_t to, struct guide guide,
                        double bound)
{
    road_search_start(search, from);
    while (search->heap_size && search->heap[0].distance <= search->distances[to]) {
        const struct candidate next = take_nearest(search);
        if (next.distance <=
            search->distances[next.vertex] + guide.guess(guide.context, next.vertex))
            relax_guided(search, next.vertex, guide, bound);
    }
    return search->distances[to] < bound;
}

void road_search_destroy(struct city *city, struct road_search *search)
{
    city_free(city, search->distances);
    city_free(city, search->arcs_in);
    city_free(city, search->reached);
    city_free(city, search->heap);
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
