/* Each case is a machine's files, laid out in the scratch folder. */
#include "base/control_group.h"
#include "support/program.h"

#define V1_MOUNTS(top)                                                                             \
    "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"                                                        \
    "36 30 0:31 " top " /g/cpuset rw - cgroup cgroup rw,cpuset\n"                                  \
    "37 30 0:32 " top " /g/cpu,cpuacct rw shared:8 - cgroup cgroup rw,cpu,cpuacct\n"               \
    "38 30 0:33 " top " /g/memory rw shared:9 master:2 - cgroup cgroup rw,memory\n"
#define V2_MOUNT "30 22 0:26 / /g rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
#define NONE_IN_V1 "9223372036854771712"

static const struct {
    const char *mounts, *groups, *files;
    double memory, cores;
} MACHINES[] = {
    /* Slurm limits the job, and the task lies two levels below it. */
    {V1_MOUNTS("/"), "5:cpuset:/other\n4:memory:/job/step/task\n3:cpu,cpuacct:/job/step\n0::/\n",
     "put memory/memory.limit_in_bytes " NONE_IN_V1 "; put memory/job/memory.limit_in_bytes 5000;"
     "put memory/job/step/task/memory.limit_in_bytes " NONE_IN_V1 ";"
     "put memory/other/memory.limit_in_bytes 7; cd cpu,cpuacct;"
     "put job/cpu.cfs_quota_us 250000; put job/cpu.cfs_period_us 100000;"
     "put job/step/cpu.cfs_quota_us -1; put job/step/cpu.cfs_period_us 100000",
     5000, 2.5},
    /* A container sees its own group at the mount point. */
    {V1_MOUNTS("/docker/a"), "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a/inner\n",
     "put memory/memory.limit_in_bytes 6000; cd cpu,cpuacct;"
     "put inner/cpu.cfs_quota_us 50000; put inner/cpu.cfs_period_us 100000",
     6000, 0.5},
    {V1_MOUNTS("/docker/a"), "4:memory:/docker/ab\n", "put memory/memory.limit_in_bytes 6000",
     INFINITY, INFINITY},
    {V2_MOUNT, "0::/job:1/task\n",
     "put job:1/memory.max 9000; put job:1/task/memory.max max;"
     "put job:1/cpu.max 'max 100000'; put job:1/task/cpu.max '300000 100000'",
     9000, 3},
    {V2_MOUNT, "0::/\n", "put memory.max 100; put cpu.max 'max 100000'", 100, INFINITY},
    {"1 2\n - \n1 - cgroup2\n - cgroup2 a b\n" V2_MOUNT, "\n0\n0:\n0::/a",
     "put a/memory.max ''; put a/cpu.max 5; put memory.max x", INFINITY, INFINITY},
    {"", "", "rm -r ../proc", INFINITY, INFINITY},
};

TEST_EACH(the_tightest_limit_on_the_way_to_the_top_counts, COUNT_OF(MACHINES))
{
    shell_ok("mkdir -p proc/self g/cpu,cpuacct");
    scratch_write("proc/self/mountinfo", MACHINES[_i].mounts);
    scratch_write("proc/self/cgroup", MACHINES[_i].groups);
    shell_ok("put() { mkdir -p \"$(dirname $1)\" && echo \"$2\" >$1; }; cd g; %s",
             MACHINES[_i].files);
    const struct group_limits limits = control_group_limits(scratch_path("."));
    EXPECT(limits.memory == MACHINES[_i].memory, "%g bytes", limits.memory);
    EXPECT(limits.cores == MACHINES[_i].cores, "%g cores", limits.cores);
}
