#include "ross/statistics.h"

#include "ross/shim.h"

/* A tw_statistics is these runs of 64-bit fields, between its two doubles. */
#define FIELDS(first, last)                                                                        \
    ((int)((offsetof(tw_statistics, last) - offsetof(tw_statistics, first)) / sizeof(tw_stat) + 1))

static tw_statistics own;

static void read_counts(const struct pe *pe)
{
    const struct pe_counts *counts = &pe->counts;
    own.s_rb_total = counts->rollbacks;
    own.s_rb_secondary = counts->secondary;
    own.s_rb_primary = counts->rollbacks - counts->secondary;
    own.s_e_rbs = counts->rolled_back;
    /* The check undoes each event once, and the kernel does not count that. */
    if (g_tw_synchronization_protocol == SEQUENTIAL_ROLLBACK_CHECK)
        own.s_e_rbs = own.s_rb_total = own.s_rb_primary = counts->committed;
    own.s_net_events = counts->committed + pe->uncommitted;
    own.s_nevent_processed = own.s_net_events + own.s_e_rbs;
    own.s_events_past_end = counts->past_end;
    own.s_pq_qsize = tw_pq_get_size(g_tw_pe->pq);
    /* The kernel counts a remote event at its receiver. The sums over all ranks are ROSS's. */
    own.s_nsend_net_remote = counts->remote;
    own.s_nsend_network = own.s_nread_network = counts->remote + 2 * counts->anti_messages;
    own.s_ngvts = g_tw_gvt_done;
    own.s_fc_attempts = (tw_stat)g_tw_fossil_attempts;
}

static void read_times(const struct stopwatch *watch)
{
    own.s_total = stopwatch_total(watch);
    own.s_event_process = watch->ticks[ACTIVITY_EVENTS];
    own.s_rollback = watch->ticks[ACTIVITY_ROLLBACK];
    own.s_net_read = watch->ticks[ACTIVITY_NETWORK];
    own.s_fossil_collect = watch->ticks[ACTIVITY_COMMIT];
    own.s_gvt =
        watch->ticks[ACTIVITY_GVT] + watch->ticks[ACTIVITY_THROTTLED] + watch->ticks[ACTIVITY_IDLE];
}

void statistics_update(void)
{
    if (!shim.pe)
        return;
    own = g_tw_pe->stats;
    read_counts(shim.pe);
    read_times(&shim.pe->stopwatch);
    own.s_max_run_time = shim.sim->seconds;
    own.s_min_detected_offset = g_tw_min_detected_offset;
    g_tw_pe->stats = own;
}

static void add_fields(void *sum, const void *part, int count)
{
    for (size_t at = 0; at < (size_t)count * sizeof(tw_stat); at += sizeof(tw_stat)) {
        tw_stat a, b;
        memcpy(&a, (char *)sum + at, sizeof a);
        memcpy(&b, (const char *)part + at, sizeof b);
        a += b;
        memcpy((char *)sum + at, &a, sizeof a);
    }
}

void tw_get_stats(tw_pe *pe, tw_statistics *sum)
{
    if (pe != g_tw_pe || !g_tw_sim_started)
        return;
    statistics_update();
    const size_t counts = offsetof(tw_statistics, s_net_events);
    const size_t times = offsetof(tw_statistics, s_total);
    add_fields((char *)sum + counts, (char *)&own + counts, FIELDS(s_net_events, s_pe_event_ties));
    add_fields((char *)sum + times, (char *)&own + times, FIELDS(s_total, s_alp_e_rbs));
    sum->s_max_run_time = MAX(sum->s_max_run_time, own.s_max_run_time);
    sum->s_min_detected_offset = own.s_min_detected_offset;
}

static void reduce(void *values, int count, MPI_Datatype type, MPI_Op how)
{
    MPI_Allreduce(MPI_IN_PLACE, values, count, type, how, MPI_COMM_ROSS);
}

tw_statistics *tw_net_statistics(tw_pe *pe, tw_statistics *part)
{
    tw_statistics all = *part;
    reduce(&all.s_max_run_time, 1, MPI_DOUBLE, MPI_MAX);
    reduce(&all.s_net_events, FIELDS(s_net_events, s_pe_event_ties), MPI_UINT64_T, MPI_SUM);
    reduce(&all.s_min_detected_offset, 1, MPI_DOUBLE, MPI_MIN);
    reduce(&all.s_total, FIELDS(s_total, s_stat_write), MPI_UINT64_T, MPI_MAX);
    reduce(&all.s_events_past_end, FIELDS(s_events_past_end, s_alp_e_rbs), MPI_UINT64_T, MPI_SUM);
    if (!g_tw_mynode)
        pe->stats = all;
    return &pe->stats;
}
