/* checker.h: what the parts of check mode share.
 *
 * check.c is the scheduler. Before it runs an event, examine.c has dry runs of it, and stretch.c of
 * many events at once. After each handler, trespass.c looks for writes to memory that is not the
 * LP's own. Invariant: dry runs leave no trace, so the real runs are those of a sequential run. */
#pragma once

#include "run/run.h"
#include "sched/check/observation.h"
#include "sched/check/watch.h"

/* An LP that costs more than this to copy is examined only as often as there is credit. */
enum { SMALL_LP = 2048 };

struct lp_note {
    struct plain_heap heap;
    uint64_t hash;         /* of its memory, as its own last handler left it; 0 if not known */
    uint64_t doubted_in;   /* the number of the last stretch that did not undo it cleanly */
    struct picture *start; /* while a stretch runs */
};

struct store {
    struct span span;
    const void *code;
};

/* A fault whose handler is not known. It is reported unless that handler is caught soon. */
struct suspicion {
    struct finding finding;
    struct lp *victim; /* if it is an LP that was written to; else NULL */
    struct picture picture;
    int64_t patience; /* in bytes that may yet be compared */
};

/* What the last stretch has left for the real runs of its events. */
struct stretch {
    uint64_t number;
    struct buffer steps;
    size_t length, done; /* in events */
    uint64_t next_at;    /* the count of committed events at which small LPs get their next */
    /* About an LP that was not restored. It is reported at that LP's last event of the stretch,
     * unless a single event has been found at fault. */
    struct finding finding;
    size_t finding_at;
};

struct checker {
    struct pe *pe;
    const struct ebb_runtime *runtime; /* NULL unless the model is from `ebb build` */
    ebb_lp_type *types;                /* as the model declared them */
    struct library libraries[MOST_LIBRARIES];
    size_t library_count;
    bool sums_over_ranks; /* so the model may keep a part of a result on each */

    struct interceptor interceptor;
    struct plain_heap unwatched; /* the system's blocks that a runtime takes within handlers */
    struct map notes;            /* by LP id */
    struct lp_note *present;     /* of the LP whose event is being run or examined */
    size_t used_before;          /* of the pool, before the dry runs of the present event */
    int64_t credit;              /* for copying large LPs, in bytes */
    size_t memory_cap;           /* the real one, during dry runs */
    bool handler_was_left;       /* the last forward handler did not get to its end */

    struct buffer stores; /* of the last event, in a model from `ebb build` */
    void (*kernel_store)(void *place, size_t size, ebb_lp *lp, const void *code);

    struct observation before, first, later, undone;
    struct buffer call_log;
    struct stretch stretch;

    struct watch watch;
    unsigned statics_made; /* by the runtime, when the watch was started */
    bool is_watching;
    bool may_have_changed; /* since the last whole look, by a handler that was free to */
    struct suspicion suspicion;
    struct finding stray_store; /* found as it happened */
    struct finding finding;     /* about the present event */
};

static inline const ebb_lp_type *checker_type(const struct checker *checker, const struct lp *lp)
{
    return &checker->types[lp->type];
}

/* ---- checker.c */

struct lp_note *checker_note(struct checker *checker, const struct lp *lp);
size_t checker_cost(struct checker *checker, const struct lp *lp);
/* How many bytes the check may take for its own copies. */
size_t checker_room(const struct checker *checker);
/* Whether a reverse handler has to cope with the LP's blocks from malloc and new. */
bool checker_uses_malloc(const struct checker *checker, const struct lp *lp,
                         const struct picture *picture);
/* Completes the finding's text, with the store's line and the remedy. */
void checker_explain(const struct checker *checker, struct finding *finding);
/* Fails the running LP for the finding, if there is one, and clears that. */
void checker_report(struct checker *checker, ebb_lp *lp, struct finding *finding);

void checker_begin_dry_runs(struct checker *checker);
/* Takes a dry run back. Without the reverse handler, the LP must then be restored. */
void checker_undo(struct checker *checker, struct record *record, bool with_reverse);
/* Makes the LP as in the picture. */
void checker_restore(struct checker *checker, struct lp *lp, struct picture *picture);
void checker_end_dry_runs(struct checker *checker);

/* ---- examine.c: leaves in `finding` what is wrong with the event, which has left the queue. */
void examine_event(struct checker *checker, struct event *event);

/* ---- stretch.c */

/* Runs the next events and undoes them, and notes which LPs then differ. */
void stretch_run(struct checker *checker);
/* Before each real event: leaves a finding if it is not the one that the stretch had next. */
void stretch_follow(struct checker *checker, const struct event *event);

/* ---- trespass.c. The first and the last frame a series of handlers. */

void trespass_start(struct checker *checker);
/* Before a store of a model from `ebb build`. */
void trespass_note_store(struct checker *checker, ebb_lp *lp, struct store store);
/* Sees whether another LP has written to this one since it was sealed. */
void trespass_check_seal(struct checker *checker, struct lp *lp);
/* Returns whether the LP's last handlers have trespassed, which then replaces any finding. */
bool trespass_find(struct checker *checker, ebb_lp *lp, enum handler handler);
/* After a real handler: reports that, or a suspicion that has waited long enough. */
void trespass_report(struct checker *checker, ebb_lp *lp);
/* Remembers what the LP's own handlers have left in it. */
void trespass_seal(struct checker *checker, struct lp *lp);
void trespass_finish(struct checker *checker);
