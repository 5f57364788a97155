/* A ROSS model of six LPs that pass tokens round at whole times, so that most events tie. Its GVT
 * hook, named by --case, edits the pending events, and its samplers start a counter again. It
 * builds on ROSS too, and prints what it sees in lines that start with '@'. */
#include <ross.h>

#include <inttypes.h>

enum { LPS = 6 };

static char chosen[24];
static unsigned flag;
static double real = 0.125;
static tw_event *frozen;
static int calls;

extern unsigned nkp_per_pe;

#define IS(name) (!strcmp(chosen, name))

typedef struct {
    uint64_t hash, events, since_sample, sampled;
} state;

typedef struct {
    uint64_t token, hash_before;
} message;

static tw_peid owner(tw_lpid gid)
{
    return gid / g_tw_nlp;
}

static void pass(tw_lp *lp, uint64_t token, double offset)
{
    tw_event *event = tw_event_new((lp->gid + 1 + token % 2) % LPS, offset, lp);
    ((message *)tw_event_data(event))->token = token;
    tw_event_send(event);
}

static void init(state *s, tw_lp *lp)
{
    pass(lp, lp->gid, 1);
    pass(lp, LPS + lp->gid, 2);
}

static void forward(state *s, tw_bf *bits, message *m, tw_lp *lp)
{
    m->hash_before = s->hash;
    s->hash = (s->hash + m->token + (uint64_t)(8 * tw_now(lp))) * 1000003;
    s->events++;
    s->since_sample++;
    if (IS("dry") ? tw_now(lp) < 3 : !IS("freeze-dry") || tw_now(lp) < 13 || tw_now(lp) > 20)
        pass(lp, m->token, 1);
    if (IS("now") && (tw_now(lp) == 4 || tw_now(lp) == 9) && m->token % 3 == 0)
        tw_trigger_gvt_hook_now(lp);
    if (IS("stop") && tw_now(lp) == 7)
        g_tw_ts_end = 7.5;
}

static void reverse(state *s, tw_bf *bits, message *m, tw_lp *lp)
{
    if (IS("now") && (tw_now(lp) == 4 || tw_now(lp) == 9) && m->token % 3 == 0)
        tw_trigger_gvt_hook_now_rev(lp);
    s->hash = m->hash_before;
    s->events--;
    s->since_sample--;
}

static void sample(state *s, tw_bf *bits, tw_lp *lp, uint64_t *out)
{
    *out = s->since_sample;
    s->sampled = s->sampled * 1000 + s->since_sample;
    s->since_sample = 0;
}

static void unsample(state *s, tw_bf *bits, tw_lp *lp, uint64_t *out)
{
    s->since_sample = *out;
    s->sampled /= 1000;
}

static void look(state *s, tw_lp *lp, char *out)
{
    memcpy(out, &s->events, sizeof s->events);
}

static void trace(message *m, tw_lp *lp, char *out, int *collect)
{
    memcpy(out, &m->token, sizeof m->token);
    *collect = m->token != 0;
}

static void show(const char *label)
{
    uint64_t sums[3] = {0};
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        const tw_lp *lp = g_tw_lp[i];
        const state *s = lp->cur_state;
        sums[0] += s->events;
        sums[1] += s->hash * (2 * lp->gid + 1);
        sums[2] += s->sampled * (lp->gid + 1);
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 3, MPI_UINT64_T, MPI_SUM, MPI_COMM_ROSS);
    if (!g_tw_mynode)
        printf("@%s:%" PRIu64 ":%04x:%" PRIu64 "\n", label, sums[0], (unsigned)(sums[1] % 65521),
               sums[2]);
}

/* Keeps every third token, drops token 1, and sends a new one. */
static void freeze(tw_pe *pe)
{
    tw_event *others = NULL;
    for (tw_event *event; (event = tw_pq_dequeue(pe->pq));) {
        const uint64_t token = ((message *)tw_event_data(event))->token;
        if (event->event_id && event->state.remote)
            tw_hash_remove(pe->hash_t, event, event->send_pe);
        tw_event **list = token % 3 && !IS("freeze-all") ? &others : &frozen;
        if (token == 1) {
            tw_event_free(pe, event);
        } else {
            event->prev = *list;
            *list = event;
        }
    }
    for (tw_event *event; (event = others);) {
        others = event->prev;
        event->prev = NULL;
        tw_pq_enqueue(pe->pq, event);
        if (event->event_id && event->state.remote)
            tw_hash_insert(pe->hash_t, event, event->send_pe);
    }
    if (!g_tw_mynode && !IS("freeze-all")) {
        g_tw_lp[0]->kp->last_sig.recv_ts = 11;
        pass(g_tw_lp[0], 101, 0.25);
    }
    tw_trigger_gvt_hook_at(20.5);
}

static void thaw(tw_pe *pe)
{
    for (tw_event *event; (event = frozen);) {
        frozen = event->prev;
        event->prev = NULL;
        event->sig.recv_ts = event->recv_ts += 10;
        tw_pq_enqueue(pe->pq, event);
        if (IS("twice"))
            tw_pq_enqueue(pe->pq, event);
    }
}

static void hook(tw_pe *pe, bool past_end)
{
    char label[40];
    const double asked_at = pe->GVT_sig.recv_ts;
    if (g_tw_synchronization_protocol == OPTIMISTIC && !past_end && !IS("dry") && !IS("sig"))
        tw_scheduler_rollback_and_cancel_events_pe(pe);
    if (IS("now") && past_end)
        return;
    const double gvt = IS("now") ? asked_at : pe->GVT_sig.recv_ts;
    snprintf(label, sizeof label, "%g%s", gvt, past_end ? ":over" : "");
    show(label);
    calls++;
    if (!strncmp(chosen, "freeze", 6) || IS("twice"))
        calls == 1 ? freeze(pe) : thaw(pe);
    else if (IS("soon") && calls < 3)
        tw_trigger_gvt_hook_at(pe->GVT_sig.recv_ts + 0.125);
    else if (IS("dry"))
        tw_trigger_gvt_hook_at(pe->GVT_sig.recv_ts + 10);
}

static void write_texts(void)
{
    tw_opt_settings(stdout);
    tw_opt_print();
    tw_fprint_binary_array(stdout, "> ", "seventeen \001\377 bytes", 18);
    tw_fprint_binary_array(stdout, "> ", "", 0);
    rng_write_state(g_tw_lp[1]->rng, stdout);
    printf("%d\n", tw_output(g_tw_lp[0], "text"));
}

static void show_counts(tw_pe *pe)
{
    tw_statistics all = {0};
    tw_stat in_kps = 0;
    tw_get_stats(pe, &all);
    for (tw_kpid i = 0; i < g_tw_nkp; i++)
        in_kps += g_tw_kp[i]->s_nevent_processed - g_tw_kp[i]->s_e_rbs;
    if (IS("counts"))
        printf("@%llu %llu %llu %u %u %d %u\n", all.s_net_events, in_kps,
               pe->stats.s_events_past_end, nkp_per_pe, g_tw_avl_node_count, g_tw_kp[0]->lp_count,
               g_tw_events_per_pe);
}

static void choose_hook(void)
{
    g_tw_gvt_hook = hook;
    if (IS("sig"))
        tw_trigger_gvt_hook_at_event_sig((tw_event_sig){5, 1, 1, {0.5}});
    else if (IS("asked") || IS("now"))
        tw_trigger_gvt_hook_when_model_calls();
    else if (IS("rarely"))
        tw_trigger_gvt_hook_every(1000000);
    else if (!strncmp(chosen, "freeze", 6) || IS("twice") || IS("soon") || IS("dry"))
        tw_trigger_gvt_hook_at(10.5);
}

int main(int argc, char **argv)
{
    static const tw_optdef options[] = {TWOPT_GROUP("Director"),
                                        TWOPT_CHAR("case", chosen, "what to do"),
                                        TWOPT_FLAG("a-flag-with-a-long-name", flag, "unused"),
                                        TWOPT_DOUBLE("real", real, "unused"), TWOPT_END()};
    static tw_lptype type = {.init = (init_f)init,
                             .event = (event_f)forward,
                             .revent = (revent_f)reverse,
                             .map = owner,
                             .state_sz = sizeof(state)};
    static st_model_types samplers = {
        (ev_trace_f)trace,         8, (model_stat_f)look, 8, (sample_event_f)sample,
        (sample_revent_f)unsample, 8};
    g_tw_ts_end = 30;
    tw_opt_add(options);
    tw_init(&argc, &argv);
    tw_pe_settype(&(tw_petype){.final = show_counts});
    tw_define_lps(LPS / tw_nnodes(), sizeof(message));
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp_settype(i, &type);
        st_model_settype(i, &samplers);
    }
    choose_hook();
    if (strstr(chosen, "texts"))
        write_texts();
    tw_run();
    show("end");
    tw_end();
    return 0;
}
