#include "placement/multilevel.h"

#include "base/compiler.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

enum {
    CLUSTER_SIZE = 4,       /* vertices that one level may merge into one */
    CLUSTERS_PER_PART = 24, /* at least, so that the parts can be made even */
    CHEAP_ARCS = 16384,     /* work on a graph of this size takes no time worth saving */
    MOST_TRIES = 8,
    MOST_PASSES = 8,
};

struct split {
    uint32_t parts;
    uint64_t total, limit, *loads;
};

static void *zeroed(size_t count, size_t size)
{
    return must_allocate_zeroed(count + 1, size);
}

/* Sums of weight by index, which cost only the indices in use. */
struct sums {
    uint32_t *of, *used, count;
};

static struct sums sums_create(uint32_t indices)
{
    return (struct sums){zeroed(indices, sizeof(uint32_t)), zeroed(indices, sizeof(uint32_t)), 0};
}

static void sums_destroy(struct sums *sums)
{
    free(sums->of);
    free(sums->used);
}

/* Adds each arc of `vertex` to the sum of the label at its end. */
ALWAYS_INLINE void sums_add_arcs(struct sums *sums, const struct graph *graph, uint32_t vertex,
                                 const uint32_t *label)
{
    uint32_t *of = sums->of, *used = sums->used + sums->count;
    const struct arc *end = graph->arcs + graph->first[vertex + 1];
    for (const struct arc *arc = graph->arcs + graph->first[vertex]; arc < end; arc++) {
        const uint32_t index = label[arc->to];
        if (!of[index])
            *used++ = index;
        of[index] += arc->weight;
    }
    sums->count = (uint32_t)(used - sums->used);
}

ALWAYS_INLINE uint32_t sums_take(struct sums *sums, uint32_t index)
{
    const uint32_t sum = sums->of[index];
    sums->of[index] = 0;
    return sum;
}

static struct graph graph_create(uint32_t vertices, size_t arcs)
{
    return (struct graph){vertices, zeroed(vertices + 1, sizeof(uint32_t)),
                          must_allocate((arcs + 1) * sizeof(struct arc)),
                          zeroed(vertices, sizeof(uint64_t))};
}

void graph_destroy(struct graph *graph)
{
    free(graph->first);
    free(graph->arcs);
    free(graph->weights);
}

struct graph graph_from_edges(uint32_t vertices, const struct traffic_edge *edges, size_t count,
                              bool both_ways)
{
    assert(count < UINT32_MAX / 2);
    struct graph graph = graph_create(vertices, 2 * count);
    uint32_t *first = graph.first, *ends = must_allocate((2 * count + 1) * sizeof *ends);
    for (size_t i = 0; i < count; i++) {
        first[edges[i].a]++;
        first[edges[i].b] += both_ways;
    }
    for (uint32_t v = 0; v < vertices; v++)
        first[v + 1] += first[v];
    for (size_t i = 0; i < count; i++) {
        const struct traffic_edge edge = edges[i];
        ends[--first[edge.a]] = edge.b;
        if (both_ways)
            ends[--first[edge.b]] = edge.a;
    }

    uint32_t *after_arc_to = zeroed(vertices, sizeof *after_arc_to), arcs = 0;
    for (uint32_t v = 0; v < vertices; v++) {
        const uint32_t start = arcs, *stop = ends + first[v + 1];
        for (const uint32_t *end = ends + first[v]; end < stop; end++)
            if (after_arc_to[*end] > start) {
                graph.arcs[after_arc_to[*end] - 1].weight++;
            } else {
                graph.arcs[arcs] = (struct arc){*end, 1};
                after_arc_to[*end] = ++arcs;
            }
        first[v] = start;
    }
    first[vertices] = arcs;
    free(after_arc_to);
    free(ends);
    return graph;
}

uint64_t graph_cut(const struct graph *graph, const uint32_t *part)
{
    uint64_t cut = 0;
    for (uint32_t v = 0, i = 0; v < graph->vertices; v++)
        for (; i < graph->first[v + 1]; i++)
            if (part[graph->arcs[i].to] != part[v])
                cut += graph->arcs[i].weight;
    return cut / 2;
}

/* A cluster is named by its first vertex, from which `next` leads through the others. */
struct cluster {
    uint64_t weight;
    uint32_t size, next;
};

/* Each vertex that is still alone joins the cluster with room to which it has most traffic. */
static void find_clusters(const struct graph *graph, uint64_t heaviest, struct cluster *clusters,
                          uint32_t *cluster_of, struct sums *sums)
{
    for (uint32_t v = 0; v < graph->vertices; v++) {
        clusters[v] = (struct cluster){graph->weights[v], 1, NO_INDEX};
        cluster_of[v] = v;
    }
    for (uint32_t v = 0; v < graph->vertices; v++) {
        if (clusters[v].size > 1)
            continue;
        uint32_t best = v, most = 0;
        sums_add_arcs(sums, graph, v, cluster_of);
        while (sums->count) {
            const uint32_t c = sums->used[--sums->count], traffic = sums_take(sums, c);
            if (traffic > most && clusters[c].size < CLUSTER_SIZE &&
                clusters[c].weight + graph->weights[v] <= heaviest)
                best = c, most = traffic;
        }
        if (best == v)
            continue;
        clusters[v] = (struct cluster){.next = clusters[best].next};
        clusters[best].weight += graph->weights[v];
        clusters[best].size++;
        clusters[best].next = v;
        cluster_of[v] = best;
    }
}

/* `coarse_of` gets the vertex of the result that stands for each of `graph`. */
static struct graph coarsen(const struct graph *graph, uint64_t heaviest, uint32_t *coarse_of)
{
    struct cluster *clusters = zeroed(graph->vertices, sizeof *clusters);
    struct sums sums = sums_create(graph->vertices);
    find_clusters(graph, heaviest, clusters, coarse_of, &sums);
    uint32_t count = 0, arcs = 0;
    for (uint32_t c = 0; c < graph->vertices; c++) {
        for (uint32_t v = c; clusters[c].size && v != NO_INDEX; v = clusters[v].next)
            coarse_of[v] = count;
        count += clusters[c].size > 0;
    }

    struct graph coarse = graph_create(count, graph->first[graph->vertices]);
    for (uint32_t c = 0; c < graph->vertices; c++) {
        if (!clusters[c].size)
            continue;
        const uint32_t self = coarse_of[c];
        sums.of[self] = 1; /* so that it is not listed as its own neighbour */
        for (uint32_t v = c; v != NO_INDEX; v = clusters[v].next)
            sums_add_arcs(&sums, graph, v, coarse_of);
        sums.of[self] = 0;
        while (sums.count) {
            const uint32_t to = sums.used[--sums.count];
            coarse.arcs[arcs++] = (struct arc){to, sums_take(&sums, to)};
        }
        coarse.first[self + 1] = arcs;
        coarse.weights[self] = clusters[c].weight;
    }
    sums_destroy(&sums);
    free(clusters);
    return coarse;
}

/* A binary heap of vertices, highest rank first. A vertex may be in it many times. */
struct ranking {
    uint64_t *items;
    size_t count;
};

static void ranking_add(struct ranking *heap, uint32_t rank, uint32_t vertex)
{
    const uint64_t item = (uint64_t)rank << 32 | vertex;
    size_t at = ++heap->count;
    for (; at > 1 && heap->items[at / 2] < item; at /= 2)
        heap->items[at] = heap->items[at / 2];
    heap->items[at] = item;
}

/* Takes out the best vertex that has no part and weighs at most `room`. */
static uint32_t ranking_take(struct ranking *heap, const struct graph *graph, const uint32_t *part,
                             uint64_t room)
{
    uint64_t *items = heap->items;
    while (heap->count) {
        const uint32_t vertex = (uint32_t)items[1];
        const uint64_t last = items[heap->count--];
        size_t at = 1;
        for (size_t child; (child = 2 * at) <= heap->count; at = child) {
            child += items[child + 1] > items[child];
            if (items[child] <= last)
                break;
            items[at] = items[child];
        }
        items[at] = last;
        if (part[vertex] == NO_INDEX && graph->weights[vertex] <= room)
            return vertex;
    }
    return NO_INDEX;
}

struct growth {
    const struct graph *graph;
    uint32_t *part, cursor;
    struct ranking border, heavy;
    struct pull {
        uint32_t part, to_part, to_free;
    } * pulls;
};

/* Ranks the vertex's free neighbours by the share of their open traffic that goes to this part. */
static void annex(struct growth *growth, uint32_t vertex, uint32_t part)
{
    const struct graph *graph = growth->graph;
    growth->part[vertex] = part;
    for (uint32_t i = graph->first[vertex]; i < graph->first[vertex + 1]; i++) {
        const struct arc arc = graph->arcs[i];
        if (growth->part[arc.to] != NO_INDEX)
            continue;
        struct pull *pull = &growth->pulls[arc.to];
        pull->to_part = (pull->part == part ? pull->to_part : 0) + arc.weight;
        pull->to_free -= arc.weight;
        pull->part = part;
        const uint64_t share = ((uint64_t)pull->to_part << 16) / (pull->to_part + pull->to_free);
        ranking_add(&growth->border, (uint32_t)share, arc.to);
    }
}

static uint32_t next_free(struct growth *growth, uint64_t room)
{
    const struct graph *graph = growth->graph;
    for (; growth->cursor < graph->vertices; growth->cursor++)
        if (growth->part[growth->cursor] == NO_INDEX && graph->weights[growth->cursor] <= room)
            return growth->cursor;
    return NO_INDEX;
}

/* Heavy vertices go first, while there is room for them. Returns the part's weight. */
static uint64_t grow_part(struct growth *growth, uint32_t part, uint64_t target)
{
    const struct graph *graph = growth->graph;
    uint32_t v = ranking_take(&growth->heavy, graph, growth->part, UINT64_MAX);
    if (v == NO_INDEX)
        v = ranking_take(&growth->border, graph, growth->part, UINT64_MAX);
    if (v == NO_INDEX)
        v = next_free(growth, UINT64_MAX);
    growth->border.count = 0;
    uint64_t load = 0;
    while (v != NO_INDEX) {
        annex(growth, v, part);
        if ((load += graph->weights[v]) >= target)
            break;
        const uint64_t room = target - load + MIN(target - load, target / CLUSTERS_PER_PART);
        v = ranking_take(&growth->border, graph, growth->part, room);
        /* A part that is nearly full does not cut into another component. */
        if (v == NO_INDEX && target - load > target / 64)
            v = next_free(growth, room);
    }
    return load;
}

static void grow_parts(const struct graph *graph, const struct split *split, uint32_t seed,
                       uint32_t *part)
{
    const uint32_t n = graph->vertices;
    struct growth growth = {graph, part, .pulls = zeroed(n, sizeof(struct pull))};
    growth.border.items = must_allocate((graph->first[n] + 2) * sizeof(uint64_t));
    growth.heavy.items = must_allocate((n + 2) * sizeof(uint64_t));
    for (uint32_t v = 0; v < n; v++) {
        part[v] = NO_INDEX;
        for (uint32_t i = graph->first[v]; i < graph->first[v + 1]; i++)
            growth.pulls[v].to_free += graph->arcs[i].weight;
        if (graph->weights[v] > split->limit / 8 + 1)
            ranking_add(&growth.heavy, (uint32_t)MIN(graph->weights[v], UINT32_MAX), v);
    }
    ranking_add(&growth.border, 0, seed);
    uint64_t left = split->total;
    for (uint32_t p = 0; p + 1 < split->parts; p++) {
        const uint32_t open = split->parts - p;
        left -= grow_part(&growth, p, (left + open - 1) / open);
    }
    for (uint32_t v = 0; v < n; v++)
        part[v] = MIN(part[v], split->parts - 1);
    free(growth.pulls);
    free(growth.border.items);
    free(growth.heavy.items);
}

static void weigh_parts(const struct graph *graph, struct split *split, const uint32_t *part)
{
    memset(split->loads, 0, split->parts * sizeof *split->loads);
    for (uint32_t v = 0; v < graph->vertices; v++)
        split->loads[part[v]] += graph->weights[v];
}

static void move(const struct graph *graph, struct split *split, uint32_t *part, uint32_t vertex,
                 uint32_t to)
{
    split->loads[part[vertex]] -= graph->weights[vertex];
    split->loads[to] += graph->weights[vertex];
    part[vertex] = to;
}

/* Empties `sums`. A move may gain nothing, which lets a border drift out of a dead end, and it may
 * lose if it relieves a part that is too heavy. */
static uint32_t best_part(const struct split *split, struct sums *sums, uint32_t own,
                          uint64_t weight, int64_t *gain)
{
    const uint32_t at_home = sums_take(sums, own);
    const bool must_go = weight && split->loads[own] > split->limit;
    const uint64_t limit = must_go ? split->loads[own] - 1 : split->limit;
    uint32_t best = own, most = must_go ? (at_home + 3) / 4 : at_home;
    while (sums->count) {
        const uint32_t p = sums->used[--sums->count], traffic = sums_take(sums, p);
        if (p != own && traffic >= most && (!weight || split->loads[p] + weight <= limit))
            best = p, most = traffic;
    }
    *gain = best == own ? 0 : (int64_t)most - at_home;
    return best;
}

/* `inner` marks the vertices known to have no neighbour in another part. Returns the cut. */
static uint64_t refine(const struct graph *graph, struct split *split, uint32_t *part, bool *inner)
{
    struct sums sums = sums_create(split->parts);
    uint64_t cut = 0;
    for (int pass = 0; pass < MOST_PASSES; pass++) {
        uint64_t work = 0, gained = 0, moves = 0;
        cut = 0;
        for (uint32_t v = 0; v < graph->vertices; v++) {
            if (inner[v])
                continue;
            sums_add_arcs(&sums, graph, v, part);
            work += graph->first[v + 1] - graph->first[v];
            for (uint32_t i = 0; i < sums.count; i++)
                cut += sums.used[i] == part[v] ? 0 : sums.of[sums.used[i]];
            inner[v] = sums.count == (sums.of[part[v]] > 0);
            int64_t gain;
            const uint32_t to = best_part(split, &sums, part[v], graph->weights[v], &gain);
            if (to == part[v])
                continue;
            move(graph, split, part, v, to);
            gained += (uint64_t)MAX(gain, 0), moves++;
            for (uint32_t i = graph->first[v]; i < graph->first[v + 1]; i++)
                inner[graph->arcs[i].to] = false;
        }
        if (!moves || (work > CHEAP_ARCS && gained < cut / 4))
            break;
    }
    sums_destroy(&sums);
    return cut / 2;
}

/* Keeps the best of several starts, where they are cheap. */
static void split_coarsest(const struct graph *graph, struct split *split, uint32_t *part)
{
    const uint32_t n = graph->vertices;
    const uint32_t tries = CLAMP(CHEAP_ARCS / (graph->first[n] + n), 1, MOST_TRIES);
    uint32_t *trial = zeroed(n, sizeof *trial);
    bool *inner = zeroed(n, sizeof *inner);
    uint64_t least = UINT64_MAX;
    for (uint32_t i = 0; i < tries; i++) {
        grow_parts(graph, split, n / tries * i, trial);
        weigh_parts(graph, split, trial);
        memset(inner, 0, n);
        const uint64_t cut = refine(graph, split, trial, inner);
        if (cut < least) {
            least = cut;
            memcpy(part, trial, n * sizeof *part);
        }
    }
    weigh_parts(graph, split, part);
    free(inner);
    free(trial);
}

/* Where merging leaves nearly all arcs, the traffic has no structure that more levels could find.
 */
static bool is_worth_coarsening(const struct graph *coarse, const struct graph *fine)
{
    const uint32_t arcs = coarse->first[coarse->vertices], before = fine->first[fine->vertices];
    return coarse->vertices < fine->vertices - fine->vertices / 8 &&
           (arcs < 2 * CHEAP_ARCS || arcs < before - before / 5);
}

static void split_level(const struct graph *graph, struct split *split, uint32_t *part, bool *inner)
{
    uint32_t *coarse_of = zeroed(graph->vertices, sizeof *coarse_of);
    struct graph coarse = coarsen(graph, split->limit / CLUSTERS_PER_PART, coarse_of);
    uint32_t *coarse_part = zeroed(coarse.vertices, sizeof *coarse_part);
    bool *coarse_inner = zeroed(coarse.vertices, sizeof *coarse_inner);
    if (is_worth_coarsening(&coarse, graph))
        split_level(&coarse, split, coarse_part, coarse_inner);
    else
        split_coarsest(&coarse, split, coarse_part);
    for (uint32_t v = 0; v < graph->vertices; v++) {
        part[v] = coarse_part[coarse_of[v]];
        inner[v] = coarse_inner[coarse_of[v]];
    }
    refine(graph, split, part, inner);
    free(coarse_inner);
    free(coarse_part);
    graph_destroy(&coarse);
    free(coarse_of);
}

static uint32_t lightest_part(const struct split *split)
{
    uint32_t lightest = 0;
    for (uint32_t p = 1; p < split->parts; p++)
        lightest = split->loads[p] < split->loads[lightest] ? p : lightest;
    return lightest;
}

/* The last resort, for parts whose neighbours are full too. Vertices on a border go first. */
static void shed_excess(const struct graph *graph, struct split *split, uint32_t *part,
                        const bool *inner)
{
    uint32_t to = lightest_part(split);
    for (int pass = 0; pass < 2; pass++)
        for (uint32_t v = 0; v < graph->vertices; v++) {
            const uint64_t load = split->loads[part[v]], weight = graph->weights[v];
            if (load <= split->limit || !weight || (inner[v] && !pass))
                continue;
            if (split->loads[to] + weight > split->limit)
                to = lightest_part(split);
            if (split->loads[to] + weight < load)
                move(graph, split, part, v, to);
        }
}

void multilevel_split(const struct graph *graph, uint32_t parts, uint64_t total, uint32_t *part)
{
    if (!graph->vertices)
        return;
    struct split split = {parts, total, part_limit(total, parts), zeroed(parts, sizeof(uint64_t))};
    bool *inner = zeroed(graph->vertices, sizeof *inner);
    split_level(graph, &split, part, inner);
    shed_excess(graph, &split, part, inner);
    free(inner);
    free(split.loads);
}
