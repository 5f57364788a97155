/* engine_samples.h: the records of --engine-stats. Each holds what has happened on a rank, in a KP
 * or in an LP since the previous sample of the same file. */
#pragma once

/* Gives the LPs and KPs their counters. */
void engine_samples_start(void);
