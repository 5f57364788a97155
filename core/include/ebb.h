/* ebb.h: all that a model needs. docs/api.md is the reference. */
#ifndef EBB_H
#define EBB_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EBB_VERSION "1.1.0"

/* Rises when a struct below gains fields, which it does only at its end. A model carries the
 * number that it was built with, so the kernel knows how much of each struct to read. */
#define EBB_INTERFACE 2

#define EBB_API __attribute__((visibility("default")))
#define EBB_FORMAT(index) __attribute__((format(printf, index, (index) + 1)))

/* One rank's part of a simulation. */
typedef struct ebb_sim ebb_sim;
/* The LP whose handler is running. Valid until that handler returns. */
typedef struct ebb_lp ebb_lp;
/* LPs are numbered from 0, in the order of ebb_add_lps, whichever rank holds them. */
typedef uint64_t ebb_id;
/* A file that the model writes in event order. */
typedef struct ebb_file ebb_file;

/* ---- Describing a model */

/* Every handler but `forward` may be absent. */
typedef struct ebb_lp_type {
    const char *name;
    size_t state_size; /* the state starts zeroed */
    void (*init)(ebb_lp *lp, void *state);
    void (*forward)(ebb_lp *lp, void *state, void *message);
    /* Undoes what `forward` did to the state and the message. The kernel undoes the rest.
     * Without it the kernel saves the state, its ebb_alloc blocks and the message instead. */
    void (*reverse)(ebb_lp *lp, void *state, void *message);
    /* Runs once for each event that can no longer be undone. The state may be newer by then. */
    void (*commit)(ebb_lp *lp, void *state, void *message);
    void (*finish)(ebb_lp *lp, void *state);

    /* For checkpoints and migration, which copy the state's own bytes. `flat` says that these are
     * all there is. Otherwise `pack` adds what its pointers reach, with ebb_pack, and `unpack`
     * reads that back and sets the pointers, to new blocks from ebb_alloc. */
    bool flat;
    void (*pack)(ebb_lp *lp, const void *state);
    void (*unpack)(ebb_lp *lp, void *state);

    /* For an LP that drives a solver or a file: each of its events runs exactly once, when nothing
     * can undo it. */
    bool irreversible;

    /* Runs for each pending message in a checkpoint of an earlier `version`, and gives its present
     * form with ebb_pack. Without it such messages stay as they are. */
    void (*unpack_message)(ebb_lp *lp, const void *message, size_t size);

    /* For speed alone, where the LPs outgrow the cache. It may be called a little before an event,
     * with `depth` 0, 1 and 2, to prefetch what lies behind that many pointers. It only reads. */
    void (*prefetch)(const void *state, const void *message, const void *shared, int depth);
} ebb_lp_type;

typedef enum ebb_option_type {
    EBB_INTEGER,
    EBB_REAL,
    EBB_FLAG,
    EBB_CHOICE,
    EBB_TEXT,
    EBB_BYTES,      /* an integer, written as 4096, 64K, 512M or 2G */
    EBB_SECONDS,    /* a real, written as 90, 15m, 2h or 1:30:00 */
    EBB_INPUT_FILE, /* a path, checked for reading before setup */
    EBB_OUTPUT_FILE /* a path, checked for writing before the run starts */
} ebb_option_type;

typedef struct ebb_option {
    const char *name;
    ebb_option_type type;
    const char *initial; /* the default, as a user would write it; NULL or "auto" for no value */
    const char *help;
    double min, max;     /* a `max` that is not above `min` sets no upper limit */
    const char *choices; /* for EBB_CHOICE: "first|second|third" */
} ebb_option;

typedef struct ebb_model {
    int interface_version; /* EBB_INTERFACE; EBB_MODEL fills it in */
    const char *name;
    const char *summary;
    const ebb_option *options; /* ends with {0} */
    double end;                /* the default of --end; 0 for 1000, INFINITY for none */
    /* Runs on every rank, and must describe the same model on each. */
    void (*setup)(ebb_sim *sim);
    /* Runs on every rank at each time that ebb_pause_at has asked for. */
    void (*pause)(ebb_sim *sim, void *shared);
    /* Runs on every rank after the finish handlers, to work out figures. */
    void (*report)(ebb_sim *sim, void *shared);
    /* For checkpoints: what pauses have changed in the shared data. A resumed run calls `setup`
     * and then `unpack`. Every rank must hold the same. */
    void (*pack)(ebb_lp *stand_in, const void *shared);
    void (*unpack)(ebb_lp *stand_in, void *shared);
    /* Frees what the model has hung on its shared data. */
    void (*cleanup)(void *shared);

    /* Raise it when the layout of a state, a message or what is packed changes. A checkpoint of
     * another version is refused, unless it is at most `versions_back` earlier. */
    uint32_t version, versions_back;
} ebb_model;

/* A program that holds several models compiles each with a symbol of its own. */
#ifndef EBB_MODEL_SYMBOL
#define EBB_MODEL_SYMBOL ebb_this_model
#endif
EBB_API extern const ebb_model EBB_MODEL_SYMBOL;

#define EBB_MODEL(...)                                                                             \
    const ebb_model EBB_MODEL_SYMBOL = {.interface_version = EBB_INTERFACE, __VA_ARGS__}

/* ---- In setup */

/* The value of an option, the model's or the kernel's. A flag or the place of a choice in its
 * list is an integer. An option with no value gives 0 or NULL. */
EBB_API int64_t ebb_integer(ebb_sim *sim, const char *option);
EBB_API double ebb_real(ebb_sim *sim, const char *option);
EBB_API const char *ebb_text(ebb_sim *sim, const char *option);
EBB_API bool ebb_given(ebb_sim *sim, const char *option);

/* Returns the id of the first new LP. */
EBB_API ebb_id ebb_add_lps(ebb_sim *sim, const ebb_lp_type *type, ebb_id count);
/* Promises that no send to another LP has a smaller delay. */
EBB_API void ebb_set_lookahead(ebb_sim *sim, double lookahead);
/* Replaces the model's `end`, where a good default depends on the options or the input. */
EBB_API void ebb_set_default_end(ebb_sim *sim, double end);
/* Makes the zeroed block that this rank's LPs read through ebb_shared. */
EBB_API void *ebb_share(ebb_sim *sim, size_t size);

/* Keeps LPs of one group, 0 .. groups - 1, on one rank. Without it each LP is a group. */
EBB_API void ebb_set_groups(ebb_sim *sim, ebb_id groups,
                            ebb_id (*group_of)(ebb_id lp, const void *shared));
/* Promises that no send to another group has a smaller delay. Ranks then wait less for each other.
 */
EBB_API void ebb_set_group_lookahead(ebb_sim *sim, double lookahead);
/* Places each group on a rank. Without it groups go to ranks in blocks. */
EBB_API void ebb_set_partition(ebb_sim *sim,
                               int (*rank_of)(ebb_id group, int ranks, const void *shared));
/* For large inputs. All ranks call it together, and rank 0 hands over a block from malloc with its
 * size. Each gets the size, and the bytes to read until the end, which a host holds only once.
 * NULL after an error. */
EBB_API const void *ebb_share_input(ebb_sim *sim, void *bytes, size_t *size);
/* The file that an EBB_OUTPUT_FILE option names, or NULL if it names none. */
EBB_API ebb_file *ebb_open(ebb_sim *sim, const char *option);

/* ---- In setup, in a pause and in report */

EBB_API int ebb_rank(const ebb_sim *sim);
EBB_API int ebb_ranks(const ebb_sim *sim);
/* In setup, refuses the options or the input (exit status 2); later, fails the run (1). Returns. */
EBB_API void ebb_refuse(ebb_sim *sim, const char *format, ...) EBB_FORMAT(2);
/* Stands in for an LP where there is none, to draw, print, tally and stop. Every rank must use it
 * alike: its draws are the same on each, and what it prints and tallies counts once. */
EBB_API ebb_lp *ebb_stand_in(ebb_sim *sim);
/* A plain number in the report's results. Every rank must give the same. */
EBB_API void ebb_figure(ebb_sim *sim, const char *name, double value);

/* Asks for a call of `pause` when all events before `time` are committed and no other has run.
 * It is enough that one rank asks. Like an event, a pause at or after the end does not happen. */
EBB_API void ebb_pause_at(ebb_sim *sim, double time);

/* All ranks call the next four together. */

/* Visits this rank's LPs as init would; in report, as finish would. */
EBB_API void ebb_visit(ebb_sim *sim, void (*visit)(ebb_lp *lp, void *state, void *context),
                       void *context);
/* The sum of every rank's terms, rounded once, so it does not depend on how they are spread. */
EBB_API double ebb_sum(ebb_sim *sim, const double *terms, size_t count);
/* Adds element by element, in place. */
EBB_API void ebb_sum_integers(ebb_sim *sim, int64_t *values, size_t count);
/* Every rank's bytes, end to end in rank order, for the caller to free. NULL after an error. */
EBB_API void *ebb_gather(ebb_sim *sim, const void *bytes, size_t size, size_t *total_size);

/* ---- In handlers */

EBB_API ebb_id ebb_self(const ebb_lp *lp);
EBB_API double ebb_now(const ebb_lp *lp);
EBB_API const void *ebb_shared(const ebb_lp *lp);
EBB_API size_t ebb_message_size(const ebb_lp *lp);

/* Copies the message, which must hold no pointers. */
EBB_API void ebb_send(ebb_lp *lp, ebb_id to, double delay, const void *message, size_t size);
/* The same, for an event at exactly `time`. */
EBB_API void ebb_send_at(ebb_lp *lp, ebb_id to, double time, const void *message, size_t size);
/* For this handler's later sends and timers: from -128 to 127, and 0 unless set. Of events at one
 * time the lower runs first, but none before its cause. */
EBB_API void ebb_set_priority(ebb_lp *lp, int priority);
/* A send to the LP itself that it can take back. Setting a timer that is still pending moves it. */
EBB_API void ebb_set_timer(ebb_lp *lp, uint32_t timer, double delay, const void *message,
                           size_t size);
/* Returns whether the timer was still pending. */
EBB_API bool ebb_cancel_timer(ebb_lp *lp, uint32_t timer);

/* The event's own word: 0 before `forward`, and as that left it for `reverse` and `commit`. */
EBB_API uint32_t *ebb_bits(ebb_lp *lp);
/* If the event is undone, these bytes get their present value back, after `reverse` has run. */
EBB_API void ebb_save(ebb_lp *lp, void *bytes, size_t size);
#define EBB_SAVE(lp, place) ebb_save(lp, &(place), sizeof(place))
/* Zeroed memory of the LP's own. Undoing the event undoes either call; the end frees the rest. */
EBB_API void *ebb_alloc(ebb_lp *lp, size_t size);
EBB_API void ebb_free(ebb_lp *lp, void *block);

/* These count only if the event commits. Text appears in event order. A NULL file takes nothing. */
EBB_API void ebb_printf(ebb_lp *lp, const char *format, ...) EBB_FORMAT(2);
EBB_API void ebb_fprintf(ebb_lp *lp, ebb_file *file, const char *format, ...) EBB_FORMAT(3);
/* Keeps count, sum, mean, stddev, min and max under that name; a histogram adds percentiles. */
EBB_API void ebb_tally(ebb_lp *lp, const char *name, double value);
EBB_API void ebb_histogram(ebb_lp *lp, const char *name, double value);
/* This LP's value of a quantity from now on; 0 until set. The results have the total over all LPs:
 * its mean over time, and its final value. */
EBB_API void ebb_level(ebb_lp *lp, const char *name, double value);
/* Ends the run one lookahead from now, the groups' if that is longer; with no lookahead, after
 * the events at this time. */
EBB_API void ebb_stop(ebb_lp *lp);
/* Ends the run with this error. Returns. */
EBB_API void ebb_fail(ebb_lp *lp, const char *format, ...) EBB_FORMAT(2);

/* In `pack` and `unpack`: adds bytes, and reads them back in the same order. */
EBB_API void ebb_pack(ebb_lp *lp, const void *bytes, size_t size);
EBB_API void ebb_unpack(ebb_lp *lp, void *bytes, size_t size);
/* In the unpack handlers: the model's `version` that wrote what they read. If that is an earlier
 * one, the state is zeroed, and ebb_unpack gives the old state's bytes before what `pack` added.
 * In setup: the version with which the run began, before any resume. */
EBB_API uint32_t ebb_saved_version(const ebb_lp *lp);

/* ---- Random draws, from the LP's own stream */

/* This handler's later draws come from another of the LP's streams. Each handler starts on 0. */
EBB_API void ebb_use_stream(ebb_lp *lp, uint64_t stream);

EBB_API double ebb_uniform(ebb_lp *lp);             /* on [0, 1) */
EBB_API uint64_t ebb_below(ebb_lp *lp, uint64_t n); /* on 0 .. n - 1 */
EBB_API double ebb_exponential(ebb_lp *lp, double mean);
EBB_API double ebb_normal(ebb_lp *lp, double mean, double deviation);
EBB_API double ebb_lognormal(ebb_lp *lp, double log_mean, double log_deviation);
EBB_API double ebb_gamma(ebb_lp *lp, double shape, double scale);
EBB_API double ebb_weibull(ebb_lp *lp, double shape, double scale);
EBB_API double ebb_pareto(ebb_lp *lp, double shape, double scale);
EBB_API uint64_t ebb_geometric(ebb_lp *lp, double chance); /* trials up to the first success */
EBB_API uint64_t ebb_binomial(ebb_lp *lp, uint64_t trials, double chance);
EBB_API uint64_t ebb_poisson(ebb_lp *lp, double mean);

/* ---- In a program of your own. All ranks make each call together. */

/* Also the exit status of the ebb program. */
typedef enum ebb_status { EBB_OK, EBB_FAILED, EBB_REFUSED } ebb_status;

/* `words` are options as on the command line. If `model` is NULL, the first word or a run file
 * names it. `communicator` points to an MPI_Comm, or is NULL to run in this process alone.
 * Never returns NULL: ebb_run reports what was wrong. */
EBB_API ebb_sim *ebb_create(const ebb_model *model, int count, const char *const *words,
                            const void *communicator);
EBB_API ebb_status ebb_run(ebb_sim *sim);
/* Runs only as far as a pause at `time`. The program may then do what a model may in a pause. */
EBB_API ebb_status ebb_run_until(ebb_sim *sim, double time);
/* Keeps the paused simulation in memory. Returns the mark's number, or -1 after an error. */
EBB_API int ebb_mark(ebb_sim *sim);
/* Goes back to a mark, even after ebb_run, and as often as wanted. */
EBB_API ebb_status ebb_rewind(ebb_sim *sim, int mark);
/* The error, or ""; the JSON report, or "" if nothing was run. Both last until ebb_destroy. */
EBB_API const char *ebb_error(const ebb_sim *sim);
EBB_API const char *ebb_report(const ebb_sim *sim);
/* Also in `report`. A figure if `statistic` is NULL; else a tally's "count", "sum", "mean",
 * "stddev", "min" or "max", a histogram's percentile, as in "p99.9", or a level's "mean" or
 * "final". A name never used has a count and a sum of 0; whatever else is not there is NaN. */
EBB_API double ebb_result(const ebb_sim *sim, const char *name, const char *statistic);
EBB_API void ebb_destroy(ebb_sim *sim);

#ifdef __cplusplus
}
#endif
#endif
