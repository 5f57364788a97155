/* Synchronous GVT: stop, drain the channels until sends equal receives, and take the minimum. */
#include "gvt/gvt.h"

static void start(struct gvt *gvt)
{
    gvt_drain_together(gvt, NULL);
}

static bool advance(struct gvt *gvt)
{
    (void)gvt;
    return true;
}

const struct gvt_algorithm GVT_ALLREDUCE = {"allreduce", start, advance};
