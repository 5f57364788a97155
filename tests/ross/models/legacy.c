/* A model in the words of ROSS 6, which starts MPI itself. It is both C and C++. */
#include <ross-extern.h>

static int arrivals;
static char name[4];
extern char label[];
static const tw_optdef options[] = {TWOPT_CHAR("label", label, "an array of unknown size"),
                                    TWOPT_CHAR("name", name, ""), TWOPT_END()};
char label[16];

static tw_peid owner(tw_lpid gid)
{
    return gid / g_tw_nlp;
}

static tw_lp *find_lp(tw_lpid gid)
{
    return tw_getlp(gid % g_tw_nlp);
}

static void map_lps(void)
{
    for (tw_kpid i = 0; i < g_tw_nkp * g_tw_npe; i++)
        tw_kp_onpe(i, g_tw_pe[0]);
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp_onpe(i, tw_getpe(0), g_tw_mynode * g_tw_nlp + i);
        tw_lp_onkp(g_tw_lp[i], tw_getkp(0));
    }
}

static void init(void *state, tw_lp *lp)
{
    tw_rand_init_streams(lp, 1);
    tw_rand_initial_seed(lp->rng, 1);
    tw_event_send(tw_event_new(lp->gid, tw_rand_unif(lp->rng), lp));
}

static void arrive(void *state, tw_bf *bits, void *message, tw_lp *lp)
{
    if (!arrivals++)
        printf("RESULT %.17g %g", lp->kp->last_time, lp->pe->GVT);
}

static void end_pe(tw_pe *pe)
{
    arrivals += 100 * (tw_pe_next(NULL) == pe && !tw_pe_next(pe));
}

int main(int argc, char **argv)
{
    static tw_lptype types[] = {{init, NULL, arrive, NULL, NULL, NULL, owner, 0}};
    static const tw_petype pe_type = {NULL, NULL, NULL, end_pe};
    MPI_Init(&argc, &argv);
    tw_comm_set(MPI_COMM_SELF);
    tw_opt_add(options);
    tw_init(&argc, &argv);
    g_tw_memory_nqueues = ARRAY_SIZE(types);
    g_tw_rng_default = TW_FALSE;
    g_tw_mapping = CUSTOM;
    g_tw_custom_initial_mapping = map_lps;
    g_tw_custom_lp_global_to_local_map = find_lp;
    tw_define_lps(3, 0);
    g_tw_lp_types = types;
    tw_lp_setup_types();
    tw_pe_settype(g_tw_pe[0], &pe_type);
    tw_net_barrier(g_tw_pe[0]);
    tw_run();
    tw_end();
    printf("arrivals=%d %s %zu\n", arrivals, label, options[1].ebb_size);
    return MPI_Finalize();
}
