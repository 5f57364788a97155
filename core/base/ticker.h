/* ticker.h: a thread that sets a flag ten times a second. A loop that looks at the flag keeps in
 * touch with the wall clock without reading it, however slow its steps become. A timer's signal
 * would do the same, but would cut short a model's own system calls. */
#pragma once

#include <stdatomic.h>

struct ticker;

/* Returns NULL if the system gives no thread. `flag` must outlive the ticker. */
struct ticker *ticker_start(atomic_bool *flag);
/* Takes NULL too. */
void ticker_stop(struct ticker *ticker);
