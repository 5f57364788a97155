/* tw_run: makes a simulation of what the model's main has set up, and runs it. The shim calls the
 * handlers that start and end an LP itself, since ROSS fixes their order and lets them use MPI. */
#include "base/format.h"
#include "driver/driver.h"
#include "net/mpi_transport.h"
#include "ross/check_schedulers.h"
#include "ross/command_line.h"
#include "ross/gid_map.h"
#include "ross/handlers.h"
#include "ross/hooks.h"
#include "ross/lps.h"
#include "ross/outbox.h"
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

/* A knob that is at ROSS's default, and that nobody gave, is left to the tuner. */
static void pass_on_globals(void)
{
    command_line_pass_on("--sync=%s", scheduler_name());
    command_line_pass_on("--end=%s", format_real(g_tw_ts_end).text);
    if (command_line.kps_given)
        command_line_pass_on("--nkp=%lu", g_tw_nkp);
    if (command_line.batch_given || g_tw_mblock != ROSS_BATCH)
        command_line_pass_on("--batch=%u", g_tw_mblock);
    if ((command_line.interval_given || g_tw_gvt_interval != ROSS_INTERVAL) &&
        g_tw_synchronization_protocol != OPTIMISTIC_REALTIME)
        command_line_pass_on("--gvt-interval=%u", g_tw_gvt_interval);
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
    ebb_add_lps(sim, &ROSS_LP_TYPE, gid_map.starts[shim.ranks]);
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
    if (handler)
        handler(lp->cur_state, lp);
    outbox_post_outside_event(0);
}

static void start_lps(void)
{
    struct lp_table *lp_table = &shim.pe->lp_table;
    outbox_open();
    call_pe(shim.pe_type.pre_lp_init);
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        lps_give_state(g_tw_lp[i]);
        start_lp(g_tw_lp[i]->type->init, g_tw_lp[i]);
    }
    call_pe(shim.pe_type.post_lp_init);
    tw_net_barrier();
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        start_lp(g_tw_lp[i]->type->pre_run, g_tw_lp[i]);
    tw_net_barrier();

    lp_table->has_commit_handlers = false;
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp *lp = g_tw_lp[i];
        *proxy_of(lp_table_find(lp_table, gid_map_id(lp->gid, g_tw_mynode))) =
            (struct lp_proxy){lp, lp->core_rng, lp->cur_state, 0};
        lp_table->has_commit_handlers |= shim.optimistic && lp->type->commit;
    }
}

static void announce(const char *text)
{
    if (!g_tw_mynode)
        fputs(text, stdout);
    fflush(stdout);
}

static void run_events(ebb_sim *sim)
{
    MPI_Allreduce(&g_tw_ts_end, &sim->run.end, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_ROSS);
    hooks_start();
    g_tw_sim_started = 1;
    announce(shim.optimistic      ? "*** START PARALLEL OPTIMISTIC SIMULATION ***\n\n"
             : shim.lookahead > 0 ? "*** START PARALLEL CONSERVATIVE SIMULATION ***\n\n"
                                  : "*** START SEQUENTIAL SIMULATION ***\n\n");
    driver_run_together(sim, AUDIENCE_LOG);
    if (command_line.json && !g_tw_mynode &&
        (fputs(ebb_report(sim), command_line.json) == EOF || fflush(command_line.json)))
        shim_fail("cannot write to standard output: %s", strerror(errno));
    if (sim->status)
        shim_refuse("%s", ebb_error(sim));
    hooks_finish();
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
    announce("*** END SIMULATION ***\n\n");
    if (!sequential)
        call_pe(shim.pe_type.final);
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        if (g_tw_lp[i]->type->final)
            g_tw_lp[i]->type->final(g_tw_lp[i]->cur_state, g_tw_lp[i]);
        outbox_close();
    }
    fflush(stdout);
    tw_net_barrier();
}

void tw_run(void)
{
    lps_prepare();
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
    start_lps();
    run_events(sim);
    warn_of_differences(sim);

    struct buffer closing = {0};
    statistics_write(sim, &closing);
    ebb_destroy(sim);
    gid_map_destroy();
    shim.sim = NULL;
    shim.pe = NULL;
    shim.optimistic = false;

    finish_lps();
    announce(buffer_text(&closing));
    buffer_destroy(&closing);
    if (shim.ranks == 1)
        call_pe(shim.pe_type.final);
}
