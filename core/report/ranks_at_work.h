/* ranks_at_work.h: what the reports say of how many ranks held LPs, and when. */
#pragma once

#include "report/json.h"
#include "report/report.h"

/* The mean over the run's wall time. */
double ranks_at_work(const struct run *run);
/* Adds nothing for a run on one rank. */
void ranks_at_work_as_summary(const struct run *run, struct buffer *out);
void ranks_at_work_as_json(const struct run *run, struct json *json);
/* Adds a sentence if one rank would have been faster and the run could not fold. */
void ranks_at_work_advise(const struct report *report, struct buffer *out);
