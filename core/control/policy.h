/* policy.h: decides what the controller tries next, from what all ranks have measured. It touches
 * nothing, so ranks that give it the same figures agree without a word.
 *
 * Every change is a trial. The run goes on the new way for a few periods, and the change stays if
 * events commit faster; otherwise it is taken back. A trial starts only if the gain in view would
 * pay for it, or if it is cheap beside the run. One that fails is not repeated until the run has
 * gone on for a hundred times what it lost, unless the model has changed. That bounds the cost of
 * trials, and keeps the run from going to and fro. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum change {
    CHANGE_NONE,
    CHANGE_PLACE,  /* move LPs by their traffic and load, among the ranks at work */
    CHANGE_FOLD,   /* onto fewer ranks */
    CHANGE_SPREAD, /* onto more */
    CHANGE_LAZY,   /* turn lazy speculation on or off */
    CHANGE_RACING, /* let other ranks race */
    CHANGES
};

/* What all ranks did in a period. Times are in ticks. */
struct period {
    double ticks;
    double committed, executed, remote; /* the first counts those that have yet to be undone */
    double event_ticks;                 /* in handlers, less the time for snapshots */
    double history_ticks;               /* lost to rollbacks and commits */
    double most_work; /* the ticks that any one rank spent on events that committed */
    double advance;   /* of GVT */
    /* At its end. */
    double time_left; /* simulated */
    double pending;
    double move_ticks; /* a guess at what it would cost to move every LP */
};

/* By which a change in the model shows. */
struct signature {
    double rate, event_ticks, pending, density;
};

struct policy {
    bool allowed[CHANGES];
    int ranks, cores, at_work; /* `cores` is how many of the ranks can run at once */
    double lookahead, snapshot_ticks;
    bool saves_state; /* the kernel does, for some type */
    bool is_lazy;

    double age, lost;    /* the second to all trials that failed */
    double smooth_ticks; /* a period must be this long for its rate to be like that of the next */
    enum { PHASE_WATCH, PHASE_SAMPLE, PHASE_MOVE, PHASE_WARM_UP, PHASE_JUDGE } phase;
    unsigned periods;     /* in this phase */
    struct period recent; /* a sum in which older periods count for less */
    struct signature settled;
    unsigned surprises,
        false_alarms;        /* periods unlike `settled`; trials that these led to in vain */
    double move_scale;       /* real costs of moves, over the guesses */
    double sequential_scale; /* an event's cost on one rank, over that on several; 0 if unknown */

    struct trial {
        enum change change;
        int at_work_before;
        bool is_early; /* the model has changed, and that cut its wait short */
        double rate_to_beat, event_ticks_before;
        double loss; /* so far, in ticks */
        struct period sum;
    } trial;
    struct prospect {
        double not_before, last_end; /* ages */
        double cost;                 /* of its last trial */
        double regret, regret_ticks; /* what it might have saved lately, and over how long */
        unsigned failures;
        bool is_early;
    } prospects[CHANGES];
};

enum action { ACTION_NONE, ACTION_SAMPLE, ACTION_CHANGE, ACTION_TAKE_BACK };

/* The fields up to `saves_state` are set, and the rest is zero. */
void policy_start(struct policy *policy, int at_work);
/* The least ticks that the next period should have. */
double policy_period_ticks(const struct policy *policy);
/* After each period. The action is for `trial.change`; a change or its reversal must be followed by
 * policy_note_done. `has_sample` says that enough traffic has been sampled. */
enum action policy_review(struct policy *policy, const struct period *period, bool has_sample);
/* How many ranks a fold or a spread is to use. */
int policy_ranks_to_try(const struct policy *policy);
/* `done` is false if the change proved pointless or impossible. */
void policy_note_done(struct policy *policy, enum action action, bool done, int at_work,
                      double ticks);
/* The LPs have gone back to where they started, since they did not fit. */
void policy_note_shortage(struct policy *policy);
