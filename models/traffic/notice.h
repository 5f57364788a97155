/* notice.h: what set-up tells the user: how far it is, and what it leaves out of a scenario. */
#pragma once

#include "city.h"

/* Adds a line to the one notice. */
void notice_add(struct city *city, const char *format, ...) EBB_FORMAT(2);
/* Adds "what: count things", unless the count is 0. */
void notice_count(struct city *city, const char *what, uint64_t count, const char *thing);
void notice_print(struct city *city);

void notice_start_progress(struct city *city);
/* Says on the standard error, as often as --progress asks, that `done` of a task are done, from 0
 * to 1. NaN if that is not known. */
void notice_progress(struct city *city, const char *task, const char *subject, double done);
