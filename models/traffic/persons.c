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
    if (ctx->traffic->event_file && departure.cause != AFTER_DRIVE)
        traffic_write_events(ctx->lp, LEG_STARTS, departure.leg, 0);
}

void persons_start(const struct context *ctx)
{
    EBB_SAVE(ctx->lp, *ctx->junction);
    const struct start *start = &ctx->traffic->starts[ctx->junction->next_start];
    for (; start->moment.second == ctx->now; start++, ctx->junction->next_start++)
        join(ctx, start->slot, start->moment);
    ctx->junction->start_second = (int32_t)start->moment.second;
    __builtin_prefetch(&ctx->traffic->city.legs[start->moment.leg]);
}

/* Legs by other modes touch no link. They are events only so as to be written in their time. */
static void send_leg_event(ebb_lp *lp, struct moment moment, bool ends)
{
    const struct context ctx = {.lp = lp, .time = ebb_now(lp)};
    const enum kind kind = ends ? OTHER_LEG_ENDS : OTHER_LEG_STARTS;
    send_at(&ctx, ebb_self(lp), fmax(moment.second, ctx.time),
            (struct message){.kind = kind, .subject = moment.leg});
}

static void send_departure(const struct context *ctx, struct moment departure)
{
    const struct traffic *traffic = ctx->traffic;
    const bool after_drive = departure.cause == AFTER_DRIVE;
    if (after_drive && traffic->event_file)
        traffic_write_events(ctx->lp, LEG_STARTS, departure.leg, 0);
    if (departure.second + after_drive >= HORIZON)
        return;
    struct message message = {.kind = DEPART, .subject = departure.leg};
    memcpy(message.words, &departure.due, sizeof departure.due);
    message.words[2] = departure.cause;
    EBB_SAVE(ctx->lp, ctx->junction->departures_in_flight);
    ctx->junction->departures_in_flight++;
    send_at(ctx, traffic->exits[traffic->city.legs[departure.leg].from].to,
            departure.second + after_drive + AT_UPDATE, message);
}

void persons_receive_departure(const struct context *ctx, const struct message *message)
{
    struct moment departure = {.leg = message->subject, .cause = message->words[2]};
    departure.second = (uint32_t)ctx->now - (departure.cause == AFTER_DRIVE);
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
    const struct moment next = schedule_next_drive(&traffic->city, car.leg, ctx->now,
                                                   (struct leg_observer){send_leg_event, ctx->lp});
    if (next.second < HORIZON)
        send_departure(ctx, next);
}

void persons_send_first_leg_events(const struct context *ctx)
{
    const struct city *city = &ctx->traffic->city;
    const ebb_id self = ebb_self(ctx->lp);
    /* Any junction can send them, so each takes a share. */
    const uint64_t legs = city->leg_count, end = (self + 1) * legs / city->node_count;
    for (uint64_t leg = self * legs / city->node_count; leg < end; leg++)
        if (city->legs[leg].first && !city->legs[leg].by_car)
            schedule_first_drive(city, (uint32_t)leg,
                                 (struct leg_observer){send_leg_event, ctx->lp});
}
