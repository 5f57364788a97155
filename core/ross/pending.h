/* pending.h: the pending events as a GVT hook sees them. The kernel's event is copied when it is
 * taken out, and made anew when it is put back, so the model may keep it for as long as it likes.
 * Invariant: between open and close no rank has any history, so nothing can cancel an event. */
#pragma once

/* Around a call of the hook. No event may be sent or put back for a time before `now`. */
void pending_open(double now);
void pending_close(void);
/* Hands the kernel what the hook has sent so far. Outside a hook it ends the run, naming `call`. */
void pending_deliver(const char *call);
