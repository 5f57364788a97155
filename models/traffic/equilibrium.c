/* Routes for the cars of plans from the static equilibrium, one slice of time after another. */
#include "demand.h"
#include "notice.h"
#include "schedule.h"

#include <stdlib.h>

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
            if (!road_graph_ends_with_link(city, assignment->search.graph, leg->to))
                city_extend_route(city, leg->to);
            city_extend_route(city, NONE);
        }
    }
    city_free(city, pairs);
}

/* A trip counts wholly in the slice in which it would depart on empty roads. */
void demand_equilibrate_together(const struct planner *planner)
{
    struct city *city = planner->city;
    struct trip *trips = city_alloc(city, city->leg_count, sizeof *trips);
    const struct road_graph graph = road_graph_build(city, CAR);
    uint32_t count = 0, others = 0;
    schedule_find_earliest(city);
    for (uint32_t i = 0; i < city->leg_count; i++) {
        const struct leg *leg = &city->legs[i];
        others += leg->drives && leg->mode != CAR;
        if (leg->drives && leg->mode == CAR && leg->from != leg->to)
            trips[count++] = (struct trip){(uint32_t)(leg->earliest / planner->slice),
                                           road_graph_start(city, &graph, leg->from),
                                           road_graph_goal(city, &graph, leg->to), i};
    }
    qsort(trips, count, sizeof *trips, compare_trips);
    struct assignment assignment =
        assignment_create(city, &graph, planner->slice * planner->scenario->flow_factor);
    for (uint32_t first = 0, end = 0; first < count; first = end) {
        while (end < count && trips[end].slice == trips[first].slice)
            end++;
        notice_progress(city, "finding", "the equilibrium", (double)first / count);
        assign_slice(planner, &assignment, trips + first, end - first);
    }
    notice_count(city, "not by car, so left out of the equilibrium", others, "leg");
    assignment_report(&assignment, 1);
    city_free(city, trips);
}
