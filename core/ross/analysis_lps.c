#include "ross/analysis_lps.h"

#include "ross/sampling.h"
#include "ross/shim.h"

struct analyst {
    tw_lp **subjects;
    size_t count;
};

/* What precedes a sample of the model's in the file. */
struct sample_head {
    tw_lpid lpid;
    tw_kpid kpid;
    tw_peid peid;
    double ts, real_time;
    int sample_sz, flag;
};

static void plan_next_sample(tw_lp *lp)
{
    if (tw_now(lp) + g_st_vt_interval <= g_st_sampling_end)
        tw_event_send(tw_event_new(lp->gid, g_st_vt_interval, lp));
}

static void start(void *state, tw_lp *lp)
{
    struct analyst *analyst = state;
    analyst->subjects = shim_allocate((size_t)lp->kp->lp_count * sizeof(tw_lp *));
    for (tw_lpid i = 0; samples_by(g_st_model_stats, VT_STATS) && i < g_tw_nlp; i++) {
        const st_model_types *types = g_tw_lp[i]->model_types;
        if (g_tw_lp[i]->kp == lp->kp && types && types->sample_struct_sz &&
            types->sample_event_fn && analyst->count < (size_t)lp->kp->lp_count)
            analyst->subjects[analyst->count++] = g_tw_lp[i];
    }
    plan_next_sample(lp);
}

/* ROSS hands a sampler the analysis LP, and not the LP whose state it is. */
static void sample_one(const tw_lp *subject, tw_bf *bits, tw_lp *lp)
{
    const size_t size = subject->model_types->sample_struct_sz;
    struct sample_head *head = (struct sample_head *)sampling_record(sizeof *head + size);
    *head = (struct sample_head){.lpid = subject->gid,
                                 .kpid = lp->kp->id,
                                 .peid = g_tw_mynode,
                                 .ts = tw_now(lp),
                                 .real_time = (double)tw_clock_read() / (double)g_tw_clock_rate,
                                 .sample_sz = (int)size,
                                 .flag = MODEL_TYPE};
    subject->model_types->sample_event_fn(subject->cur_state, bits, lp, head + 1);
    st_buffer_push(ANALYSIS_LP, (char *)head, (int)(sizeof *head + size));
}

static void sample(void *state, tw_bf *bits, void *message, tw_lp *lp)
{
    const struct analyst *analyst = state;
    (void)message;
    lp->pe->stats.s_alp_nevent_processed++;
    if (!handler_require_safe(&shim.pe->running))
        return;
    for (size_t i = 0; i < analyst->count; i++)
        sample_one(analyst->subjects[i], bits, lp);
    if (shim_is_parallel() && samples_by(g_st_engine_stats, VT_STATS))
        st_collect_engine_data(lp->pe, ANALYSIS_LP);
    plan_next_sample(lp);
}

static void wait_until_safe(void *state, tw_bf *bits, void *message, tw_lp *lp)
{
    (void)state, (void)bits, (void)message;
    lp->pe->stats.s_alp_e_rbs++;
}

static tw_peid this_rank(tw_lpid gid)
{
    (void)gid;
    return g_tw_mynode;
}

void analysis_lps_add(void)
{
    static tw_lptype type = {.init = start,
                             .event = sample,
                             .revent = wait_until_safe,
                             .map = this_rank,
                             .state_sz = sizeof(struct analyst)};
    for (tw_lpid i = 0; i < g_st_analysis_nlp; i++) {
        const tw_lpid index = g_tw_nlp + i;
        tw_lp_onpe(index, g_tw_pe, g_st_total_model_lps + g_tw_mynode * g_st_analysis_nlp + i);
        tw_lp_onkp(g_tw_lp[index], g_tw_kp[i]);
        tw_lp_settype(index, &type);
    }
}
