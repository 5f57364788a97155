/* The figures of the report, and the rows of the --utilisation file. */
#include "network.h"

#include <inttypes.h>
#include <math.h>

/* Of the time from the warm-up to the end; NaN if there is none. */
static double share_of_window(const struct network *network, double time, double end)
{
    return end > network->warmup ? time / (end - network->warmup) : NAN;
}

void df_write_utilisation(ebb_lp *lp, const char *kind, uint32_t from, uint32_t to,
                          const struct sender *sender)
{
    const struct network *network = ebb_shared(lp);
    const double end = ebb_now(lp), backlog = later(0, sender->free_at - end);
    const double share = share_of_window(network, later(0, sender->busy - backlog), end);
    ebb_fprintf(lp, network->utilisation, "%s,%" PRIu32 ",%" PRIu32 ",%.6g\n", kind, from, to,
                isnan(share) ? 0 : share);
}

static void add_totals(ebb_lp *lp, void *state, void *totals)
{
    const struct network *network = ebb_shared(lp);
    const enum role role = address_of(&network->topology, ebb_self(lp)).role;
    if (role == ROUTER)
        df_router_add_totals(network, state, totals);
    else if (role == TERMINAL)
        df_terminal_add_totals(state, totals);
}

void df_report(ebb_sim *sim, void *shared)
{
    const struct network *network = shared;
    int64_t totals[TOTALS] = {0};
    ebb_visit(sim, add_totals, totals);
    ebb_sum_integers(sim, totals, TOTALS);

    const double terminals = network->topology.terminals;
    const double receiving = time_to_send(network, TERMINAL_LINK, (uint64_t)totals[MEASURED_BYTES]);
    const double measured = ebb_result(sim, "latency", "count");
    ebb_figure(sim, "routers", network->topology.routers);
    ebb_figure(sim, "terminals", terminals);
    ebb_figure(sim, "packets", (double)totals[DELIVERED]);
    ebb_figure(sim, "packets_in_flight", (double)(totals[SENT] - totals[DELIVERED]));
    ebb_figure(sim, "credits_in_use", (double)totals[CREDITS_IN_USE]);
    ebb_figure(sim, "messages", (double)totals[MESSAGES]);
    ebb_figure(sim, "mean_latency", ebb_result(sim, "latency", "mean"));
    ebb_figure(sim, "minimal_share",
               measured > 0 ? (double)totals[MEASURED_MINIMAL] / measured : NAN);
    ebb_figure(sim, "throughput",
               share_of_window(network, receiving / terminals, ebb_now(ebb_stand_in(sim))));
}
