/* Asynchronous GVT (Mattern, 1993). A rank joins a round by changing the colour of its packets.
 * Reductions then repeat, while events go on, until one finds that every packet of the old colour
 * had arrived. Whatever was in flight then has the new colour, and its sender counted its key. */
#include "gvt/gvt.h"

struct gvt_value mattern_value(struct gvt *gvt)
{
    struct pe *pe = gvt->pe;
    struct gvt_value own = gvt_value_of_queue(pe, gvt->piggyback);
    own.in_flight = pe->channels.in_flight[!pe->channels.colour];
    own.earliest_in_flight = pe->channels.earliest_event;
    gvt_value_lower(&own, &pe->order, &pe->channels.min_sent.key);
    return own;
}

static void contribute(struct gvt *gvt)
{
    struct pe *pe = gvt->pe;
    const struct gvt_value own = mattern_value(gvt);
    gvt_value_pack(&own, &pe->order, &gvt->packed);
    reduction_start(&gvt->reduction, pe->net, &gvt->packed, gvt_value_combine, &pe->order);
}

static void start(struct gvt *gvt)
{
    channels_set_colour(gvt->pe, !gvt->pe->channels.colour);
    contribute(gvt);
}

static bool advance(struct gvt *gvt)
{
    if (!reduction_advance(&gvt->reduction))
        return false;
    gvt_value_unpack(&gvt->result, gvt->packed.bytes, gvt->packed.size);
    if (gvt->result.in_flight)
        contribute(gvt);
    return !gvt->result.in_flight;
}

const struct gvt_algorithm GVT_MATTERN = {"mattern", start, advance};
