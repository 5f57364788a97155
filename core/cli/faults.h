/* faults.h: what the ebb program does when a handler crashes or never returns. If only speculation
 * has led there and the kernel can undo the event, it runs again once it is safe. Otherwise the
 * program says which LP it was, and dies of the signal, so that debuggers and core files work. */
#pragma once

#include "driver/driver.h"

/* After set-up. The simulation must last until faults_release. */
void faults_catch(ebb_sim *sim);
void faults_release(void);
