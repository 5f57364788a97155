/* balancer.h: decides when LPs should migrate, and which. It compares the time that ranks spend on
 * work that commits, and samples which groups that work is in. It acts only on an imbalance that
 * has lasted long enough to pay for the move, takes back a move that made the run slower, and
 * waits longer after each one that did not help. */
#pragma once

#include "options/options.h"
#include "run/run.h"

enum { BALANCER_SAMPLES = 2048 };

/* Where a period began, on this rank. */
struct balancer_counters {
    uint64_t ticks, event_ticks, committed, executed;
};

struct balancer {
    struct run *run;
    uint64_t samples[BALANCER_SAMPLES]; /* positions of recent events; a ring */
    uint64_t sample_count;
    struct balancer_counters period_start;

    /* The rest is the same on all ranks. */
    double last_gvt, streak_start; /* GVT when the period began, and when the streak did */
    unsigned period;               /* its length, in shortest ones */
    int busiest;
    unsigned streak;   /* periods for which that rank has been too busy */
    double lost_ticks; /* over those periods */
    double best_rate;  /* committed events a tick, over those periods */
    unsigned patience; /* the streak that it takes to act */
    double move_ticks; /* what the last move cost; 0 if there was none */
    unsigned trial;    /* periods until the last move is judged */
    double sim_run_rate;
    struct migration_map planned, previous;
    bool has_plan, is_retreat;
    uint64_t chaos_round;
};

extern const ebb_option BALANCE_OPTIONS[];

/* Returns NULL if the model's LPs cannot move, may not, or have nowhere to go. */
struct balancer *balancer_start(struct run *run, const struct options *options);
/* In a pause for the caller, on all ranks together: carries out what it has planned, if anything.
 */
void balancer_act_together(struct balancer *balancer);
/* After the LPs have been laid out anew: drops its plan and what it has measured. */
void balancer_forget(struct balancer *balancer);
void balancer_destroy(struct balancer *balancer);
