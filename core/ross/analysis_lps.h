/* analysis_lps.h: sampling in virtual time. As in ROSS, each KP gets one more LP, whose events
 * sample the others, so a sample has ROSS's place among simultaneous events.
 *
 * The kernel does not roll those LPs back together. So a sampling event waits until it is safe,
 * and its rank runs nothing later meanwhile. No sample is ever undone. */
#pragma once

/* After the model's mapping. */
void analysis_lps_add(void);
