/* ross-instrumentation.h: a part of ross.h: samples and traces. The structs without pointers are
 * the records of ROSS's files, byte for byte. */
#ifndef EBB_ROSS_INSTRUMENTATION_H
#define EBB_ROSS_INSTRUMENTATION_H

/* ---- What a model provides */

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
void st_model_settype(tw_lpid index, st_model_types *types);
void st_model_setup_types(tw_lp *lp);

/* ---- The options */

#define INST_MAX_LENGTH 4096

typedef enum { NO_STATS, GVT_STATS, RT_STATS, VT_STATS, ALL_STATS } stats_types_enum;
typedef enum { NO_TRACE, FULL_TRACE, RB_TRACE, COMMIT_TRACE } traces_enum;
typedef enum { GRAN_PE, GRAN_KP, GRAN_LP, GRAN_ALL } granularity_types;

extern int g_st_engine_stats, g_st_model_stats, g_st_ev_trace;
extern int g_st_pe_data, g_st_kp_data, g_st_lp_data, g_st_disable_out, g_st_num_gvt;
extern int g_st_buffer_size, g_st_buffer_free_percent, g_st_sample_count;
extern tw_clock g_st_rt_interval; /* in milliseconds, and from tw_run on in ticks */
extern double g_st_vt_interval, g_st_sampling_end;
extern char g_st_stats_out[INST_MAX_LENGTH], g_st_stats_path[INST_MAX_LENGTH];

/* ---- What follows from them */

extern int g_st_use_analysis_lps, g_st_gvt_sampling, g_st_rt_sampling;
extern tw_lpid g_st_analysis_nlp, g_st_total_model_lps;
extern tw_clock g_st_rt_samp_start_cycles;
extern char stats_directory[INST_MAX_LENGTH];

/* ---- The files */

typedef enum { GVT_COL, RT_COL, ANALYSIS_LP, EV_TRACE, MODEL_COL, NUM_COL_TYPES } collection_types;
typedef enum { PE_TYPE, KP_TYPE, LP_TYPE, MODEL_TYPE } inst_data_types;

typedef struct sample_metadata {
    int flag, sample_sz;
    tw_stime ts;
    double real_time;
} sample_metadata;

typedef struct {
    unsigned peid, kpid, lpid;
    float gvt;
    int stats_type;
    unsigned model_sz;
} model_metadata;

typedef struct {
    unsigned src_lp, dest_lp;
    float send_vts, recv_vts, real_ts;
    unsigned model_data_sz;
} st_event_data;

typedef struct st_pe_stats {
    unsigned peid, s_nevent_processed, s_nevent_abort, s_e_rbs, s_rb_total, s_rb_secondary;
    unsigned s_fc_attempts, s_pq_qsize, s_nsend_network, s_nread_network;
    unsigned s_ngvts, s_pe_event_ties, all_reduce_count;
    float efficiency, s_net_read, s_net_other, s_gvt, s_fossil_collect, s_event_abort;
    float s_event_process, s_pq, s_rollback, s_cancel_q, s_avl, s_buddy, s_lz4;
} st_pe_stats;

typedef struct st_kp_stats {
    unsigned peid, kpid, s_nevent_processed, s_nevent_abort, s_e_rbs, s_rb_total, s_rb_secondary;
    unsigned s_nsend_network, s_nread_network;
    float time_ahead_gvt, efficiency;
} st_kp_stats;

typedef struct st_lp_stats {
    unsigned peid, kpid, lpid, s_nevent_processed, s_nevent_abort, s_e_rbs;
    unsigned s_nsend_network, s_nread_network;
    tw_clock s_process_event;
    float efficiency;
} st_lp_stats;

/* A sample now, beside those that the options ask for. */
void st_collect_engine_data(tw_pe *pe, int collection);
void st_collect_model_data(tw_pe *pe, double real_time, int stats_type);
void st_collect_event_data(tw_event *event, double real_time);
void st_buffer_push(int collection, char *bytes, int size);

#endif
