/* MATSim's events for those who have not ended their day when the run does. */
#include "context.h"

/* Follows a person from one drive to the next. */
struct whereabouts {
    const struct traffic *traffic;
    double now;
    uint32_t last_second;
    enum { SO_FAR_DONE, AT_ACTIVITY, ON_LEG } state;
    uint32_t leg;
};

/* An event at the very end has not run, but the last event of all has. */
static bool is_ahead(const struct whereabouts *person, uint32_t second)
{
    return second > person->now || second >= person->traffic->end;
}

static void follow(void *arg, struct moment moment, bool ends)
{
    struct whereabouts *person = arg;
    person->last_second = moment.second;
    if (person->state == SO_FAR_DONE && is_ahead(person, moment.second)) {
        person->state = ends ? ON_LEG : AT_ACTIVITY;
        person->leg = moment.leg;
    }
}

/* After `leg`, which ended at `second`, or from the start of the day if that is negative. */
static struct whereabouts find(const struct context *ctx, uint32_t leg, int32_t second)
{
    const struct city *city = &ctx->traffic->city;
    struct whereabouts person = {.traffic = ctx->traffic, .now = ctx->time};
    const struct leg_observer observer = {follow, &person};
    struct moment drive = second < 0 ? schedule_first_drive(city, leg, observer)
                                     : schedule_next_drive(city, leg, second, observer);
    if (drive.second < HORIZON) {
        follow(&person, drive, false);
        drive.second = schedule_joins_at(city, drive);
        follow(&person, drive, true);
    }
    return person;
}

void stuck_note_arrival(const struct context *ctx, uint32_t leg)
{
    struct ring *resting = &ctx->junction->resting;
    EBB_SAVE(ctx->lp, *resting);
    while (resting->count && ring_at(resting, 0)->departure.due < ctx->now)
        ring_remove(ctx->lp, resting, 0);
    const struct moment rest = {
        .due = find(ctx, leg, ctx->now).last_second, .leg = leg, .second = (uint32_t)ctx->now};
    ring_insert(ctx->lp, resting, resting->count, (union slot){.departure = rest});
}

static void write_if_unfinished(const struct context *ctx, uint32_t leg, int32_t second)
{
    const struct whereabouts person = find(ctx, leg, second);
    const struct leg *plan = &ctx->traffic->city.legs[person.leg];
    if (person.state != SO_FAR_DONE)
        traffic_write_stuck(ctx->lp, person.leg,
                            person.state == AT_ACTIVITY ? NONE
                            : plan->drives              ? plan->from
                                                        : plan->to,
                            false);
}

void stuck_write_events(const struct context *ctx)
{
    const struct junction *junction = ctx->junction;
    for (uint32_t slot = 0; slot < junction->queue_count; slot++) {
        const struct queue *queue = &junction->queues[slot];
        const uint32_t link = queue->params.link;
        for (uint32_t i = 0; i < queue->waiting.count; i++)
            traffic_write_stuck(ctx->lp, ring_at(&queue->waiting, i)->departure.leg, link, true);
        for (uint32_t i = 0; i < queue->cars.count; i++)
            traffic_write_stuck(ctx->lp, ring_at(&queue->cars, i)->car.leg, link, true);
    }
    for (uint32_t i = 0; i < junction->resting.count; i++) {
        const struct moment rest = ring_at(&junction->resting, i)->departure;
        write_if_unfinished(ctx, rest.leg, (int32_t)rest.second);
    }
    for (struct leg_range legs = persons_share_of(ctx); legs.first < legs.end; legs.first++)
        if (ctx->traffic->city.legs[legs.first].first)
            write_if_unfinished(ctx, legs.first, -1);
}
