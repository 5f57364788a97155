/* Rerouting. Link times change only in a pause, so that is when drivers choose again: those on
 * the way, and those due to depart before the next pause. A pause lies between two seconds, when
 * no car is in a message. It replaces all detours, which therefore take no more room with time. */
#include "traffic.h"

#include <stdlib.h>

/* A driver changes route only to save this share of the time that is left. */
static const double LEAST_GAIN = 0.05;

/* In the order in which one overrules the next, should a leg be asked about twice. */
enum stage { DRIVING, WAITING, DUE };

struct request {
    uint32_t leg, stage, at;
};

struct pause {
    struct traffic *traffic;
    int32_t now;
    int64_t *delays; /* for each link; then the three counts below */
    struct request *requests;
    size_t request_count;
    struct words answers; /* leg, stage, links, NONE; and so on */
};

enum count { REQUESTS, TICKS_AHEAD, DEPARTURES_AHEAD, COUNTS };

static void ask_for_pause(struct traffic *traffic, int32_t after)
{
    const int32_t period = traffic->rerouting.period;
    ebb_pause_at(traffic->city.sim, after - after % period + period);
}

void traffic_start_rerouting(struct traffic *traffic)
{
    struct city *city = &traffic->city;
    struct rerouting *rerouting = &traffic->rerouting;
    rerouting->planned_size = city->routes_size;
    if (rerouting->share == 0 || traffic->inspect)
        return;
    rerouting->seconds = city_alloc(city, city->link_count, sizeof *rerouting->seconds);
    schedule_find_earliest(city);
    int32_t first = HORIZON;
    bool reroutes = false;
    for (uint32_t i = 0; i < city->leg_count; i++) {
        struct leg *leg = &city->legs[i];
        if (leg->first)
            reroutes = ebb_uniform(ebb_stand_in(city->sim)) < rerouting->share;
        leg->reroutes = reroutes && leg->by_car;
        first = leg->earliest < first ? leg->earliest : first;
    }
    if (first < HORIZON)
        ask_for_pause(traffic, first > rerouting->period ? first - rerouting->period : 0);
}

static void request(struct pause *pause, uint32_t leg, enum stage stage, uint32_t at)
{
    struct city *city = &pause->traffic->city;
    if (!city->legs[leg].reroutes)
        return;
    pause->requests =
        city_reserve(city, pause->requests, pause->request_count + 1, sizeof *pause->requests);
    pause->requests[pause->request_count++] =
        (struct request){leg, stage, stage == DRIVING ? at : traffic_route_of(&city->legs[leg])};
}

/* The mean of the cars that have left since the last pause, or the most that any car still there
 * has lost so far, since no car leaves a link that is blocked. */
static int64_t scan_link(struct pause *pause, struct queue *queue)
{
    const struct observed left = queue->since_pause;
    int64_t delay = left.cars ? left.delay / left.cars : 0;
    queue->since_pause = (struct observed){0};
    for (uint32_t i = 0; i < queue->cars.count; i++) {
        const struct car car = ring_at(&queue->cars, i)->car;
        const int32_t lost = pause->now - car.entered - queue->params.min_seconds - 1;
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

static void request_due_legs(struct pause *pause)
{
    const struct city *city = &pause->traffic->city;
    const int32_t period = pause->traffic->rerouting.period;
    const uint32_t ranks = (uint32_t)ebb_ranks(city->sim);
    for (uint32_t i = (uint32_t)ebb_rank(city->sim); i < city->leg_count; i += ranks)
        if (city->legs[i].earliest >= pause->now && city->legs[i].earliest < pause->now + period)
            request(pause, i, DUE, 0);
}

/* Drivers know of a closure once it has begun, and how long it will last. */
static void refresh_link_times(const struct pause *pause)
{
    struct traffic *traffic = pause->traffic;
    const bool closed = pause->now >= traffic->close_at && pause->now < traffic->reopen_at;
    for (uint32_t link = 0; link < traffic->city.link_count; link++) {
        const int32_t wait =
            closed && traffic->exits[link].closes ? traffic->reopen_at - pause->now : 0;
        traffic->rerouting.seconds[link] =
            traffic->city.links[link].free_time + 1 + (double)pause->delays[link] + wait;
    }
    demand_set_link_times(&traffic->planner, traffic->rerouting.seconds);
}

/* Answers with the better of the old route and the fastest. The planned route needs no links. */
static void answer(struct pause *pause, struct request request)
{
    struct traffic *traffic = pause->traffic;
    struct city *city = &traffic->city;
    const double *seconds = traffic->rerouting.seconds;
    struct words *answers = &pause->answers;
    city_push(city, answers, request.leg);
    city_push(city, answers, request.stage);
    const size_t start = answers->count;
    const uint32_t link = city->routes[request.at];
    city_push(city, answers, link);
    double fastest = INFINITY;
    if (city->routes[request.at + 1] != NONE &&
        demand_route_from(&traffic->planner, link, &city->legs[request.leg], answers) &&
        answers->count > start + 1) {
        fastest = 0;
        for (size_t i = start + 1; i < answers->count; i++)
            fastest += seconds[answers->items[i]];
    }
    if (fastest >= (1 - LEAST_GAIN) * demand_time_after(city, request.at, seconds)) {
        answers->count = start;
        if (request.at >= traffic->rerouting.planned_size)
            for (uint32_t at = request.at; city->routes[at] != NONE; at++)
                city_push(city, answers, city->routes[at]);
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
    struct words *legs = &traffic->rerouting.legs;
    while (legs->count)
        city->legs[legs->items[--legs->count]].detour = NONE;
    city->routes_size = traffic->rerouting.planned_size;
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
        city_push(city, legs, leg);
        city->legs[leg].detour = (uint32_t)city->routes_size;
        do
            city_extend_route(city, *link);
        while (*link++ != NONE);
    }
    city_free(city, sorted);
}

static void follow_detours(const struct city *city, const struct ring *ring)
{
    for (uint32_t i = 0; i < ring->count; i++) {
        struct car *car = &ring_at(ring, i)->car;
        if (city->legs[car->leg].detour != NONE)
            car->at = city->legs[car->leg].detour;
    }
}

static void redirect_cars(ebb_lp *lp, void *state, void *arg)
{
    const struct city *city = arg;
    struct junction *junction = state;
    for (uint32_t slot = 0; slot < junction->queue_count; slot++) {
        struct queue *queue = &junction->queues[slot];
        follow_detours(city, &queue->cars);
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
    if (counts[REQUESTS])
        refresh_link_times(&pause);
    for (size_t i = 0; i < pause.request_count; i++)
        answer(&pause, pause.requests[i]);
    city_gather(city, &pause.answers);
    replace_detours(traffic, &pause.answers, (size_t)counts[REQUESTS]);
    ebb_visit(city->sim, redirect_cars, city);
    if (counts[TICKS_AHEAD] || counts[DEPARTURES_AHEAD])
        ask_for_pause(traffic, pause.now);
    city_free(city, pause.answers.items);
    city_free(city, pause.requests);
    city_free(city, pause.delays);
}

void traffic_pack_detours(ebb_lp *stand_in, const void *shared)
{
    const struct traffic *traffic = shared;
    const struct words *legs = &traffic->rerouting.legs;
    const uint64_t count = legs->count;
    ebb_pack(stand_in, &count, sizeof count);
    for (size_t i = 0; i < count; i++) {
        const uint32_t *link = &traffic->city.routes[traffic->city.legs[legs->items[i]].detour];
        ebb_pack(stand_in, &legs->items[i], sizeof *legs->items);
        do
            ebb_pack(stand_in, link, sizeof *link);
        while (*link++ != NONE);
    }
}

static void read_detours(void *shared)
{
    struct traffic *traffic = shared;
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

void traffic_unpack_detours(ebb_lp *stand_in, void *shared)
{
    (void)stand_in;
    city_try(&((struct traffic *)shared)->city, read_detours, shared);
}
