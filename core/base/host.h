/* host.h: what the operating system knows of this process: clocks, memory and cores. */
#pragma once

#include <stddef.h>
#include <stdint.h>

double host_seconds(void);
double host_cpu_seconds(void);
size_t host_peak_memory(void);
/* What one of `sharers` processes may still take without being refused or killed. */
size_t host_memory_share(int sharers);
size_t host_cores(void);
/* How many of them the job may keep busy. */
size_t host_cores_in_quota(void);
/* Those that this thread may run on. */
size_t host_cores_allowed(void);
/* How many ranks the launcher says that it started; 0 if it does not say. */
int host_ranks_launched(void);
/* For when MPI knows of one rank only. Each would run the whole model, into the same files. */
#define RANKS_LEFT_ALONE                                                                           \
    "%d ranks were started, but MPI left each one alone; use the mpirun of the MPI that ebb was "  \
    "built with, or give srun the --mpi that it needs"

/* A clock cheap enough to read several times a batch. It gives one to a few ticks a nanosecond. */
static inline uint64_t host_ticks(void)
{
#ifdef __x86_64__
    return __builtin_ia32_rdtsc();
#else
    return (uint64_t)(host_seconds() * 1e9);
#endif
}
