/* traffic.h: what the junctions share, and what each of them keeps. */
#pragma once

#include "demand.h"
#include "ring.h"

enum { NEVER = INT32_MAX, STUCK_TIME = 10 };

/* The steps of a second, as fractions of it. Persons and free space reach a junction, it runs the
 * three phases, and then the cars that it moved reach the next one. */
#define AT_UPDATE (1.0 / 128)
#define AT_TICK (2.0 / 128)
#define AT_ENTRY (65.0 / 128)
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
    uint32_t storage;               /* S, rounded up */
    uint32_t occupied;              /* no fewer than the cars on its road */
};

/* Cars that have driven a link, and the seconds that they lost on it. */
struct observed {
    int64_t cars, delay;
};

/* A link's lists and clocks, which the junction at its end keeps. */
struct queue {
    int32_t wake;            /* nothing can happen before this second, unless a message comes */
    int32_t retry;           /* the same for the buffer's first car alone */
    int32_t credited, moved; /* u and m */
    double credit;           /* a */
    uint32_t unreported;     /* cars that have left the road, unknown to the junction before it */
    uint32_t buffered;       /* the first so many of `cars` are the buffer, and the rest the road */
    int32_t refused;         /* whether a car is asking for credit every second */
    int32_t interval;        /* the one that `in_interval` is for */
    struct ring cars;
    struct link_params params; /* all before this is saved whenever the link is served */
    struct ring waiting;
    struct observed in_interval, since_pause;
};

struct junction {
    int32_t next_tick;
    uint32_t next_start;  /* a place in `starts` */
    int32_t start_second; /* of that one */
    uint32_t queue_count;
    int64_t entries;
    int64_t
        departures_in_flight; /* sent less received: summed, the persons who have yet to depart */
    struct queue *queues;     /* for each link in */
    struct exit *exits;       /* for each link out */
};

struct start {
    struct moment moment;
    uint32_t slot; /* of the link */
};

struct rerouting {
    double share;
    int32_t period;
    size_t planned_size; /* what follows in the city's routes are detours */
    double *seconds;     /* for each link, as of the last pause */
    struct words legs;   /* that have a detour */
};

struct traffic {
    struct city city;
    struct planner planner;
    bool inspect;
    uint64_t seed, trips, planned_entries;
    idx_t *rank_of;

    struct link_params *params; /* for each link */
    struct exit *exits;         /* the same */
    /* Everyone's first departure by car, by junction and in order, each run closed by HORIZON. */
    struct start *starts;
    uint32_t *first_start;
    int32_t close_at, reopen_at;
    struct rerouting rerouting;

    ebb_file *trip_file, *link_file, *event_file;
    int32_t interval;
};

extern const ebb_lp_type traffic_junction;

static inline uint32_t traffic_route_of(const struct leg *leg)
{
    return leg->detour != NONE ? leg->detour : leg->route;
}

/* junction.c */

/* Has the junction look at a link again in the present second. For pauses. */
void traffic_wake(ebb_lp *lp, struct junction *junction, struct queue *queue);

/* junction_state.c */

/* Works out the links' parameters and the starts. */
void traffic_prepare(struct traffic *traffic, double flow_factor, double storage_factor);
void traffic_build_junction(ebb_lp *lp, struct junction *junction);
void traffic_pack_junction(ebb_lp *lp, const void *state);
void traffic_unpack_junction(ebb_lp *lp, void *state);

/* reroute.c */

void traffic_start_rerouting(struct traffic *traffic);
void traffic_reroute(void *shared);
void traffic_pack_detours(ebb_lp *stand_in, const void *shared);
void traffic_unpack_detours(ebb_lp *stand_in, void *shared);

/* output.c */

enum output_event { LEG_STARTS, CAR_STARTS, CAR_MOVES, LEG_ENDS };

void traffic_open_files(struct traffic *traffic);
void traffic_close_files(const struct traffic *traffic);
/* Needs the events file. A car that moves has its new link at `at`. */
void traffic_write_events(ebb_lp *lp, enum output_event what, uint32_t leg_index, uint32_t at);
void traffic_write_trip(ebb_lp *lp, struct car car);
void traffic_write_link(ebb_lp *lp, const struct queue *queue);
