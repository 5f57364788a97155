/* hybrid.h: each rank either races or runs Time Warp. Both keep the same history, so a change of
 * mode, which comes after a GVT round, costs nothing. */
#pragma once

#include "base/buffer.h"
#include "run/ab_test.h"

/* What the user has said of a rank. */
enum split { SPLIT_BY_AB_TEST, SPLIT_TIME_WARP, SPLIT_RACER };

/* A trial that loses leaves none of these. */
struct mode_change {
    double time; /* GVT */
    int rank;
    bool races;
};

struct hybrid {
    bool races;
    struct ab_test ab_test;
    struct buffer changes; /* starts with the first mode; while it is empty, the rest is unset */
};
