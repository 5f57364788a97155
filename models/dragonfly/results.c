/* The figures of the report, and the rows of the --utilisation file. */
#include "network.h"

#include <inttypes.h>
#include <math.h>

/* The share of the offered load that the network must deliver, as is usual with BookSim. */
#define SATURATED_BELOW 0.95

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

/* The longest that a message of this size takes in an empty network. */
static double unloaded_latency(const struct network *network, uint64_t bytes)
{
    const struct link_timing *links = network->links;
    const int legs = network->routing == MINIMAL ? 1 : 2;
    double sending = 0;
    for (int kind = 0; kind < LINK_KINDS; kind++)
        sending = later(sending, time_to_send(network, (enum link_kind)kind, bytes));
    return 2 * links[TERMINAL_LINK].latency + (3 * legs + 1) * network->router_delay +
           legs * (2 * links[LOCAL_LINK].latency + links[GLOBAL_LINK].latency) + sending;
}

/* Of a file's messages, the bytes that were made too late to arrive even through a free network. */
static double bytes_made_too_late(const struct network *network, double end)
{
    double bytes = 0;
    for (size_t i = 0; i < network->schedule.count; i++) {
        const struct scheduled *row = &network->schedule.rows[i];
        if (row->time < end && row->time + unloaded_latency(network, row->bytes) >= end)
            bytes += (double)row->bytes;
    }
    return bytes;
}

static bool is_saturated(const struct network *network, const int64_t *totals, double end)
{
    const double delivered = (double)totals[MEASURED_BYTES];
    const double offered = (double)totals[OFFERED_BYTES];
    if (network->pattern == FROM_FILE)
        return delivered < SATURATED_BELOW * (offered - bytes_made_too_late(network, end));
    /* A free network also falls short: while it fills, after too short a warm-up, and by chance,
     * since a Poisson count of messages is under way at each end of the measured time. */
    const double rate = share_of_window(network, offered, end);
    const double latency = unloaded_latency(network, network->message_bytes);
    const double due = offered - rate * later(0, latency - network->warmup);
    const double deviation = sqrt(2 * rate * latency * (double)network->message_bytes);
    return delivered < fmin(SATURATED_BELOW * due, due - 4 * deviation);
}

/* Says in words why the latencies are missing or misleading. */
static void explain(ebb_lp *out, const int64_t *totals, double measured, bool saturated)
{
    const struct network *network = ebb_shared(out);
    const double offered = (double)totals[OFFERED_PACKETS];
    if (network->origin)
        ebb_printf(out,
                   "dragonfly: the run's clock counts from time %" PRIu64 " of the messages, "
                   "to keep their latencies exact\n",
                   network->origin);
    if (totals[INCOMPLETE])
        ebb_printf(out, "dragonfly: the checkpoint is from ebb 1.0.0, which did not count what "
                        "saturated, undelivered_packets and network_latency need\n");
    else if (saturated)
        ebb_printf(out,
                   "dragonfly: the network is saturated: %.0f of %.0f measured packets never "
                   "arrived. The latencies leave those out, so do not compare them\n",
                   offered - measured, offered);
    if (measured > 0)
        return;
    ebb_printf(out, "dragonfly: nothing was measured, since %s\n",
               ebb_now(out) <= network->warmup ? "the run ended within the --warmup"
               : offered > 0 || totals[INCOMPLETE]
                   ? "no packet made after the warm-up arrived before the end"
                   : "no message was made between the warm-up and the end");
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
    const double latency = ebb_result(sim, "latency", "mean"), end = ebb_now(ebb_stand_in(sim));
    const bool complete = !totals[INCOMPLETE], saturated = is_saturated(network, totals, end);
    ebb_figure(sim, "mean_latency", latency);
    ebb_figure(sim, "network_latency", latency - ebb_result(sim, "source_wait", "mean"));
    ebb_figure(sim, "throughput", share_of_window(network, receiving / terminals, end));
    ebb_figure(sim, "saturated", complete ? (double)saturated : NAN);
    ebb_figure(sim, "undelivered_packets",
               complete ? (double)totals[OFFERED_PACKETS] - measured : NAN);
    ebb_figure(sim, "minimal_share",
               measured > 0 ? (double)totals[MEASURED_MINIMAL] / measured : NAN);
    ebb_figure(sim, "packets", (double)totals[DELIVERED]);
    ebb_figure(sim, "packets_in_flight", (double)(totals[SENT] - totals[DELIVERED]));
    ebb_figure(sim, "credits_in_use", (double)totals[CREDITS_IN_USE]);
    ebb_figure(sim, "messages", (double)totals[MESSAGES]);
    ebb_figure(sim, "routers", network->topology.routers);
    ebb_figure(sim, "terminals", terminals);
    explain(ebb_stand_in(sim), totals, measured, saturated);
}
