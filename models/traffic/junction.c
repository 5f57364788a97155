/* MATSim's queue rules, driven by events. A junction keeps the lists of its incoming links and
 * counts the cars on its outgoing ones. It runs a second's phases only for links that are awake,
 * and each link works out the next second in which it can do anything.
 *
 * What only counts or appends is undone by `reverse`. Credit is rounded and so cannot be computed
 * backwards: a link is saved before it is served. */
#include "context.h"
#include "credit.h"
#include "turn.h"

#include <string.h>

static uint32_t on_road(const struct queue *queue)
{
    return queue->cars.count - queue->buffered;
}

static int32_t ready_at(const struct context *ctx, const struct queue *queue, struct car car)
{
    return car.entered + traffic_least_seconds(ctx->traffic, &queue->params, car.leg);
}

static int32_t earlier(int32_t a, int32_t b)
{
    return a < b ? a : b;
}

static struct message entry_of(struct car car, uint32_t queue)
{
    struct message message = {.kind = ENTER, .subject = queue};
    memcpy(message.words, &car, sizeof message.words);
    return message;
}

static void retry_now(const struct context *ctx, struct queue *queue)
{
    EBB_SAVE(ctx->lp, queue->retry);
    queue->retry = ctx->now;
    wake_by(ctx, queue, ctx->now);
}

void traffic_wake(ebb_lp *lp, struct junction *junction, struct queue *queue)
{
    const struct context ctx = context_of(lp, junction);
    retry_now(&ctx, queue);
}

static void begin_service(const struct context *ctx, struct queue *queue)
{
    ebb_save(ctx->lp, queue, offsetof(struct queue, params));
    catch_up(ctx->traffic, queue, ctx->now);
}

/* Makes the road's first car the buffer's last. */
static void admit(const struct context *ctx, struct queue *queue, struct car car)
{
    queue->credit -= traffic_vehicle(ctx->traffic, car.leg)->flow;
    queue->credited = ctx->now;
    if (!queue->buffered) {
        queue->moved = ctx->now;
        queue->retry = ctx->now + 1;
    }
    queue->buffered++;
}

/* ---- Phase 2: nodes */

static void observe(const struct context *ctx, struct queue *queue, int32_t delay)
{
    const struct traffic *traffic = ctx->traffic;
    if (traffic->rerouting.active) {
        EBB_SAVE(ctx->lp, queue->since_pause);
        queue->since_pause.cars++;
        queue->since_pause.delay += delay;
    }
    if (!traffic->link_file)
        return;
    EBB_SAVE(ctx->lp, queue->in_interval);
    if (queue->interval != ctx->now / traffic->interval) {
        if (queue->in_interval.cars)
            traffic_write_link(ctx->lp, queue);
        queue->interval = ctx->now / traffic->interval;
        queue->in_interval = (struct observed){0};
    }
    queue->in_interval.cars++;
    queue->in_interval.delay += delay;
}

/* The first second, from now, in which the buffer's first car may enter `next` if no room is made.
 */
static int32_t second_to_enter(const struct context *ctx, const struct queue *queue,
                               const struct exit *next)
{
    if (next->closes && ctx->now >= ctx->traffic->close_at && ctx->now < ctx->traffic->reopen_at)
        return ctx->traffic->reopen_at;
    if (next->occupied < next->storage)
        return ctx->now;
    return queue->moved + ctx->traffic->stuck_time + 1;
}

/* A tick counts in its own message what it adds to the first few exits, which spares saving them.
 */
static void occupy(const struct context *ctx, struct exit *next, uint32_t size)
{
    const ptrdiff_t index = next - ctx->junction->exits;
    if (index < MESSAGE_WORDS)
        ctx->message->words[index] += size;
    else
        EBB_SAVE(ctx->lp, next->occupied);
    next->occupied += size;
}

static void empty_buffer(const struct context *ctx, struct queue *queue)
{
    const struct traffic *traffic = ctx->traffic;
    while (queue->buffered) {
        struct car car = ring_at(&queue->cars, 0)->car;
        struct exit *next = ctx->junction->exits;
        const uint32_t *route = traffic_route_at(traffic, car.at);
        while (next->link != route[1])
            next++;
        if ((queue->retry = second_to_enter(ctx, queue, next)) > ctx->now)
            return;
        ring_remove(ctx->lp, &queue->cars, 0);
        queue->buffered--;
        queue->moved = ctx->now;
        queue->credited = ctx->now - 1;
        occupy(ctx, next, traffic_vehicle(traffic, car.leg)->size);
        if (car.entered >= 0)
            observe(ctx, queue, ctx->now - ready_at(ctx, queue, car) - 1);
        if (traffic->event_file)
            traffic_write_events(ctx->lp, CAR_MOVES, car.leg, car.at + 1);
        car.at++;
        car.on_last_link = route[2] == NONE;
        send_at(ctx, next->to, ctx->now + AT_ENTRY, entry_of(car, next->slot));
    }
    queue->retry = NEVER;
}

struct ready_buffer {
    double turn;
    uint32_t slot;
};

/* Serves the buffers by rising turn, so many at a time. */
static void serve_buffers(const struct context *ctx, uint32_t count)
{
    enum { AT_A_TIME = 8 };
    for (uint32_t taken; count; count -= taken) {
        struct ready_buffer ready[AT_A_TIME + 1];
        taken = 0;
        FOR_EACH_AWAKE (slot, ctx->junction, ctx->now) {
            if (ctx->junction->queues[slot].retry > ctx->now)
                continue;
            const struct link_params *params = &ctx->junction->queues[slot].params;
            const double turn =
                count > 1 ? traffic_turn(ctx->traffic->seed, params->link, ctx->now, params->flow)
                          : 0;
            uint32_t place = taken;
            for (; place && ready[place - 1].turn > turn; place--)
                ready[place] = ready[place - 1];
            ready[place] = (struct ready_buffer){turn, slot};
            taken += taken < AT_A_TIME;
        }
        for (uint32_t i = 0; i < taken; i++)
            empty_buffer(ctx, &ctx->junction->queues[ready[i].slot]);
    }
}

/* ---- Phase 3: links */

static void serve_waiting(const struct context *ctx, struct queue *queue)
{
    const struct city *city = &ctx->traffic->city;
    while (queue->waiting.count) {
        const struct moment departure = ring_at(&queue->waiting, 0)->departure;
        if (!request_credit(ctx->traffic, queue, ctx->now, departure.leg))
            return;
        EBB_SAVE(ctx->lp, queue->waiting);
        ring_remove(ctx->lp, &queue->waiting, 0);
        const struct leg *leg = &city->legs[departure.leg];
        struct car car = {.leg = departure.leg,
                          .on_last_leg = leg->last,
                          .at = traffic_route_of(ctx->traffic, departure.leg),
                          .departed = (int32_t)departure.second,
                          .entered = -1};
        car.on_last_link =
            leg->from == leg->to && traffic_route_at(ctx->traffic, car.at)[1] == NONE;
        if (ctx->traffic->event_file)
            traffic_write_events(ctx->lp, CAR_STARTS, car.leg, car.at);
        ring_insert(ctx->lp, &queue->cars, queue->buffered, (union slot){.car = car});
        if (!car.on_last_link)
            admit(ctx, queue, car);
    }
}

/* The junction before a link need not hear of free space while its own count cannot make the link
 * look full in the next second. That spares most of these messages, and changes no result. */
static void report_space(const struct context *ctx, struct queue *queue)
{
    const struct link_params *params = &queue->params;
    if (!queue->unreported || on_road(queue) + queue->unreported <= params->slack)
        return;
    send_at(ctx, params->from, ctx->now + 1 + AT_UPDATE,
            (struct message){FREED, params->exit, {queue->unreported}});
    EBB_SAVE(ctx->lp, queue->unreported);
    queue->unreported = 0;
}

/* Also sets the link's next wake. */
static void serve_road(const struct context *ctx, struct queue *queue)
{
    const struct traffic *traffic = ctx->traffic;
    int32_t wake = NEVER;
    queue->refused = queue->waiting.count > 0;
    while (on_road(queue)) {
        const struct car car = ring_at(&queue->cars, queue->buffered)->car;
        const bool drives = car.entered >= 0, ends = car.on_last_link;
        const int32_t ready = ready_at(ctx, queue, car);
        if (drives && ready > ctx->now) {
            wake = ready;
            break;
        }
        if (!ends && !request_credit(traffic, queue, ctx->now, car.leg)) {
            queue->refused = true;
            break;
        }
        queue->unreported += drives ? traffic_vehicle(traffic, car.leg)->size : 0;
        if (!ends) {
            admit(ctx, queue, car);
            continue;
        }
        ring_remove(ctx->lp, &queue->cars, queue->buffered);
        if (drives)
            observe(ctx, queue, ctx->now - ready);
        persons_arrive(ctx, car);
    }
    if (queue->refused)
        wake = earlier(wake, second_with_credit(traffic, queue));
    EBB_SAVE(ctx->lp, *wake_of(ctx->junction, queue));
    *wake_of(ctx->junction, queue) = earlier(wake, queue->retry);
    report_space(ctx, queue);
}

/* ---- Events */

static void tick(const struct context *ctx)
{
    struct junction *junction = ctx->junction;
    if (junction->next_tick != ctx->now)
        return;
    ctx->message->subject = true;
    if (junction->start_second == ctx->now)
        persons_start(ctx);
    uint32_t ready = 0;
    FOR_EACH_AWAKE (slot, junction, ctx->now) {
        begin_service(ctx, &junction->queues[slot]);
        ready += junction->queues[slot].retry <= ctx->now;
    }
    serve_buffers(ctx, ready);
    FOR_EACH_AWAKE (slot, junction, ctx->now) {
        serve_waiting(ctx, &junction->queues[slot]);
        serve_road(ctx, &junction->queues[slot]);
    }
    int32_t next = junction->start_second;
    for (uint32_t slot = 0; slot < NEAR_WAKES; slot++)
        next = earlier(next, junction->wakes[slot]);
    for (uint32_t slot = NEAR_WAKES; slot < junction->queue_count; slot++)
        next = earlier(next, junction->queues[slot].wake);
    junction->next_tick = next < HORIZON ? next : NEVER;
    send_at(ctx, ebb_self(ctx->lp), next + AT_TICK, (struct message){.kind = TICK});
}

static void undo_tick(struct junction *junction, struct message *message, int32_t now)
{
    if (message->subject)
        junction->next_tick = now;
    for (int i = 0; i < MESSAGE_WORDS; i++)
        if (message->words[i])
            junction->exits[i].occupied -= message->words[i];
    *message = (struct message){.kind = TICK};
}

/* The free slot may hold a car that an undo will bring back. The message keeps that in exchange,
 * which spares saving it; the event's bits then name the queue, from 1. */
static void push_car(const struct context *ctx, struct ring *cars, struct car car)
{
    if (cars->count == cars->capacity)
        ring_grow(ctx->lp, cars);
    union slot *slot = ring_at(cars, cars->count++);
    *ebb_bits(ctx->lp) = ctx->message->subject + 1;
    memcpy(ctx->message, slot, sizeof *slot);
    slot->car = car;
}

static void undo_push_car(struct junction *junction, uint32_t subject, struct message *message)
{
    struct ring *cars = &junction->queues[subject].cars;
    union slot *slot = ring_at(cars, --cars->count);
    const struct car car = slot->car;
    memcpy(slot, message, sizeof *slot);
    *message = entry_of(car, subject);
    junction->entries--;
}

/* Where vehicles may pass, a road is in the order in which they are ready. */
static uint32_t place_on_road(const struct context *ctx, const struct queue *queue, int32_t ready)
{
    uint32_t place = queue->cars.count;
    while (ctx->traffic->passing && place > queue->buffered &&
           ready_at(ctx, queue, ring_at(&queue->cars, place - 1)->car) > ready)
        place--;
    return place;
}

static void enter(const struct context *ctx, const struct message *message)
{
    struct queue *queue = &ctx->junction->queues[message->subject];
    struct car car = {.entered = ctx->now};
    memcpy(&car, message->words, sizeof message->words);
    ctx->junction->entries++;
    const int32_t ready = ready_at(ctx, queue, car);
    const uint32_t place = place_on_road(ctx, queue, ready);
    if (ready > ctx->now && place == queue->cars.count) {
        push_car(ctx, &queue->cars, car);
        if (on_road(queue) == 1)
            wake_by(ctx, queue, ready);
        report_space(ctx, queue);
        return;
    }
    /* The car passes others, or is ready in this very second, so the link's last phase goes on. */
    begin_service(ctx, queue);
    ring_insert(ctx->lp, &queue->cars, place, (union slot){.car = car});
    serve_road(ctx, queue);
    tick_by(ctx, *wake_of(ctx->junction, queue));
}

static void free_space(const struct context *ctx, struct exit *link, uint32_t cars)
{
    link->occupied -= cars;
    if (link->occupied >= link->storage || link->occupied + cars < link->storage)
        return;
    for (uint32_t slot = 0; slot < ctx->junction->queue_count; slot++) {
        struct queue *queue = &ctx->junction->queues[slot];
        if (queue->buffered &&
            traffic_route_at(ctx->traffic, ring_at(&queue->cars, 0)->car.at)[1] == link->link)
            retry_now(ctx, queue);
    }
}

static void forward(ebb_lp *lp, void *state, void *bytes)
{
    struct context ctx = context_of(lp, state);
    const struct message *message = ctx.message = bytes;
    if (message->kind == ENTER)
        enter(&ctx, message);
    else if (message->kind == TICK)
        tick(&ctx);
    else if (message->kind == FREED)
        free_space(&ctx, &ctx.junction->exits[message->subject], message->words[0]);
    else if (message->kind == DEPART)
        persons_receive_departure(&ctx, message);
    else if (ctx.traffic->event_file)
        persons_write_other_leg(&ctx, message->subject, message->kind == OTHER_LEG_ENDS);
}

static void reverse(ebb_lp *lp, void *state, void *bytes)
{
    struct message *message = bytes;
    struct junction *junction = state;
    const uint32_t pushed_to = *ebb_bits(lp);
    if (pushed_to) {
        undo_push_car(junction, pushed_to - 1, message);
    } else if (message->kind == TICK) {
        undo_tick(junction, message, (int32_t)ebb_now(lp));
    } else if (message->kind == ENTER) {
        junction->entries--;
    } else if (message->kind == FREED) {
        junction->exits[message->subject].occupied += message->words[0];
    } else if (message->kind == DEPART) {
        junction->departures_in_flight++;
    }
}

static void init(ebb_lp *lp, void *state)
{
    const struct context ctx = context_of(lp, state);
    traffic_build_junction(lp, ctx.junction);
    if (ctx.traffic->inspect)
        return;
    tick_by(&ctx, ctx.junction->start_second);
    persons_send_first_leg_events(&ctx);
}

static void finish(ebb_lp *lp, void *state)
{
    const struct context ctx = context_of(lp, state);
    for (uint32_t slot = 0; ctx.traffic->link_file && slot < ctx.junction->queue_count; slot++)
        if (ctx.junction->queues[slot].params.link < ctx.traffic->city.real_link_count)
            traffic_write_link(lp, &ctx.junction->queues[slot]);
    if (ctx.traffic->event_file && !ctx.traffic->inspect)
        stuck_write_events(&ctx);
}

const ebb_lp_type traffic_junction = {.name = "junction",
                                      .state_size = sizeof(struct junction),
                                      .init = init,
                                      .forward = forward,
                                      .reverse = reverse,
                                      .finish = finish,
                                      .prefetch = traffic_prefetch,
                                      .pack = traffic_pack_junction,
                                      .unpack = traffic_unpack_junction};
