/* A whole GVT round with every rank stopped. The ranks reduce their lowest keys, with their counts
 * of packets sent and received, again and again until the counts are equal. */
#include "gvt/gvt.h"

#include "kernel/receive.h"

static void reduce(struct gvt *gvt)
{
    struct pe *pe = gvt->pe;
    const enum activity activity = pe->stopwatch.activity;
    reduction_start(&gvt->reduction, pe->net, &gvt->packed, gvt_value_combine, &pe->order);
    while (!reduction_advance(&gvt->reduction)) {
        /* A drain within a pause is part of that pause. */
        if (activity == ACTIVITY_GVT)
            pe_switch_to(pe, gvt->waiting);
        net_wait(pe->net);
    }
    net_finish_sending(pe->net);
    pe_switch_to(pe, activity);
}

void gvt_drain_together(struct gvt *gvt, const struct key *position)
{
    struct pe *pe = gvt->pe;
    /* Nothing is delivered during a reduction, so no rank sends after it has been counted. */
    do {
        receive_events(pe);
        channels_flush(pe);
        struct gvt_value own = position ? gvt_value_of(pe, gvt->piggyback, position)
                                        : gvt_value_of_queue(pe, gvt->piggyback);
        own.in_flight = pe->channels.in_flight[0] + pe->channels.in_flight[1];
        gvt_value_pack(&own, &pe->order, &gvt->packed);
        reduce(gvt);
        gvt_value_unpack(&gvt->result, gvt->packed.bytes, gvt->packed.size);
        if (gvt->result.in_flight)
            net_poll(pe->net);
    } while (gvt->result.in_flight);
}
