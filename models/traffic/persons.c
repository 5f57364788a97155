/* The first phase of a second: persons depart, and after each arrival go on with their plans. */
#include "context.h"

#include <string.h>

static void join(const struct context *ctx, uint32_t slot, struct moment departure)
{
    struct queue *queue = &ctx->junction->queues[slot];
    struct ring *waiting = &queue->waiting;
    EBB_SAVE(ctx->lp, *waiting);
    uint32_t place = waiting->count;
    ring_insert(ctx->lp, waiting, place, (union slot){.departure = departure});
    for (; place && schedule_is_before(&ctx->traffic->city, departure,
                                       ring_at(waiting, place - 1)->departure);
         place--) {
        ring_put(ctx->lp, waiting, place, *ring_at(waiting, place - 1));
        ring_put(ctx->lp, waiting, place - 1, (union slot){.departure = departure});
    }
    wake_by(ctx, queue, ctx->now);
    if (ctx->traffic->event_file && !schedule_is_late(&ctx->traffic->city, departure.cause))
        traffic_write_events(ctx->lp, LEG_STARTS, departure.leg, 0);
}

void persons_start(const struct context *ctx)
{
    EBB_SAVE(ctx->lp, *ctx->junction);
    const struct start *start = &ctx->traffic->starts[ctx->junction->next_start];
    for (; start->second == ctx->now; start++, ctx->junction->next_start++)
        join(ctx, start->slot, start->moment);
    ctx->junction->start_second = start->second;
}

/* Legs by other modes touch no link. They are events only so as to be written in their time. */
static void send_leg_event(void *lp, struct moment moment, bool ends)
{
    const struct context ctx = {.lp = lp, .time = ebb_now(lp)};
    const enum kind kind = ends ? OTHER_LEG_ENDS : OTHER_LEG_STARTS;
    send_at(&ctx, ebb_self(lp), fmax(moment.second, ctx.time),
            (struct message){.kind = kind, .subject = moment.leg});
}

static void send_departure(const struct context *ctx, struct moment departure)
{
    const struct traffic *traffic = ctx->traffic;
    const uint32_t second = schedule_joins_at(&traffic->city, departure);
    if (departure.cause == AFTER_DRIVE && traffic->event_file)
        traffic_write_events(ctx->lp, LEG_STARTS, departure.leg, 0);
    if (second >= HORIZON)
        return;
    struct message message = {.kind = DEPART, .subject = departure.leg};
    memcpy(message.words, &departure.due, sizeof departure.due);
    message.words[2] = departure.cause;
    EBB_SAVE(ctx->lp, ctx->junction->departures_in_flight);
    ctx->junction->departures_in_flight++;
    send_at(ctx, traffic->exits[traffic->city.legs[departure.leg].from].to, second + AT_UPDATE,
            message);
}

void persons_receive_departure(const struct context *ctx, const struct message *message)
{
    struct moment departure = {.leg = message->subject, .cause = message->words[2]};
    departure.second = (uint32_t)ctx->now - schedule_is_late(&ctx->traffic->city, departure.cause);
    memcpy(&departure.due, message->words, sizeof departure.due);
    ctx->junction->departures_in_flight--;
    join(ctx, ctx->traffic->exits[ctx->traffic->city.legs[departure.leg].from].slot, departure);
}

void persons_arrive(const struct context *ctx, struct car car)
{
    const struct traffic *traffic = ctx->traffic;
    ebb_histogram(ctx->lp, "travel_time", ctx->now - car.departed);
    if (traffic->trip_file)
        traffic_write_trip(ctx->lp, car);
    if (traffic->event_file)
        traffic_write_events(ctx->lp, LEG_ENDS, car.leg, car.at);
    if (car.on_last_leg)
        return;
    if (traffic->event_file)
        stuck_note_arrival(ctx, car.leg);
    const struct moment next = schedule_next_drive(&traffic->city, car.leg, ctx->now,
                                                   (struct leg_observer){send_leg_event, ctx->lp});
    if (next.second < HORIZON)
        send_departure(ctx, next);
}

void persons_write_other_leg(const struct context *ctx, uint32_t leg, bool ends)
{
    const struct city *city = &ctx->traffic->city;
    traffic_write_events(ctx->lp, ends ? LEG_ENDS : LEG_STARTS, leg, 0);
    /* A vehicle that sets off at once is served only in the next second, but departs in this. */
    if (ends && !city->legs[leg].last && city->legs[leg + 1].drives &&
        schedule_is_late(city, AFTER_OTHER_LEG) &&
        schedule_goes_straight_on(city, leg + 1, (uint32_t)ctx->now))
        traffic_write_events(ctx->lp, LEG_STARTS, leg + 1, 0);
}

struct leg_range persons_share_of(const struct context *ctx)
{
    const struct city *city = &ctx->traffic->city;
    const uint64_t self = ebb_self(ctx->lp), legs = city->leg_count;
    return (struct leg_range){(uint32_t)(self * legs / city->node_count),
                              (uint32_t)((self + 1) * legs / city->node_count)};
}

void persons_send_first_leg_events(const struct context *ctx)
{
    const struct city *city = &ctx->traffic->city;
    for (struct leg_range legs = persons_share_of(ctx); legs.first < legs.end; legs.first++)
        if (city->legs[legs.first].first && !city->legs[legs.first].drives)
            schedule_first_drive(city, legs.first, (struct leg_observer){send_leg_event, ctx->lp});
}
