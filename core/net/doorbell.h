/* doorbell.h: lets a process sleep until another has news for it. The listener arms the bell, looks
 * for news once more, and only then waits; the other publishes its news and then rings. So either
 * the look finds the news, or the ring finds the bell armed, provided that the news is written
 * and read with sequentially consistent atomics. Zeroed shared memory is a bell. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

struct bell {
    _Atomic uint32_t armed;
};

void bell_arm(struct bell *bell);
/* Returns once the bell has been rung since it was armed, after `seconds`, or on a signal. */
void bell_wait(struct bell *bell, double seconds);
/* Makes no system call unless the bell is armed. */
void bell_ring(struct bell *bell);
