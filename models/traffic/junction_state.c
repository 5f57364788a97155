/* What the junctions start from, and how one is copied. */
#include "traffic.h"

#include <stdlib.h>
#include <string.h>

/* Loads are whole numbers, so that an undo takes off just what was added. A car is so many that
 * thousandths, thirds and sixteenths of it are whole too. */
enum { PARTS_OF_A_CAR = 6000 };

static void size_vehicles(struct traffic *traffic)
{
    const struct city *city = &traffic->city;
    struct totals *totals = &traffic->totals;
    for (uint32_t i = 0; i < city->leg_count; i++) {
        const struct vehicle_type *type = &city->vehicles[city->legs[i].vehicle];
        totals->mixed |= type->pcu != 1 || type->flow != 1 || isfinite(type->top_speed);
    }
    totals->car_size = totals->mixed ? PARTS_OF_A_CAR : 1;
    for (uint32_t i = 0; i < city->vehicle_count; i++)
        city->vehicles[i].size = (uint32_t)round(city->vehicles[i].pcu * totals->car_size);
}

/* The limit is far more than a link can get. */
static uint32_t load_of(const struct traffic *traffic, double cars)
{
    return (uint32_t)ceil(fmin(cars * traffic->totals.car_size, INT32_MAX));
}

static void derive_params(struct traffic *traffic, double flow_factor, double storage_factor)
{
    struct city *city = &traffic->city;
    traffic->params = city_alloc(city, city->link_count, sizeof *traffic->params);
    traffic->exits = city_alloc(city, city->link_count, sizeof *traffic->exits);
    for (uint32_t i = 0; i < city->link_count; i++) {
        const struct link *link = &city->links[i];
        const double flow = link->capacity * flow_factor;
        const double storage =
            fmax(fmax(link->space * storage_factor, flow), link->free_time * flow);
        traffic->params[i] =
            (struct link_params){.flow = flow,
                                 .min_seconds = (int32_t)fmin(link->free_time, HORIZON),
                                 .link = i,
                                 .from = link->from};
        traffic->exits[i] =
            (struct exit){.link = i, .to = link->to, .storage = load_of(traffic, storage)};
    }
    for (uint32_t node = 0; node < city->node_count; node++) {
        /* Credit and buffer together never exceed the flow, which so bounds the buffer. */
        double surge = traffic->totals.mixed ? INFINITY : 0;
        for (uint32_t i = city->in.starts[node]; i < city->in.starts[node + 1]; i++) {
            traffic->exits[city->in.links[i]].slot = i - city->in.starts[node];
            surge += floor(traffic->params[city->in.links[i]].flow * (1 + 1e-6)) + 1;
        }
        for (uint32_t i = city->out.starts[node]; i < city->out.starts[node + 1]; i++) {
            struct link_params *params = &traffic->params[city->out.links[i]];
            params->exit = i - city->out.starts[node];
            params->slack = (uint32_t)fmax(traffic->exits[params->link].storage - surge, 0);
        }
    }
}

static int compare_starts(const void *left, const void *right, void *city)
{
    const struct start *a = left, *b = right;
    return schedule_is_before(city, b->moment, a->moment) -
           schedule_is_before(city, a->moment, b->moment);
}

/* Returns the link on which a person first drives off, or NULL. */
static const struct exit *find_start(const struct traffic *traffic, uint32_t leg,
                                     struct moment *moment)
{
    const struct city *city = &traffic->city;
    if (!city->legs[leg].first)
        return NULL;
    *moment = schedule_first_drive(city, leg, (struct leg_observer){0});
    return moment->second < HORIZON ? &traffic->exits[city->legs[moment->leg].from] : NULL;
}

static void list_starts(struct traffic *traffic)
{
    struct city *city = &traffic->city;
    uint32_t *first = traffic->first_start = city_alloc(city, city->node_count + 1, sizeof *first);
    uint32_t *filled = city_alloc(city, city->node_count, sizeof *filled);
    const struct exit *link;
    struct moment moment;
    for (uint32_t leg = 0; leg < city->leg_count; leg++)
        if ((link = find_start(traffic, leg, &moment)))
            first[link->to + 1]++;
    for (uint32_t node = 0; node < city->node_count; node++)
        first[node + 1] += first[node] + 1;
    traffic->starts = city_alloc(city, first[city->node_count], sizeof *traffic->starts);
    for (uint32_t leg = 0; leg < city->leg_count; leg++)
        if ((link = find_start(traffic, leg, &moment)))
            traffic->starts[first[link->to] + filled[link->to]++] =
                (struct start){moment, link->slot, (int32_t)schedule_joins_at(city, moment)};
    for (uint32_t node = 0; node < city->node_count; node++) {
        qsort_r(traffic->starts + first[node], filled[node], sizeof *traffic->starts,
                compare_starts, city);
        traffic->starts[first[node] + filled[node]].second = HORIZON;
    }
    city_free(city, filled);
}

void traffic_prepare(struct traffic *traffic, double flow_factor, double storage_factor)
{
    size_vehicles(traffic);
    derive_params(traffic, flow_factor, storage_factor);
    list_starts(traffic);
}

static uint64_t mix(uint64_t hash, double number)
{
    uint64_t bits = 0;
    if (!isnan(number))
        memcpy(&bits, &number, sizeof bits);
    hash = (hash + bits + 1) * 0x9e3779b97f4a7c15U;
    return hash ^ hash >> 29;
}

uint64_t traffic_fingerprint(const struct traffic *traffic)
{
    const struct city *city = &traffic->city;
    uint64_t hash = mix(mix(traffic->passing, traffic->stuck_time), traffic->pcu_easing);
    for (uint32_t i = 0; i < city->link_count; i++) {
        hash = mix(mix(mix(hash, city->links[i].from), city->links[i].to), traffic->params[i].flow);
        hash = mix(mix(hash, city->links[i].free_time), traffic->exits[i].storage);
    }
    for (uint32_t i = 0; i < city->leg_count; i++) {
        const struct leg *leg = &city->legs[i];
        const struct vehicle_type *type = &city->vehicles[leg->vehicle];
        hash = mix(mix(mix(mix(hash, leg->route), leg->end_time), leg->duration), leg->seconds);
        hash = mix(mix(mix(mix(hash, leg->person), type->size), type->flow), type->top_speed);
    }
    for (size_t at = 0; at < city->routes_size; at++)
        hash = mix(hash, city->routes[at]);
    return hash;
}

/* The queues and the exits are one block. */
static size_t block_size(const ebb_lp *lp, const struct junction *junction)
{
    const struct traffic *traffic = ebb_shared(lp);
    const uint32_t *out = &traffic->city.out.starts[ebb_self(lp)];
    return junction->queue_count * sizeof(struct queue) + (out[1] - out[0]) * sizeof(struct exit);
}

static void allocate_block(ebb_lp *lp, struct junction *junction)
{
    junction->queues = ebb_alloc(lp, block_size(lp, junction));
    junction->exits = (struct exit *)(junction->queues + junction->queue_count);
}

static void gather_wakes(struct junction *junction)
{
    for (uint32_t slot = 0; slot < NEAR_WAKES; slot++)
        junction->wakes[slot] = slot < junction->queue_count ? junction->queues[slot].wake : NEVER;
}

void traffic_build_junction(ebb_lp *lp, struct junction *junction)
{
    const struct traffic *traffic = ebb_shared(lp);
    const struct incidence *in = &traffic->city.in, *out = &traffic->city.out;
    const ebb_id node = ebb_self(lp);
    junction->next_tick = NEVER;
    junction->next_start = traffic->first_start[node];
    junction->start_second = traffic->starts[junction->next_start].second;
    junction->queue_count = in->starts[node + 1] - in->starts[node];
    allocate_block(lp, junction);
    for (uint32_t i = 0; i < junction->queue_count; i++) {
        const struct link_params params = traffic->params[in->links[in->starts[node] + i]];
        junction->queues[i] =
            (struct queue){.wake = NEVER, .retry = NEVER, .credit = params.flow, .params = params};
    }
    for (uint32_t i = out->starts[node]; i < out->starts[node + 1]; i++)
        junction->exits[i - out->starts[node]] = traffic->exits[out->links[i]];
    gather_wakes(junction);
}

static void pack_ring(ebb_lp *lp, const struct ring *ring)
{
    for (uint32_t i = 0; i < ring->count; i++)
        ebb_pack(lp, ring_at(ring, i), sizeof(union slot));
}

static void unpack_ring(ebb_lp *lp, struct ring *ring)
{
    if (ring->capacity)
        ring->slots = ebb_alloc(lp, ring->capacity * sizeof(union slot));
    for (uint32_t i = 0; i < ring->count; i++)
        ebb_unpack(lp, ring_at(ring, i), sizeof(union slot));
}

void traffic_pack_junction(ebb_lp *lp, const void *state)
{
    const struct junction *junction = state;
    ebb_pack(lp, junction->queues, block_size(lp, junction));
    for (uint32_t i = 0; i < junction->queue_count; i++) {
        pack_ring(lp, &junction->queues[i].waiting);
        pack_ring(lp, &junction->queues[i].cars);
    }
    pack_ring(lp, &junction->resting);
}

/* Version 0 kept no fingerprint, and chose between equal routes by METIS's order. */
static void check_routes(ebb_lp *lp, const struct queue *queue)
{
    const struct traffic *traffic = ebb_shared(lp);
    for (uint32_t i = 0; i < queue->cars.count; i++) {
        const uint32_t at = ring_at(&queue->cars, i)->car.at;
        if (at >= traffic->city.routes_size + traffic->rerouting.routes.count ||
            *traffic_route_at(traffic, at) != queue->params.link)
            ebb_fail(lp, "the checkpoint's cars are on other routes than this run has found; "
                         "resume it with the version of METIS that wrote it");
    }
}

void traffic_unpack_junction(ebb_lp *lp, void *state)
{
    struct junction *junction = state;
    /* Version 0 ended there. */
    if (!ebb_saved_version(lp))
        ebb_unpack(lp, junction, offsetof(struct junction, wakes));
    allocate_block(lp, junction);
    ebb_unpack(lp, junction->queues, block_size(lp, junction));
    for (uint32_t i = 0; i < junction->queue_count; i++) {
        unpack_ring(lp, &junction->queues[i].waiting);
        unpack_ring(lp, &junction->queues[i].cars);
        if (!ebb_saved_version(lp))
            check_routes(lp, &junction->queues[i]);
    }
    unpack_ring(lp, &junction->resting);
    if (!ebb_saved_version(lp))
        gather_wakes(junction);
}
