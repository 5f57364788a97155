/* traffic.h: what the junctions share, and what each of them keeps. */
#pragma once

#include "demand.h"
#include "ring.h"

enum { NEVER = INT32_MAX };

/* The steps of a second, as fractions of it. Persons and free space reach a junction, it runs the
 * three phases, and then the cars that it moved reach the next one. */
#define AT_UPDATE (1.0 / 128)
#define AT_TICK (2.0 / 128)
#define AT_ENTRY (65.0 / 128)
#define AFTER_ALL (96.0 / 128)
#define LOOKAHEAD (AT_ENTRY - AT_TICK)

/* A link as the junction at its end sees it. Junctions keep copies of this and the next, since in
 * a large city each look at the shared data is a cache miss. */
struct link_params {
    double flow;         /* q */
    int32_t min_seconds; /* T */
    uint32_t slack; /* so many cars on the road leave room for all that can enter in a second */
    uint32_t link, from;
    uint32_t exit; /* its place among the links out of `from` */
};

/* A link as the junction at its start sees it. */
struct exit {
    uint32_t link, to;
    uint32_t slot : 31, closes : 1; /* its place among the links into `to` */
    uint32_t storage;               /* S, in units of load, rounded up */
    uint32_t occupied;              /* no less than the load on its road */
};

/* Cars that have driven a link, and the seconds that they lost on it. */
struct observed {
    int64_t cars, delay;
};

/* A link's lists and clocks, which the junction at its end keeps. */
struct queue {
    int32_t wake;            /* see wake_of */
    int32_t retry;           /* the same for the buffer's first car alone */
    int32_t credited, moved; /* u and m */
    double credit;           /* a */
    uint32_t unreported;     /* load that has left the road, unknown to the junction before it */
    uint32_t buffered;       /* the first so many of `cars` are the buffer, and the rest the road */
    int32_t refused;         /* whether a car is asking for credit every second */
    int32_t interval;        /* the one that `in_interval` is for */
    struct ring cars;
    struct link_params params; /* all before this is saved whenever the link is served */
    struct ring waiting;
    struct observed in_interval, since_pause;
};

enum { NEAR_WAKES = 4 };

struct junction {
    int32_t next_tick;
    uint32_t next_start;  /* a place in `starts` */
    int32_t start_second; /* of that one */
    uint32_t queue_count;
    int64_t entries;
    int64_t
        departures_in_flight;  /* sent less received: summed, the persons who have yet to depart */
    struct queue *queues;      /* for each link in */
    struct exit *exits;        /* for each link out */
    int32_t wakes[NEAR_WAKES]; /* see wake_of */
    struct ring resting; /* for the events file: those who arrived here and may not have left yet */
};

/* Nothing can happen on a link before this second, unless a message comes. The junction keeps it
 * for its first few links, so that a tick need not load those that sleep. */
static inline int32_t *wake_of(struct junction *junction, struct queue *queue)
{
    const ptrdiff_t slot = queue - junction->queues;
    return slot < NEAR_WAKES ? &junction->wakes[slot] : &queue->wake;
}

/* The first link from `slot` on that is awake, or else `queue_count`. */
static inline uint32_t next_awake(const struct junction *junction, uint32_t slot, int32_t now)
{
    uint32_t awake = 0;
    for (uint32_t i = 0; i < NEAR_WAKES; i++)
        awake |= (uint32_t)(junction->wakes[i] <= now) << i;
    if (slot < NEAR_WAKES && awake >> slot)
        return slot + (uint32_t)__builtin_ctz(awake >> slot);
    for (slot = slot > NEAR_WAKES ? slot : NEAR_WAKES; slot < junction->queue_count; slot++)
        if (junction->queues[slot].wake <= now)
            return slot;
    return junction->queue_count;
}

#define FOR_EACH_AWAKE(slot, junction, now)                                                        \
    for (uint32_t slot = 0; ((slot) = next_awake(junction, slot, now)) < (junction)->queue_count;  \
         (slot)++)

struct start {
    struct moment moment;
    uint32_t slot;  /* of the link */
    int32_t second; /* in which it joins that */
};

/* What a rank needs to reroute one mode. */
struct navigator {
    struct query query;
    double *seconds;      /* for each link, as of the last pause */
    struct metric metric; /* for those, if this pause has made one */
};

struct rerouting {
    double share;
    int32_t period;
    bool active;
    uint32_t *due;                /* the legs that reroute, by their earliest departure */
    struct navigator *navigators; /* for each mode */
    struct words routes;          /* the detours; their places follow those of the city's routes */
    struct words legs;            /* that have one, in rising order */
    struct words places;          /* of those legs' detours */
};

/* What rank 0 finds out for all. */
struct totals {
    uint64_t trips, unroutable, planned_entries;
    uint64_t fingerprint; /* of the links, the plans and the routes */
    double mean_free_flow_time;
    uint32_t rerouting_modes, rerouting_legs;
    int32_t first_departure;
    uint32_t car_size; /* in units of load */
    bool mixed;        /* some vehicles are not standard cars */
};

struct traffic {
    struct city city;
    struct totals totals;
    bool inspect, passing;
    uint64_t seed;
    double end, pcu_easing;
    int32_t stuck_time, close_at, reopen_at;

    struct link_params *params; /* for each link */
    struct exit *exits;         /* the same */
    /* Everyone's first departure by car, by junction and in order, each run closed by HORIZON. */
    struct start *starts;
    uint32_t *first_start;
    uint32_t *rank_of;
    struct rerouting rerouting;

    ebb_file *trip_file, *link_file, *event_file;
    int32_t interval;
    struct planner planner;
};

extern const ebb_lp_type traffic_junction;
extern const ebb_option TRAFFIC_OPTIONS[];

/* The links of a route from this place on. */
static inline const uint32_t *traffic_route_at(const struct traffic *traffic, uint32_t at)
{
    const size_t planned = traffic->city.routes_size;
    return at < planned ? &traffic->city.routes[at]
                        : &traffic->rerouting.routes.items[at - planned];
}

static inline const struct vehicle_type *traffic_vehicle(const struct traffic *traffic,
                                                         uint32_t leg)
{
    return &traffic->city.vehicles[traffic->totals.mixed ? traffic->city.legs[leg].vehicle : 0];
}

/* The least seconds that a leg's vehicle spends on a road. */
static inline int32_t traffic_least_seconds(const struct traffic *traffic,
                                            const struct link_params *params, uint32_t leg)
{
    const struct city *city = &traffic->city;
    if (!traffic->totals.mixed)
        return params->min_seconds;
    return (int32_t)fmin(city_free_time(city, params->link, city->legs[leg].vehicle), HORIZON);
}

/* load.c */

void traffic_load_together(struct traffic *traffic, const struct scenario *scenario);

/* junction.c */

/* Has the junction look at a link again in the present second. For pauses. */
void traffic_wake(ebb_lp *lp, struct junction *junction, struct queue *queue);

/* prefetch.c */

void traffic_prefetch(const void *state, const void *bytes, const void *shared, int depth);

/* junction_state.c */

/* Works out the links' parameters and the starts. */
void traffic_prepare(struct traffic *traffic, double flow_factor, double storage_factor);
/* Of all that the junctions' states rest on, but for where in memory it lies. */
uint64_t traffic_fingerprint(const struct traffic *traffic);
void traffic_build_junction(ebb_lp *lp, struct junction *junction);
void traffic_pack_junction(ebb_lp *lp, const void *state);
void traffic_unpack_junction(ebb_lp *lp, void *state);

/* reroute.c */

/* On rank 0, before the city is shared. */
void traffic_choose_rerouters(struct traffic *traffic);
void traffic_start_rerouting_together(struct traffic *traffic);
/* The place of the leg's detour, or else of its planned route. */
uint32_t traffic_route_of(const struct traffic *traffic, uint32_t leg);
void traffic_reroute(void *shared);
void traffic_pack_detours(ebb_lp *stand_in, const struct traffic *traffic);
void traffic_unpack_detours(struct traffic *traffic);

/* output.c */

enum output_event { LEG_STARTS, CAR_STARTS, CAR_MOVES, LEG_ENDS };

void traffic_open_files(struct traffic *traffic);
void traffic_close_files(const struct traffic *traffic);
/* Needs the events file. A car that moves has its new link at `at`. */
void traffic_write_events(ebb_lp *lp, enum output_event what, uint32_t leg_index, uint32_t at);
/* The link is NONE for a person at an activity. */
void traffic_write_stuck(ebb_lp *lp, uint32_t leg_index, uint32_t link, bool in_vehicle);
void traffic_write_trip(ebb_lp *lp, struct car car);
void traffic_write_link(ebb_lp *lp, const struct queue *queue);
