/* schedule.h: when persons depart. Only car legs depend on the traffic, so an arrival by car
 * settles all that happens up to the next departure by car. */
#pragma once

#include "city.h"

/* What has just ended. A second ends activities first, then drives, and then other legs. */
enum cause { AFTER_ACTIVITY, AFTER_OTHER_LEG, AFTER_DRIVE };

/* When a leg starts or ends. */
struct moment {
    double due; /* before rounding up to a whole second */
    uint32_t leg;
    uint32_t second : 30, cause : 2; /* the second is at most HORIZON */
};

/* Is told when a leg that is not by car starts, and when it ends. */
struct leg_observer {
    void (*notify)(void *context, struct moment moment, bool ends);
    void *context;
};

/* These give the next departure by car; its second is HORIZON if there is none. */
struct moment schedule_first_drive(const struct city *city, uint32_t first_leg,
                                   struct leg_observer observer);
struct moment schedule_next_drive(const struct city *city, uint32_t leg, int32_t arrival,
                                  struct leg_observer observer);

/* Whether a departure for this cause comes after the links' phase. In release 1.0.0, teleported
 * legs ended before it. */
static inline bool schedule_is_late(const struct city *city, enum cause cause)
{
    return cause == AFTER_DRIVE || (cause == AFTER_OTHER_LEG && !city->as_first_release);
}

/* The second in which a link first serves a departure. */
static inline uint32_t schedule_joins_at(const struct city *city, struct moment departure)
{
    return departure.second +
           (departure.second < HORIZON && schedule_is_late(city, departure.cause));
}

/* Whether the activity before `leg` is over as soon as it begins, in that second. */
bool schedule_goes_straight_on(const struct city *city, uint32_t leg, uint32_t second);
/* Whether `a` joins a waiting list ahead of `b`. False both ways if only their arrivals can tell.
 */
bool schedule_is_before(const struct city *city, struct moment a, struct moment b);
/* Sets `earliest` in every car leg. */
void schedule_find_earliest(struct city *city);
