#include "router.h"

#include "dissection.h"
#include "notice.h"

static void share_shape_together(struct city *city, struct router *router)
{
    struct road_graph *graph = &router->graph;
    struct hierarchy *h = &router->hierarchy;
    city_broadcast_together(city, graph, sizeof *graph);
    city_broadcast_together(city, h, sizeof *h);
    CITY_SHARE(city, graph->starts, graph->vertex_count + 1);
    CITY_SHARE(city, graph->arcs, graph->arc_count);
    CITY_SHARE(city, graph->reaching, city->node_count);
    CITY_SHARE(city, graph->link_ends, city->link_count);
    CITY_SHARE(city, h->number_of, h->count);
    CITY_SHARE(city, h->tree, h->count);
    CITY_SHARE(city, h->starts, h->count + 1);
    CITY_SHARE(city, h->higher, h->edge_count);
}

void router_set_times_together(struct city *city, struct router *router, uint32_t mode,
                               double *seconds)
{
    const bool builds = !ebb_rank(city->sim);
    if (!router->hierarchy.count) {
        if (builds) {
            notice_progress(city, "preparing", "the network for routing", NAN);
            router->graph = road_graph_build(city, mode);
            router->hierarchy = hierarchy_build(city, &router->graph);
        }
        share_shape_together(city, router);
    }
    struct metric *metric = &router->metric;
    if (builds)
        *metric = hierarchy_customise(city, &router->hierarchy, &router->graph, seconds);
    CITY_SHARE(city, metric->starts, 2 * (size_t)router->hierarchy.count + 1);
    CITY_SHARE(city, metric->steps, metric->step_count);
    CITY_SHARE(city, metric->parts, metric->step_count);
    router->seconds = CITY_SHARE(city, seconds, city->link_count);
}

/* ---- One query: up from the start, and backwards and up from the goal. */

struct reached {
    double distance; /* infinite between queries */
    uint32_t before : 31, tied : 1;
    uint32_t step;
};

struct query query_create(struct city *city, const struct router *router)
{
    return (struct query){.city = city, .router = router, .metric = &router->metric};
}

/* Routing in batches may never need this. */
static void make_room(struct query *query)
{
    const uint32_t count = query->router->hierarchy.count;
    for (int direction = UP; direction <= DOWN && !query->reached[DOWN]; direction++) {
        query->reached[direction] = city_alloc(query->city, count, sizeof(struct reached));
        for (uint32_t vertex = 0; vertex < count; vertex++)
            query->reached[direction][vertex].distance = INFINITY;
    }
}

void query_destroy(struct query *query)
{
    city_free(query->city, query->reached[UP]);
    city_free(query->city, query->reached[DOWN]);
    city_free(query->city, query->stack.items);
    city_free(query->city, query->guesses);
    road_search_destroy(query->city, &query->search);
}

/* Returns the vertex's distance. What weighs just `best` is followed, to find ties. */
static inline double relax_steps(const struct query *query, uint32_t vertex, uint32_t direction,
                                 double best)
{
    struct reached *reached = query->reached[direction];
    const double distance = reached[vertex].distance;
    reached[vertex].distance = INFINITY;
    if (distance >= best)
        return distance;
    const uint32_t *starts = &query->metric->starts[2 * vertex + direction];
    const struct step *steps = query->metric->steps;
    for (uint32_t i = starts[0], end = starts[1]; i < end; i++) {
        const double sum = distance + steps[i].weight;
        struct reached *next = &reached[steps[i].higher];
        if (sum > best)
            break;
        if (sum < next->distance)
            *next = (struct reached){sum, vertex, false, i};
        else if (sum == next->distance)
            next->tied = true;
    }
    return distance;
}

/* The highest vertex of a fastest route. */
struct peak {
    uint32_t vertex;
    bool tied;
};

/* Its vertex is NONE if no route weighs less than `best`. */
static struct peak find_peak_within(struct query *query, uint32_t from, uint32_t to, double best)
{
    const struct tree_vertex *tree = query->router->hierarchy.tree;
    make_room(query);
    struct reached *up = query->reached[UP], *down = query->reached[DOWN];
    up[from].distance = down[to].distance = 0;
    while (from != to) {
        uint32_t *lower = from < to ? &from : &to;
        relax_steps(query, *lower, from < to ? UP : DOWN, best);
        *lower = tree[*lower].parent;
    }
    struct peak peak = {NONE, false};
    for (uint32_t vertex = from; vertex != NONE; vertex = tree[vertex].parent) {
        const double sum = up[vertex].distance + down[vertex].distance;
        peak.tied |= sum == best;
        if (sum < best) {
            query->last_weight = best = sum;
            peak = (struct peak){vertex, false};
        }
        relax_steps(query, vertex, UP, best);
        relax_steps(query, vertex, DOWN, best);
    }
    return peak;
}

/* A bound keeps the search for a short route from crossing the whole city, and changes no route.
 * The last route is the guess at it. */
static struct peak find_peak(struct query *query, uint32_t from, uint32_t to)
{
    static const double SLACK[] = {1.25, 2.5, 6, INFINITY};
    struct peak peak = {NONE, false};
    for (size_t i = 0; peak.vertex == NONE && i < sizeof SLACK / sizeof *SLACK; i++)
        peak = find_peak_within(query, from, to, SLACK[i] * (query->last_weight + 1));
    return peak;
}

bool query_is_within(struct query *query, uint32_t from, uint32_t to, double bound)
{
    const uint32_t *number_of = query->router->hierarchy.number_of;
    return find_peak_within(query, number_of[from], number_of[to], bound).vertex != NONE;
}

bool query_route(struct query *query, uint32_t from, uint32_t to, const double *seconds,
                 struct words *path)
{
    struct city *city = query->city;
    const uint32_t *number_of = query->router->hierarchy.number_of;
    const struct peak peak = find_peak(query, number_of[from], number_of[to]);
    if (peak.vertex == NONE)
        return false;
    const struct reached *up = query->reached[UP], *down = query->reached[DOWN];
    const size_t start = path->count;
    bool tied = peak.tied;
    for (uint32_t vertex = peak.vertex; vertex != number_of[from]; vertex = up[vertex].before) {
        city_push(city, &query->stack, up[vertex].step);
        tied |= up[vertex].tied;
    }
    tied |= metric_unpack(city, query->metric, &query->stack, path);
    for (uint32_t vertex = peak.vertex; vertex != number_of[to]; vertex = down[vertex].before) {
        city_push(city, &query->stack, down[vertex].step);
        tied |= metric_unpack(city, query->metric, &query->stack, path) | down[vertex].tied;
    }
    /* Release 1.0.0 took the route that the hierarchy's order gave. */
    if (tied && city->as_first_release && !HAS_METIS)
        city_fail(city, "--resume: release 1.0.0 chose this checkpoint's routes with METIS, and "
                        "this build has none");
    if (!tied || city->as_first_release)
        return true;
    path->count = start;
    return query_route_guided(query, from, to, seconds, INFINITY, path);
}

/* ---- The guided search: A*, with the metric's distance to the goal as its guess. */

struct guess {
    double weight;
    uint32_t round, exact_round; /* in which it was set, by going down alone or by any way */
};

static double guess_at(struct query *query, uint32_t vertex)
{
    struct guess *guess = &query->guesses[vertex];
    if (guess->exact_round == query->round)
        return guess->weight;
    double best = guess->round == query->round ? guess->weight : INFINITY;
    const uint32_t *starts = &query->metric->starts[2 * vertex + UP];
    for (uint32_t i = starts[0]; i < starts[1] && query->metric->steps[i].weight < best; i++) {
        const struct step step = query->metric->steps[i];
        const double sum = step.weight + guess_at(query, step.higher);
        best = sum < best ? sum : best;
    }
    query->work += starts[1] - starts[0];
    *guess = (struct guess){best, query->round, query->round};
    return best;
}

static double guess_for(void *query, uint32_t vertex)
{
    return guess_at(query, ((struct query *)query)->router->hierarchy.number_of[vertex]);
}

static void start_guessing(struct query *query, uint32_t goal)
{
    const struct router *router = query->router;
    if (!query->guesses || !++query->round) {
        city_free(query->city, query->guesses);
        query->guesses = city_alloc(query->city, router->hierarchy.count, sizeof(struct guess));
        query->round = 1;
    }
    if (!query->search.graph)
        query->search = road_search_create(query->city, &router->graph, NULL);
    struct reached *down = query->reached[DOWN];
    down[goal].distance = 0;
    for (uint32_t vertex = goal; vertex != NONE; vertex = router->hierarchy.tree[vertex].parent) {
        query->guesses[vertex].weight = relax_steps(query, vertex, DOWN, INFINITY);
        query->guesses[vertex].round = query->round;
    }
}

bool query_route_guided(struct query *query, uint32_t from, uint32_t to, const double *seconds,
                        double bound, struct words *path)
{
    make_room(query);
    start_guessing(query, query->router->hierarchy.number_of[to]);
    query->search.costs = seconds;
    const struct guide guide = {hierarchy_weight, guess_for, query};
    if (!road_search_guided(&query->search, from, to, guide, bound))
        return false;
    road_search_path(query->city, &query->search, to, path);
    return true;
}
