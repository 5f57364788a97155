/* A ROSS model of a few ticking LPs, which does one odd or wrong thing, named by --case, and
 * prints what it sees in lines that start with '@'. */
#include <ross.h>

static char chosen[24], text[8] = "none";
static int number = 7;
static unsigned long long wide;
static double real, next_hook = 2.5;
static unsigned flag, idlers;

#define IS(name) (!strcmp(chosen, name))

typedef struct {
    int ticks, warned;
} state;

typedef struct {
    char kind; /* 0 for a tick */
} message;

static tw_peid owner(tw_lpid gid)
{
    return IS("no-rank") ? 9 : gid == 99 ? 0 : gid / g_tw_nlp;
}

static void post(tw_lp *lp, tw_lpid to, double offset, double priority, char kind)
{
    tw_event *event = tw_event_new_user_prio(to, offset, lp, priority);
    ((message *)tw_event_data(event))->kind = kind;
    tw_event_send(event);
}

static void note(const char *step, const tw_lp *lp)
{
    if (IS("order"))
        printf("@%s%.*s\n", step, lp != NULL, lp && lp->gid ? "1" : "0");
}

static void make_two_past_the_end(tw_lp *lp)
{
    tw_event *first = tw_event_new(0, g_tw_ts_end, lp);
    const bool aborted = first == lp->pe->abort_event;
    tw_event *second = tw_event_new(12345, INFINITY, lp);
    ((message *)tw_event_data(first))->kind = 'a';
    ((message *)tw_event_data(second))->kind = 'b';
    printf("@%d%c\n", aborted, ((message *)tw_event_data(first))->kind);
    tw_event_send(first);
}

static void init(state *s, tw_lp *lp)
{
    note("init", lp);
    if (!idlers || g_tw_mynode == tw_nnodes() - 1)
        post(lp, lp->gid, 1, 0.5, 0);
    if (IS("past-end") && !lp->gid)
        make_two_past_the_end(lp);
    if (IS("below") && !lp->gid)
        post(lp, 0, 1, 0.75, 'z');
    if (IS("move-end"))
        g_tw_ts_end = 12;
}

static void pre_run(state *s, tw_lp *lp)
{
    note("pre_run", lp);
}

static void misbehave(tw_lp *lp)
{
    if (IS("negative") || IS("nan"))
        post(lp, 0, IS("nan") ? NAN : -1, 1, 'x');
    else if (IS("priority"))
        post(lp, 0, 1, 1.5, 'x');
    else if (IS("no-lp"))
        post(lp, 99, 1, 1, 'x');
    else if (IS("chain"))
        post(lp, 0, 0, 1, 'c');
    else if (IS("lookahead"))
        post(lp, 0, 0.001, 1, 'x');
    else if (IS("resend"))
        tw_event_send(lp->pe->cur_event);
    else if (IS("error"))
        tw_error("here.c", 3, "no %s", "luck");
    else if (IS("queue"))
        tw_pq_dequeue(lp->pe->pq);
    else if (IS("suspend"))
        tw_lp_suspend(lp, 1, 42);
    else if (IS("hook-now"))
        tw_trigger_gvt_hook_now(lp);
    else if (IS("draw"))
        tw_rand_unif(lp->rng);
}

/* The last LP is warned just in time by LP 0, which is slow; so it first runs on unwarned. */
static bool runs_ahead(state *s, tw_lp *lp)
{
    if (tw_now(lp) == 1 && !lp->gid) {
        usleep(200000);
        post(lp, g_tw_total_lps - 1, 0.5, 1, 'w');
    }
    if (lp->gid + 1 < g_tw_total_lps || tw_now(lp) < 2 || s->warned)
        return false;
    printf("@unwarned\n");
    post(lp, 0, -1, 1, 'x');
    tw_lp_suspend(lp, 0, 1);
    return true;
}

static void forward(state *s, tw_bf *bits, message *m, tw_lp *lp)
{
    note("event", lp);
    if (IS("below") && !lp->gid && tw_now(lp) == 1) {
        printf("@%c\n", m->kind ? m->kind : 't');
        if (!m->kind) {
            post(lp, 0, 0, 0.6, 'd');
            post(lp, 0, 0, 0.3, 'c');
            post(lp, 0, 0, 0.2, 'a');
        } else if (m->kind == 'a') {
            post(lp, 0, 0, 0.1, 'b');
        }
    }
    if (m->kind == 'c' && IS("chain"))
        misbehave(lp);
    s->warned += m->kind == 'w';
    if (m->kind || (IS("ahead") && runs_ahead(s, lp)))
        return;
    s->ticks++;
    if (idlers)
        usleep(1000);
    post(lp, lp->gid, 1, 0.5, 0);
    if (!lp->gid && tw_now(lp) == 3)
        misbehave(lp);
}

static void reverse(state *s, tw_bf *bits, message *m, tw_lp *lp)
{
    s->warned -= m->kind == 'w';
    s->ticks -= !m->kind && !IS("forget");
}

static void commit(state *s, tw_bf *bits, message *m, tw_lp *lp)
{
    note("commit", lp);
    if (m->kind == 'h')
        tw_output(lp, "@sent:%g\n", tw_now(lp));
}

static void finish(state *s, tw_lp *lp)
{
    note("final", lp);
    if (IS("clock") && lp->gid + 1 == g_tw_total_lps)
        printf("@%g\n", tw_now(lp));
    if (lp->gid + 1 == g_tw_total_lps && !IS("order"))
        tw_output(lp, "@ticks=%d\n", s->ticks);
}

static void before_inits(tw_pe *pe)
{
    note("before", NULL);
}

static void after_inits(tw_pe *pe)
{
    note("after", NULL);
}

static void at_last(tw_pe *pe)
{
    note("last", NULL);
}

static void hook(tw_pe *pe, bool past_end)
{
    int ticks = ((state *)g_tw_lp[0]->cur_state)->ticks;
    MPI_Allreduce(MPI_IN_PLACE, &ticks, 1, MPI_INT, MPI_MAX, MPI_COMM_ROSS);
    unsigned long long most_rounds = g_tw_gvt_done;
    MPI_Allreduce(MPI_IN_PLACE, &most_rounds, 1, MPI_UNSIGNED_LONG_LONG, MPI_MAX, MPI_COMM_ROSS);
    if (g_tw_gvt_done != most_rounds)
        printf("@wrong\n");
    if (pe->id == tw_nnodes() - 1 && IS("hook-every"))
        printf("@%s\n", past_end ? "over" : ticks <= pe->GVT ? "round" : "wrong");
    else if (pe->id == tw_nnodes() - 1)
        printf("@%g:%d%s\n", pe->GVT, ticks, past_end ? ":over" : "");
    if (IS("hook-send") && !pe->id)
        post(g_tw_lp[0], g_tw_total_lps - 1, 1.25, 1, 'h');
    if (IS("hook-at"))
        tw_trigger_gvt_hook_at(next_hook += 2.5);
}

static bool same_but_for_ticks(void *current, const void *before)
{
    return ((state *)current)->warned == ((state *)before)->warned;
}

static tw_lptype type = {(init_f)init,
                         (pre_run_f)pre_run,
                         (event_f)forward,
                         (revent_f)reverse,
                         (commit_f)commit,
                         (final_f)finish,
                         owner,
                         sizeof(state)};
static crv_checkpointer lenient = {.lptype = &type, .check_lps = same_but_for_ticks};

static const tw_optdef options[] = {
    TWOPT_GROUP("Probe"),
    TWOPT_CHAR("case", chosen, "what to do"),
    TWOPT_UINT("number-of-things", number, "a signed variable"),
    TWOPT_ULONGLONG("number", wide, "a name that starts another"),
    TWOPT_STIME("seed", real, "a name that ebb has too"),
    TWOPT_CHAR("text", text, "a short array"),
    TWOPT_FLAG("flag", flag, "a flag"),
    TWOPT_FLAG("idlers", idlers, "only the last rank ticks, so slowly that the others sleep"),
    TWOPT_END(),
};

static void choose_hook(void)
{
    g_tw_gvt_hook = hook;
    if (IS("hook-at") || IS("hook-send"))
        tw_trigger_gvt_hook_at(next_hook);
    else if (IS("hook-every"))
        tw_trigger_gvt_hook_every(idlers ? 12 : 2 - (int)flag);
    else if (IS("hook-now"))
        tw_trigger_gvt_hook_when_model_calls();
}

int main(int argc, char **argv)
{
    static const tw_petype pe_type = {before_inits, after_inits, NULL, at_last};
    g_tw_ts_end = 9;
    tw_opt_add(options);
    tw_init(&argc, &argv);
    if (IS("options"))
        printf("@%d %llu %g %s %u %d %s\n", number, wide, real, text, flag, argc, argv[2]);
    if (IS("old-type")) {
        type.map = (map_f)sizeof(state);
        type.state_sz = 0;
    }
    if (IS("no-revent"))
        type.revent = NULL;
    if (flag)
        crv_add_custom_state_checkpoint(&lenient);
    choose_hook();
    tw_pe_settype(&pe_type);
    tw_define_lps(2, sizeof(message));
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        tw_lp_settype(i, &type);
    tw_run();
    tw_end();
    return 0;
}
