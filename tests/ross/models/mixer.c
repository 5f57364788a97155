/* A ROSS model whose one result depends on nearly all that the layer does: the mappings, the order
 * of ties, normal draws, snapshots, commits, and events that are never sent or filled in late. */
#include <assert.h>
#include <inttypes.h>
#include <ross.h>

enum { BY_BLOCK, BY_TURN, UNEVEN, SPARSE };
static unsigned layout, lps = 24, below, prints;
static double least_delay;
static uint64_t totals[4];

typedef struct {
    uint64_t hash;
    double noise;
} undone_part;

typedef struct {
    undone_part undone;
    uint64_t committed_hash, sent, received;
} state;

typedef struct {
    uint64_t token, hash_after;
    int hops; /* left for an echo; -1 for a token that lives on */
    unsigned draws, sent;
} message;

static tw_lpid gid_of(tw_lpid number)
{
    return layout == SPARSE ? (number << 50) + 5 : number;
}

static tw_peid owner(tw_lpid gid)
{
    const tw_lpid number = layout == SPARSE ? gid >> 50 : gid;
    if (layout == BY_BLOCK)
        return number / g_tw_nlp;
    return (layout == BY_TURN ? number : number * number / 7) % tw_nnodes();
}

/* Backwards, so that neither the local order nor the ranks follow the gids. */
static tw_lpid place_lps(bool for_real)
{
    tw_lpid count = 0;
    for (tw_lpid number = lps; number--;)
        if (owner(gid_of(number)) == g_tw_mynode && (count++, for_real)) {
            tw_lp_onpe(count - 1, g_tw_pe, gid_of(number));
            tw_lp_onkp(g_tw_lp[count - 1], g_tw_kp[count % g_tw_nkp]);
        }
    return count;
}

static void map_lps(void)
{
    for (tw_kpid i = 0; i < g_tw_nkp; i++)
        tw_kp_onpe(i, g_tw_pe);
    place_lps(true);
}

static tw_lp *find_lp(tw_lpid gid)
{
    tw_lpid i = 0;
    while (g_tw_lp[i]->gid != gid)
        i++;
    return g_tw_lp[i];
}

static unsigned fill(tw_event *event, tw_lp *lp, uint64_t token, int hops)
{
    message *m = tw_event_data(event);
    m->token = token;
    m->hops = hops;
    return event != lp->pe->abort_event;
}

static unsigned post(tw_lp *lp, tw_lpid to, double delay, double priority, uint64_t token, int hops)
{
    tw_event *event = tw_event_new_user_prio(gid_of(to), delay + least_delay, lp, priority);
    const unsigned counts = fill(event, lp, token, hops);
    tw_event_send(event);
    return counts;
}

static void init(state *s, tw_lp *lp)
{
    s->undone.hash = lp->gid;
    s->sent += post(lp, tw_rand_integer(lp->rng, 0, lps - 1), 0, 1, lp->gid, -1);
}

static void pre_run(state *s, tw_lp *lp)
{
    s->sent += post(lp, tw_rand_integer(lp->rng + 1, 0, lps - 1), 1, 0.25, ~lp->gid, -1);
}

static unsigned echo(state *s, message *m, tw_lp *lp, tw_lpid to, long choice)
{
    const double priority = lp->pe->cur_event->sig.priority;
    if (!below)
        return post(lp, to, 0, choice % 2 ? priority : 1, s->undone.hash, m->hops - 1);
    return post(lp, to, choice == 0 ? 1e-300 : 0, choice < 7 ? priority * 0.9 : 1, s->undone.hash,
                m->hops - 1);
}

static void forward(state *s, tw_bf *bits, message *m, tw_lp *lp)
{
    const unsigned long draws_before = lp->rng->count;
    const tw_event *self = lp->pe->cur_event;
    unsigned calls;
    tw_snapshot(lp, lp->type->state_sz);
    s->undone.noise += tw_rand_normal_sd(lp->rng, 0, 1, &calls);
    s->undone.hash = (s->undone.hash ^ m->token) * 1099511628211U + self->send_lp +
                     (uint64_t)(int64_t)(1e6 * (s->undone.noise + self->send_ts + tw_now(lp))) +
                     tw_now_sig(lp).tie_lineage_length + bits->c31;
    bits->c31 = 1;
    m->hash_after = s->undone.hash;

    const tw_lpid to = tw_rand_integer(lp->rng, 0, lps - 1);
    const long choice = tw_rand_integer(lp->rng, 0, 7);
    m->sent = m->hops > 0 ? echo(s, m, lp, to, choice) : 0;
    if (m->hops < 0) {
        if (choice == 3)
            tw_event_new(lp->gid, 1, lp);
        m->sent += post(lp, to, 1 + choice % 2, choice < 2 ? 0.5 : 1, s->undone.hash, -1);
        if (choice > 5) {
            tw_event *late = tw_event_new(lp->gid, 1 + least_delay, lp);
            tw_event_send(late);
            m->sent += fill(late, lp, s->undone.hash, below ? 15 : 4);
        }
    }
    if (prints && choice == 0)
        tw_output(lp, "TEXT %300" PRIx64 "\n", s->undone.hash);
    m->draws = (unsigned)(lp->rng->count - draws_before);
    tw_snapshot_delta(lp, lp->type->state_sz);
}

static void reverse(state *s, tw_bf *bits, message *m, tw_lp *lp)
{
    assert(bits->c31 && s->undone.hash == m->hash_after);
    if (tw_event_sig_compare_ptr(&lp->pe->cur_event->sig, &lp->pe->GVT_sig) < 0)
        tw_error(TW_LOC, "an event below GVT is undone");
    for (unsigned i = 0; i < m->draws; i++)
        tw_rand_reverse_unif(lp->rng);
    tw_snapshot_restore(lp, sizeof s->undone);
}

static void commit(state *s, tw_bf *bits, message *m, tw_lp *lp)
{
    s->committed_hash = s->committed_hash * 31 + m->hash_after + bits->c31;
    s->sent += m->sent;
    s->received++;
}

static void finish(state *s, tw_lp *lp)
{
    totals[0] += (s->undone.hash + s->committed_hash) * (2 * lp->gid + 1);
    totals[1] += s->received;
    totals[2] += s->sent;
    totals[3] += tw_getlocal_lp(lp->gid) != lp;
}

static tw_lptype type = {(init_f)init,
                         (pre_run_f)pre_run,
                         (event_f)forward,
                         (revent_f)reverse,
                         (commit_f)commit,
                         (final_f)finish,
                         owner,
                         sizeof(state)};

static const tw_optdef options[] = {
    TWOPT_UINT("layout", layout, "0 linear, 1 round robin, 2 custom, 3 custom with sparse gids"),
    TWOPT_UINT("lps", lps, "on all ranks"),
    TWOPT_DOUBLE("least-delay", least_delay, "added to every offset"),
    TWOPT_FLAG("below", below, "send children that are ordered before their parents"),
    TWOPT_FLAG("prints", prints, "call tw_output"),
    TWOPT_END(),
};

int main(int argc, char **argv)
{
    tw_opt_add(options);
    tw_init(&argc, &argv);
    g_tw_nRNG_per_lp = 2;
    g_tw_mapping = layout == BY_BLOCK ? LINEAR : layout == BY_TURN ? ROUND_ROBIN : CUSTOM;
    g_tw_custom_initial_mapping = map_lps;
    g_tw_custom_lp_global_to_local_map = find_lp;
    tw_define_lps(layout == BY_BLOCK ? lps / tw_nnodes() : place_lps(false), sizeof(message));
    g_tw_lp_types = &type;
    tw_lp_setup_types();
    tw_run();
    MPI_Allreduce(MPI_IN_PLACE, totals, 4, MPI_UINT64_T, MPI_SUM, MPI_COMM_ROSS);
    if (tw_ismaster())
        printf("RESULT hash=%016" PRIx64 " events=%" PRIu64 " lost=%" PRId64 "\n", totals[0],
               totals[1], (int64_t)(totals[2] - totals[1] + totals[3]));
    tw_end();
    return 0;
}
