/* Mattern's rounds, with the reductions of a host done in shared memory. Where there are several
 * hosts, the first rank of each leads it. A rank with nothing to do sleeps through rounds:
 * the GVT value that it leaves behind stays true until a packet comes, and that wakes it. */
#include "gvt/gvt.h"

#include <math.h>

/* A tenth of a second or so. A sleeper looks in that often, for signals, clocks and its output. */
enum { TICKS_BETWEEN_VISITS = 250000000 };

static const struct topology *topology_of(const struct gvt *gvt)
{
    return &gvt->pe->net->transport->topology;
}

static bool leads_host(const struct gvt *gvt)
{
    return topology_of(gvt)->hosts > 1 && topology_of(gvt)->own.local_rank == 0;
}

static struct gvt_slot own_slot(struct gvt *gvt)
{
    const int64_t *in_flight = gvt->pe->channels.in_flight;
    return (struct gvt_slot){{in_flight[0], in_flight[1]}, gvt->needed_at, mattern_value(gvt)};
}

static void publish(struct gvt *gvt, const struct gvt_value *result)
{
    host_reduce_open_next_pass(&gvt->host_reduce, result,
                               !result->in_flight && gvt_value_concerns_all(result, gvt->until));
}

static void close_pass(struct gvt *gvt)
{
    struct transport *transport = gvt->pe->net->transport;
    if (transport->topology.hosts > 1) {
        transport->wake(transport, 0);
        return;
    }
    const struct gvt_value result = host_reduce_combine(&gvt->host_reduce);
    publish(gvt, &result);
}

static void lead(struct gvt *gvt)
{
    struct pe *pe = gvt->pe;
    if (!gvt->leading &&
        (int)host_reduce_pass_state(&gvt->host_reduce).arrived == pe->net->ranks_on_host) {
        const struct gvt_value host = host_reduce_combine(&gvt->host_reduce);
        gvt_value_pack(&host, &pe->order, &gvt->packed);
        reduction_start_by_host(&gvt->reduction, pe->net, &gvt->packed, gvt_value_combine,
                                &pe->order);
        gvt->leading = true;
    }
    if (gvt->leading && reduction_advance(&gvt->reduction)) {
        struct gvt_value result;
        gvt_value_unpack(&result, gvt->packed.bytes, gvt->packed.size);
        publish(gvt, &result);
        gvt->leading = false;
    }
}

static void contribute(struct gvt *gvt)
{
    const struct gvt_slot slot = own_slot(gvt);
    if (host_reduce_arrive(&gvt->host_reduce, &slot))
        close_pass(gvt);
}

static void sleep_until_needed(struct gvt *gvt)
{
    struct pe *pe = gvt->pe;
    pe_switch_to(pe, gvt->waiting);
    const uint64_t since = net_ticks(pe->net);
    while (!pe->net->events.first && !host_reduce_is_woken(&gvt->host_reduce) &&
           net_ticks(pe->net) - since < TICKS_BETWEEN_VISITS)
        net_wait(pe->net);
    pe_switch_to(pe, ACTIVITY_GVT);
    net_note_progress(pe->net);

    /* A rank woken with all others has yet to end the last round. Any other is within the open one.
     */
    const struct pass_state call = host_reduce_rejoin(&gvt->host_reduce);
    channels_set_colour(pe, call.colour ^ !call.wake_all);
}

static void start(struct gvt *gvt)
{
    const bool stays = gvt->needed_at <= gvt->pe->gvt.key.time || leads_host(gvt);
    if (!stays)
        channels_flush(gvt->pe);
    channels_set_colour(gvt->pe, !host_reduce_pass_state(&gvt->host_reduce).colour);
    if (stays) {
        contribute(gvt);
        return;
    }
    gvt->piggyback.stats = NO_TUNER_STATS;
    const struct gvt_slot slot = own_slot(gvt);
    bool left;
    if (host_reduce_leave(&gvt->host_reduce, &slot, &left))
        close_pass(gvt);
    if (left)
        sleep_until_needed(gvt);
}

static bool advance(struct gvt *gvt)
{
    if (leads_host(gvt))
        lead(gvt);
    if (host_reduce_pass_state(&gvt->host_reduce).pass == gvt->host_reduce.pass)
        return false;
    pe_switch_to(gvt->pe, ACTIVITY_GVT);
    net_note_progress(gvt->pe->net);
    const uint64_t rounds = host_reduce_read_result(&gvt->host_reduce, &gvt->result);
    if (gvt->result.in_flight) {
        contribute(gvt);
        return false;
    }
    gvt->rounds_missed = rounds - gvt->rounds_seen - 1;
    gvt->rounds_seen = rounds;
    return true;
}

const struct gvt_algorithm GVT_WAITFREE = {"waitfree", start, advance};
