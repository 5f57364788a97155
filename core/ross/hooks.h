/* hooks.h: GVT as the model sees it, and its GVT hook. A sequential run calls the hook between two
 * events, and a parallel one in a pause of the kernel's. Each calls it when ROSS does. */
#pragma once

#include "sim/sim.h"

/* After the LPs have started. */
void hooks_start(void);
/* After an event that nothing can undo, if a trigger is set. */
void hooks_after_event(double now);
/* In a parallel run. `rounds` includes those that this rank slept through. */
void hooks_on_round(struct run *run, unsigned rounds);
void hooks_in_pause(ebb_sim *sim, void *shared);
/* After the last event. */
void hooks_finish(void);
