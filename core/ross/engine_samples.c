#include "ross/engine_samples.h"

#include "ross/lps.h"
#include "ross/sampling.h"
#include "ross/shim.h"

/* The counts at the previous sample, for each of the three files that take engine samples. */
static struct previous {
    tw_statistics pe;
    st_kp_stats *kps;
    st_lp_stats *lps;
} previous[ANALYSIS_LP + 1];

#define GAIN(field) .field = (unsigned)(now->field - before->field)
#define SECONDS(field) .field = seconds_in(now->field - before->field)

void engine_samples_start(void)
{
    static st_lp_stats uncounted;
    for (tw_lpid i = 0; i < lps_count(); i++)
        g_tw_lp[i]->lp_stats = g_st_engine_stats ? shim_allocate(sizeof uncounted) : &uncounted;
    for (tw_kpid i = 0; i < g_tw_nkp; i++)
        g_tw_kp[i]->kp_stats = shim_allocate(sizeof(st_kp_stats));
    for (size_t i = 0; g_st_engine_stats && i < COUNT_OF(previous); i++)
        previous[i] = (struct previous){.kps = shim_allocate(g_tw_nkp * sizeof(st_kp_stats)),
                                        .lps = shim_allocate(g_tw_nlp * sizeof(st_lp_stats))};
}

static float seconds_in(tw_clock ticks)
{
    return (float)ticks / (float)g_tw_clock_rate;
}

static float efficiency(unsigned processed, unsigned undone)
{
    return processed > undone ? 100 * (1 - (float)undone / (float)(processed - undone)) : 0;
}

static void push(int collection, sample_metadata head, int level, const void *body, size_t size)
{
    char *record = sampling_record(sizeof head + size);
    head.flag = level;
    head.sample_sz = (int)size;
    memcpy(record, &head, sizeof head);
    memcpy(record + sizeof head, body, size);
    st_buffer_push(collection, record, (int)(sizeof head + size));
}

/* Returns the rank's sums of the network counts. */
static st_kp_stats update_kp_counts(void)
{
    st_kp_stats all = {0};
    for (tw_kpid i = 0; i < g_tw_nkp; i++) {
        const tw_kp *kp = g_tw_kp[i];
        *kp->kp_stats = (st_kp_stats){.s_nevent_processed = (unsigned)kp->s_nevent_processed,
                                      .s_e_rbs = (unsigned)kp->s_e_rbs,
                                      .s_rb_total = (unsigned)kp->s_rb_total,
                                      .s_rb_secondary = (unsigned)kp->s_rb_secondary};
    }
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        const tw_lp *lp = g_tw_lp[i];
        lp->kp->kp_stats->s_nsend_network += lp->lp_stats->s_nsend_network;
        lp->kp->kp_stats->s_nread_network += lp->lp_stats->s_nread_network;
        all.s_nsend_network += lp->lp_stats->s_nsend_network;
        all.s_nread_network += lp->lp_stats->s_nread_network;
    }
    return all;
}

static void sample_pe(int collection, sample_metadata head, st_kp_stats network)
{
    tw_statistics counts = {0}, *now = &counts, *before = &previous[collection].pe;
    tw_get_stats(g_tw_pe, now);
    now->s_nsend_network = network.s_nsend_network;
    now->s_nread_network = network.s_nread_network;
    st_pe_stats body = {.peid = (unsigned)g_tw_mynode,
                        .s_pq_qsize = (unsigned)now->s_pq_qsize,
                        .all_reduce_count = (unsigned)(now->s_ngvts - before->s_ngvts),
                        GAIN(s_nevent_processed),
                        GAIN(s_e_rbs),
                        GAIN(s_rb_total),
                        GAIN(s_rb_secondary),
                        GAIN(s_fc_attempts),
                        GAIN(s_nsend_network),
                        GAIN(s_nread_network),
                        GAIN(s_ngvts),
                        SECONDS(s_net_read),
                        SECONDS(s_gvt),
                        SECONDS(s_fossil_collect),
                        SECONDS(s_event_process),
                        SECONDS(s_rollback)};
    body.efficiency = efficiency(body.s_nevent_processed, body.s_e_rbs);
    push(collection, head, PE_TYPE, &body, sizeof body);
    *before = *now;
}

static void sample_kp(int collection, sample_metadata head, const tw_kp *kp)
{
    st_kp_stats *now = kp->kp_stats, *before = &previous[collection].kps[kp->id];
    st_kp_stats body = {.peid = (unsigned)g_tw_mynode,
                        .kpid = (unsigned)kp->id,
                        .time_ahead_gvt = (float)fmax(kp->last_time - g_tw_pe->GVT, -FLT_MAX),
                        GAIN(s_nevent_processed),
                        GAIN(s_e_rbs),
                        GAIN(s_rb_total),
                        GAIN(s_rb_secondary),
                        GAIN(s_nsend_network),
                        GAIN(s_nread_network)};
    body.efficiency = efficiency(body.s_nevent_processed, body.s_e_rbs);
    push(collection, head, KP_TYPE, &body, sizeof body);
    *before = *now;
}

static void sample_lp(int collection, sample_metadata head, const tw_lp *lp)
{
    st_lp_stats *now = lp->lp_stats, *before = &previous[collection].lps[lp->id];
    st_lp_stats body = {.peid = (unsigned)g_tw_mynode,
                        .kpid = (unsigned)lp->kp->id,
                        .lpid = (unsigned)lp->gid,
                        .s_process_event = now->s_process_event - before->s_process_event,
                        GAIN(s_nevent_processed),
                        GAIN(s_e_rbs),
                        GAIN(s_nsend_network),
                        GAIN(s_nread_network)};
    body.efficiency = efficiency(body.s_nevent_processed, body.s_e_rbs);
    push(collection, head, LP_TYPE, &body, sizeof body);
    *before = *now;
}

void st_collect_engine_data(tw_pe *pe, int collection)
{
    if (collection < 0 || collection > ANALYSIS_LP || !previous[collection].kps)
        return;
    const sample_metadata head = {.ts = pe->GVT,
                                  .real_time = (double)tw_clock_read() / (double)g_tw_clock_rate};
    const st_kp_stats network = update_kp_counts();
    if (g_st_pe_data)
        sample_pe(collection, head, network);
    for (tw_kpid i = 0; g_st_kp_data && i < g_tw_nkp; i++)
        sample_kp(collection, head, g_tw_kp[i]);
    for (tw_lpid i = 0; g_st_lp_data && i < g_tw_nlp; i++)
        sample_lp(collection, head, g_tw_lp[i]);
}
