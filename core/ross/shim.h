/* shim.h: what the files of the ROSS shim share. ROSS's interface is made of globals, so this
 * folder alone has some, and a process runs one ROSS model at a time. */
#pragma once

#include "sim/sim.h"

#include <ross.h>

struct shim {
    int ranks;
    const char *program;
    tw_rng families[2];  /* the model's streams, and the ones that break ties */
    tw_clock started_at; /* in tw_init */
    tw_lp *lps;          /* what g_tw_lp points to, in one array */

    /* During tw_run. */
    ebb_sim *sim;
    struct pe *pe;
    bool optimistic;
    double lookahead; /* 0 unless the run is conservative */
    double end;       /* g_tw_ts_end, as the kernel last heard of it */
    tw_lp *running;   /* the LP whose event is being run, undone or committed */
};

extern struct shim shim;

/* Zeroed, aligned for any type, and never freed. */
void *shim_allocate(size_t size);

/* Ends the job from this rank, with a message as from tw_error. */
NORETURN void shim_fail(const char *format, ...) PRINTF_LIKE(1);
/* The same for an LP's mistake. If only speculation has led to it, this returns, and the event
 * runs again once it is safe. */
void shim_fail_lp(const tw_lp *lp, const char *format, ...) PRINTF_LIKE(2);
/* Ends the job in good order. All ranks call it together, and rank 0 gives the reason. */
NORETURN void shim_refuse(const char *format, ...) PRINTF_LIKE(1);
/* The same with no message. */
NORETURN void shim_exit(int status);

/* Whether the run has GVT rounds, as ROSS sees it. */
static inline bool shim_is_parallel(void)
{
    const tw_synch protocol = g_tw_synchronization_protocol;
    return protocol == CONSERVATIVE || protocol == OPTIMISTIC || protocol == OPTIMISTIC_REALTIME;
}

/* The record of the event that is running forward, or NULL if nothing can undo it. */
static inline struct record *shim_record(void)
{
    return shim.running && shim.pe->running.handler == HANDLER_FORWARD ? shim.pe->running.record
                                                                       : NULL;
}
