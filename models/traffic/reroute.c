/* Rerouting. Link times change only in a pause, so that is when drivers choose again: those on
 * the way, and those due to depart before the next pause. A pause lies between two seconds, when
 * no car is in a message. It replaces all detours, which therefore take no more room with time.
 *
 * No route is faster than on empty roads, which settles most drivers with one query of a hierarchy
 * that never changes. It also guides the search for the others. Only when those searches have cost
 * as much as customising it for the new times does a rank do that. */
#include "traffic.h"

#include <stdlib.h>

/* A driver changes route only to save this share of the time that is left. */
static const double LEAST_GAIN = 0.05;

/* A step of the guided search costs about as much as so many triangles of customising. */
enum { TRIANGLES_A_STEP = 2 };

/* In the order in which one overrules the next, should a leg be asked about twice. */
enum stage { DRIVING, WAITING, DUE };

struct request {
    uint32_t leg, stage, at;
};

struct pause {
    struct traffic *traffic;
    int32_t now;
    uint32_t refreshed; /* the modes whose link times are this pause's */
    int64_t *delays;    /* for each link; then the counts below */
    struct request *requests;
    size_t request_count;
    struct words answers; /* leg, stage, links, NONE; and so on */
};

enum count { REQUESTS, CARS, TICKS_AHEAD, DEPARTURES_AHEAD, COUNTS };

static void ask_for_pause(struct traffic *traffic, int32_t after)
{
    const int32_t period = traffic->rerouting.period;
    ebb_pause_at(traffic->city.sim, after - after % period + period);
}

static int compare_departures(const void *left, const void *right, void *legs)
{
    const uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    const int32_t first = ((struct leg *)legs)[a].earliest,
                  second = ((struct leg *)legs)[b].earliest;
    return first != second ? (first > second) - (first < second) : (a > b) - (a < b);
}

void traffic_choose_rerouters(struct traffic *traffic)
{
    struct city *city = &traffic->city;
    struct totals *totals = &traffic->totals;
    totals->first_departure = HORIZON;
    if (!traffic->rerouting.active)
        return;
    schedule_find_earliest(city);
    bool reroutes = false;
    struct words due = {0};
    for (uint32_t i = 0; i < city->leg_count; i++) {
        struct leg *leg = &city->legs[i];
        if (leg->first)
            reroutes = ebb_uniform(ebb_stand_in(city->sim)) < traffic->rerouting.share;
        leg->reroutes = reroutes && leg->drives;
        totals->rerouting_modes |= leg->reroutes ? 1U << leg->mode : 0;
        if (leg->earliest < totals->first_departure)
            totals->first_departure = leg->earliest;
        if (leg->reroutes)
            city_push(city, &due, i);
    }
    if (due.count)
        qsort_r(due.items, due.count, sizeof *due.items, compare_departures, city->legs);
    traffic->rerouting.due = due.items;
    totals->rerouting_legs = (uint32_t)due.count;
}

void traffic_start_rerouting_together(struct traffic *traffic)
{
    struct city *city = &traffic->city;
    struct rerouting *rerouting = &traffic->rerouting;
    CITY_SHARE(city, rerouting->due, traffic->totals.rerouting_legs);
    rerouting->navigators = city_alloc(city, city->mode_count, sizeof *rerouting->navigators);
    for (uint32_t mode = 0; mode < city->mode_count; mode++) {
        if (!(traffic->totals.rerouting_modes >> mode & 1))
            continue;
        struct router *router = &traffic->planner.routers[mode];
        /* Crossing a node takes a second. */
        router_set_times_together(city, router, mode,
                                  ebb_rank(city->sim) ? NULL : demand_free_times(city, mode, 1));
        rerouting->navigators[mode] =
            (struct navigator){.query = query_create(city, router),
                               .seconds = city_alloc(city, city->link_count, sizeof(double))};
    }
    const int32_t first = traffic->totals.first_departure;
    if (first < HORIZON)
        ask_for_pause(traffic, first > rerouting->period ? first - rerouting->period : 0);
}

static uint32_t detour_of(const struct rerouting *rerouting, uint32_t leg)
{
    size_t low = 0, high = rerouting->legs.count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (rerouting->legs.items[middle] == leg)
            return rerouting->places.items[middle];
        if (rerouting->legs.items[middle] < leg)
            low = middle + 1;
        else
            high = middle;
    }
    return NONE;
}

uint32_t traffic_route_of(const struct traffic *traffic, uint32_t leg)
{
    const uint32_t detour = detour_of(&traffic->rerouting, leg);
    return detour != NONE ? detour : traffic->city.legs[leg].route;
}

static void request(struct pause *pause, uint32_t leg, enum stage stage, uint32_t at)
{
    struct city *city = &pause->traffic->city;
    if (!city->legs[leg].reroutes)
        return;
    pause->requests =
        city_reserve(city, pause->requests, pause->request_count + 1, sizeof *pause->requests);
    pause->requests[pause->request_count++] =
        (struct request){leg, stage, stage == DRIVING ? at : traffic_route_of(pause->traffic, leg)};
}

/* The mean of the cars that have left since the last pause, or the most that any car still there
 * has lost so far, since no car leaves a link that is blocked. */
static int64_t scan_link(struct pause *pause, struct queue *queue)
{
    const struct observed left = queue->since_pause;
    int64_t delay = left.cars ? left.delay / left.cars : 0;
    if (left.cars)
        queue->since_pause = (struct observed){0};
    pause->delays[pause->traffic->city.link_count + CARS] += queue->cars.count;
    for (uint32_t i = 0; i < queue->cars.count; i++) {
        const struct car car = ring_at(&queue->cars, i)->car;
        const int32_t lost = pause->now - car.entered -
                             traffic_least_seconds(pause->traffic, &queue->params, car.leg) - 1;
        if (car.entered >= 0 && lost > delay)
            delay = lost;
        request(pause, car.leg, DRIVING, car.at);
    }
    for (uint32_t i = 0; i < queue->waiting.count; i++)
        request(pause, ring_at(&queue->waiting, i)->departure.leg, WAITING, 0);
    return delay;
}

static void scan_junction(ebb_lp *lp, void *state, void *arg)
{
    struct pause *pause = arg;
    struct junction *junction = state;
    const struct city *city = &pause->traffic->city;
    (void)lp;
    for (struct queue *queue = junction->queues; queue < junction->queues + junction->queue_count;
         queue++)
        pause->delays[queue->params.link] = scan_link(pause, queue);
    pause->delays[city->link_count + TICKS_AHEAD] += junction->next_tick != NEVER;
    pause->delays[city->link_count + DEPARTURES_AHEAD] += junction->departures_in_flight;
}

static uint32_t count_due_before(const struct traffic *traffic, int32_t second)
{
    uint32_t low = 0, high = traffic->totals.rerouting_legs;
    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;
        if (traffic->city.legs[traffic->rerouting.due[middle]].earliest < second)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void request_due_legs(struct pause *pause)
{
    const struct traffic *traffic = pause->traffic;
    const uint32_t end = count_due_before(traffic, pause->now + traffic->rerouting.period);
    const ebb_sim *sim = traffic->city.sim;
    for (uint32_t i = count_due_before(traffic, pause->now) + (uint32_t)ebb_rank(sim); i < end;
         i += (uint32_t)ebb_ranks(sim))
        request(pause, traffic->rerouting.due[i], DUE, 0);
}

/* Drivers know of a closure once it has begun, and how long it will last. */
static struct navigator *navigator_for(struct pause *pause, uint32_t mode)
{
    struct traffic *traffic = pause->traffic;
    struct navigator *navigator = &traffic->rerouting.navigators[mode];
    if (pause->refreshed >> mode & 1)
        return navigator;
    pause->refreshed |= 1U << mode;
    const struct router *router = navigator->query.router;
    const bool closed = pause->now >= traffic->close_at && pause->now < traffic->reopen_at;
    for (uint32_t link = 0; link < traffic->city.link_count; link++) {
        const int32_t wait =
            closed && traffic->exits[link].closes ? traffic->reopen_at - pause->now : 0;
        navigator->seconds[link] = router->seconds[link] + (double)pause->delays[link] + wait;
    }
    metric_free(&traffic->city, &navigator->metric);
    navigator->query.metric = &router->metric;
    navigator->query.work = 0;
    return navigator;
}

/* Appends the fastest route between two vertices, at least if it takes less than `seconds`. */
static bool search(struct navigator *navigator, uint32_t from, uint32_t to, double seconds,
                   struct words *path)
{
    /* A weight is at most a microsecond a link too much. */
    const double bound = hierarchy_weight(seconds + 1);
    struct query *query = &navigator->query;
    const struct router *router = query->router;
    if (!query_is_within(query, from, to, bound))
        return false;
    const bool is_cheap = TRIANGLES_A_STEP * query->work < router->hierarchy.triangles;
    if (!navigator->metric.starts && is_cheap && !query->city->as_first_release)
        return query_route_guided(query, from, to, navigator->seconds, bound, path);
    if (!navigator->metric.starts)
        navigator->metric = hierarchy_customise(query->city, &router->hierarchy, &router->graph,
                                                navigator->seconds);
    query->metric = &navigator->metric;
    return query_route(query, from, to, navigator->seconds, path);
}

/* Appends a route from `link` on, without it, if there is one that takes less than `seconds`. */
static bool find_detour(struct navigator *navigator, uint32_t link, const struct leg *leg,
                        double seconds, struct words *path)
{
    struct city *city = navigator->query.city;
    const struct road_graph *graph = &navigator->query.router->graph;
    const bool is_whole = road_graph_ends_with_link(city, graph, leg->to);
    const size_t start = path->count;
    if ((link == leg->to && !city->zoned) ||
        !search(navigator, road_graph_start(city, graph, link),
                road_graph_goal(city, graph, leg->to),
                seconds - (is_whole ? 0 : navigator->seconds[leg->to]), path))
        return false;
    if (!is_whole)
        city_push(city, path, leg->to);
    double sum = 0;
    for (size_t i = start; i < path->count; i++)
        sum += navigator->seconds[path->items[i]];
    return path->count > start && sum < seconds;
}

/* Answers with the better of the old route and the fastest. The planned route needs no links. */
static void answer(struct pause *pause, struct request request)
{
    struct traffic *traffic = pause->traffic;
    struct city *city = &traffic->city;
    const struct leg *leg = &city->legs[request.leg];
    struct navigator *navigator = navigator_for(pause, leg->mode);
    struct words *answers = &pause->answers;
    city_push(city, answers, request.leg);
    city_push(city, answers, request.stage);
    const size_t start = answers->count;
    const uint32_t *route = traffic_route_at(traffic, request.at);
    const double to_beat = (1 - LEAST_GAIN) * demand_time_after(city, route, navigator->seconds);
    city_push(city, answers, *route);
    if (route[1] == NONE || !find_detour(navigator, *route, leg, to_beat, answers)) {
        answers->count = start;
        for (; request.at >= city->routes_size && *route != NONE; route++)
            city_push(city, answers, *route);
    }
    city_push(city, answers, NONE);
}

static int compare_answers(const void *left, const void *right)
{
    const uint32_t *a = *(const uint32_t *const *)left, *b = *(const uint32_t *const *)right;
    if (a[0] != b[0])
        return a[0] < b[0] ? -1 : 1;
    return (a[1] > b[1]) - (a[1] < b[1]);
}

/* By leg, so that the detours lie in the same places on any number of ranks. */
static void replace_detours(struct traffic *traffic, const struct words *answers, size_t count)
{
    struct city *city = &traffic->city;
    struct rerouting *rerouting = &traffic->rerouting;
    rerouting->legs.count = rerouting->places.count = rerouting->routes.count = 0;
    if (city->routes_size + answers->count >= NONE)
        city_fail(city, "all routes together can have at most %u links", NONE);
    const uint32_t **sorted = city_alloc(city, count, sizeof *sorted), *word = answers->items;
    for (size_t i = 0; i < count; i++) {
        sorted[i] = word;
        while (*word++ != NONE)
            continue;
    }
    qsort(sorted, count, sizeof *sorted, compare_answers);
    for (size_t i = 0; i < count; i++) {
        const uint32_t leg = sorted[i][0], *link = &sorted[i][2];
        if (*link == NONE || (i && sorted[i - 1][0] == leg))
            continue;
        city_push(city, &rerouting->legs, leg);
        city_push(city, &rerouting->places,
                  (uint32_t)(city->routes_size + rerouting->routes.count));
        do
            city_push(city, &rerouting->routes, *link);
        while (*link++ != NONE);
    }
    city_free(city, sorted);
}

static void follow_detours(const struct rerouting *rerouting, const struct ring *ring)
{
    for (uint32_t i = 0; i < ring->count; i++) {
        struct car *car = &ring_at(ring, i)->car;
        const uint32_t detour = detour_of(rerouting, car->leg);
        car->at = detour != NONE ? detour : car->at;
    }
}

static void redirect_cars(ebb_lp *lp, void *state, void *rerouting)
{
    struct junction *junction = state;
    for (uint32_t slot = 0; slot < junction->queue_count; slot++) {
        struct queue *queue = &junction->queues[slot];
        follow_detours(rerouting, &queue->cars);
        if (queue->buffered)
            traffic_wake(lp, junction, queue);
    }
}

void traffic_reroute(void *shared)
{
    struct traffic *traffic = shared;
    struct city *city = &traffic->city;
    struct pause pause = {traffic, .now = (int32_t)ebb_now(ebb_stand_in(city->sim))};
    pause.delays = city_alloc(city, city->link_count + COUNTS, sizeof *pause.delays);
    int64_t *counts = pause.delays + city->link_count;
    ebb_visit(city->sim, scan_junction, &pause);
    request_due_legs(&pause);
    counts[REQUESTS] = (int64_t)pause.request_count;
    ebb_sum_integers(city->sim, pause.delays, city->link_count + COUNTS);
    for (size_t i = 0; i < pause.request_count; i++)
        answer(&pause, pause.requests[i]);
    city_gather(city, &pause.answers);
    replace_detours(traffic, &pause.answers, (size_t)counts[REQUESTS]);
    if (counts[CARS])
        ebb_visit(city->sim, redirect_cars, &traffic->rerouting);
    if (counts[TICKS_AHEAD] || counts[DEPARTURES_AHEAD])
        ask_for_pause(traffic, pause.now);
    city_free(city, pause.answers.items);
    city_free(city, pause.requests);
    city_free(city, pause.delays);
}

void traffic_pack_detours(ebb_lp *stand_in, const struct traffic *traffic)
{
    const struct words *legs = &traffic->rerouting.legs;
    const uint64_t count = legs->count;
    ebb_pack(stand_in, &count, sizeof count);
    for (size_t i = 0; i < count; i++) {
        const uint32_t *link = traffic_route_at(traffic, traffic->rerouting.places.items[i]);
        ebb_pack(stand_in, &legs->items[i], sizeof *legs->items);
        do
            ebb_pack(stand_in, link, sizeof *link);
        while (*link++ != NONE);
    }
}

void traffic_unpack_detours(struct traffic *traffic)
{
    struct city *city = &traffic->city;
    ebb_lp *stand_in = ebb_stand_in(city->sim);
    uint64_t count = 0;
    ebb_unpack(stand_in, &count, sizeof count);
    struct words answers = {0};
    for (uint64_t i = 0; i < count; i++)
        for (uint32_t word = 0, read = 0; word != NONE; read++) {
            word = NONE;
            ebb_unpack(stand_in, &word, sizeof word);
            if (word >= (read ? city->link_count : city->leg_count) && (word != NONE || !read))
                city_fail(city, "the checkpoint's routes do not fit this city");
            city_push(city, &answers, word);
            if (!read)
                city_push(city, &answers, DRIVING);
        }
    replace_detours(traffic, &answers, count);
    city_free(city, answers.items);
}
