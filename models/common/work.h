/* work.h: what --work adds to an event, in the benchmarks that have that option. */
#pragma once

#include <stdint.h>

/* Each operation needs the last one's result, and the compiler can leave none out. */
static inline void do_work(int64_t operations)
{
    if (!operations)
        return;
    volatile double kept = 1;
    double value = kept;
    for (int64_t i = 0; i < operations; i++)
        value *= 1 - 0x1p-40;
    kept = value;
}
