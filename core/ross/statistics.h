/* statistics.h: the kernel's counts and times, as ROSS's tw_statistics. */
#pragma once

/* Brings pe->stats up to date. Once the kernel is gone, the last values stay. */
void statistics_update(void);
