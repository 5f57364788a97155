/* hooks.h: GVT as the model sees it, and its GVT hook, which runs in a pause of the kernel's. */
#pragma once

#include "sim/sim.h"

/* Calls of tw_trigger_gvt_hook_now by the handler that is running. */
extern unsigned hook_requests;

/* After the LPs have started. */
void hooks_start(void);
void hooks_after_event(ebb_lp *running);
void hooks_in_pause(ebb_sim *sim, void *shared);
/* After the last event. */
void hooks_finish(void);
