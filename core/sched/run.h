/* run.h: a PE on its way from the first event to the last. A scheduler runs it from one pause to
 * the next. In a pause, everything before some time is committed, nothing later has run, and the
 * channels are empty; the end of a run is a pause too. */
#pragma once

#include "gvt/gvt.h"
#include "sched/tuner.h"

#include <signal.h>

struct run;

struct scheduler {
    const char *name;
    bool speculates;
    /* Runs events and GVT rounds until round_conclude returns false. */
    void (*run)(struct run *run);
};

extern const struct scheduler SCHEDULER_SEQUENTIAL, SCHEDULER_CONSERVATIVE, SCHEDULER_OPTIMISTIC;

struct settings {
    const struct scheduler *scheduler;
    const struct gvt_algorithm *gvt;
    struct knobs knobs;
    bool tiered_queue;
    double end;
    uint64_t seed;
    size_t memory;   /* 0 for what the host can spare */
    double deadline; /* in host_seconds */
    bool chaos;
    uint64_t chaos_seed;
};

enum stop { STOP_END, STOP_EMPTY, STOP_SIGNAL, STOP_WALL_TIME, STOP_ERROR };

struct pause {
    double time;
    void (*hook)(ebb_sim *sim, void *shared);
};

struct run {
    struct pe pe;
    struct gvt gvt;
    struct settings settings;
    struct tuner tuner;
    uint64_t chaos_dice;

    double end;   /* the settings' end, unless something has cut the run short */
    double until; /* where the scheduler is to stop: the next pause, or the end */
    enum stop stop;
    struct pause *pauses; /* the next one last */
    size_t pause_count;
    ebb_sim *sim; /* for their hooks */
    void *shared;

    uint64_t rounds;
    uint64_t committed_before_instant;      /* on all ranks, when GVT reached its present time */
    const volatile sig_atomic_t *signalled; /* may be NULL */
    void (*on_round)(const struct run *run, void *context); /* may be NULL */
    void *on_round_context;
};

void run_init(struct run *run, struct net *net, const struct settings *settings);
void run_destroy(struct run *run);
void run_add_pause(struct run *run, struct pause pause);

/* All ranks call the rest together. */

/* Lays out the LPs and runs their init handlers. */
void run_start(struct run *run);
/* Returns in the last pause, with `stop` set. */
void run_to_end(struct run *run);
void run_finish(struct run *run);
/* Calls `visit` for each of this rank's LPs. Errors come in the order of their ids. */
void run_visit(struct run *run, enum handler handler, double now,
               void (*visit)(ebb_lp *lp, void *state, void *context), void *context);
/* In a pause: whether any rank has an error. If so, all now have its text in `pe.fault_text`. */
bool run_has_failed(struct run *run);

/* The time that the run has reached; that of its last event if none is left. */
double run_now(const struct run *run);
