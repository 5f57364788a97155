/* ross-internals.h: a part of ross.h: what ROSS's headers show of ROSS's own workings. */
#ifndef EBB_ROSS_INTERNALS_H
#define EBB_ROSS_INTERNALS_H

/* ---- How ROSS is configured by default. Old build files define these themselves. */

#ifndef ROSS_QUEUE_splay
#define ROSS_QUEUE_splay 1
#endif
#ifndef ROSS_RAND_clcg4
#define ROSS_RAND_clcg4 1
#endif
#ifndef ROSS_NETWORK_mpi
#define ROSS_NETWORK_mpi 1
#endif
#ifndef ROSS_GVT_mpi_allreduce
#define ROSS_GVT_mpi_allreduce 1
#endif
#ifndef ROSS_timing
#define ROSS_timing 1
#endif
#ifndef AVL_TREE
#define AVL_TREE 1
#endif

/* ---- Sizes and settings that a model may print or set. ebb has no need of them. */

extern uint32_t g_tw_avl_node_count, g_tw_buddy_alloc;
extern unsigned g_tw_lz4_knob, g_tw_gvt_threshold, g_tw_net_device_size, g_tw_hash_size;
extern size_t g_tw_event_msg_sz, g_tw_delta_sz;
extern unsigned long long g_tw_gvt_realtime_interval, g_tw_gvt_interval_start_cycles;

/* ---- Requests for an early GVT round. The scheduler times its rounds itself. */

void tw_gvt_force_update(void);
void tw_gvt_force_update_realtime(void);

static __inline__ int tw_gvt_inprogress(tw_pe *pe)
{
    return pe->gvt_status;
}

/* ---- Events */

typedef enum tw_event_owner {
    TW_pe_event_q = 1,
    TW_pe_pq,
    TW_kp_pevent_q,
    TW_pe_anti_msg,
    TW_net_outq,
    TW_net_asend,
    TW_net_acancel,
    TW_pe_sevent_q,
    TW_pe_free_q
} tw_event_owner;

typedef struct tw_causal_origin {
    tw_peid pe_id;
    tw_eventid event_id;
} tw_unique_event_id;

static __inline__ int tw_unique_event_id_eq(tw_unique_event_id a, tw_unique_event_id b)
{
    return a.pe_id == b.pe_id && a.event_id == b.event_id;
}

/* ---- The steps of ROSS's schedulers. They compile, and end the run if they are reached. */

void *ebb_ross_lacks(const char *call) __attribute__((__noreturn__));

#define tw_pq_delete_any(...) ebb_ross_lacks("tw_pq_delete_any")
#define tw_event_rollback(...) ebb_ross_lacks("tw_event_rollback")
#define tw_kp_rollback_event(...) ebb_ross_lacks("tw_kp_rollback_event")
#define tw_kp_rollback_to(...) ebb_ross_lacks("tw_kp_rollback_to")
#define tw_kp_rollback_to_sig(...) ebb_ross_lacks("tw_kp_rollback_to_sig")
#define tw_pe_fossil_collect(...) ebb_ross_lacks("tw_pe_fossil_collect")
#define tw_pe_init(...) ebb_ross_lacks("tw_pe_init")
#define tw_init_kps(...) ebb_ross_lacks("tw_init_kps")
#define tw_init_lps(...) ebb_ross_lacks("tw_init_lps")
#define tw_pre_run_lps(...) ebb_ross_lacks("tw_pre_run_lps")
#define tw_sched_init(...) ebb_ross_lacks("tw_sched_init")
#define tw_scheduler_sequential(...) ebb_ross_lacks("tw_scheduler_sequential")
#define tw_scheduler_conservative(...) ebb_ross_lacks("tw_scheduler_conservative")
#define tw_scheduler_optimistic(...) ebb_ross_lacks("tw_scheduler_optimistic")
#define tw_scheduler_optimistic_debug(...) ebb_ross_lacks("tw_scheduler_optimistic_debug")
#define tw_scheduler_optimistic_realtime(...) ebb_ross_lacks("tw_scheduler_optimistic_realtime")
#define tw_scheduler_sequential_rollback_check(...)                                                \
    ebb_ross_lacks("tw_scheduler_sequential_rollback_check")
#define tw_gvt_step1(...) ebb_ross_lacks("tw_gvt_step1")
#define tw_gvt_step1_realtime(...) ebb_ross_lacks("tw_gvt_step1_realtime")
#define tw_gvt_step2(...) ebb_ross_lacks("tw_gvt_step2")
#define tw_net_read(...) ebb_ross_lacks("tw_net_read")
#define tw_net_send(...) ebb_ross_lacks("tw_net_send")
#define tw_net_cancel(...) ebb_ross_lacks("tw_net_cancel")
#define tw_stats(...) ebb_ross_lacks("tw_stats")
#define tw_all_lp_stats(...) ebb_ross_lacks("tw_all_lp_stats")

#endif
