#include "schedule.h"

static struct moment moment_at(double due, double second, enum cause cause, uint32_t leg)
{
    return (struct moment){due, leg, (uint32_t)fmin(second, HORIZON), cause};
}

static double end_of_activity(const struct leg *leg, uint32_t start)
{
    return fmin(leg->end_time, start + leg->duration);
}

bool schedule_goes_straight_on(const struct city *city, uint32_t leg, uint32_t second)
{
    return !city->legs[leg].first && end_of_activity(&city->legs[leg], second) <= second;
}

/* The start of `leg`, for a person who began the activity before it at `now`. */
static struct moment after_activity(const struct city *city, uint32_t leg, struct moment now)
{
    const double end = end_of_activity(&city->legs[leg], now.second);
    now.leg = leg;
    return schedule_goes_straight_on(city, leg, now.second)
               ? now
               : moment_at(end, fmax(ceil(end), now.second), AFTER_ACTIVITY, leg);
}

static struct moment skip_other_modes(const struct city *city, struct moment now,
                                      struct leg_observer observer)
{
    while (!city->legs[now.leg].drives) {
        const struct leg *leg = &city->legs[now.leg];
        const double due = now.second + leg->seconds;
        const bool too_late = city->as_first_release && now.cause == AFTER_DRIVE;
        const double second = fmax(ceil(due), now.second + too_late);
        const struct moment end = moment_at(due, second, AFTER_OTHER_LEG, now.leg);
        if (observer.notify) {
            observer.notify(observer.context, now, false);
            observer.notify(observer.context, end, true);
        }
        if (leg->last)
            return (struct moment){.second = HORIZON};
        now = after_activity(city, now.leg + 1, end);
    }
    return now;
}

struct moment schedule_first_drive(const struct city *city, uint32_t first_leg,
                                   struct leg_observer observer)
{
    const struct moment dawn = {.second = (uint32_t)city->first_second};
    return skip_other_modes(city, after_activity(city, first_leg, dawn), observer);
}

struct moment schedule_next_drive(const struct city *city, uint32_t leg, int32_t arrival,
                                  struct leg_observer observer)
{
    if (city->legs[leg].last)
        return (struct moment){.second = HORIZON};
    const struct moment now = moment_at(arrival, arrival, AFTER_DRIVE, leg);
    return skip_other_modes(city, after_activity(city, leg + 1, now), observer);
}

bool schedule_is_before(const struct city *city, struct moment a, struct moment b)
{
    if (a.second != b.second)
        return a.second < b.second;
    if (a.cause != b.cause && a.cause != AFTER_ACTIVITY && b.cause != AFTER_ACTIVITY &&
        !city->as_first_release)
        return a.cause == AFTER_DRIVE;
    if (a.cause != b.cause || a.cause == AFTER_DRIVE)
        return a.cause < b.cause;
    if (a.due != b.due)
        return a.due < b.due;
    const uint32_t first = city->legs[a.leg].person, second = city->legs[b.leg].person;
    return city->person_order ? city->person_order[first] < city->person_order[second]
                              : first < second;
}

void schedule_find_earliest(struct city *city)
{
    for (uint32_t i = 0; i < city->leg_count; i++)
        city->legs[i].earliest = HORIZON;
    for (uint32_t i = 0; i < city->leg_count; i++) {
        if (!city->legs[i].first)
            continue;
        struct moment next = schedule_first_drive(city, i, (struct leg_observer){0});
        while (next.second < HORIZON) {
            struct leg *leg = &city->legs[next.leg];
            double arrival = leg->earliest = (int32_t)next.second;
            for (uint32_t at = leg->route + 1; !leg->last && city->routes[at] != NONE; at++)
                arrival += floor(city_free_time(city, city->routes[at], leg->vehicle)) + 1;
            next = schedule_next_drive(city, next.leg, (int32_t)fmin(arrival, HORIZON),
                                       (struct leg_observer){0});
        }
    }
}
