#include "run/pace.h"

#include <math.h>

/* Samples lie some tenths of a second apart. Where events are slower than that, a few for each rank
 * keep the ranks from taking turns. */
enum { TICKS_BETWEEN_SAMPLES = 800000000, EVENTS_A_RANK = 2 };

double pace_reach(struct pace *pace, struct pace_sample now, int ranks)
{
    if (!pace->started || now.gvt < pace->newer.gvt) {
        *pace = (struct pace){true, now, now};
    } else if (now.ticks - pace->newer.ticks >= TICKS_BETWEEN_SAMPLES &&
               now.committed - pace->newer.committed >= EVENTS_A_RANK * (uint64_t)ranks) {
        pace->older = pace->newer;
        pace->newer = now;
    }
    /* A stop finishes the instant at GVT in any case. */
    return nextafter(now.gvt + fmax(now.gvt - pace->older.gvt, 0), INFINITY);
}
