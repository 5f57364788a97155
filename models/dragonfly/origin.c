/* A trace that starts late, as at a Unix time, leaves a double too few digits for the network's
 * delays. The run's clock then counts from the trace's first whole unit of time, the origin. Other
 * traces keep their own time, and so their digests. */
#include "network.h"

#include <inttypes.h>
#include <math.h>

/* The share of a delay that rounding may take. */
#define TOLERANCE 1e-6
#define LONGEST_TRACE 1e15

static double rounding_error(double delay, double now)
{
    return fabs(now + delay - now - delay);
}

static bool distorts(double delay, double now)
{
    return rounding_error(delay, now) > TOLERANCE * delay;
}

static bool is_too_late(const struct network *network, uint64_t start)
{
    const double now = 2 * (double)start;
    double shortest = INFINITY;
    bool distorted = now > LONGEST_TRACE || distorts(network->router_delay, now);
    for (int kind = 0; kind < LINK_KINDS; kind++) {
        const double byte = time_to_send(network, (enum link_kind)kind, 1);
        distorted |= distorts(byte, now) || distorts(network->links[kind].latency, now);
        shortest = fmin(shortest, byte);
    }
    for (size_t i = 0; i < network->schedule.count; i++) {
        const double fraction = (double)network->schedule.rows[i].written_time.fraction / 1e18;
        distorted |= rounding_error(fraction, now) > TOLERANCE * shortest;
    }
    return distorted;
}

/* A time from the origin on is the trace's own. An earlier one counts from the origin already. */
static bool is_trace_time(double time, uint64_t origin)
{
    return isfinite(time) && time >= (double)origin;
}

static void count_from(struct network *network, uint64_t origin)
{
    network->origin = origin;
    df_schedule_count_from(&network->schedule, origin);
    if (is_trace_time(network->warmup, origin))
        network->warmup -= (double)origin;
}

/* The kernel knows nothing of the origin, so the model has to stop the run. A stop takes effect a
 * lookahead later, and cannot be resumed. Returns false if that will not do. */
static bool arrange_stop(ebb_sim *sim, const struct network *network, uint64_t origin)
{
    const double time = network->given_end - (double)origin - network->group_lookahead;
    if (time < 0 || ebb_text(sim, "checkpoint"))
        return false;
    ebb_pause_at(sim, time);
    return true;
}

void df_stop_at_end(ebb_sim *sim, void *shared)
{
    (void)shared;
    ebb_stop(ebb_stand_in(sim));
}

void df_choose_origin(ebb_sim *sim, struct network *network)
{
    uint64_t first = UINT64_MAX, last = 0;
    for (size_t i = 0; i < network->schedule.count; i++) {
        const uint64_t time = network->schedule.rows[i].written_time.whole;
        first = time < first ? time : first;
        last = time > last ? time : last;
    }
    network->given_end = ebb_real(sim, "end");
    if ((double)(last - first) > LONGEST_TRACE)
        ebb_refuse(sim, "%s spans more than %g units of time", ebb_text(sim, "messages"),
                   LONGEST_TRACE);
    /* A resumed run keeps the origin of its checkpoint, and those of version 0 have none. */
    else if (!ebb_text(sim, "resume") && is_too_late(network, first) &&
             (!is_trace_time(network->given_end, first) || arrange_stop(sim, network, first)))
        count_from(network, first);
}

void df_pack_origin(ebb_lp *stand_in, const void *shared)
{
    const struct network *network = shared;
    ebb_pack(stand_in, &network->origin, sizeof network->origin);
}

void df_unpack_origin(ebb_lp *stand_in, void *shared)
{
    struct network *network = shared;
    uint64_t origin = 0;
    ebb_unpack(stand_in, &origin, sizeof origin);
    /* After a rewind it is set already. */
    if (origin == network->origin)
        return;
    count_from(network, origin);
    if (is_trace_time(network->given_end, origin))
        ebb_fail(stand_in, "this run's clock counts from time %" PRIu64 "; give --end=%.17g",
                 origin, network->given_end - (double)origin);
}
