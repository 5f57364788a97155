/* schedule.h: the messages of a --messages file, sorted by source, then time, then line. */
#pragma once

#include "csv.h"

#include <ebb.h>

#define MOST_MESSAGE_BYTES 1e15
#define LATEST_MESSAGE 1e19

struct scheduled {
    double time; /* on the run's clock */
    struct fixed_point written_time;
    uint64_t bytes, line;
    uint32_t source, destination;
};

struct schedule {
    struct scheduled *rows; /* for the caller to free */
    size_t count, capacity;
};

/* Rejects a file that it cannot read, naming the line. */
void df_schedule_read(struct schedule *schedule, ebb_sim *sim, const char *path,
                      uint32_t terminals);
/* Makes the run's clock start at this time of the file, which no message may precede. */
void df_schedule_count_from(struct schedule *schedule, uint64_t origin);
/* The first row that comes no earlier in the order than this source and time. */
size_t df_schedule_find(const struct schedule *schedule, uint32_t source, double time);
