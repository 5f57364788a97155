/* Synchronous GVT: stop, drain the channels until sends equal receives, and take the minimum. */
#include "gvt/gvt.h"

void gvt_drain(struct gvt *gvt, const struct key *position)
{
    struct pe *pe = gvt->pe;
    /* Nothing is delivered during a reduction, so no rank sends after it has been counted. */
    do {
        channels_deliver(pe);
        channels_flush(pe);
        struct survey own =
            position ? survey_of(pe, gvt->news, position) : survey_of_queue(pe, gvt->news);
        own.in_flight = pe->channels.balance[0] + pe->channels.balance[1];
        survey_pack(&own, &pe->order, &gvt->packed);
        collective_reduce(pe->net, &gvt->packed, survey_combine, &pe->order);
        survey_unpack(&gvt->result, gvt->packed.bytes, gvt->packed.size);
        if (gvt->result.in_flight)
            net_poll(pe->net);
    } while (gvt->result.in_flight);
}

static void start(struct gvt *gvt)
{
    gvt_drain(gvt, NULL);
}

static bool advance(struct gvt *gvt)
{
    (void)gvt;
    return true;
}

const struct gvt_algorithm GVT_ALLREDUCE = {"allreduce", start, advance};
