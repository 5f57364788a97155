#include "base/control_group.h"

#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static FILE *open_in(const char *folder, const char *name)
{
    char path[PATH_MAX];
    const int length = snprintf(path, sizeof path, "%s/%s", folder, name);
    return length < PATH_MAX ? fopen(path, "re") : NULL;
}

/* The number that is word `place` of the file's first line. No limit is spelt "max" or -1. */
static double read_limit(const char *folder, const char *name, int place)
{
    char line[64] = "", *rest = line;
    FILE *file = open_in(folder, name);
    if (!file)
        return INFINITY;
    const bool has_line = fgets(line, sizeof line, file);
    fclose(file);
    long long value = 0;
    for (int i = 0; has_line && i <= place; i++)
        value = strtoll(rest, &rest, 10);
    return value > 0 ? (double)value : INFINITY;
}

static void heed_quota(struct group_limits *limits, double quota, double period)
{
    if (isfinite(period))
        limits->cores = fmin(limits->cores, quota / period);
}

/* A folder has the files of one version, and only of its own controllers. */
static void heed_group(struct group_limits *limits, const char *folder)
{
    limits->memory = fmin(limits->memory, read_limit(folder, "memory.max", 0));
    limits->memory = fmin(limits->memory, read_limit(folder, "memory.limit_in_bytes", 0));
    heed_quota(limits, read_limit(folder, "cpu.max", 0), read_limit(folder, "cpu.max", 1));
    heed_quota(limits, read_limit(folder, "cpu.cfs_quota_us", 0),
               read_limit(folder, "cpu.cfs_period_us", 0));
}

static bool is_in_list(const char *name, const char *list)
{
    for (size_t length; *list; list += length + (list[length] == ',')) {
        length = strcspn(list, ",");
        if (length == strlen(name) && !strncmp(list, name, length))
            return true;
    }
    return false;
}

/* From lines such as "4:cpu,cpuacct:/job/step". Version 2's controller is "". */
static bool find_own_group(const char *root, const char *controller, char group[PATH_MAX])
{
    FILE *file = open_in(root, "proc/self/cgroup");
    if (!file)
        return false;
    bool found = false;
    char line[PATH_MAX];
    while (!found && fgets(line, sizeof line, file)) {
        char *rest = line;
        strsep(&rest, ":");
        const char *controllers = strsep(&rest, ":"), *path = strsep(&rest, "\n");
        found = path && (*controller ? is_in_list(controller, controllers) : !*controllers);
        if (found)
            memcpy(group, path, strlen(path) + 1);
    }
    fclose(file);
    return found;
}

struct mount {
    const char *top; /* the group that is seen at the mount point: in a container, its own */
    const char *point, *type, *options;
};

/* As in "40 36 0:36 /top /mount/point rw shared:9 - cgroup source rw,memory"; see proc(5). */
static bool parse_mount(char *line, struct mount *mount)
{
    char *second_half = strstr(line, " - ");
    if (!second_half)
        return false;
    second_half += strlen(" - ");
    mount->type = strsep(&second_half, " ");
    strsep(&second_half, " ");
    mount->options = strsep(&second_half, "\n");
    for (int field = 0; field < 4; field++)
        mount->top = strsep(&line, " ");
    mount->point = strsep(&line, " ");
    return mount->options && mount->point;
}

static void heed_hierarchy(struct group_limits *limits, const char *root, const struct mount *mount,
                           const char *controller)
{
    char group[PATH_MAX], folder[PATH_MAX];
    if (!find_own_group(root, controller, group))
        return;
    const size_t hidden = strcmp(mount->top, "/") ? strlen(mount->top) : 0;
    if (strncmp(group, mount->top, hidden) != 0 || (group[hidden] && group[hidden] != '/'))
        return;
    for (char *below = group + hidden, *end = below + strlen(below); end;
         end = strrchr(below, '/')) {
        *end = '\0';
        if (snprintf(folder, sizeof folder, "%s%s%s", root, mount->point, below) < PATH_MAX)
            heed_group(limits, folder);
    }
}

struct group_limits control_group_limits(const char *root)
{
    struct group_limits limits = {INFINITY, INFINITY};
    FILE *file = open_in(root, "proc/self/mountinfo");
    if (!file)
        return limits;
    char *line = NULL;
    struct mount mount;
    for (size_t capacity = 0; getline(&line, &capacity, file) > 0;) {
        if (!parse_mount(line, &mount))
            continue;
        const bool is_version_1 = !strcmp(mount.type, "cgroup");
        if (!strcmp(mount.type, "cgroup2"))
            heed_hierarchy(&limits, root, &mount, "");
        else if (is_version_1 && is_in_list("memory", mount.options))
            heed_hierarchy(&limits, root, &mount, "memory");
        else if (is_version_1 && is_in_list("cpu", mount.options))
            heed_hierarchy(&limits, root, &mount, "cpu");
    }
    free(line);
    fclose(file);
    return limits;
}
