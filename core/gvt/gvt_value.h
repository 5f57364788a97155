/* gvt_value.h: what each rank puts into a GVT reduction, and all get out of it. Everything that the
 * ranks must agree on travels here, so that they all act on it in the same round. */
#pragma once

#include "kernel/pe.h"

#include <math.h>

enum alarm { ALARM_SIGNAL = 1, ALARM_WALL_TIME = 2, ALARM_MEMORY = 4, ALARM_PAUSE = 8 };

/* How speculation has gone lately, on the ranks that are awake. */
struct tuner_stats {
    int ranks;
    float throttled;  /* the least share of its time that any of them lost to the window */
    float wasted;     /* the shares of their time that they lost to rollbacks, added up */
    float committing; /* the same for commits */
    double window;    /* the narrowest */
    uint64_t ticks;   /* the longest that any has run */
};

#define NO_TUNER_STATS ((struct tuner_stats){.throttled = 1, .window = INFINITY})

/* What a scheduler adds for its own use. */
struct piggyback {
    unsigned alarms;   /* of any rank */
    bool output_due;   /* on any rank */
    bool review_due;   /* of the balance of load, on any rank */
    bool progress_due; /* a line of it, on any rank */
    uint16_t calls;    /* in a pause: the joint calls that the ranks are making */
    struct tuner_stats stats;
};

struct gvt_value {
    int64_t in_flight; /* packets; the rest is valid only when this is 0 */
    struct piggyback piggyback;
    uint64_t committed, rolled_back, past_end;
    double latest;             /* the time of the latest committed event */
    double stop_time;          /* the earliest end that the model has asked for */
    double pause_time;         /* the earliest pause that a rank wants */
    double earliest_in_flight; /* the time of the earliest event that may not have arrived */

    bool failed;      /* the lowest key is that of an error */
    int holder;       /* the rank with the lowest key */
    ebb_id holder_lp; /* NO_LP if that key is not of an event in its queue */
    struct long_key lowest;
};

/* This rank's part, as if nothing were in flight. */
struct gvt_value gvt_value_of(struct pe *pe, struct piggyback piggyback, const struct key *lowest);
/* The same, with the lowest key taken from the queue. */
struct gvt_value gvt_value_of_queue(struct pe *pe, struct piggyback piggyback);
/* Takes in a key that is not in the queue. */
void gvt_value_lower(struct gvt_value *value, const struct order *order, const struct key *key);

void gvt_value_merge(struct gvt_value *value, const struct gvt_value *other,
                     const struct order *order);
/* Whether every rank must act on this result, in a run that is to go on `until` that time. */
bool gvt_value_concerns_all(const struct gvt_value *value, double until);

/* The bytes that a copy must take. */
size_t gvt_value_size(const struct gvt_value *value, const struct order *order);
void gvt_value_pack(const struct gvt_value *value, const struct order *order,
                    struct buffer *packed);
void gvt_value_unpack(struct gvt_value *value, const void *packed, size_t size);
/* A combine_fn for packed GVT values, whose context is the order. */
void gvt_value_combine(struct buffer *packed, const void *other, size_t size, const void *order);
