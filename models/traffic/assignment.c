#include "assignment.h"

#include <portable_math.h>
#include <string.h>

enum { MOST_ROUNDS = 500, SWEEPS_A_ROUND = 6 };
enum { DEARER = 1, CHEAPER = 2 };

struct assignment assignment_create(struct city *city, const struct road_graph *graph,
                                    double period)
{
    struct assignment a = {.city = city, .period = period};
    a.flows = city_alloc(city, city->link_count, sizeof *a.flows);
    a.costs = city_alloc(city, city->link_count, sizeof *a.costs);
    a.slopes = city_alloc(city, city->link_count, sizeof *a.slopes);
    a.uses = city_alloc(city, city->link_count, sizeof *a.uses);
    a.search = road_search_create(city, graph, a.costs);
    return a;
}

static void set_flow(struct assignment *a, uint32_t index, double flow)
{
    const struct link *link = &a->city->links[index];
    const double capacity = link->capacity * a->period;
    a->flows[index] = flow = flow > 0 ? flow : 0;
    a->costs[index] = link->free_time + link->surcharge;
    a->slopes[index] = 0;
    if (link->b <= 0 || capacity <= 0 || link->free_time <= 0 || isinf(link->free_time))
        return;
    /* A power below 1 has no slope at a flow of 0, and a huge one must not overflow. */
    const double load = fmax(flow / capacity, 1e-12);
    const double delay = fmin(link->free_time * link->b * portable_pow(load, link->power), 1e100);
    a->costs[index] += delay;
    a->slopes[index] = delay * link->power / (load * capacity);
}

static const uint32_t *links_of(const struct assignment *a, const struct od_path *path)
{
    return a->links.items + path->start;
}

static double cost_of(const struct assignment *a, const struct od_path *path)
{
    double cost = 0;
    for (uint32_t i = 0; i < path->length; i++)
        cost += a->costs[links_of(a, path)[i]];
    return cost;
}

static struct od_path *cheapest(const struct assignment *a, const struct od_pair *pair,
                                double *cost)
{
    struct od_path *best = NULL;
    *cost = INFINITY;
    for (uint32_t path = pair->path; path != NONE; path = a->paths[path].next) {
        const double its_cost = cost_of(a, &a->paths[path]);
        if (its_cost < *cost) {
            *cost = its_cost;
            best = &a->paths[path];
        }
    }
    return best;
}

/* Leaves in `found`, for each pair of this rank that has a cheaper path: pair, links, NONE. */
static void search_own_origins(struct assignment *a)
{
    const int ranks = ebb_ranks(a->city->sim), rank = ebb_rank(a->city->sim);
    int owner = 0;
    a->found.count = 0;
    for (uint32_t i = 0; i < a->pair_count; i++) {
        const struct od_pair *pair = &a->pairs[i];
        if (!i || pair->from != pair[-1].from) {
            owner = (owner + 1) % ranks;
            road_search_start(&a->search, pair->from);
        }
        if (owner != rank)
            continue;
        double known;
        cheapest(a, pair, &known);
        if (road_search_distance(&a->search, pair->to) < known) {
            city_push(a->city, &a->found, i);
            road_search_path(a->city, &a->search, pair->to, &a->found);
            city_push(a->city, &a->found, NONE);
        }
    }
}

static void add_cheaper_paths(struct assignment *a)
{
    search_own_origins(a);
    city_gather(a->city, &a->found);
    for (size_t at = 0; at < a->found.count; at++) {
        struct od_pair *pair = &a->pairs[a->found.items[at++]];
        struct od_path path = {.start = a->links.count, .next = pair->path, .route = NONE};
        path.flow = pair->path == NONE ? pair->demand : 0;
        for (; a->found.items[at] != NONE; at++, path.length++)
            city_push(a->city, &a->links, a->found.items[at]);
        a->paths = city_reserve(a->city, a->paths, a->path_count + 1, sizeof path);
        a->paths[a->path_count] = path;
        pair->path = a->path_count++;
    }
}

void assignment_start(struct assignment *a, struct od_pair *pairs, uint32_t count)
{
    a->pairs = pairs;
    a->pair_count = count;
    a->links.count = a->path_count = 0;
    for (uint32_t i = 0; i < count; i++)
        pairs[i].path = NONE;
    for (uint32_t link = 0; link < a->city->link_count; link++)
        a->costs[link] = a->city->links[link].free_time;
    add_cheaper_paths(a);
}

/* Adds the flows up afresh, so that rounding errors do not build up. */
static void load_links(struct assignment *a)
{
    memset(a->flows, 0, a->city->link_count * sizeof *a->flows);
    for (uint32_t i = 0; i < a->pair_count; i++)
        for (uint32_t path = a->pairs[i].path; path != NONE; path = a->paths[path].next)
            for (uint32_t j = 0; j < a->paths[path].length; j++)
                a->flows[links_of(a, &a->paths[path])[j]] += a->paths[path].flow;
    for (uint32_t link = 0; link < a->city->link_count; link++)
        set_flow(a, link, a->flows[link]);
}

static void toggle(struct assignment *a, const struct od_path *path, uint8_t use)
{
    for (uint32_t i = 0; i < path->length; i++)
        a->uses[links_of(a, path)[i]] ^= use;
}

/* The next two leave out the links that both paths use. */
static double slope_of(const struct assignment *a, const struct od_path *path)
{
    double slope = 0;
    for (uint32_t i = 0; i < path->length; i++)
        if (a->uses[links_of(a, path)[i]] != (DEARER | CHEAPER))
            slope += a->slopes[links_of(a, path)[i]];
    return slope;
}

static void add_flow(struct assignment *a, struct od_path *path, double flow)
{
    path->flow += flow;
    for (uint32_t i = 0; i < path->length; i++) {
        const uint32_t link = links_of(a, path)[i];
        if (a->uses[link] != (DEARER | CHEAPER))
            set_flow(a, link, a->flows[link] + flow);
    }
}

/* One step of Newton's method towards equal costs. */
static void shift(struct assignment *a, struct od_path *dearer, struct od_path *cheaper)
{
    const double excess = cost_of(a, dearer) - cost_of(a, cheaper);
    if (excess <= 0)
        return;
    toggle(a, dearer, DEARER);
    toggle(a, cheaper, CHEAPER);
    const double flow = fmin(dearer->flow, excess / (slope_of(a, dearer) + slope_of(a, cheaper)));
    add_flow(a, dearer, -flow);
    add_flow(a, cheaper, flow);
    toggle(a, dearer, DEARER);
    toggle(a, cheaper, CHEAPER);
}

static void balance(struct assignment *a, struct od_pair *pair)
{
    if (pair->path == NONE || a->paths[pair->path].next == NONE)
        return;
    double cost;
    struct od_path *best = cheapest(a, pair, &cost);
    for (uint32_t *place = &pair->path; *place != NONE;) {
        struct od_path *path = &a->paths[*place];
        if (path != best)
            shift(a, path, best);
        if (path != best && path->flow <= 0)
            *place = path->next;
        else
            place = &path->next;
    }
}

void assignment_equilibrate(struct assignment *a, double gap)
{
    for (int round = 1;; round++) {
        load_links(a);
        add_cheaper_paths(a);
        double time = 0, total = 0, least = 0, cost;
        for (uint32_t link = 0; link < a->city->link_count; link++)
            if (a->flows[link] > 0) {
                total += a->flows[link] * a->costs[link];
                time += a->flows[link] * (a->costs[link] - a->city->links[link].surcharge);
            }
        for (uint32_t i = 0; i < a->pair_count; i++)
            if (cheapest(a, &a->pairs[i], &cost))
                least += a->pairs[i].demand * cost;
        if (total - least <= gap * total || round == MOST_ROUNDS) {
            a->total_time += time;
            a->total_cost += total;
            a->least_cost += least;
            return;
        }
        for (int sweep = 0; sweep < SWEEPS_A_ROUND; sweep++)
            for (uint32_t i = 0; i < a->pair_count; i++)
                balance(a, &a->pairs[i]);
    }
}

struct od_path *assignment_pick(const struct assignment *a, const struct od_pair *pair,
                                double share)
{
    struct od_path *path = &a->paths[pair->path];
    for (double below = path->flow; below <= share * pair->demand && path->next != NONE;) {
        path = &a->paths[path->next];
        below += path->flow;
    }
    return path;
}

void assignment_extend_route(const struct assignment *a, const struct od_path *path)
{
    for (uint32_t i = 0; i < path->length; i++)
        city_extend_route(a->city, links_of(a, path)[i]);
}

void assignment_report(const struct assignment *a, double time_unit)
{
    ebb_figure(a->city->sim, "equilibrium_total_time", a->total_time / time_unit);
    ebb_figure(a->city->sim, "equilibrium_gap",
               a->total_cost > a->least_cost ? 1 - a->least_cost / a->total_cost : 0);
}
