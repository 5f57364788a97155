/* ross.h: the interface of ROSS, so that its models run on ebb unchanged. See docs/ross.md.
 * ROSS fixes the names, and the order of the fields in the tables that models fill in. */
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

typedef struct tw_lp tw_lp;
typedef struct tw_kp tw_kp;
typedef struct tw_pe tw_pe;
typedef struct tw_event tw_event;

typedef enum tw_synch {
    NO_SYNCH,
    SEQUENTIAL,
    CONSERVATIVE,
    OPTIMISTIC,
    OPTIMISTIC_DEBUG,
    OPTIMISTIC_REALTIME,
    SEQUENTIAL_ROLLBACK_CHECK
} tw_synch;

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

struct tw_lp {
    tw_lpid id, gid;
    tw_pe *pe;
    tw_kp *kp;
    void *cur_state;
    tw_lptype *type;
    tw_rng_stream *rng, *core_rng;
    struct st_model_types *model_types;
    unsigned suspend_flag;
};

/* Only a clock that its LPs share. The kernel groups LPs for rollback in its own way. */
struct tw_kp {
    tw_kpid id;
    tw_pe *pe;
    __extension__ union {
        tw_event_sig last_sig;
        tw_stime last_time;
    };
};

struct tw_pe {
    tw_peid id;
    tw_event *cur_event, *abort_event;
    tw_rng *rng, *core_rng;
    __extension__ union {
        tw_event_sig GVT_sig;
        tw_stime GVT;
    };
    /* Only so that code for ROSS's own queue compiles. */
    void *pq, *hash_t;
    unsigned avl_tree_size;
};

struct tw_event {
    void *ebb_payload;
    tw_stime recv_ts, send_ts;
    tw_lpid dest_lpid, send_lp;
    tw_peid send_pe;
    tw_lp *src_lp; /* NULL in an event from another rank */
    tw_bf cv;
    tw_event_sig sig;
    /* Only so that code for ROSS's own queue compiles. */
    tw_event *next, *prev, *caused_by_me;
    tw_lp *dest_lp;
    tw_eventid event_id;
    struct {
        unsigned char owner, remote;
    } state;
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
extern tw_event_sig g_tw_max_sig;

/* ---- Options */

typedef enum tw_opttype {
    TWOPTTYPE_GROUP = 1,
    TWOPTTYPE_UINT,
    TWOPTTYPE_ULONG,
    TWOPTTYPE_ULONGLONG,
    TWOPTTYPE_DOUBLE,
    TWOPTTYPE_STIME,
    TWOPTTYPE_CHAR,
    TWOPTTYPE_FLAG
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

void tw_opt_add(const tw_optdef *table);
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

/* ---- GVT hooks. The latest of the first three calls holds. */

void tw_trigger_gvt_hook_at(tw_stime time);
void tw_trigger_gvt_hook_every(int rounds);
void tw_trigger_gvt_hook_when_model_calls(void);
void tw_trigger_gvt_hook_now(tw_lp *lp);
void tw_trigger_gvt_hook_now_rev(tw_lp *lp);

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

tw_clock tw_clock_read(void);
void tw_wall_now(tw_wtime *time);
void tw_wall_sub(tw_wtime *result, tw_wtime *a, tw_wtime *b);
double tw_wall_to_double(tw_wtime *time);

/* ---- How --synch=6 saves, compares and shows a state that is more than its own bytes */

typedef void (*save_checkpoint_state_f)(void *into, const void *from);
typedef void (*clean_checkpoint_state_f)(void *copy);
typedef bool (*check_states_f)(void *current, void *before);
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

/* ---- Instrumentation, which is accepted and collects nothing */

typedef void (*ev_trace_f)(void *message, tw_lp *lp, char *buffer, int *collect);
typedef void (*model_stat_f)(void *state, tw_lp *lp, char *buffer);
typedef void (*sample_event_f)(void *state, tw_bf *bits, tw_lp *lp, void *sample);
typedef void (*sample_revent_f)(void *state, tw_bf *bits, tw_lp *lp, void *sample);

typedef struct st_model_types {
    ev_trace_f ev_trace;
    size_t ev_sz;
    model_stat_f model_stat_fn;
    size_t mstat_sz;
    sample_event_f sample_event_fn;
    sample_revent_f sample_revent_fn;
    size_t sample_struct_sz;
} st_model_types;

extern st_model_types *g_st_model_types;
extern int g_st_ev_trace, g_st_model_stats, g_st_use_analysis_lps;
void st_model_settype(tw_lpid index, st_model_types *types);
void st_model_setup_types(tw_lp *lp);

/* ---- Names and argument lists of earlier versions */

#ifndef TW_TRUE
#define TW_TRUE 1
#endif
#ifndef TW_FALSE
#define TW_FALSE 0
#endif
#ifndef ARRAY_SIZE
#define ARRAY_SIZE(a) (sizeof((a)) / sizeof((a)[0]))
#endif

typedef unsigned long tw_fd;
extern tw_peid g_tw_npe;
extern unsigned g_tw_memory_nqueues;
extern size_t g_tw_memory_sz;
tw_pe *tw_getpe(tw_peid index);
tw_pe *tw_pe_next(tw_pe *last);

#define EBB_THIRD(first, second, third, ...) third
#define EBB_FIRST_THREE(first, second, third, ...) first, second, third
#define EBB_LAST_OF_ONE(only) only
#define EBB_LAST_OF_TWO(first, second) second
#define tw_kp_onpe(index, pe) ((void)sizeof(__typeof__(pe)), tw_kp_onpe(index, g_tw_pe))
#define tw_lp_onpe(index, pe, gid) ((void)sizeof(__typeof__(pe)), tw_lp_onpe(index, g_tw_pe, gid))
#define tw_net_barrier(...) tw_net_barrier()
#define tw_pe_settype(...)                                                                         \
    tw_pe_settype(EBB_THIRD(__VA_ARGS__, EBB_LAST_OF_TWO, EBB_LAST_OF_ONE, 0)(__VA_ARGS__))
#define tw_rand_initial_seed(...) tw_rand_initial_seed(EBB_FIRST_THREE(__VA_ARGS__, NULL, 0))
#define tw_rand_init_streams(...) tw_rand_init_streams(EBB_FIRST_THREE(__VA_ARGS__, 1, 0))

/* ---- Calls into ROSS's own workings. They compile, and end the run if they are reached. */

typedef struct tw_memory {
    struct tw_memory *next, *prev;
    tw_stime ts;
} tw_memory;

void *ebb_ross_lacks(const char *call) __attribute__((__noreturn__));

#define tw_pq_enqueue(...) ebb_ross_lacks("tw_pq_enqueue")
#define tw_pq_dequeue(...) ((tw_event *)ebb_ross_lacks("tw_pq_dequeue"))
#define tw_pq_get_size(...) ((unsigned)!ebb_ross_lacks("tw_pq_get_size"))
#define tw_pq_minimum(...) ((tw_stime)!ebb_ross_lacks("tw_pq_minimum"))
#define tw_pq_delete_any(...) ebb_ross_lacks("tw_pq_delete_any")
#define tw_hash_insert(...) ebb_ross_lacks("tw_hash_insert")
#define tw_hash_remove(...) ((tw_event *)ebb_ross_lacks("tw_hash_remove"))
#define tw_event_free(...) ebb_ross_lacks("tw_event_free")
#define tw_scheduler_rollback_and_cancel_events_pe(...)                                            \
    ebb_ross_lacks("tw_scheduler_rollback_and_cancel_events_pe")
#define tw_timer_init(...) ((tw_event *)ebb_ross_lacks("tw_timer_init"))
#define tw_timer_reset(...) ebb_ross_lacks("tw_timer_reset")
#define tw_timer_cancel(...) ebb_ross_lacks("tw_timer_cancel")
#define tw_memory_init(...) ((tw_fd)ebb_ross_lacks("tw_memory_init"))
#define tw_memory_alloc(...) ((tw_memory *)ebb_ross_lacks("tw_memory_alloc"))
#define tw_memory_alloc_rc(...) ebb_ross_lacks("tw_memory_alloc_rc")
#define tw_memory_free(...) ebb_ross_lacks("tw_memory_free")
#define tw_memory_free_rc(...) ((tw_memory *)ebb_ross_lacks("tw_memory_free_rc"))
#define tw_memory_data(...) ebb_ross_lacks("tw_memory_data")
#define tw_event_memory_get(...) ((tw_memory *)ebb_ross_lacks("tw_event_memory_get"))
#define tw_event_memory_get_rc(...) ebb_ross_lacks("tw_event_memory_get_rc")
#define tw_event_memory_set(...) ebb_ross_lacks("tw_event_memory_set")

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif
