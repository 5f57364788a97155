/* pace.h: how far GVT has moved in the last second or so. To stop, every rank must catch up with
 * the one that has committed furthest. So a run that may be told to stop commits no further above
 * GVT than this, whatever its lookahead would allow. A zeroed struct is ready for use. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct pace_sample {
    double gvt;
    uint64_t ticks, committed; /* on all ranks */
};

struct pace {
    bool started;
    struct pace_sample older, newer;
};

/* After each GVT round. Returns the time before which events may commit at once. */
double pace_reach(struct pace *pace, struct pace_sample now, int ranks);
