#include "base/host.h"

#include "base/compiler.h"
#include "base/control_group.h"

#include <limits.h>
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

static double read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double host_seconds(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

double host_cpu_seconds(void)
{
    return read_clock(CLOCK_PROCESS_CPUTIME_ID);
}

/* Copies what follows `label` on the first line of the file that starts with it; "" if none. */
static void read_labelled(const char *path, const char *label, char rest[PATH_MAX])
{
    rest[0] = '\0';
    FILE *file = fopen(path, "r");
    if (!file)
        return;
    char line[PATH_MAX];
    while (!rest[0] && fgets(line, sizeof line, file))
        if (!strncmp(line, label, strlen(label)))
            snprintf(rest, PATH_MAX, "%.*s", (int)strcspn(line + strlen(label), "\n"),
                     line + strlen(label));
    fclose(file);
}

static double read_number(const char *path, const char *label, double otherwise)
{
    char text[PATH_MAX], *end;
    read_labelled(path, label, text);
    const double value = strtod(text, &end);
    return end == text ? otherwise : value;
}

size_t host_peak_memory(void)
{
    /* getrusage is second choice: its peak includes that of the program that started this one. */
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return 1024 * (size_t)read_number("/proc/self/status", "VmHWM:", (double)usage.ru_maxrss);
}

static double room_under(int resource, const char *used_label)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY)
        return INFINITY;
    return (double)limit.rlim_cur - 1024 * read_number("/proc/self/status", used_label, 0);
}

size_t host_memory_share(int sharers)
{
    const double installed = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    const double available = 1024 * read_number("/proc/meminfo", "MemAvailable:", installed / 1024);
    const double share = fmin(available, control_group_limits("").memory) / sharers;
    const double own = fmin(room_under(RLIMIT_AS, "VmSize:"), room_under(RLIMIT_DATA, "VmData:"));
    return (size_t)fmax(fmin(share, own), 0);
}

size_t host_cores(void)
{
    const long cores = sysconf(_SC_NPROCESSORS_ONLN);
    return (size_t)MAX(cores, 1);
}

size_t host_cores_in_quota(void)
{
    /* Rounded down, since a thread that the quota has stopped holds up the others. */
    return (size_t)fmax(fmin((double)host_cores(), control_group_limits("").cores), 1);
}

size_t host_cores_allowed(void)
{
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) ? host_cores()
                                                          : (size_t)CPU_COUNT(&allowed);
}

int host_ranks_launched(void)
{
    /* mpirun may itself run in a Slurm step, so its word comes first. */
    static const char *const names[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *count = getenv(names[i]);
        if (count)
            return (int)strtol(count, NULL, 10);
    }
    return 0;
}
