/* file_checks.h: checks the files that options name, before any work is done. */
#pragma once

#include "sim/sim.h"

void files_check(ebb_sim *sim);
