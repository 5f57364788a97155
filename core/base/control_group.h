/* control_group.h: the limits that a container or a batch system has set on this process's control
 * groups or on those above them, in either version of cgroups. */
#pragma once

/* Each is infinite where there is no limit. */
struct group_limits {
    double memory; /* bytes */
    double cores;  /* the CPU quota over its period */
};

/* `root` goes before every path; it is "" outside the tests. */
struct group_limits control_group_limits(const char *root);
