/* tw_run: makes a simulation of what the model's main has set up, and runs it. The shim calls the
 * handlers that start and end an LP itself, since ROSS fixes their order and lets them use MPI. */
#include "base/format.h"
#include "driver/driver.h"
#include "net/mpi_transport.h"
#include "ross/check_schedulers.h"
#include "ross/command_line.h"
#include "ross/gid_map.h"
#include "ross/handlers.h"
#include "ross/heap.h"
#include "ross/hooks.h"
#include "ross/lps.h"
#include "ross/outbox.h"
#include "ross/printout.h"
#include "ross/sampling.h"
#include "ross/shim.h"
#include "ross/statistics.h"
#include "ross/tiebreak.h"

enum { ROSS_BATCH = 16, ROSS_INTERVAL = 16 };

static const char *scheduler_name(void)
{
    const tw_synch protocol = g_tw_synchronization_protocol;
    if (protocol > SEQUENTIAL_ROLLBACK_CHECK)
        shim_refuse("--synch takes a number from 1 to 6, not %d", (int)protocol);
    if (protocol == OPTIMISTIC || protocol == OPTIMISTIC_REALTIME)
        return "optimistic";
    if (protocol == CONSERVATIVE)
        return "conservative";
    if (shim.ranks > 1)
        shim_refuse("--synch=%d runs on one rank, not on %d; give --synch=3 for an optimistic "
                    "run, or --synch=2 for a conservative one",
                    (int)protocol, shim.ranks);
    return "sequential";
}

/* A knob that is at ROSS's default, and that nobody gave, is left to the tuner; but not where the
 * model counts rounds, and so expects about as many as on ROSS. */
static void pass_on_globals(void)
{
    const bool counts_rounds =
        g_st_gvt_sampling || g_tw_gvt_hook_trigger.status == GVT_HOOK_STATUS_every_n_gvt;
    command_line_pass_on("--sync=%s", scheduler_name());
    command_line_pass_on("--end=%s", format_real(g_tw_ts_end).text);
    if (command_line.kps_given)
        command_line_pass_on("--nkp=%lu", g_tw_nkp);
    if (counts_rounds || command_line.batch_given || g_tw_mblock != ROSS_BATCH)
        command_line_pass_on("--batch=%u", g_tw_mblock);
    if ((counts_rounds || command_line.interval_given || g_tw_gvt_interval != ROSS_INTERVAL) &&
        g_tw_synchronization_protocol != OPTIMISTIC_REALTIME)
        command_line_pass_on("--gvt-interval=%u", MAX(g_tw_gvt_interval, 1));
    if (g_tw_max_opt_lookahead != ULLONG_MAX)
        command_line_pass_on("--window=%llu", g_tw_max_opt_lookahead);
}

static void set_up(ebb_sim *sim)
{
    struct run *run = &sim->run;
    const tw_synch protocol = g_tw_synchronization_protocol;
    shim.pe = &run->pe;
    shim.optimistic = run->settings.scheduler->speculates;
    shim.lookahead = protocol == CONSERVATIVE ? g_tw_lookahead : 0;
    if (protocol == OPTIMISTIC_DEBUG)
        run->settings.scheduler = &SCHEDULER_UNDO_ALL;
    else if (protocol == SEQUENTIAL_ROLLBACK_CHECK)
        run->settings.scheduler = &SCHEDULER_ROLLBACK_CHECK;

    gid_map_build_together();
    tiebreak_install(&run->pe.order);
    ebb_add_lps(sim, sampling_is_wanted() ? &ROSS_SAMPLED_LP_TYPE : &ROSS_LP_TYPE,
                gid_map.starts[shim.ranks]);
    ebb_set_partition(sim, gid_map_rank_of);
    ebb_set_lookahead(sim, shim.lookahead);
    /* The shim drops what lies past the end, which a model may still move. */
    run->pe.dropped_from = INFINITY;
}

static void call_pe(pe_init_f handler)
{
    if (handler)
        handler(g_tw_pe);
}

static void start_lp(init_f handler, tw_lp *lp)
{
    heap_follow(lp->id);
    if (handler)
        handler(lp->cur_state, lp);
    outbox_post_outside_event(0);
    outbox_close();
}

static void start_lps(void)
{
    struct lp_table *lp_table = &shim.pe->lp_table;
    outbox_open();
    heap_start();
    call_pe(g_tw_pe->type.pre_lp_init);
    for (tw_lpid i = 0; i < lps_count(); i++) {
        lps_give_state(g_tw_lp[i]);
        start_lp(g_tw_lp[i]->type->init, g_tw_lp[i]);
    }
    call_pe(g_tw_pe->type.post_lp_init);
    tw_net_barrier();
    for (tw_lpid i = 0; i < lps_count(); i++)
        start_lp(g_tw_lp[i]->type->pre_run, g_tw_lp[i]);
    tw_net_barrier();

    lp_table->has_commit_handlers = shim.optimistic && g_st_ev_trace == COMMIT_TRACE;
    for (tw_lpid i = 0; i < lps_count(); i++) {
        tw_lp *lp = g_tw_lp[i];
        *proxy_of(handlers_kernel_lp(lp)) = (struct lp_proxy){lp, lp->core_rng, lp->cur_state, 0};
        lp_table->has_commit_handlers |= shim.optimistic && lp->type->commit;
    }
}

/* GVT shows the start of its instant, which no event that can still be undone comes before. */
static void on_round(struct run *run, void *context)
{
    static uint64_t calls;
    (void)context;
    const double gvt = run->pe.gvt.key.time;
    if (shim_is_parallel()) {
        const unsigned rounds = 1 + (unsigned)run->gvt.rounds_missed;
        g_tw_pe->GVT_sig = gvt < run->end ? (tw_event_sig){.recv_ts = gvt} : g_tw_max_sig;
        g_tw_fossil_attempts += shim.optimistic ? (int)rounds : 0;
        sampling_on_round(rounds);
        g_tw_gvt_done += rounds;
        hooks_on_round(run, rounds);
    }
    statistics_update();
    heap_follow(++calls);
    if (!g_tw_mynode)
        printout_progress(gvt);
}

static void run_events(ebb_sim *sim)
{
    g_tw_sim_started = 1;
    g_tw_pe->stats.s_init = tw_clock_now(g_tw_pe);
    if (!g_tw_mynode)
        printout_start();
    tw_wall_now(&g_tw_pe->start_time);
    run_add_observer(&sim->run, (struct observer){on_round, NULL});
    hooks_start();
    shim.end = g_tw_ts_end;
    MPI_Allreduce(&g_tw_ts_end, &sim->run.end, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_ROSS);
    driver_run_together(sim, AUDIENCE_PROGRAM);
    if (command_line.json && !g_tw_mynode &&
        (fputs(ebb_report(sim), command_line.json) == EOF || fflush(command_line.json)))
        shim_fail("cannot write to standard output: %s", strerror(errno));
    if (sim->status)
        shim_refuse("%s", ebb_error(sim));
    hooks_finish();
    tw_wall_now(&g_tw_pe->end_time);
    statistics_update();
    sampling_finish();
    if (sim->run.settings.scheduler->undoes)
        handlers_mend_clocks();
}

static void warn_of_differences(const ebb_sim *sim)
{
    int stacked = tiebreak_was_stacked;
    MPI_Allreduce(MPI_IN_PLACE, &stacked, 1, MPI_INT, MPI_LOR, MPI_COMM_ROSS);
    if (stacked && !g_tw_mynode)
        fprintf(stderr, "ebb: warning: an event sent one for the same time that ROSS orders before "
                        "it; ebb runs it next, but ROSS can lose it, so results may differ\n");
    if (sim->run.stop == STOP_WALL_TIME && !g_tw_mynode)
        fprintf(stderr, "ebb: --wall-time stopped the run at time %g\n", sim->run.end);
}

static void finish_lps(void)
{
    const bool sequential = shim.ranks == 1;
    if (!g_tw_mynode)
        printf("*** END SIMULATION ***\n\n");
    fflush(stdout);
    if (!sequential)
        call_pe(g_tw_pe->type.final);
    for (tw_lpid i = 0; i < lps_count(); i++) {
        if (g_tw_lp[i]->type->final)
            g_tw_lp[i]->type->final(g_tw_lp[i]->cur_state, g_tw_lp[i]);
        outbox_close();
    }
    fflush(stdout);
    tw_net_barrier();
}

/* Models print these, and ross.csv has them. */
static void reckon_sizes_as_ross_does(void)
{
    g_tw_gvt_threshold = g_tw_net_device_size;
    g_tw_events_per_pe += g_tw_gvt_threshold;
    g_tw_event_msg_sz = round_up(sizeof(tw_event) + g_tw_msg_sz, 8);
    if (g_tw_synchronization_protocol == OPTIMISTIC_REALTIME)
        g_tw_gvt_realtime_interval = g_tw_gvt_interval * g_tw_clock_rate / 1000;
}

void tw_run(void)
{
    lps_prepare();
    reckon_sizes_as_ross_does();
    sampling_start_together();
    pass_on_globals();
    const ebb_model model = {.interface_version = EBB_INTERFACE,
                             .name = shim.program,
                             .setup = set_up,
                             .pause = hooks_in_pause};
    ebb_sim *sim = shim.sim = driver_open_together(&model, (int)command_line.ebb_word_count,
                                                   (const char *const *)command_line.ebb_words,
                                                   mpi_transport_open(&MPI_COMM_ROSS));
    driver_set_up_together(sim);
    if (sim->status)
        shim_refuse("%s", ebb_error(sim));
    if (!g_tw_mynode)
        printout_configuration();
    start_lps();
    run_events(sim);
    warn_of_differences(sim);

    ebb_destroy(sim);
    gid_map_destroy();
    shim.sim = NULL;
    shim.pe = NULL;
    shim.optimistic = false;

    finish_lps();
    printout_statistics_together();
    if (shim.ranks == 1)
        call_pe(g_tw_pe->type.final);
}
