/* check_schedulers.h: ROSS's two protocols that try out reverse handlers on one rank. */
#pragma once

#include "run/run.h"

/* Protocol 6: runs each event forward and back, which must leave no trace, and then safely. */
extern const struct scheduler SCHEDULER_ROLLBACK_CHECK;
/* Protocol 4: runs as many events as ROSS's pool would hold, and then undoes them all. */
extern const struct scheduler SCHEDULER_UNDO_ALL;
