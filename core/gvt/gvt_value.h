/* gvt_value.h: what each rank puts into a GVT reduction, and all get out of it. Everything that the
 * ranks must agree on travels here, so that they all act on it in the same round. */
#pragma once

#include "kernel/pe.h"

#include <math.h>

enum alarm { ALARM_SIGNAL = 1, ALARM_WALL_TIME = 2, ALARM_MEMORY = 4, ALARM_HALT = 8 };

/* How speculation has gone lately, on the ranks that are awake. */
struct pace {
    int ranks;
    float throttled;  /* the least share of its time that any of them lost to the window */
    float wasted;     /* the shares of their time that they lost to rollbacks, added up */
    float committing; /* the same for commits */
    double window;    /* the narrowest */
    uint64_t ticks;   /* the longest that any has run */
};

#define NO_PACE ((struct pace){.throttled = 1, .window = INFINITY})

/* What a scheduler adds for its own use. */
struct news {
    unsigned alarms; /* of any rank */
    bool output_due; /* on any rank */
    bool review_due; /* of the balance of load, on any rank */
    struct pace pace;
};

struct survey {
    int64_t in_flight; /* packets; the rest is valid only when this is 0 */
    struct news news;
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
struct survey survey_of(struct pe *pe, struct news news, const struct key *lowest);
/* The same, with the lowest key taken from the queue. */
struct survey survey_of_queue(struct pe *pe, struct news news);
/* Takes in a key that is not in the queue. */
void survey_lower(struct survey *survey, const struct order *order, const struct key *key);

void survey_merge(struct survey *survey, const struct survey *other, const struct order *order);
/* Whether every rank must act on this result, in a run that is to go on `until` that time. */
bool survey_concerns_all(const struct survey *survey, double until);

/* The bytes that a copy must take. */
size_t survey_size(const struct survey *survey, const struct order *order);
void survey_pack(const struct survey *survey, const struct order *order, struct buffer *packed);
void survey_unpack(struct survey *survey, const void *packed, size_t size);
/* A combine_fn for packed surveys, whose context is the order. */
void survey_combine(struct buffer *packed, const void *other, size_t size, const void *order);
