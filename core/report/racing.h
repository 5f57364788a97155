/* racing.h: what the reports say of threads, and of which ranks raced when. */
#pragma once

#include "report/json.h"
#include "report/report.h"

/* Adds a sentence if this rank cannot use its threads as asked, and otherwise nothing. */
void racing_warn(const ebb_sim *sim, struct buffer *out);
/* A strip for each of the first ranks, along simulated time. */
void racing_as_summary(const struct report *report, struct buffer *out);
/* `next` is the rank's first change in the report, and moves on to the next rank's. */
void racing_as_json(const struct report *report, int rank, size_t *next, struct json *json);
