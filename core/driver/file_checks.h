/* file_checks.h: checks the files that options name, before any work is done. */
#pragma once

#include "driver/driver.h"

void file_checks_run(ebb_sim *sim);
