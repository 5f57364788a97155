/* ebb.h: all that a model needs. docs/api.md is the reference. */
#ifndef EBB_H
#define EBB_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EBB_VERSION "0.1.0"

/* Rises when a struct below gains fields, which it does only at its end. A model carries the
 * number that it was built with, so the kernel knows how much of each struct to read. */
#define EBB_INTERFACE 1

#define EBB_API __attribute__((visibility("default")))
#define EBB_FORMAT(index) __attribute__((format(printf, index, (index) + 1)))

/* One rank's part of a simulation. */
typedef struct ebb_sim ebb_sim;
/* The LP whose handler is running. Valid until that handler returns. */
typedef struct ebb_lp ebb_lp;
/* LPs are numbered from 0, in the order of ebb_add_lps, whichever rank holds them. */
typedef uint64_t ebb_id;

/* ---- Describing a model */

/* Every handler but `forward` may be absent. */
typedef struct ebb_lp_type {
    const char *name;
    size_t state_size; /* the state starts zeroed */
    void (*init)(ebb_lp *lp, void *state);
    void (*forward)(ebb_lp *lp, void *state, void *message);
    /* Undoes what `forward` did to the state and the message. The kernel undoes the rest. */
    void (*reverse)(ebb_lp *lp, void *state, void *message);
    /* Runs once for each event that can no longer be undone. The state may be newer by then. */
    void (*commit)(ebb_lp *lp, void *state, void *message);
    void (*finish)(ebb_lp *lp, void *state);
} ebb_lp_type;

typedef enum ebb_option_type {
    EBB_INTEGER,
    EBB_REAL,
    EBB_FLAG,
    EBB_CHOICE,
    EBB_TEXT,
    EBB_BYTES,      /* an integer, written as 4096, 64K, 512M or 2G */
    EBB_SECONDS,    /* a real, written as 90, 15m, 2h or 1:30:00 */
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
    /* Frees what the model has hung on its shared data. */
    void (*cleanup)(void *shared);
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
/* Makes the zeroed block that this rank's LPs read through ebb_shared. */
EBB_API void *ebb_share(ebb_sim *sim, size_t size);

/* ---- In setup and in a pause */

/* Refuses the options or the input (exit status 2); in a pause, fails the run (1). Returns. */
EBB_API void ebb_reject(ebb_sim *sim, const char *format, ...) EBB_FORMAT(2);
/* Stands in for an LP where there is none. Its draws are the same on every rank. */
EBB_API ebb_lp *ebb_stand_in(ebb_sim *sim);

/* Calls `hook` on every rank when all events before `time` are committed and no other has run.
 * Every rank must ask for the same pauses. */
EBB_API void ebb_pause_at(ebb_sim *sim, double time, void (*hook)(ebb_sim *sim, void *shared));
/* In a pause: visits this rank's LPs, which may change their state, draw and send. */
EBB_API void ebb_visit(ebb_sim *sim, void (*visit)(ebb_lp *lp, void *state, void *context),
                       void *context);

/* All ranks call these together. The first gives the sum of every rank's terms, rounded once, so
 * it does not depend on how they are spread; the second adds element by element, in place. */
EBB_API double ebb_sum(ebb_sim *sim, const double *terms, size_t count);
EBB_API void ebb_sum_integers(ebb_sim *sim, int64_t *values, size_t count);

/* ---- In handlers */

EBB_API ebb_id ebb_self(const ebb_lp *lp);
EBB_API double ebb_now(const ebb_lp *lp);
EBB_API const void *ebb_shared(const ebb_lp *lp);
EBB_API size_t ebb_message_size(const ebb_lp *lp);

/* Copies the message. */
EBB_API void ebb_send(ebb_lp *lp, ebb_id to, double delay, const void *message, size_t size);
/* Ends the run with this error if the event commits. Returns. */
EBB_API void ebb_fail(ebb_lp *lp, const char *format, ...) EBB_FORMAT(2);

/* ---- Random draws, from the LP's own stream */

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

#ifdef __cplusplus
}
#endif
#endif
