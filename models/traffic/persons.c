/* The first phase of a second: persons depart, and after each arrival go on with their plans. */
#include "scene.h"

#include <string.h>

static void join(const struct scene *s, uint32_t slot, struct moment departure)
{
    struct queue *queue = &s->junction->queues[slot];
    struct ring *waiting = &queue->waiting;
    EBB_SAVE(s->lp, *waiting);
    uint32_t place = waiting->count;
    ring_insert(s->lp, waiting, place, (union slot){.departure = departure});
    for (; place &&
           schedule_is_before(&s->traffic->city, departure, ring_at(waiting, place - 1)->departure);
         place--) {
        ring_put(s->lp, waiting, place, *ring_at(waiting, place - 1));
        ring_put(s->lp, waiting, place - 1, (union slot){.departure = departure});
    }
    wake_by(s, queue, s->now);
    if (s->traffic->event_file && departure.cause != AFTER_DRIVE)
        traffic_write_events(s->lp, LEG_STARTS, departure.leg, 0);
}

void persons_start(const struct scene *s)
{
    EBB_SAVE(s->lp, *s->junction);
    const struct start *start = &s->traffic->starts[s->junction->next_start];
    for (; start->moment.second == s->now; start++, s->junction->next_start++)
        join(s, start->slot, start->moment);
    s->junction->start_second = (int32_t)start->moment.second;
    __builtin_prefetch(&s->traffic->city.legs[start->moment.leg]);
}

/* Legs by other modes touch no link. They are events only so as to be written in their time. */
static void announce(ebb_lp *lp, struct moment moment, bool ends)
{
    const struct scene s = {.lp = lp, .time = ebb_now(lp)};
    const enum kind kind = ends ? OTHER_LEG_ENDS : OTHER_LEG_STARTS;
    send_at(&s, ebb_self(lp), fmax(moment.second, s.time),
            (struct message){.kind = kind, .subject = moment.leg});
}

static void send_departure(const struct scene *s, struct moment departure)
{
    const struct traffic *traffic = s->traffic;
    const bool on_the_spot = departure.cause == AFTER_DRIVE;
    if (on_the_spot && traffic->event_file)
        traffic_write_events(s->lp, LEG_STARTS, departure.leg, 0);
    if (departure.second + on_the_spot >= HORIZON)
        return;
    struct message message = {.kind = DEPART, .subject = departure.leg};
    memcpy(message.words, &departure.due, sizeof departure.due);
    message.words[2] = departure.cause;
    EBB_SAVE(s->lp, s->junction->sent_less_met);
    s->junction->sent_less_met++;
    send_at(s, traffic->exits[traffic->city.legs[departure.leg].from].to,
            departure.second + on_the_spot + AT_NEWS, message);
}

void persons_meet_departure(const struct scene *s, const struct message *message)
{
    struct moment departure = {.leg = message->subject, .cause = message->words[2]};
    departure.second = (uint32_t)s->now - (departure.cause == AFTER_DRIVE);
    memcpy(&departure.due, message->words, sizeof departure.due);
    s->junction->sent_less_met--;
    join(s, s->traffic->exits[s->traffic->city.legs[departure.leg].from].slot, departure);
}

void persons_arrive(const struct scene *s, struct car car)
{
    const struct traffic *traffic = s->traffic;
    ebb_histogram(s->lp, "travel_time", s->now - car.departed);
    if (traffic->trip_file)
        traffic_write_trip(s->lp, car);
    if (traffic->event_file)
        traffic_write_events(s->lp, LEG_ENDS, car.leg, car.at);
    if (car.on_last_leg)
        return;
    const struct moment next =
        schedule_next_drive(&traffic->city, car.leg, s->now, (struct witness){announce, s->lp});
    if (next.second < HORIZON)
        send_departure(s, next);
}

void persons_announce_first_legs(const struct scene *s)
{
    const struct city *city = &s->traffic->city;
    const ebb_id self = ebb_self(s->lp);
    /* Any junction can announce them, so each takes a share. */
    const uint64_t legs = city->leg_count, end = (self + 1) * legs / city->node_count;
    for (uint64_t leg = self * legs / city->node_count; leg < end; leg++)
        if (city->legs[leg].first && !city->legs[leg].by_car)
            schedule_first_drive(city, (uint32_t)leg, (struct witness){announce, s->lp});
}
