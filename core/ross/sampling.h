/* sampling.h: ROSS's instrumentation: when samples are taken, and the records of the model's
 * samples and of event traces. A run that asks for none uses handlers that call nothing here. */
#pragma once

#include "kernel/event.h"

#include <ross.h>

/* Whether the value of --engine-stats or --model-stats includes this way of sampling. */
static inline bool samples_by(int option, stats_types_enum way)
{
    return option == (int)way || option == ALL_STATS;
}

static inline bool sampling_is_wanted(void)
{
    return g_st_engine_stats || g_st_model_stats || g_st_ev_trace;
}

/* In tw_define_lps, once the KPs are counted, and in tw_run. */
void sampling_prepare_together(void);
void sampling_start_together(void);

/* Around the model's handler, and after its commit handler if that runs at once. */
void sampling_before_event(tw_event *event);
void sampling_after_handler(tw_event *event);
void sampling_after_event(void);
void sampling_after_undo(const tw_event *event);
/* `rounds` are about to be added to g_tw_gvt_done. */
void sampling_on_round(unsigned rounds);
void sampling_finish(void);

/* Zeroed room for a record, which the next call takes back. */
char *sampling_record(size_t size);
