/* Routes for the legs of plans. */
#include "demand.h"
#include "schedule.h"

#include <stdlib.h>

enum { LEGS_AN_EXCHANGE = 1 << 16 };

void demand_set_link_times(struct planner *planner, const double *seconds)
{
    if (!planner->hierarchy)
        planner->hierarchy = hierarchy_build(planner->city, &planner->graph);
    hierarchy_customise(planner->hierarchy, seconds);
}

bool demand_route_from(const struct planner *planner, uint32_t link, const struct leg *leg,
                       struct words *path)
{
    struct city *city = planner->city;
    const struct link *last = &city->links[leg->to];
    if (city->zoned)
        return hierarchy_route(planner->hierarchy, city->links[link].to,
                               planner->graph.reaching[last->to], path);
    if (link == leg->to)
        return true;
    if (isinf(last->free_time) ||
        !hierarchy_route(planner->hierarchy, city->links[link].to, last->from, path))
        return false;
    city_push(city, path, leg->to);
    return true;
}

double demand_time_after(const struct city *city, uint32_t at, const double *seconds)
{
    double sum = 0;
    for (const uint32_t *link = &city->routes[at + 1]; *link != NONE; link++)
        sum += seconds ? seconds[*link] : city->links[*link].free_time;
    return sum;
}

static bool needs_route(const struct leg *leg)
{
    return leg->by_car && !leg->broken && leg->route == NONE;
}

/* Each rank routes a range of the legs, so that together the routes come in the legs' order. */
static void route_some(const struct planner *planner, uint32_t first, uint64_t count,
                       struct words *found)
{
    struct city *city = planner->city;
    const uint64_t rank = (uint64_t)ebb_rank(city->sim), ranks = (uint64_t)ebb_ranks(city->sim);
    found->count = 0;
    for (uint64_t i = count * rank / ranks; i < count * (rank + 1) / ranks; i++) {
        const struct leg *leg = &city->legs[first + i];
        if (!needs_route(leg))
            continue;
        city_push(city, found, first + (uint32_t)i);
        if (demand_route_from(planner, leg->from, leg, found))
            city_push(city, found, NONE);
        else
            found->count--;
    }
    city_gather(city, found);
    for (size_t at = 0; at < found->count;) {
        struct leg *leg = &city->legs[found->items[at++]];
        leg->route = city_extend_route(city, leg->from);
        do
            city_extend_route(city, found->items[at]);
        while (found->items[at++] != NONE);
    }
}

static void route_by_free_flow(struct planner *planner)
{
    struct city *city = planner->city;
    uint32_t first = 0;
    while (first < city->leg_count && !needs_route(&city->legs[first]))
        first++;
    if (first == city->leg_count)
        return;
    double *seconds = city_alloc(city, city->link_count, sizeof *seconds);
    for (uint32_t link = 0; link < city->link_count; link++)
        seconds[link] = city->links[link].free_time;
    demand_set_link_times(planner, seconds);
    struct words found = {0};
    for (; first < city->leg_count; first += LEGS_AN_EXCHANGE) {
        const uint32_t left = city->leg_count - first;
        route_some(planner, first, left < LEGS_AN_EXCHANGE ? left : LEGS_AN_EXCHANGE, &found);
    }
    city_free(city, found.items);
    city_free(city, seconds);
}

static void list_unroutable(struct planner *planner)
{
    struct city *city = planner->city;
    for (uint32_t i = 0, number = 0; i < city->leg_count; i++) {
        struct leg *leg = &city->legs[i];
        number = leg->first ? 1 : number + 1;
        if (!leg->by_car || leg->route != NONE)
            continue;
        leg->by_car = false;
        planner->unroutable++;
        ebb_lp *stand_in = ebb_stand_in(city->sim);
        const struct name person = city_name(&city->person_names, leg->person);
        if (leg->broken)
            ebb_printf(stand_in, "unroutable: person %s, leg %u: its route cannot be driven\n",
                       person.text, number);
        else
            ebb_printf(stand_in, "unroutable: person %s, leg %u: no way from link %s to link %s\n",
                       person.text, number, city_name(&city->link_names, leg->from).text,
                       city_name(&city->link_names, leg->to).text);
    }
}

struct trip {
    uint32_t slice, from, to, leg;
};

static int compare_trips(const void *left, const void *right)
{
    const struct trip *a = left, *b = right;
    const uint32_t keys[][2] = {
        {a->slice, b->slice}, {a->from, b->from}, {a->to, b->to}, {a->leg, b->leg}};
    for (int i = 0; i < 4; i++)
        if (keys[i][0] != keys[i][1])
            return keys[i][0] < keys[i][1] ? -1 : 1;
    return 0;
}

/* `trips` are sorted, and all of one slice. */
static void assign_slice(const struct planner *planner, struct assignment *assignment,
                         const struct trip *trips, uint32_t count)
{
    struct city *city = planner->city;
    struct od_pair *pairs = city_alloc(city, count, sizeof *pairs);
    uint32_t pair_count = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (!i || trips[i].from != trips[i - 1].from || trips[i].to != trips[i - 1].to)
            pairs[pair_count++] = (struct od_pair){.from = trips[i].from, .to = trips[i].to};
        pairs[pair_count - 1].demand++;
    }
    assignment_start(assignment, pairs, pair_count);
    assignment_equilibrate(assignment, planner->gap);
    for (const struct od_pair *pair = pairs; pair < pairs + pair_count; pair++) {
        const double offset = ebb_uniform(ebb_stand_in(city->sim));
        for (uint32_t i = 0; i < (uint32_t)pair->demand; i++) {
            struct leg *leg = &city->legs[trips++->leg];
            leg->route = city_extend_route(city, leg->from);
            assignment_extend_route(assignment,
                                    assignment_pick(assignment, pair, (i + offset) / pair->demand));
            city_extend_route(city, leg->to);
            city_extend_route(city, NONE);
        }
    }
    city_free(city, pairs);
}

/* A trip counts wholly in the slice in which it would depart on empty roads. */
static void route_by_equilibrium(const struct planner *planner)
{
    struct city *city = planner->city;
    struct trip *trips = city_alloc(city, city->leg_count, sizeof *trips);
    uint32_t count = 0;
    schedule_find_earliest(city);
    for (uint32_t i = 0; i < city->leg_count; i++) {
        const struct leg *leg = &city->legs[i];
        if (leg->by_car && leg->from != leg->to)
            trips[count++] = (struct trip){(uint32_t)(leg->earliest / planner->slice),
                                           city->links[leg->from].to, city->links[leg->to].from, i};
    }
    qsort(trips, count, sizeof *trips, compare_trips);
    struct assignment assignment =
        assignment_create(city, &planner->graph, planner->slice * planner->flow_factor);
    for (uint32_t first = 0, end = 0; first < count; first = end) {
        while (end < count && trips[end].slice == trips[first].slice)
            end++;
        assign_slice(planner, &assignment, trips + first, end - first);
    }
    assignment_report(&assignment, 1);
    city_free(city, trips);
}

void demand_route_legs(struct planner *planner)
{
    struct city *city = planner->city;
    route_by_free_flow(planner);
    list_unroutable(planner);
    if (planner->routing == ROUTES_EQUILIBRIUM)
        route_by_equilibrium(planner);
    double seconds = 0, trips = 0;
    for (uint32_t i = 0; i < city->leg_count; i++)
        if (city->legs[i].by_car) {
            seconds += demand_time_after(city, city->legs[i].route, NULL);
            trips++;
        }
    ebb_figure(city->sim, "mean_free_flow_time", trips > 0 ? seconds / trips : 0);
}
