/* heap.h: huge pages for what the model gets from malloc. A network model keeps most of its state
 * there, and spends much of its time on page faults and on misses of the TLB.
 *
 * The heap must then grow in large steps, and all of it becomes resident. So nothing changes until
 * the model has allocated a good deal and has touched most of that. */
#pragma once

#include <stdint.h>

/* Comes before the first LP's init. Users who have tuned malloc keep their settings. */
void heap_start(void);
/* Comes between handlers, with a count of LPs or of rounds that rises by one. Nearly free. */
void heap_follow(uint64_t step);
