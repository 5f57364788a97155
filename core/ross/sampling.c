#include "ross/sampling.h"

#include "ross/engine_samples.h"
#include "ross/outbox.h"
#include "ross/shim.h"
#include "ross/stats_files.h"

static struct {
    struct buffer record;
    tw_clock event_start;
    uint64_t primary_rollbacks; /* before the latest event */
    double undone_to;           /* the time of an event undone since then, or 0 */
    bool warned;
} sampling;

static double real_time(void)
{
    return (double)tw_clock_read() / (double)g_tw_clock_rate;
}

char *sampling_record(size_t size)
{
    if (size > INT_MAX)
        shim_fail("st_model_types asks for a record of %zu bytes, which is too large", size);
    buffer_clear(&sampling.record);
    return memset(buffer_extend(&sampling.record, size), 0, size);
}

static void warn_of_missing_types(void)
{
    if (!sampling.warned && !g_tw_mynode)
        fprintf(stderr, "WARNING: some LPs have no st_model_types, so no data of the model's "
                        "are collected for them\n");
    sampling.warned = true;
}

void st_model_settype(tw_lpid index, st_model_types *types)
{
    if (types && tw_getlp(index))
        g_tw_lp[index]->model_types = types;
    else
        warn_of_missing_types();
}

void st_model_setup_types(tw_lp *lp)
{
    if (g_st_model_types)
        lp->model_types = &g_st_model_types[g_tw_lp_typemap(lp->gid)];
    else
        warn_of_missing_types();
}

void st_collect_model_data(tw_pe *pe, double real_time, int stats_type)
{
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp *lp = g_tw_lp[i];
        const st_model_types *types = lp->model_types;
        if (!types || !types->model_stat_fn || !types->mstat_sz)
            continue;
        struct head {
            sample_metadata sample;
            model_metadata model;
        } *head = (struct head *)sampling_record(sizeof *head + types->mstat_sz);
        head->sample = (sample_metadata){MODEL_TYPE, sizeof head->model, tw_now(lp), real_time};
        head->model = (model_metadata){.peid = (unsigned)g_tw_mynode,
                                       .kpid = (unsigned)lp->kp->id,
                                       .lpid = (unsigned)lp->gid,
                                       .gvt = pe->GVT > FLT_MAX ? INFINITY : (float)pe->GVT,
                                       .stats_type = stats_type,
                                       .model_sz = (unsigned)types->mstat_sz};
        types->model_stat_fn(lp->cur_state, lp, (char *)(head + 1));
        st_buffer_push(MODEL_COL, (char *)head, (int)(sizeof *head + types->mstat_sz));
    }
}

void st_collect_event_data(tw_event *event, double real_time)
{
    tw_lp *lp = event->dest_lp;
    const st_model_types *types = lp->model_types;
    if (!types)
        warn_of_missing_types();
    const size_t size = types && types->ev_trace ? types->ev_sz : 0;
    st_event_data *head = (st_event_data *)sampling_record(sizeof *head + size);
    *head = (st_event_data){(unsigned)event->send_lp, (unsigned)lp->gid, (float)event->send_ts,
                            (float)event->recv_ts,    (float)real_time,  (unsigned)size};
    int collect = 1;
    if (size)
        types->ev_trace(tw_event_data(event), lp, (char *)(head + 1), &collect);
    if (collect)
        st_buffer_push(EV_TRACE, (char *)head, (int)(sizeof *head + size));
}

void sampling_prepare_together(void)
{
    if (!sampling_is_wanted())
        return;
    stats_files_make_folder_together();
    if (!samples_by(g_st_engine_stats, VT_STATS) && !samples_by(g_st_model_stats, VT_STATS))
        return;
    g_st_use_analysis_lps = 1;
    g_st_analysis_nlp = g_tw_nkp;
    g_st_total_model_lps = g_tw_total_lps;
    stats_files_open_together(ANALYSIS_LP);
}

void sampling_start_together(void)
{
    if (g_st_sampling_end == 0)
        g_st_sampling_end = g_tw_ts_end;
    engine_samples_start();
    if (!sampling_is_wanted())
        return;
    g_st_gvt_sampling =
        samples_by(g_st_engine_stats, GVT_STATS) || samples_by(g_st_model_stats, GVT_STATS);
    g_st_rt_sampling =
        samples_by(g_st_engine_stats, RT_STATS) || samples_by(g_st_model_stats, RT_STATS);
    if (g_st_gvt_sampling && g_st_num_gvt < 1 && shim_is_parallel())
        shim_refuse("--num-gvt takes 1 or more rounds, not %d", g_st_num_gvt);
    if (g_st_use_analysis_lps && !(g_st_vt_interval > 0))
        shim_refuse("--vt-interval takes a time above 0, not %g", g_st_vt_interval);
    if (g_st_rt_sampling) {
        g_st_rt_interval = g_st_rt_interval * g_tw_clock_rate / 1000;
        g_st_rt_samp_start_cycles = tw_clock_read();
    }
    if (shim_is_parallel() && samples_by(g_st_engine_stats, GVT_STATS))
        stats_files_open_together(GVT_COL);
    if (shim_is_parallel() && samples_by(g_st_engine_stats, RT_STATS))
        stats_files_open_together(RT_COL);
    if (g_st_ev_trace)
        stats_files_open_together(EV_TRACE);
    if (g_st_model_stats)
        stats_files_open_together(MODEL_COL);
}

/* The kernel rolls back for a straggler just before it runs it. */
void sampling_before_event(tw_event *event)
{
    const uint64_t primary = shim.pe->counts.rollbacks - shim.pe->counts.secondary;
    if (g_st_ev_trace == RB_TRACE && primary != sampling.primary_rollbacks &&
        sampling.undone_to >= event->recv_ts)
        st_collect_event_data(event, real_time());
    sampling.primary_rollbacks = primary;
    sampling.undone_to = 0;
    sampling.event_start = tw_clock_read();
}

void sampling_after_handler(tw_event *event)
{
    if (g_st_engine_stats) {
        st_lp_stats *counts = event->dest_lp->lp_stats;
        counts->s_process_event += tw_clock_read() - sampling.event_start;
        counts->s_nevent_processed++;
        counts->s_nread_network += event->send_pe != g_tw_mynode;
        counts->s_nsend_network += outbox_count_remote();
    }
    if (g_st_ev_trace == FULL_TRACE)
        st_collect_event_data(event, real_time());
}

void sampling_after_event(void)
{
    if (!g_st_rt_sampling || tw_clock_read() - g_st_rt_samp_start_cycles <= g_st_rt_interval)
        return;
    if (shim_is_parallel() && samples_by(g_st_engine_stats, RT_STATS))
        st_collect_engine_data(g_tw_pe, RT_COL);
    if (samples_by(g_st_model_stats, RT_STATS))
        st_collect_model_data(g_tw_pe, real_time(), RT_STATS);
    g_st_rt_samp_start_cycles = tw_clock_read();
}

void sampling_after_undo(const tw_event *event)
{
    if (g_st_engine_stats)
        event->dest_lp->lp_stats->s_e_rbs++;
    /* An event that only waits to be safe is no straggler when it runs again. */
    sampling.undone_to = shim.pe->running.record->event->must_be_safe ? 0 : event->recv_ts;
}

/* A rank that slept makes up for it, so that all ranks write as many samples. */
void sampling_on_round(unsigned rounds)
{
    for (unsigned i = 0; g_st_gvt_sampling && i < rounds; i++) {
        if ((g_tw_gvt_done + i) % (unsigned)g_st_num_gvt)
            continue;
        if (samples_by(g_st_engine_stats, GVT_STATS) && g_tw_pe->GVT <= g_tw_ts_end)
            st_collect_engine_data(g_tw_pe, GVT_COL);
        if (samples_by(g_st_model_stats, GVT_STATS))
            st_collect_model_data(g_tw_pe, real_time(), GVT_STATS);
    }
}

void sampling_finish(void)
{
    if (shim_is_parallel() && samples_by(g_st_engine_stats, RT_STATS))
        st_collect_engine_data(g_tw_pe, RT_COL);
    stats_files_close();
    buffer_destroy(&sampling.record);
}
