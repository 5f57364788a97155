/* run.h: a PE on its way from the first event to the last. A scheduler runs it from one pause to
 * the next. In a pause, everything before some time is committed, nothing later has run, and the
 * channels are empty; the end of a run is a pause too. */
#pragma once

#include "gvt/gvt.h"
#include "run/pace.h"
#include "run/pauses.h"
#include "run/tuner.h"
#include "services/services.h"

#include <signal.h>
#include <stdatomic.h>

struct run;

struct scheduler {
    const char *name;
    bool speculates;
    bool undoes;   /* takes events back, if only to check them */
    bool races;    /* may run handlers on several threads */
    bool switches; /* between racing and not */
    /* Calls the model's setup, for a scheduler that watches it. May be NULL. */
    void (*set_up)(struct run *run, void (*setup)(ebb_sim *sim), ebb_sim *sim);
    /* Runs events and GVT rounds until round_conclude returns false. */
    void (*run)(struct run *run);
    /* Frees what it has left in `scheduler_state`. May be NULL. */
    void (*destroy)(void *state);
};

extern const struct scheduler SCHEDULER_SEQUENTIAL, SCHEDULER_CONSERVATIVE, SCHEDULER_OPTIMISTIC,
    SCHEDULER_CHECK, SCHEDULER_RACER, SCHEDULER_HYBRID;

/* What the user has said of a rank of a hybrid run. */
enum split { SPLIT_BY_TRIALS, SPLIT_TIME_WARP, SPLIT_RACER };

/* When a rank of a hybrid run began to race, or ceased to. */
struct mode_change {
    double time; /* GVT */
    int rank;
    bool races;
};

/* From when so many ranks held LPs. */
struct rank_change {
    double time;    /* GVT */
    uint64_t ticks; /* outside pauses */
    int at_work;
};

struct settings {
    const struct scheduler *scheduler;
    const struct gvt_algorithm *gvt;
    struct knobs knobs;
    size_t threads; /* of a racing rank */
    bool threads_given;
    enum split split; /* of this rank, under the hybrid scheduler */
    bool is_all_auto; /* the scheduler, the mapping and the tuning are all left to ebb */
    bool tiered_queue;
    enum { MAPPING_OF_MODEL, MAPPING_BLOCK, MAPPING_ROUND_ROBIN } mapping;
    double end;
    uint64_t seed;
    size_t memory;   /* 0 for what the host can spare */
    double deadline; /* in host_seconds */
    struct {
        const char *lps; /* as the user wrote them; NULL for none */
        double from, to;
    } trace;
    struct measuring measuring;
    bool chaos;
    uint64_t chaos_seed;
};

enum stop { STOP_END, STOP_EMPTY, STOP_MODEL, STOP_SIGNAL, STOP_WALL_TIME, STOP_ERROR };

enum joint_call {
    JOINT_OF_KERNEL = 1,
    JOINT_SUM = 2,
    JOINT_SUM_INTEGERS = 4,
    JOINT_GATHER = 8,
    JOINT_VISIT = 16,
    JOINT_RUN = 32,
    JOINT_RUN_UNTIL = 64,
    JOINT_MARK = 128,
    JOINT_REWIND = 256,
    JOINT_DESTROY = 512,
    JOINT_SHARE_INPUT = 1024
};

/* Is told of each GVT round, after the commit and before output is written. */
struct observer {
    void (*on_round)(struct run *run, void *context);
    void *context;
};

enum { MOST_OBSERVERS = 8 };

struct run {
    struct pe pe;
    struct services services;
    struct gvt gvt;
    struct settings settings;
    struct tuner tuner;
    uint64_t idle_since; /* when the PE last ran or received an event, in ticks */
    bool stalled;        /* since the last GVT round, it has come to the end of what it may run */
    uint64_t chaos_rng;
    size_t slice; /* the safe events that take a short time */
    void *scheduler_state;
    bool races;                 /* for now, under the hybrid scheduler */
    struct buffer mode_changes; /* of a hybrid run; starts with the first mode */
    struct buffer rank_changes; /* starts with the first count */
    bool may_fold;
    bool must_go_home; /* the LPs do not fit where they have been moved to */

    double end;          /* the settings' end, unless something has cut the run short */
    double until;        /* where the scheduler is to stop: the next pause, or the end */
    double caller_pause; /* where run_until is to return */
    bool pause_wanted;   /* by this rank, as soon as can be */
    bool pause_agreed;   /* that has been agreed, and `caller_pause` brought forward */
    enum stop stop;
    double cut_at;     /* when a signal or the clock cut it short, in host_seconds; else 0 */
    bool exhausted;    /* no event is left, not even past the end */
    double recount_at; /* where a rank that is over its memory cap is to be judged; else 0 */
    struct pace pace;
    double safe_limit; /* the safe bound may not pass it */
    struct pauses pauses;
    bool in_handlers;       /* of LPs, which the ranks do not run in step */
    atomic_bool stray_call; /* one of those has made a joint call; see round_note_stray_call */
    void (*on_pause)(void *context);
    void *pause_context;
    void (*on_thread)(struct pe *pe); /* may be NULL; see run_enter_thread */

    uint64_t rounds, migrations;
    uint64_t rounds_missed;                 /* by this rank, asleep */
    uint64_t committed_before_instant;      /* on all ranks, when GVT reached its present time */
    const volatile sig_atomic_t *signalled; /* may be NULL */
    atomic_bool ticked; /* a ticker sets it, to end a batch of slow events and start a GVT round */
    uint64_t last_output; /* in ticks */
    struct observer observers[MOST_OBSERVERS];
    size_t observer_count;
};

void run_init(struct run *run, struct net *net, const struct settings *settings);
void run_destroy(struct run *run);
/* Says that this thread runs the handlers of that PE from now on. */
void run_enter_thread(struct run *run, struct pe *pe);
void run_add_observer(struct run *run, struct observer observer);

/* Lays out the LPs that the population has claimed. */
void run_lay_out_together(struct run *run);
/* Drops all LPs and events, and lays out empty LPs as the mapping now places them. */
void run_clear_lps(struct run *run);
/* After LPs have come or gone. */
void run_note_placement(struct run *run);
/* After `races` has been set. */
void run_note_mode(struct run *run);
/* Runs their init handlers, unless they have been unpacked instead. */
void run_start_together(struct run *run, bool with_init);
/* Returns true in a pause for the caller: a pause at `time`, or sooner if a rank wants one, before
 * any pause of the model's at that time. Returns false once the run is over, with `stop` set. */
bool run_until_together(struct run *run, double time);
/* In a pause: the time of the next event or pause of the model's. */
double run_next_time_together(struct run *run);
/* Gives back all memory that a sequential run would not hold. */
void run_make_room_for_visit(struct run *run);
/* Before a visit that may send: lets a run that has ended with its last event go on from there. */
void run_reopen(struct run *run);
/* Forgets how the run has gone, for a state that is about to be unpacked. */
void run_start_again_at(struct run *run, double time);
/* In a pause: whether any rank has an error. If so, all now have its text in `pe.error_text`. */
bool run_agree_on_error(struct run *run);
/* The same, at the start of a call that all ranks must make, for which `call` is a bit. Returns the
 * bits of all ranks; one that is in run_agree_on_error counts as JOINT_OF_KERNEL. If they differ,
 * the run has failed. */
unsigned run_meet_together(struct run *run, enum joint_call call);
/* The same, straight after a drain, with no further GVT round. */
bool run_adopt_error_together(struct run *run);

/* In a pause: prints the warnings that any rank has met since the last call. */
void run_print_warnings_together(struct run *run);
/* The time that the run has reached; that of its last event if none is left. */
double run_now(const struct run *run);

/* Whether rank 0 holds all LPs, in a run of several ranks. */
static inline bool run_is_folded(const struct run *run)
{
    return run->pe.mapping.placement.at_work == 1 && run->pe.net->ranks > 1;
}

/* Whether a scheduler should leave its events and see to the wall clock. */
ALWAYS_INLINE bool run_has_ticked(const struct run *run)
{
    return unlikely(atomic_load_explicit(&run->ticked, memory_order_relaxed));
}

/* The same, and waits for the next tick from here on. */
static inline bool run_take_tick(struct run *run)
{
    return run_has_ticked(run) && atomic_exchange(&run->ticked, false);
}

/* What ranks that are ahead have sent lies beyond the recount, where it must fit by itself. So
 * until then, a run that fits needs twice the cap at most. LPs on their way home have all ranks'.
 */
static inline bool run_is_over_cap(const struct run *run)
{
    const size_t used = run->pe.pool.used / (run->must_go_home ? (size_t)run->pe.net->ranks : 1);
    return (run->recount_at > 0 ? used / 2 : used) > run->pe.memory_cap;
}
