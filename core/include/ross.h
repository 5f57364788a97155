/* ross.h: the interface of ROSS, so that its models run on ebb unchanged. See docs/ross.md.
 * ROSS fixes the names, and the order of the fields in the tables that models fill in.
 * Programs are not built again for a new release: only the structs that the library allocates
 * (tw_lp, tw_kp, tw_pe and tw_event) may grow, and only at their ends. */
#ifndef EBB_ROSS_H
#define EBB_ROSS_H

/* Models count on all of these. */
#include <assert.h>
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <mpi.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <sys/types.h>
#include <time.h>
#include <unistd.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define ROSS_VERSION "8.1.1-ebb"
#define USE_RAND_TIEBREAKER 1
#define RAND_NORMAL 1
#define MAX_TIE_CHAIN 20

#define TW_LOC __FILE__, __LINE__
#define ROSS_MIN(a, b) ((a) < (b) ? (a) : (b))
#define ROSS_MAX(a, b) ((a) > (b) ? (a) : (b))
#ifndef NORETURN
#define NORETURN __attribute__((__noreturn__))
#endif
#define tw_opi 6.28318530718

#define TW_STIME_MAX DBL_MAX
#define TW_STIME_CRT(time) (time)
#define TW_STIME_DBL(time) (time)
#define TW_STIME_ADD(a, b) ((a) + (b))
#define TW_STIME_CMP(a, b) ((a) < (b) ? -1 : (a) > (b))
#define MPI_TYPE_TW_STIME MPI_DOUBLE

/* ---- Types */

typedef double tw_stime;
typedef uint64_t tw_lpid, tw_clock;
typedef unsigned long tw_peid, tw_kpid;
typedef unsigned long long tw_stat;
typedef unsigned tw_eventid;
typedef int32_t *tw_seed;
typedef struct timeval tw_wtime;
typedef long tw_node;

typedef struct tw_lp tw_lp;
typedef struct tw_kp tw_kp;
typedef struct tw_pe tw_pe;
typedef struct tw_event tw_event;
typedef struct tw_pq tw_pq;

typedef enum tw_synch {
    NO_SYNCH,
    SEQUENTIAL,
    CONSERVATIVE,
    OPTIMISTIC,
    OPTIMISTIC_DEBUG,
    OPTIMISTIC_REALTIME,
    SEQUENTIAL_ROLLBACK_CHECK
} tw_synch;
#define tw_synch_e tw_synch

typedef enum tw_lp_map { LINEAR, ROUND_ROBIN, CUSTOM } tw_lp_map;

typedef struct tw_bf {
    unsigned c0 : 1, c1 : 1, c2 : 1, c3 : 1, c4 : 1, c5 : 1, c6 : 1, c7 : 1;
    unsigned c8 : 1, c9 : 1, c10 : 1, c11 : 1, c12 : 1, c13 : 1, c14 : 1, c15 : 1;
    unsigned c16 : 1, c17 : 1, c18 : 1, c19 : 1, c20 : 1, c21 : 1, c22 : 1, c23 : 1;
    unsigned c24 : 1, c25 : 1, c26 : 1, c27 : 1, c28 : 1, c29 : 1, c30 : 1, c31 : 1;
} tw_bf;

typedef void (*init_f)(void *state, tw_lp *lp);
typedef void (*pre_run_f)(void *state, tw_lp *lp);
typedef void (*event_f)(void *state, tw_bf *bits, void *message, tw_lp *lp);
typedef void (*revent_f)(void *state, tw_bf *bits, void *message, tw_lp *lp);
typedef void (*commit_f)(void *state, tw_bf *bits, void *message, tw_lp *lp);
typedef void (*final_f)(void *state, tw_lp *lp);
typedef tw_peid (*map_f)(tw_lpid gid);
typedef tw_lpid (*tw_typemap_f)(tw_lpid gid);
typedef tw_lp *(*map_local_f)(tw_lpid gid);
typedef void (*map_custom_f)(void);

typedef struct tw_lptype {
    init_f init;
    pre_run_f pre_run;
    event_f event;
    revent_f revent;
    commit_f commit;
    final_f final;
    map_f map;
    size_t state_sz;
} tw_lptype;

typedef void (*pe_init_f)(tw_pe *pe);
typedef void (*pe_gvt_f)(tw_pe *pe);
typedef void (*pe_final_f)(tw_pe *pe);

typedef struct tw_petype {
    pe_init_f pre_lp_init, post_lp_init;
    pe_gvt_f gvt; /* never called */
    pe_final_f final;
} tw_petype;

/* An event's place in the order: by time, by priority, and then by a list of draws. */
typedef struct tw_event_sig {
    tw_stime recv_ts;
    double priority;
    unsigned tie_lineage_length;
    double event_tiebreaker[MAX_TIE_CHAIN];
} tw_event_sig;

/* A family of streams. */
typedef struct tw_rng {
    int32_t seed[4];
} tw_rng;

typedef struct tw_rng_stream {
    unsigned long count;
    int32_t Cg[4], Ig[4], Lg[4]; /* now, at the start, and at the start of the substream */
    double tw_normal_u1, tw_normal_u2;
    int tw_normal_flipflop;
} tw_rng_stream;

/* Counts, and then times in the ticks of tw_clock_read. */
typedef struct tw_statistics {
    double s_max_run_time;
    tw_stat s_net_events, s_nevent_processed, s_nevent_abort, s_e_rbs;
    tw_stat s_rb_total, s_rb_primary, s_rb_secondary, s_fc_attempts, s_pq_qsize;
    tw_stat s_nsend_network, s_nread_network, s_nsend_remote_rb;
    tw_stat s_nsend_loc_remote, s_nsend_net_remote, s_ngvts, s_mem_buffers_used, s_pe_event_ties;
    double s_min_detected_offset;
    tw_clock s_total, s_init, s_net_read, s_net_other, s_gvt, s_fossil_collect;
    tw_clock s_event_abort, s_event_process, s_pq, s_rollback, s_cancel_q;
    tw_clock s_avl, s_buddy, s_lz4, s_stat_comp, s_stat_write;
    tw_stat s_events_past_end, s_alp_nevent_processed, s_alp_e_rbs;
} tw_statistics;

struct tw_lp {
    tw_lpid id, gid;
    tw_pe *pe;
    tw_kp *kp;
    void *cur_state;
    tw_lptype *type;
    tw_rng_stream *rng, *core_rng;
    struct st_model_types *model_types;
    unsigned suspend_flag;
    unsigned critical_path;       /* stays 0 */
    struct st_lp_stats *lp_stats; /* counted only under --engine-stats */
};

/* Only a clock that its LPs share. The kernel groups LPs for rollback in its own way. */
struct tw_kp {
    tw_kpid id;
    tw_pe *pe;
    __extension__ union {
        tw_event_sig last_sig;
        tw_stime last_time;
    };
    tw_stat s_nevent_processed;
    long s_e_rbs, s_rb_total, s_rb_secondary;
    int lp_count;
    struct st_kp_stats *kp_stats; /* counted only under --engine-stats */
};

struct tw_pe {
    tw_peid id;
    tw_event *cur_event, *abort_event;
    tw_rng *rng, *core_rng;
    __extension__ union {
        tw_event_sig GVT_sig;
        tw_stime GVT;
    };
    tw_pq *pq;
    void *hash_t;
    unsigned avl_tree_size;
    tw_petype type;
    tw_statistics stats; /* brought up to date at each GVT round, and by tw_get_stats */
    tw_wtime start_time, end_time;
    unsigned char cev_abort, gvt_status; /* stay 0 */
};

struct tw_event {
    void *ebb_payload;
    tw_stime recv_ts, send_ts;
    tw_lpid dest_lpid, send_lp;
    tw_peid send_pe;
    tw_lp *src_lp; /* NULL in an event from another rank */
    tw_bf cv;
    tw_event_sig sig;
    tw_event *next, *prev, *caused_by_me; /* free for a hook that holds the event */
    tw_lp *dest_lp;
    tw_eventid event_id;
    struct {
        unsigned char owner, remote, cancel_q, cancel_asend;
    } state;
    unsigned critical_path; /* stays 0 */
};

/* ---- Globals that a model sets */

extern tw_stime g_tw_ts_end, g_tw_lookahead;
extern tw_synch g_tw_synchronization_protocol;
extern tw_lp_map g_tw_mapping;
extern map_custom_f g_tw_custom_initial_mapping;
extern map_local_f g_tw_custom_lp_global_to_local_map;
extern tw_lptype *g_tw_lp_types;
extern tw_typemap_f g_tw_lp_typemap;
extern tw_kpid g_tw_nkp;
extern tw_lpid g_tw_rng_default;
extern tw_seed g_tw_rng_seed, g_tw_core_rng_seed;
extern unsigned g_tw_nRNG_per_lp, g_tw_nRNG_core_per_lp;
extern unsigned g_tw_events_per_pe, g_tw_events_per_pe_extra, g_tw_mblock, g_tw_gvt_interval;
extern unsigned long long g_tw_max_opt_lookahead, g_tw_clock_rate;
extern void (*g_tw_gvt_hook)(tw_pe *pe, bool past_end);

/* ---- Globals that a model reads */

extern tw_peid g_tw_mynode, g_tw_masternode;
extern tw_lpid g_tw_nlp, g_tw_total_lps, g_tw_lp_offset;
extern tw_lp **g_tw_lp;
extern tw_kp **g_tw_kp;
extern tw_pe *g_tw_pe;
extern size_t g_tw_msg_sz;
extern unsigned g_tw_gvt_done, g_tw_sim_started;
extern FILE *g_tw_csv;
extern MPI_Comm MPI_COMM_ROSS;
extern const tw_event_sig g_tw_max_sig;
extern double g_tw_min_detected_offset;
extern int g_tw_fossil_attempts;

/* ---- Options */

typedef enum tw_opttype {
    TWOPTTYPE_GROUP = 1,
    TWOPTTYPE_UINT,
    TWOPTTYPE_ULONG,
    TWOPTTYPE_ULONGLONG,
    TWOPTTYPE_DOUBLE,
    TWOPTTYPE_STIME,
    TWOPTTYPE_CHAR,
    TWOPTTYPE_FLAG,
    TWOPTTYPE_ARGSFILE,
    TWOPTTYPE_SHOWHELP
} tw_opttype;

typedef struct tw_optdef {
    tw_opttype type;
    const char *name, *help;
    void *value;
    size_t ebb_size; /* of a text's array; 0 or 1 if that is not known */
} tw_optdef;

/* As sizeof, but 1 for an array that is declared without its size. */
#ifdef __cplusplus
extern "C++" {
template <size_t size> char (*ebb_as_array(char (*)[size]))[size];
char *ebb_as_array(...);
}
#define EBB_ROOM(place) sizeof(*ebb_as_array(&(place)))
#else
#define EBB_ROOM(place)                                                                            \
    sizeof(*__builtin_choose_expr(__builtin_types_compatible_p(__typeof__(place), char[1]), "",    \
                                  &(place)))
#endif

/* clang-format off */
#define EBB_TWOPT(type, name, place, help) {type, name, help, (void *)&(place), 0}
#define TWOPT_CHAR(name, place, help) \
    {TWOPTTYPE_CHAR, name, help, (void *)&(place), EBB_ROOM(place)}
#define TWOPT_GROUP(title) {TWOPTTYPE_GROUP, NULL, title, NULL, 0}
#define TWOPT_END() {(tw_opttype)0, NULL, NULL, NULL, 0}
/* clang-format on */
#define TWOPT_UINT(name, place, help) EBB_TWOPT(TWOPTTYPE_UINT, name, place, help)
#define TWOPT_ULONG(name, place, help) EBB_TWOPT(TWOPTTYPE_ULONG, name, place, help)
#define TWOPT_ULONGLONG(name, place, help) EBB_TWOPT(TWOPTTYPE_ULONGLONG, name, place, help)
#define TWOPT_DOUBLE(name, place, help) EBB_TWOPT(TWOPTTYPE_DOUBLE, name, place, help)
#define TWOPT_STIME(name, place, help) EBB_TWOPT(TWOPTTYPE_STIME, name, place, help)
#define TWOPT_FLAG(name, place, help) EBB_TWOPT(TWOPTTYPE_FLAG, name, place, help)
#define TWOPT_ARGSFILE(name, place, help) EBB_TWOPT(TWOPTTYPE_ARGSFILE, name, place, help)

void tw_opt_add(const tw_optdef *table);
void tw_opt_parse(int *argc, char ***argv);
void tw_opt_settings(FILE *file);
void tw_opt_print(void);

/* ---- In main, in this order */

void tw_comm_set(MPI_Comm communicator);
void tw_init(int *argc, char ***argv);
void tw_define_lps(tw_lpid count, size_t message_size);
void tw_lp_settype(tw_lpid index, tw_lptype *type);
void tw_lp_setup_types(void);
void tw_pe_settype(const tw_petype *type);
void tw_run(void);
void tw_end(void);

/* ---- Mapping */

void tw_kp_onpe(tw_kpid index, tw_pe *pe);
void tw_lp_onpe(tw_lpid index, tw_pe *pe, tw_lpid gid);
void tw_lp_onkp(tw_lp *lp, tw_kp *kp);
tw_lpid map_onetype(tw_lpid gid);

unsigned tw_nnodes(void);
int tw_ismaster(void);
void tw_net_barrier(void);
tw_lp *tw_getlp(tw_lpid index);
tw_lp *tw_getlocal_lp(tw_lpid gid);
tw_kp *tw_getkp(tw_kpid index);
tw_lp *tw_lp_next_onpe(tw_lp *last, tw_pe *pe);
tw_kp *tw_kp_next_onpe(tw_kp *last, tw_pe *pe);

/* ---- In handlers */

tw_event *tw_event_new(tw_lpid to, tw_stime offset, tw_lp *sender);
tw_event *tw_event_new_user_prio(tw_lpid to, tw_stime offset, tw_lp *sender, double priority);
void tw_event_send(tw_event *event);
void tw_lp_suspend(tw_lp *lp, int run_reverse, int error_number);
int tw_output(tw_lp *lp, const char *format, ...);

void tw_snapshot(tw_lp *lp, size_t size);
long tw_snapshot_delta(tw_lp *lp, size_t size);
void tw_snapshot_restore(tw_lp *lp, size_t size);

int tw_event_sig_compare_ptr(const tw_event_sig *a, const tw_event_sig *b);
void tw_copy_event_sig(tw_event_sig *to, const tw_event_sig *from);

static __inline__ void *tw_event_data(tw_event *event)
{
    return event->ebb_payload;
}

static __inline__ void *tw_getstate(const tw_lp *lp)
{
    return lp->cur_state;
}

static __inline__ tw_stime tw_now(const tw_lp *lp)
{
    return lp->kp->last_sig.recv_ts;
}

static __inline__ tw_event_sig tw_now_sig(const tw_lp *lp)
{
    return lp->kp->last_sig;
}

/* ---- GVT hooks. The latest of the first four calls holds. */

void tw_trigger_gvt_hook_at(tw_stime time);
void tw_trigger_gvt_hook_at_event_sig(tw_event_sig sig);
void tw_trigger_gvt_hook_every(int rounds);
void tw_trigger_gvt_hook_when_model_calls(void);
void tw_trigger_gvt_hook_now(tw_lp *lp);
void tw_trigger_gvt_hook_now_rev(tw_lp *lp);

enum GVT_HOOK_STATUS {
    GVT_HOOK_STATUS_disabled,
    GVT_HOOK_STATUS_timestamp,
    GVT_HOOK_STATUS_every_n_gvt,
    GVT_HOOK_STATUS_model_call
};

struct gvt_hook_trigger {
    enum GVT_HOOK_STATUS status;
    tw_event_sig sig_at;
    struct {
        int starting_at, nums;
    } every_n_gvt;
};

extern struct gvt_hook_trigger g_tw_gvt_hook_trigger;

/* ---- In a GVT hook. An event that is taken out is the model's until it is put back or freed. */

void tw_scheduler_rollback_and_cancel_events_pe(tw_pe *pe); /* by all ranks together */
tw_event *tw_pq_dequeue(tw_pq *queue);
void tw_pq_enqueue(tw_pq *queue, tw_event *event);
void tw_event_free(tw_pe *pe, tw_event *event);
void tw_hash_insert(void *table, tw_event *event, long rank);
tw_event *tw_hash_remove(void *table, tw_event *event, long rank);

/* These work in handlers too. */
unsigned tw_pq_get_size(tw_pq *queue);
unsigned tw_pq_max_size(tw_pq *queue);
tw_stime tw_pq_minimum(tw_pq *queue);
const tw_event_sig *tw_pq_minimum_sig_ptr(const tw_pq *queue);

/* Release 1.0.0 had these as macros, so models may test for them. */
#define tw_event_free tw_event_free
#define tw_hash_insert tw_hash_insert
#define tw_hash_remove tw_hash_remove
#define tw_pq_dequeue tw_pq_dequeue
#define tw_pq_enqueue tw_pq_enqueue
#define tw_pq_get_size tw_pq_get_size
#define tw_pq_minimum tw_pq_minimum
#define tw_scheduler_rollback_and_cancel_events_pe tw_scheduler_rollback_and_cancel_events_pe

/* ---- Statistics */

void tw_get_stats(tw_pe *pe, tw_statistics *sum);
tw_statistics *tw_net_statistics(tw_pe *pe, tw_statistics *part); /* by all ranks together */
void tw_gvt_stats(FILE *file);
void tw_calloc_stats(size_t *allocated, size_t *wasted);

/* ---- Random numbers */

typedef enum SeedType { InitialSeed, LastSeed, NewSeed } SeedType;

void tw_rand_init_streams(tw_lp *lp, unsigned streams, unsigned core_streams);
void tw_rand_initial_seed(tw_rng_stream *g, tw_lpid number, tw_rng *family);
void rng_set_seed(tw_rng_stream *g, uint32_t seed[4], tw_rng *family);
void rng_get_state(tw_rng_stream *g, uint32_t state[4]);
void rng_write_state(tw_rng_stream *g, FILE *file);
void rng_init_generator(tw_rng_stream *g, SeedType where, tw_rng *family);

double rng_gen_val(tw_rng_stream *g);
double rng_gen_reverse_val(tw_rng_stream *g);
#define tw_rand_unif rng_gen_val
#define tw_rand_reverse_unif rng_gen_reverse_val

long tw_rand_integer(tw_rng_stream *g, long low, long high);
unsigned long tw_rand_ulong(tw_rng_stream *g, unsigned long low, unsigned long high);
long tw_rand_binomial(tw_rng_stream *g, long trials, double chance);
long tw_rand_geometric(tw_rng_stream *g, double chance);
long tw_rand_poisson(tw_rng_stream *g, double mean);
double tw_rand_exponential(tw_rng_stream *g, double mean);
double tw_rand_pareto(tw_rng_stream *g, double shape, double scale);
double tw_rand_weibull(tw_rng_stream *g, double mean, double shape);
double tw_rand_gamma(tw_rng_stream *g, double shape, double scale);
double tw_rand_normal01(tw_rng_stream *g, unsigned *calls);
double tw_rand_normal_sd(tw_rng_stream *g, double mean, double deviation, unsigned *calls);
double tw_rand_lognormal(tw_rng_stream *g, double mean, double deviation, unsigned *calls);

/* ---- Messages, memory and clocks */

void tw_printf(const char *file, int line, const char *format, ...);
void tw_warning(const char *file, int line, const char *format, ...);
void tw_error(const char *file, int line, const char *format, ...) __attribute__((__noreturn__));
void tw_fprint_binary_array(FILE *file, const char *prefix, const void *bytes, size_t size);
void *tw_calloc(const char *file, int line, const char *label, size_t size, size_t count);
void tw_net_abort(void) __attribute__((__noreturn__));
void tw_net_stop(void);

tw_clock tw_clock_read(void);
tw_clock tw_clock_now(tw_pe *pe);
void tw_wall_now(tw_wtime *time);
void tw_wall_sub(tw_wtime *result, tw_wtime *a, tw_wtime *b);
double tw_wall_to_double(tw_wtime *time);

/* ---- How --synch=6 saves, compares and shows a state that is more than its own bytes */

typedef void (*save_checkpoint_state_f)(void *into, const void *from);
typedef void (*clean_checkpoint_state_f)(void *copy);
typedef bool (*check_states_f)(void *current, const void *before);
typedef void (*print_lpstate_f)(FILE *file, const char *prefix, void *state);
typedef void (*print_checkpoint_state_f)(FILE *file, const char *prefix, void *copy);
typedef void (*print_event_f)(FILE *file, const char *prefix, void *state, void *message);

typedef struct crv_checkpointer {
    tw_lptype *lptype;
    size_t sz_storage;
    save_checkpoint_state_f save_lp;
    clean_checkpoint_state_f clean_lp;
    check_states_f check_lps;
    print_lpstate_f print_lp;
    print_checkpoint_state_f print_checkpoint;
    print_event_f print_event;
} crv_checkpointer;

void crv_add_custom_state_checkpoint(crv_checkpointer *checkpointer);

#include "ross-instrumentation.h"
#include "ross-internals.h"
#include "ross-legacy.h"

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif
