/* doorbell.h: lets a process sleep until another has news for it. The listener arms the doorbell,
 * looks for news once more, and only then waits; the other publishes its news and then rings. So
 * either the look finds the news, or the ring finds the doorbell armed, provided that the news is
 * written and read with sequentially consistent atomics. Zeroed shared memory is a doorbell. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

struct doorbell {
    _Atomic uint32_t armed;
};

void doorbell_arm(struct doorbell *doorbell);
/* Returns once the doorbell has been rung since it was armed, after `seconds`, or on a signal. */
void doorbell_wait(struct doorbell *doorbell, double seconds);
/* Makes no system call unless the doorbell is armed. */
void doorbell_ring(struct doorbell *doorbell);
